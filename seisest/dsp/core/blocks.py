"""Splitting a section so that work arrays stay small."""

from collections.abc import Iterator

# Values in a block: few enough to stay in the processor's cache, enough to hide Python's overhead.
_BLOCK_VALUES = 2**17
_FFT_BATCH = 8


def trace_blocks(n_traces: int, values_per_trace: int) -> Iterator[slice]:
    # FFTs run on several traces at once, and on a remainder one by one.
    size = _FFT_BATCH * max(1, _BLOCK_VALUES // max(values_per_trace, 1) // _FFT_BATCH)
    return (slice(start, start + size) for start in range(0, n_traces, size))
