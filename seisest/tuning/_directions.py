"""Whether a metric is better when it is higher or when it is lower."""

from types import SimpleNamespace
from typing import Literal, get_args

import numpy as np
from sklearn.utils import Bunch

from seisest import metrics
from seisest._utils.validation import check_option
from seisest._utils.warnings import holding_warnings
from seisest.tuning._metrics import (
    Metric,
    fitted_wavelet_snr,
    measure,
    metric_name,
    n_arguments,
    through_predict,
)

Direction = Literal["maximize", "minimize"]

_MINIMIZED = {"leakage", "renyi_entropy", "rmse", "thinnest_bed", "time", "velocity_error"}


def check_direction(direction: Direction) -> Direction:
    check_option(direction, "direction", get_args(Direction))
    return direction


def direction_by_name(name: str) -> Direction | None:
    """The direction of one of our own metrics."""
    if name in _MINIMIZED:
        return "minimize"
    return "maximize" if name in dir(metrics) else None


def direction_of(metric: Metric, model: Bunch) -> Direction | None:
    """None if the metric is not ours, and does not show its direction on this data set."""
    function = getattr(metric, "func", metric)
    if function in (through_predict, fitted_wavelet_snr):
        return "maximize"
    if getattr(function, "__module__", "").startswith("seisest.metrics"):
        return direction_by_name(metric_name(metric))
    if n_arguments(metric) == 1:
        return None
    try:
        with holding_warnings():
            return _direction_towards_target(metric, model)
    except Exception:
        # The metric needs a real estimator, or the target is no array.
        return None


def _direction_towards_target(metric: Metric, model: Bunch) -> Direction | None:
    """An estimate that is nearer to the target is better, so the metric shows its direction."""
    target = np.asarray(model.target, float)
    noise = np.abs(target).mean() * np.random.default_rng(0).standard_normal(target.shape)

    def score(level: float) -> float:
        estimate = target + level * noise
        estimator = SimpleNamespace(transform=lambda X: estimate, predict=lambda X: estimate)
        return measure(metric, estimator, estimate, model)

    near = np.array([score(0.01), score(-0.01)])
    for level in 0.5, 10:
        far = np.array([score(level), score(-level)])
        if near.min() > far.max():
            return "maximize"
        if near.max() < far.min():
            return "minimize"
    return None
