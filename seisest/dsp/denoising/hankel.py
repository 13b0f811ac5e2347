"""The kernels that work on frequency slices: rank reduction and linear prediction."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core import lanes
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, conj, lanes_of, load, load_real, store

# Added to a slice's energy, so that an empty one has a norm to divide by.
_MIN_ENERGY = 1e-30

_MAX_SWEEPS = 12
# Columns count as orthogonal below this squared cosine. The last sweep improves on it.
_TOLERANCE = 5e-2
# Added to the energies of a slice of unit norm, so that no column underflows.
_RIDGE = 1e-6
# Keeps the rotation of two equal, orthogonal columns defined.
_MIN_GAP_SQUARED = 1e-36

# The least damping, relative to the slice's power, that single precision can solve with.
_MIN_ALPHA = 1e-5
# Keeps the equations of an empty slice solvable.
_MIN_DAMPING = 1e-14


# Frequency slices in blocks of 16, at unit norm, as the compiled kernels take them.


@dataclass(frozen=True)
class SliceBlocks:
    values: Array
    """``(n_blocks, width, 2 * N_LANES)``: complex lanes, with zeros after the last slice."""
    norms: Array
    """``(n_blocks, N_LANES)``."""
    chosen: Array
    """Which of the slices these are, counted through all their axes."""
    shape: tuple[int, ...]
    """The shape of all the slices together."""

    @classmethod
    def of(cls, slices: Array, chosen: Array | None = None) -> Self:
        """`slices` run across traces along their last axis."""
        columns = np.ascontiguousarray(np.moveaxis(slices, -1, 0), np.complex64)
        columns = columns.reshape(len(columns), -1, 1).view(np.float32)
        # Unsigned, so that the kernels need not look for negative indices.
        chosen = (np.arange(columns.shape[1]) if chosen is None else chosen).astype(np.uintp)
        n_blocks = -(-len(chosen) // N_LANES)
        values = np.zeros((n_blocks, len(columns), 2 * N_LANES), np.float32)
        norms = np.empty((n_blocks, N_LANES), np.float32)
        _gather(columns, chosen, values, norms)
        return cls(values, norms, chosen, slices.shape)

    def as_slices(self, values: Array) -> Array:
        """From results like `values`, slices at their own norms; zero where none was chosen."""
        slices = np.zeros((self.shape[-1], *self.shape[:-1]), np.complex64)
        columns = slices.reshape(len(slices), -1, 1).view(np.float32)
        _scatter(values, self.norms, self.chosen, columns)
        return np.moveaxis(slices, 0, -1)


@compiled
def _gather(columns: Array, chosen: Array, values: Array, norms: Array) -> None:
    for block in range(values.shape[0]):
        first = block * N_LANES
        energy = lanes_of(_MIN_ENERGY)
        for x in range(values.shape[1]):
            for lane in range(min(N_LANES, chosen.size - first)):
                values[block, x, lane] = columns[x, chosen[first + lane], 0]
                values[block, x, N_LANES + lane] = columns[x, chosen[first + lane], 1]
        for x in range(values.shape[1]):
            energy += lanes.power(load(values, (block, x)))
        store(norms, (block,), lanes.sqrt(energy))
        scale = 1 / lanes.sqrt(energy)
        for x in range(values.shape[1]):
            store(values, (block, x), scale * load(values, (block, x)))


@compiled
def _scatter(values: Array, norms: Array, chosen: Array, columns: Array) -> None:
    for block in range(values.shape[0]):
        first = block * N_LANES
        for x in range(values.shape[1]):
            for lane in range(min(N_LANES, chosen.size - first)):
                norm = norms[block, lane]
                columns[x, chosen[first + lane], 0] = norm * values[block, x, lane]
                columns[x, chosen[first + lane], 1] = norm * values[block, x, N_LANES + lane]


# Rank reduction of frequency slices. Each straight event adds one to their Hankel matrix's rank.
#
# Truncation minimises ``|H - L|^2`` over the matrices L of a given rank, and the means of L's anti-
# diagonals are the nearest slice (Oropeza and Sacchi, 2011).
#
# The matrices are tiny and there are millions of them, so LAPACK spends its time on overhead. The
# kernels here solve 16 at once. "Energies" are squared singular values.


def hankel_energies(slices: Array, n_rows: int) -> Array:
    """The energies of each slice's Hankel matrix, ``(..., n_rows)``, in rising order."""
    blocks = SliceBlocks.of(slices)
    lengths = _eigenvalues(_gram_matrices(blocks, n_rows))
    energies = (lengths - _RIDGE).clip(min=0) * np.square(blocks.norms[:, None])
    by_slice = energies.swapaxes(1, 2).reshape(-1, n_rows)[: len(blocks.chosen)]
    return np.sort(by_slice).reshape(*slices.shape[:-1], n_rows)


