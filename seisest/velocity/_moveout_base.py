"""What the estimators that flatten a gather share: velocities that are given, or picked."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from seisest._core import executor
from seisest._core.pipelines import nested_search_space
from seisest._core.traces import Traces
from seisest._utils.files import PathLike
from seisest._utils.validation import is_auto
from seisest._utils.warnings import warn
from seisest.base import SearchSpace
from seisest.dsp import Array
from seisest.dsp.moveout.gathers import arrival_samples, nearest_samples
from seisest.exceptions import SignalLossWarning
from seisest.velocity._field import as_offsets
from seisest.velocity._gather_base import GatherEstimator
from seisest.velocity._semblance import MultiscaleSemblance

Velocities: TypeAlias = ArrayLike | PathLike | MultiscaleSemblance | Literal["auto"]

ALL_IS_MUTED = (
    "These velocities mute every sample. They are in the offsets' unit per second: check both, and "
    "t0."
)


class MoveoutEstimator(GatherEstimator):
    velocities: Velocities

    def search_space(self) -> SearchSpace:
        return nested_search_space(self)

    @property
    def _given_velocities(self) -> Any:
        return getattr(self.velocities, "guide", self.velocities)

    def _fit_velocities(self, gather: Array, max_stretch: float) -> None:
        dt, geometry = self._dt, self._geometry
        as_offsets(geometry.offsets, len(gather))
        given = self.velocities
        picker = MultiscaleSemblance(measure="auto") if is_auto(given) else given
        if isinstance(picker, MultiscaleSemblance):
            picker = executor.copy_for(picker, dt)
            picks = picker.fit_predict(Traces(gather, geometry))
            self._etas = self._given_etas(gather.shape[1], picker.eta_)
            # A gather too sparse to pick has been warned of. An infinite velocity moves nothing.
            self._has_velocities = not np.isnan(picks).any()
            self.velocities_ = picks if self._has_velocities else np.full_like(picks, np.inf)
            self._velocities_by_trace = self.velocities_
            return
        self._has_velocities = True
        self._velocities_by_trace = self._velocity_functions("velocities", gather.shape[1])
        self.velocities_ = self._velocities_by_trace.mean(axis=0)
        self._etas = self._given_etas(gather.shape[1], self._etas_of_picks(gather.shape[1]))
        arrivals = self._arrivals(len(gather), max_stretch)
        if gather.any() and not nearest_samples(gather, arrivals).any():
            warn(SignalLossWarning, ALL_IS_MUTED)

    def _given_etas(self, n_times: int, otherwise: Array) -> Array:
        """`otherwise` are those that come with the velocities."""
        return otherwise

    def _distances(self, n_traces: int) -> Array:
        return np.abs(as_offsets(self._geometry.offsets, n_traces))

    def _arrivals(self, n_traces: int, max_stretch: float) -> Array:
        velocities = self._velocities_by_trace * self._dt
        start = self._geometry.start_time / self._dt
        return arrival_samples(
            self._distances(n_traces), velocities, start, max_stretch, self._etas
        )
