"""Semblance in each wavelet band of a gather, and the weights that combine the bands.

Times are in samples, and velocities in offset units per sample.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisest.dsp import TINY, Array
from seisest.dsp.core.interpolation import interpolate
from seisest.dsp.core.mutes import live_rms, live_spans, remove_means
from seisest.dsp.moveout.gathers import (
    arrival_samples,
    balance,
    coherent_period,
    independent_samples,
    nearest_samples,
)
from seisest.dsp.moveout.picking import Picker, Spread
from seisest.dsp.moveout.semblance import SemblanceKernel
from seisest.dsp.transforms.bands import split_bands

_N_SAMPLE_TRACES = 8
_BACKGROUND_STEP = 4
_REVERSAL_STEP = 5
# More bands than this cost a second pass, and the finest hold only noise.
_MAX_BANDS = 6
# Amplitudes are balanced over this many periods of the lowest band's top, on either side.
_BALANCE_PERIODS = 2
# Learned weights favour the signal's band, so outputs this dense per period lose nothing.
_OUTPUTS_PER_PERIOD = 6

_VELOCITY_STEP = 0.05
_SLOW_MARGIN = 1.25
_FAST_MARGIN = 1.35
_MAX_EXTENSION = 2.4
# The most samples between outputs. Until the scan is done, the period may be the ground roll's.
_MAX_OUTPUT_STEP = 3
# The share of the coherence, at either end of the velocities, that the range may leave out.
_RANGE_TAIL = 0.03
# A path whose squared coherence stays below this has found nothing.
_MIN_STRENGTH = 1e-6
# The slowest wave that is tried reaches the far trace after this many record lengths.
_SLOWEST_ARRIVAL = 1.5
# The fastest has this much moveout on the far trace at the record's end, in periods.
_FASTEST_MOVEOUT = 1 / 40


@dataclass(frozen=True)
class MultiscalePlan:
    """The settings of a scan: its bands, the kernel that measures each, and the signal's period."""

    kernel: SemblanceKernel
    scaling_filter: Array
    n_levels: int
    period: float
    prefers_primaries: bool = False


