"""A mean along the local dip: structure-oriented smoothing.

Arrays here are cubes, ``(n_inlines, n_crosslines, n_times)``. A line is a cube of one inline.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.interpolation import interpolate_along
from seisest.dsp.core.mutes import alive_traces
from seisest.dsp.core.smoothing import gaussian_smoothed

OVERSAMPLING = 4
"""Traces are oversampled this many times, and then interpolated linearly."""

# Dips are measured in Gaussian windows of this many traces and dominant periods.
_LINE_WINDOW = 3.5, 1.5
_CUBE_WINDOW = 2.5, 0.8
# Dips are measured once in this many samples.
_DIP_STEP = 4

REACH = 6
"""The neighbours on each side."""

# Nearer traces share the noise that migration smeared.
_NOISE_LAG = 3
# Two traces are compared over this many dominant periods.
_LIKENESS_PERIODS = 2.5


def mean_along_beds(cube: Array, spread: float, period: float, gap: int = 0) -> Array:
    """With Gaussian weights whose deviation is `spread` traces.

    Zeros are left out of the mean, and so are the traces that are nearer than `gap`.
    """
    cube = cube.astype(np.float32)
    reach = round(2 * spread)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2).astype(np.float32)
    weights[reach - gap + 1 : reach + gap] = 0
    for axis in np.flatnonzero(np.array(cube.shape[:2]) > 1):
        lines = cube.swapaxes(axis, 1)
        for line, dips in zip(lines, local_dips(lines, period), strict=True):
            line[:] = _mean_along(oversampled(line), line != 0, dips, weights)
    return cube


def local_dips(cube: Array, period: float) -> Array:
    """Along the second axis, in samples per trace: the local wavenumber over the frequency."""
    n_times = cube.shape[2]
    n_fft = fft.next_fast_len(n_times + _DIP_STEP)
    analytic = fft.ifft(fft.rfft(cube, n_fft), n_fft)
    across = np.zeros_like(analytic)
    across[:, 1:] = analytic[:, 1:] * analytic[:, :-1].conj()
    across[:, :-1] += across[:, 1:].copy()
    down = analytic[..., 1:] * analytic[..., :-1].conj()
    n_traces, n_periods = _CUBE_WINDOW if len(cube) > 1 else _LINE_WINDOW
    starts = np.arange(0, n_times, _DIP_STEP)

    def mean_phase(products: Array) -> Array:
        sums = np.add.reduceat(products[..., :n_times], starts, axis=2)
        window = n_traces, n_traces, n_periods * period / _DIP_STEP
        return np.angle(gaussian_smoothed(sums, window, truncate=2.5))

    dips = -mean_phase(across) / mean_phase(down).clip(min=0.5 / period)
    return interpolate_along(dips, 2, starts + (_DIP_STEP - 1) / 2, np.arange(n_times))


def oversampled(line: Array) -> Array:
    """By the cosine transform, so that the ends of the traces do not ring."""
    n_times = line.shape[1]
    return fft.idct(fft.dct(line, norm="forward"), n=OVERSAMPLING * n_times, norm="forward")


@compiled
def _mean_along(fine: Array, live: Array, dips: Array, weights: Array) -> Array:
    n_traces, n_times = live.shape
    reach = weights.size // 2
    mean = np.zeros((n_traces, n_times), np.float32)
    lefts, samples = np.empty(n_times, np.uint32), np.empty(n_times, np.uint32)
    fractions, shares = np.empty(n_times, np.float32), np.empty(n_times, np.float32)
    half, last = np.float32(0.5), np.int32(fine.shape[1] - 2)
    for trace in range(n_traces):
        sums, totals = mean[trace], np.zeros(n_times, np.float32)
        for other in range(max(0, trace - reach), min(n_traces, trace + reach + 1)):
            weight, distance = weights[other - trace + reach], np.float32(other - trace)
            # The places are found in a loop of their own, which the processor can vectorise.
            for t in range(n_times):
                # The mean of the dips at both ends follows a curved bed.
                shift = distance * half * (dips[trace, t] + dips[other, t])
                time = np.float32(np.int32(t)) + half + shift
                position = np.float32(OVERSAMPLING) * time - half
                left = min(max(np.int32(position), np.int32(0)), last)
                lefts[t], fractions[t] = left, position - np.float32(np.int32(left))
                samples[t] = min(max(np.int32(time), np.int32(0)), np.int32(n_times - 1))
                shares[t] = weight * np.float32((time >= 0) & (time < np.float32(n_times)))
            values, is_live = fine[other], live[other]
            for t in range(n_times):
                share = shares[t] * np.float32(is_live[samples[t]])
                before, after = values[lefts[t]], values[lefts[t] + np.uint32(1)]
                sums[t] += share * (before + fractions[t] * (after - before))
                totals[t] += share
        for t in range(n_times):
            sums[t] = sums[t] / totals[t] if live[trace, t] and totals[t] > 0 else 0
    return mean


# Predicting each trace from those neighbours along the beds that resemble it.
#
# A neighbour across a fault does not, so it gets little weight, and the fault stays sharp. Arrays
# here are cubes. A line is a cube of one inline.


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


def likeness(line: Array, dips: Array, lag: int, window: float) -> Array:
    """The local correlation of each trace with the one `lag` further on. NaN where one is dead."""
    fine = oversampled(line)
    later = np.array([_along_beds(fine, dips, at, at + lag) for at in range(len(line) - lag)])
    pairs = (line[:-lag], later), (line[:-lag], line[:-lag]), (later, later)
    shared, first, second = (gaussian_filter1d(a * b, window) for a, b in pairs)
    norms = np.sqrt(first) * np.sqrt(second)
    return np.divide(shared, norms, out=np.full_like(norms, np.nan), where=norms > 0)
