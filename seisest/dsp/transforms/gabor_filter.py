"""Filters that change with time, and the local spectra that they are designed from."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.filtering import TraceExtender
from seisest.dsp.core.signal_noise import Incoherence, Spectrum, split_spectrum, standardise_traces
from seisest.dsp.core.spectra import edge_tapers, mean_power
from seisest.dsp.transforms.gabor import Gabor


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
    return [
        split_spectrum(frame, count, incoherence.share(time, reach) if incoherence else None)
        for frame, count, time in zip(raw, n_samples, gabor.centres(len(raw)), strict=True)
    ]
