"""Sharing out work: blocks that keep arrays small, and the settings that threads share."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from threading import Lock
from typing import Any, Literal

import numpy as np
from threadpoolctl import ThreadpoolController

from seisest.dsp import Array

Mirror = Literal["reflect", "symmetric"]

# Values in a block: few enough to stay in the processor's cache, enough to hide Python's overhead.
_BLOCK_VALUES = 2**17
_FFT_BATCH = 8
# Just under the most that glibc will keep.
_LARGEST_KEPT_BYTES = 31 * 2**20

Block = Callable[[], AbstractContextManager[Any]]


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


def shared_by_threads(setting: Block) -> Block:
    """The first thread to enter makes the setting, and the last to leave undoes it.

    If each thread undid it for itself, the one that came second would restore the first's setting.
    """
    lock, undo, n_inside = Lock(), ExitStack(), 0

    @contextmanager
    def block() -> Iterator[None]:
        nonlocal n_inside
        with lock:
            if not n_inside:
                undo.enter_context(setting())
            n_inside += 1
        try:
            yield
        finally:
            with lock:
                n_inside -= 1
                if not n_inside:
                    undo.close()

    return block


@shared_by_threads
def one_library_thread() -> AbstractContextManager[Any]:
    """A block in which BLAS has one thread. More would fight other jobs, and change rounding."""
    return _libraries().limit(limits=1)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
