"""A stack split along its beds into what changes within 1, 2, 4 ... traces, and the rest.

At each step a trace is averaged with the two that lie that far away, and the change is one lateral
scale. Reflections gather in the coarse scales, and noise in the fine ones. The strong band is the
guide: it shows where the beds go, where a fault ends them, and how much signal each scale holds.

Arrays are cubes, and a line is a cube of one inline. What changes slowly with time is known only
at knots, two in a period.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, minimum_filter, uniform_filter

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.mutes import live_spans
from seisest.dsp.denoising.along_beds import local_dips

_LINE_STEPS = 1, 2, 4, 8, 16, 32, 64
_CUBE_STEPS = 1, 2, 4, 8

# A neighbour's weight falls to 1/e where its misfit tops twice the usual by this share of energy.
_MISFIT = 0.3
# A dip counts in full where neighbours correlate twice this well along it, and not at all below.
_MIN_LIKENESS = 0.25
# After the first step, the means at two traces overlap, and their noise correlates by about this.
_OVERLAP = 0.2
# What is usual is taken from this many traces and knots.
_WIDE = 25
# The noise's level is at most this many times the quietest nearby.
_MAX_RISE = 2.5
_TINY = np.float32(1e-20)

_LAGS = np.arange(-3, 5) - np.arange(65)[:, None] / 64
_SINCS = np.sinc(_LAGS) * np.i0(4 * np.sqrt(1 - (_LAGS / 4) ** 2))
_SINCS = (_SINCS / _SINCS.sum(axis=1, keepdims=True)).astype(np.float32)
# Zeros beyond each end of a trace, as far as a sinc reaches.
_PAD = 4


class Scale(NamedTuple):
    values: Array
    energy: Array
    """The guide's, at the knots, as a local mean."""
    noise_share: Array
    """How much of a white noise's power this scale keeps, at the knots."""


class _Pairs(NamedTuple):
    """For each trace, the way to one neighbour."""

    rows: Array
    """-1 where there is none."""
    shifts: Array
    weights: Array


