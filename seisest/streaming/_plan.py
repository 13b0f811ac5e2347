"""How a file is taken: in chunks of its lines or gathers, in tiles of a cube, or as a sample."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Unpack

import numpy as np

from seisest._core import sampler
from seisest._core.pipelines import Traits, takes_start_time
from seisest._core.sampler import MIN_SQUARE_SIDE, spread_blocks
from seisest._core.traces import Bins, Geometry, WholeLine, unless_as_stored
from seisest._core.volume import Tile
from seisest._utils.files import PathLike
from seisest._utils.validation import check_count
from seisest.dsp import Array
from seisest.io import Section
from seisest.io._formats import ReadOptions, open_store
from seisest.io._store import Store
from seisest.io._volumes import StoredVolume
from seisest.io.geometry.alignment import TimeAxis
from seisest.io.geometry.groups import By, Groups, header_names
from seisest.io.geometry.positions import Positions
from seisest.io.geometry.survey import Survey
from seisest.io.segy import traces
from seisest.streaming._chunks import Piece

Ends = list[tuple[int, int]]

Chunk = Callable[[], list[Piece]]
"""A function that gives the chunk's pieces. Those of a finished chunk are never made."""


def sample(
    path: PathLike,
    *,
    n_blocks: int = 4,
    n_traces: int = 128,
    by: By = "auto",
    dt: float | None = None,
    zero_nan: bool = False,
    as_cubes: bool = False,
    **options: Unpack[ReadOptions],
) -> list[Section]:
    """Blocks of neighbouring traces from across a file, each within one gather or line.

    There are at most `n_blocks` of at most `n_traces`, as from `Section.aligned`, and none is dead.
    With `as_cubes`, those of a 3-D stack are squares of 32 by 32 traces. The other parameters are
    those of `run`.
    """
    store, names = open_store(path, dt, **options), header_names(by)
    check_count(n_blocks, "n_blocks")
    check_count(n_traces, "n_traces")
    if as_cubes and names is None and (cube := StoredVolume.find_cube(store)):
        squares = cube.spread_squares(n_blocks, MIN_SQUARE_SIDE)
        blocks = [cube.section(cube.cut(square)[0], zero_nan) for square in squares]
        if live := [block for block in blocks if block.data.any()]:
            return live
    positions = Positions.read(store, names or [])
    groups = Groups.chosen(positions, names).with_axes(store, positions)
    ends = live_blocks(store, groups, partial(spread_blocks, count=n_blocks, width=n_traces))
    cuts = ((groups.rows(a, b), groups.axis_of(groups.number_at(a))) for a, b in ends)
    return [store.aligned_section(rows, axis, zero_nan) for rows, axis in cuts]


def live_blocks(store: Store, groups: Groups, choose: Callable[..., Ends]) -> Ends:
    """The blocks that a function of `sampler` chooses, as indices of the groups' order."""

    def is_live(start: int, stop: int) -> bool:
        return bool(store.samples(groups.rows(start, stop)).any())

    if not (blocks := choose(groups.bounds, is_live=is_live)):
        raise ValueError(f"Every trace that was sampled from {store.path} is dead. Check the file.")
    return blocks


