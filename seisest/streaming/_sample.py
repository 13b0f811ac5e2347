"""Blocks of traces that stand for a whole file."""

from typing import Unpack

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.validation import check_count
from seisest.io import Section
from seisest.io._internal import By, Groups, Positions, ReadOptions, Store, are_live
from seisest.streaming._tiles import Cube

# Places that are tried for each block, before a dead stretch of the file is given up.
_N_TRIES = 8
# Traces along each side of a block of a cube. Fewer would be all rim.
_CUBE_SIDE = 32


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
    file = Store.open(path, dt, **options)
    check_count(n_blocks, "n_blocks")
    positions = Positions.read(file) if str(by).lower() == "auto" else None
    if as_cubes and positions and (cube := Cube.find(file, positions)):
        squares = (cube.locate(square).rows for square in cube.spread_squares(n_blocks, _CUBE_SIDE))
        blocks = [cube.section(file, rows, zero_nan) for rows in squares]
        if live := [block for block in blocks if block.data.any()]:
            return live
    groups = Groups.find(file, by, positions)
    places = spread_blocks(
        file,
        groups,
        n_blocks,
        check_count(n_traces, "n_traces"),
    )
    return [groups.block(file, *place, zero_nan) for place in places]


def spread_blocks(file: Store, groups: Groups, count: int, width: int) -> list[tuple[int, int]]:
    """The start and stop of each block, as places in the groups' order."""
    blocks: dict[int, int] = {}
    n_traces = int(groups.bounds[-1])
    count = min(count, n_traces)
    for number in range(count):
        for attempt in range(_N_TRIES):
            middle = int((number + (0.5 + attempt / _N_TRIES) % 1) / count * n_traces)
            group = int(np.searchsorted(groups.bounds, middle, side="right"))
            first, last = groups.bounds[group - 1], groups.bounds[group]
            start = max(first, min(middle - width // 2, last - width))
            stop = min(start + width, last)
            if are_live(file.samples(groups.rows(start, stop))).any():
                blocks[start] = stop
                break
    if not blocks:
        raise ValueError(f"Every trace that was sampled from {file.path} is dead. Check the file.")
    return list(blocks.items())
