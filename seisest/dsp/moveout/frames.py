"""Spectra of short frames whose centres follow the hyperbolas: moveout without stretch.

Times are in samples, and velocities in the offsets' unit per sample. Spectra are
``(n_frequencies, n_frames, n_traces)``.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from seisest.dsp import Array

_FRAME_PERIODS = 3.2
# The band holds this share of the energy, and ends within this many times the median frequency.
_BAND_SHARE = 0.995
_MAX_BAND = 5


@dataclass(frozen=True)
class MoveoutFrames:
    centres: Array
    """The sample in the middle of each frame, ``(n_frames, n_traces)``."""
    length: int
    n_times: int
    period: float
    """The period of the gather's median frequency."""
    top: float
    """The highest frequency that is kept."""

    @classmethod
    def of(cls, gather: Array, offsets: Array, velocities: Array, start: float) -> Self:
        """`start` is the time of the first sample. No trace may be dead."""
        n_times = gather.shape[1]
        power = np.square(np.abs(fft.rfft(gather)[:, 1:]))
        shares = np.cumsum((power / power.sum(axis=1, keepdims=True)).mean(axis=0))
        median, top = (1 + np.searchsorted(shares, [0.5, _BAND_SHARE])) / n_times
        hop = max(2, min(int(_FRAME_PERIODS / median), n_times) // 2)
        latest = max(start, 0) + n_times + hop
        earliest = np.sqrt(
            max(max(start, 0) ** 2 - (np.abs(offsets).max() / velocities[0]) ** 2, 0)
        )
        times = np.arange(earliest, latest, hop)
        speeds = np.interp(times, start + np.arange(n_times), velocities)
        centres = np.hypot(times[:, None], offsets / speeds[:, None]) - start
        centres = centres.clip(-hop, n_times + hop)
        return cls(centres, 2 * hop, n_times, 1 / median, min(top, _MAX_BAND * median))

    @cached_property
    def frequencies(self) -> Array:
        frequencies = fft.rfftfreq(self.length)
        return frequencies[: np.searchsorted(frequencies, self.top) + 1]

    def forward(self, gather: Array) -> Array:
        spectra = fft.rfft(self._frames(gather.astype(np.float32)) * self._taper)
        return np.moveaxis(spectra[..., : len(self.frequencies)] * self._advances, -1, 0)

    def inverse(self, spectra: Array) -> Array:
        frames = fft.irfft(np.moveaxis(spectra, 0, -1) * self._advances.conj(), self.length)
        return self._summed(frames * self._taper) / self._coverage

    def exposure(self, live: Array) -> Array:
        """The live share of each frame, ``(n_frames, n_traces)``."""
        return self._frames(live) @ self._taper**2 / (self.length / 2)

    def spread(self, by_frame: Array) -> Array:
        """From a value for each frame and trace, one for each sample."""
        return self._summed(by_frame[..., None] * self._taper**2) / self._coverage

    def _frames(self, gather: Array) -> Array:
        return np.pad(gather, ((0, 0), (self.length, self.length))).ravel()[self._indices]

    def _summed(self, frames: Array) -> Array:
        n_traces, width = self.centres.shape[1], self.n_times + 2 * self.length
        frames = np.broadcast_to(frames, self._indices.shape)
        sums = np.bincount(self._indices.ravel(), frames.ravel(), n_traces * width)
        return sums.reshape(n_traces, width)[:, self.length : -self.length]

    @cached_property
    def _coverage(self) -> Array:
        return self._summed(self._taper**2).clip(min=1e-2)

    @cached_property
    def _indices(self) -> Array:
        """Into the flattened gather, whose traces have a frame of zeros at each end."""
        rows = (self.n_times + 2 * self.length) * np.arange(self.centres.shape[1])
        firsts = rows + self.centres.round().astype(int) + self.length // 2
        return firsts[..., None] + np.arange(self.length)

    @cached_property
    def _advances(self) -> Array:
        """Phase factors that shift each frame by the part of a sample that rounding its centre
        left."""
        fractions = (self.centres - self.centres.round())[..., None]
        return np.exp(2j * np.pi * fractions * self.frequencies).astype(np.complex64)

    @cached_property
    def _taper(self) -> Array:
        return np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length).astype(np.float32)
