"""A wavelet's slow change with time, told apart from the geology's quick one.

Traces that share their reflections are one realisation of the reflectivity, however many they are.
The spectrum of a short window is then mostly that of its own few reflectors, and a filter designed
from it would whiten the geology. So the spectrum's shape is averaged over many windows, and is then
tilted, as attenuation tilts it, to follow the trend of the windows' centroids.
"""

from dataclasses import replace

import numpy as np

from seisest.dsp import TINY, Array
from seisest.dsp.core.signal_noise import Spectrum

_N_STEPS = 4
# Shared reflections are averaged over this many times more windows.
_WIDENING = 25.0
# Windows are averaged if the trend's centroids differ by about this share or less.
_LIKENESS = 0.15
# A trend counts from this many standard errors.
_SIGNIFICANCE = 3.0
# Windows overlap and are smoothed, so this many count as one measurement.
_CORRELATED_WINDOWS = 3.0
# The tilt may change the power by e to this over one spread of the spectrum.
_MAX_TILT = 2.0
# Signal counts down to this share of the noise's power. Below, a filter passes next to nothing.
_MIN_SNR = 0.05


def without_geology(spectra: list[Spectrum], smoothing: float) -> list[Spectrum]:
    """Local spectra whose signal is the wavelet's. `smoothing` is theirs, in windows."""
    signals = np.array([local.signal for local in spectra])
    powers = signals.sum(axis=1)
    if not spectra[0].is_shared or not powers.any():
        return spectra
    frequencies = spectra[0].frequencies
    shapes = signals / (powers[:, None] + TINY)
    log_centroids = np.log(shapes @ frequencies + TINY)
    # A window of noise has a centroid too, which means nothing.
    trust = powers / (powers + np.array([local.noise.sum() for local in spectra]))
    windows = np.arange(len(spectra))

    def nearness(index: int) -> Array:
        return trust * np.exp(-0.5 * ((windows - index) / (_WIDENING * smoothing)) ** 2)

    trend = np.zeros(len(spectra))
    for index in np.flatnonzero(powers).tolist():
        trend[index] = _trend_at_zero(windows - index, log_centroids, nearness(index))
    steadied = list(spectra)
    for index in np.flatnonzero(powers).tolist():
        # Where attenuation is strong, only the nearest windows have a wavelet like this one's.
        likeness = np.exp(-0.5 * ((trend - trend[index]) / _LIKENESS) ** 2)
        shape = (nearness(index) * likeness) @ shapes
        signal = powers[index] * _tilted(shape, frequencies, np.exp(trend[index]))
        is_audible = signal > _MIN_SNR * spectra[index].noise
        steadied[index] = replace(spectra[index], signal=signal * is_audible)
    return steadied


def _trend_at_zero(positions: Array, values: Array, weights: Array) -> float:
    """The weighted straight line at position zero. Unlike a mean, a line has no bias at the
    record's ends."""
    centre = np.average(positions, weights=weights)
    mean = np.average(values, weights=weights)
    spread = np.average((positions - centre) ** 2, weights=weights)
    slope = np.average((positions - centre) * (values - mean), weights=weights) / (spread + 1)
    # Geology alone makes a slope by chance, so only what exceeds that is believed.
    scatter = np.average((values - mean - slope * (positions - centre)) ** 2, weights=weights)
    n_independent = weights.sum() ** 2 / np.square(weights).sum() / _CORRELATED_WINDOWS
    chance = _SIGNIFICANCE**2 * scatter / (n_independent * (spread + 1))
    slope *= max(0, 1 - chance / (slope**2 + TINY))
    return float(mean - slope * centre)


def _tilted(shape: Array, frequencies: Array, centroid: float) -> Array:
    """``shape * exp(tilt * f)`` with this centroid, and a sum of 1."""
    tilted = shape / shape.sum()
    tilt = 0.0
    for _ in range(_N_STEPS):
        middle = tilted @ frequencies
        spread = max(np.sqrt(tilted @ (frequencies - middle) ** 2), frequencies[1])
        limit = _MAX_TILT / spread
        tilt = float(np.clip(tilt + (centroid - middle) / spread**2, -limit, limit))
        exponents = np.where(shape > 0, tilt * frequencies, -np.inf)
        tilted = shape * np.exp(exponents - exponents.max())
        tilted /= tilted.sum()
    return tilted
