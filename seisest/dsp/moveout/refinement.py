"""Velocities, eta and surface-consistent statics, refined together and off any grid.

Each Gauss-Newton step explains the delays of all traces against their gathers. A delay that a whole
gather shares is structure, and is left free. The moveout is that of::

    t^2 = t0^2 + q - 2 eta q^2 / (t0^2 + (1 + 2 eta) q),  with  q = (offset / velocity)^2

Times are in samples, and velocities in offset units per sample.

Alkhalifah, T., and Tsvankin, I., 1995. Velocity analysis for transversely isotropic media.
Geophysics, 60, 1550-1566.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from seisest.dsp import TINY, Array
from seisest.dsp.core.interpolation import interpolate
from seisest.dsp.moveout.demultiple import without_multiples
from seisest.dsp.moveout.gathers import GatherLine
from seisest.dsp.moveout.mismatch import Delays, Mismatch

_N_STEPS = 12
_KNOT_PERIODS = 2.0
_MAX_KNOTS = 120
# Knots along the line, in one length of the farthest offset.
_LATERAL_KNOTS = 4

# The standard deviations of the prior. A walk's is that of its change in one period.
# The walk of the logarithm of interval over stacking velocity.
_INTERVAL_WALK = 0.07
# The slope and the bend of log velocity over one farthest offset, and their walk.
_LATERAL, _LATERAL_WALK = 0.01, 0.003
# That stiffness keeps statics from passing for velocity. Without them, it is this many times less.
_TRUSTED_LATERAL = 3.0
# The walk of the slope of the change from trusted picks. A freer one follows the wavelet's stretch.
_CHANGE_WALK = 0.0007
# Log velocity about trusted picks, and about those of gathers that had statics.
_PICK_SPREAD, _ROUGH_SPREAD = 0.02, 0.2
# Trusted picks also count this many times as much as the delays. Their errors differ in kind.
_PICK_WEIGHT = 0.35
# The same for picks that were made among multiples, which the delays are free of.
_MULTIPLE_PICK_WEIGHT = 0.15
# With fewer periods of moveout than this, multiples cannot be taken out, and the picks stay.
_SEPARABLE_MOVEOUT = 3.0
# At this eta, the picks count half.
_DOUBTFUL_ETA = 0.07
# The picks hold ever more firmly against a fall by more than this, which multiples would cause.
_FALL = 0.007
# Eta and statics are damped by their own size, so they fade where there are none. These are the
# least sizes, the second in periods.
_LEAST_ETA, _LEAST_STATIC = 0.03, 0.003
# Eta's walk, as a share of its size.
_ETA_WALK = 0.02
_ETA_LIMITS = -0.1, 0.6
# Statics are damped this many times more, since the errors of a trace's delays are not independent.
_STATIC_DAMPING = 6.0
# In periods: how far a stacked trace may leave the mean of its neighbours.
_ZIGZAG = 0.05
# In periods: what is left of a pattern of statics that is held at zero.
_HELD = 1e-3


class StationDelays(NamedTuple):
    of_traces: sparse.csr_array
    """``(n_traces, n_stations)``, with a one at each trace's shot and at its receiver."""
    values: Array
    unseen: Array
    """The projection on the patterns of delays that cannot be measured, and are held at zero."""

    @classmethod
    def of_each_trace(cls, line: GatherLine) -> "StationDelays":
        """A lone gather's would pass for moveout. Along a line they average out, so it has none."""
        count = len(line.samples) if len(line.places) == 1 else 0
        own = sparse.eye_array(len(line.samples), count, format="csr")
        return cls(own, np.zeros(count), np.zeros((count, count)))


class Refined(NamedTuple):
    velocities: Array
    etas: Array
    """Both are ``(n_gathers, n_times)``."""
    delays: Array
    """For each station."""


def refine(
    line: GatherLine,
    velocities: Array,
    *,
    max_stretch: float,
    fits_eta: bool,
    follows_amplitudes: bool = False,
    has_multiples: bool = False,
    stations: StationDelays | None = None,
) -> Refined:
    """From first `velocities` for each gather and sample.

    With the first delays of `stations`, the velocities are taken to be rough.
    """
    times = line.start + np.arange(line.samples.shape[1])
    delays = stations or StationDelays.of_each_trace(line)
    if times[-1] <= max(times[0], 0):
        return Refined(velocities, np.zeros_like(velocities), delays.values)
    period = line.coherent_period(velocities, max_stretch)
    if has_multiples:
        line = without_multiples(line, velocities)
    count = int(np.clip((times[-1] - max(times[0], 0)) / period / _KNOT_PERIODS, 2, _MAX_KNOTS)) + 1
    knots = np.linspace(max(times[0], 0), times[-1], count)
    logs = interpolate(knots, times, np.log(velocities).T).T
    weight = 0 if stations else _MULTIPLE_PICK_WEIGHT if has_multiples else _PICK_WEIGHT
    problem = _Problem(line, knots, period, logs, weight, 1 + fits_eta, delays)
    mismatch = Mismatch.of(line, knots, period, max_stretch, follows_amplitudes)
    model = problem.first_model
    for _ in range(_N_STEPS):
        logs, etas, values = problem.parts(model)
        model = problem.improved(model, *mismatch.measure(logs, etas, delays.of_traces @ values))
    logs, etas, values = problem.parts(model)
    logs, etas = (interpolate(times, knots, field.T).T for field in (logs, etas))
    if has_multiples:
        moveouts = (np.hypot(times, line.far / velocities) - times) / period
        shares = 1 / (1 + (_SEPARABLE_MOVEOUT / moveouts) ** 4)
        logs, etas = shares * logs + (1 - shares) * np.log(velocities), shares * etas
    return Refined(np.exp(logs), etas, values)


