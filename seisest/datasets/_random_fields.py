"""Random numbers and smooth random fields, for the generators of geology and noise."""

from collections.abc import Sequence

import numpy as np

from seisest.dsp import Array


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def gaussian_field(
    rng: np.random.Generator, shape: Sequence[int], lengths: Sequence[float]
) -> Array:
    """White noise, smoothed by a Gaussian of `lengths` samples, with unit variance everywhere."""
    bases = [_gaussians(n, length) for n, length in zip(shape, lengths, strict=True)]
    sizes = [n if basis is None else basis.shape[1] for n, basis in zip(shape, bases, strict=True)]
    field = rng.standard_normal(sizes, np.float32)
    for axis, basis in enumerate(bases):
        if basis is not None:
            field = np.moveaxis(np.tensordot(basis, field, (1, axis)), 0, axis)
    return field


def _gaussians(n_samples: int, length: float) -> Array | None:
    """Each column is one Gaussian, and each row has unit norm. None stands for no smoothing."""
    if length < 0.3:
        return None
    centres = max(length, 1) * np.arange(-3, n_samples / max(length, 1) + 3)
    basis = np.exp(-0.5 * ((np.arange(n_samples)[:, None] - centres) / length) ** 2)
    # Subnormal numbers would slow the products down.
    basis[basis < 1e-6] = 0
    return (basis / np.linalg.norm(basis, axis=1, keepdims=True)).astype(np.float32)
