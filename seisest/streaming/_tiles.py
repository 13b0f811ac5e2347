"""A 3-D stack as square tiles, each with a halo of traces that it shares with the next."""

from dataclasses import dataclass, replace
from itertools import product
from math import isqrt
from typing import Self

import numpy as np

from seisest._core.sampler import spread_squares
from seisest._core.traces import grid_of
from seisest.dsp import Array
from seisest.io import Section
from seisest.io._internal import Bins, Groups, Positions, Store, TimeAxis

Tile = tuple[slice, slice]

_TILE_SAMPLES = 7_500_000
# Tiles start on multiples of this, so that the solver's windows lie as in the whole cube.
_STEP = 8
# The least side of a tile without its halo, which bounds the work done twice.
_MIN_SIDE = 32


@dataclass(frozen=True)
class Cube:
    store: Store
    """It names the grid's fields, so that a few traces of it are still known to be a cube."""
    bins: Bins
    axis: TimeAxis | None
    is_seismic: Array

    @classmethod
    def find(cls, store: Store, positions: Positions) -> Self | None:
        bins = positions.bins()
        if bins is None or grid_of(bins) is None:
            return None
        axis = Groups.of(positions, []).with_axes(store, positions).axis_of(0)
        return cls(replace(store, grid_fields=positions.grid), bins, axis, positions.is_seismic)

    @property
    def n_times(self) -> int:
        return (self.axis or self.store).n_times

    def tiles(self, halo: int, n_traces: int | None) -> list[Tile]:
        """Those that hold traces, without their halos. `n_traces` is a size of the user's own."""
        if n_traces is None and self.bins.rows.size * self.n_times <= _TILE_SAMPLES:
            n_traces = max(self.bins.rows.shape) ** 2 * 4
        usual = max(isqrt(_TILE_SAMPLES // self.n_times) - 2 * halo, _MIN_SIDE)
        side = max((isqrt(n_traces) if n_traces else usual) // _STEP, 1) * _STEP
        cuts = ([slice(at, at + side) for at in range(0, n, side)] for n in self.bins.rows.shape)
        return [(a, b) for a, b in product(*cuts) if (self.bins.rows[a, b] >= 0).any()]

    def cut(self, tile: Tile, halo: int = 0) -> tuple[Array, Bins]:
        """Its traces in the file's order, which is read fastest, and the bins of those."""
        halo = -(-halo // _STEP) * _STEP
        inlines, crosslines = (slice(max(cut.start - halo, 0), cut.stop + halo) for cut in tile)
        binned = self.bins.rows[inlines, crosslines]
        rows = np.sort(binned[binned >= 0])
        indices = np.where(binned < 0, -1, np.searchsorted(rows, binned))
        return rows, Bins(indices, self.bins.inlines[inlines], self.bins.crosslines[crosslines])

    def section(self, rows: Array, zero_nan: bool) -> Section:
        return self.store.aligned_section(rows, self.axis, zero_nan)

    def middle(self) -> Array:
        """The rows of the fullest square that a picture can hold."""
        side = max(_MIN_SIDE, isqrt(_TILE_SAMPLES // self.store.n_times))
        return self.cut(self.spread_squares(1, side)[0])[0]

    def spread_squares(self, count: int, side: int) -> list[Tile]:
        return spread_squares((self.bins.rows >= 0) & self.is_seismic[self.bins.rows], count, side)
