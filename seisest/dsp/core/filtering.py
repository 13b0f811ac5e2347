"""Frequency filters that stay accurate at trace ends and mutes.

A trace stops in the middle of a reflection. That step is broadband, and a filter with high gain
turns it into ringing far stronger than the signal, so each trace is first continued by prediction.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import hankel, toeplitz

from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.blocks import by_blocks
from seisest.dsp.core.mutes import live_spans
from seisest.dsp.core.signal_noise import Spectrum
from seisest.dsp.core.spectra import smooth_step

_MEMORY_PERIODS = 3
_REACH_PERIODS = 6
# The most samples that it looks back, since the cost grows as their cube.
_MAX_MEMORY = 256
# Below this share of the peak power, the prediction equations are lost in rounding.
_MIN_FLOOR = 1e-14
# Trace ends are predicted down to this fraction of a filter's damping, to keep their error below.
_PREDICTION_MARGIN = 0.01


@dataclass(frozen=True)
class TraceExtender:
    """Continues traces beyond their live samples by least-squares prediction.

    Each predictor, ``(memory, reach)``, maps the samples before an edge, nearest first, to those
    after it.
    """

    backward: Array
    forward: Array

    @classmethod
    def for_spectra(cls, first: Spectrum, last: Spectrum, damping: float) -> "TraceExtender":
        """For traces that start and end with these spectra, and a filter damped this much."""
        floor = _PREDICTION_MARGIN * damping
        backward = _predictor(first, floor)
        return cls(backward, backward if last is first else _predictor(last, floor))

    @property
    def reach(self) -> int:
        return max(self.backward.shape[1], self.forward.shape[1])

    def extend(self, section: Array, length: int) -> Array:
        """Traces of `length` samples, in which the section starts at sample `reach`."""
        extended = np.zeros((len(section), length), section.dtype)
        extended[:, self.reach : self.reach + section.shape[1]] = section
        starts, stops = (self.reach + ends[:, None] for ends in live_spans(section))
        rows = np.arange(len(section))[:, None]
        for predictor, edges, way in (self.forward, stops - 1, 1), (self.backward, starts, -1):
            behind, ahead = (way * np.arange(size) for size in predictor.shape)
            extended[rows, edges + way + ahead] = extended[rows, edges - behind] @ predictor
        return extended


def _predictor(spectrum: Spectrum, floor: float) -> Array:
    power = spectrum.total / spectrum.total.max() + max(floor, _MIN_FLOOR)
    autocorrelation = fft.irfft(power)
    # The traces may carry a bias, which must go on smoothly too.
    autocorrelation += autocorrelation[0]
    longest = len(autocorrelation) // 4
    memory = min(round(_MEMORY_PERIODS * spectrum.period), longest, _MAX_MEMORY)
    reach = min(round(_REACH_PERIODS * spectrum.period), longest)
    across = hankel(autocorrelation[1 : memory + 1], autocorrelation[memory : memory + reach])
    predictor = np.linalg.solve(toeplitz(autocorrelation[:memory]), across)
    return predictor * smooth_step(np.linspace(2, 0, reach))


@dataclass(frozen=True)
class TraceFilter:
    """Applies one frequency response to whole traces."""

    extender: TraceExtender
    n_fft: int
    decay: Array | None
    """Taken out of ungained traces meanwhile, or the tails of their start would drown their end."""

    @classmethod
    def design(
        cls,
        spectrum: Spectrum,
        n_times: int,
        damping: float,
        ringing: int = 0,
        decay: Array | None = None,
    ) -> "TraceFilter":
        """For a response damped at `damping` times the peak power, that rings this many samples."""
        extender = TraceExtender.for_spectra(spectrum, spectrum, damping)
        length = n_times + 2 * extender.reach + ringing
        return cls(extender, 2 * fft.next_fast_len(-(-length // 2), real=True), decay)

    @property
    def frequencies(self) -> Array:
        """Where the response must be given."""
        return fft.rfftfreq(self.n_fft)

    def apply(self, section: Array, response: Array) -> Array:
        if self.decay is None:
            return self._filter(section, response)
        return self.decay * self._filter(without_clear_bias(section) / self.decay, response)

    def _filter(self, section: Array, response: Array) -> Array:
        spectra = fft.rfft(self.extender.extend(section, self.n_fft), overwrite_x=True)
        spectra *= response.astype(spectra.dtype)
        start = self.extender.reach
        return fft.irfft(spectra, overwrite_x=True)[:, start : start + section.shape[1]]


def rising_edge(frequencies: Array, cut: float, passed: float) -> Array:
    """A gain that is 0 up to `cut` and 1 from `passed`, with a cosine ramp between."""
    if cut == passed:
        return (frequencies >= passed).astype(float)
    return np.sin(np.pi / 2 * ((frequencies - cut) / (passed - cut)).clip(0, 1)) ** 2


def band_gain(frequencies: Array, corners: tuple[float, ...]) -> Array:
    """The band-pass with these corners: low cut, low pass, high pass, high cut."""
    low_cut, low_pass, high_pass, high_cut = corners
    falling_edge = rising_edge(-frequencies, -high_cut, -high_pass)
    return rising_edge(frequencies, low_cut, low_pass) * falling_edge


def band_corners(band: tuple[float, ...], taper: float) -> tuple[float, ...]:
    """Four corners as they are, or ramps of `taper` times the width about two frequencies."""
    if len(band) == 4:
        return band
    low, high = band
    ramp = taper * (high - low)
    low_ramp, high_ramp = min(ramp, low), min(ramp, high / 2, NYQUIST - high)
    return low - low_ramp, low + low_ramp, high - high_ramp, high + high_ramp


def phase_rotated(section: Array, radians: float) -> Array:
    turn = np.exp(1j * radians)

    def rotated(block: slice) -> Array:
        # Mirrored, so that the traces' ends leave no step.
        spectra = fft.rfft(np.hstack([section[block], section[block, ::-1]]))
        return fft.irfft(spectra * turn)[:, : section.shape[1]].astype(section.dtype)

    return by_blocks(rotated, *section.shape)
