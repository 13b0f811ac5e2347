"""Choosing the blocks of neighbouring traces that stand for a survey."""

from collections.abc import Callable
from itertools import pairwise
from math import isqrt

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.grid import fullest_square

# Positions that are tried for each block, before a dead stretch is given up.
_N_TRIES = 8
MIN_SQUARE_SIDE = 32
"""Traces along each side of a cube's block for tuning. Fewer would be all rim."""
FIT_SAMPLES = 2**21
"""A survey of up to this many samples is fitted as a whole, and a larger one on half as many."""
MIN_FIT_SIDE = 16
_FIT_BLOCK_TRACES = 128
TILE_SAMPLES = 7_500_000
TILE_STEP = 8
"""Tiles start on multiples of this, so that the solver's windows lie as in the whole cube."""
_CHUNK_SAMPLES = 2**20
# A chunk's least width in overlaps, which bounds the work done twice.
_OVERLAPS_PER_CHUNK = 12


def chunk_traces(n_times: int, overlap: int) -> int:
    """How many traces of a line are processed at once."""
    return max(1, _CHUNK_SAMPLES // n_times, _OVERLAPS_PER_CHUNK * overlap)


def tile_side(n_times: int, halo: int) -> int:
    """How many traces lie along each side of a cube's tile, without its halo."""
    side = max(isqrt(TILE_SAMPLES // n_times) - 2 * halo, MIN_SQUARE_SIDE)
    return side // TILE_STEP * TILE_STEP


def in_tile_steps(halo: int) -> int:
    return -(-halo // TILE_STEP) * TILE_STEP


def with_halo(cut: slice, halo: int) -> slice:
    return slice(max(cut.start - in_tile_steps(halo), 0), cut.stop + in_tile_steps(halo))


def blocks_to_fit(
    bounds: Array, n_times: int, is_live: Callable[[int, int], bool], width: int | None = None
) -> list[tuple[int, int]]:
    """The `spread_blocks` that steps are fitted to, of a survey that is too large to fit whole."""
    budget = max(1, FIT_SAMPLES // n_times)
    width = width or min(_FIT_BLOCK_TRACES, budget)
    usual = min(width, int(np.median(np.diff(bounds))))
    return spread_blocks(bounds, max(1, budget // 2 // usual), width, is_live)


def spread_blocks(
    bounds: Array, count: int, width: int, is_live: Callable[[int, int], bool]
) -> list[tuple[int, int]]:
    """The start and stop of up to `count` live blocks, each within one group.

    Traces are counted group after group, and `bounds` has each group's start and the last's end.
    """
    blocks: dict[int, int] = {}
    n_traces = int(bounds[-1])
    count = min(count, n_traces)
    for number in range(count):
        for attempt in range(_N_TRIES):
            middle = (number + (0.5 + attempt / _N_TRIES) % 1) / count * n_traces
            group = int(np.searchsorted(bounds, middle, side="right"))
            first, last = int(bounds[group - 1]), int(bounds[group])
            start = max(first, min(int(middle - width / 2), last - width))
            stop = min(start + width, last)
            if is_live(start, stop):
                blocks[start] = stop
                break
    return list(blocks.items())


def spread_squares(is_live: Array, count: int, side: int) -> list[tuple[slice, slice]]:
    """The fullest square of a grid from each of up to `count` stretches of its longer side."""
    axis = int(np.argmax(is_live.shape))
    count = int(np.clip(is_live.shape[axis] // side, 1, count))
    squares = []
    for first, last in pairwise(np.linspace(0, is_live.shape[axis], count + 1).astype(int)):
        part = is_live.take(range(first, last), axis)
        if part.any():
            square = list(fullest_square(part, side))
            square[axis] = slice(square[axis].start + first, square[axis].stop + first)
            squares.append((square[0], square[1]))
    return squares
