"""One gather's velocity spectrum, and why its picks may not be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import map_coordinates

from seisest._utils.warnings import warn
from seisest.dsp import TINY, Array
from seisest.dsp.moveout.gathers import arrival_samples
from seisest.dsp.moveout.multiscale import GatherSpectra, along, combine
from seisest.dsp.moveout.picking import Picker, chance_level
from seisest.dsp.moveout.semblance import MIN_FOLD
from seisest.exceptions import UnreliableResultWarning

# The shares of the picks' coherence that may lie on the edge of the range, and of a corridor.
_MAX_ON_EDGE = 0.15
_MAX_ON_CORRIDOR = 0.5
# A gather is flat if it has this share of the picks' coherence with no correction at all.
_FLAT_SHARE = 0.98
# A gather is also flat if this share of its coherence has less moveout than this, in periods.
_MAX_UNMOVED = 0.8
_MIN_MOVEOUT = 0.6
# Picks this many noise levels high are no chance, so a second scan need not show it.
_CLEAR_HEIGHT = 7.0
# The factors by which lower picks must beat those of scrambled traces, when confident and when not.
_MIN_LEAD = 1.65
_MIN_VAGUE_LEAD = 2.6
# Picks are vague if this quantile of their confidence is below this level.
_BEST_PICKS = 0.9
_MIN_CONFIDENCE = 0.38
# Polarity reverses if negating the far traces raises the coherence this much. Noise reaches 1.1.
_REVERSAL_GAIN = 1.2
# Picks pass over other events if they are faster than the strongest by this mean log velocity.
_MIN_LIFT = 0.015
# The mean confidence along a clear trend, and along scattered events.
_CLEAR_TREND, _NO_TREND = 0.5, 0.32


# One gather's velocity spectrum, with all that picking it needs. It is small enough to send.


@dataclass(frozen=True)
class VelocitySpectrum:
    values: Array
    """The coherence, of shape ``(n_velocities, n_outputs)``."""
    slowest: float
    picker: Picker
    step: int
    """Samples from one output to the next."""
    n_times: int
    guide: Array | None = None
    corridor: float = 0.0

    @classmethod
    def of(cls, spectra: GatherSpectra, weights: Array, dt: float) -> Self:
        values = combine(spectra.by_band, weights)
        step, n_times = spectra.plan.kernel.step, spectra.gather.shape[1]
        return cls(values, spectra.velocities[0] / dt, spectra.picker, step, n_times)

    @property
    def fastest(self) -> float:
        return self.slowest * np.exp(self.picker.row_step * (len(self.values) - 1))

    def pick(self) -> Array:
        """A velocity for every sample."""
        guide = None if self.guide is None else self.rows_of(self.guide)
        rows = self.picker.pick(self.values, guide, np.log1p(self.corridor) / self.picker.row_step)
        picks = self._at_samples(self.slowest * np.exp(self.picker.row_step * rows))
        return within_corridor(picks, self.guide, self.corridor)

    def confidence(self, picks: Array) -> Array:
        return self._at_samples(self.picker.confidence(self.values, self.rows_of(picks)))

    @cached_property
    def strongest(self) -> Array:
        """The picks with no guide and no preference for primaries."""
        return replace(self, picker=replace(self.picker, spread=None), guide=None).pick()

    def has_slower_events(self, picks: Array) -> bool:
        """Whether the picks pass over stronger, slower events."""
        return bool(np.log(picks / self.strongest).mean() > _MIN_LIFT)

    def along(self, picks: Array) -> Array:
        """The coherence of each output."""
        return along(self.values, self.rows_of(picks))

    def rows_of(self, picks: Array) -> Array:
        return np.log(picks[:: self.step] / self.slowest) / self.picker.row_step

    def pooled_with(self, others: Sequence[Self]) -> Self:
        """The mean of all that cover each cell, on this one's grid."""
        velocities = np.geomspace(self.slowest, self.fastest, len(self.values))
        times = self.step * (self.picker.start + np.arange(self.values.shape[1]))
        # Noise reads high in AB semblance, and would pass for coherence among other spectra.
        own = _background(self)
        spectra = [self.values, *(own + other._resampled(velocities, times) for other in others)]
        return replace(self, values=np.nanmean(spectra, axis=0))

    def _resampled(self, velocities: Array, times: Array) -> Array:
        rows = np.log(velocities / self.slowest) / self.picker.row_step
        cells = np.meshgrid(rows, times / self.step - self.picker.start, indexing="ij")
        return map_coordinates(self.values - _background(self), cells, order=1, cval=np.nan)

    def _at_samples(self, values: Array) -> Array:
        return np.interp(np.arange(self.n_times), self.step * np.arange(len(values)), values)


def within_corridor(picks: Array, guide: Array | None, corridor: float) -> Array:
    return picks if guide is None else picks.clip(guide / (1 + corridor), guide * (1 + corridor))


# Why a gather's picks cannot be trusted.


class Doubt(Enum):
    NOISE = (
        "Nothing is more coherent than noise from {range}, so the picks mean nothing. Check t0, "
        "and that each trace has its own offset; velocities are in the offsets' unit per second. "
        "A gather that is only noisy needs more traces from its neighbours."
    )
    FLAT = (
        "The gather is already flat: no velocity aligns it much better than none. Undo its NMO "
        "correction, or check the offsets; a short spread cannot measure velocity."
    )
    REVERSAL = (
        "Reflections change their polarity with offset, which leads semblance to wrong velocities. "
        'Use measure="auto".'
    )
    RANGE = (
        "Picks lie on the edge of the range, {range}. Widen velocity_range, or check the offsets' "
        "unit."
    )
    CORRIDOR = (
        "Most picks lie on the edge of the guide's corridor. Widen the corridor, or check that the "
        "guide is in the offsets' unit per second."
    )
    LIFTED = (
        "The picks leave a clear trend of strong events for faster ones that form no trend, as "
        "diffractions do. Use prefer_primaries=False (--no-prefer-primaries); or give a guide, if "
        "the strong events are multiples."
    )

    def message(self, spectrum: VelocitySpectrum) -> str:
        return self.value.format(range=f"{spectrum.slowest:.4g} to {spectrum.fastest:.4g}")