def reduce_rank(
    slices: Array, n_rows: int, cutoff: Array | float, rank: int, power: float
) -> Array:
    """Scale each singular value by ``1 - (limit / energy) ** power``, or by 0 below the limit.

    The limit is the slice's `cutoff`, or the largest energy beyond `rank` if that is more.
    """
    cutoffs = np.broadcast_to(cutoff, slices.shape[:-1]).ravel()
    blocks = SliceBlocks.of(slices)
    if cutoffs.any():
        # Most slices hold only noise, and a cheap bound spares their eigen-solves.
        bounds = np.empty((len(blocks.values), N_LANES), np.float32)
        _bound_energies(_gram_matrices(blocks, n_rows), bounds)
        is_strong = (bounds * np.square(blocks.norms)).ravel()[: len(cutoffs)] > cutoffs
        blocks = SliceBlocks.of(slices, np.flatnonzero(is_strong))
    columns = _gram_matrices(blocks, n_rows)
    lengths = _eigenvalues(columns)

    limits = np.zeros(blocks.norms.size)
    limits[: len(blocks.chosen)] = cutoffs[blocks.chosen]
    limits = limits.reshape(blocks.norms.shape) / np.square(blocks.norms)
    weights = _gains(lengths - _RIDGE, limits, rank, power) / np.square(lengths)
    reduced = np.zeros_like(blocks.values)
    _project(blocks.values, columns, weights, reduced)
    return blocks.as_slices(reduced)


def _gains(energies: Array, limits: Array, rank: int, power: float) -> Array:
    """At unit norm, where no energy exceeds the number of rows."""
    n_rows = energies.shape[1]
    limits = limits[:, None].clip(max=n_rows).astype(np.float32)
    if rank < n_rows:
        limits = np.maximum(limits, np.sort(energies, axis=1)[:, -rank - 1, None])
    is_kept = energies > limits
    ratios = np.divide(limits, energies, out=np.ones_like(energies), where=is_kept)
    return 1 - ratios**power


def _gram_matrices(blocks: SliceBlocks, n_rows: int) -> Array:
    """The columns of each Hankel matrix times its adjoint."""
    grams = np.empty((len(blocks.values), n_rows, n_rows, 2 * N_LANES), np.float32)
    _fill_grams(blocks.values, grams)
    return grams


def _eigenvalues(columns: Array) -> Array:
    """The columns become the eigenvectors, with these as their lengths."""
    squares = np.empty((*columns.shape[:2], N_LANES), np.float32)
    _diagonalise(columns, squares)
    return np.sqrt(squares)


@compiled
def _fill_grams(slices: Array, grams: Array) -> None:
    """Along a diagonal, each sum is the one before it with one term out and one term in."""
    n_rows = grams.shape[1]
    n_columns = slices.shape[1] - n_rows + 1
    for block in range(grams.shape[0]):
        for lag in range(n_rows):
            total = lanes_of(_RIDGE * (lag == 0) + 0j)
            for x in range(n_columns - 1):
                total += conj(load(slices, (block, lag + x))) * load(slices, (block, x))
            for j in range(n_rows - lag):
                last = j + n_columns - 1
                total += conj(load(slices, (block, lag + last))) * load(slices, (block, last))
                store(grams, (block, j, j + lag), conj(total))
                store(grams, (block, j + lag, j), total)
                total -= conj(load(slices, (block, lag + j))) * load(slices, (block, j))


