"""Measures of time-frequency energy, ``(n_frequencies, n_times)`` or with traces before those."""

import numpy as np
from numpy.typing import ArrayLike

from seisest._utils.units import to_seconds
from seisest._utils.validation import check_number
from seisest.dsp import Array
from seisest.dsp.core.measures import cosine, energy_overlap


def renyi_entropy(
    X: ArrayLike, *, order: float = 3, frequencies: ArrayLike | None = None, dt: float | None = None
) -> float:
    """The bits that a trace's energy spreads over, averaged over live traces; lower is sharper.

    With `frequencies` and `dt`, a cell counts by its area, so that grids can be compared.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest.metrics import renyi_entropy
    >>> round(renyi_entropy(np.ones((4, 8))), 6)
    5.0
    """
    energy = _as_energy(X, "X")
    if check_number(order, "order", above=0) == 1:
        raise ValueError("order must not be 1. Shannon's entropy is its limit: try 1.001.")
    areas = to_seconds(np.gradient(_rows(frequencies, energy))[:, None], dt)
    totals = (energy * areas).sum(axis=(1, 2), keepdims=True)
    if not totals.any():
        raise ValueError("X is all zero, so it has no entropy. Pass live traces.")
    densities = energy[totals.ravel() > 0] / totals[totals.ravel() > 0]
    return float(np.log2((densities**order * areas).sum(axis=(1, 2))).mean() / (1 - order))


def time_frequency_correlation(target: ArrayLike, estimate: ArrayLike) -> float:
    """The 2-D correlation of the energies' square roots: 1 if they are proportional."""
    return energy_overlap(*_as_pair(target, estimate))


def instantaneous_frequency_correlation(
    target: ArrayLike, estimate: ArrayLike, *, frequencies: ArrayLike | None = None
) -> float:
    """The correlation in time of the two mean frequencies, weighted by the target's energy."""
    ideal, energy = _as_pair(target, estimate)
    weights = ideal.sum(axis=1)
    if not weights.any():
        raise ValueError("target is all zero, so it has no frequency. Pass the ideal energy.")
    tracks = (_rows(frequencies, x) @ x / x.sum(axis=1).clip(min=1e-300) for x in (ideal, energy))
    return cosine(*(np.sqrt(weights) * (t - np.average(t, weights=weights)) for t in tracks))


def _as_energy(values: ArrayLike, name: str) -> Array:
    energy = np.asarray(values)
    if energy.dtype.kind not in "iuf" or energy.ndim not in (2, 3) or not (energy >= 0).all():
        raise ValueError(
            f"{name} must be energy, not negative, of shape (n_frequencies, n_times) or with "
            'traces first. Transform with output="energy".'
        )
    return energy.astype(np.float64).reshape(-1, *energy.shape[-2:])


def _as_pair(target: ArrayLike, estimate: ArrayLike) -> tuple[Array, Array]:
    ideal, energy = _as_energy(target, "target"), _as_energy(estimate, "estimate")
    if ideal.shape != energy.shape:
        raise ValueError(
            f"target has shape {ideal.shape} and estimate has {energy.shape}. Give the transform "
            "the target's frequencies."
        )
    return ideal, energy


def _rows(frequencies: ArrayLike | None, energy: Array) -> Array:
    rows = np.arange(energy.shape[1]) if frequencies is None else np.asarray(frequencies)
    if rows.shape != energy.shape[1:2] or len(rows) < 2:
        raise ValueError(
            f"The energy has {energy.shape[1]} rows. Give two or more, each a frequency."
        )
    return rows.astype(np.float64)
