"""Neighbours on a grid. A cube is held as a section, inline after inline, with its `Grid`."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_opening, binary_propagation, generate_binary_structure
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from seisest.dsp import Array
from seisest.dsp.core.mutes import alive_traces, fill_dead_traces

_N_BRIDGING = 12
_BRIDGE_POWER = 4
# A bridge uses traces within this distance. Further ones would surround a survey with ghosts.
BRIDGE_REACH = 12
# A gap is wide from this many traces.
_WIDE_GAP = 4


class Grid(NamedTuple):
    """A line is a grid of one inline."""

    n_inlines: int
    n_crosslines: int

    @staticmethod
    def of(array: Array) -> "Grid | None":
        """The grid of a cube; None for a line."""
        return Grid(*array.shape[:2]) if array.ndim == 3 else None

    @property
    def is_cube(self) -> bool:
        return self.n_inlines > 1

    def pairs(self, alive: Array, distance: int = 1) -> Array:
        """The rows of live neighbours, ``(n, 2)``. On a line, dead traces are stepped over."""
        if not self.is_cube:
            rows = np.flatnonzero(alive)
            return np.column_stack([rows[:-distance], rows[distance:]])
        rows = np.arange(len(alive)).reshape(self)
        firsts = np.r_[rows[:, :-distance].ravel(), rows[:-distance].ravel()]
        seconds = np.r_[rows[:, distance:].ravel(), rows[distance:].ravel()]
        return np.column_stack([firsts, seconds])[alive[firsts] & alive[seconds]]

    def nearest_live(self, alive: Array, count: int) -> tuple[Array, Array]:
        """For each dead trace, the distances and rows of the `count` nearest live ones."""
        places = np.indices(self).reshape(2, -1).T
        ranks = list(range(1, min(count, int(alive.sum())) + 1))
        distances, nearest = KDTree(places[alive]).query(places[~alive], ranks)
        return distances, np.flatnonzero(alive)[nearest]

    def in_wide_gaps(self, alive: Array) -> Array:
        """Whether each trace is dead and in a gap, not at the rim, that a bridge cannot span."""
        dead = ~alive.reshape(self)
        shape = [_WIDE_GAP if count > 1 else 1 for count in self]
        outside = binary_propagation(np.zeros_like(dead), _steps(self), dead, border_value=1)
        return binary_opening(dead & ~outside, np.ones(shape, bool)).ravel()

    def bridge(self, section: Array) -> Array:
        """With a first guess for each dead trace, from the live ones around it."""
        alive = alive_traces(section)
        if not self.is_cube or alive.all() or not alive.any():
            return fill_dead_traces(section)
        distances, rows = self.nearest_live(alive, _N_BRIDGING)
        weights = distances**-_BRIDGE_POWER
        weights *= (distances[:, :1] <= BRIDGE_REACH) / weights.sum(axis=1, keepdims=True)
        starts = np.arange(0, rows.size + 1, rows.shape[1])
        mixing = weights.ravel().astype(section.dtype), rows.ravel(), starts
        filled = section.copy()
        filled[~alive] = csr_array(mixing, (len(rows), len(section))) @ section
        return filled


def _steps(grid: Grid) -> Array:
    return generate_binary_structure(2, 1) if grid.is_cube else np.ones((1, 3), bool)


def fullest_square(alive: Array, side: int) -> tuple[slice, slice]:
    """Among the squares with the most live traces, the one nearest the grid's middle."""
    sides = np.minimum(side, alive.shape)
    counts = alive
    for axis, length in enumerate(sides):
        counts = sliding_window_view(counts, length, axis).sum(axis=-1, dtype=np.int32)
    offsets = zip(counts.shape, sides - alive.shape, strict=True)
    distances = np.add.outer(*(np.abs(2 * np.arange(n) + k).astype(np.int32) for n, k in offsets))
    distances[counts < counts.max()] = np.iinfo(np.int32).max
    corner = np.unravel_index(distances.argmin(), distances.shape)
    inlines, crosslines = (slice(first, first + n) for first, n in zip(corner, sides, strict=True))
    return inlines, crosslines
