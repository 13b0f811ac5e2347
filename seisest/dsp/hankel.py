"""Hankel matrices of frequency slices. Each straight event adds one to their rank."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisest.dsp import Array


def hankel(slices: Array, n_rows: int) -> Array:
    """A view of each slice, ``(..., width)``, as a matrix ``(..., n_rows, width - n_rows + 1)``."""
    return sliding_window_view(slices, slices.shape[-1] - n_rows + 1, axis=-1)


def gram(matrices: Array) -> Array:
    """Each matrix times its adjoint, whose eigenvalues are the squared singular values."""
    matrices = np.ascontiguousarray(matrices)
    return matrices @ _adjoint(matrices)


def reduce_rank(slices: Array, n_rows: int, gains: Callable[[Array], Array]) -> Array:
    """Scale each singular value of the slices' Hankel matrices, and average back to slices.

    `gains` maps the squared singular values, ``(..., n_rows)`` in rising order, to their factors.
    """
    matrices = np.ascontiguousarray(hankel(slices, n_rows))
    energies, vectors = np.linalg.eigh(gram(matrices))
    factors = gains(energies.clip(min=np.finfo(energies.dtype).tiny))
    projector = (vectors * factors[..., None, :].astype(energies.dtype)) @ _adjoint(vectors)
    return _average_antidiagonals(projector @ matrices)


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def _average_antidiagonals(matrices: Array) -> Array:
    *batch, n_rows, n_columns = matrices.shape
    sums = np.zeros((*batch, n_rows + n_columns - 1), matrices.dtype)
    for row in range(n_rows):
        sums[..., row : row + n_columns] += matrices[..., row, :]
    sums /= np.convolve(np.ones(n_rows), np.ones(n_columns))
    return sums
