"""A stacked line or cube on its grid, of which any part can be read."""

from dataclasses import dataclass
from itertools import product
from math import isqrt
from typing import Any, Self

import numpy as np

from seisest._core import sampler
from seisest._core.pipelines import Traits
from seisest._core.traces import Bins, Geometry, Traces, grid_of
from seisest._utils.validation import check_count
from seisest.dsp import Array

Tile = tuple[slice, slice]

_HEADERS = "cdp", "inline", "crossline"
_N_FIT_SQUARES = 3


@dataclass(frozen=True)
class Volume:
    """A line is a cube of one inline, whose crosslines count its traces.

    This class holds its samples in memory. Its subclasses read them from a file, or through Dask.
    """

    bins: Bins
    geometry: Geometry
    """Its groups and its bins do not apply."""
    n_times: int
    samples: Any = None
    is_seismic: Array | None = None
    """For each trace, if some are flagged dead."""

    @classmethod
    def of(cls, traces: Traces) -> Self:
        geometry = traces.geometry
        bins = geometry.bins or bins_of_line(traces.groups)
        return cls(bins, geometry, traces.samples.shape[1], traces.samples)

    def read_rows(self, rows: Array) -> Array:
        """The samples of some traces, whose rows rise."""
        return self.samples[rows]

    def map_positions(self, rows: Array) -> Array | None:
        """The X and Y of some traces, if they have any."""
        known = self.geometry.map_positions
        return None if known is None else known[rows]

    def read(self, inlines: slice, crosslines: slice) -> Array:
        """A cube, with a dead trace in each empty bin."""
        rows, bins = self.cut((inlines, crosslines))
        if not len(rows):
            return np.zeros((*bins.rows.shape, self.n_times), np.float32)
        return np.array(self.traces(rows, bins).array, np.float32)

    def traces(self, rows: Array, bins: Bins | None = None) -> Traces:
        known = self.geometry
        lines = [line[line >= 0] for line in bins.rows if line.max() >= 0] if bins else []
        geometry = Geometry(known.dt, known.t0, known.unit, groups=lines, bins=bins)
        return Traces(self.read_rows(rows), geometry)

    def is_tiled_for(self, traits: Traits) -> bool:
        return traits.mixes_traces and traits.works_on_cubes and grid_of(self.bins) is not None

    def tile_side(self, halo: int, n_traces: int | None = None) -> int:
        """Without the halo. `n_traces` is a tile's size, if the user has chosen one."""
        if n_traces is None and self.bins.rows.size * self.n_times <= sampler.TILE_SAMPLES:
            n_traces = max(self.bins.rows.shape) ** 2 * 4
        side = isqrt(n_traces) if n_traces else sampler.tile_side(self.n_times, halo)
        return max(side // sampler.TILE_STEP, 1) * sampler.TILE_STEP

    def tiles(self, halo: int, n_traces: int | None) -> list[Tile]:
        """The tiles that hold traces, without their halos."""
        side = self.tile_side(halo, n_traces)
        cuts = ([slice(at, at + side) for at in range(0, n, side)] for n in self.bins.rows.shape)
        return [(a, b) for a, b in product(*cuts) if (self.bins.rows[a, b] >= 0).any()]

    def cut(self, tile: Tile, halo: int = 0) -> tuple[Array, Bins]:
        """A tile's rows in the file's order, which is read fastest, and their bins."""
        inlines, crosslines = (sampler.with_halo(cut, halo) if halo else cut for cut in tile)
        binned = self.bins.rows[inlines, crosslines]
        rows = np.sort(binned[binned >= 0])
        indices = np.where(binned < 0, -1, np.searchsorted(rows, binned)).astype(np.int32)
        return rows, Bins(indices, self.bins.inlines[inlines], self.bins.crosslines[crosslines])

    def spread_squares(self, count: int, side: int) -> list[Tile]:
        is_live = self.bins.rows >= 0
        if self.is_seismic is not None:
            for live, rows in zip(is_live, self.bins.rows, strict=True):
                live &= self.is_seismic[rows]
        return sampler.spread_squares(is_live, count, side)

    def middle(self) -> Array:
        """The rows of the fullest square that a picture can hold."""
        side = max(sampler.MIN_SQUARE_SIDE, isqrt(sampler.TILE_SAMPLES // self.n_times))
        return self.cut(self.spread_squares(1, side)[0])[0]

    def squares_to_fit(self) -> list[Tile]:
        share = sampler.FIT_SAMPLES // 2 // _N_FIT_SQUARES
        side = max(sampler.MIN_FIT_SIDE, isqrt(share // self.n_times))
        if self.bins.rows.size * self.n_times <= sampler.FIT_SAMPLES:
            side = max(self.bins.rows.shape)
        return self.spread_squares(_N_FIT_SQUARES, side)

    def sample(self, traits: Traits) -> list[Traces]:
        """The blocks that `streaming.run` fits such steps to, in a file that is sorted by line."""
        if self.is_tiled_for(traits):
            return [self.traces(*self.cut(square)) for square in self.squares_to_fit()]
        lines = self.bins.rows.T if self.bins.is_narrow else self.bins.rows
        order, sizes = lines[lines >= 0], np.count_nonzero(lines >= 0, axis=1)
        if not traits.mixes_traces:
            order, sizes = np.sort(order), sizes.sum(keepdims=True)
        blocks: dict[int, Traces] = {}

        def is_live(start: int, stop: int) -> bool:
            blocks[start] = self.traces(np.sort(order[start:stop]))
            return bool(blocks[start].samples.any())

        if len(order) * self.n_times <= sampler.FIT_SAMPLES:
            return [self.traces(np.sort(order))]
        ends = sampler.blocks_to_fit(np.r_[0, sizes[sizes > 0].cumsum()], self.n_times, is_live)
        return [blocks[start] for start, _ in ends] or list(blocks.values())[:1]

    def find(self, **place: int | None) -> tuple[int, int] | None:
        """The bin of a ``trace``, a ``cdp``, or an ``inline`` and ``crossline``; if any is set."""
        given = {name: value for name, value in place.items() if value is not None}
        if not given:
            return None
        is_there = self.bins.rows >= 0
        for name, value in given.items():
            numbers = self._numbers(name)
            choices = numbers[is_there]
            is_there &= numbers == check_count(value, name, at_least=-(2**31))
            if not is_there.any():
                raise ValueError(
                    f"No seismic trace has {'the number' if name == 'trace' else name} {value}. "
                    f"Choose from {choices.min()} to {choices.max()}."
                )
        if is_there.sum() > 1:
            raise ValueError(
                f"{is_there.sum()} traces lie there. Use a stack and, in a cube, give the inline "
                "and the crossline."
            )
        inline, crossline = np.argwhere(is_there)[0].tolist()
        return inline, crossline

    def _numbers(self, name: str) -> Array:
        """Each bin's trace, CDP, inline or crossline."""
        if name == "trace":
            return self.bins.rows
        known = self.geometry.bin_numbers
        column = None if known is None else known[:, _HEADERS.index(name)]
        if name != "cdp" and len(self.bins.rows) > 1 and not np.any(column):
            grids = np.meshgrid(self.bins.inlines, self.bins.crosslines, indexing="ij", copy=False)
            return grids[name == "crossline"]
        if column is None:
            raise ValueError(f"The traces have no {name} numbers. Give the well's trace instead.")
        return column[self.bins.rows]


def bins_of_line(groups: list[Array]) -> Bins:
    if len(groups) > 1:
        raise ValueError(
            f"The traces form {len(groups)} gathers or separate lines, and this needs one "
            "stacked line or cube. Stack the gathers, or choose one line."
        )
    return bins_of_lines(groups)


def bins_of_lines(groups: list[Array]) -> Bins:
    """Each line as an inline, although the lines are no neighbours."""
    rows = np.full((len(groups), max(map(len, groups))), -1)
    for line, group in zip(rows, groups, strict=True):
        line[: len(group)] = group
    return Bins(rows, *map(np.arange, rows.shape))
