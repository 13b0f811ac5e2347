"""Evening out amplitudes, so that one threshold suits a whole section."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import live_mask, live_rms, live_traces, spread_traces

_SMOOTHING = 1 / 16
# A decay down the traces counts beyond this factor. A smaller one is as likely to be geology.
_MIN_DECAY = 4.0
# A trace counts as loud or weak beyond this factor from the usual.
_MIN_TRACE_FACTOR = 2.0
# The rms by which log amplitude may stray from a decay.
_MAX_SCATTER = 0.45
# Silence counts as this much power, so that it has a logarithm.
_SILENCE = 1e-12
# A decay is steep from this factor. The tails of a filter are about as far below its peak.
_STEEP_DECAY = 30.0
_N_DECAY_TRACES = 16
# A trace is quiet below this share of its mean power.
_QUIET_POWER = 0.01
# A quiet start is water from this many dominant periods. A shorter one is a gap between reflectors.
_MIN_WATER_PERIODS = 16
# Noise counts as stationary until its amplitude changes by this factor.
_MAX_STEADY_FACTOR = 3.0


@dataclass(frozen=True)
class Levels:
    """An exponential decay, which keeps a convolution a convolution, and the usual rms under it."""

    decay: Array
    usual: float

    @classmethod
    def measure(cls, section: Array) -> Self:
        n_times, traces = section.shape[1], live_traces(section)
        if not traces.size:
            return cls(np.ones(n_times), 1.0)
        times, live = np.linspace(-0.5, 0.5, n_times), live_mask(traces)
        energy = np.square(traces / _trace_rms(traces)).sum(axis=0)
        power, exposure = _smoothed(energy), _smoothed(live.sum(axis=0) * 1.0)
        logs = np.log(power / (exposure + _SILENCE) + _SILENCE) / 2
        centred = times - np.average(times, weights=exposure)
        slope = (exposure * centred) @ logs / ((exposure * centred) @ centred + _SILENCE)
        # A trend must explain most of the change: a few lone reflections make one by chance.
        scatter = np.sqrt(np.cov(logs - slope * times, aweights=exposure, ddof=0))
        is_clear = abs(slope) > np.log(_MIN_DECAY) and scatter < min(abs(slope) / 4, _MAX_SCATTER)
        decay = np.exp(slope * times * is_clear)
        return cls(decay, float(np.median(_trace_rms(traces / decay))))

    def of(self, section: Array) -> Array:
        """What to divide the section by for an rms of about 1."""
        own = _trace_rms(section / self.decay.astype(section.dtype))
        levels = np.clip(self.usual, own / _MIN_TRACE_FACTOR, own * _MIN_TRACE_FACTOR)
        return (levels * self.decay).astype(section.dtype)


def without_steep_decay(section: Array) -> tuple[Array, Array | None]:
    """Ungained traces levelled, and their decay; other traces as they are, and None.

    Under a steep decay, the first few reflections would set every estimate, and a filter's tails
    would carry them into the quiet times.
    """
    decay = Levels.measure(without_clear_bias(spread_traces(section, _N_DECAY_TRACES))).decay
    if decay.max() < _STEEP_DECAY * decay.min():
        return section, None
    decay = decay.astype(section.dtype)
    return without_clear_bias(section) / decay, decay


def mute_water(section: Array, period: float) -> Array:
    """The section, muted above a first arrival that ends a long quiet stretch."""
    energy = uniform_filter1d(np.square(section / live_rms(section)), max(1, round(period)))
    is_loud = energy > _QUIET_POWER * energy.mean(axis=1, keepdims=True)
    starts = is_loud.argmax(axis=1) - round(period)
    starts[starts < _MIN_WATER_PERIODS * period] = 0
    return section * (np.arange(section.shape[1]) >= starts[:, None])


def noise_trend(magnitudes: Array, width: int) -> Array:
    """How one trace's noise changes with time, over its median level; 1 if it is steady.

    `magnitudes` measure the noise at each time, and are zero in mutes. The trend is their running
    median over `width` values, so it follows a step or a decay, and ignores a shorter burst.
    """
    times = np.flatnonzero(magnitudes)
    if len(times) < width:
        return np.ones(len(magnitudes))
    running = median_filter(magnitudes[times], width, mode="reflect")
    if running.max() < _MAX_STEADY_FACTOR * running.min():
        return np.ones(len(magnitudes))
    return np.interp(np.arange(len(magnitudes)), times, running / np.median(magnitudes[times]))


def _smoothed(values: Array) -> Array:
    """The result of scipy's Gaussian filter, which itself is slower for so long a window."""
    sigma = _SMOOTHING * len(values)
    reach = int(4 * sigma + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.convolve(np.pad(values, reach, "symmetric"), weights / weights.sum(), "valid")


def _trace_rms(section: Array) -> Array:
    """`live_rms` of each trace, as a column."""
    peaks = np.abs(section).max(axis=1)
    scaled = section / np.where(peaks > 0, peaks, 1)[:, None]
    powers = np.einsum("ij,ij->i", scaled, scaled) / (scaled != 0).sum(axis=1).clip(min=1)
    return np.where(peaks > 0, peaks * np.sqrt(powers), 1)[:, None]
