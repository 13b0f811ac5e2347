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


def compress(wavelet: Array, scale: float) -> Array:
    """The wavelet w(scale * t), without what would alias."""
    frequencies = fft.rfftfreq(8 * len(wavelet))
    spectrum = wavelet_spectrum(wavelet, frequencies / scale) / scale
    return wavelet_from_spectrum(spectrum, len(wavelet) // 2)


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
