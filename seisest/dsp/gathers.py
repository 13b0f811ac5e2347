"""Preparing a gather for a velocity scan."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import NYQUIST, Array
from seisest.dsp.compiler import compiled
from seisest.dsp.mutes import live_traces
from seisest.dsp.spectra import centroid

# Segments per trace in which the typical spectrum is measured, and their least length.
_N_SEGMENTS, _MIN_SEGMENT = 8, 64
# Coherence does not count below this share of the peak power.
_SILENCE = 1e-5
# Gain stops at this share of a band's median trace power.
_BALANCE_FLOOR = 1e-4


def typical_period(gather: Array) -> float:
    """The dominant period in most of the gather, whatever the order of its traces."""
    power = np.abs(_segment_spectra(gather)) ** 2
    power = live_traces(power.reshape(-1, power.shape[-1]))
    return _peak_period(np.median(power, axis=0)) if power.size else 2 / NYQUIST


def coherent_period(corrected: Array) -> float:
    """The period at which a moveout-corrected gather is most coherent.

    Ground roll does not set it, however strong. It is shorter in cleaner data, which bears finer
    picks.
    """
    spectra = _segment_spectra(corrected)
    energy = (np.abs(spectra) ** 2).sum(axis=0)
    pairs = np.abs(spectra.sum(axis=0)) ** 2 - energy
    return _peak_period((pairs / (energy + _SILENCE * energy.max() + 1e-30)).mean(axis=0))


def _segment_spectra(gather: Array) -> Array:
    length = min(max(gather.shape[1] // _N_SEGMENTS, _MIN_SEGMENT), gather.shape[1])
    segments = gather[:, gather.shape[1] % length :].reshape(len(gather), -1, length)
    return fft.rfft(segments * np.hanning(length + 2)[1:-1].astype(gather.dtype))


def _peak_period(spectrum: Array) -> float:
    smooth = gaussian_filter1d(spectrum.astype(np.float64), 1, mode="mirror")
    weights = (smooth - (np.median(smooth) + smooth.max()) / 2).clip(min=0)
    return 1 / max(centroid(np.linspace(0, NYQUIST, len(smooth)), weights), NYQUIST / len(smooth))


def balance(bands: Array, live: Array, half_window: int) -> Array:
    """Divide by a running rms, so that no trace or time outweighs the others."""
    bands = np.ascontiguousarray(bands)
    for band in bands:
        powers = np.einsum("ij,ij->i", band, band) / live.sum(axis=1).clip(min=1)
        floor = _BALANCE_FLOOR * np.median(powers[powers > 0]) if powers.any() else 1.0
        _divide_by_running_rms(band, live, half_window, float(floor))
    return bands


@compiled
def _divide_by_running_rms(band: Array, live: Array, half_window: int, floor: float) -> None:
    n_times, width = band.shape[1], 2 * half_window + 1
    energies, counts = np.zeros(n_times + width), np.zeros(n_times + width, np.int32)
    for i in range(len(band)):
        energy, count = 0.0, 0
        for t in range(n_times + half_window):
            if t < n_times:
                energy, count = energy + band[i, t] ** 2, count + live[i, t]
            energies[t + half_window + 1], counts[t + half_window + 1] = energy, count
        for t in range(n_times):
            power = (energies[t + width] - energies[t]) / max(counts[t + width] - counts[t], 1)
            band[i, t] /= np.sqrt(np.float32(power + floor))


def independent_samples(bands: Array, window: int) -> Array:
    """How many independent values each band has in a window: broad bands have more."""
    n_fft = fft.next_fast_len(bands.shape[-1] + window, real=True)
    lags = fft.irfft((np.abs(fft.rfft(bands, n_fft)) ** 2).sum(axis=1), n_fft)[:, :window]
    lags = lags / (lags[:, :1] + 1e-30)
    return window / (2 * lags**2 @ (1 - np.arange(window) / window) - 1).clip(min=1)
