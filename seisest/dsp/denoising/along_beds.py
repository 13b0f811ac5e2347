"""A mean along the local dip: structure-oriented smoothing.

Arrays here are cubes, ``(n_inlines, n_crosslines, n_times)``. A line is a cube of one inline.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.interpolation import interpolate_along

OVERSAMPLING = 4
"""Traces are oversampled this many times, and then interpolated linearly."""

# Dips are measured in Gaussian windows of this many traces and dominant periods.
_LINE_WINDOW = 3.5, 1.5
_CUBE_WINDOW = 2.5, 0.8
# Dips are measured once in this many samples.
_DIP_STEP = 4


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
        return np.angle(gaussian_filter(sums, window, truncate=2.5))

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
    for trace in range(n_traces):
        totals = np.zeros(n_times, np.float32)
        for other in range(max(0, trace - reach), min(n_traces, trace + reach + 1)):
            weight = weights[other - trace + reach]
            for t in range(n_times):
                # The mean of the dips at both ends follows a curved bed.
                time = t + 0.5 + (other - trace) * 0.5 * (dips[trace, t] + dips[other, t])
                if 0 <= time < n_times and live[other, int(time)]:
                    position = OVERSAMPLING * time - 0.5
                    left = min(max(int(position), 0), fine.shape[1] - 2)
                    slope = fine[other, left + 1] - fine[other, left]
                    mean[trace, t] += weight * (fine[other, left] + (position - left) * slope)
                    totals[t] += weight
        for t in range(n_times):
            if live[trace, t] and totals[t] > 0:
                mean[trace, t] /= totals[t]
            else:
                mean[trace, t] = 0
    return mean
