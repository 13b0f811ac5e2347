"""Rank reduction of frequency slices. Each straight event adds one to their Hankel matrix's rank.

Truncation minimises ``|H - L|^2`` over the matrices L of a given rank, and the means of L's
anti-diagonals are the nearest slice (Oropeza and Sacchi, 2011).

The matrices are tiny and there are millions of them, so LAPACK spends its time on overhead. Here a
block of them is solved at once: every innermost loop runs over the block's lanes, and compiles to
SIMD. "Energies" are squared singular values.
"""

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled

# Matrices solved at once: enough to fill the vector units, few enough to stay in the fastest cache.
_LANES = 64
# Columns count as orthogonal below this squared cosine. The last sweep improves on it.
_TOLERANCE = 1e-3
# A bound on the time; the tolerance is met long before.
_MAX_SWEEPS = 12
# Added to the energies of a slice of unit norm, so that no column underflows.
_RIDGE = 1e-6
# Keeps the rotation of two equal, orthogonal columns defined.
_MIN_GAP_SQUARED = np.float32(1e-36)


def hankel_energies(slices: Array, n_rows: int) -> Array:
    """The energies of each slice's Hankel matrix, ``(..., n_rows)``, in rising order."""
    energies = _energies(_as_rows(slices), n_rows)
    return np.sort(energies).reshape(*slices.shape[:-1], n_rows)


def reduce_rank(
    slices: Array, n_rows: int, cutoff: Array | float, rank: int, power: float
) -> Array:
    """Scale each singular value by ``1 - (limit / energy) ** power``, or by 0 below the limit.

    The limit is the slice's `cutoff`, or the largest energy beyond `rank` if that is more.
    """
    rows = _as_rows(slices)
    cutoffs = np.broadcast_to(cutoff, slices.shape[:-1]).astype(np.float32).ravel()
    # Most slices hold only noise, and a cheap bound spares their eigensolves.
    chosen = np.flatnonzero(_energy_bounds(rows, n_rows) > cutoffs)
    reduced = np.zeros_like(rows)
    reduced[chosen] = _reduce(rows[chosen], n_rows, cutoffs[chosen], rank, float(power))
    return reduced.reshape(slices.shape)


def _as_rows(slices: Array) -> Array:
    return np.ascontiguousarray(slices, np.complex64).reshape(-1, slices.shape[-1])


@compiled
def _energies(slices: Array, n_rows: int) -> Array:
    energies = np.empty((len(slices), n_rows), np.float32)
    for start in range(0, len(slices), _LANES):
        block, norms = _load(slices[start : start + _LANES])
        lengths = _diagonalise(_gram(block, n_rows))
        for lane, norm in enumerate(norms):
            for k in range(n_rows):
                energies[start + lane, k] = max(lengths[k, lane] - _RIDGE, 0) * norm**2
    return energies


@compiled
def _energy_bounds(slices: Array, n_rows: int) -> Array:
    """The 4-norm of the energies, which is little more than the largest."""
    bounds = np.empty(len(slices), np.float32)
    product = np.empty(_LANES, np.complex64)
    for start in range(0, len(slices), _LANES):
        block, norms = _load(slices[start : start + _LANES])
        gram = _gram(block, n_rows)
        total = np.zeros(_LANES, np.float32)
        for i in range(n_rows):
            for j in range(i + 1):
                _inner(gram[i], gram[j], product)
                for lane in range(_LANES):
                    total[lane] += np.float32(1 if i == j else 2) * _power(product[lane])
        for lane, norm in enumerate(norms):
            bounds[start + lane] = np.sqrt(np.sqrt(total[lane])) * norm**2
    return bounds


@compiled
def _reduce(slices: Array, n_rows: int, cutoffs: Array, rank: int, power: float) -> Array:
    reduced = np.empty_like(slices)
    width = slices.shape[1]
    for start in range(0, len(slices), _LANES):
        block, norms = _load(slices[start : start + _LANES])
        columns = _gram(block, n_rows)
        lengths = _diagonalise(columns)
        weights = np.zeros_like(lengths)
        for lane, norm in enumerate(norms):
            cutoff = cutoffs[start + lane] / norm**2
            _weigh(lengths[:, lane], cutoff, rank, power, weights[:, lane])
        sums = _project(block, columns, weights)
        for x in range(width):
            share = 1 / min(x + 1, width - x, n_rows, width - n_rows + 1)
            for lane, norm in enumerate(norms):
                reduced[start + lane, x] = np.float32(share * norm) * sums[x, lane]
    return reduced


