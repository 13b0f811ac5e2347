"""What each table of a comparison holds: data sets as given, or the twins of field data."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest import metrics
from seisest._core import executor
from seisest._core.pipelines import leading_denoisers, steps_of
from seisest._core.traits import is_frozen
from seisest._utils.warnings import holding_warnings
from seisest.comparison import _inputs as inputs
from seisest.comparison._sweeps import draw
from seisest.io._containers import as_traces
from seisest.tuning import AutoTuner, FunctionStep
from seisest.tuning._metrics import output_of
from seisest.tuning._realizations import well_models
from seisest.tuning._twins import FieldData, TwinTask, space_on_twins


@dataclass(frozen=True)
class Case:
    """Methods that are scored against one target."""

    name: str
    source: Any
    """A generator, fixed data, or a `TwinTask`."""
    methods: dict[str, BaseEstimator | Exception]
    """A method that cannot run on twins is replaced by its error."""
    fold: int | None = None
    """With a well, which of its two ties this is. `source` is then a pair from `well_models`."""

    @property
    def field_data(self) -> Any:
        return self.source.field_data if isinstance(self.source, TwinTask) else None

    def draw(self, number: int, seed: int, snr: float | None) -> Bunch:
        """The realisation that repeat `number` is scored on."""
        if self.fold is not None and snr is not None:
            raise ValueError(f"Data set {self.name!r} has a well, so it cannot be swept. Drop snr.")
        if self.fold is not None:
            return self.source[1]
        if self.field_data is None:
            return draw(self.name, self.source, seed, snr)
        if snr is not None:
            raise ValueError(
                f"Data set {self.name!r} has its own noise, so it cannot be swept. To add noise to "
                "it, give partial(datasets.make_noisy, section)."
            )
        return self.source.twin(number, seed)

    def draw_for_tuning(self, seeds: list[int], snr: float | None) -> list[Bunch]:
        if self.fold is not None:
            return [self.source[0]]
        return [self.draw(number, seed, snr) for number, seed in enumerate(seeds)]


def plan_cases(name: str, source: Any, methods: dict[str, BaseEstimator]) -> list[Case]:
    """Field data gives a case for each target that the methods aim at."""
    if inputs.has_well(source):
        pairs = well_models(*source)
        return [Case(name, pair, methods, fold=number) for number, pair in enumerate(pairs)]
    if not hasattr(source, "__array__"):
        return [Case(name, source, methods)]
    data = FieldData.of(source)
    tasks: dict[str, TwinTask] = {}
    rivals: dict[str, dict[str, BaseEstimator]] = {}
    refusals = {}
    for label, method in methods.items():
        estimator = method.estimator if isinstance(method, AutoTuner) else method
        try:
            task = TwinTask.plan(estimator, data)
        except Exception as error:
            refusals[label] = error
            continue
        tasks.setdefault(task.goal, task)
        rivals.setdefault(task.goal, {})[label] = _for_twins(method, task)
    if not tasks:
        return [Case(name, TwinTask(None, data, field_data=data.whole), refusals)]
    cases = [
        Case(name if len(tasks) == 1 else f"{name}: {goal}", task, rivals[goal])
        for goal, task in tasks.items()
    ]
    cases[0].methods.update(refusals)
    return cases


def leakage_on(section: Any, estimator: BaseEstimator) -> float:
    """The leakage of the estimator's denoising steps on the data itself; NaN if it starts with
    none."""
    steps = leading_denoisers(steps_of(clone(estimator)))
    steps = [FunctionStep(partial(output_of, step)) if is_frozen(step) else step for step in steps]
    traces = as_traces(section)
    with holding_warnings():
        output = executor.fit_apply(steps, traces).samples
    return metrics.leakage(section, traces.pack(output)) if steps else np.nan


def _for_twins(method: BaseEstimator, task: TwinTask) -> BaseEstimator:
    if not isinstance(method, AutoTuner):
        return task.estimator
    space = space_on_twins(task.estimator) if method.search_space is None else method.search_space
    return clone(method).set_params(estimator=task.estimator, search_space=space)
