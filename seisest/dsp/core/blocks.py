"""Splitting a section so that work arrays stay small."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Literal

import numpy as np

from seisest.dsp import Array

Mirror = Literal["reflect", "symmetric"]

# Values in a block: few enough to stay in the processor's cache, enough to hide Python's overhead.
_BLOCK_VALUES = 2**17
_FFT_BATCH = 8
# Just under the most that glibc will keep.
_LARGEST_KEPT_BYTES = 31 * 2**20


def trace_blocks(n_traces: int, values_per_trace: int) -> Iterator[slice]:
    # FFTs run on several traces at once, and on a remainder one by one.
    size = _FFT_BATCH * max(1, _BLOCK_VALUES // max(values_per_trace, 1) // _FFT_BATCH)
    return (slice(start, start + size) for start in range(0, n_traces, size))


def by_blocks(work: Callable[[slice], Array], n_traces: int, values_per_trace: int) -> Array:
    """The results for all blocks of traces, as one array."""
    first, *others = list(trace_blocks(n_traces, values_per_trace)) or [slice(0)]
    part = work(first)
    if not others:
        return part
    result = np.empty((n_traces, *part.shape[1:]), part.dtype)
    result[first] = part
    for block in others:
        result[block] = work(block)
    return result


@cache
def keep_freed_memory() -> None:
    """Spare a fresh process the page faults of its work arrays.

    glibc hands large freed blocks back to the system, unless it has seen a larger one freed.
    """
    np.empty(_LARGEST_KEPT_BYTES, np.uint8)


def mirrored(section: Array, before: int, after: int, mode: Mirror) -> Array:
    """`numpy.pad` in time, which is slow on small blocks."""
    n_times, skip = section.shape[1], int(mode == "reflect")
    if max(before, after) >= n_times:
        return np.pad(section, ((0, 0), (before, after)), mode)
    start, end = (
        section[:, skip : before + skip],
        section[:, n_times - after - skip : n_times - skip],
    )
    return np.concatenate([start[:, ::-1], section, end[:, ::-1]], axis=1)
