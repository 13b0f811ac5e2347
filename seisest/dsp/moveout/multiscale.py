"""Semblance in each wavelet band of a gather, and the weights that combine the bands.

Times are in samples, and velocities in offset units per sample.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisest.dsp import TINY, Array
from seisest.dsp.core.interpolation import interpolate
from seisest.dsp.core.mutes import live_rms, live_spans, remove_means
from seisest.dsp.moveout.gathers import balance, independent_samples
from seisest.dsp.moveout.picking import Picker
from seisest.dsp.moveout.semblance import SemblanceKernel
from seisest.dsp.moveout.side_lobes import Spread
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
