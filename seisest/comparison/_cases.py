"""What a comparison is given, and the cases that it makes of that: data sets, or twins of field
data.
"""

import inspect
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import isfinite
from typing import Any

import numpy as np
from scipy import signal
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from seisest import metrics
from seisest._core import executor
from seisest._core.pipelines import (
    Traits,
    is_frozen,
    leading_denoisers,
    scale_of,
    steps_of,
    works_on_cubes,
)
from seisest._utils.describe import describe
from seisest._utils.validation import as_section
from seisest._utils.warnings import holding_warnings, warn
from seisest.comparison._results import NOT_METRICS, UNPROCESSED
from seisest.datasets import make_noisy
from seisest.dsp import TINY
from seisest.exceptions import UnreliableResultWarning
from seisest.io._containers import as_traces
from seisest.metrics._risk import N_DRAWS
from seisest.metrics._well_target import is_well
from seisest.tuning import AutoTuner, FunctionStep
from seisest.tuning._field import FieldData, TwinTask
from seisest.tuning._scoring import (
    RISK,
    Metric,
    compares_with_target,
    is_pair,
    metric_name,
    realize,
    resolve_metric,
    well_models,
    with_probes,
)

Level = dict[str, Any]
"""The arguments that a sweep gives to the data's function."""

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


def sweep_levels(snr: Any, sweep: Mapping[str, Any] | None) -> list[Level]:
    """Every combination of the swept values."""
    if not isinstance(sweep, Mapping | None):
        raise TypeError(f'sweep must be a dict, such as {{"q": [30, 100]}}, not {sweep!r}.')
    if snr is not None and "snr" in (sweep or {}):
        raise ValueError("snr is given twice. Give it either as snr or in sweep.")
    axes = ({} if snr is None else {"snr": np.ravel(snr)}) | dict(sweep or {})
    for name, values in axes.items():
        axes[name] = _swept_values(name, values)
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _swept_values(name: str, values: Any) -> list[Any]:
    listed = list(values) if isinstance(values, list | tuple | range | np.ndarray) else [values]
    listed = [value.item() if isinstance(value, np.generic) else value for value in listed]
    if not listed:
        raise ValueError(f"{name} is empty. Give the values to sweep, such as [-5, 0, 5].")
    if name in (*NOT_METRICS, *dir(metrics)) and name != "snr":
        raise ValueError(f"The results need the name {name!r}, so it cannot be swept. Rename it.")
    if name != "snr" and not all(map(_is_plain, listed)):
        raise TypeError(
            f"The swept values of {name} must be numbers, text, None or tuples of those, so that a "
            "table can show them. Let the data's function choose the real value by a name."
        )
    return listed


def _is_plain(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return type(value) in (bool, int, str, type(None)) or (type(value) is float and isfinite(value))


def draw(name: str, dataset: Any, seed: int, level: Level) -> Bunch:
    """One realisation. A generator gets the swept arguments, and fixed data gets that noise."""
    label = f"Data set {name!r}"
    if not level:
        return realize(dataset, seed, label)
    parameters = inspect.signature(dataset).parameters if callable(dataset) else {}
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
    known = parameters if callable(dataset) else ["snr"]
    if not takes_any and (unknown := [argument for argument in level if argument not in known]):
        raise TypeError(
            f"{label} takes no {unknown[0]}, so it cannot be swept. Give it that argument."
        )
    if callable(dataset):
        return realize(partial(dataset, **level), seed, label)
    model = realize(dataset, seed, label)
    model.data = make_noisy(_without_noise(model, label), **level, random_state=seed).data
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

    @property
    def has_estimated_error(self) -> bool:
        return self.field_data is not None and self.source.has_estimated_error

    def draw(self, number: int, seed: int, level: Level) -> Bunch:
        """The realisation that repeat `number` is scored on."""
        if self.fold is not None and level:
            raise ValueError(
                f"Data set {self.name!r} has a well, so it cannot be swept. Drop {min(level)}."
            )
        if self.fold is not None:
            return self.source[1]
        if self.field_data is None:
            return draw(self.name, self.source, seed, level)
        if level:
            raise ValueError(
                f"Data set {self.name!r} has its own noise, so it cannot be swept. To add noise to "
                "it, give partial(datasets.make_noisy, section)."
            )
        return self.source.twin(number, seed)

    def probed(self, seed: int, model: Bunch) -> list[Bunch]:
        """What a repeat's estimated error is measured on.

        Each repeat has all blocks of field data, or their differences would pass for chance.
        """
        if self.field_data is None:
            return [with_probes(model, seed, N_DRAWS)]
        return self.source.all_probed(seed, max(N_DRAWS // self.source.n_blocks, 1))

    def draw_for_tuning(self, seeds: list[int], level: Level) -> list[Bunch] | FieldData:
        if self.fold is not None:
            return [self.source[0]]
        if self.field_data is not None:
            return self.source.source
        return [self.draw(number, seed, level) for number, seed in enumerate(seeds)]

    def default_metrics(self, model: Bunch) -> list[str]:
        return [RISK] * self.has_estimated_error + default_metrics(model)

    def default_scoring(
        self, measures: dict[str, Metric], model: Bunch, stored: str | None
    ) -> tuple[str, Metric] | None:
        """The `stored` one, or else the table's first metric that can be a goal.

        None leaves it to the tuner, which then takes the estimated error.
        """
        if self.has_estimated_error:
            return None
        if stored and (stored in measures or stored in dir(metrics)):
            return stored, measures.get(stored) or resolve_metric(stored)
        goals = {name: metric for name, metric in measures.items() if compares_with_target(metric)}
        return next(iter((goals or name_metrics(default_metrics(model))).items()))


def check_aims_at_target(case: Case, model: Bunch) -> None:
    """A method that sharpens as it should would rank below doing nothing."""
    is_clean = model.get("target_kind") == "clean" and case.field_data is None
    if not (is_clean and np.array_equal(model.target, model.get("clean", model.target))):
        return
    for name, method in case.methods.items():
        is_tuned = isinstance(method, AutoTuner)
        steps = steps_of(method.estimator if isinstance(method, AutoTuner) else method)
        if any(Traits.of(step).target_kind == "reflectivity" for step in steps):
            aim, cure = "the reflectivity", 'target="reflectivity"'
        # A tuner gives its own warning on a scale that has no goal.
        elif not is_tuned and any(scale_of(step) not in (None, 1) for step in steps):
            aim, cure = "a shorter wavelet", "a target_scale"
        else:
            continue
        warn(
            UnreliableResultWarning,
            f"{name} aims at {aim}, and the target of {case.name!r} is the clean section with its "
            f"wavelet, so that rank means little. Make the data with {cure}.",
        )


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
        # All rivals get cubes if one of them can use them.
        if task.goal not in tasks or works_on_cubes(task.estimator):
            tasks[task.goal] = task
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
    steps = leading_denoisers(executor.runnable_steps(estimator))
    traces = as_traces(section)
    with holding_warnings():
        output = executor.fit_apply(steps, traces).samples
    return metrics.leakage(section, traces.pack(output)) if steps else np.nan


def _for_twins(method: BaseEstimator, task: TwinTask) -> BaseEstimator:
    if not isinstance(method, AutoTuner):
        return task.estimator
    return clone(method).set_params(estimator=task.estimator)
