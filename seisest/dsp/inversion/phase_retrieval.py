"""Blind deconvolution by phase retrieval (Vafaei Shoushtari, Gholami and Siahkoohi, 2020).

A zero-phase wavelet W has the right amplitude spectrum. Among the reflectivities x that match the
traces' amplitude spectra with it, the sparsest has the right phase. So FISTA (Beck and Teboulle,
2009) minimises::

    | |W F x| - |F y| |^2 / 2 + penalty ((1 - beta) |x|_1 + beta TV2(x))

and the wavelet w then minimises ``|y - w * x|^2`` plus the l1 norms of w and its two derivatives.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.linalg import toeplitz

from seisest.dsp import Array
from seisest.dsp.inversion.total_variation import SparseSmoothProx

# The penalty's weight, over the largest correlation of wavelet and data. Ten times more fails.
_RELATIVE_PENALTY = 0.01
# The wavelet's roughness penalty, relative to the reflectivity's energy.
_ROUGHNESS_PENALTY = 1e-3
_IRLS_STEPS = 20
# The l1 norm is rounded below this share of the wavelet's norm, so that its weights stay finite.
_IRLS_ROUNDING = 1e-3
# A modelled amplitude below this has no phase to keep.
_MIN_AMPLITUDE = 1e-12


def retrieve_reflectivity(filled: Array, amplitude: Array, beta: float, n_steps: int) -> Array:
    """FISTA on the misfit of amplitude spectra alone, started from the data."""
    spectra = fft.rfft(filled)
    measured = np.abs(spectra)

    def gradient(reflectivity: Array) -> Array:
        modelled = amplitude * fft.rfft(reflectivity)
        misfit = 1 - measured / (np.abs(modelled) + _MIN_AMPLITUDE)
        return fft.irfft(amplitude * modelled * misfit)

    matched = fft.irfft(amplitude * spectra)
    penalty = _RELATIVE_PENALTY * float(np.abs(matched).max())
    curvature = float(amplitude.max()) ** 2
    return _fista(gradient, matched / curvature, curvature, penalty, beta, n_steps)


def deconvolve_smoothly(
    filled: Array, live: Array, source: Array, threshold: float, beta: float, n_steps: int
) -> Array:
    """FISTA on the ordinary misfit, with the same penalty as in the retrieval."""

    def gradient(reflectivity: Array) -> Array:
        misfit = live * (fft.irfft(source * fft.rfft(reflectivity)) - filled)
        return fft.irfft(source.conj() * fft.rfft(misfit))

    curvature = float(np.abs(source).max()) ** 2
    return _fista(gradient, np.zeros_like(filled), curvature, threshold, beta, n_steps)


def _fista(
    gradient: Callable[[Array], Array],
    start: Array,
    curvature: float,
    penalty: float,
    beta: float,
    n_steps: int,
) -> Array:
    prox = SparseSmoothProx(start, beta)
    current = ahead = start
    momentum = 1.0
    for count in range(1, n_steps + 1):
        step = count / (count * curvature + 1)
        previous, current = current, prox(ahead - step * gradient(ahead), step * penalty)
        following = (1 + (1 + 4 * momentum**2) ** 0.5) / 2
        ahead = current + (momentum - 1) / following * (current - previous)
        momentum = following
    return current


def wavelet_equations(filled: Array, reflectivity: Array, half_length: int) -> tuple[Array, Array]:
    """The least-squares wavelet's Toeplitz system: an autocorrelation, and its right side."""
    spectra = fft.rfft(reflectivity)
    lags = fft.irfft((np.abs(spectra) ** 2).sum(axis=0, dtype=float))[: 2 * half_length + 1]
    cross = fft.irfft((spectra.conj() * fft.rfft(filled)).sum(axis=0, dtype=complex))
    return lags, cross[np.arange(-half_length, half_length + 1)]


def irls_wavelet(filled: Array, reflectivity: Array, half_length: int) -> Array:
    """The wavelet that fits best, with an l1 penalty on itself and its first two derivatives."""
    lags, cross = wavelet_equations(filled, reflectivity, half_length)
    if not cross.any():
        return cross
    normal, identity = toeplitz(lags / lags[0]), np.eye(len(lags))
    derivatives = np.vstack([np.diff(identity, order, axis=0) for order in range(3)])
    weights = np.ones(len(derivatives))
    for _ in range(_IRLS_STEPS):
        roughness = _ROUGHNESS_PENALTY * (derivatives.T * weights) @ derivatives
        wavelet = np.linalg.solve(normal + roughness, cross / lags[0])
        weights = 1 / np.hypot(derivatives @ wavelet / np.linalg.norm(wavelet), _IRLS_ROUNDING)
    return wavelet
