"""Scores in which higher is always better, for our search and for scikit-learn's."""

import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import Bunch

from seisest import metrics
from seisest._core.traits import is_frozen
from seisest._utils.warnings import warn
from seisest.exceptions import UnreliableResultWarning
from seisest.tuning._directions import Direction, check_direction, direction_of
from seisest.tuning._metrics import (
    Metric,
    measure,
    metric_name,
    n_arguments,
    output_of,
    resolve_metric,
)
from seisest.tuning._realizations import realize

Scoring = str | Metric | None

TIME = "time"
# These need no target, and lifting noise or doing nothing would improve them.
_NOT_GOALS = {"leakage", "neighbor_correlation", "spectral_bandwidth", "spectral_centroid"}


@dataclass
class Fitted:
    """A fitted estimator with the data set that it is scored on.

    Steps get copies of the data, in case someone's transformer writes into its input.
    """

    estimator: Any
    model: Bunch
    last_step: Any
    last_input: Any
    """The data as it reaches the last step, so that the early steps need not run again."""
    fit_seconds: float = 0.0

    @classmethod
    def already(cls, estimator: Any, model: Bunch) -> Self:
        return cls(estimator, model, estimator, model.data)

    @classmethod
    def fit(cls, estimator: Any, model: Bunch, *, with_target: bool) -> Self:
        """Fit the estimator in place, and time the fit."""
        y = [model.target] if with_target else []
        step, data, seconds = estimator, model.data, 0.0
        while type(step) is Pipeline:
            if len(early := step[:-1]):
                data, spent = _timed(early.fit_transform, data, *y)
                seconds += spent
                # With `memory`, the fitted steps are copies.
                step.steps[:-1] = early.steps
            step = step[-1] if hasattr(step[-1], "fit") else FunctionTransformer()
        if not is_frozen(step):
            seconds += _timed(step.fit, data, *y)[1]
        return cls(estimator, model, step, data, seconds)

    @cached_property
    def timed_output(self) -> tuple[Any, float]:
        """The output, and the seconds that the fit and the output took together."""
        output, seconds = _timed(partial(output_of, self.last_step), self.last_input)
        return output, self.fit_seconds + seconds


def _timed(method: Callable[..., Any], data: Any, *y: Any) -> tuple[Any, float]:
    copy, start = deepcopy(data), time.perf_counter()
    return method(copy, *y), time.perf_counter() - start


@dataclass(frozen=True)
class Scorer:
    name: str
    metric: Metric | None = None
    """None for the time, and for the estimator's own score."""
    sign: int = 1

    @classmethod
    def resolve(cls, scoring: Scoring, direction: Direction | None, model: Bunch) -> Self:
        metric = check_scoring(scoring)
        name = "score" if scoring is None else metric_name(scoring)
        if metric is None:
            direction = direction or ("minimize" if name == TIME else "maximize")
        else:
            direction = direction or direction_of(metric, model) or _assumed_direction(name, metric)
        return cls(name, metric, 1 if check_direction(direction) == "maximize" else -1)

    @property
    def is_time(self) -> bool:
        return self.metric is None and self.name == TIME

    @property
    def sees_estimator(self) -> bool:
        return self.metric is not None and n_arguments(self.metric) == 3

    def __call__(self, fitted: Fitted) -> float:
        return self.sign * self._value(fitted)

    def _value(self, fitted: Fitted) -> float:
        if self.is_time:
            return fitted.timed_output[1]
        step, target = fitted.last_step, fitted.model.target
        if self.metric is None and callable(getattr(target, "score", None)):
            # A target that is no array, such as a well, knows how to score a result.
            return target.score(step.transform(deepcopy(fitted.last_input)))
        if self.metric is None and hasattr(step, "score"):
            return float(step.score(deepcopy(fitted.last_input), target))
        output = None if self.sees_estimator else fitted.timed_output[0]
        model = Bunch(**fitted.model | {"data": deepcopy(fitted.model.data)})
        return measure(self.metric or metrics.snr, fitted.estimator, output, model)


def as_objectives(scoring: Any, direction: Any) -> list[tuple[Scoring, Direction | None]]:
    """Each scoring with the direction that was given for it."""
    scorings = list(scoring) if isinstance(scoring, list | tuple) else [scoring]
    is_listed = isinstance(direction, list | tuple)
    directions = list(direction) if is_listed else [direction] * len(scorings)
    if not scorings or len(directions) != len(scorings):
        raise ValueError("Give at least one scoring, and a direction for each or for none.")
    if len({metric_name(each) for each in scorings}) < len(scorings):
        raise ValueError("Two scorings have the same name. Define each with def, under its own.")
    for each in scorings:
        check_scoring(each)
    return list(zip(scorings, directions, strict=True))


def check_scoring(scoring: Scoring) -> Metric | None:
    if scoring is None or scoring == TIME:
        return None
    metric = resolve_metric(scoring)
    if (name := getattr(metric, "__name__", "")) in _NOT_GOALS:
        raise ValueError(
            f"scoring={name!r} does not look at the target, so lifting noise or doing "
            'nothing would win. Use a function of (target, estimate), such as "snr".'
        )
    return metric


def _assumed_direction(name: str, metric: Metric) -> Direction:
    """A function of ``(estimator, X, y)`` is a scorer, which by scikit-learn's rule is raised."""
    if n_arguments(metric) != 3:
        warn(
            UnreliableResultWarning,
            f"The scoring {name!r} does not show whether higher or lower is better, so higher is "
            'taken. Pass direction="maximize" or direction="minimize".',
        )
    return "maximize"


def get_scorer(
    metric: str | Metric, dataset: Any = None, *, direction: Direction | None = None
) -> Callable[..., float]:
    """A scorer for scikit-learn's `GridSearchCV` and `cross_validate`. Errors are negated.

    Parameters
    ----------
    metric : str or callable
        The name of a function in `seisest.metrics`, or a function of ``(target, estimate)``.
    dataset : Bunch or (data, target), optional
        It supplies the metric's keyword arguments, and the target if the search is given no `y`.
        Velocities need this, since scikit-learn wants `y` to have a row for each trace.
    direction : {"maximize", "minimize"}, optional
        See `AutoTuner`.

    Examples
    --------
    Folds would split the gather, so there is one fold that holds all traces.

    >>> import numpy as np
    >>> from sklearn.model_selection import cross_validate
    >>> from seisest import MultiscaleSemblance, datasets, get_scorer
    >>> gather = datasets.make_cmp_gather(snr=0, random_state=0)
    >>> picker = MultiscaleSemblance(offsets=gather.offsets, dt=gather.dt)
    >>> scorer, traces = get_scorer("velocity_error", gather), np.arange(len(gather.data))
    >>> scores = cross_validate(picker, gather.data, scoring=scorer, cv=[(traces, traces)])
    >>> bool(-1 < scores["test_score"][0] < 0)
    True
    """
    check_scoring(metric)
    facts = Bunch(target=None) if dataset is None else realize(dataset, name="dataset")
    return partial(_score, metric=metric, facts=facts, direction=direction)


def _score(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    metric: str | Metric,
    facts: Bunch,
    direction: Direction | None,
) -> float:
    model = Bunch(**facts | {"data": X, "target": facts.target if y is None else y})
    if model.target is None:
        raise ValueError("There is no target. Give the search y, or give get_scorer the data set.")
    return Scorer.resolve(metric, direction, model)(Fitted.already(estimator, model))
