"""GoDec on single traces: reflections share a wavelet, so their spectrogram is low-rank.

For the spectrogram's magnitude M, less the noise's mean, it minimises ``|M - L|^2 + limit rank(L)``
by shrinking singular values; `limit` is the largest energy that noise gives one. L then sets a
Wiener mask. The sparse part is the frames whose upper band is far too loud.

The noise is taken to be white, and is measured in the upper half of the band, relative to each
trace's own power.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import Array
from seisest.dsp.core.levels import noise_trend
from seisest.dsp.core.mutes import live_mask, live_rms
from seisest.dsp.denoising.noise_floors import MAX_NOISE_LEVEL, MIN_POWER
from seisest.dsp.transforms.stft import STFT

_OVERLAP = 8
# The magnitude of unit complex Gaussian noise has a Rayleigh distribution.
_NOISE_MEAN = np.sqrt(np.pi) / 2
_NOISE_VARIANCE = 1 - _NOISE_MEAN**2
# Overlapping frames and neighbouring bins are correlated, which raises the noise's singular values
# as this many times more frames and bins would.
_FRAME_CORRELATION = 2.0
_BIN_CORRELATION = 1.5
# A cell is kept above this many times the noise power, at frequencies with and without signal.
_CUTOFF_WITH_SIGNAL = 1.3
_CUTOFF_WITHOUT = 4.0
# The signal-to-noise ratio that lies midway between those two.
_SIGNAL_MIDPOINT = 0.4
# A frame is a burst if its upper band has this many times the trace's noise power.
_BURST_RATIO = 4.0
# A frame counts as active from this many standard deviations above silence.
_ACTIVE_DEVIATIONS = 6.0
# The noise's level is followed over this many windows. A burst must be under half as long.
_TREND_WINDOWS = 9


@dataclass(frozen=True)
class STFTGoDec:
    """The settings of `GoDecDenoiser`, with `window` in samples."""

    window: int
    rank: int | None
    alpha: float
    threshold: float
    n_passes: int

    def noise_spectrum(self, section: Array) -> Array:
        """The power of the white noise, repeated for each frequency of a window."""
        levels = [self._noise_power(*self._analyse(trace)) for trace in section if trace.any()]
        return np.full(self.window // 2 + 1, np.median(levels) if levels else MIN_POWER)

    def decompose(self, section: Array, noise_spectrum: Array) -> tuple[Array, Array]:
        """The signal and the sparse part."""
        max_noise = MAX_NOISE_LEVEL * float(np.median(_upper_band(noise_spectrum)))
        signal, sparse = np.zeros((2, *section.shape), section.dtype)
        for index in np.flatnonzero(section.any(axis=1)):
            parts = self._decompose_spectra(*self._analyse(section[index]), max_noise)
            parts = live_rms(section[index]) * parts
            signal[index], sparse[index] = self._stft.inverse(parts, section.shape[1])
        return signal, sparse

    @property
    def _stft(self) -> STFT:
        return STFT(self.window, _OVERLAP)

    def _analyse(self, trace: Array) -> tuple[Array, Array]:
        """The trace's spectrogram, and which of its frames are clear of the mutes."""
        live = self._stft.frames(live_mask(trace[None]))[0].mean(axis=-1)
        return self._stft.forward(trace[None] / live_rms(trace))[0], live == live.max()

    def _noise_power(self, spectra: Array, live: Array) -> float:
        median = np.median(np.abs(_upper_band(spectra[live])))
        return max(float(median) ** 2 / np.log(2), MIN_POWER)

    def _decompose_spectra(self, spectra: Array, live: Array, max_noise: float) -> Array:
        upper_band = np.median(np.abs(_upper_band(spectra)), axis=1)
        trend = noise_trend(live * upper_band, _TREND_WINDOWS * _OVERLAP)[:, None]
        noise = min(self._noise_power(spectra / trend, live), max_noise)
        power = np.abs(spectra) ** 2 / (noise * trend**2).clip(min=MIN_POWER)
        burst = np.ones((len(power), 1))
        if self.n_passes:
            # Bursts are broadband, so they raise even the median of the upper band.
            upper = np.median(_upper_band(power), axis=1, keepdims=True) / np.log(2)
            upper = gaussian_filter1d(upper, _OVERLAP / 4, axis=0)
            # Against the usual level, since the trend follows a long burst part of the way.
            is_burst = upper * trend.clip(min=1) ** 2 > _BURST_RATIO * self.alpha**2
            burst = np.where(is_burst, upper.clip(min=1), 1)
        signal = spectra * self._mask(power / burst, live)
        return np.stack([signal, (spectra - signal) * (1 - 1 / burst)])

    def _mask(self, power: Array, live: Array) -> Array:
        """The share of each cell to keep, given its power over the noise's."""
        excess = (np.sqrt(power) - _NOISE_MEAN) * (live[:, None] | (power > 1))
        left, strengths, right = np.linalg.svd(excess, full_matrices=False)
        edge = np.sqrt(_FRAME_CORRELATION * live.sum()) + np.sqrt(_BIN_CORRELATION * len(right.T))
        edge *= np.sqrt(self.threshold * _NOISE_VARIANCE)
        strengths *= 1 - (edge / np.maximum(strengths, edge)) ** 4
        low_rank = (left * strengths)[:, : self.rank] @ right[: self.rank]
        expected = (low_rank.clip(min=0) + _NOISE_MEAN) ** 2 + _NOISE_VARIANCE

        profile = expected[live].mean(axis=0) - 1
        absence = 1 / (1 + profile / _SIGNAL_MIDPOINT)
        cutoff = _CUTOFF_WITH_SIGNAL + (_CUTOFF_WITHOUT - _CUTOFF_WITH_SIGNAL) * absence
        mask = (1 - (self.threshold * cutoff / expected) ** 2).clip(min=0)
        return mask * _activity((power - 1) @ profile.clip(min=0), live)[:, None]


def _activity(evidence: Array, live: Array) -> Array:
    """How likely each frame is to hold signal. In silence, half the `evidence` is negative."""
    negative = evidence[live & (evidence < 0)]
    if not negative.size:
        return np.ones(len(evidence))
    silent_share = min(1, 2 * negative.size / live.sum())
    deviations = evidence.clip(min=0) / np.sqrt(np.mean(negative**2))
    return 1 - silent_share / (1 + (deviations / _ACTIVE_DEVIATIONS) ** 4)


def _upper_band(spectra: Array) -> Array:
    return spectra[..., spectra.shape[-1] // 2 :]
