"""Multiples in a corrected gather, from a sparse parabolic Radon model. Times are in samples.

The model m minimises ``|W (data - Radon m)|^2`` over the live samples, plus a penalty on its
envelope. FISTA takes the steps: W is the inverse density of the traces, and the shrinkage is a
garrote whose threshold falls. Multiples are the part of m that bends down.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import alive_traces, live_mask, live_rms, restore_mutes
from seisest.dsp.core.spectra import centroid
from seisest.dsp.moveout.gathers import (
    REVERSIBLE_ORDER,
    GatherLine,
    arrival_samples,
    invert_samples,
    resample,
)
from seisest.dsp.transforms.radon import Radon

MAX_STRETCH = 0.5
"""Beyond this stretch nothing is removed."""
MIN_OFFSETS = 6
"""With fewer offsets than this, any parabola fits."""

# Moveouts are modelled up to this share of the slowest direct wave's.
_MOVEOUT_SHARE = 0.5
_GAIN_PERIODS = 20
# Steps of FISTA. Twice as many gain 0.4 dB.
_N_ITERATIONS = 14
# Keeps the weights of lone traces finite.
_DAMPING = 0.5
# The threshold falls from the first to the last share of this percentile of the initial power.
_LOUD_PERCENTILE = 99
_FIRST_THRESHOLD = 0.2
_LAST_THRESHOLD = 0.002
_ENVELOPE_PERIODS = 3.0
# The share of the energy above the modelled band.
_BAND_TAIL = 0.001
# The step in q, in shortest periods. Above 1, the model aliases.
_MOVEOUT_STEP = 0.7
# Periods of upward bend that are modelled, for primaries that were picked too slow.
_UPWARD_PERIODS = 2.0
# The gain stops at this share of the loudest level below, so that it leaves the water quiet.
_GAIN_FLOOR = 0.05
# The gain also stops at this share of the loudest level of all, for single precision's sake.
_SILENCE = 1e-5
# The cut's ramp, as a share of the cut.
_RAMP = 0.3
# Under this share of a flat event's power, what bends is only that event's side lobe.
_SIDE_LOBE = 0.02


@dataclass(frozen=True)
class Demultiple:
    """The parts of an uncorrected gather, whose primaries come at `arrivals`."""

    gather: Array
    distances: Array
    arrivals: Array
    start: float
    slowest: float
    """The primaries' least velocity, in offset units per sample."""
    cut: float = 0.5

    @cached_property
    def flat(self) -> Array:
        """The corrected gather, at unit rms."""
        traces = without_clear_bias(self.gather) / live_rms(self.gather)
        return resample(traces, self.arrivals, REVERSIBLE_ORDER)

    @property
    def n_offsets(self) -> int:
        return len(set(self.distances[alive_traces(self.flat)]))

    @cached_property
    def flat_multiples(self) -> Array:
        rows, n_times = alive_traces(self.flat), self.gather.shape[1]
        times = (self.start + np.arange(n_times)).clip(min=1)
        stretches = np.fmax(np.fmax.reduce(self.start + self.arrivals[rows]) / times, 1)
        distances, multiples = self.distances[rows], np.zeros_like(self.flat)
        reach = min(_MOVEOUT_SHARE * (distances.max() / self.slowest), n_times)
        multiples[rows] = find_multiples(self.flat[rows], distances, stretches, reach, self.cut)
        return multiples

    def primaries(self) -> Array:
        """The gather less its multiples, or all of it if it has too few offsets."""
        if self.n_offsets < MIN_OFFSETS:
            return self.gather.copy()
        multiples = resample(self.flat_multiples, invert_samples(self.arrivals), REVERSIBLE_ORDER)
        return restore_mutes(self.gather - live_rms(self.gather) * multiples, self.gather)


