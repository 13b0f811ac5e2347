"""Linear prediction along frequency slices (Canales, 1984; Gulunay, 1986).

The filter a minimises ``|x[k] - sum_j a[j] x[k - j]|^2 + damping |a|^2``, summed over the traces k
in both directions.
"""

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core import lanes
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, conj, lanes_of, load, store
from seisest.dsp.denoising.slice_blocks import SliceBlocks

# The least damping, relative to the slice's power, that single precision can solve with.
_MIN_ALPHA = 1e-5
# Keeps the equations of an empty slice solvable.
_MIN_DAMPING = 1e-14


def predict_slices(slices: Array, length: int, alpha: float) -> Array:
    """Each value as predicted from the `length` values on either side of it.

    `alpha` is the damping, relative to the slice's power.
    """
    length = min(length, slices.shape[-1] // 2)
    if length == 0:
        return slices
    blocks = SliceBlocks.of(slices)
    equations = np.empty((length, length + 1, 2 * N_LANES), np.float32)
    predicted = np.empty_like(blocks.values)
    _predict(blocks.values, max(float(alpha), _MIN_ALPHA), equations, predicted)
    return blocks.as_slices(predicted)


@compiled
def _predict(slices: Array, alpha: float, equations: Array, predicted: Array) -> None:
    length = equations.shape[0]
    width = slices.shape[1]
    for block in range(slices.shape[0]):
        _set_up(slices, block, alpha, equations)
        _solve(equations)
        for x in range(width):
            has_past = x >= length
            has_future = x < width - length
            total = lanes_of(0j)
            for j in range(length):
                tap = load(equations, (j, length))
                if has_past:
                    total += tap * load(slices, (block, x - length + j))
                if has_future:
                    total += conj(tap) * load(slices, (block, x + length - j))
            store(predicted, (block, x), total * (1 / (has_past + has_future)))


@compiled
def _set_up(slices: Array, block: int, alpha: float, equations: Array) -> None:
    """The normal equations, with their right-hand side as the last column.

    A straight event obeys the same filter backwards, conjugated, so one fit serves both ways.
    """
    length = equations.shape[0]
    power = lanes_of(0)
    for i in range(length):
        for j in range(i, length + 1):
            total = lanes_of(0j)
            for x in range(slices.shape[1] - length):
                total += conj(load(slices, (block, x + i))) * load(slices, (block, x + j))
                last = x + length
                total += load(slices, (block, last - i)) * conj(load(slices, (block, last - j)))
            store(equations, (i, j), total)
            if j < length:
                store(equations, (j, i), conj(total))
        power += lanes.real(load(equations, (i, i)))
    damping = alpha / length * power + _MIN_DAMPING
    for i in range(length):
        store(equations, (i, i), load(equations, (i, i)) + damping)


@compiled
def _solve(equations: Array) -> None:
    """Gauss-Jordan, in place. A positive definite matrix needs no pivoting."""
    length = equations.shape[0]
    for pivot in range(length):
        scale = 1 / lanes.real(load(equations, (pivot, pivot)))
        for j in range(pivot + 1, length + 1):
            value = scale * load(equations, (pivot, j))
            store(equations, (pivot, j), value)
            for i in range(length):
                if i != pivot:
                    rest = load(equations, (i, j)) - load(equations, (i, pivot)) * value
                    store(equations, (i, j), rest)
