"""The best path down the blocks of a velocity spectrum, by dynamic programming."""

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled


def values_at(blocks: Array, rows: Array) -> Array:
    """Each block's values at its own fractional rows."""
    rows = rows.clip(0, blocks.shape[1] - 1)
    lower = rows.astype(int).clip(max=blocks.shape[1] - 2)
    which = np.arange(len(blocks))[:, None]
    before, after = blocks[which, lower], blocks[which, lower + 1]
    return before + (rows - lower) * (after - before)


def on_path(blocks: Array, path: Array) -> Array:
    return values_at(blocks, path[:, None])[:, 0]


@compiled
def best_path(blocks: Array, costs: Array, fall: int) -> Array:
    """The rows with the greatest sum, less ``costs[block, fall + jump]`` for each jump."""
    n_blocks, n_rows = blocks.shape
    totals = np.full(blocks.shape, -np.inf)
    totals[0] = blocks[0]
    for k in range(1, n_blocks):
        for index, cost in enumerate(costs[k]):
            jump = index - fall
            sources = totals[k - 1, max(0, -jump) :]
            targets = totals[k, max(0, jump) :]
            for row in range(n_rows - abs(jump)):
                targets[row] = max(targets[row], sources[row] - cost)
        for row in range(n_rows):
            totals[k, row] += blocks[k, row]
    path = np.empty(n_blocks, np.int64)
    path[-1] = totals[-1].argmax()
    for k in range(n_blocks - 1, 0, -1):
        best = -np.inf
        for index, cost in enumerate(costs[k]):
            source = path[k] - index + fall
            if 0 <= source < n_rows and totals[k - 1, source] - cost > best:
                best = totals[k - 1, source] - cost
                path[k - 1] = source
    return path