MEANINGLESS = Doubt.NOISE, Doubt.FLAT
"""Under these doubts the picks say nothing of the velocity."""


def can_be_picked(spectra: GatherSpectra) -> bool:
    distances = np.abs(spectra.plan.kernel.offsets[spectra.gather.any(axis=1)])
    if len(distances) >= MIN_FOLD and np.ptp(distances) > 0:
        return True
    warn(
        UnreliableResultWarning,
        f"The gather has {len(distances)} live traces at {len(set(distances))} offsets, "
        "too few to show moveout, so its picks are NaN. Merge it with its neighbours.",
    )
    return False


def find_doubt(
    spectra: GatherSpectra, weights: Array, spectrum: VelocitySpectrum, picks: Array
) -> Doubt | None:
    picked = spectrum.along(picks)
    strength = picked.clip(min=0)
    rows = spectrum.rows_of(picks)
    is_on_edge = (rows < 1) | (rows > len(spectrum.values) - 2)
    if not strength.any() or _is_chance(spectra, weights, spectrum, picks):
        return Doubt.NOISE
    if _is_flat(spectra, weights, rows, picked):
        return Doubt.FLAT
    if _reverses(spectra, weights):
        return Doubt.REVERSAL
    if _is_lifted_in_vain(spectrum, picks):
        return Doubt.LIFTED
    if strength[is_on_edge].sum() > _MAX_ON_EDGE * strength.sum():
        return Doubt.RANGE
    return Doubt.CORRIDOR if _leans_on_corridor(spectrum, rows, strength) else None


def best_confidence(confidence: Array) -> float:
    return float(np.quantile(confidence, _BEST_PICKS))


def _is_chance(
    spectra: GatherSpectra, weights: Array, spectrum: VelocitySpectrum, picks: Array
) -> bool:
    """Against the same traces with random signs, which keep their spectra and mutes."""
    noise = chance_level(spectrum.values - _background(spectrum))
    is_imposed = spectrum.guide is not None and not spectrum.corridor
    if is_imposed or _height(spectrum, picks) > _CLEAR_HEIGHT * noise:
        return False
    signs = np.random.default_rng(0).permutation(np.resize([1, -1], len(spectra.gather)))
    chance = replace(spectrum, values=combine(spectra.with_signs(signs), weights))
    lead = _height(spectrum, picks) / (_height(chance, chance.pick()) + TINY)
    is_vague = best_confidence(spectrum.confidence(picks)) < _MIN_CONFIDENCE
    return lead < (_MIN_VAGUE_LEAD if is_vague else _MIN_LEAD)


def _height(spectrum: VelocitySpectrum, picks: Array) -> float:
    """The rms of the picks' coherence over that of any other velocity."""
    excess = (spectrum.along(picks) - _background(spectrum)).clip(min=0)
    return float(np.sqrt(np.mean(excess**2)))


def _background(spectrum: VelocitySpectrum) -> Array | float:
    return np.median(spectrum.values, axis=0) if spectrum.picker.has_background else 0.0


def _is_flat(spectra: GatherSpectra, weights: Array, rows: Array, picked: Array) -> bool:
    flat = combine(spectra.without_moveout(), weights)[0]
    if flat.sum() >= _FLAT_SHARE * picked.sum() > 0:
        return True
    kernel = spectra.plan.kernel
    velocities = spectra.velocities[0] * np.exp(spectra.picker.row_step * rows) * kernel.step
    far = np.abs(kernel.offsets[spectra.gather.any(axis=1)]).max(keepdims=True)
    arrivals = arrival_samples(far, velocities, kernel.start / kernel.step, np.inf)[0]
    is_unmoved = arrivals - np.arange(len(rows)) < _MIN_MOVEOUT * spectra.picker.period
    strength = picked.clip(min=0)
    return strength[is_unmoved].sum() > _MAX_UNMOVED * strength.sum()


def _reverses(spectra: GatherSpectra, weights: Array) -> bool:
    kernel = spectra.plan.kernel
    is_checked = kernel.is_unbiased and not kernel.fits_gradient
    return is_checked and spectra.reversal_gain(weights) > _REVERSAL_GAIN


def _is_lifted_in_vain(spectrum: VelocitySpectrum, picks: Array) -> bool:
    """Whether the picks leave a clear trend for none. Primaries under multiples form their own."""
    if spectrum.guide is not None or not spectrum.picker.spread:
        return False
    if not spectrum.has_slower_events(picks):
        return False
    is_lifted = np.log(picks / spectrum.strongest) > _MIN_LIFT
    left, taken = (spectrum.confidence(p)[is_lifted].mean() for p in (spectrum.strongest, picks))
    return bool(left > _CLEAR_TREND and taken < _NO_TREND)


def _leans_on_corridor(spectrum: VelocitySpectrum, rows: Array, strength: Array) -> bool:
    width = np.log1p(spectrum.corridor) / spectrum.picker.row_step
    if spectrum.guide is None or width < 2:
        return False
    is_on_edge = np.abs(rows - spectrum.rows_of(spectrum.guide)) > width - 1 / 2
    return strength[is_on_edge].sum() > _MAX_ON_CORRIDOR * strength.sum()
