"""The middle of a finished run, for quality control."""

import warnings
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from seisest._core.pipelines import leading_denoisers, steps_of
from seisest._utils.files import PathLike
from seisest.dsp import Array
from seisest.io import Section
from seisest.io._internal import Groups, Positions, ReadOptions, Store
from seisest.streaming._run import RunReport
from seisest.streaming._tiles import Cube

# A picture has no room for more.
_N_TRACES = 600


@dataclass(frozen=True)
class Preview:
    first_trace: int
    before: Section
    after: Array | Section
    denoised: Array | Section | None
    """After the denoising steps alone; None if the run began with none."""


def preview(
    report: RunReport, source: PathLike, output: PathLike, **options: Unpack[ReadOptions]
) -> Preview:
    # The run has given the warnings already.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        file = Store.open(source, report.dt, **options)
        if cube := Cube.find(file, Positions.read(file)):
            return _of_cube(report, cube, file, Store.open(output, report.dt))
        first = max(0, (file.n_traces - _N_TRACES) // 2)
        rows = np.arange(first, min(first + _N_TRACES, file.n_traces))
        stored = file.finite_section(rows, zero_nan=True)
        before = stored.aligned()
        after = replace(stored, data=Store.open(output, report.dt).samples(rows)).aligned().data
        denoisers = leading_denoisers(report.estimator)
        if len(denoisers) == len(steps_of(report.estimator)):
            return Preview(first, before, after, after)
        if not denoisers:
            return Preview(first, before, after, None)

        denoised = stored.data.copy()
        groups = Groups.find(file, report.by or None)
        for start, group in zip(groups.bounds, groups, strict=False):
            shown = group[np.isin(group, rows)] - first
            if len(shown):
                alignment = file.alignment(stored.headers.iloc[shown], groups.axis_at(start))
                section = alignment.apply(denoised[shown])
                for step in denoisers:
                    section = np.asarray(step.transform(section))
                denoised[shown] = alignment.undo(section, denoised[shown])
        return Preview(first, before, after, replace(stored, data=denoised).aligned().data)


def _of_cube(report: RunReport, cube: Cube, source: Store, output: Store) -> Preview:
    rows = cube.middle(source.n_times)
    before = cube.section(source, rows, zero_nan=True)
    stored = source.headers(rows)
    after = replace(before, data=source.alignment(stored, cube.axis).apply(output.samples(rows)))
    denoisers = leading_denoisers(report.estimator)
    if len(denoisers) == len(steps_of(report.estimator)):
        return Preview(0, before, after, after)
    denoised = before
    for step in denoisers:
        result = step.transform(denoised)
        denoised = result if isinstance(result, Section) else replace(before, data=result)
    return Preview(0, before, after, denoised if denoisers else None)
