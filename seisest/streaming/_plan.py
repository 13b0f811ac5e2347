"""How a run takes a file: in chunks of its lines or gathers, or in tiles of a cube."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, pairwise
from math import isqrt

import numpy as np

from seisest._core.pipelines import works_on_cubes
from seisest.dsp import Array
from seisest.io._internal import By, Groups, Positions, Store
from seisest.streaming._chunks import Located, chunks_left_out, chunks_of
from seisest.streaming._sample import spread_blocks
from seisest.streaming._steps import Block, Steps
from seisest.streaming._tiles import Cube

# A file of up to this many samples is fitted on whole, and a larger one on half as many. More is
# steadier, and delays the start.
_FIT_SAMPLES = 2**21
# Traces in a block that is fitted on. Wider shows dips better; narrower samples more places.
_FIT_BLOCK_TRACES = 128
# The places in a cube that are fitted on.
_N_FIT_SQUARES = 3
# The fewest traces along each one's side.
_MIN_FIT_SIDE = 16
# Samples in a chunk. More hides the cost of a task, and takes more memory.
_CHUNK_SAMPLES = 2**20
# A chunk's least width in overlaps, which bounds the work done twice.
_OVERLAPS_PER_CHUNK = 12


def plan_work(file: Store, steps: Steps, by: By, n_traces: int | None) -> "ByGroups | ByTiles":
    is_auto = str(by).lower() == "auto"
    if is_auto and not steps.mixes_traces:
        return ByGroups(file, steps, Groups.whole(file), n_traces)
    positions = Positions.read(file) if is_auto else None
    suits_cubes = works_on_cubes(steps.estimator) and not steps.needs_whole_gathers
    if positions and suits_cubes and (cube := Cube.find(file, positions)):
        return ByTiles(file, steps, cube, n_traces)
    return ByGroups(file, steps, Groups.find(file, by, positions), n_traces)


@dataclass(frozen=True)
class ByGroups:
    file: Store
    steps: Steps
    groups: Groups
    chunk_traces: int | None
    grid = None

    @property
    def by(self) -> tuple[str, ...] | None:
        return self.groups.keys if self.steps.mixes_traces else None

    @property
    def n_groups(self) -> int:
        return len(self.groups)

    def blocks_to_fit(self, zero_nan: bool) -> list[Block]:
        budget = max(1, _FIT_SAMPLES // self._n_times)
        if self.file.n_traces <= budget:
            places = list(pairwise(self.groups.bounds.tolist()))
        else:
            width = self._size if self.steps.needs_whole_gathers else min(_FIT_BLOCK_TRACES, budget)
            usual = min(width, int(np.median(self.groups.sizes)))
            places = spread_blocks(self.file, self.groups, max(1, budget // 2 // usual), width)
        return [
            _block(self.file, self.groups.rows(*place), self.groups, place[0], zero_nan)
            for place in places
        ]

    def chunks(self) -> tuple[int, Iterable[list[Located]]]:
        chunks = chunks_of(self.groups, self._size, self.steps.overlap)
        chunks += chunks_left_out(self.groups, self._size)
        return len(chunks), chunks

    @property
    def _n_times(self) -> int:
        return self.groups.axes[0].n_times if self.groups.axes else self.file.n_times

    @property
    def _size(self) -> int:
        usual = max(1, _CHUNK_SAMPLES // self._n_times, _OVERLAPS_PER_CHUNK * self.steps.overlap)
        least = int(self.groups.sizes.max()) if self.steps.needs_whole_gathers else 1
        return max(self.chunk_traces or usual, least)


@dataclass(frozen=True)
class ByTiles:
    file: Store
    steps: Steps
    cube: Cube
    chunk_traces: int | None
    by = ()
    n_groups = 1

    @property
    def grid(self) -> tuple[int, ...]:
        return self.cube.bins.rows.shape

    def blocks_to_fit(self, zero_nan: bool) -> list[Block]:
        side = max(_MIN_FIT_SIDE, isqrt(_FIT_SAMPLES // 2 // _N_FIT_SQUARES // self._n_times))
        if self.cube.bins.rows.size * self._n_times <= _FIT_SAMPLES:
            side = max(self.grid)
        blocks = []
        for square in self.cube.spread_squares(_N_FIT_SQUARES, side):
            piece = self.cube.locate(square)
            assert piece.bins is not None
            blocks.append(
                _block(self.file, piece.rows, self.cube.groups, 0, zero_nan).on_grid(piece.bins)
            )
        return blocks

    def chunks(self) -> tuple[int, Iterable[list[Located]]]:
        halo = self.steps.halo
        tiles = self.cube.tiles(self._n_times, halo, self.chunk_traces)
        copied = chunks_left_out(self.cube.groups, max(1, _CHUNK_SAMPLES // self._n_times))
        located = ([self.cube.locate(tile, halo)] for tile in tiles)
        return len(tiles) + len(copied), chain(located, copied)

    @property
    def _n_times(self) -> int:
        return self.cube.axis.n_times if self.cube.axis else self.file.n_times


def _block(file: Store, rows: Array, groups: Groups, place: int, zero_nan: bool) -> Block:
    records = file.records(rows)
    headers = file.headers_of(records, rows)
    alignment = file.alignment(headers, groups.axis_at(place))
    samples = file.made_finite(file.samples_of(records), rows, zero_nan)
    return Block.of(file, samples, headers, alignment, groups.place_at(place))
