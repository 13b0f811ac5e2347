"""Wiener filtering in local frequency and wavenumber."""

import numpy as np
from scipy import fft

from seisest.dsp import Array
from seisest.dsp.stft import STFT


def wiener_fk(section: Array, pilot: Array, stft: STFT, width: int, noise: Array) -> Array:
    """Filter `section` with the local f-k power of `pilot` as the signal's.

    `noise` is its power in each cell of ``stft.forward(section)``. `width` must be even.
    """
    hop = width // 2
    taper = np.sin(np.pi * (np.arange(width, dtype=section.dtype) + 0.5) / width)[:, None, None]
    spectra, guide = stft.forward(section), stft.forward(pilot)
    filtered = np.zeros_like(spectra)
    for start in range(-hop, len(section), hop):
        traces = slice(max(start, 0), min(start + width, len(section)))
        weights = taper[traces.start - start : traces.stop - start]
        signal_power = np.abs(fft.fft(weights * guide[traces], width, axis=0)) ** 2
        noise_power = (weights**2 * noise[traces]).sum(axis=0)
        plane = fft.fft(weights * spectra[traces], width, axis=0)
        plane *= signal_power / (signal_power + noise_power)
        filtered[traces] += weights * fft.ifft(plane, axis=0, overwrite_x=True)[: len(weights)]
    return stft.inverse(filtered, section.shape[1])
