"""Medians and other order statistics of a few rows, for many columns at once."""

from functools import cache

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled

# Columns that are sorted together: few enough to stay in the fastest cache.
_CHUNK = 256


def order_statistics(values: Array, groups: Array, rank: int) -> Array:
    """For each group of rows, each column's value of this rank, from 0 for the smallest.

    `values` is 2-D, and none is negative. `groups` has a row of row numbers for each result.
    """
    # Such floats sort as their bits do, and integers compile to faster minima and maxima.
    bits = np.ascontiguousarray(values).view(f"i{values.itemsize}")
    return _select(bits, groups, _network(groups.shape[1], rank), rank).view(values.dtype)


@cache
def _network(count: int, rank: int) -> Array:
    """The exchanges of Batcher's odd-even merge sort that the value of this rank depends on."""
    pairs = []
    for size in (1 << power for power in range((count - 1).bit_length())):
        for gap in (size >> power for power in range(size.bit_length())):
            for start in range(gap % size, count - gap, 2 * gap):
                lows = range(start, min(start + gap, count - gap))
                pairs += [(k, k + gap) for k in lows if k // (2 * size) == (k + gap) // (2 * size)]
    needed, kept = {rank}, []
    for pair in reversed(pairs):
        if needed.intersection(pair):
            needed.update(pair)
            kept.append(pair)
    return np.array(kept[::-1], np.intp).reshape(-1, 2)


@compiled
def _select(values: Array, groups: Array, pairs: Array, rank: int) -> Array:
    result = np.empty((len(groups), values.shape[1]), values.dtype)
    ranked = np.empty((groups.shape[1], _CHUNK), values.dtype)
    for group in range(len(groups)):
        for start in range(0, values.shape[1], _CHUNK):
            count = min(_CHUNK, values.shape[1] - start)
            for k in range(groups.shape[1]):
                _copy(values[groups[group, k], start:], ranked[k], count)
            for n in range(len(pairs)):
                low, high = ranked[pairs[n, 0]], ranked[pairs[n, 1]]
                for t in range(count):
                    low[t], high[t] = min(low[t], high[t]), max(low[t], high[t])
            _copy(ranked[rank], result[group, start:], count)
    return result


@compiled
def _copy(source: Array, target: Array, count: int) -> None:
    """numba's assignment to a slice is several times slower."""
    for t in range(count):
        target[t] = source[t]
