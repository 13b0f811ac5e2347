"""A first, coarse velocity scan, which sets the range and the period of the fine one."""

from dataclasses import dataclass, replace

import numpy as np

from seisest.dsp import Array
from seisest.dsp.moveout.gathers import coherent_period
from seisest.dsp.moveout.multiscale import (
    GatherSpectra,
    MultiscalePlan,
    along,
    auto_level,
    output_step,
)
from seisest.dsp.moveout.nmo import arrival_samples, nearest_samples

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
