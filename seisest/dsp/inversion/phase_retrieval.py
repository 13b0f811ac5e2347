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

from seisest.dsp import TINY, Array

# The Bregman weight of the Hessian's copy; that of the sparse copy is 1.
_SMOOTH_COUPLING = 0.25

# The penalty's weight, over the largest correlation of wavelet and data. Ten times more fails.
_RELATIVE_PENALTY = 0.01
# The wavelet's roughness penalty, relative to the reflectivity's energy.
_ROUGHNESS_PENALTY = 1e-3
_IRLS_STEPS = 20
# The l1 norm is rounded below this share of the wavelet's norm, so that its weights stay finite.
_IRLS_ROUNDING = 1e-3
# A modelled amplitude below this has no phase to keep.
_MIN_AMPLITUDE = 1e-12


# The proximal step of an l1 norm plus second-order total variation.
#
# It minimises ``|x - v|^2 / 2 + weight ((1 - beta) |x|_1 + beta |hessian(x)|_1)`` by split Bregman
# (Goldstein and Osher, 2009). Each penalty gets its own copy of x, or of its Hessian, and a Bregman
# variable that sums how far that copy has been from what it copies.


def soft_threshold(values: Array, threshold: float) -> Array:
    return values - values.clip(-threshold, threshold)


def hessian(section: Array) -> Array:
    """Periodic second differences, stacked so that their norm is the total variation's term."""
    across, down = (np.roll(section, -1, axis) - section for axis in (0, 1))
    mixed = 2**0.5 * (np.roll(across, -1, 1) - across)
    return np.stack([across - np.roll(across, 1, 0), mixed, down - np.roll(down, 1, 1)])


def _hessian_adjoint(parts: Array) -> Array:
    across = np.roll(parts[0], -1, 0) - parts[0] + 2**0.5 * (parts[1] - np.roll(parts[1], 1, 1))
    down = np.roll(parts[2], -1, 1) - parts[2]
    return across - np.roll(across, 1, 0) + down - np.roll(down, 1, 1)


class SparseSmoothProx:
    """Each call takes one sweep from where the last one ended.

    That is enough inside an outer iteration whose `v` changes slowly. Call it again with the same
    `v` to converge.
    """

    def __init__(self, start: Array, beta: float) -> None:
        # One trace has no neighbours to be smooth with.
        self.beta = beta if len(start) > 1 else 0.0
        if self.beta:
            self._sparse, self._smooth = start, hessian(start)
            self._sparse_bregman, self._smooth_bregman = 0 * self._sparse, 0 * self._smooth
            across = np.sin(np.pi * fft.fftfreq(len(start))) ** 2
            down = np.sin(np.pi * fft.rfftfreq(start.shape[1])) ** 2
            stiffness = (4 * np.add.outer(across, down)) ** 2
            self._scale = (2 + _SMOOTH_COUPLING * stiffness).astype(start.dtype)

    def __call__(self, values: Array, weight: float) -> Array:
        if not self.beta:
            return soft_threshold(values, weight)
        pull = values + (self._sparse - self._sparse_bregman)
        pull += _SMOOTH_COUPLING * _hessian_adjoint(self._smooth - self._smooth_bregman)
        solution = fft.irfft2(fft.rfft2(pull) / self._scale, values.shape)

        wanted = solution + self._sparse_bregman
        self._sparse = soft_threshold(wanted, weight * (1 - self.beta))
        self._sparse_bregman = wanted - self._sparse

        wanted = hessian(solution) + self._smooth_bregman
        limit = weight * self.beta / _SMOOTH_COUPLING
        norms = np.linalg.norm(wanted, axis=0).clip(min=limit + TINY)
        self._smooth_bregman = wanted * (limit / norms)
        self._smooth = wanted - self._smooth_bregman
        return self._sparse


# Blind deconvolution by phase retrieval (Vafaei Shoushtari, Gholami and Siahkoohi, 2020).


def with_room(traces: Array, half_length: int) -> Array:
    """Padded, so that a circular convolution with a wavelet of this reach does not wrap."""
    n_times = traces.shape[1]
    n_fft = 2 * fft.next_fast_len(-(-n_times // 2) + half_length, real=True)
    return np.pad(traces, ((0, 0), (0, n_fft - n_times)))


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
