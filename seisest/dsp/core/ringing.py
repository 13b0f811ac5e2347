"""How much a wavelet rings, judged by the section's amplitude spectrum alone."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.bias import without_any_bias
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.mutes import live_rms, live_traces
from seisest.dsp.core.spectra import centroid, padded_length, span_tapers

_MIN_SIGMA = 0.5
_SIGNIFICANCE = 2.0
_BINS_PER_SIGMA = 8
_UPSAMPLING = 16
# A spectrum is smoothed by this share of its centroid, which is 3 Hz on an ordinary stack.
_SMOOTHING = 0.11
# The smoothing at which the long wave train of a sharp high cut must show.
FINE_SMOOTHING = 0.04
# A band is cut if, within this factor in frequency, its power falls to this share.
_CUT_WIDTH = 1.15
_CUT_DEPTH = 0.01
# A cut below this share of the peak power rings too little to matter.
_MIN_CUT_LEVEL = 1e-3
# Traces that share less of their power than this are unrelated or steep, and their own spectrum is
# taken instead.
_MIN_SHARED = 0.1


class Lobes(NamedTuple):
    main_lobe: float
    """The time between the zero crossings on either side of the peak."""
    side_energy: float
    """The share of the energy outside the main lobe."""
    echo: float
    """The highest side lobe of the main lobe's sign, over the peak."""


def measure_lobes(section: Array) -> Lobes:
    """The lobes of the wavelet that neighbouring traces share, in samples. The section must be
    live."""
    return SharedSpectrum.of(section).lobes()


@dataclass(frozen=True)
class SharedSpectrum:
    """Power from 0 to Nyquist, summed over traces."""

    shared: Array
    """Between neighbours."""
    own: Array
    n_traces: int

    @classmethod
    def of(cls, section: Array) -> Self:
        traces = without_any_bias(live_traces(section) / np.float64(live_rms(section)))
        n_fft = padded_length(traces.shape[1])
        own = np.zeros(n_fft // 2 + 1)
        shared = np.zeros(n_fft // 2 + 1)
        for block in trace_blocks(len(traces), n_fft):
            part = traces[block.start : block.stop + 1]
            spectra = fft.rfft(part * span_tapers(part), n_fft)
            own += np.square(np.abs(spectra[: block.stop - block.start])).sum(axis=0)
            shared += (spectra[1:] * spectra[:-1].conj()).real.sum(axis=0)
        return cls(shared, own, max(len(traces), 1))

    def lobes(self, smoothing: float = _SMOOTHING, *, use_shared: bool = True) -> Lobes:
        is_coherent = use_shared and self.coherence > _MIN_SHARED
        floor = np.median(self.own[len(self.own) * 3 // 4 :])
        signal = self.shared if is_coherent else self.own - floor
        bins = np.arange(len(signal))
        sigma = max(smoothing * centroid(bins, signal.clip(min=0)), _MIN_SIGMA)
        signal, own = (_smooth(power, sigma) for power in (signal, self.own))
        # The root would raise what noise leaves by chance into a broad band, and a false spike. A
        # Gaussian averages 2 sqrt(pi) sigma bins, and padding has made every two of them one.
        noise = own - signal if is_coherent else floor
        chance = _SIGNIFICANCE * noise / np.sqrt(self.n_traces * np.sqrt(np.pi) * sigma)
        power = signal.clip(min=0) ** 2 - chance**2
        return _lobes_of(power.clip(min=0) ** 0.25 if power.max() > 0 else np.sqrt(own))

    @property
    def coherence(self) -> float:
        return float(self.shared.sum() / (self.own.sum() + TINY))

    def high_cut(self) -> float:
        """The frequency at which a filter has ended the band abruptly; infinite if none has."""
        bins = np.arange(len(self.own))
        power = _smooth(self.own, max(FINE_SMOOTHING * centroid(bins, self.own), _MIN_SIGMA))
        frequencies = np.linspace(0, NYQUIST, len(power))
        # The most at any higher frequency, so that a notch is no cut.
        beyond = np.maximum.accumulate(power[::-1])[::-1]
        after = np.interp(_CUT_WIDTH * frequencies, frequencies, beyond)
        is_cut = (after < _CUT_DEPTH * beyond) & (beyond > _MIN_CUT_LEVEL * power.max())
        return float(_CUT_WIDTH * frequencies[is_cut.argmax()]) if is_cut.any() else np.inf


def _smooth(power: Array, sigma: float) -> Array:
    """On fewer bins if they are far more than needed, since the cost grows as their square."""
    run = int(sigma / _BINS_PER_SIGMA)
    if run < 2:
        return gaussian_filter1d(power, sigma, mode="mirror")
    bins = np.linspace(0, len(power) - 1, len(power) // run)
    averaged = uniform_filter1d(power, run | 1, mode="mirror")
    decimated = np.interp(bins, np.arange(len(power)), averaged)
    return gaussian_filter1d(decimated, sigma / bins[1], mode="mirror")


def _lobes_of(amplitude: Array) -> Lobes:
    """The lobes of the zero-phase wavelet with this spectrum."""
    n_half = _UPSAMPLING * (len(amplitude) - 1)
    half = fft.irfft(amplitude, 2 * n_half)[:n_half]
    if half[0] == 0:
        return Lobes(0.0, 0.0, 0.0)
    half /= half[0]
    if half.min() > 0:
        return Lobes(2 * n_half / _UPSAMPLING, 0.0, 0.0)
    end = int(np.argmax(half <= 0))
    crossing = end - 1 + half[end - 1] / (half[end - 1] - half[end])
    # The peak belongs half to each side.
    side_energy = np.sum(half[end:] ** 2) / (np.sum(half**2) - half[0] ** 2 / 2)
    echo = max(half[end:].max(), 0)
    return Lobes(float(2 * crossing / _UPSAMPLING), float(side_energy), float(echo))
