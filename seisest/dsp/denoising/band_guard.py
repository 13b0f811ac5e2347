"""Keeping a denoiser from adding frequencies that the data does not hold."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.blocks import by_blocks
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.core.spectra import span_tapers
from seisest.dsp.denoising.corrections import Removed

_N_BAND_TRACES = 24
_POWER_SMOOTHING = 3.0
# What is removed may have this many times the data's power at a frequency.
_MAX_REMOVED_POWER = 1.5


def band_guard(section: Array, removed: Removed) -> "BandGuard":
    """A filter that attenuates the frequencies at which more was removed than the section holds.

    Cutting out a burst is not linear, and so spreads energy beyond the section's band.
    """
    n_times = section.shape[1]
    n_fft = 2 * fft.next_fast_len(n_times * 5 // 8 + 1, real=True)
    bursty = np.einsum("ij,ij->i", removed.sparse, removed.sparse).argsort()[-_N_BAND_TRACES:]
    rows = np.union1d(bursty, np.linspace(0, len(section) - 1, _N_BAND_TRACES).astype(int))
    tapers = span_tapers(section[rows], 0.5).astype(np.float32)

    def power(values: Array) -> Array:
        spectra = fft.rfft(values[rows].astype(np.float32, copy=False) * tapers, n_fft)
        summed = np.square(np.abs(spectra)).sum(axis=0, dtype=np.float64)
        return gaussian_filter1d(summed, _POWER_SMOOTHING, mode="mirror")

    gains = (_MAX_REMOVED_POWER * power(section) / (power(removed.total) + TINY)).clip(max=1) ** 2
    return BandGuard(gains.astype(removed.total.dtype))


@dataclass(frozen=True)
class BandGuard:
    gains: Array

    def apply(self, part: Array, section: Array) -> Array:
        if self.gains.min() == 1:
            return part

        def filtered(block: slice) -> Array:
            live = part[block] * live_mask(section[block])
            spectra = fft.rfft(live, 2 * len(self.gains) - 2) * self.gains
            return fft.irfft(spectra, overwrite_x=True)[:, : part.shape[1]]

        return by_blocks(filtered, *part.shape)
