"""A short-time Fourier transform whose inverse is exact, trace ends included."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seisest.dsp import Array


def frame_length(samples: float, n_times: int) -> int:
    """The nearest length that every overlap up to 8 divides, and that the traces can fill."""
    return 8 * max(2, round(min(samples, n_times) / 8))


@dataclass(frozen=True)
class STFT:
    """Sine-tapered frames of `length` samples, `overlap` of which cover each sample.

    `length` must be a multiple of `overlap`. White noise of unit variance has unit power in
    every cell.
    """

    length: int
    overlap: int = 4

    @property
    def hop(self) -> int:
        return self.length // self.overlap

    @property
    def frequencies(self) -> Array:
        return fft.rfftfreq(self.length)

    def frames(self, section: Array) -> Array:
        """Untapered frames, ``(n_traces, n_frames, length)``."""
        margin = self.length - self.hop
        after = margin + -section.shape[1] % self.hop
        padded = np.pad(section, ((0, 0), (margin, after)), mode="reflect")
        return sliding_window_view(padded, self.length, axis=1)[:, :: self.hop]

    def n_frames(self, n_times: int) -> int:
        return -(-n_times // self.hop) + self.overlap - 1

    def centres(self, n_frames: int) -> Array:
        """The time of each frame's middle."""
        return (np.arange(n_frames) + 1) * self.hop - (self.length + 1) / 2

    def forward(self, section: Array) -> Array:
        """Local spectra, ``(n_traces, n_frames, n_frequencies)``."""
        return fft.rfft(self.frames(section) * self._taper().astype(section.dtype))

    def inverse(self, spectra: Array, n_times: int) -> Array:
        """The section whose local spectra are nearest to `spectra`."""
        frames = fft.irfft(spectra, self.length)
        frames *= (self._taper() * self.hop).astype(frames.dtype)
        n_traces, n_frames, _ = frames.shape
        pieces = frames.reshape(n_traces, n_frames, self.overlap, self.hop)
        # Only the hops that a full set of frames covers belong to the section.
        last = self.overlap - 1
        hops = sum(pieces[:, last - k : n_frames - k, k] for k in range(self.overlap))
        return np.reshape(hops, (n_traces, -1))[:, :n_times]

    def _taper(self) -> Array:
        taper = np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length)
        return taper / np.linalg.norm(taper)
