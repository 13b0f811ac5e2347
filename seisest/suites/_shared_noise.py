"""The part of a suite on noise that neighbouring traces share, with its classical rival."""

from typing import Any

from optuna.distributions import FloatDistribution

import seisest as se
from seisest.base import SearchSpace, SectionTransformer
from seisest.dsp import Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.along_beds import mean_along_beds
from seisest.suites._suite import Suite


class MeanAlongBeds(SectionTransformer):
    """Structure-oriented smoothing over `spread` traces, blended with the input by `strength`."""

    works_on_cubes = True

    def __init__(self, spread: float = 3.0, strength: float = 1.0, dt: float | None = None) -> None:
        self.spread = spread
        self.strength = strength
        self.dt = dt

    def search_space(self) -> SearchSpace:
        spreads = FloatDistribution(0.7, 10, log=True)
        return {"spread": spreads, "strength": FloatDistribution(0.5, 1.1)}

    def _fit(self, section: Array) -> None:
        self.period_ = dominant_period(section)

    def _transform(self, section: Array) -> Array:
        return self._transform_on(section, None)

    def _transform_on(self, section: Array, grid: Grid | None) -> Array:
        cube = section.reshape(*(grid or (1, -1)), section.shape[1])
        mean = mean_along_beds(cube, self.spread, self.period_).reshape(section.shape)
        return section + self.strength * (mean - section)


def shared_noise(cases: dict[str, Any]) -> Suite:
    untuned = {
        "GoDecDenoiser": se.GoDecDenoiser(),
        "Learned, migrated": se.LearnedDenoiser("migrated"),
    }
    rival = {"Mean along the beds": MeanAlongBeds()}
    return Suite(cases=cases, methods=rival, untuned=untuned, metrics=["snr"])
