"""What a comparison is given, and the cases that it makes of that: data sets, or twins of field
data.
"""

import inspect
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import signal
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from seisest import metrics
from seisest._core import executor
from seisest._core.pipelines import is_frozen, leading_denoisers, steps_of
from seisest._utils.describe import describe
from seisest._utils.validation import as_section
from seisest._utils.warnings import holding_warnings, warn
from seisest.comparison._results import NOT_METRICS, UNPROCESSED
from seisest.datasets import make_noisy
from seisest.dsp import TINY
from seisest.exceptions import UnreliableResultWarning
from seisest.io._containers import as_traces
from seisest.metrics._well_target import is_well
from seisest.tuning import AutoTuner, FunctionStep
from seisest.tuning._scoring import (
    Metric,
    is_pair,
    metric_name,
    output_of,
    realize,
    resolve_metric,
    well_models,
)
from seisest.tuning._tasks import FieldData, TwinTask, space_on_twins

_METRICS_FOR = {
    "reflectivity": ["reflectivity_correlation"],
    "well": ["well_correlation"],
    "velocity": ["velocity_error"],
    "time-frequency": ["time_frequency_correlation", "renyi_entropy"],
}

_SEGMENT = 64
# A filter explains one part in n of pure noise, on n segments. This many parts are no chance.
_BEYOND_CHANCE = 10


def name_methods(estimators: Any) -> dict[str, BaseEstimator]:
    methods = _by_name(estimators, _method_name, describe)
    if UNPROCESSED in methods:
        raise ValueError(f"The name {UNPROCESSED!r} is kept for the input's row. Choose another.")
    return {name: _as_estimator(name, method) for name, method in methods.items()}


def _as_estimator(name: str, method: Any) -> BaseEstimator:
    if isinstance(method, type) or not (hasattr(method, "fit") or callable(method)):
        raise TypeError(
            f"{name} is not an estimator. Pass instances, such as [FXDecon()], or functions."
        )
    if is_frozen(method):
        # Alone, it cannot be fitted without a target, and its set_params returns nothing.
        return Pipeline([("trained", method)])
    return method if hasattr(method, "fit") else FunctionStep(method)


def name_datasets(datasets: Any) -> dict[str, Any]:
    if isinstance(datasets, Bunch) or (is_pair(datasets) and hasattr(datasets[0], "shape")):
        datasets = [datasets]
    named = _by_name(datasets, lambda d: _function_name(d, "data").removeprefix("make_"))
    if not named:
        raise ValueError('datasets is empty. Pass one, such as {"events": datasets.make_events}.')
    return named


def is_fixed(dataset: Any) -> bool:
    """Whether it has one realisation only. A generator has many, and a bare section has twins."""
    return not (callable(dataset) or hasattr(dataset, "__array__") or has_well(dataset))


def has_well(dataset: Any) -> bool:
    return is_pair(dataset) and is_well(dataset[1])


def name_metrics(metrics: Any) -> dict[str, Metric]:
    named = _by_name(metrics, metric_name)
    if not named or named.keys() & set(NOT_METRICS):
        raise ValueError(
            f"Give at least one metric, and name none of them {', '.join(NOT_METRICS)}."
        )
    return {name: resolve_metric(metric) for name, metric in named.items()}


def default_metrics(model: Bunch) -> list[str]:
    return _METRICS_FOR.get(model.get("target_kind"), ["snr", "correlation"])


def _by_name(
    items: Any, short_name: Callable[[Any], str], long_name: Callable[[Any], str] | None = None
) -> dict[str, Any]:
    """Items under their short names; those that share one get their long names, then a number."""
    if isinstance(items, Mapping):
        return dict(items)
    items = list(items) if isinstance(items, list | tuple) else [items]
    counts = Counter(map(short_name, items))
    seen: Counter[str] = Counter()
    named = {}
    for item in items:
        name = (long_name if long_name and counts[short_name(item)] > 1 else short_name)(item)
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} #{seen[name]}"] = item
    return named


def _method_name(estimator: Any) -> str:
    if is_frozen(estimator):
        return _method_name(estimator.estimator)
    if isinstance(estimator, FunctionStep):
        return _method_name(estimator.function)
    if isinstance(estimator, Pipeline):
        steps = (step for _, step in estimator.steps if hasattr(step, "fit"))
        return " + ".join(map(_method_name, steps))
    if isinstance(estimator, AutoTuner):
        return f"{_method_name(estimator.estimator)} (tuned)"
    return _function_name(estimator, type(estimator).__name__)


def _function_name(function: Any, fallback: str) -> str:
    return getattr(
        function.func if isinstance(function, partial) else function, "__name__", fallback
    )


def draw(name: str, dataset: Any, seed: int, snr: float | None) -> Bunch:
    """One realisation. With `snr`, a generator is asked for it, and fixed data gets that noise."""
    label = f"Data set {name!r}"
    if snr is None:
        return realize(dataset, seed, label)
    if callable(dataset):
        parameters = inspect.signature(dataset).parameters
        if "snr" not in parameters and all(p.kind != p.VAR_KEYWORD for p in parameters.values()):
            raise TypeError(f"{label} takes no snr, so it cannot be swept. Give it that argument.")
        return realize(partial(dataset, snr=snr), seed, label)
    model = realize(dataset, seed, label)
    model.data = make_noisy(_without_noise(model, label), snr=snr, random_state=seed).data
    return model


def _without_noise(model: Bunch, label: str) -> Any:
    if "clean" in model:
        return model.clean
    if np.shape(model.data) == np.shape(model.target) and _differ_by_noise(model):
        return model.target
    warn(
        UnreliableResultWarning,
        f"{label} is not its target plus noise, so the sweep adds noise to its data as it is. If "
        "that has noise already, the input SNR is lower than stated. Give "
        "Bunch(data=..., target=..., clean=...), where clean is the data without noise.",
    )
    return model.data


def _differ_by_noise(model: Bunch) -> bool:
    """Whether no filter of the target, such as a wavelet or a gain, explains the difference."""
    target = as_section(model.target, "target").astype(float)
    difference = as_section(model.data, "data") - target
    length = min(_SEGMENT, target.shape[1])
    pairs = (target, difference), (target, target), (difference, difference)
    cross, power, noise = (signal.csd(*pair, nperseg=length)[1].mean(axis=0) for pair in pairs)
    explained = np.sum(np.abs(cross) ** 2 / (power.real + TINY * power.real.max()))
    n_segments = target.size / length
    return bool(explained <= min(0.5, _BEYOND_CHANCE / n_segments) * noise.real.sum())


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
    if has_well(source):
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
