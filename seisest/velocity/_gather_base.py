"""What the estimators for one gather share: offsets and start times that differ for each."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from seisest._core.containers import Traces, by_groups
from seisest.base import SeismicEstimator
from seisest.dsp import Array
from seisest.velocity._field import VelocityField, is_table_of_picks
from seisest.velocity._geometry import as_velocity_function

# Fewer traces with no offset are a thin gather, which has no moveout; more are a mistake.
_MIN_STACK_TRACES = 4


class GatherEstimator(SeismicEstimator):
    """With labelled data and unset `offsets`, what it learns is of one gather's geometry."""

    offsets: ArrayLike | None
    t0: float
    _goes_by_place = False
    """Whether it was given velocities that change from gather to gather."""

    def _fit_traces(self, traces: Traces) -> None:
        """Of several gathers, the fullest stands for all in the fitted attributes."""
        rows = max(traces.groups, key=len) if len(traces.groups) > 1 else slice(None)
        self._facts = traces.facts.of_rows(rows)
        self._fit(traces.samples[rows])

    def _is_as_fitted(self, traces: Traces) -> bool:
        facts = traces.facts
        is_unset = self.offsets is None and facts.offsets is not None
        has_its_offsets = not is_unset or np.array_equal(np.asarray(facts.offsets), self._offsets)
        has_its_start = bool(self.t0) or facts.t0 in (None, self._start_time)
        fitted = self._facts.places
        has_its_place = (
            facts.places is None or fitted is None or (facts.places[0] == fitted[0]).all()
        )
        is_alike = has_its_offsets and has_its_start and (has_its_place or not self._goes_by_place)
        return len(traces.groups) <= 1 and is_alike

    def _by_gathers(self, X: ArrayLike, method: str) -> Any:
        """Apply this method of an array. Each other gather than the fitted one is fitted anew."""
        traces = self._check_traces(X)
        if self._is_as_fitted(traces):
            return traces.pack(getattr(self, method)(traces.samples))

        def anew(rows: Array) -> list[Array]:
            gather = traces.samples[rows]
            own = clone(self)
            own._facts = replace(traces.facts.of_rows(rows), dt=self._sample_interval)
            if len(rows) < _MIN_STACK_TRACES and not np.any(own._offsets):
                return [gather]
            own._fit(gather)
            return [getattr(own, method)(gather)]

        groups = traces.groups or [np.arange(len(traces.samples))]
        return traces.pack(by_groups(traces.samples, groups, anew)[0])

    def _velocity_function(self, given: Any, name: str, times: Array) -> Array:
        """At this gather, from numbers or from picks."""
        if not is_table_of_picks(given):
            return as_velocity_function(given, name, times)
        field, facts = VelocityField.of(given), self._facts
        self._goes_by_place = field.varies
        place = None if facts.places is None else facts.places[0]
        return field.at(place, times, facts.length_unit, name)
