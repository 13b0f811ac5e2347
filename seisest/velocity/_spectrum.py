"""One gather's velocity spectrum, with all that picking it needs. It is small enough to send."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import map_coordinates

from seisest.dsp import Array
from seisest.dsp.moveout.multiscale import GatherSpectra, along, combine
from seisest.dsp.moveout.picking import Picker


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

    def along(self, picks: Array) -> Array:
        """The coherence of each output."""
        return along(self.values, self.rows_of(picks))

    def rows_of(self, picks: Array) -> Array:
        return np.log(picks[:: self.step] / self.slowest) / self.picker.row_step

    def pooled_with(self, others: Sequence[Self]) -> Self:
        """The mean of all that cover each cell, on this one's grid."""
        velocities = np.geomspace(self.slowest, self.fastest, len(self.values))
        times = self.step * (self.picker.start + np.arange(self.values.shape[1]))
        spectra = [self.values, *(other._resampled(velocities, times) for other in others)]
        return replace(self, values=np.nanmean(spectra, axis=0))

    def _resampled(self, velocities: Array, times: Array) -> Array:
        rows = np.log(velocities / self.slowest) / self.picker.row_step
        cells = np.meshgrid(rows, times / self.step - self.picker.start, indexing="ij")
        return map_coordinates(self.values, cells, order=1, cval=np.nan)

    def _at_samples(self, values: Array) -> Array:
        return np.interp(np.arange(self.n_times), self.step * np.arange(len(values)), values)


def within_corridor(picks: Array, guide: Array | None, corridor: float) -> Array:
    return picks if guide is None else picks.clip(guide / (1 + corridor), guide * (1 + corridor))
