"""The wavelet behind a section's spectrum, if its reflectivity is white."""

from dataclasses import replace

import numpy as np
from scipy import fft

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.signal_noise import Spectrum
from seisest.dsp.core.spectra import kolmogorov_phase, wavelet_from_spectrum, wavelet_spectrum

_WAVELET_PERIODS = 4
# A known wavelet is matched to the data's level where it has this share of its peak power.
_STRONG_BAND = 0.1
# Minimum phase depends on the amplitude at all frequencies, also where noise or Nyquist hides it.
# The measured amplitude is trusted above this signal-to-noise ratio.
_TRUSTED_SNR = 3.0
# The amplitude is trusted up to this frequency, below the anti-alias filter.
_TRUSTED_FREQUENCY = 0.8 * NYQUIST
# The flank's slope is measured from this share of the trusted band up.
_SLOPE_BAND = 0.8
# The flank is continued to this many times Nyquist.
_CONTINUATION = 8
# Below this share of the peak frequency, the amplitude is too weak to be measured.
_LOW_BAND = 1 / 3
# The low band is taken to rise with this power of frequency, as a geophone's does.
_LOW_SLOPE = 2.0
# A flank is steep if its power falls faster than the frequency to minus this power.
_MIN_FLANK_SLOPE = 10.0
# A shelf has under this share of the flank's slope, and under this share of the peak power.
_SHELF_SLOPE = 0.6
_MAX_SHELF_POWER = 0.01
# A second lobe is still strong at the first multiple of its notch's frequency. At the second, it
# has fallen below this share of the notch's power.
_LOBE_PLACES, _LOBE_FALL = np.array([1.2, 1.6]), 0.01


def without_shelf(spectra: list[Spectrum]) -> list[Spectrum]:
    """With the signal ended where its steep flank levels off, far below the peak.

    A wavelet's flank goes on falling. Such a shelf is what a denoiser has left, which neighbours
    share as they share the signal. The spectra are those of windows in time.
    """
    signal = np.sum([each.signal / each.total.sum() for each in spectra], axis=0)
    if not (spectra[0].is_shared and signal.any()):
        return spectra
    # The most at any higher frequency, so that a notch is no flank.
    beyond, bins = np.maximum.accumulate(signal[::-1])[::-1] + TINY, np.arange(len(signal))
    slopes = -bins * np.gradient(np.log(beyond))
    steepest = np.maximum.accumulate(slopes)
    has_levelled = (steepest > _MIN_FLANK_SLOPE) & (slopes < _SHELF_SLOPE * steepest)
    shelf = (has_levelled & (beyond < _MAX_SHELF_POWER * beyond[0])).argmax()
    total = np.sum([each.total / each.total.sum() for each in spectra], axis=0)
    crest, foot = np.interp(_LOBE_PLACES * shelf, bins, total) / total[shelf]
    if not shelf or (crest > 0.5 and foot < _LOBE_FALL):
        return spectra
    # Smoothing has spread the flank, so the band ends just beyond its steepest point.
    end = np.flatnonzero(slopes[:shelf] >= 0.98 * steepest[shelf])[-1]
    return [replace(each, signal=each.signal * (bins <= end)) for each in spectra]


def matched_wavelet(wavelet: Array, spectrum: Spectrum) -> Array:
    """The wavelet, scaled so that its power spectrum has the level of the section's signal."""
    power = np.abs(wavelet_spectrum(wavelet, spectrum.frequencies)) ** 2
    strong = power > _STRONG_BAND * power.max()
    signal = max((spectrum.total - spectrum.noise)[strong].sum(), TINY)
    return wavelet * np.sqrt(signal / power[strong].sum())


def estimated_source(spectrum: Spectrum, frequencies: Array, phase: str = "zero") -> Array:
    """The complex spectrum of the wavelet, of "zero" or "minimum" phase."""
    amplitude = np.interp(frequencies, spectrum.frequencies, np.sqrt(spectrum.signal))
    if not (phase == "minimum" and spectrum.signal.any()):
        return amplitude
    grid = fft.rfftfreq(2 * _CONTINUATION * (len(spectrum.frequencies) - 1), 1 / _CONTINUATION)
    angles = kolmogorov_phase(_continued_log_amplitude(spectrum, grid))
    return amplitude * np.exp(1j * np.interp(frequencies, grid, angles))


def estimated_wavelet(spectrum: Spectrum, phase: str = "zero", half_length: int = 0) -> Array:
    """The wavelet at unit norm; a spike if no signal stands out."""
    source = estimated_source(spectrum, spectrum.frequencies, phase)
    half_length = half_length or min(round(_WAVELET_PERIODS * spectrum.period), len(source) // 2)
    wavelet = wavelet_from_spectrum(source if source.any() else source + 1, half_length)
    return wavelet / np.linalg.norm(wavelet)


def _continued_log_amplitude(spectrum: Spectrum, grid: Array) -> Array:
    """The log amplitude on `grid`, which extends the spectrum's own frequencies."""
    signal = spectrum.signal
    measured = 0.5 * np.log(signal.clip(min=1e-16 * signal.max()))
    log_frequency = np.log(grid.clip(min=grid[1] / 4))
    peak = int(signal.argmax())
    is_in_band = spectrum.frequencies < _TRUSTED_FREQUENCY
    trusted = is_in_band & (signal >= _TRUSTED_SNR * spectrum.noise)
    high = max(peak + int(np.argmin(trusted[peak:])) - 1, peak, 2)
    low = max(round(_LOW_BAND * peak), int(np.argmax(signal > 0)))
    flank = slice(min(int(_SLOPE_BAND * high), high - 1), high + 1)
    high_slope = min(np.polyfit(log_frequency[flank], measured[flank], 1)[0], -1)

    continued = np.resize(measured, len(grid))
    continued[high:] = measured[high] + high_slope * (log_frequency[high:] - log_frequency[high])
    continued[:low] = measured[low] + _LOW_SLOPE * (log_frequency[:low] - log_frequency[low])
    return continued
