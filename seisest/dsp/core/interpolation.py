"""Linear interpolation of whole rows."""

import numpy as np
from numpy.typing import ArrayLike

from seisest.dsp import Array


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