@dataclass(frozen=True)
class GatherSpectra:
    """One gather's velocity spectra under a plan. Each is worked out when first asked for."""

    plan: MultiscalePlan
    gather: Array
    velocities: Array
    earlier: "GatherSpectra | None" = None
    """Earlier spectra of the same gather, whose bands are used again if they are the same."""

    @cached_property
    def by_band(self) -> Array:
        return self.plan.kernel(self._bands, self._spans, self.velocities)

    @property
    def picker(self) -> Picker:
        row_step = float(np.log(self.velocities[1] / self.velocities[0]))
        kernel = self.plan.kernel
        distances = np.abs(kernel.offsets[self._spans[1] > 0])
        spread = Spread(distances / (self.velocities[0] * self.plan.period))
        return Picker(
            self.plan.period / kernel.step,
            row_step,
            kernel.start / kernel.step,
            has_background=kernel.fits_gradient or not kernel.is_unbiased,
            spread=spread if self.plan.prefers_primaries else None,
        )

    @cached_property
    def traces(self) -> Array:
        if self.earlier:
            return self.earlier.traces
        # A constant bias is perfectly coherent at every velocity.
        return remove_means((self.gather / live_rms(self.gather)).astype(np.float32))

    def expand(self, values: Array) -> Array:
        """From the kernel's outputs, on the last axis, to every sample."""
        step = self.plan.kernel.step
        if step == 1:
            return values
        knots = step * np.arange(values.shape[-1])
        rows = values.reshape(-1, len(knots)).T
        expanded = interpolate(np.arange(self.gather.shape[1]), knots, rows)
        return expanded.T.reshape(*values.shape[:-1], -1)

    def without_moveout(self) -> Array:
        """Each band's coherence at an infinite velocity."""
        return self.plan.kernel(self._bands, self._spans, np.array([np.inf]))

    def with_signs(self, signs: Array, velocity_step: int = 1) -> Array:
        """`by_band` with each trace times its sign."""
        bands = self._bands * signs.astype(self._bands.dtype)[:, None]
        return self.plan.kernel(bands, self._spans, self.velocities[::velocity_step])

    def reversal_gain(self, weights: Array) -> float:
        """How many times more coherent the gather is with the far half of its traces negated."""
        distances = np.abs(self.plan.kernel.offsets)
        middle = np.median(distances[self._spans[1] > 0]) if self._spans[1].any() else 0
        negated = self.with_signs(np.where(distances > middle, -1, 1), _REVERSAL_STEP)
        after = np.square(combine(negated, weights).max(axis=0)).mean()
        before = np.square(combine(self.by_band[:, ::_REVERSAL_STEP], weights).max(axis=0)).mean()
        return float(np.sqrt(after / (before + TINY)))

    def pilot(self) -> Array:
        """The sum in which noise counts equally from every band."""
        return combine(self.by_band, np.sqrt(self._counts))

    def learn_weights(self) -> Array:
        """Weigh each band by its coherence along a pilot path, over that coherence's variance."""
        if not self.plan.kernel.is_unbiased:
            return np.full(len(self._bands), 1 / len(self._bands))
        strongest = replace(self.picker, spread=None).pick(self.pilot())
        coherence = along(self.by_band, strongest).mean(axis=-1)
        if self.plan.kernel.fits_gradient:
            # Noise alone has some AB semblance, and more in a narrow band.
            background = self.by_band[:, ::_BACKGROUND_STEP, ::_BACKGROUND_STEP]
            coherence -= np.median(background, axis=1).mean(axis=-1)
        weights = coherence.clip(min=0) * self._counts
        return weights / weights.sum() if weights.any() else self._counts / self._counts.sum()

    @cached_property
    def _spans(self) -> tuple[Array, Array]:
        return live_spans(self.gather)

    @cached_property
    def _bands(self) -> Array:
        n_levels = self.plan.n_levels
        if n_levels == 0:
            return self.traces[None]
        if not self.plan.kernel.is_unbiased:
            bands = split_bands(self.traces, self.plan.scaling_filter, n_levels, None)
            return np.ascontiguousarray(bands)
        if self.earlier and self.earlier.plan.n_levels == n_levels:
            return self.earlier._bands
        bands = split_bands(self.traces, self.plan.scaling_filter, n_levels, _MAX_BANDS)
        half_window = min(_BALANCE_PERIODS * 2 ** (n_levels + 1), bands.shape[2])
        return balance(bands, *self._spans, half_window)

    @cached_property
    def _counts(self) -> Array:
        """Independent samples in a window of each band: the inverse of its coherence's variance."""
        kernel = self.plan.kernel
        alive = np.flatnonzero(self._spans[1])
        few = self._bands[:, alive[:: max(1, len(alive) // _N_SAMPLE_TRACES)]]
        return independent_samples(few, (2 * kernel.half_window + 1) * kernel.step, kernel.step)


def output_step(period: float) -> int:
    return max(1, int(period / _OUTPUTS_PER_PERIOD))


def auto_level(period: float, is_learned: bool) -> int:
    """Learned weights can reach two octaves below the signal. Equal ones must stop above it."""
    return max(1, round(np.log2(period)) + (1 if is_learned else -1))


def combine(spectra: Array, weights: Array) -> Array:
    return np.einsum("b,bvt->vt", weights.astype(spectra.dtype), spectra)


def along(spectra: Array, rows: Array) -> Array:
    """The values on a path, at its nearest rows."""
    nearest = rows.round().astype(int).clip(0, spectra.shape[-2] - 1)
    return spectra[..., nearest, np.arange(len(rows))]


@dataclass(frozen=True)
class CoarseScan:
    """The velocities that bracket a gather's coherent events, and those events' period."""

    slowest: float
    fastest: float
    period: float
    spectra: GatherSpectra


def scan_coarsely(
    plan: MultiscalePlan, gather: Array, limits: tuple[float, float] | None
) -> CoarseScan:
    """Without `limits`, it covers all velocities that the geometry can tell apart."""
    slowest, fastest = limits or _resolvable_range(plan, gather)
    count = 2 + int(np.log(fastest / slowest) / _VELOCITY_STEP)
    velocities = np.geomspace(slowest, fastest, count)
    spectra = GatherSpectra(_coarse_plan(plan), gather, velocities)
    parts = _near_and_far(spectra) if plan.kernel.fits_gradient else [spectra]
    spectrum = np.mean([part.pilot() for part in parts], axis=0)
    strongest = replace(spectra.picker, spread=None)
    rows = strongest.pick(spectrum)
    picks = np.interp(rows, np.arange(count), velocities)
    strength = _strength(spectrum, rows)
    low, high = _bracket(picks, strength)
    if plan.prefers_primaries:
        primaries = spectra.picker.pick(spectrum)
        top = _bracket(primaries, _strength(spectrum, primaries))[1]
        ends = top, spectra.picker.fastest_events(spectrum)
        picked, unpicked = np.interp(ends, np.arange(count), velocities)
        high = max(high, picked, min(unpicked, _MAX_EXTENSION * high))
    period = plan.period
    if strength.max() > _MIN_STRENGTH:
        kernel = plan.kernel
        by_sample = spectra.expand(picks)
        arrivals = arrival_samples(kernel.offsets, by_sample, kernel.start, kernel.max_stretch)
        period = coherent_period(np.hstack([nearest_samples(p.traces, arrivals) for p in parts]))
    return CoarseScan(low / _SLOW_MARGIN, high * _FAST_MARGIN, period, spectra)


def _strength(spectrum: Array, rows: Array) -> Array:
    return along(spectrum, rows).clip(min=0) ** 2 + _MIN_STRENGTH**2


def _bracket(values: Array, strength: Array) -> Array:
    tails = [_RANGE_TAIL, 1 - _RANGE_TAIL]
    return np.quantile(values, tails, weights=strength, method="inverted_cdf")


def _coarse_plan(plan: MultiscalePlan) -> MultiscalePlan:
    """With unbiased semblance: the others read high at low fold, and so favour slow velocities."""
    step = min(output_step(plan.period), _MAX_OUTPUT_STEP)
    half_window = round(plan.kernel.half_window * plan.kernel.step / step)
    unbiased = replace(plan.kernel, fits_gradient=False, is_unbiased=True)
    kernel = replace(unbiased, step=step, half_window=half_window)
    return replace(plan, kernel=kernel, n_levels=auto_level(plan.period, is_learned=True))


def _near_and_far(spectra: GatherSpectra) -> list[GatherSpectra]:
    """The two halves of the spread, in which a reversal of polarity does not cancel."""
    distances = np.abs(spectra.plan.kernel.offsets)[:, None]
    is_live = spectra.gather.any(axis=1)
    is_near = distances <= (np.median(distances[is_live]) if is_live.any() else 0)
    return [replace(spectra, gather=side * spectra.gather) for side in (is_near, ~is_near)]


def _resolvable_range(plan: MultiscalePlan, gather: Array) -> tuple[float, float]:
    distances = np.abs(plan.kernel.offsets)
    far = distances[gather.any(axis=1)].max(initial=0) or distances.max()
    duration = max(plan.kernel.start + gather.shape[1], plan.period)
    # At time t, the moveout is about far^2 / (2 t velocity^2).
    fastest = far * np.sqrt(1 / (2 * _FASTEST_MOVEOUT) / (duration * plan.period))
    return far / (_SLOWEST_ARRIVAL * duration), fastest
