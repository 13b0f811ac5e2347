"""How well a processed trace agrees with a log, over a broad band and in each part of it."""

import numpy as np
from scipy import fft

from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.measures import cosine

_BAND_WIDTH = 0.6
# The broad band's corners over the dominant frequency: wider than sharpening can honestly reach.
_BROAD_CORNERS = np.array([0.2, 0.4, 2.4, 3.2])
# Chance is the correlation that this share of wrong alignments stay below.
_CHANCE_LEVEL = 0.95
# A method may shift its output by this many dominant periods.
_MAX_LAG = 0.5
_LAGS_PER_PERIOD = 32


def broad_corners(period: float) -> Array:
    corners = _BROAD_CORNERS / period
    return corners * min(1, 0.9 * NYQUIST / corners[-1])


def narrow_bands(period: float) -> list[Array]:
    """The corners of bands that overlap on their flanks, and together cover the broad one."""
    width = _BAND_WIDTH / period
    edges = np.arange(width / 2, broad_corners(period)[-1] - width / 2, width)
    return [low + width * np.array([-0.25, 0.25, 0.75, 1.25]) for low in edges]


def band_passed(series: Array, corners: Array) -> Array:
    n_fft = 2 * len(series)
    gains = np.interp(fft.rfftfreq(n_fft), corners, [0, 1, 1, 0])
    return fft.irfft(fft.rfft(series, n_fft) * gains)[: len(series)]


def at_zero_phase(trace: Array, synthetic: Array, times: Array, period: float) -> Array:
    """The trace with the constant phase and small lag that match it best at these times."""
    n_fft = 2 * len(trace)
    spectrum = fft.rfft(trace, n_fft)
    lags = period * np.linspace(-_MAX_LAG, _MAX_LAG, round(2 * _MAX_LAG * _LAGS_PER_PERIOD) + 1)
    turns = np.exp(-2j * np.pi * np.outer(lags, fft.rfftfreq(n_fft)))
    analytic = 2 * fft.ifft(spectrum * turns, n_fft)[:, : len(trace)]
    matches = analytic[:, times] @ synthetic[times]
    best = np.abs(matches).argmax()
    return (analytic[best] * np.exp(-1j * np.angle(matches[best]))).real


def chance_correlation(trace: Array, synthetic: Array) -> float:
    """What the same series reach when the log is upside down, at any shift."""
    matches = fft.irfft(fft.rfft(trace) * fft.rfft(synthetic), len(trace))
    norm = np.linalg.norm(trace) * np.linalg.norm(synthetic)
    return float(np.quantile(np.abs(matches), 2 * _CHANCE_LEVEL - 1) / norm) if norm else 0.0


def agreement(trace: Array, synthetic: Array, times: Array) -> float:
    return cosine(trace[times], synthetic[times])
