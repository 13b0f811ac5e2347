"""The several ways to list methods, data sets and metrics, each brought to a dict by name."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from seisest._core.traits import is_frozen
from seisest._utils.describe import describe
from seisest.comparison._results import NOT_METRICS, UNPROCESSED
from seisest.metrics._well_target import is_well
from seisest.tuning import AutoTuner, FunctionStep
from seisest.tuning._metrics import Metric, metric_name, resolve_metric
from seisest.tuning._realizations import is_pair

_METRICS_FOR = {
    "reflectivity": ["reflectivity_correlation"],
    "well": ["well_correlation"],
    "velocity": ["velocity_error"],
    "time-frequency": ["time_frequency_correlation", "renyi_entropy"],
}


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
