"""Values between samples: of whole rows, and of each trace around a time of its own."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BarycentricInterpolator
from scipy.special import comb

from seisest.dsp import Array

# A polynomial through 16 samples reads a sine at 0.6 of Nyquist to within 1 %.
_REACH = 8
_TAPS = np.arange(1 - _REACH, _REACH + 1)
_LAGRANGE = (-1.0) ** _TAPS * comb(len(_TAPS) - 1, np.arange(len(_TAPS)))


def interpolate(points: ArrayLike, knots: Array, rows: Array) -> Array:
    """Like `numpy.interp`, with a row of values at each knot."""
    positions = np.interp(np.asarray(points), knots, np.arange(len(knots)))
    before = positions.astype(int)
    after = np.minimum(before + 1, len(knots) - 1)
    return rows[before] + (positions - before)[:, None] * (rows[after] - rows[before])


def interpolate_along(values: Array, axis: int, knots: Array, points: ArrayLike) -> Array:
    """Linear interpolation along any axis, in single precision."""
    places = np.interp(np.asarray(points, float), knots, np.arange(len(knots)))
    below = places.astype(int)
    above = np.minimum(below + 1, len(knots) - 1)
    shape = [-1 if other == axis else 1 for other in range(values.ndim)]
    shares = (places - below).astype(np.float32).reshape(shape)
    values = values.astype(np.float32, copy=False)
    return (1 - shares) * values.take(below, axis) + shares * values.take(above, axis)


def samples_at(traces: Array, positions: Array) -> Array:
    """`positions` has a row of fractional sample numbers for each trace. NaN outside the record."""
    last = traces.shape[1] - 1
    inside = positions.clip(0, last)
    below = inside.astype(int)
    weights = BarycentricInterpolator(_TAPS, np.eye(len(_TAPS)), wi=_LAGRANGE)(inside - below)
    rows = np.arange(len(traces))[:, None, None]
    padded = np.pad(traces, ((0, 0), (_REACH, _REACH)), "reflect", reflect_type="odd")
    values = (weights * padded[rows, below[..., None] + _REACH + _TAPS]).sum(axis=-1)
    if traces.min() >= 0:
        # An attribute that is never negative must not overshoot to below zero.
        values = values.clip(min=0)
    return np.where(np.abs(inside - positions) < 1e-6, values, np.nan)
