"""Short-time Fourier transforms, and filters in local frequency and wavenumber."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from seisest.dsp import Array
from seisest.dsp.core.blocks import by_blocks, mirrored, trace_blocks
from seisest.dsp.core.compiler import compiled

# Up to this frame length, a product with a matrix is faster than an FFT.
_MAX_MATRIX_LENGTH = 160

PlaneFilter = Callable[[list[Array], Array, slice], Array]
"""Makes one panel's planes, ``(width, n_frames, n_frequencies)``, into one, given its taper and
traces."""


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
        return sliding_window_view(self._padded(section), self.length, axis=1)[:, :: self.hop]

    def n_frames(self, n_times: int) -> int:
        return -(-n_times // self.hop) + self.overlap - 1

    def centres(self, n_frames: int) -> Array:
        """The time of each frame's middle."""
        return (np.arange(n_frames) + 1) * self.hop - (self.length + 1) / 2

    def forward(self, section: Array) -> Array:
        """Local spectra, ``(n_traces, n_frames, n_frequencies)``."""
        shape = len(section), self.n_frames(section.shape[1]), self.length // 2 + 1
        spectra = np.empty(shape, np.result_type(section, np.complex64))
        for block in trace_blocks(len(section), self.overlap * section.shape[1]):
            self._forward(section[block], spectra[block])
        return spectra

    def inverse(self, spectra: Array, n_times: int) -> Array:
        """The section whose local spectra are nearest to `spectra`."""
        size = self.overlap * n_times
        return by_blocks(lambda block: self._inverse(spectra[block], n_times), len(spectra), size)

    def _padded(self, section: Array) -> Array:
        margin = self.length - self.hop
        return mirrored(section, margin, margin + -section.shape[1] % self.hop, "reflect")

    def _forward(self, section: Array, spectra: Array) -> None:
        frames = _cut(np.ascontiguousarray(self._padded(section)), self.length, self.hop)
        if self.length > _MAX_MATRIX_LENGTH:
            spectra[:] = fft.rfft(frames * _taper(self.length).astype(section.dtype))
        else:
            parts = spectra.reshape(-1, spectra.shape[2]).view(section.dtype)
            np.matmul(frames.reshape(-1, self.length), _matrices(self, section.dtype)[0], parts)

    def _inverse(self, spectra: Array, n_times: int) -> Array:
        dtype = spectra.real.dtype
        if self.length > _MAX_MATRIX_LENGTH:
            taper = (_taper(self.length) * self.hop).astype(dtype)
            frames = fft.irfft(spectra, self.length) * taper
        else:
            parts = np.ascontiguousarray(spectra, np.result_type(dtype, np.complex64)).view(dtype)
            frames = parts.reshape(-1, parts.shape[2]) @ _matrices(self, dtype)[1]
            frames = frames.reshape(*parts.shape[:2], -1)
        n_traces, n_frames, _ = frames.shape
        pieces = frames.reshape(n_traces, n_frames, self.overlap, self.hop)
        # Only the hops that a full set of frames covers belong to the section.
        last = self.overlap - 1
        hops = pieces[:, last:, 0].copy()
        for k in range(1, self.overlap):
            hops += pieces[:, last - k : n_frames - k, k]
        return hops.reshape(n_traces, -1)[:, :n_times]


@compiled
def _cut(padded: Array, length: int, hop: int) -> Array:
    """A copy of the frames, which numpy makes slowly when they are short."""
    frames = np.empty((len(padded), (padded.shape[1] - length) // hop + 1, length), padded.dtype)
    for trace in range(len(frames)):
        for number in range(frames.shape[1]):
            start = np.uintp(number * hop)
            for t in range(np.uintp(length)):
                frames[trace, number, t] = padded[trace, start + t]
    return frames


def _taper(length: int) -> Array:
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length)
    return taper / np.linalg.norm(taper)


@cache
def _matrices(stft: STFT, dtype: np.dtype) -> tuple[Array, Array]:
    """From a frame to its spectrum's real and imaginary parts, and back, with the taper."""
    taper = _taper(stft.length)
    analysis = fft.rfft(np.diag(taper)).view(np.float64)
    synthesis = fft.irfft(np.eye(analysis.shape[1]).view(complex), stft.length) * taper * stft.hop
    return analysis.astype(dtype), synthesis.astype(dtype)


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
