"""The several ways to list methods, data sets and metrics, each brought to a dict by name."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from seisest.tuning import AutoTuner
from seisest.tuning._describe import describe
from seisest.tuning._scoring import Metric, resolve_metric

UNPROCESSED = "unprocessed"


def name_methods(estimators: Any) -> dict[str, BaseEstimator]:
    methods = _by_name(estimators, _method_name, describe)
    if UNPROCESSED in methods:
        raise ValueError(f"The name {UNPROCESSED!r} is kept for the input's row. Choose another.")
    for name, method in methods.items():
        if isinstance(method, type) or not hasattr(method, "fit"):
            raise TypeError(f"{name} is not an estimator. Pass instances, such as [FXDecon()].")
    return methods


def name_datasets(datasets: Any) -> dict[str, Any]:
    if isinstance(datasets, Bunch) or (_is_pair(datasets) and hasattr(datasets[0], "shape")):
        datasets = [datasets]
    named = _by_name(datasets, lambda d: _function_name(d, "data").removeprefix("make_"))
    if not named:
        raise ValueError('datasets is empty. Pass one, such as {"events": datasets.make_events}.')
    return named


def name_metrics(metrics: Any) -> dict[str, Metric]:
    named = _by_name(metrics, lambda m: m if isinstance(m, str) else _function_name(m, "metric"))
    return {name: resolve_metric(metric) for name, metric in named.items()}


def realize(name: str, dataset: Any, seed: int) -> Bunch:
    """One realisation of a generator, or the fixed data set itself."""
    model = dataset(random_state=seed) if callable(dataset) else dataset
    if _is_pair(model):
        return Bunch(data=model[0], target=model[1])
    if isinstance(model, Mapping) and {"data", "target"} <= model.keys():
        return Bunch(**model)
    raise TypeError(
        f"Data set {name!r} has no data and target. Give a (data, target) pair, a Bunch with both, "
        "or a function of random_state that returns either."
    )


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 2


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
    if isinstance(estimator, Pipeline):
        steps = (step for _, step in estimator.steps if hasattr(step, "fit"))
        return " + ".join(map(_method_name, steps))
    if isinstance(estimator, AutoTuner):
        return f"{_method_name(estimator.estimator)} (tuned)"
    return getattr(estimator, "__name__", type(estimator).__name__)


def _function_name(function: Any, fallback: str) -> str:
    return getattr(getattr(function, "func", function), "__name__", fallback)
