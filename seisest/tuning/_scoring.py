"""From a name, a metric or a scorer to one way of scoring a fitted estimator."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sklearn.base import BaseEstimator

from seisest import metrics

Metric = Callable[..., float]
Scorer = Callable[[BaseEstimator, Any, Any], float]


def resolve_metric(metric: str | Metric) -> Metric:
    if callable(metric):
        return metric
    if metric not in metrics.__all__:
        raise ValueError(
            f"There is no metric {metric!r}. Use one of {', '.join(metrics.__all__)}, or a "
            "function of (target, estimate)."
        )
    return getattr(metrics, metric)


def n_arguments(function: Metric) -> int:
    """How many positional arguments a call needs."""
    parameters = inspect.signature(function).parameters.values()
    return sum(p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty for p in parameters)


def resolve_scorer(scoring: str | Metric | None) -> Scorer:
    if scoring is None:
        return _own_score
    function = resolve_metric(scoring)
    if n_arguments(function) == 1:
        raise ValueError(
            f"scoring={scoring!r} does not look at the target, so lifting noise would win. Use a "
            'function of (target, estimate), such as "snr".'
        )
    return function if n_arguments(function) == 3 else _MetricScorer(function)


def _own_score(estimator: BaseEstimator, X: Any, y: Any) -> float:
    if hasattr(estimator, "score"):
        return estimator.score(X, y)
    return metrics.snr(y, estimator.transform(X))


@dataclass(frozen=True)
class _MetricScorer:
    metric: Metric

    def __call__(self, estimator: BaseEstimator, X: Any, y: Any) -> float:
        return self.metric(y, estimator.transform(X))
