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