def without_multiples(line: GatherLine, velocities: Array) -> GatherLine:
    """`velocities` are the primaries', for each gather and sample."""
    samples = line.samples.copy()
    for rows, function in zip(line.slots, velocities, strict=True):
        rows = rows[rows >= 0]
        arrivals = arrival_samples(line.distances[rows], function, line.start, MAX_STRETCH)
        parts = Demultiple(
            samples[rows], line.distances[rows], arrivals, line.start, function.min()
        )
        samples[rows] = parts.primaries()
    return replace(line, samples=samples)


def find_multiples(
    flat: Array, offsets: Array, stretches: Array, max_moveout: float, cut: float
) -> Array:
    """What bends down by more than `cut` periods across the live traces.

    `stretches` is the largest factor by which the correction stretched each time.
    """
    live = live_mask(flat)
    period, top = _period_and_top(flat)
    levels = _levels(flat, live, period)
    step = _MOVEOUT_STEP / top
    moveouts = step * np.arange(-np.ceil(_UPWARD_PERIODS * period / step), max_moveout / step + 1)
    radon = Radon(np.square(offsets / np.abs(offsets).max()), moveouts, flat.shape[1], top)
    width = 1 + 2 * round(_ENVELOPE_PERIODS * period / radon.step / 2)
    model = _sparse_model((flat / levels).astype(np.float32), live, radon, width)

    # Under the mute the spread is shorter, and stretch blurs it, so an event must bend more.
    spreads = (live * radon.shape[:, None]).max(axis=0) / stretches**2
    spreads = np.interp(radon.step * np.arange(radon.n_taus), np.arange(len(spreads)), spreads)
    bends = np.outer(moveouts, spreads) / (cut * period)
    shares = ((bends - 1) / _RAMP + 1 / 2).clip(0, 1).astype(np.float32)
    bent = uniform_filter1d((shares * model**2).sum(axis=0), 2 * width).clip(min=0)
    level = uniform_filter1d((model - shares * model).sum(axis=0) ** 2, 2 * width).clip(min=0)
    shares *= bent / (bent + _SIDE_LOBE * level + TINY)
    return live * levels * radon.forward(shares * model)


def _sparse_model(data: Array, live: Array, radon: Radon, width: int) -> Array:
    weights = radon.inverse_density(_DAMPING)
    moved = radon.back_project(data, weights)
    unit = np.percentile(uniform_filter1d(moved**2, width, mode="wrap"), _LOUD_PERCENTILE)
    model = np.zeros_like(moved)
    for n, share in enumerate(np.geomspace(_FIRST_THRESHOLD, _LAST_THRESHOLD, _N_ITERATIONS)):
        threshold = np.float32(share * unit + TINY)
        power = uniform_filter1d(moved**2, width, mode="wrap")
        previous, model = model, moved * (1 - threshold / np.maximum(power, threshold))
        if n < _N_ITERATIONS - 1:
            ahead = model + np.float32(n / (n + 3)) * (model - previous)
            moved = ahead + radon.back_project(live * (data - radon.forward(ahead)), weights)
    return model


def _period_and_top(flat: Array) -> tuple[float, float]:
    """The dominant period and the top frequency of the power above any white noise."""
    frequencies = fft.rfftfreq(flat.shape[1])[1:]
    power = np.square(np.abs(fft.rfft(flat)[:, 1:])).sum(axis=0)
    excess = (power - 2 * np.quantile(power, 1 / 4)).clip(min=0)
    power = excess if excess.any() else power + TINY
    top = frequencies[np.searchsorted(np.cumsum(power), (1 - _BAND_TAIL) * power.sum())]
    return 1 / centroid(frequencies, power), float(top)


def _levels(flat: Array, live: Array, period: float) -> Array:
    length = round(_GAIN_PERIODS * period)
    sums = (x.sum(axis=0, dtype=float) for x in (flat**2, live))
    energy, fold = (gaussian_filter1d(x, length / 4, truncate=3) for x in sums)
    levels = np.sqrt(energy.clip(min=0) / fold.clip(min=1))
    loudest_below = np.maximum.accumulate(levels[::-1])[::-1]
    return levels + _GAIN_FLOOR * loudest_below + _SILENCE * levels.max()
