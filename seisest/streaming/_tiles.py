"""A 3-D stack as square tiles, each with a halo of traces that it shares with the next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import isqrt
from typing import Self

import numpy as np

from seisest._core.containers import MIN_LINES
from seisest.dsp import Array
from seisest.dsp.core.grid import fullest_square
from seisest.io import Section
from seisest.io._internal import Bins, Groups, Positions, Store, TimeAxis
from seisest.streaming._chunks import Located

# Samples in a tile with its halo. More wastes less on halos; a job takes 80 bytes for each.
_TILE_SAMPLES = 7_500_000
# Tiles start on multiples of this, so that the solver's windows lie as in the whole cube.
_STEP = 8
# The least side of a tile without its halo, which bounds the work done twice.
_MIN_SIDE = 32


@dataclass(frozen=True)
class Cube:
    bins: Bins
    groups: Groups
    """One group, of all traces that have a bin."""
    fields: tuple[str, str]
    """Those of the inline and the crossline."""
    is_seismic: Array

    @classmethod
    def find(cls, file: Store, positions: Positions) -> Self | None:
        bins = positions.bins()
        if bins is None or positions.grid is None or min(bins.rows.shape) < MIN_LINES:
            return None
        return cls(
            bins, Groups.placed(file, positions), positions.grid, ~np.isnan(positions.starts)
        )

    @property
    def axis(self) -> TimeAxis | None:
        return self.groups.axis_at(0)

    def tiles(self, n_times: int, halo: int, n_traces: int | None) -> list[tuple[slice, slice]]:
        """Those that hold traces, without their halos. `n_traces` is a size of the user's own."""
        if n_traces is None and self.bins.rows.size * n_times <= _TILE_SAMPLES:
            n_traces = max(self.bins.rows.shape) ** 2 * 4
        side = (
            isqrt(n_traces)
            if n_traces
            else max(isqrt(_TILE_SAMPLES // n_times) - 2 * halo, _MIN_SIDE)
        )
        side = max(side // _STEP, 1) * _STEP
        cuts = ([slice(at, at + side) for at in range(0, n, side)] for n in self.bins.rows.shape)
        return [(a, b) for a, b in product(*cuts) if (self.bins.rows[a, b] >= 0).any()]

    def locate(self, tile: tuple[slice, slice], halo: int = 0) -> Located:
        halo = -(-halo // _STEP) * _STEP
        rows = self.bins.rows[*(slice(max(cut.start - halo, 0), cut.stop + halo) for cut in tile)]
        # In the file's own order, which is read fastest.
        read = np.sort(rows[rows >= 0])
        kept = np.flatnonzero(np.isin(read, self.bins.rows[tile]))
        return Located(
            read, kept, self.axis, bins=np.where(rows < 0, -1, np.searchsorted(read, rows))
        )

    def section(self, file: Store, rows: Array, zero_nan: bool) -> Section:
        """These traces, aligned, and knowing their grid however few they are."""
        section = replace(file.finite_section(rows, zero_nan), _grid_fields=self.fields)
        return section._aligned_by(file.alignment(section.headers, self.axis))

    def middle(self, n_times: int) -> Array:
        """The rows of the fullest square that a picture can hold."""
        (square,) = self.spread_squares(1, max(_MIN_SIDE, isqrt(_TILE_SAMPLES // n_times)))
        return self.locate(square).rows

    def spread_squares(self, count: int, side: int) -> Iterator[tuple[slice, slice]]:
        """The fullest square from each of `count` stretches of the longer side."""
        alive = (self.bins.rows >= 0) & self.is_seismic[self.bins.rows]
        axis = int(np.argmax(alive.shape))
        count = int(np.clip(alive.shape[axis] // side, 1, count))
        edges = np.linspace(0, alive.shape[axis], count + 1).astype(int)
        for first, last in pairwise(edges):
            part = alive.take(range(first, last), axis)
            if part.any():
                square = list(fullest_square(part, side))
                square[axis] = slice(square[axis].start + first, square[axis].stop + first)
                yield square[0], square[1]
