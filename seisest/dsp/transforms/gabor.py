"""The Gabor transform: Gaussian windows whose squares sum to one, so its inverse is exact."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seisest.dsp import Array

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