def plan_pass(
    store: Store, steps: list[Any], by: By, chunk_traces: int | None, n_jobs: int | None = None
) -> "ByGroups":
    """For as many of the steps as one pass can apply. A stack ends a pass.

    A step that reads the whole survey to be fitted has a pass of its own.
    """
    each = list(map(Traits.of, steps))
    ends = [number + 1 for number, traits in enumerate(each) if traits.stacks_gathers]
    ends += [max(number, 1) for number, traits in enumerate(each) if traits.reads_whole_survey]
    steps = steps[: min(ends, default=None)]
    traits, names = Traits.of_all(steps), header_names(by)
    if traits.is_tied_to_place:
        unsorted = Groups((), np.array([0, store.n_traces]))
        volume = StoredVolume.of_any_stack(store, n_jobs)
        return ByTiles(store, steps, unsorted, chunk_traces, volume)
    if traits.is_surface_consistent:
        positions = Positions.read(store)
        groups = Groups.usual(positions).with_axes(store, positions, is_shared=True)
        return ByGroups(store, steps, groups, chunk_traces)
    if names is None and not traits.mixes_traces:
        return ByGroups(store, steps, Groups.whole(store), chunk_traces)
    if names is None and not traits.needs_whole_gathers and (survey := Survey.scan(store, n_jobs)):
        cube = StoredVolume.of_cube(store, survey)
        if cube and traits.works_on_cubes:
            unsorted = Groups((), np.array([0, store.n_traces]))
            return ByTiles(cube.store, steps, survey.lines or unsorted, chunk_traces, cube)
        if cube and survey.lines and (survey.starts == store.t0).all():
            return ByGroups(cube.store, steps, survey.lines, chunk_traces)
    positions = Positions.read(store, names or [])
    groups = Groups.chosen(positions, names)
    if names is None and traits.stacks_gathers:
        gathers = Groups.for_stack(positions)
        if len(steps) > 1 and not gathers.is_like(groups):
            # The earlier steps take the file as it is sorted, such as shot by shot.
            return plan_pass(store, steps[:-1], by, chunk_traces, n_jobs)
        groups = gathers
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

    def whole_groups(self, first: int = 0) -> Iterator[Piece]:
        return (self.piece(*ends) for ends in pairwise(self.groups.bounds[first:].tolist()))

    def whole_line(self, zero_nan: bool) -> WholeLine:
        """The traces in the groups' order. All groups must share their time axis."""
        store, axis = self.store, self.groups.axis_of(0)
        rows = self.groups.rows(0, self.groups.bounds[-1])
        headers = store.columns(list(dict.fromkeys(traces.GEOMETRY + traces.STATIONS)))
        offsets = traces.offsets(headers)
        geometry = Geometry(
            store.dt,
            (axis or store).t0,
            store.unit,
            offsets=offsets if offsets.any() else None,
            length_unit=store.length_unit,
            bin_numbers=self.groups.bin_numbers,
            stations=traces.stations(headers),
        )
        read = partial(_read_rows, store, axis, zero_nan)
        return WholeLine(geometry.of_rows(rows), rows, read)

    def pieces_to_fit(self) -> list[Piece]:
        if self.store.n_traces <= max(1, sampler.FIT_SAMPLES // self._n_times):
            return list(self.whole_groups())
        width = self._size if self.traits.needs_whole_gathers else None
        choose = partial(sampler.blocks_to_fit, n_times=self._n_times, width=width)
        blocks = live_blocks(self.store, self.groups, choose)
        return [self.piece(*block) for block in blocks]

    def chunks(self) -> list[Chunk]:
        """Large groups are cut, and small ones share a chunk."""
        is_free = not (self.traits.mixes_traces or self.groups.axes or self.groups.keys)
        if is_free and (stored := list(self.store.stored_together())):
            return [partial(self._as_they_are, rows) for rows in stored]
        size = self._size
        plan: list[list[tuple[int, int]]] = [[]]
        for first, last in pairwise(self.groups.bounds.tolist()):
            for start, stop in pairwise([*range(first, last, size), last]):
                if plan[-1] and stop - plan[-1][0][0] > size:
                    plan.append([])
                plan[-1].append((start, stop))
        copied = [] if self.traits.stacks_gathers else copies(_in_parts(self.groups.left_out, size))
        return [*(partial(self._pieces, spans) for spans in plan), *copied]

    def piece(self, start: int, stop: int, overlap: int = 0) -> Piece:
        """For these indices of the groups' order, with an overlap that stays in their group."""
        groups = self.groups
        number = groups.number_at(start)
        first, last = groups.bounds[number : number + 2]
        read = groups.rows(max(first, start - overlap), min(last, stop + overlap))
        rows = np.sort(read)
        in_order = [np.searchsorted(rows, read)]
        piece = self._piece(rows, groups.rows(start, stop), groups.axis_of(number), in_order)
        return replace(piece, group=number)

    def _pieces(self, spans: list[tuple[int, int]]) -> list[Piece]:
        return [self.piece(*ends, self.traits.overlap_traces) for ends in spans]

    def _as_they_are(self, rows: Array) -> list[Piece]:
        return [self._piece(rows, rows, None, [])]

    def _piece(
        self,
        rows: Array,
        kept: Array,
        axis: TimeAxis | None,
        lines: list[Array],
        bins: Bins | None = None,
    ) -> Piece:
        """`lines` are the groups of these rows, as indices into them."""
        store, numbers = self.store, self.groups.bin_numbers
        geometry = Geometry(
            store.dt,
            0.0,
            store.unit,
            length_unit=store.length_unit,
            bin_numbers=None if numbers is None else numbers[rows],
            groups=unless_as_stored(lines, len(rows)),
            bins=bins,
        )
        indices = np.sort(np.searchsorted(rows, kept))
        is_one_run = indices[-1] - indices[0] < len(indices)
        written = slice(indices[0], indices[-1] + 1) if is_one_run else indices.astype(np.int32)
        return Piece(rows, written, axis, geometry)

    @property
    def _n_times(self) -> int:
        return self.groups.axes[0].n_times if self.groups.axes else self.store.n_times

    @property
    def _size(self) -> int:
        traits = self.traits
        usual = sampler.chunk_traces(self._n_times, traits.overlap_traces)
        least = int(self.groups.sizes.max()) if traits.needs_whole_gathers else 1
        return max(self.chunk_traces or usual, least)


@dataclass(frozen=True)
class ByTiles(ByGroups):
    """Steps that go line by line take the lines that the file is sorted by, or else inlines."""

    cube: StoredVolume

    @property
    def by(self) -> tuple[str, ...] | None:
        return ()

    def pieces_to_fit(self) -> list[Piece]:
        return [piece for square in self.cube.squares_to_fit() for piece in self._tile(square)]

    def chunks(self) -> list[Chunk]:
        halo = self.traits.overlap_on_cubes
        tiles = self.cube.tiles(halo, self.chunk_traces)
        left_out = _in_parts(self.cube.left_out(), sampler.chunk_traces(self._n_times, 0))
        return [*(partial(self._tile, tile, halo) for tile in tiles), *copies(left_out)]

    def _tile(self, tile: Tile, halo: int = 0) -> list[Piece]:
        rows, bins = self.cube.cut(tile, halo)
        fields = self.store.grid_fields
        is_by_crossline = fields is not None and self.groups.keys == fields[1:]
        lines = [line[line >= 0] for line in (bins.rows.T if is_by_crossline else bins.rows)]
        lines = [line for line in lines if len(line)]
        if self.groups.keys:
            lines = sorted(map(np.sort, lines), key=lambda line: line[0])
        return [self._piece(rows, self.cube.cut(tile)[0], self.cube.axis, lines, bins)]

    @property
    def _n_times(self) -> int:
        return self.cube.n_times


def _read_rows(store: Store, axis: TimeAxis | None, zero_nan: bool, rows: Array) -> Array:
    stored, order = np.unique(rows, return_inverse=True)
    return Piece(stored, slice(None), axis, Geometry()).load(store, zero_nan).traces.samples[order]


def copies(parts: Iterable[Array]) -> list[Chunk]:
    """Chunks of traces that no step sees."""
    return [partial(list, [Piece(rows, slice(None))]) for rows in parts]


def _in_parts(rows: Array, size: int) -> Iterator[Array]:
    return (rows[start : start + size] for start in range(0, len(rows), size))
