"""What a removed part has in common with the reflections, on levelled amplitudes.

Arrays are cubes, ``(n_inlines, n_crosslines, n_times)``. A line is a cube of one inline.
"""

import numpy as np
from scipy.ndimage import uniform_filter, uniform_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.denoising.along_beds import mean_along_beds

# Amplitudes are levelled over this many dominant periods.
_LEVEL_PERIODS = 6
# The reflections are a mean along the beds with this spread, of the traces from this distance on.
_SPREAD = 4.0
_GAP = 3
_SIGNIFICANCE = 2.0


def local_correlation(first: Array, second: Array, period: float, window: tuple[int, ...]) -> Array:
    """Its magnitude, under a triangular `window` of these half-widths."""

    def smoothed(values: Array) -> Array:
        return uniform_filter(uniform_filter(values, window), window)

    levels = _levels(np.square(first) + np.square(second), period)
    first, second = first / levels, second / levels
    energies = smoothed(first**2).clip(min=0) * smoothed(second**2).clip(min=0)
    return (np.abs(smoothed(first * second)) / np.sqrt(energies + 1e-20)).clip(max=1)


def dimmed_share(data: Array, removed: Array, period: float) -> float:
    """The share of the energy that is lost because all reflections have become weaker.

    One window cannot show a slight loss under strong noise, but the sum over all windows can. The
    reflections are taken from distant traces, whose noise a short filter has not mixed in.
    """
    if max(data.shape[:2]) <= _GAP:
        return 0.0
    levels = _levels(np.square(data), period)
    reflections = mean_along_beds(data / levels, _SPREAD, period, _GAP) / levels
    losses = np.einsum("ijk,ijk->ij", removed, reflections)
    loss = max(losses.sum() - _SIGNIFICANCE * losses.std() * np.sqrt(losses.size), 0)
    signal, energy = np.vdot(data, reflections), np.square(data / levels).sum()
    return float(loss * min(loss / signal, 1) / energy) if signal > 0 else 0.0


def _levels(power: Array, period: float) -> Array:
    """The local rms where it is above the usual one, and else the usual one."""
    local = uniform_filter1d(power, max(1, round(_LEVEL_PERIODS * period)))
    return np.sqrt(np.maximum(local, np.median(local[local >= 1e-12 * local.max()])) + TINY)
