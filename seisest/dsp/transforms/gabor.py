"""The Gabor transform, and the filters that change with time through it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.filtering import TraceExtender
from seisest.dsp.core.signal_noise import (
    Incoherence,
    Spectrum,
    are_few,
    split_spectrum,
    standardise_traces,
)
from seisest.dsp.core.spectra import edge_tapers, mean_power

# Standard deviations in a frame. Its ends fall to 1e-8, which no filter's gain brings back.
_OVERLAP = 12


@dataclass(frozen=True)
class Gabor:
    """Windows with a standard deviation of `hop` samples, centred on every multiple of it."""

    hop: int

    @classmethod
    def fitting(cls, sigma: float, n_times: int) -> "Gabor":
        """The nearest transform that is fast, and whose windows the traces can fill."""
        return cls(fft.next_fast_len(max(2, round(min(sigma, n_times))), real=True))

    @property
    def length(self) -> int:
        return _OVERLAP * self.hop

    @property
    def frequencies(self) -> Array:
        return fft.rfftfreq(self.length)

    @property
    def window(self) -> Array:
        return np.exp(-0.5 * (np.arange(self.length) / self.hop - _OVERLAP / 2) ** 2)

    def n_frames(self, n_times: int) -> int:
        return -(-(n_times - 1) // self.hop) + 1

    def centres(self, n_frames: int) -> Array:
        return self.hop * np.arange(n_frames)

    def frames(self, section: Array) -> Array:
        """Unwindowed frames, ``(n_traces, n_frames, length)``."""
        n_times = section.shape[1]
        padded = np.pad(section, ((0, 0), (self.length // 2, self.length // 2 + self.hop)))
        every = sliding_window_view(padded, self.length, axis=1)[:, :: self.hop]
        return every[:, : self.n_frames(n_times)]

    def forward(self, section: Array) -> Array:
        """Local spectra, ``(n_traces, n_frames, n_frequencies)``."""
        return fft.rfft(self.frames(section) * self.window.astype(section.dtype))

    def inverse(self, spectra: Array, n_times: int) -> Array:
        """The first `n_times` samples of the section whose local spectra are nearest to these."""
        frames = fft.irfft(spectra, self.length)
        frames *= self.window.astype(frames.dtype)
        coverage = self._overlap_add(np.tile(self.window**2, (1, frames.shape[1], 1)), n_times)
        return self._overlap_add(frames, n_times) / coverage.astype(frames.dtype)

    def _overlap_add(self, frames: Array, n_times: int) -> Array:
        n_traces, n_frames, _ = frames.shape
        hops = np.zeros((n_traces, n_frames + _OVERLAP, self.hop), frames.dtype)
        for k in range(_OVERLAP):
            hops[:, k : k + n_frames] += frames[..., k * self.hop : (k + 1) * self.hop]
        return hops.reshape(n_traces, -1)[:, self.length // 2 :][:, :n_times]


@dataclass(frozen=True)
class GaborFilter:
    """Applies a frequency response of its own to each Gabor frame."""

    extender: TraceExtender
    gabor: Gabor

    @classmethod
    def design(cls, spectra: list[Spectrum], gabor: Gabor, damping: float) -> "GaborFilter":
        return cls(TraceExtender.for_spectra(spectra[0], spectra[-1], damping), gabor)

    def apply(self, section: Array, responses: Array) -> Array:
        """`responses` has a row for each frame of the section."""
        reach, hop, n_times = self.extender.reach, self.gabor.hop, section.shape[1]
        # Whole frames are added at the start, so that the section's own stay in their places.
        n_added = -(-reach // hop)
        start = n_added * hop
        n_frames = self.gabor.n_frames(start + n_times + reach)
        responses = responses[(np.arange(n_frames) - n_added).clip(0, len(responses) - 1)]
        output = np.empty_like(section)
        for block in trace_blocks(len(section), n_frames * self.gabor.length):
            extended = self.extender.extend(section[block], n_times + 2 * reach)
            spectra = self.gabor.forward(np.pad(extended, ((0, 0), (start - reach, 0))))
            spectra *= responses.astype(spectra.dtype)
            output[block] = self.gabor.inverse(spectra, start + n_times)[:, start:]
        return output


def raw_local_powers(section: Array, gabor: Gabor) -> Array:
    """Each frame's periodogram, averaged over traces, at the level of the local spectra."""
    power, exposure = _power_and_exposure(standardise_traces(section), gabor)
    return power / (exposure[:, None] + TINY)


def _power_and_exposure(traces: Array, gabor: Gabor) -> tuple[Array, Array]:
    tapers = edge_tapers(traces, 2 * gabor.hop)
    exposure = gabor.frames(np.square(tapers).sum(axis=0, keepdims=True))[0] @ gabor.window**2
    power = np.zeros((len(exposure), len(gabor.frequencies)))
    for block in trace_blocks(len(traces), 2 * power.size):
        power += (np.abs(gabor.forward(traces[block] * tapers[block])) ** 2).sum(axis=0)
    return power, exposure


def estimate_local_spectra(section: Array, gabor: Gabor, smoothing: float) -> list[Spectrum]:
    """The spectra in each Gabor frame, averaged over a Gaussian of `smoothing` frames."""

    def smooth(values: Array) -> Array:
        return gaussian_filter1d(values, smoothing, axis=0, mode="constant")

    traces = standardise_traces(section)
    power, exposure = _power_and_exposure(traces, gabor)
    # Shapes are averaged apart from levels, so that one strong reflector does not set them.
    levels = power.mean(axis=1) / (exposure + TINY) + TINY
    shapes = smooth(power / levels[:, None])
    weights = smooth(exposure)
    levels = np.exp(smooth(exposure * np.log(levels)) / (weights + TINY))
    raw = shapes * (levels / (weights + TINY))[:, None]

    whole = mean_power(traces, gabor.length)
    incoherence = Incoherence.measure(traces, whole)
    reach = gabor.hop * np.hypot(1, smoothing)
    n_samples = weights * np.sqrt(2 * np.pi) * reach / gabor.hop
    spectra = (
        split_spectrum(frame, count, incoherence.share(time, reach) if incoherence else None)
        for frame, count, time in zip(raw, n_samples, gabor.centres(len(raw)), strict=True)
    )
    return [replace(spectrum, is_of_few=are_few(traces)) for spectrum in spectra]
