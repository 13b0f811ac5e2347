"""What the estimators for one gather share: offsets and start times that differ for each."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from seisest._containers import Facts, Traces, by_groups
from seisest.base import SeismicEstimator
from seisest.dsp import Array

# Fewer traces with no offset are a thin gather, which has no moveout; more are a mistake.
_MIN_STACK_TRACES = 4


class GatherEstimator(SeismicEstimator):
    """With labelled data and unset `offsets`, what it learns is of one gather's geometry."""

    offsets: ArrayLike | None
    t0: float

    def _fit_traces(self, traces: Traces) -> None:
        """Of several gathers, the fullest stands for all in the fitted attributes."""
        rows = max(traces.groups, key=len) if len(traces.groups) > 1 else slice(None)
        self._facts = _facts_of(traces, rows)
        self._fit(traces.samples[rows])

    def _is_as_fitted(self, traces: Traces) -> bool:
        facts = traces.facts
        is_unset = self.offsets is None and facts.offsets is not None
        has_its_offsets = not is_unset or np.array_equal(np.asarray(facts.offsets), self._offsets)
        has_its_start = bool(self.t0) or facts.t0 in (None, self._start_time)
        return len(traces.groups) <= 1 and has_its_offsets and has_its_start

    def _by_gathers(self, X: ArrayLike, method: str) -> Any:
        """Apply this method of an array. Each other gather than the fitted one is fitted anew."""
        traces = self._check_traces(X)
        if self._is_as_fitted(traces):
            return traces.pack(getattr(self, method)(traces.samples))

        def anew(rows: Array) -> list[Array]:
            gather = traces.samples[rows]
            own = clone(self)
            own._facts = _facts_of(traces, rows)
            if len(rows) < _MIN_STACK_TRACES and not np.any(own._offsets):
                return [gather]
            own._facts = Facts(self._sample_interval, own._facts.t0, own._facts.offsets)
            own._fit(gather)
            return [getattr(own, method)(gather)]

        groups = traces.groups or [np.arange(len(traces.samples))]
        return traces.pack(by_groups(traces.samples, groups, anew)[0])


def _facts_of(traces: Traces, rows: Array | slice) -> Facts:
    facts = traces.facts
    return Facts(facts.dt, facts.t0, None if facts.offsets is None else facts.offsets[rows])
