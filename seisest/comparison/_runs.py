"""One method on one realisation: a row of the results."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from seisest import tuning
from seisest._utils.validation import as_array
from seisest._utils.warnings import HeldWarning, holding_warnings
from seisest.comparison._cases import leakage_on
from seisest.comparison._results import Row
from seisest.io._containers import is_labelled
from seisest.tuning import AutoTuner
from seisest.tuning._metrics import Metric, measure, n_arguments
from seisest.tuning._objective import with_params
from seisest.tuning._realizations import with_geometry
from seisest.tuning._scoring import Fitted

_SHARED_BY_REPEATS = "params", "warnings", "leakage"


@dataclass(frozen=True)
class Run:
    """The work for one row. A run is sent to a worker, so it must pickle."""

    labels: Row
    method: BaseEstimator | Exception | None
    """None stands for the unprocessed input."""
    model: Bunch
    measures: dict[str, Metric]
    field_data: Any
    tuning: list[Bunch]
    earlier: Row | None
    """Another row of this method on this case, whose tuning need not be done again."""

    def __call__(self) -> Row:
        if self.method is None:
            leakage = {} if self.field_data is None else {"leakage": 0.0}
            return self.labels | self._score_input() | leakage | {"time": 0.0}
        if isinstance(self.method, Exception):
            return self.labels | _failure(self.method)
        shared: Row = {}
        try:
            shared = self._prepare(self.method)
            scores = self._score(with_tuned(self.method, shared.get("params")))
        except Exception as error:
            scores = _failure(error)
        return self.labels | scores | shared

    def _score_input(self) -> Row:
        """Only a section can be compared with the input; velocities and spectra cannot."""
        model, shape = self.model, as_array(self.model.data).shape
        shapes = shape, tuple(n for n in shape if n > 1)
        if model.get("target_kind") != "well" and as_array(model.target).shape not in shapes:
            return {}
        usable = {name: m for name, m in self.measures.items() if n_arguments(m) < 3}
        return {name: measure(metric, None, model.data, model) for name, metric in usable.items()}

    def _prepare(self, method: BaseEstimator) -> Row:
        if self.earlier is not None:
            names = _SHARED_BY_REPEATS[: 2 if self.field_data is None else None]
            return {name: self.earlier[name] for name in names if name in self.earlier}
        shared = _tune(method, self.tuning) if isinstance(method, AutoTuner) else {}
        if self.field_data is not None:
            tuned = with_tuned(method, shared.get("params"))
            shared["leakage"] = leakage_on(self.field_data, tuned)
        return shared

    def _score(self, method: BaseEstimator) -> Row:
        estimator, output, seconds = apply(method, self.model)
        if self.model.get("target_kind") == "velocity" and np.ndim(output) != 1:
            raise TypeError("The target is a velocity function, and this method picks none.")
        scores = {n: measure(m, estimator, output, self.model) for n, m in self.measures.items()}
        return scores | {"time": seconds}


def with_tuned(method: BaseEstimator, params: Row | None) -> BaseEstimator:
    """A tuner's estimator, with the parameters that were found for it."""
    estimator = method.estimator if isinstance(method, AutoTuner) else method
    return with_params(estimator, params) if params else estimator


def apply(method: BaseEstimator, model: Bunch) -> tuple[BaseEstimator, Any, float]:
    """A fitted copy of the method, its output, and the seconds that both took."""
    if not is_labelled(model.data):
        model = Bunch(**model | {"data": np.asarray(model.data)})
    with holding_warnings():
        fitted = Fitted.fit(with_geometry(method, model), model, with_target=False)
        return fitted.estimator, *fitted.timed_output


def _tune(tuner: AutoTuner, models: list[Bunch]) -> Row:
    with holding_warnings() as held:
        tuner = with_geometry(tuner, models[0]).fit(models[: tuner.n_realizations])
    if tuner.interrupted_:
        # A smaller budget than the others' would make the table unfair.
        raise KeyboardInterrupt
    warnings = [warning.message for warning in held if _is_from_the_tuner(warning)]
    return {"params": tuner.best_params_, "warnings": warnings}


def _is_from_the_tuner(warning: HeldWarning) -> bool:
    return Path(warning.origin).parent == Path(tuning.__file__).parent


def _failure(error: Exception) -> Row:
    return {"error": f"{type(error).__name__}: {error}"}
