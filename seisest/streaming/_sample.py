"""Blocks of traces that stand for a whole file."""

from collections.abc import Callable
from functools import partial
from typing import Unpack

from seisest._core.sampler import MIN_SQUARE_SIDE, spread_blocks
from seisest._utils.files import PathLike
from seisest._utils.validation import check_count
from seisest.io import Section
from seisest.io._formats import ReadOptions, open_store
from seisest.io._store import Store
from seisest.io._volumes import StoredVolume
from seisest.io.geometry.groups import By, Groups, header_names
from seisest.io.geometry.positions import Positions

Ends = list[tuple[int, int]]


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
