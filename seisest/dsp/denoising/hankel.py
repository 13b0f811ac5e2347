"""Rank reduction of frequency slices. Each straight event adds one to their Hankel matrix's rank.

Truncation minimises ``|H - L|^2`` over the matrices L of a given rank, and the means of L's
anti-diagonals are the nearest slice (Oropeza and Sacchi, 2011).

The matrices are tiny and there are millions of them, so LAPACK spends its time on overhead. The
kernels here solve 16 at once. "Energies" are squared singular values.
"""

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core import lanes
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, conj, lanes_of, load, load_real, store
from seisest.dsp.denoising.slice_blocks import SliceBlocks

_MAX_SWEEPS = 12
# Columns count as orthogonal below this squared cosine. The last sweep improves on it.
_TOLERANCE = 5e-2
# Added to the energies of a slice of unit norm, so that no column underflows.
_RIDGE = 1e-6
# Keeps the rotation of two equal, orthogonal columns defined.
_MIN_GAP_SQUARED = 1e-36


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
    n_rows = grams.shape[1]
    for block in range(grams.shape[0]):
        for i in range(n_rows):
            for j in range(i + 1):
                total = lanes_of(_RIDGE * (i == j) + 0j)
                for x in range(slices.shape[1] - n_rows + 1):
                    total += conj(load(slices, (block, i + x))) * load(slices, (block, j + x))
                store(grams, (block, j, i), conj(total))
                store(grams, (block, i, j), total)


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