@dataclass
class Splitter:
    live: Array
    """Whether each sample of the cube is live."""
    period: float
    """The guide's, in samples."""

    def __post_init__(self) -> None:
        self.period = float(self.period)
        self.hop = max(round(self.period / 2), 1)
        n_times = self.live.shape[2]
        self.knots = np.minimum(np.arange(0, n_times + self.hop, self.hop), n_times - 1)
        self.is_live = self.live[..., self.knots].astype(np.float32)
        self.spans = np.array(live_spans(self.live.reshape(-1, n_times))).T.copy()

    def scales(self, cube: Array, guide: Array, lags: Array | None = None) -> Iterator[Scale]:
        """They sum to `cube`. `guide` is analytic, and `lags` are any statics, in samples."""
        # The guide is averaged with the traces, so each step is matched on cleaner data.
        channels = np.stack([cube, guide.real, guide.imag], axis=-1)
        state = np.pad(channels, [(0, 0), (0, 0), (_PAD, _PAD + 1), (0, 0)])
        shares, shifts, step = np.ones_like(self.is_live), dict[int, Array](), 1
        for step, axis in self._steps():
            if step == 1:
                start = self._first_shifts(guide, lags, axis)
            else:
                half = self._neighbours(axis, step // 2)
                start = shifts[axis] + self._at(shifts[axis], half, shifts[axis])
            ahead = self._matched(state, self._neighbours(axis, step), start, step == 1)
            shifts[axis] = ahead.shifts
            behind = self._reversed(ahead, self._neighbours(axis, -step))
            rows, moves, weights = (
                np.stack([_rows(first), _rows(second)])
                for first, second in zip(ahead, behind, strict=True)
            )
            mean = _mean(_rows(state), rows, moves, weights, self.spans, self.hop)
            mean = mean.reshape(state.shape)
            state -= mean
            removed, shares = self._shares(shares, ahead, behind, step)
            yield self._scale(state, removed, step)
            state = mean
        yield self._scale(state, shares, 2 * step)

    def noise_level(self, finest: list[Scale], expected: float) -> Array:
        """The guide's noise energy in one trace, if the last of these scales is noise alone.

        It is `expected` where the traces have no neighbours.
        """
        fine, has_steps = finest[-1], len(list(self._steps())) >= len(finest)
        is_known = self.is_live * (fine.noise_share > 1e-3) * has_steps
        level = _usual(fine.energy / fine.noise_share / expected, is_known)
        # A level far above the quietest nearby is more often that of beds too steep to follow.
        reach = max((step for step, _ in self._steps()), default=0)
        quiet = minimum_filter(np.where(is_known, level, np.inf), 2 * reach + 1, axes=(0, 1))
        return expected * np.minimum(level, _MAX_RISE * quiet)

    @property
    def insets(self) -> Array:
        """In rows, the samples from each knot to the nearer end of its trace."""
        return np.abs(self.knots - self.spans.T[..., None]).min(axis=0).astype(np.float32)

    def _steps(self) -> Iterator[tuple[int, int]]:
        sides = self.live.shape[:2]
        for step in _CUBE_STEPS if min(sides) > 1 else _LINE_STEPS:
            yield from ((step, axis) for axis in (1, 0) if sides[axis] > 1.5 * step)

    def _neighbours(self, axis: int, step: int) -> Array:
        places = np.indices(self.live.shape[:2])
        places[axis] += step
        is_inside = (places[axis] >= 0) & (places[axis] < self.live.shape[axis])
        return np.where(is_inside, places[0] * self.live.shape[1] + places[1], -1)

    def _first_shifts(self, guide: Array, lags: Array | None, axis: int) -> Array:
        if lags is not None:
            steps = (np.roll(lags, -1, axis) - lags).astype(np.float32)
            return steps[..., None] * np.ones_like(self.is_live)
        dips = local_dips(guide.real.swapaxes(axis, 1), self.period)
        return dips.swapaxes(axis, 1)[..., self.knots]

    def _matched(self, state: Array, rows: Array, shifts: Array, is_first: bool) -> _Pairs:
        """With shifts refined by the guide's phase. A neighbour beyond a fault gets no weight."""
        here, per_radian = self._guide(state), np.float32(self.period / (2 * np.pi))

        def moved(shifts: Array) -> Array:
            times = _rows(self.knots.astype(np.float32) + shifts)
            return _guide_at(_rows(state), rows.ravel(), times, self.spans).reshape(here.shape)

        def misfit(there: Array) -> Array:
            return _smoothed(_power(here - there) * (there != 0), 0, 2)

        there = moved(shifts)
        if is_first:
            # Noise has dips too, along which it would be averaged into false beds.
            alike, energy = (_smoothed(x, 4, 4) for x in ((here * there.conj()).real, _power(here)))
            shifts = shifts * (alike / (energy + _TINY) / _MIN_LIKENESS - 1).clip(0, 1)
            shifts += per_radian * _common_phase(here * moved(shifts).conj())
            there = moved(shifts)
        floor = 2 * _usual(misfit(there), self.is_live * (there != 0))
        for _ in range(2 if is_first else 1):
            # The floor keeps the shifts where there is only noise.
            products = _smoothed(here * there.conj(), 4 if is_first else 2, 4)
            shifts = shifts + per_radian * np.angle(products + floor)
            there = moved(shifts)
        energy = _smoothed(_power(here) + _power(there), 0, 2) + _TINY
        excess = (misfit(there) - floor).clip(min=0) / energy
        weights = 0.5 * np.exp(-np.square(excess / _MISFIT)) * self.is_live * (there != 0)
        return _Pairs(rows, shifts, weights)

    def _reversed(self, ahead: _Pairs, rows: Array) -> _Pairs:
        """The ways back, to these rows."""
        shifts = np.zeros_like(ahead.shifts)
        for _ in range(3):
            shifts = -self._at(ahead.shifts, rows, shifts)
        return _Pairs(rows, shifts, self._at(ahead.weights, rows, shifts))

    def _shares(
        self, shares: Array, ahead: _Pairs, behind: _Pairs, step: int
    ) -> tuple[Array, Array]:
        """The shares of a white noise's power that this step removes, and that it leaves."""
        own = np.sqrt(shares)
        first, second = (pairs.weights * self._at(own, *pairs[:2]) for pairs in (ahead, behind))
        weight, others = ahead.weights + behind.weights, first * first + second * second
        common = 2 * (_OVERLAP if step > 1 else 0) * own * (first + second)
        norm = np.square(1 + weight)
        return (weight * (weight * shares - common) + others) / norm, (
            shares + common + others
        ) / norm

    def _scale(self, state: Array, noise_share: Array, step: int) -> Scale:
        energy, share = (
            _smoothed(self.is_live * each, step**0.5, 1.4)
            for each in (_power(self._guide(state)), noise_share)
        )
        return Scale(state[..., _PAD : -_PAD - 1, 0].copy(), energy, share + _TINY)

    def _guide(self, state: Array) -> Array:
        at_knots = state.take(_PAD + self.knots, axis=2)
        return at_knots[..., 1:].copy().view(np.complex64)[..., 0]

    def _at(self, field: Array, rows: Array, shifts: Array) -> Array:
        """A field's values in these rows, this many samples after each knot."""
        return _field_at(_rows(field), rows.ravel(), _rows(shifts) / self.hop).reshape(field.shape)


def _smoothed(field: Array, n_traces: float, n_knots: float) -> Array:
    """By a Gaussian with these deviations."""
    deviations = [n_traces * (side > 1) for side in field.shape[:2]]
    return gaussian_filter(field, (*deviations, n_knots), truncate=2.5)


def _usual(values: Array, weights: Array) -> Array:
    """A geometric mean over a wide window, in which a fault counts for little. 1 without weight."""
    window = [_WIDE if side > 1 else 1 for side in values.shape]
    logs = uniform_filter(weights * np.log(values + _TINY), window)
    return np.exp(logs / (uniform_filter(weights, window) + np.float32(1e-4)))


def _common_phase(products: Array) -> Array:
    """Each trace's phase at all times, as far as its early and its late half agree: a static."""
    early, late = (np.angle(half.sum(axis=2)) for half in np.array_split(products, 2, axis=2))
    shared, whole = (uniform_filter(x, _WIDE) for x in (4 * early * late, np.square(early + late)))
    trust = (shared / (whole + _TINY)).clip(0, 1)
    return (trust * np.angle(products.sum(axis=2)))[..., None]


def _rows(cube: Array) -> Array:
    return np.ascontiguousarray(cube.reshape(-1, *cube.shape[2:]))


def _power(values: Array) -> Array:
    return np.square(values.real) + np.square(values.imag)


@compiled
def _field_at(field: Array, rows: Array, shifts: Array) -> Array:
    found, last = np.zeros_like(field), field.shape[1] - 1
    for row, other in enumerate(rows):
        for knot in range(last + 1 if other >= 0 else 0):
            place = min(max(knot + shifts[row, knot], 0.0), last - 1e-3)
            left = field[other, int(place)]
            found[row, knot] = left + (place - int(place)) * (field[other, int(place) + 1] - left)
    return found


@compiled
def _sample(trace: Array, time: float) -> tuple[np.float32, np.float32, np.float32]:
    """The three channels between samples."""
    whole = np.uint32(time)
    sinc = np.uint32((time - whole) * 64 + 0.5)
    value = real = imaginary = np.float32(0)
    for tap in range(np.uint32(8)):
        at, weight = np.uint32(whole + tap + np.uint32(1)), _SINCS[sinc, tap]
        value += weight * trace[at, 0]
        real += weight * trace[at, 1]
        imaginary += weight * trace[at, 2]
    return value, real, imaginary


@compiled
def _guide_at(state: Array, rows: Array, times: Array, spans: Array) -> Array:
    """Zero where the neighbour has no live sample."""
    found = np.zeros(times.shape, np.complex64)
    for row, other in enumerate(rows):
        trace = state[other]
        for knot in range(times.shape[1] if other >= 0 else 0):
            if spans[other, 0] <= times[row, knot] <= spans[other, 1] - 1:
                _, real, imaginary = _sample(trace, times[row, knot])
                found[row, knot] = complex(real, imaginary)
    return found


@compiled
def _add_neighbour(
    sums: Array, trace: Array, shifts: Array, weights: Array, own: Array, span: Array, hop: int
) -> None:
    """`sums` has the three channels and the weight. `own` and `span` are the live samples."""
    for knot in range(own[0] // hop, (own[1] - 1) // hop + 1):
        shift_step = (shifts[knot + 1] - shifts[knot]) / np.float32(hop)
        weight_step = (weights[knot + 1] - weights[knot]) / np.float32(hop)
        for t in range(max(knot * hop, own[0]), min(knot * hop + hop, own[1])):
            since = np.float32(t - knot * hop)
            time = t + shifts[knot] + since * shift_step
            if span[0] <= time <= span[1] - 1:
                weight = weights[knot] + since * weight_step
                value, real, imaginary = _sample(trace, time)
                sums[t, 0] += weight * value
                sums[t, 1] += weight * real
                sums[t, 2] += weight * imaginary
                sums[t, 3] += weight


@compiled
def _mean(
    state: Array, rows: Array, shifts: Array, weights: Array, spans: Array, hop: int
) -> Array:
    """The second to fourth arguments are those of `_Pairs`, for both sides."""
    mean = np.zeros_like(state)
    sums = np.zeros((state.shape[1], 4), np.float32)
    for row in range(len(state)):
        sums[:] = 0
        own = spans[row]
        for side in range(2):
            other = rows[side, row]
            if other >= 0:
                path = shifts[side, row], weights[side, row]
                _add_neighbour(sums, state[other], path[0], path[1], own, spans[other], hop)
        for t in range(own[0], own[1]):
            share = np.float32(1) / (np.float32(1) + sums[t, 3])
            for channel in range(3):
                mean[row, _PAD + t, channel] = share * (
                    state[row, _PAD + t, channel] + sums[t, channel]
                )
    return mean
