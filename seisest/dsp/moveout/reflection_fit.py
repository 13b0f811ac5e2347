"""The Wiener estimate of reflections under noise of any level.

In a window of traces, at one frequency and time, the spectra z have the covariance::

    C = spectrum * sum over slopes of share * a a^H  +  diag(variances)

Each `a` is a plane wave. The shares hold for all frequencies, so clean frequencies teach the slopes
to noisy ones. The noise has its own variance on every trace, so it may be aliased. All three are
learned by maximum likelihood. Arrays are ``(n_frequencies, n_frames, n_traces or n_slopes)``.
"""

import numpy as np
from scipy.ndimage import convolve1d

from seisest.dsp import Array
from seisest.dsp.core import lanes
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, lanes_of, load, load_real, store

_N_ITERATIONS = 4
_MAX_SLOPES = 33
# The noise's variance is at least this share of the quiet power. In a mute it is the inverse.
_MIN_VARIANCE = 1e-3


def misfit_of(
    spectra: Array, quiet: Array, is_muted: Array, delays: Array, frequencies: Array
) -> Array:
    """The spectra less their reflections.

    `quiet` is the power of traces without noise, and `delays` are each trace's at the steepest
    slope that is allowed.
    """
    count = int(np.clip(2 * np.ptp(delays) * frequencies[-1], 5, _MAX_SLOPES)) | 1
    slopes = np.linspace(-1, 1, count, dtype=np.float32)
    phases = np.multiply.outer(frequencies, np.outer(delays - delays.mean(), slopes))
    waves = np.exp(-2j * np.pi * phases).astype(np.complex64)

    spectrum, shares = quiet, np.exp(-4.5 * slopes**2) + 0.02
    shares /= shares.sum()
    variances = np.maximum(smoothed(np.abs(spectra) ** 2, 0, 1) - quiet, 0.3 * quiet)
    floors = np.where(is_muted, 1 / _MIN_VARIANCE, _MIN_VARIANCE).astype(np.float32) * quiet
    for _ in range(_N_ITERATIONS + 1):
        variances, priors = variances + floors, spectrum * shares
        weighted, precisions, expected = _solve(spectra, variances, priors, waves)
        misfit = variances * weighted
        # Each power is scaled by what its wave explains over what it should explain.
        found = priors * np.abs(weighted @ waves.conj()) ** 2 + 1e-12
        expected = priors * expected.clip(min=0) + 1e-12
        shares = shares * found.sum(axis=0) / expected.sum(axis=0)
        shares = shares / shares.sum(axis=-1, keepdims=True) + 1e-3 / count
        found, expected = (
            smoothed(x.sum(axis=2, keepdims=True), 0, 0, 1) for x in (found, expected)
        )
        spectrum = spectrum * found / expected
        uncertainty = (variances * (1 - variances * precisions)).clip(min=0) * ~is_muted
        variances = smoothed(np.abs(misfit) ** 2 + uncertainty, 0)
    return misfit


def smoothed(values: Array, *axes: int) -> Array:
    for axis in axes:
        values = convolve1d(values, [0.25, 0.5, 0.25], axis, mode="nearest")
    return values


def _solve(spectra: Array, variances: Array, priors: Array, waves: Array) -> list[Array]:
    """``C^-1 z``, the diagonal of ``C^-1``, and ``a^H C^-1 a`` for each slope."""
    n_frames = spectra.shape[1]
    frames = np.arange(-(-n_frames // N_LANES) * N_LANES).reshape(-1, N_LANES) % n_frames

    def in_lanes(values: Array) -> Array:
        return np.ascontiguousarray(values[:, frames].swapaxes(2, 3), np.float32)

    parts = np.concatenate([in_lanes(spectra.real), in_lanes(spectra.imag)], axis=-1)
    weighted, *others = _solve_in_lanes(parts, in_lanes(variances), in_lanes(priors), waves)
    results = weighted[..., :N_LANES] + 1j * weighted[..., N_LANES:], *others
    return [x.swapaxes(2, 3).reshape(len(x), frames.size, -1)[:, :n_frames] for x in results]


@compiled
def _solve_in_lanes(
    spectra: Array, variances: Array, priors: Array, waves: Array
) -> tuple[Array, Array, Array]:
    _, n_traces, n_slopes = waves.shape
    weighted, precisions = np.empty_like(spectra), np.empty_like(variances)
    expected = np.empty_like(priors)
    matrix = np.empty((n_traces, n_traces, 2 * N_LANES), np.float32)
    for f, block in np.ndindex(spectra.shape[:2]):
        for i in range(n_traces):
            for j in range(i + 1):
                entry = lanes_of(0j)
                for p in range(n_slopes):
                    pair = waves[f, i, p] * waves[f, j, p].conjugate()
                    entry += pair * load_real(priors, (f, block, p))
                store(matrix, (j, i), lanes.conj(entry))
                store(matrix, (i, j), entry)
            store(matrix, (i, i), load(matrix, (i, i)) + load_real(variances, (f, block, i)))
        _invert(matrix)
        for i in range(n_traces):
            total = lanes_of(0j)
            for j in range(n_traces):
                total += load(matrix, (i, j)) * load(spectra, (f, block, j))
            store(weighted, (f, block, i), total)
            store(precisions, (f, block, i), lanes.real(load(matrix, (i, i))))
        for p in range(n_slopes):
            form = lanes_of(0.0)
            for i in range(n_traces):
                row = 0.5 * waves[f, i, p] * load(matrix, (i, i))
                for j in range(i):
                    row += load(matrix, (i, j)) * waves[f, j, p]
                form += lanes.real(row * waves[f, i, p].conjugate())
            store(expected, (f, block, p), 2 * form)
    return weighted, precisions, expected


@compiled
def _invert(matrix: Array) -> None:
    """In place, by Gauss-Jordan elimination. A positive definite matrix needs no pivoting."""
    size = len(matrix)
    for k in range(size):
        pivot = 1 / lanes.real(load(matrix, (k, k)))
        store(matrix, (k, k), lanes_of(1 + 0j))
        for j in range(size):
            store(matrix, (k, j), pivot * load(matrix, (k, j)))
        for i in range(size):
            if i != k:
                factor = load(matrix, (i, k))
                store(matrix, (i, k), lanes_of(0j))
                for j in range(size):
                    store(matrix, (i, j), load(matrix, (i, j)) - factor * load(matrix, (k, j)))
