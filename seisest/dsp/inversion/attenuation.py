"""Constant-Q attenuation."""

import numpy as np
from scipy import fft

from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.spectra import padded_length
from seisest.dsp.core.wavelets import wavelet_spectrum


def convolve_attenuated(
    reflectivity: Array, wavelet: Array, losses: Array, dispersion: bool, scale: float = 1.0
) -> Array:
    """Give each sample the wavelet as attenuated by its loss, which is travel time over Q.

    The attenuation's own pulse is compressed by `scale`. Time grows as the trace length squared.
    """
    n_times = reflectivity.shape[1]
    frequencies = fft.rfftfreq(padded_length(n_times + len(wavelet)))
    felt = frequencies / scale
    exponent = -np.pi * felt + 0j
    if dispersion:
        exponent[1:] += 2j * felt[1:] * np.log(felt[1:] / NYQUIST)
    spectra = np.zeros((len(reflectivity), len(frequencies)), complex)
    samples = np.flatnonzero(reflectivity.any(axis=0))
    for block in trace_blocks(len(samples), len(frequencies)):
        times = samples[block]
        arrivals = np.outer(losses[times], exponent) - 2j * np.pi * np.outer(times, frequencies)
        spectra += reflectivity[:, times] @ np.exp(arrivals)
    traces = fft.irfft(spectra * wavelet_spectrum(wavelet, frequencies))
    return traces[:, :n_times].astype(reflectivity.dtype)
