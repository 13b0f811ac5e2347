"""Calling a metric of any kind with what it asks for."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Bunch

from seisest import metrics
from seisest._core.pipelines import steps_of
from seisest._utils.validation import suggest

Metric = Callable[..., float]


def resolve_metric(metric: str | Metric) -> Metric:
    if not callable(metric):
        if metric not in dir(metrics):
            raise ValueError(f"There is no metric {metric!r}. {suggest(str(metric), dir(metrics))}")
        metric = getattr(metrics, metric)
    assert callable(metric)
    if metric is metrics.ringing:
        raise ValueError(
            "ringing gives three figures. Pass a function that picks one, such as "
            "lambda estimate: metrics.ringing(estimate).echo."
        )
    if metric is metrics.local_similarity:
        raise ValueError('local_similarity gives a map, and no score. Use "leakage".')
    if metric is metrics.well_gain:
        raise ValueError('well_gain reports on one finished result. Use "well_correlation".')
    if type(metric).__module__.startswith("sklearn.metrics"):
        return partial(through_predict, scorer=metric)
    return fitted_wavelet_snr if metric is metrics.wavelet_snr else metric


def metric_name(metric: Any) -> str:
    if isinstance(metric, str):
        return metric
    return getattr(getattr(metric, "func", metric), "__name__", "metric")


def n_arguments(function: Metric) -> int:
    """How many positional arguments a call needs."""
    parameters = inspect.signature(function).parameters.values()
    return sum(p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty for p in parameters)


def output_of(estimator: Any, X: Any) -> Any:
    """What is scored: the picks of an estimator that makes them, and else its transform."""
    if hasattr(estimator, "predict"):
        return estimator.predict(X)
    return estimator.transform(X) if hasattr(estimator, "transform") else estimator.fit_transform(X)


def measure(metric: Metric, estimator: Any, output: Any, model: Bunch) -> float:
    """Call a metric with what it asks for. Keyword-only arguments come from the data set."""
    parameters = inspect.signature(metric).parameters.values()
    keywords = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    facts = {name: model[name] for name in keywords if name in model}
    if metric is metrics.leakage:
        return metrics.leakage(model.data, output)
    arguments = {1: (output,), 3: (estimator, model.data, model.target)}
    return float(metric(*arguments.get(n_arguments(metric), (model.target, output)), **facts))


class _AsRegressor(RegressorMixin, BaseEstimator):
    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def predict(self, X: Any) -> Any:
        return output_of(self.estimator, X)


def through_predict(estimator: Any, X: Any, y: Any, *, scorer: Metric) -> float:
    """scikit-learn's scorers call `predict`, which a transformer lacks."""
    return scorer(_AsRegressor(estimator), X, y)


def fitted_wavelet_snr(estimator: Any, X: Any, y: Any, *, wavelet: Any) -> float:
    """The SNR of the last step's ``wavelet_``; NaN if the step estimates none, or was given one."""
    estimator = steps_of(estimator)[-1]
    if not hasattr(estimator, "wavelet_") or getattr(estimator, "wavelet", None) is not None:
        return np.nan
    return metrics.wavelet_snr(wavelet, estimator.wavelet_)
