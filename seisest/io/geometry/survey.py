"""The grid of a 3-D stack of any size, found with a few bytes of memory for each trace."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from seisest._core.traces import Bins
from seisest._utils.parallel import run_with_progress
from seisest.dsp import Array
from seisest.io._store import Store
from seisest.io.geometry.groups import Groups
from seisest.io.geometry.positions import STANDARD_GRID, GridFields, HeaderBlock, Positions, bins_of

# The first traces show which headers hold the grid, and how the file is sorted.
_N_FIRST_TRACES = 2**13
_MAX_FIRST_TRACES = 2**17
# A task of the scan reads about this many headers.
_TASK_TRACES = 2**13


def first_positions(store: Store) -> Positions:
    """The positions of enough of the first traces to cross several lines."""
    count = _N_FIRST_TRACES
    while True:
        blocks = [block for block in store.blocks() if block.start < count]
        headers = _headers(store, blocks)[:count]
        positions = Positions.read(HeaderBlock(store, headers))
        is_one_line = not positions.grid and positions.table[list(STANDARD_GRID)].any(axis=None)
        if not is_one_line or count >= min(store.n_traces, _MAX_FIRST_TRACES):
            return positions
        count *= 4


@dataclass(frozen=True)
class Survey:
    grid: GridFields
    bins: Bins
    is_seismic: Array
    starts: Array
    """The earliest and the latest start time of the seismic traces."""
    lines: Groups | None
    """The lines that the file is sorted by, if they are its usual groups and all is in order."""

    @classmethod
    def scan(cls, store: Store, n_jobs: int | None = None) -> Self | None:
        """None unless each trace has a bin of its own."""
        first = first_positions(store)
        if first.grid is None or first.table[first.is_placed].duplicated(list(STANDARD_GRID)).any():
            return None
        store = replace(store, grid_fields=first.grid)
        numbers = np.empty((2, store.n_traces), np.int32)
        is_placed, is_seismic = np.empty((2, store.n_traces), bool)
        starts = []
        for rows, part in _scan_parts(store, n_jobs):
            numbers[:, rows] = part.numbers
            is_placed[rows], is_seismic[rows] = part.is_placed, part.is_seismic
            starts += part.starts
        if (bins := bins_of(numbers[0], numbers[1], is_placed)) is None:
            return None
        lines = _sorted_lines(first, numbers, bins) if is_placed.all() else None
        ends = np.array([min(starts, default=store.t0), max(starts, default=store.t0)])
        return cls(first.grid, bins, is_seismic.copy(), ends, lines)


class _Part(NamedTuple):
    """What the scan keeps of some traces' headers."""

    numbers: Array
    """The traces' inlines, and their crosslines."""
    is_placed: Array
    is_seismic: Array
    starts: list[float]

    @classmethod
    def read(cls, store: Store, blocks: list[slice]) -> Self:
        found = Positions.read(HeaderBlock(store, _headers(store, blocks)))
        numbers = found.table[list(STANDARD_GRID)].to_numpy(np.int32).T
        starts = np.unique(found.starts[found.is_seismic]).tolist()
        return cls(numbers, found.is_placed, found.is_seismic, starts)


def _scan_parts(store: Store, n_jobs: int | None) -> Iterator[tuple[slice, _Part]]:
    """Workers read the headers, since that takes as long as reading the whole file."""
    blocks = store.blocks()
    count = max(1, _TASK_TRACES // blocks[0].stop)
    runs = [blocks[first : first + count] for first in range(0, len(blocks), count)]
    tasks = (partial(_Part.read, store, run) for run in runs)
    jobs = n_jobs if len(runs) > 1 else None
    parts = run_with_progress(tasks, len(runs), jobs, "Finding the grid", "block")
    return zip((slice(run[0].start, run[-1].stop) for run in runs), parts, strict=True)


def _headers(store: Store, blocks: list[slice]) -> Array:
    # Copies, since the headers of a block are a view that keeps its samples in memory.
    parts = [store.headers(block).copy() for block in blocks]
    return np.concatenate(parts, dtype=parts[0].dtype)


def _sorted_lines(first: Positions, numbers: Array, bins: Bins) -> Groups | None:
    assert first.grid is not None
    usual = Groups.usual(first)
    is_as_stored = np.array_equal(usual.rows(0, len(first.table)), np.arange(len(first.table)))
    for axis, field in enumerate(first.grid):
        is_new = np.r_[True, numbers[axis, 1:] != numbers[axis, :-1], True]
        is_sorted = np.count_nonzero(is_new) - 1 <= bins.rows.shape[axis]
        if is_sorted and is_as_stored and usual.keys == (field,):
            return Groups(usual.keys, np.flatnonzero(is_new))
    return None
