"""Operations on wavelets. A wavelet's time zero is its middle sample, ``len(wavelet) // 2``."""

import numpy as np
from scipy import fft

from seisest.dsp import NYQUIST, Array


def wavelet_spectrum(wavelet: Array, frequencies: Array) -> Array:
    """The complex spectrum at any frequencies; zero beyond Nyquist."""
    delay = np.exp(-2j * np.pi * frequencies)
    spectrum = np.polynomial.polynomial.polyval(delay, wavelet) / delay ** (len(wavelet) // 2)
    return np.where(frequencies <= NYQUIST, spectrum, 0)


def wavelet_from_spectrum(spectrum: Array, half_length: int) -> Array:
    """The ``2 * half_length + 1`` samples around time zero of a one-sided spectrum's inverse."""
    return fft.irfft(spectrum).take(np.arange(-half_length, half_length + 1), mode="wrap")


def compress(wavelet: Array, scale: float, keep_lows: bool = False) -> Array:
    """The wavelet w(scale * t), without what would alias.

    With `keep_lows`, only the spectrum above its peak is stretched, and the wavelet's peak is kept.
    """
    frequencies = fft.rfftfreq(8 * len(wavelet))
    if keep_lows:
        amplitude = np.abs(wavelet_spectrum(wavelet, frequencies))
        peak = frequencies[amplitude.argmax()]
        spectrum = wavelet_spectrum(wavelet, stretch_above(frequencies, peak, scale))
        spectrum *= amplitude.sum() / np.abs(spectrum).sum()
    else:
        spectrum = wavelet_spectrum(wavelet, frequencies / scale) / scale
    return wavelet_from_spectrum(spectrum, len(wavelet) // 2)


def stretch_above(frequencies: Array, peak: float, scale: float) -> Array:
    """Where to read a spectrum so that it stays as it is up to `peak`, is then level, and falls
    `scale` times later."""
    return np.maximum(frequencies / scale, np.minimum(frequencies, peak))


def kolmogorov_phase(log_amplitude: Array) -> Array:
    """The unwrapped phase of the minimum-phase wavelet with this one-sided log spectrum."""
    cepstrum = fft.irfft(log_amplitude)
    middle = len(cepstrum) // 2
    cepstrum[1:middle] *= 2
    cepstrum[middle + 1 :] = 0
    return fft.rfft(cepstrum).imag


def rotate(wavelet: Array, radians: float, delay: float = 0) -> Array:
    """The wavelet with `radians` added to its phase, and `delay` samples later."""
    frequencies = fft.rfftfreq(8 * len(wavelet))
    turn = np.exp(1j * (radians - 2 * np.pi * delay * frequencies))
    return wavelet_from_spectrum(wavelet_spectrum(wavelet, frequencies) * turn, len(wavelet) // 2)
