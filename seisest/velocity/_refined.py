"""The picks of a line, refined together so that they change smoothly along it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from seisest._core import executor
from seisest._core.traces import Geometry, Traces, WholeLine
from seisest._utils.parallel import run_with_progress
from seisest._utils.warnings import holding_warnings
from seisest.dsp import Array
from seisest.dsp.core.blocks import one_library_thread
from seisest.dsp.moveout.refinement import refine
from seisest.velocity._field import sample_times
from seisest.velocity._neighbours import GatherPicks
from seisest.velocity._semblance import MultiscaleSemblance
from seisest.velocity._spectrum import within_corridor
from seisest.velocity._statics import ResidualStatics
from seisest.velocity._stations import Stations
from seisest.velocity._stretches import Stretch, stretches_of

# Where the headers do not tell, the farthest offset is taken to span this many gathers.
_USUAL_GATHERS = 100


def refined(
    picks: list[GatherPicks],
    line: WholeLine,
    sizes: Array,
    semblance: MultiscaleSemblance,
    statics: ResidualStatics | None,
    n_jobs: int | None,
) -> list[GatherPicks]:
    """`line` holds the gathers of the picks in their order, with these numbers of traces."""
    of_traces = np.repeat(np.arange(len(picks)), sizes)
    places = _spacing(line.geometry) * np.array([gather.number for gather in picks])
    bounds, stretches = np.r_[0, np.cumsum(sizes)], list[Stretch]()
    for _, members in groupby(range(len(picks)), lambda index: picks[index].line):
        numbers = list(members)
        rows = np.arange(bounds[numbers[0]], bounds[numbers[-1] + 1])
        stretches += stretches_of(line, rows, places[of_traces[rows]])
    own = [np.unique(of_traces[stretch.rows]) for stretch in stretches]
    tasks = (
        partial(_refine, stretch, [picks[index] for index in indices], semblance, statics)
        for stretch, indices in zip(stretches, own, strict=True)
    )
    results = run_with_progress(tasks, len(own), n_jobs, "Refining", "stretch")
    sums, weights = np.zeros((len(picks), 2, len(picks[0].times))), np.zeros(len(picks))
    for indices, fields in zip(own, results, strict=True):
        if fields is not None:
            shares = np.minimum(indices - indices[0], indices[-1] - indices) ** 2 + 1.0
            sums[indices] += shares[:, None, None] * fields
            weights[indices] += shares

    def with_fields(gather: GatherPicks, velocities: Array, etas: Array) -> GatherPicks:
        velocities = within_corridor(velocities, gather.guide, semblance.corridor)
        return replace(gather, velocities=velocities, etas=etas if semblance.anisotropy else None)

    return [
        with_fields(gather, *(total / weight if weight else (gather.velocities, total[1])))
        for gather, total, weight in zip(picks, sums, weights, strict=True)
    ]


def _spacing(geometry: Geometry) -> float:
    with suppress(ValueError):
        return Stations.of(geometry).cdp_spacing
    return float(np.abs(geometry.offsets).max()) / _USUAL_GATHERS


def _refine(
    stretch: Stretch,
    picks: list[GatherPicks],
    semblance: MultiscaleSemblance,
    statics: ResidualStatics | None,
) -> Array | None:
    """``(n_gathers, 2, n_times)``: the velocities and the etas; None if nothing was picked."""
    if not (picked := [gather for gather in picks if gather.is_picked]):
        return None
    geometry, dt = stretch.source.geometry, semblance.dt
    assert dt is not None
    with one_library_thread(), holding_warnings():
        line = stretch.read()
        if statics:
            line.samples[:] = executor.apply([statics], Traces(line.samples, geometry)).samples
        times = sample_times(line.samples.shape[1], dt, geometry.start_time)
        velocities = dt * np.array([gather.at(times) for gather in picks])
        found = refine(
            line,
            velocities,
            max_stretch=semblance.max_stretch,
            fits_eta=semblance.anisotropy,
            # Both are decided for all, or neighbours would be measured unlike each other.
            follows_amplitudes=bool(np.mean([gather.reverses for gather in picked]) > 0.5),
            has_multiples=bool(np.mean([gather.has_multiples for gather in picked]) > 0.5),
        )
    each = zip(picks, found.velocities / dt, found.etas, strict=True)
    return np.array([[np.interp(own.times, times, field) for field in both] for own, *both in each])
