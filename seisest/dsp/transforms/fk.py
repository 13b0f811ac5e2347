"""Filtering in local frequency and wavenumber."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from seisest.dsp import Array
from seisest.dsp.transforms.stft import STFT

PlaneFilter = Callable[[list[Array], Array, slice], Array]
"""Makes one panel's planes, ``(width, n_frames, n_frequencies)``, into one, given its taper and
traces."""


def filter_fk(sections: list[Array], stft: STFT, width: int, filter_planes: PlaneFilter) -> Array:
    """Combine sections of one shape in tapered panels of `width` traces, which must be even."""
    (n_traces, n_times), hop = sections[0].shape, width // 2
    taper = np.sin(np.pi * (np.arange(width, dtype=sections[0].dtype) + 0.5) / width)[:, None, None]
    spectra = [stft.forward(section) for section in sections]
    filtered = np.zeros(spectra[0].shape, spectra[0].dtype)
    for start in range(-hop, n_traces, hop):
        traces = slice(max(start, 0), min(start + width, n_traces))
        weights = taper[traces.start - start : traces.stop - start]
        planes = [fft.fft(weights * values[traces], width, axis=0) for values in spectra]
        plane = filter_planes(planes, weights, traces)
        filtered[traces] += weights * fft.ifft(plane, axis=0, overwrite_x=True)[: len(weights)]
    return stft.inverse(filtered, n_times)


def wiener_fk(section: Array, pilot: Array, stft: STFT, width: int, noise: Array) -> Array:
    """Filter `section` with the local power of `pilot` as the signal's.

    `noise` is its power in each cell of ``stft.forward(section)``.
    """

    def filter_planes(planes: list[Array], weights: Array, traces: slice) -> Array:
        signal_power = np.abs(planes[1]) ** 2
        noise_power = (weights**2 * noise[traces]).sum(axis=0)
        return planes[0] * (signal_power / (signal_power + noise_power))

    return filter_fk([section, pilot], stft, width, filter_planes)
