"""Whether an array has time on the wrong axis.

A recorded trace oscillates, so it has little power near 0 Hz. Reflections are continuous, so across
the traces they have most power near a wavenumber of 0. A transposed array shows the reverse.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from seisest.dsp import TINY, Array

_MIN_LENGTH = 32
_N_SERIES = 48
_MAX_LENGTH = 1024
# A spectrum is smoothed over its length divided by this number.
_N_PARTS = 40
# An axis is like time if its lowest frequencies have less than this share of its peak power.
_MAX_LOWS_IN_TIME = 0.2
# An axis is like space if its lowest frequencies have more than this. Folds move the peak from 0.
_MIN_LOWS_IN_SPACE = 0.22
# A spectrum has a peak if that is this many times its median, unlike white noise.
_MIN_PEAK = 5.0


def seems_transposed(section: Array) -> bool:
    if min(section.shape) < _MIN_LENGTH:
        return False
    across = _power(section.T)
    if across.max() <= max(across[0] / _MAX_LOWS_IN_TIME, _MIN_PEAK * np.median(across)):
        return False
    along = _power(section)
    # A bias would pass for continuity, but it does not make the traces' means oscillate.
    means = _power(section[:, :_MAX_LENGTH].mean(axis=1)[None])
    return bool(along[0] > _MIN_LOWS_IN_SPACE * along.max() and means[0] < means.max() / 2)


def _power(rows: Array) -> Array:
    start = max(0, rows.shape[1] - _MAX_LENGTH) // 2
    series = rows[:: -(-len(rows) // _N_SERIES), start : start + _MAX_LENGTH].astype(np.float64)
    series /= np.abs(series).max() + TINY
    power = np.square(np.abs(fft.rfft(series * np.hanning(series.shape[1])))).sum(axis=0)
    return uniform_filter1d(power, len(power) // _N_PARTS | 1, mode="mirror")
