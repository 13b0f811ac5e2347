"""Tying a log to seismic traces: a delay and a wavelet, each found with the other held.

The wavelet w minimises ``|trace - reflectivity * w|^2 + damping |B^-1 w|^2``, where the basis B
favours short wavelets with the data's own band. The marginal likelihood sets the damping (MacKay,
1992). Least-squares wavelets, and the need to test them, follow White (1980).

A loose stretch and a free wavelet fit a wrong well too. So a tie is validated on blocks that it did
not see, and compared with what wrong wells reach by chance. Times are in samples.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy import fft
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve, hilbert, resample_poly
from scipy.signal.windows import parzen, tukey

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.measures import cosine
from seisest.dsp.core.spectra import wavelet_from_spectrum, wavelet_spectrum

FINE = 8
"""A log's series has this many samples for each of the seismic's."""

_STEPS_PER_PERIOD = 32
_STIFFNESS = 50.0
# Without this weight, the log's strong events would be pulled into the window.
_ENERGY_WEIGHT = 0.35

BLOCK_PERIODS = 3.0
"""The length of a held-out block, in dominant periods."""

_FILTER_REACH = 16
_KAISER_BETA = 8
_WAVELET_PERIODS = 2.0
_KNOT_PERIODS = 7.0
_N_ROUNDS = 2
_N_CANDIDATES = 7
_PHASES = np.radians(np.arange(0, 360, 15))
_UPSAMPLING = 16
# The log is low-passed at this share of Nyquist, as the seismic was.
_ANTI_ALIAS = 0.9
# The basis fades with a Gaussian of this many periods.
_TAPER_PERIODS = 0.65
# The basis has the data's power spectrum to this power. At 1/2 it would copy the geology.
_COLOUR = 0.25
# The dampings that are tried, relative to the mean squared singular value.
_DAMPINGS = np.logspace(-5, 1, 31)
_N_FOLDS = 5
# A fold's tie keeps this many periods away from the blocks that it is scored on.
_GUARD_PERIODS = 0.5
# With one trace to choose from, wrong wells stay within this many standard errors.
_SIGNIFICANCE = 3.75

_N_DRAWS = 2000
_INTERVAL = (0.05, 0.95)
# The best filter has a free gain at knots that lie this share of the dominant frequency apart.
_KNOT_SPACING = 0.4

_BAND_WIDTH = 0.6
# The broad band's corners over the dominant frequency: wider than sharpening can honestly reach.
_BROAD_CORNERS = np.array([0.2, 0.4, 2.4, 3.2])
# Chance is the correlation that this share of wrong alignments stay below.
_CHANCE_LEVEL = 0.95
# A method may shift its output by this many dominant periods.
_MAX_LAG = 0.5
_LAGS_PER_PERIOD = 32


# The smooth delay that best matches a synthetic to one of several traces.
#
# Dynamic programming (as in Hale, 2013) finds the trace, the phase and the piecewise-linear delay
# that maximise::
#
#     correlation - energy_weight * energy of the synthetic - stiffness * mean(slope^2)


def sample_at(fine: Array, samples: Array) -> Array:
    """A log's series at these fractional samples of the seismic; zero outside it."""
    places = np.ravel(samples * float(FINE))
    return _between_samples(np.ascontiguousarray(fine), places).reshape(samples.shape)


@compiled
def _between_samples(series: Array, places: Array) -> Array:
    """`numpy.interp` would search for each place, and take most of a tie's time."""
    values, last = np.zeros(len(places), series.dtype), len(series) - 1
    for k, place in enumerate(places):
        if 0 <= place <= last:
            before = int(place)
            rise = series[min(before + 1, last)] - series[before]
            values[k] = rise * (place - before) + series[before]
    return values


