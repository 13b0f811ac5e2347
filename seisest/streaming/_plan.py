"""How one pass takes a file: in chunks of its lines or gathers, or in tiles of a cube."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from math import isqrt
from typing import Any

import numpy as np

from seisest._core.pipelines import takes_start_time
from seisest._core.traces import Geometry, unless_as_stored
from seisest._core.traits import Traits
from seisest.dsp import Array
from seisest.io._internal import Bins, By, Groups, Positions, Store, TimeAxis, header_names
from seisest.streaming._chunks import Piece
from seisest.streaming._sample import live_blocks
from seisest.streaming._tiles import Cube, Tile

_FIT_BLOCK_TRACES = 128
_N_FIT_SQUARES = 3
_MIN_FIT_SIDE = 16
_CHUNK_SAMPLES = 2**20
# A file of up to this many samples is fitted as a whole, and a larger one on half as many.
_FIT_SAMPLES = 2**21
# A chunk's least width in overlaps, which bounds the work done twice.
_OVERLAPS_PER_CHUNK = 12


def plan_pass(store: Store, steps: list[Any], by: By, chunk_traces: int | None) -> "ByGroups":
    """For as many of the steps as one pass can apply. A stack ends a pass."""
    ends = [number for number, step in enumerate(steps, 1) if Traits.of(step).stacks_gathers]
    steps = steps[: min(ends, default=None)]
    traits, names = Traits.of_all(steps), header_names(by)
    if names is None and not traits.mixes_traces:
        return ByGroups(store, steps, Groups.whole(store), chunk_traces)
    positions = Positions.read(store, names or [])
    groups = Groups.chosen(positions, names)
    if names is None and traits.stacks_gathers:
        gathers = Groups.for_stack(positions)
        if len(steps) > 1 and not gathers.is_like(groups):
            # The earlier steps take the file as it is sorted, such as shot by shot.
            return plan_pass(store, steps[:-1], by, chunk_traces)
        groups = gathers
    suits_cubes = names is None and traits.works_on_cubes and not traits.needs_whole_gathers
    if suits_cubes and (cube := Cube.find(store, positions)):
        return ByTiles(store, steps, groups, chunk_traces, cube)
    groups = groups.with_axes(store, positions, is_shared=takes_start_time(steps))
    return ByGroups(store, steps, groups, chunk_traces)


@dataclass(frozen=True)
class ByGroups:
    store: Store
    steps: list[Any]
    groups: Groups
    chunk_traces: int | None

    @property
    def traits(self) -> Traits:
        return Traits.of_all(self.steps)

    @property
    def by(self) -> tuple[str, ...] | None:
        return self.groups.keys if self.traits.mixes_traces else None

    def whole_groups(self) -> Iterator[Piece]:
        return (self.piece(*ends) for ends in pairwise(self.groups.bounds.tolist()))

    def pieces_to_fit(self) -> list[Piece]:
        budget = max(1, _FIT_SAMPLES // self._n_times)
        if self.store.n_traces <= budget:
            return list(self.whole_groups())
        width = self._size if self.traits.needs_whole_gathers else min(_FIT_BLOCK_TRACES, budget)
        usual = min(width, int(np.median(self.groups.sizes)))
        blocks = live_blocks(self.store, self.groups, max(1, budget // 2 // usual), width)
        return [self.piece(*block) for block in blocks]

    def chunks(self) -> tuple[int, Iterable[list[Piece]]]:
        """Their number, and the chunks. Large groups are cut, and small ones share a chunk."""
        size, overlap = self._size, self.traits.overlap_traces
        plan: list[list[tuple[int, int]]] = [[]]
        for first, last in pairwise(self.groups.bounds.tolist()):
            for start, stop in pairwise([*range(first, last, size), last]):
                if plan[-1] and stop - plan[-1][0][0] > size:
                    plan.append([])
                plan[-1].append((start, stop))
        chunks = ([self.piece(*ends, overlap) for ends in chunk] for chunk in plan)
        copied = [] if self.traits.stacks_gathers else list(self._copied(size))
        return len(plan) + len(copied), chain(chunks, copied)

    def piece(self, start: int, stop: int, overlap: int = 0) -> Piece:
        """For these indices of the groups' order, with an overlap that stays in their group."""
        groups = self.groups
        number = groups.number_at(start)
        first, last = groups.bounds[number : number + 2]
        read = groups.rows(max(first, start - overlap), min(last, stop + overlap))
        piece = self._piece(np.sort(read), groups.rows(start, stop), groups.axis_of(number))
        return replace(piece, group=number)

    def _piece(
        self, rows: Array, kept: Array, axis: TimeAxis | None, bins: Bins | None = None
    ) -> Piece:
        store, numbers = self.store, self.groups.bin_numbers
        geometry = Geometry(store.dt, 0.0, store.unit, length_unit=store.length_unit, bins=bins)
        if numbers is not None:
            groups = unless_as_stored(self.groups.among(rows), len(rows))
            geometry = replace(geometry, bin_numbers=numbers[rows], groups=groups)
        indices = np.sort(np.searchsorted(rows, kept))
        is_one_run = indices[-1] - indices[0] < len(indices)
        written = slice(indices[0], indices[-1] + 1) if is_one_run else indices
        return Piece(rows, written, axis, geometry)

    def _copied(self, size: int) -> Iterator[list[Piece]]:
        """The traces of no group."""
        rows = self.groups.left_out
        return ([Piece(rows[at : at + size], slice(None))] for at in range(0, len(rows), size))

    @property
    def _n_times(self) -> int:
        return self.groups.axes[0].n_times if self.groups.axes else self.store.n_times

    @property
    def _size(self) -> int:
        traits = self.traits
        usual = max(1, _CHUNK_SAMPLES // self._n_times, _OVERLAPS_PER_CHUNK * traits.overlap_traces)
        least = int(self.groups.sizes.max()) if traits.needs_whole_gathers else 1
        return max(self.chunk_traces or usual, least)


@dataclass(frozen=True)
class ByTiles(ByGroups):
    """Steps that go line by line still take the `groups`, as far as they lie in a tile."""

    cube: Cube

    @property
    def by(self) -> tuple[str, ...] | None:
        return ()

    def pieces_to_fit(self) -> list[Piece]:
        side = max(_MIN_FIT_SIDE, isqrt(_FIT_SAMPLES // 2 // _N_FIT_SQUARES // self._n_times))
        if self.cube.bins.rows.size * self._n_times <= _FIT_SAMPLES:
            side = max(self.cube.bins.rows.shape)
        return [self._tile(square) for square in self.cube.spread_squares(_N_FIT_SQUARES, side)]

    def chunks(self) -> tuple[int, Iterable[list[Piece]]]:
        halo = self.traits.overlap_on_cubes
        tiles = self.cube.tiles(halo, self.chunk_traces)
        copied = list(self._copied(max(1, _CHUNK_SAMPLES // self._n_times)))
        return len(tiles) + len(copied), chain(([self._tile(t, halo)] for t in tiles), copied)

    def _tile(self, tile: Tile, halo: int = 0) -> Piece:
        rows, bins = self.cube.cut(tile, halo)
        return self._piece(rows, self.cube.cut(tile)[0], self.cube.axis, bins)

    @property
    def _n_times(self) -> int:
        return self.cube.n_times
