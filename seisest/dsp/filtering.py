"""Frequency filters that stay accurate at trace ends and mutes.

A trace stops in the middle of a reflection. That step is broadband, and a filter with high gain
turns it into ringing far stronger than the signal, so each trace is first continued by prediction.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import hankel, toeplitz

from seisest.dsp import Array
from seisest.dsp.mutes import live_spans
from seisest.dsp.spectra import Spectrum, smooth_step

# Dominant periods that the prediction looks back and reaches ahead; longer only costs time.
_MEMORY_PERIODS, _REACH_PERIODS = 3, 6
_MAX_MEMORY = 256
# Below this share of the peak power, the prediction equations are lost in rounding.
_MIN_FLOOR = 1e-14


@dataclass(frozen=True)
class TraceExtender:
    """Continues traces beyond their live samples by least-squares prediction."""

    predictor: Array
    """``(memory, reach)``: maps the samples before an edge, nearest first, to those after it."""

    @classmethod
    def for_spectrum(cls, spectrum: Spectrum, floor: float) -> "TraceExtender":
        """The best predictor for this spectrum plus white noise at `floor` times its peak."""
        power = spectrum.total / spectrum.total.max() + max(floor, _MIN_FLOOR)
        autocorrelation = fft.irfft(power)
        longest = len(autocorrelation) // 4
        memory = min(round(_MEMORY_PERIODS * spectrum.period), longest, _MAX_MEMORY)
        reach = min(round(_REACH_PERIODS * spectrum.period), longest)
        across = hankel(autocorrelation[1 : memory + 1], autocorrelation[memory : memory + reach])
        predictor = np.linalg.solve(toeplitz(autocorrelation[:memory]), across)
        return cls(predictor * smooth_step(np.linspace(2, 0, reach)))

    @property
    def reach(self) -> int:
        return self.predictor.shape[1]

    def extend(self, section: Array, length: int) -> Array:
        """Traces of `length` samples, in which the section starts at sample `reach`."""
        memory, reach = self.predictor.shape
        extended = np.zeros((len(section), length), section.dtype)
        extended[:, reach : reach + section.shape[1]] = section
        starts, stops = (reach + ends[:, None] for ends in live_spans(section))
        rows = np.arange(len(section))[:, None]
        behind, ahead = np.arange(memory), np.arange(reach)
        after = extended[rows, stops - 1 - behind] @ self.predictor
        before = extended[rows, starts + behind] @ self.predictor
        extended[rows, stops + ahead] = after
        extended[rows, starts - 1 - ahead] = before
        return extended


@dataclass(frozen=True)
class TraceFilter:
    """Applies a frequency response to traces of `n_times` samples."""

    extender: TraceExtender
    n_times: int
    ringing: int = 0
    """Further samples of padding, for a response whose edges are sharp."""

    @property
    def n_fft(self) -> int:
        length = self.n_times + 2 * self.extender.reach + self.ringing
        return 2 * fft.next_fast_len(-(-length // 2), real=True)

    @property
    def frequencies(self) -> Array:
        """Where the response must be given."""
        return fft.rfftfreq(self.n_fft)

    def apply(self, section: Array, response: Array) -> Array:
        spectra = fft.rfft(self.extender.extend(section, self.n_fft), overwrite_x=True)
        spectra *= response.astype(spectra.dtype)
        start = self.extender.reach
        return fft.irfft(spectra, overwrite_x=True)[:, start : start + self.n_times]


def rising_edge(frequencies: Array, cut: float, passed: float) -> Array:
    """A gain that is 0 up to `cut` and 1 from `passed`, with a cosine ramp between."""
    if cut == passed:
        return (frequencies >= passed).astype(float)
    return np.sin(np.pi / 2 * ((frequencies - cut) / (passed - cut)).clip(0, 1)) ** 2


def band_gain(frequencies: Array, corners: tuple[float, ...]) -> Array:
    """The band-pass with these corners: low cut, low pass, high pass, high cut."""
    low_cut, low_pass, high_pass, high_cut = corners
    return rising_edge(frequencies, low_cut, low_pass) * rising_edge(
        -frequencies, -high_cut, -high_pass
    )