@compiled
def _load(slices: Array) -> tuple[Array, Array]:
    """A block of the slices at unit norm, with lanes on its last axis, and their norms."""
    block = np.zeros((slices.shape[1], _LANES), np.complex64)
    norms = np.empty(len(slices))
    for lane, values in enumerate(slices):
        energy = 1e-60
        for x in range(len(values)):
            energy += _power(np.complex128(values[x]))
        norms[lane] = np.sqrt(energy)
        scale = np.float32(1 / norms[lane])
        for x in range(len(values)):
            block[x, lane] = scale * values[x]
    return block, norms


@compiled
def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@compiled
def _inner(left: Array, right: Array, product: Array) -> None:
    """Store the sum of ``conj(left) * right``."""
    for lane in range(_LANES):
        product[lane] = 0
    for k in range(len(left)):
        for lane in range(_LANES):
            product[lane] += left[k, lane].conjugate() * right[k, lane]


@compiled
def _gram(block: Array, n_rows: int) -> Array:
    """The columns of each Hankel matrix times its adjoint."""
    n_columns = len(block) - n_rows + 1
    gram = np.empty((n_rows, n_rows, _LANES), np.complex64)
    for i in range(n_rows):
        for j in range(i + 1):
            _inner(block[i : i + n_columns], block[j : j + n_columns], gram[i, j])
            for lane in range(_LANES):
                gram[j, i, lane] = gram[i, j, lane].conjugate()
        for lane in range(_LANES):
            gram[i, i, lane] += np.float32(_RIDGE)
    return gram


@compiled
def _diagonalise(columns: Array) -> Array:
    """One-sided Jacobi: the columns become eigenvectors, with their eigenvalues as lengths."""
    squares = _squared_lengths(columns)
    sines, cosines = np.empty(_LANES, np.complex64), np.empty(_LANES, np.float32)
    for _ in range(_MAX_SWEEPS):
        n_skewed = 0
        for i in range(len(columns)):
            for j in range(i):
                _inner(columns[i], columns[j], sines)
                n_skewed += _find_rotation(squares[i], squares[j], sines, cosines)
                _rotate(columns[i], columns[j], sines, cosines)
        squares = _squared_lengths(columns)
        if n_skewed == 0:
            break
    return np.sqrt(squares)


@compiled
def _squared_lengths(columns: Array) -> Array:
    squares = np.zeros((len(columns), _LANES), np.float32)
    for i in range(len(columns)):
        for k in range(len(columns)):
            for lane in range(_LANES):
                squares[i, lane] += _power(columns[i, k, lane])
    return squares


@compiled
def _find_rotation(first: Array, second: Array, sines: Array, cosines: Array) -> int:
    """The rotation that makes two columns of these squared lengths orthogonal.

    `sines` comes holding their inner products. Updates the lengths; counts the lanes that turn.
    """
    n_skewed = 0
    for lane in range(_LANES):
        overlap = _power(sines[lane])
        n_skewed += overlap > np.float32(_TOLERANCE) * abs(first[lane] * second[lane])
        gap = np.float32(0.5) * (second[lane] - first[lane])
        ratio = np.float32(1) / (
            gap + np.copysign(np.sqrt(gap * gap + overlap + _MIN_GAP_SQUARED), gap)
        )
        cosines[lane] = np.float32(1) / np.sqrt(np.float32(1) + overlap * ratio * ratio)
        sines[lane] *= cosines[lane] * ratio
        first[lane] -= ratio * overlap
        second[lane] += ratio * overlap
    return n_skewed


@compiled
def _rotate(left: Array, right: Array, sines: Array, cosines: Array) -> None:
    for k in range(len(left)):
        for lane in range(_LANES):
            first, second = left[k, lane], right[k, lane]
            left[k, lane] = cosines[lane] * first - sines[lane].conjugate() * second
            right[k, lane] = cosines[lane] * second + sines[lane] * first


@compiled
def _weigh(lengths: Array, cutoff: float, rank: int, power: float, weights: Array) -> None:
    """Store each component's gain, over the squared length of its column."""
    limit = cutoff + _RIDGE
    for length in lengths:
        if length > limit:
            n_stronger = 0
            for other in lengths:
                n_stronger += other > length
            if n_stronger >= rank:
                limit = length
    for k, length in enumerate(lengths):
        if length > limit:
            weights[k] = (1 - (max(limit - _RIDGE, 0) / (length - _RIDGE)) ** power) / length**2


@compiled
def _project(block: Array, columns: Array, weights: Array) -> Array:
    """The anti-diagonal sums of each Hankel matrix's weighted projections on `columns`."""
    n_rows = len(columns)
    sums = np.zeros_like(block)
    product = np.empty(_LANES, np.complex64)
    for i in range(n_rows):
        if not weights[i].any():
            continue
        weighted = columns[i] * weights[i]
        for x in range(len(block) - n_rows + 1):
            _inner(weighted, block[x : x + n_rows], product)
            for k in range(n_rows):
                for lane in range(_LANES):
                    sums[x + k, lane] += columns[i, k, lane] * product[lane]
    return sums
