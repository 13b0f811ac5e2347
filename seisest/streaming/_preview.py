"""The middle of a finished run, for quality control."""

import warnings
from dataclasses import dataclass

import numpy as np

from seisest._files import PathLike
from seisest._pipelines import leading_denoisers, steps_of
from seisest.dsp import Array
from seisest.io import Section
from seisest.io._internal import Groups, TraceFile
from seisest.streaming._run import RunReport

# A picture has no room for more.
_N_TRACES = 600


@dataclass(frozen=True)
class Preview:
    first_trace: int
    before: Section
    after: Array
    denoised: Array | None
    """After the denoising steps alone; None if the run began with none."""


def preview(report: RunReport, source: PathLike, output: PathLike) -> Preview:
    file = TraceFile.open(source, report.dt)
    first = max(0, (file.n_traces - _N_TRACES) // 2)
    rows = slice(first, first + _N_TRACES)
    before = file.finite_section(rows, zero_nan=True)
    after = TraceFile.open(output, report.dt).samples(rows)
    denoisers = leading_denoisers(report.estimator)
    if len(denoisers) == len(steps_of(report.estimator)):
        return Preview(first, before, after, after)
    if not denoisers:
        return Preview(first, before, after, None)

    denoised = before.data.copy()
    for group in Groups.find(file, report.by or None):
        shown = group[(group >= rows.start) & (group < rows.stop)] - first
        # The run has given the warnings already.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            for step in denoisers if len(shown) else []:
                denoised[shown] = np.asarray(step.transform(denoised[shown]))
    return Preview(first, before, after, denoised)
