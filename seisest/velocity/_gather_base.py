"""What the estimators for one gather share: offsets and start times that differ for each."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from seisest._core import executor
from seisest._core.traces import Traces
from seisest._utils.units import needed_dt
from seisest.base import SeismicEstimator
from seisest.dsp import Array
from seisest.velocity._field import (
    VelocityField,
    as_velocity_function,
    is_table_of_picks,
    sample_times,
)


class GatherEstimator(SeismicEstimator):
    """What it learns is of one gather. Each other gather of labelled data is fitted anew."""

    overlap_traces = 0
    needs_whole_gathers = True
    offsets: ArrayLike | None
    t0: float

    @property
    @abstractmethod
    def _given_velocities(self) -> Any:
        """The parameter that may hold a table of picks."""

    @property
    def _dt(self) -> float:
        return needed_dt(self._sample_interval, type(self).__name__)

    def _fit_traces(self, traces: Traces) -> None:
        """Among several gathers, the fullest stands for all in the fitted attributes."""
        self._fitted_to_line = len(traces.groups) > 1
        if self._fitted_to_line:
            traces = traces.select(max(traces.groups, key=len))
        self._fitted_geometry = traces.geometry
        self._fit(traces.samples)

    def _is_as_fitted(self, traces: Traces) -> bool:
        own, other = self._geometry, self._with_given(traces.geometry)

        def agree(name: str) -> bool:
            value = getattr(other, name)
            return value is None or np.array_equal(value, getattr(own, name))

        if len(traces.groups) > 1 or not agree("offsets") or other.t0 not in (None, own.start_time):
            return False
        picks = self._given_velocities
        varies_by_position = is_table_of_picks(picks) and not agree("bin_numbers")
        return not (varies_by_position and VelocityField.of(picks).varies)

    def _by_gathers(self, X: ArrayLike, method: Callable[[Self, Array], Array]) -> Any:
        traces = self._check_traces(X)
        if self._is_as_fitted(traces):
            return traces.pack(method(self, traces.samples))
        step = self._for_each_gather
        (result,) = executor.by_parts(step, traces, lambda fitted, gather: [method(fitted, gather)])
        return traces.pack(result)

    @property
    def _for_each_gather(self) -> Self:
        """The estimator whose copies are fitted to the gathers."""
        return self

    def _velocity_functions(self, name: str, n_times: int) -> Array:
        """The given velocities: one row, or a row for each trace if they differ in position."""
        given, geometry = self._given_velocities, self._geometry
        times = sample_times(n_times, self._dt, geometry.start_time)
        if not is_table_of_picks(given):
            return as_velocity_function(given, name, times)[None]
        return VelocityField.of(given).at(geometry.bin_numbers, times, geometry.length_unit, name)

    def _etas_of_picks(self, n_times: int) -> Array:
        """Those of a given table, in rows as the velocities are; otherwise zeros."""
        given, geometry = self._given_velocities, self._geometry
        times = sample_times(n_times, self._dt, geometry.start_time)
        etas = None
        if is_table_of_picks(given):
            etas = VelocityField.of(given).etas_at(geometry.bin_numbers, times, "The picks' table")
        return np.zeros((1, n_times)) if etas is None else etas