@compiled
def _bound_energies(grams: Array, bounds: Array) -> None:
    """The 4-norm of the energies, which is little more than the largest."""
    n_rows = grams.shape[1]
    for block in range(grams.shape[0]):
        total = lanes_of(0)
        for i in range(n_rows):
            for j in range(i + 1):
                product = lanes_of(0j)
                for k in range(n_rows):
                    product += conj(load(grams, (block, i, k))) * load(grams, (block, j, k))
                total += (2 - (i == j)) * lanes.power(product)
        store(bounds, (block,), lanes.sqrt(lanes.sqrt(total)))


@compiled
def _diagonalise(columns: Array, squares: Array) -> None:
    """One-sided Jacobi: turn pairs of columns until all are orthogonal. Stores squared lengths."""
    n_rows = columns.shape[1]
    for block in range(columns.shape[0]):
        is_skewed = True
        for sweep in range(_MAX_SWEEPS + 1):
            for i in range(n_rows):
                total = lanes_of(0)
                for k in range(n_rows):
                    total += lanes.power(load(columns, (block, i, k)))
                store(squares, (block, i), total)
            if not is_skewed or sweep == _MAX_SWEEPS:
                break
            is_skewed = False
            # Pairs with one sum share no column, so the processor can turn several at once.
            for pair_sum in range(1, 2 * n_rows - 2):
                for j in range(max(0, pair_sum - n_rows + 1), (pair_sum + 1) // 2):
                    i = pair_sum - j
                    product = lanes_of(0j)
                    for k in range(n_rows):
                        product += conj(load(columns, (block, i, k))) * load(columns, (block, j, k))
                    overlap = lanes.power(product)
                    first = load_real(squares, (block, i))
                    second = load_real(squares, (block, j))
                    is_skewed |= lanes.any_positive(overlap - _TOLERANCE * first * second)

                    gap = 0.5 * (second - first)
                    root = lanes.sqrt(gap * gap + overlap + _MIN_GAP_SQUARED)
                    ratio = 1 / (gap + lanes.copysign(root, gap))
                    cosine = 1 / lanes.sqrt(1 + overlap * ratio * ratio)
                    sine = product * (cosine * ratio)
                    store(squares, (block, i), first - ratio * overlap)
                    store(squares, (block, j), second + ratio * overlap)
                    for k in range(n_rows):
                        left = load(columns, (block, i, k))
                        right = load(columns, (block, j, k))
                        store(columns, (block, i, k), cosine * left - conj(sine) * right)
                        store(columns, (block, j, k), cosine * right + sine * left)


@compiled
def _project(slices: Array, columns: Array, weights: Array, means: Array) -> None:
    """The anti-diagonal means of each Hankel matrix's weighted projections on `columns`."""
    n_rows = columns.shape[1]
    width = slices.shape[1]
    n_columns = width - n_rows + 1
    for block in range(slices.shape[0]):
        for i in range(n_rows):
            weight = load_real(weights, (block, i))
            if not lanes.any_positive(weight):
                continue
            for x in range(n_columns):
                product = lanes_of(0j)
                for k in range(n_rows):
                    product += conj(load(columns, (block, i, k))) * load(slices, (block, x + k))
                product *= weight
                for k in range(n_rows):
                    term = load(columns, (block, i, k)) * product
                    store(means, (block, x + k), load(means, (block, x + k)) + term)
        for x in range(width):
            count = min(x + 1, width - x, n_rows, n_columns)
            store(means, (block, x), load(means, (block, x)) / count)


# Linear prediction along frequency slices (Canales, 1984; Gulunay, 1986).
#
# The filter a minimises ``|x[k] - sum_j a[j] x[k - j]|^2 + damping |a|^2``, summed over the traces
# k in both directions.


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
