"""What the estimators that flatten a gather share: velocities that are given, or picked."""

from typing import Any

import numpy as np

from seisest._utils.units import needed_dt
from seisest._utils.validation import is_auto
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.moveout.nmo import arrival_samples, nearest_samples
from seisest.exceptions import SignalLossWarning
from seisest.velocity._gather_base import GatherEstimator
from seisest.velocity._geometry import as_offsets, sample_times
from seisest.velocity._semblance import MultiscaleSemblance


class MoveoutEstimator(GatherEstimator):
    velocities: Any

    def _fit_velocities(self, gather: Array, max_stretch: float) -> None:
        dt = needed_dt(self._sample_interval, "NMO correction")
        times = sample_times(gather.shape[1], dt, self._start_time)
        as_offsets(self._offsets, len(gather))
        if is_auto(self.velocities):
            semblance = MultiscaleSemblance(
                offsets=self._offsets, dt=dt, t0=self._start_time, measure="auto"
            )
            # A gather too sparse to pick has been warned of, and is left where it is.
            self.velocities_ = np.nan_to_num(semblance.fit_predict(gather), nan=np.inf)
            return
        self.velocities_ = self._velocity_function(self.velocities, "velocities", times)
        arrivals = self._arrivals(len(gather), max_stretch)
        if gather.any() and not nearest_samples(gather, arrivals).any():
            warn(
                SignalLossWarning,
                "These velocities mute every sample. They are in the offsets' unit per second: "
                "check both, and t0.",
            )

    def _arrivals(self, n_traces: int, max_stretch: float) -> Array:
        dt = needed_dt(self._sample_interval, "NMO correction")
        offsets = as_offsets(self._offsets, n_traces)
        return arrival_samples(offsets, self.velocities_ * dt, self._start_time / dt, max_stretch)