@dataclass(frozen=True)
class Warper:
    """Times are in samples."""

    times: Array
    """The samples that the search may look at."""
    knots: Array
    period: float
    max_shift: float
    max_stretch: float

    @property
    def shifts(self) -> Array:
        step = self.period / _STEPS_PER_PERIOD
        count = round(self.max_shift / step)
        return step * np.arange(-count, count + 1)

    def likeliest(self, analytic: Array, traces: Array, count: int) -> Array:
        """The traces that match best with no stretch."""
        moved = sample_at(analytic, self.times - self.shifts[:, None])
        matches = np.abs(moved @ _unit_rows(traces[:, self.times]).T).max(axis=0)
        return np.argsort(-matches)[:count]

    def solve(self, analytic: Array, traces: Array, phases: Array) -> tuple[int, Array]:
        """The best trace, and its delay at each knot. `analytic` is the synthetic's signal."""
        shifts = self.shifts
        step = self.period / _STEPS_PER_PERIOD
        reach = int(self.max_stretch * (self.knots[1] - self.knots[0]) / step)
        moves = np.arange(-reach, reach + 1)
        origins = np.arange(len(shifts))[:, None] - moves
        is_possible = (origins >= 0) & (origins < len(shifts))
        origins = origins.clip(0, len(shifts) - 1)
        observed = _unit_rows(traces[:, self.times])
        analytic = analytic / max(np.linalg.norm(sample_at(analytic.real, self.times)), 1e-30)

        # For each trace, phase and delay at the newest knot: the best total, and how it came.
        totals = np.zeros((len(traces), len(phases), len(shifts)))
        choices = []
        for first, last in pairwise(self.knots):
            inside = (self.times >= first) & (self.times < last)
            shares = (self.times[inside] - first) / (last - first)
            delays = shifts[:, None, None] - step * moves[:, None] * (1 - shares)
            moved = sample_at(analytic, self.times[inside] - delays)
            matches = np.moveaxis(moved @ observed[:, inside].T, -1, 0)[:, None]
            # An analytic signal has twice the energy of its real part.
            costs = _ENERGY_WEIGHT / 2 * np.square(np.abs(moved)).sum(axis=-1)
            costs += _STIFFNESS * (step * moves / (last - first)) ** 2 / (len(self.knots) - 1)
            gains = (matches * np.exp(1j * phases)[:, None, None]).real
            candidates = totals[..., origins] + gains - np.where(is_possible, costs, np.inf)
            totals = candidates.max(axis=-1)
            choices.append(candidates.argmax(axis=-1))

        trace, phase, state = np.unravel_index(totals.argmax(), totals.shape)
        path = [state]
        for choice in reversed(choices):
            path.append(origins[path[-1], choice[trace, phase, path[-1]]])
        return int(trace), shifts[path[::-1]]


def _unit_rows(rows: Array) -> Array:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-30)


# Tying a log to seismic traces: a delay and a wavelet, each found with the other held.


def fine_reflectivity(times: Array, coefficients: Array, n_times: int) -> Array:
    """Each coefficient at its exact time. Sampling the impedance instead would alias thin beds."""
    positions = times * FINE
    size = n_times * FINE
    inside = (positions >= 0) & (positions < size - 1)
    before = positions[inside].astype(int)
    later = (positions[inside] - before) * coefficients[inside]
    spikes = np.bincount(before, coefficients[inside] - later, size)
    spikes = spikes + np.bincount(before + 1, later, size)
    lags = np.arange(-_FILTER_REACH * FINE, _FILTER_REACH * FINE + 1) / FINE
    kernel = _ANTI_ALIAS * np.sinc(_ANTI_ALIAS * lags) * np.kaiser(len(lags), _KAISER_BETA)
    return fftconvolve(spikes, kernel, "same")


@dataclass(frozen=True)
class Tie:
    trace: int
    delays: Array
    """How much later than in the log each sample of the trace comes."""
    reflectivity: Array
    """The log's, at the trace's samples."""
    wavelet: Array
    phase: float
    """The wavelet's, in radians."""

    @property
    def synthetic(self) -> Array:
        return fftconvolve(self.reflectivity, self.wavelet, "same")


class Fold(NamedTuple):
    tie: Tie
    seen: Array
    unseen: Array


