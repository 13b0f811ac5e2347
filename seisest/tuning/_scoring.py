"""From a name, a metric or a scorer to one way of scoring a fitted estimator."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Bunch

from seisest import metrics
from seisest._core.pipelines import steps_of
from seisest._utils.validation import suggest

Metric = Callable[..., float]

LOWER_IS_BETTER = {"leakage", "renyi_entropy", "thinnest_bed", "velocity_error"}
# These need no target, and lifting noise or doing nothing would improve them.
_NOT_GOALS = {"leakage", "neighbor_correlation", "spectral_bandwidth", "spectral_centroid"}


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
    if type(metric).__module__.startswith("sklearn.metrics"):
        return partial(_through_predict, scorer=metric)
    return _fitted_wavelet_snr if metric is metrics.wavelet_snr else metric


def is_lower_better(metric: Metric) -> bool:
    return getattr(getattr(metric, "func", metric), "__name__", "") in LOWER_IS_BETTER


def n_arguments(function: Metric) -> int:
    """How many positional arguments a call needs."""
    parameters = inspect.signature(function).parameters.values()
    return sum(p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty for p in parameters)


def output_of(estimator: Any, X: Any) -> Any:
    """What is scored: the picks of an estimator that makes them, and else its transform."""
    return estimator.predict(X) if hasattr(estimator, "predict") else estimator.transform(X)


def measure(metric: Metric, estimator: Any, output: Any, model: Bunch) -> float:
    """Call a metric with what it asks for. Keyword-only arguments come from the data set."""
    parameters = inspect.signature(metric).parameters.values()
    keywords = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    facts = {name: model[name] for name in keywords if name in model}
    if metric is metrics.leakage:
        return metrics.leakage(model.data, output)
    arguments = {1: (output,), 3: (estimator, model.data, model.target)}
    return float(metric(*arguments.get(n_arguments(metric), (model.target, output)), **facts))


@dataclass(frozen=True)
class Scorer:
    """Scores a fitted estimator on a data set. Higher is better."""

    metric: Metric | None
    sign: int = 1

    @classmethod
    def resolve(cls, scoring: str | Metric | None) -> "Scorer":
        if scoring is None:
            return cls(None)
        metric = resolve_metric(scoring)
        name = getattr(metric, "__name__", "")
        if name in _NOT_GOALS:
            raise ValueError(
                f"scoring={name!r} does not look at the target, so lifting noise or doing "
                'nothing would win. Use a function of (target, estimate), such as "snr".'
            )
        return cls(metric, -1 if is_lower_better(metric) else 1)

    @property
    def sees_estimator(self) -> bool:
        return self.metric is not None and n_arguments(self.metric) == 3

    @property
    def sees_pipeline(self) -> bool:
        """Whether it needs more than the last step and its input."""
        return self.sees_estimator or self.metric is metrics.leakage

    def __call__(self, estimator: Any, model: Bunch) -> float:
        if self.metric is None and callable(getattr(model.target, "score", None)):
            # A target that is no array, such as a well, knows how to score a result.
            return model.target.score(estimator.transform(model.data))
        if self.metric is None and hasattr(estimator, "score"):
            return float(estimator.score(model.data, model.target))
        output = None if self.sees_estimator else output_of(estimator, model.data)
        return self.sign * measure(self.metric or metrics.snr, estimator, output, model)


class _AsRegressor(RegressorMixin, BaseEstimator):
    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def predict(self, X: Any) -> Any:
        return output_of(self.estimator, X)


def _through_predict(estimator: Any, X: Any, y: Any, *, scorer: Metric) -> float:
    """scikit-learn's scorers call `predict`, which a transformer lacks."""
    return scorer(_AsRegressor(estimator), X, y)


def _fitted_wavelet_snr(estimator: Any, X: Any, y: Any, *, wavelet: Any) -> float:
    """Of the last step's ``wavelet_``; NaN if it estimates none, or was given it."""
    estimator = steps_of(estimator)[-1]
    if not hasattr(estimator, "wavelet_") or getattr(estimator, "wavelet", None) is not None:
        return np.nan
    return metrics.wavelet_snr(wavelet, estimator.wavelet_)
