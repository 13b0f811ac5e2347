"""How close an estimate is to its target."""

import numpy as np
from scipy import fft

from seisest.dsp import Array

_STEPS_PER_SAMPLE = 16


def snr_db(target: Array, estimate: Array, trace_weights: Array | float = 1.0) -> float:
    """Energy of the target over energy of the error, in dB; infinite if there is no error."""
    target = target.astype(np.float64)
    signal = np.sum(np.square(target).sum(axis=-1) * trace_weights)
    error = np.sum(np.square(target - estimate).sum(axis=-1) * trace_weights)
    if error == 0:
        return np.inf
    return float(10 * np.log10(signal / error)) if signal > 0 else -np.inf


def cosine(first: Array, second: Array) -> float:
    """The normalised inner product; 0 if either array is all zero."""
    first, second = first.astype(np.float64), second.astype(np.float64)
    norms = np.linalg.norm(first) * np.linalg.norm(second)
    return float(np.clip(np.vdot(first, second) / norms, -1, 1)) if norms > 0 else 0.0


def aligned_correlation(target: Array, estimate: Array, smoothing: float = 0) -> float:
    """The cosine between two sections at their best shift in time, and either sign.

    Both are first smoothed by a Gaussian of `smoothing` samples.
    """
    n_fft = 2 * fft.next_fast_len(max(target.shape[-1], estimate.shape[-1]) + 8, real=True)
    gaussian = np.exp(-2 * (np.pi * smoothing * fft.rfftfreq(n_fft)) ** 2)
    sections = (np.atleast_2d(x).astype(np.float64) for x in (target, estimate))
    first, second = (gaussian * fft.rfft(section, n_fft) for section in sections)
    first[:, -1] = second[:, -1] = 0  # Nyquist cannot be shifted by part of a sample.

    def correlate(left: Array, right: Array) -> Array:
        return fft.irfft((left * right.conj()).sum(axis=0), _STEPS_PER_SAMPLE * n_fft)

    norms = np.sqrt(correlate(first, first)[0]) * np.sqrt(correlate(second, second)[0])
    return float(min(np.abs(correlate(first, second)).max() / norms, 1)) if norms > 0 else 0.0


def cosine_to_db(value: float) -> float:
    """The SNR, after the best gain, of two arrays with this cosine."""
    return float(-10 * np.log10(1 - value**2)) + 0.0 if value**2 < 1 else np.inf


def percent_error(truth: Array, estimate: Array, weights: Array | float = 1.0) -> float:
    """The mean relative error where the truth is positive. NaN counts as infinite."""
    truth, estimate, weights = np.broadcast_arrays(truth, estimate, weights)
    known = (truth > 0) & (weights > 0)
    if not known.any():
        raise ValueError(
            "The target has no positive velocity to score against. Give the true ones."
        )
    errors = 100 * np.abs(estimate[known] - truth[known]) / truth[known]
    return float(np.average(np.where(np.isnan(errors), np.inf, errors), weights=weights[known]))


def energy_overlap(first: Array, second: Array) -> float:
    """The cosine between the square roots of two energy densities."""
    return cosine(np.sqrt(first.clip(min=0)), np.sqrt(second.clip(min=0)))