class _Priors(NamedTuple):
    """Inverse covariances."""

    lateral: Array
    intervals: Array
    change: Array
    """Of log velocity less the first picks'."""
    etas: Array
    """For an eta of size 1."""
    unseen: Array
    """Of the delays."""


@dataclass(frozen=True)
class _Problem:
    """The model is one vector: log velocity and any eta, by place and knot; then the delays."""

    line: GatherLine
    knots: Array
    period: float
    picks: Array
    """Log velocity, for each gather and knot."""
    pick_weight: float
    """Zero if the picks are only rough."""
    n_fields: int
    stations: StationDelays

    @cached_property
    def first_model(self) -> Array:
        fields = np.zeros(self._shape)
        fields[0] = interpolate(self._places, self.line.places, self.picks)
        return np.r_[fields.ravel(), self.stations.values]

    def parts(self, model: Array) -> tuple[Array, Array, Array]:
        """Log velocity and eta for each gather and knot, and the delays."""
        logs, *etas = self._across @ model[: self._size].reshape(self._shape)
        return logs, etas[0] if etas else np.zeros_like(logs), model[self._size :]

    def improved(self, model: Array, traces: Delays, stacks: Delays) -> Array:
        matrix, right = self._normal_equations(model, traces)
        size, n_logs = self._size, self._size // self.n_fields
        logs, etas, delays = slice(n_logs), slice(n_logs, size), slice(size, None)

        def hold(part: slice, firmness: Array, centre: Array | float = 0.0) -> None:
            matrix[part, part] += firmness
            right[part] += firmness @ (centre - model[part])

        priors = self._priors
        hold(logs, priors.lateral + priors.intervals)
        hold(logs, priors.change * self._trust(model), self.first_model[logs])
        if self.n_fields > 1:
            hold(etas, priors.lateral + priors.etas / (np.mean(model[etas] ** 2) + _LEAST_ETA**2))
        if count := len(model) - size:
            variance = np.mean(model[delays] ** 2) + (_LEAST_STATIC * self.period) ** 2
            hold(delays, np.eye(count) * _STATIC_DAMPING / variance + priors.unseen)
            # With shots at every other station, odd and even gathers share no receiver.
            weighted = self._roughness.T / (1 + stacks.weights * (_ZIGZAG * self.period) ** 2)
            matrix[delays, delays] += (weighted * stacks.weights) @ self._roughness
            right[delays] += weighted @ stacks.weighted
        model = model + linalg.cho_solve(linalg.cho_factor(matrix, overwrite_a=True), right)
        model[etas] = model[etas].clip(*_ETA_LIMITS)
        return model

    def _normal_equations(self, model: Array, traces: Delays) -> tuple[Array, Array]:
        """Of the delays and the picks. Only the upper triangle of the matrix is filled."""
        weights, size, across = traces.weights.astype(float), self._size, self._across
        shares = weights / (weights.sum(axis=1, keepdims=True) + TINY)
        delays = traces.weighted - shares * traces.weighted.sum(axis=1, keepdims=True, dtype=float)
        slopes = self._slopes(model)
        slopes -= (shares * slopes).sum(axis=2, keepdims=True)
        weighted = weights * slopes

        products = np.einsum("pgtk,qgtk->pqgk", weighted, slopes)
        sums = np.einsum("pgtk,gtk->pgk", slopes, delays)
        if self.pick_weight:
            self._add_picks(model, products, sums)
        matrix, right = np.zeros((len(model), len(model))), np.zeros(len(model))
        numbers = np.arange(size).reshape(self._shape).swapaxes(1, 2)
        rows, columns = numbers[:, None, :, :, None], numbers[None, :, :, None, :]
        matrix[rows, columns] = (across.T * products.swapaxes(2, 3)[..., None, :]) @ across
        right[:size] = (across.T @ sums).ravel()
        if len(model) > size:
            in_slots, fold = self._stations_in_slots, weights.shape[1]
            for field, part in zip(weighted, np.split(matrix[:size], self.n_fields), strict=True):
                sums = self._stations_by_place @ field.reshape(-1, len(self.knots))
                sums = sums.reshape(len(self._places), -1, len(self.knots))
                part[:, size:] = sums.swapaxes(1, 2).reshape(len(part), -1)
            pairs = weights.sum(axis=2)[..., None] * np.eye(fold) - shares @ weights.swapaxes(1, 2)
            blocks = sparse.bsr_array((pairs, np.arange(len(pairs)), np.arange(len(pairs) + 1)))
            matrix[size:, size:] = (in_slots.T @ (blocks.tocsr() @ in_slots)).toarray()
            right[size:] = in_slots.T @ delays.sum(axis=2).ravel()
        return matrix, right

    def _add_picks(self, model: Array, products: Array, sums: Array) -> None:
        """A pick is of the best hyperbola, whose velocity rises with eta too."""
        rises = products[0] / (products[0, 0] + TINY)
        rises[0] = 1
        logs, etas, _ = self.parts(model)
        changes = logs - self.picks + rises[-1] * etas
        weights = self._trust(model) * (self.pick_weight * products[0, 0] + 1 / _PICK_SPREAD**2)
        falls = np.square(changes.clip(max=0) / _FALL)
        sums -= rises * weights * (1 + falls) * changes
        products += weights * (1 + 3 * falls) * rises * rises[:, None]

    def _trust(self, model: Array) -> float:
        """From 0 to 1. The further moveout is from a hyperbola, the less the first picks say."""
        return float(1 / (1 + np.mean(np.square(self.parts(model)[1] / _DOUBTFUL_ETA))))

    def _slopes(self, model: Array) -> Array:
        """How each field changes the arrivals, ``(n_fields, n_gathers, fold, n_knots)``."""
        logs, etas = (field[:, None] for field in self.parts(model)[:2])
        q = np.square(self.line.distances[self.line.slots][..., None] * np.exp(-logs))
        squares = self.knots**2 + 1e-6
        below = squares + (1 + 2 * etas) * q
        ratios = q / below
        arrivals = np.sqrt(squares + q - 2 * etas * q * ratios)
        by_log = q * (2 * etas * ratios * (squares / below + 1) - 1)
        return np.array([by_log, -(ratios**2) * (squares + q)][: self.n_fields]) / arrivals

    @cached_property
    def _places(self) -> Array:
        """The knots along the line."""
        places = self.line.places
        count = 2 + int(_LATERAL_KNOTS * np.ptp(places) / self.line.far)
        return np.linspace(places[0], places[-1], count if len(places) > 1 else 1)

    @cached_property
    def _across(self) -> Array:
        """Interpolates from the knots along the line to the gathers."""
        return interpolate(self.line.places, self._places, np.eye(len(self._places)))

    @property
    def _shape(self) -> tuple[int, int, int]:
        return self.n_fields, len(self._places), len(self.knots)

    @property
    def _size(self) -> int:
        return int(np.prod(self._shape))

    @cached_property
    def _stations_in_slots(self) -> sparse.csr_array:
        slots = self.line.slots.ravel()
        return sparse.csr_array(self.stations.of_traces[slots] * (slots >= 0)[:, None])

    @cached_property
    def _stations_by_place(self) -> sparse.csr_array:
        """Sums the slots for each place and station."""
        shares = self._across.repeat(self.line.slots.shape[1], axis=0)
        parts = sparse.vstack([self._stations_in_slots.T * each for each in shares.T], "csr")
        parts.eliminate_zeros()
        return parts

    @cached_property
    def _roughness(self) -> sparse.csr_array:
        """How the delays move each inner gather's stack against the stacks beside it."""
        gathers = self.line.gathers
        means = sparse.csr_array(
            (1 / np.bincount(gathers)[gathers], (gathers, range(len(gathers))))
        )
        means = means @ self.stations.of_traces
        return means[1:-1] - (means[:-2] + means[2:]) / 2

    @cached_property
    def _priors(self) -> _Priors:
        def steps(count: int, order: int = 1) -> Array:
            return np.diff(np.eye(count), order, axis=0)

        def gram(rows: Array) -> Array:
            return rows.T @ rows

        n_places, n_knots = self._shape[1:]
        interval = self.knots[1] - self.knots[0]
        per_period = self.period / interval
        walk = gram(steps(n_knots)) * per_period
        # Time times the slope of log velocity is about log(interval / stacking velocity).
        ratios = steps(n_knots) * (self.knots[1:, None] / interval - 0.5)
        intervals = gram(steps(n_knots - 1) @ ratios) * per_period / _INTERVAL_WALK**2
        change = gram(steps(n_knots, 2)) * per_period**3 / _CHANGE_WALK**2 * bool(self.pick_weight)
        along = sum(gram(steps(n_places, n)) * _LATERAL_KNOTS ** (2 * n - 1) for n in (1, 2))
        down = np.eye(n_knots) / n_knots / _LATERAL**2 + walk / _LATERAL_WALK**2
        each = np.eye(n_places) * min(1, 1 / _LATERAL_KNOTS + 1 / n_places)
        return _Priors(
            lateral=np.kron(along, down) / (_TRUSTED_LATERAL**2 if self.pick_weight else 1),
            intervals=np.kron(each, intervals),
            change=np.kron(each, change) + np.eye(n_places * n_knots) / _ROUGH_SPREAD**2,
            etas=np.kron(each, walk / _ETA_WALK**2 + np.eye(n_knots)),
            unseen=gram(self.stations.unseen) / (_HELD * self.period) ** 2,
        )
