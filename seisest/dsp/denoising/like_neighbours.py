"""Predicting each trace from those neighbours along the beds that resemble it.

A neighbour across a fault does not, so it gets little weight, and the fault stays sharp. Arrays
here are cubes. A line is a cube of one inline.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.mutes import alive_traces
from seisest.dsp.denoising.along_beds import OVERSAMPLING, local_dips, oversampled

REACH = 6
"""The neighbours on each side."""

# Nearer traces share the noise that migration smeared.
_NOISE_LAG = 3
# Two traces are compared over this many dominant periods.
_LIKENESS_PERIODS = 2.5


def count_neighbours(shape: tuple[int, ...]) -> int:
    return sum(min(2 * REACH, count - 1) for count in shape[:2])


def unshared_parts(cube: Array, period: float) -> Array:
    """Rows that hold the noise alone: second differences along the beds. There may be none."""
    parts = [np.zeros((0, cube.shape[2]), np.float32)]
    for line, dips, _ in _lines(cube, period):
        fine, is_live = oversampled(line), alive_traces(line)
        for trace in range(_NOISE_LAG, len(line) - _NOISE_LAG):
            others = trace - _NOISE_LAG, trace + _NOISE_LAG
            if is_live[[trace, *others]].all():
                before, after = (_along_beds(fine, dips, trace, other) for other in others)
                parts.append((line[[trace]] - (before + after) / 2) / np.sqrt(1.5))
    return np.concatenate(parts)


def variance_by_time(noise: Array, period: float) -> Array:
    """A median over the rows, so that faults do not count."""
    variances = np.median(uniform_filter1d(noise**2, 2 * _half_window(period) + 1), axis=0)
    return variances.clip(min=1e-6 * variances.max() + 1e-20).astype(np.float32)


def predicted(cube: Array, period: float, variances: Array) -> Array:
    """`variances` are those of the noise at each time. A trace with no live neighbour stays."""
    sums = np.zeros((2, *cube.shape), np.float32)
    half = _half_window(period)
    for line, dips, place in _lines(cube, period):
        sums[:, *place] += _weighted_sums(line, oversampled(line), dips, variances, half)
    totals, weights = sums
    return np.divide(totals, weights, out=cube.copy(), where=weights > 0)


def _lines(cube: Array, period: float) -> Iterator[tuple[Array, Array, tuple]]:
    """The inlines and then the crosslines, each with its dips and its place in the cube."""
    for axis in np.flatnonzero(np.array(cube.shape[:2]) > 1):
        lines = cube.swapaxes(axis, 1)
        for number, dips in enumerate(local_dips(lines, period)):
            place = (number, slice(None)) if axis == 1 else (slice(None), number)
            yield np.ascontiguousarray(lines[number]), dips, place


def _half_window(period: float) -> int:
    return round(_LIKENESS_PERIODS * period / 2)


@compiled
def _along_beds(fine: Array, dips: Array, trace: int, other: int) -> Array:
    """The other trace, moved so that its beds meet those of this one."""
    moved = np.empty(dips.shape[1], np.float32)
    for t in range(len(moved)):
        time = t + 0.5 + (other - trace) * 0.5 * (dips[trace, t] + dips[other, t])
        position = min(max(OVERSAMPLING * time - 0.5, 0.0), fine.shape[1] - 1.001)
        left = int(position)
        moved[t] = fine[other, left] + (position - left) * (
            fine[other, left + 1] - fine[other, left]
        )
    return moved


@compiled
def _weighted_sums(line: Array, fine: Array, dips: Array, variances: Array, half: int) -> Array:
    """The sum of the weighted neighbours, and that of their weights."""
    n_traces, n_times = line.shape
    sums = np.zeros((2, n_traces, n_times), np.float32)
    running = np.zeros(n_times + 1)
    for trace in range(n_traces):
        for other in range(max(0, trace - REACH), min(n_traces, trace + REACH + 1)):
            if other == trace:
                continue
            moved = _along_beds(fine, dips, trace, other)
            for t in range(n_times):
                running[t + 1] = running[t] + (line[trace, t] - moved[t]) ** 2
            for t in range(n_times):
                first, last = max(0, t - half), min(n_times, t + half + 1)
                misfit = (running[last] - running[first]) / ((last - first) * variances[t])
                # Two traces with the same signal differ by twice the noise's variance.
                weight = (line[other, t] != 0) / max(misfit - 1, 1.0) ** 2
                sums[0, trace, t] += weight * moved[t]
                sums[1, trace, t] += weight
    return sums