@dataclass(frozen=True)
class TieProblem:
    fine: Array
    """From `fine_reflectivity`."""
    traces: Array
    window: Array
    """The samples to tie."""
    period: float
    max_shift: float
    max_stretch: float

    def solve(self, seen: Array | None = None) -> Tie:
        """Looking only at the `seen` samples of the window."""
        times = self.window if seen is None else seen
        count = max(1, round(len(self.window) / (_KNOT_PERIODS * self.period)))
        knots = np.linspace(self.window[0], self.window[-1] + 1, count + 1)
        warper = Warper(times, knots, self.period, self.max_shift, self.max_stretch)
        wavelet = self._zero_phase(0.5)
        candidates = warper.likeliest(self._analytic(wavelet), self.traces, _N_CANDIDATES)
        phases = _PHASES
        samples = np.arange(self.traces.shape[1])
        for _ in range(_N_ROUNDS):
            best, at_knots = warper.solve(self._analytic(wavelet), self.traces[candidates], phases)
            candidates, phases = candidates[[best]], np.zeros(1)
            delays = np.interp(samples, knots, at_knots)
            trace = self.traces[candidates[0]]
            wavelet = self._fit_wavelet(sample_at(self.fine, samples - delays), trace, times)
            # The wavelet's own lag belongs to the delay.
            delays = delays + phase_and_lag(wavelet)[1]
            wavelet = self._fit_wavelet(sample_at(self.fine, samples - delays), trace, times)
        reflectivity = sample_at(self.fine, samples - delays)
        return Tie(int(candidates[0]), delays, reflectivity, wavelet, phase_and_lag(wavelet)[0])

    def folds(self, offset: float = 0.0) -> tuple[Array, Array]:
        """The window's alternate blocks. Two halves would not do: a stretch cannot be continued."""
        blocks = np.arange(len(self.window)) / (BLOCK_PERIODS * self.period) + offset
        is_odd = blocks.astype(int) % 2 == 1
        return self.window[is_odd], self.window[~is_odd]

    def validate(self) -> float:
        """The correlation on blocks that each tie did not see, for two layouts of the blocks."""
        predicted, observed = [], []
        for odd, even in self.folds(0), self.folds(0.5):
            for seen, unseen in (odd, even), (even, odd):
                tie = self.solve(seen)
                predicted.append(tie.synthetic[unseen])
                observed.append(self.traces[tie.trace, unseen])
        return cosine(np.concatenate(predicted), np.concatenate(observed))

    @cached_property
    def held_out_folds(self) -> list[Fold]:
        """Ties that each leave out every fifth block, for two layouts of the blocks."""
        folds = []
        for offset in 0, 0.5:
            blocks = np.arange(len(self.window)) / (BLOCK_PERIODS * self.period) + offset
            numbers = blocks.astype(int) % _N_FOLDS
            for number in np.unique(numbers):
                unseen = self.window[numbers == number]
                distances = np.abs(self.window[:, None] - unseen).min(axis=1)
                seen = self.window[distances > _GUARD_PERIODS * self.period]
                folds.append(Fold(self.solve(seen), seen, unseen))
        return folds

    @property
    def chance_correlation(self) -> float:
        """The validation correlation that wrong wells stay below.

        The best of n traces reaches further, as the largest of n Gaussian draws does.
        """
        n_errors = np.sqrt(_SIGNIFICANCE**2 + 2 * np.log(len(self.traces)))
        return float(np.tanh(n_errors * self._standard_error))

    def phases_by_half(self, tie: Tie) -> tuple[Array, Array]:
        """The phases of separate ties in the window's two halves, and their standard errors."""
        phases, errors = [], []
        for half in np.array_split(self.window, 2):
            part = replace(self, traces=self.traces[[tie.trace]], window=half)
            own = part.solve()
            fit = max(cosine(own.synthetic[half], part.traces[0, half]), 1e-6)
            phases.append(own.phase)
            errors.append(part._standard_error * np.sqrt(1 - fit**2) / fit)
        return np.array(phases), np.array(errors)

    @property
    def _standard_error(self) -> float:
        """The standard error of the correlation between unrelated series with the data's spectrum
        (Bartlett, 1935)."""
        autocorrelation = fft.irfft(self._power)
        return float(np.linalg.norm(autocorrelation / autocorrelation[0]) / len(self.window) ** 0.5)

    @property
    def _half(self) -> int:
        return max(2, round(_WAVELET_PERIODS * self.period))

    @cached_property
    def _power(self) -> Array:
        """The traces' spectrum in the window, smoothed to what a wavelet can resolve."""
        part = self.traces[:, self.window] * tukey(len(self.window), 0.2)
        n_fft = 4 * max(len(self.window), 2 * self._half)
        power = np.square(np.abs(fft.rfft(part, n_fft))).mean(axis=0)
        lags = wavelet_from_spectrum(power, 2 * self._half) * parzen(4 * self._half + 1)
        return wavelet_spectrum(lags, fft.rfftfreq(8 * self._half)).real.clip(min=0)

    def _zero_phase(self, exponent: float) -> Array:
        wavelet = wavelet_from_spectrum(self._power**exponent, self._half)
        return wavelet * tukey(len(wavelet) + 2, 0.5)[1:-1] / max(wavelet.max(), 1e-30)

    @cached_property
    def _basis(self) -> Array:
        lags = np.arange(-self._half, self._half + 1)
        taper = np.exp(-0.5 * (lags / (_TAPER_PERIODS * self.period)) ** 2)
        colour = np.pad(self._zero_phase(_COLOUR)[self._half :], (0, self._half))
        return taper[:, None] * toeplitz(colour)

    def _analytic(self, wavelet: Array) -> Array:
        dense = resample_poly(wavelet, FINE, 1)[: 1 - FINE]
        return fftconvolve(self.fine, hilbert(np.pad(dense, len(dense) // 2)), "same")

    def _fit_wavelet(self, reflectivity: Array, trace: Array, times: Array) -> Array:
        padded = np.pad(reflectivity, self._half)
        design = padded[times[:, None] + 2 * self._half - np.arange(2 * self._half + 1)]
        left, singular, right = np.linalg.svd(design @ self._basis, full_matrices=False)
        if not (singular.any() and trace[times].any()):
            return self._zero_phase(0.5)
        projections = left.T @ trace[times]
        dampings = np.mean(singular**2) * _DAMPINGS[:, None]
        shares = singular**2 / (singular**2 + dampings)
        misfits = trace[times] @ trace[times] - (shares * projections**2).sum(axis=1)
        costs = len(times) * np.log(misfits.clip(min=1e-300)) - np.log1p(-shares).sum(axis=1)
        damping = dampings[costs.argmin()]
        return self._basis @ right.T @ (projections * singular / (singular**2 + damping))


def phase_and_lag(wavelet: Array) -> tuple[float, float]:
    """The constant phase and the delay that describe the wavelet best."""
    n_fft = 8 * len(wavelet)
    spectrum = fft.rfft(wavelet, n_fft)
    envelope = fft.ifft(spectrum * np.abs(spectrum), n_fft * _UPSAMPLING)
    peak = int(np.abs(envelope[: len(wavelet) * _UPSAMPLING]).argmax())
    return float(np.angle(envelope[peak])), peak / _UPSAMPLING - len(wavelet) // 2


# Scores at a well, on samples that neither the tie nor the estimate has seen.


@dataclass(frozen=True)
class HeldOut:
    """Estimates and the log's own series, on the unseen samples of one fold after another."""

    times: Array
    estimate: Array
    truth: Array

    @classmethod
    def of(cls, folds: Sequence[Fold], pair_of: Callable[[Fold], tuple[Array, Array]]) -> Self:
        """`pair_of` gives an estimate and its truth. Their levels are matched on seen samples."""
        estimates, truths = [], []
        for fold in folds:
            estimate, truth = pair_of(fold)
            level = np.linalg.norm(truth[fold.seen]) / (np.linalg.norm(estimate[fold.seen]) + TINY)
            estimates.append(level * estimate[fold.unseen])
            truths.append(truth[fold.unseen])
        times = np.concatenate([fold.unseen for fold in folds])
        return cls(times, np.concatenate(estimates), np.concatenate(truths))

    @property
    def correlation(self) -> float:
        return float(_correlation(self._products()))

    def interval_of_gain(self, baseline: "HeldOut", period: float) -> Array:
        """The 90 % interval, from a paired circular block bootstrap (Politis and Romano, 1992)."""
        ours, theirs = self._products(), baseline._products()
        n_times, size = ours.shape[1], round(BLOCK_PERIODS * period)
        # The seed is fixed, so that a score is the same each time.
        starts = np.random.default_rng(0).integers(n_times, size=(_N_DRAWS, n_times // size + 1, 1))
        draws = (starts + np.arange(size)).reshape(_N_DRAWS, -1)[:, :n_times] % n_times
        return np.quantile(_correlation(ours[:, draws]) - _correlation(theirs[:, draws]), _INTERVAL)

    def _products(self) -> Array:
        """The three products that make a correlation, summed over the folds at each time."""
        products = self.estimate * self.truth, self.estimate**2, self.truth**2
        return np.array([np.bincount(self.times - self.times.min(), each) for each in products])


def best_filtered(
    folds: Sequence[Fold], pair_of: Callable[[Fold], tuple[Array, Array]], period: float
) -> HeldOut:
    """The estimate after the smooth zero-phase filter that is fitted on the scored samples."""
    knots = np.arange(0, 0.5 + _KNOT_SPACING / period, _KNOT_SPACING / period)
    designs, truths = [], []
    for fold in folds:
        estimate, truth = pair_of(fold)
        n_fft = 2 * len(estimate)
        gains = [np.interp(fft.rfftfreq(n_fft), knots, row) for row in np.eye(len(knots))]
        bands = fft.irfft(fft.rfft(estimate, n_fft) * gains)
        level = np.linalg.norm(truth[fold.seen]) / (np.linalg.norm(estimate[fold.seen]) + TINY)
        designs.append(level * bands[:, fold.unseen].T)
        truths.append(truth[fold.unseen])
    design, truth = np.concatenate(designs), np.concatenate(truths)
    weights = np.linalg.lstsq(design, truth, rcond=1e-3)[0]
    return HeldOut(np.concatenate([fold.unseen for fold in folds]), design @ weights, truth)


def _correlation(products: Array) -> Array:
    shared, first, second = products.sum(axis=-1)
    return shared / (np.sqrt(first * second) + TINY)


# How well a processed trace agrees with a log, over a broad band and in each part of it.


def broad_corners(period: float) -> Array:
    corners = _BROAD_CORNERS / period
    return corners * min(1, 0.9 * NYQUIST / corners[-1])


def narrow_bands(period: float) -> list[Array]:
    """The corners of bands that overlap on their flanks, and together cover the broad one."""
    width = _BAND_WIDTH / period
    edges = np.arange(width / 2, broad_corners(period)[-1] - width / 2, width)
    return [low + width * np.array([-0.25, 0.25, 0.75, 1.25]) for low in edges]


def band_passed(series: Array, corners: Array) -> Array:
    n_fft = 2 * len(series)
    gains = np.interp(fft.rfftfreq(n_fft), corners, [0, 1, 1, 0])
    return fft.irfft(fft.rfft(series, n_fft) * gains)[: len(series)]


def at_zero_phase(trace: Array, synthetic: Array, times: Array, period: float) -> Array:
    """The trace with the constant phase and small lag that match it best at these times."""
    n_fft = 2 * len(trace)
    spectrum = fft.rfft(trace, n_fft)
    lags = period * np.linspace(-_MAX_LAG, _MAX_LAG, round(2 * _MAX_LAG * _LAGS_PER_PERIOD) + 1)
    turns = np.exp(-2j * np.pi * np.outer(lags, fft.rfftfreq(n_fft)))
    analytic = 2 * fft.ifft(spectrum * turns, n_fft)[:, : len(trace)]
    matches = analytic[:, times] @ synthetic[times]
    best = np.abs(matches).argmax()
    return (analytic[best] * np.exp(-1j * np.angle(matches[best]))).real


def chance_correlation(trace: Array, synthetic: Array) -> float:
    """What the same series reach when the log is upside down, at any shift."""
    matches = fft.irfft(fft.rfft(trace) * fft.rfft(synthetic), len(trace))
    norm = np.linalg.norm(trace) * np.linalg.norm(synthetic)
    return float(np.quantile(np.abs(matches), 2 * _CHANCE_LEVEL - 1) / norm) if norm else 0.0


def agreement(trace: Array, synthetic: Array, times: Array) -> float:
    return cosine(trace[times], synthetic[times])
