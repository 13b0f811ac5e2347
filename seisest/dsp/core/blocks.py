"""Splitting a section so that work arrays stay small."""

from collections.abc import Callable, Iterator

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.threads import for_each

# Values in a block: few enough to stay in the processor's cache, enough to hide Python's overhead.
_BLOCK_VALUES = 2**17
_FFT_BATCH = 8


def trace_blocks(n_traces: int, values_per_trace: int) -> Iterator[slice]:
    # FFTs run on several traces at once, and on a remainder one by one.
    size = _FFT_BATCH * max(1, _BLOCK_VALUES // max(values_per_trace, 1) // _FFT_BATCH)
    return (slice(start, start + size) for start in range(0, n_traces, size))


def by_blocks(work: Callable[[slice], Array], n_traces: int, values_per_trace: int) -> Array:
    """The results for all blocks of traces, as one array."""
    blocks = list(trace_blocks(n_traces, values_per_trace))
    if len(blocks) <= 1:
        return work(slice(0, n_traces))
    # One trace shows the result's shape, so that each thread can write its own part.
    example = work(slice(0, 1))
    result = np.empty((n_traces, *example.shape[1:]), example.dtype)

    def fill(block: slice) -> None:
        result[block] = work(block)

    for_each(fill, blocks)
    return result
