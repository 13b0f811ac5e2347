"""From the parameters of `MultiscaleSemblance` to the plan of a scan, in samples."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from seisest._utils import limits
from seisest._utils.units import to_samples
from seisest._utils.validation import (
    check_count,
    check_number,
    check_option,
    check_share,
    find_wavelet,
    is_auto,
)
from seisest.dsp import NYQUIST, Array
from seisest.dsp.moveout.gathers import typical_period
from seisest.dsp.moveout.multiscale import MultiscalePlan, auto_level, output_step
from seisest.dsp.moveout.semblance import SemblanceKernel
from seisest.velocity._geometry import as_offsets

Weights = Literal["learned", "equal"]
Measure = Literal["semblance", "ab", "auto"]

# With a guide, "auto" scans this many times further than the corridor, to see what lies outside.
_GUIDE_MARGIN = 1.25


@dataclass(frozen=True)
class ScanSettings:
    given: Any
    """The estimator, whose parameters are checked as they are read."""
    dt: float
    t0: float
    offsets: Any
    measure: str

    def first_period(self, gather: Array) -> float:
        """The period until a coarse scan measures it. A window of the user's implies one."""
        if is_auto(self.given.window):
            return typical_period(gather)
        window = to_samples(self.given.window, "window", self.dt, gather.shape[1])
        period = window / check_number(self.given.n_periods, "n_periods", above=0)
        return float(max(min(period, gather.shape[1]), 1 / NYQUIST))

    def plan(self, gather: Array, period: float) -> MultiscalePlan:
        given = self.given
        check_option(given.weights, "weights", get_args(Weights))
        check_share(given.corridor, "corridor")
        window = check_number(given.n_periods, "n_periods", above=0) * period
        if not is_auto(given.window):
            window = to_samples(given.window, "window", self.dt)
        if is_auto(given.level):
            level = auto_level(period, given.weights == "learned")
        else:
            deepest = limits.wavelet_levels(gather.shape[1])
            level = check_count(given.level, "level", at_least=0, at_most=deepest)
        is_learned = given.weights == "learned" and level > 0
        step = output_step(period) if is_learned else 1
        kernel = SemblanceKernel(
            offsets=as_offsets(self.offsets, len(gather)),
            start=check_number(self.t0, "t0") / self.dt,
            step=step,
            half_window=round(min(window / 2, gather.shape[1]) / step),
            max_stretch=check_number(given.max_stretch, "max_stretch", above=0),
            fits_gradient=self.measure == "ab",
            is_unbiased=is_learned,
        )
        scaling_filter = np.array(find_wavelet(given.wavelet).dec_lo)
        return MultiscalePlan(kernel, scaling_filter, level, period, bool(given.prefer_primaries))

    def velocity_range(self, guide: Array | None) -> tuple[float, float] | None:
        """The range that the parameters imply, per sample; None if the data must show it."""
        limits = self.given.velocity_range
        if not is_auto(limits):
            if np.shape(limits) != (2,) or not 0 < limits[0] < limits[1] < np.inf:
                raise ValueError(
                    f'velocity_range must be "auto" or two rising, positive velocities, such as '
                    f"(1400, 5000), not {limits!r}."
                )
            return limits[0] * self.dt, limits[1] * self.dt
        if guide is None:
            return None
        margin = _GUIDE_MARGIN * (1 + check_share(self.given.corridor, "corridor"))
        return guide.min() * self.dt / margin, guide.max() * self.dt * margin
