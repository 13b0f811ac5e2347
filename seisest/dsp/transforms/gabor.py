"""The Gabor transform, and the filters that change with time through it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.blocks import by_blocks, one_library_thread, trace_blocks
from seisest.dsp.core.compiler import compiled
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
# Up to this hop, a product with matrices is faster than the transform.
_MAX_MATRIX_HOP = 100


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

    def filtered_by_matrices(self, section: Array, responses: Array) -> Array:
        """``inverse(responses * forward(section))``. All traces share one matrix for each hop."""
        hop, n_times, dtype = self.hop, section.shape[1], section.dtype
        impulses = np.tile(fft.irfft(responses.conj(), self.length), 2).astype(dtype)
        window, margin = self.window.astype(dtype), self.length // 2 + 2 * hop
        padded = np.pad(section, ((0, 0), (margin, margin + 2 * hop)))
        output = np.empty((len(section), len(responses) * hop), dtype)
        with one_library_thread():
            for number in range(len(responses)):
                matrix = _matrix_of_hop(impulses, window, hop, margin, number)
                inputs = padded[:, number * hop :][:, : matrix.shape[1]]
                output[:, number * hop :][:, :hop] = inputs @ matrix.T
        return output[:, :n_times]

    def _overlap_add(self, frames: Array, n_times: int) -> Array:
        n_traces, n_frames, _ = frames.shape
        hops = np.zeros((n_traces, n_frames + _OVERLAP, self.hop), frames.dtype)
        for k in range(_OVERLAP):
            hops[:, k : k + n_frames] += frames[..., k * self.hop : (k + 1) * self.hop]
        return hops.reshape(n_traces, -1)[:, self.length // 2 :][:, :n_times]


@compiled
def _matrix_of_hop(impulses: Array, window: Array, hop: int, margin: int, number: int) -> Array:
    """From the samples within `margin` of one hop, to that hop's outputs.

    `impulses` has each frame's impulse response, reversed in time and repeated.
    """
    length = len(window)
    matrix = np.zeros((hop, hop + 2 * margin), window.dtype)
    for t in range(hop):
        coverage = 0.0
        for frame in range(
            max(number + 1 - _OVERLAP // 2, 0), min(number + 1 + _OVERLAP // 2, len(impulses))
        ):
            first = (frame - number) * hop - length // 2
            weight = window[t - first]
            skipped = max(-margin - first, 0)
            row, taps = matrix[t, margin + first + skipped :], window[skipped:]
            impulse = impulses[frame, length + skipped + first - t :]
            for k in range(min(len(row), len(taps))):
                row[k] += weight * taps[k] * impulse[k]
            coverage += weight * weight
        matrix[t] /= window.dtype.type(coverage)
    return matrix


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
        extended = np.pad(
            self.extender.extend(section, n_times + 2 * reach), ((0, 0), (start - reach, 0))
        )
        if hop <= _MAX_MATRIX_HOP:
            return self.gabor.filtered_by_matrices(extended, responses)[:, start : start + n_times]

        def filtered(block: slice) -> Array:
            spectra = self.gabor.forward(extended[block])
            spectra *= responses.astype(spectra.dtype)
            return self.gabor.inverse(spectra, start + n_times)[:, start:]

        return by_blocks(filtered, len(section), n_frames * self.gabor.length)


def raw_local_powers(section: Array, gabor: Gabor) -> Array:
    """Each frame's periodogram, averaged over traces, at the level of the local spectra."""
    power, exposure = _power_and_exposure(standardise_traces(section), gabor, section.dtype)
    return power / (exposure[:, None] + TINY)


def _power_and_exposure(traces: Array, gabor: Gabor, dtype: np.dtype) -> tuple[Array, Array]:
    """`dtype` is that of the data, which more digits would not improve."""
    tapers = edge_tapers(traces, 2 * gabor.hop)
    exposure = gabor.frames(np.square(tapers).sum(axis=0, keepdims=True))[0] @ gabor.window**2
    power = np.zeros((len(exposure), len(gabor.frequencies)))
    for block in trace_blocks(len(traces), 2 * power.size):
        spectra = gabor.forward((traces[block] * tapers[block]).astype(dtype))
        power += np.square(np.abs(spectra)).sum(axis=0, dtype=np.float64)
    return power, exposure


def estimate_local_spectra(section: Array, gabor: Gabor, smoothing: float) -> list[Spectrum]:
    """The spectra in each Gabor frame, averaged over a Gaussian of `smoothing` frames."""

    def smooth(values: Array) -> Array:
        return gaussian_filter1d(values, smoothing, axis=0, mode="constant")

    traces = standardise_traces(section)
    power, exposure = _power_and_exposure(traces, gabor, section.dtype)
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
