"""A 3-D stack as square tiles, each with a halo of traces that it shares with the next."""

from dataclasses import dataclass, replace
from itertools import product
from math import isqrt
from typing import Self

import numpy as np

from seisest._core.sampler import (
    MIN_SQUARE_SIDE,
    TILE_SAMPLES,
    TILE_STEP,
    spread_squares,
    tile_side,
)
from seisest._core.traces import Geometry, grid_of
from seisest._core.volume import Volume, bins_of_line
from seisest.dsp import Array
from seisest.io import Section
from seisest.io._store import Store
from seisest.io.geometry.alignment import TimeAxis
from seisest.io.geometry.groups import Groups
from seisest.io.geometry.positions import Bins, Positions
from seisest.io.geometry.survey import Survey

Tile = tuple[slice, slice]


@dataclass(frozen=True)
class Cube:
    store: Store
    """It names the grid's fields, so that a few traces of it are still known to be a cube."""
    bins: Bins
    axis: TimeAxis | None
    is_seismic: Array

    @classmethod
    def find(cls, store: Store, n_jobs: int | None = None) -> Self | None:
        survey = Survey.scan(store, n_jobs)
        return cls.of(store, survey) if survey else None

    @classmethod
    def of(cls, store: Store, survey: Survey) -> Self | None:
        if grid_of(survey.bins) is None:
            return None
        store = replace(store, grid_fields=survey.grid)
        return cls(store, survey.bins, _common_axis(store, survey.starts), survey.is_seismic)

    @classmethod
    def of_any_stack(cls, store: Store, n_jobs: int | None = None) -> Self:
        """Also of a narrow survey, and of a line, which is a cube of one inline."""
        if survey := Survey.scan(store, n_jobs):
            return cls(store, survey.bins, _common_axis(store, survey.starts), survey.is_seismic)
        positions = Positions.read(store)
        axis = _common_axis(store, positions.starts[positions.is_seismic])
        return cls(store, bins_of_line(list(Groups.usual(positions))), axis, positions.is_seismic)

    @property
    def n_times(self) -> int:
        return (self.axis or self.store).n_times

    def tiles(self, halo: int, n_traces: int | None) -> list[Tile]:
        """Those that hold traces, without their halos. `n_traces` is a size of the user's own."""
        if n_traces is None and self.bins.rows.size * self.n_times <= TILE_SAMPLES:
            n_traces = max(self.bins.rows.shape) ** 2 * 4
        usual = tile_side(self.n_times, halo)
        side = max((isqrt(n_traces) if n_traces else usual) // TILE_STEP, 1) * TILE_STEP
        cuts = ([slice(at, at + side) for at in range(0, n, side)] for n in self.bins.rows.shape)
        return [(a, b) for a, b in product(*cuts) if (self.bins.rows[a, b] >= 0).any()]

    def cut(self, tile: Tile, halo: int = 0) -> tuple[Array, Bins]:
        """Its traces in the file's order, which is read fastest, and the bins of those."""
        halo = -(-halo // TILE_STEP) * TILE_STEP
        inlines, crosslines = (slice(max(cut.start - halo, 0), cut.stop + halo) for cut in tile)
        binned = self.bins.rows[inlines, crosslines]
        rows = np.sort(binned[binned >= 0])
        indices = np.where(binned < 0, -1, np.searchsorted(rows, binned)).astype(np.int32)
        return rows, Bins(indices, self.bins.inlines[inlines], self.bins.crosslines[crosslines])

    def left_out(self) -> Array:
        """The traces that have no bin."""
        has_bin = np.zeros(self.store.n_traces + 1, bool)
        for line in self.bins.rows:
            has_bin[line] = True
        return np.flatnonzero(~has_bin[:-1])

    def section(self, rows: Array, zero_nan: bool) -> Section:
        return self.store.aligned_section(rows, self.axis, zero_nan)

    def volume(self, zero_nan: bool) -> Volume:
        store = self.store
        numbers = Positions.read(store).bin_numbers if len(self.bins.rows) == 1 else None
        geometry = Geometry(store.dt, (self.axis or store).t0, store.unit, bin_numbers=numbers)
        return Volume(
            self.bins, geometry, self.n_times, lambda rows: self.section(rows, zero_nan).data
        )

    def middle(self) -> Array:
        """The rows of the fullest square that a picture can hold."""
        side = max(MIN_SQUARE_SIDE, isqrt(TILE_SAMPLES // self.store.n_times))
        return self.cut(self.spread_squares(1, side)[0])[0]

    def spread_squares(self, count: int, side: int) -> list[Tile]:
        is_live = np.array([(line >= 0) & self.is_seismic[line] for line in self.bins.rows])
        return spread_squares(is_live, count, side)


def _common_axis(store: Store, starts: Array) -> TimeAxis | None:
    is_even = (starts == store.t0).all()
    return None if is_even else TimeAxis.covering(starts, store.n_times, store.dt)
