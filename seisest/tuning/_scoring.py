"""Scoring an estimator on a data set with any metric, so that higher is always better."""

import inspect
import time
from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any, Literal, Self, get_args

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import Bunch

from seisest import metrics
from seisest._core.executor import bind
from seisest._core.pipelines import is_frozen, output_of, steps_of
from seisest._core.traces import Geometry
from seisest._utils.validation import check_option, suggest
from seisest._utils.warnings import holding_warnings, warn
from seisest.dsp.denoising.data_noise import DataNoise
from seisest.dsp.denoising.risk import Risk
from seisest.exceptions import UnreliableResultWarning
from seisest.io._containers import as_traces, is_labelled, unpack
from seisest.metrics._risk import may_learn_noise, probes_of
from seisest.metrics._well_target import WellTarget

Metric = Callable[..., float]

Direction = Literal["maximize", "minimize"]

_MINIMIZED = {
    "estimated_error",
    "leakage",
    "renyi_entropy",
    "rmse",
    "thinnest_bed",
    "time",
    "velocity_error",
}

Scoring = str | Metric | None

TIME = "time"
RISK = "estimated_error"
# These need no target, and lifting noise or doing nothing would improve them.
_NOT_GOALS = {
    "leakage",
    "neighbor_correlation",
    "share_kept",
    "spectral_bandwidth",
    "spectral_centroid",
}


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


def compares_with_target(metric: Metric) -> bool:
    return n_arguments(metric) == 2 and metric_name(metric) not in {RISK, *_NOT_GOALS}


def is_risk(scoring: Any) -> bool:
    return scoring is metrics.estimated_error or (isinstance(scoring, str) and scoring == RISK)


def metric_name(metric: Any) -> str:
    if isinstance(metric, str):
        return metric
    return getattr(getattr(metric, "func", metric), "__name__", "metric")


def n_arguments(function: Metric) -> int:
    """How many positional arguments a call needs."""
    parameters = inspect.signature(function).parameters.values()
    return sum(p.kind <= p.POSITIONAL_OR_KEYWORD and p.default is p.empty for p in parameters)


def measure(metric: Metric, estimator: Any, output: Any, model: Bunch) -> float:
    """Call a metric with what it asks for. Keyword-only arguments come from the data set."""
    parameters = inspect.signature(metric).parameters.values()
    keywords = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    facts = {name: model[name] for name in keywords if name in model}
    if metric is metrics.leakage:
        return metrics.leakage(model.data, output)
    if metric is metrics.estimated_error:
        return metrics.estimated_error(estimator, model.data, random_state=0).error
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


def is_pair(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 2


def realize(dataset: Any, seed: int = 0, name: str = "X") -> Bunch:
    """One realisation of a generator, or the fixed data set itself."""
    model = dataset(random_state=seed) if callable(dataset) else dataset
    if is_pair(model):
        return Bunch(data=model[0], target=model[1])
    if is_model(model):
        return Bunch(**model)
    raise TypeError(
        f"{name} has no data and target. Give a (data, target) pair, a Bunch with both, or a "
        "function of random_state that returns either."
    )


def is_model(value: Any) -> bool:
    return isinstance(value, Mapping) and {"data", "target"} <= value.keys()


def has_target(value: Any) -> bool:
    """Whether this is a generator, a data set with a target, or a list of those."""
    parts = value if isinstance(value, list) and value else [value]
    return callable(value) or all(is_model(part) or is_pair(part) for part in parts)


def geometry_of(model: Bunch) -> Geometry:
    """What the data set states, or else what its traces know. Offsets are those of one gather."""
    geometry = unpack(model.data).geometry if is_labelled(model.data) else Geometry()
    if geometry.groups:
        geometry = replace(geometry, offsets=None)
    return geometry.overridden(**{name: model.get(name) for name in ("dt", "t0", "offsets")})


def with_geometry(estimator: BaseEstimator, model: Bunch) -> BaseEstimator:
    return bind(clone(estimator), geometry_of(model))


def well_models(X: Any, well: Any, estimator: Any = None) -> list[tuple[Bunch, Bunch]]:
    """For each of two ties on alternate blocks, a data set on those blocks and one on the rest."""
    own = (getattr(step, "dt", None) for step in steps_of(estimator))
    folds = WellTarget.folds(X, well, next(filter(None, own), None))
    model = partial(Bunch, data=X, target_kind="well", dt=folds[0][0].dt)
    return [(model(target=seen), model(target=unseen)) for seen, unseen in folds]


def with_probes(model: Bunch, seed: int, n_draws: int, noise: DataNoise | None = None) -> Bunch:
    """With what `estimated_error` needs: the ``probes``, and the ``nudged`` data of each."""
    traces = as_traces(model.data)
    probes = probes_of(traces, np.random.default_rng(seed), n_draws, noise)
    nudged = [traces.pack(probe.nudged) for probe in probes]
    return Bunch(**model | {"probes": probes, "nudged": nudged})


def nudged_output(fitted: Any, nudged: Any) -> Any:
    if not may_learn_noise(fitted):
        return output_of(fitted, deepcopy(nudged))
    return Fitted.fit(clone(fitted), Bunch(data=nudged), None).timed_output[0]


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
    def fit(cls, estimator: Any, model: Bunch, *y: Any) -> Self:
        """Fit the estimator in place, and time the fit.

        If the model has a ``teacher``, the fit is to that other data set, with its target.
        """
        teacher = model.get("teacher")
        data, y = (teacher.data, (teacher.target,)) if teacher else (model.data, y)
        step, seconds = estimator, 0.0
        while type(step) is Pipeline:
            if len(early := step[:-1]):
                data, spent = _timed(early.fit_transform, data, *y)
                seconds += spent
                # With `memory`, the fitted steps are copies.
                step.steps[:-1] = early.steps
            step = step[-1] if hasattr(step[-1], "fit") else FunctionTransformer()
        if not is_frozen(step):
            seconds += _timed(step.fit, data, *y)[1]
        if teacher:
            step, data = estimator, model.data
        return cls(estimator, model, step, data, seconds)

    def on_draw(self, model: Bunch) -> Self:
        """For the same data with another draw of noise. The output is not computed again."""
        same = copy(self)
        same.model = model
        return same

    def risk(self) -> Risk:
        output = as_traces(self.timed_output[0]).samples
        others = (as_traces(nudged_output(self.estimator, X)).samples for X in self.model.nudged)
        pairs = zip(self.model.probes, others, strict=True)
        return Risk.median([probe.risk(output, other) for probe, other in pairs])

    @cached_property
    def timed_output(self) -> tuple[Any, float]:
        """The output, and the seconds that the fit and the output took together."""
        output, seconds = _timed(partial(output_of, self.last_step), self.last_input)
        return output, self.fit_seconds + seconds


def _timed(method: Callable[..., Any], data: Any, *y: Any) -> tuple[Any, float]:
    data, start = deepcopy(data), time.perf_counter()
    return method(data, *y), time.perf_counter() - start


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
        if "probes" in fitted.model and self.metric in (None, metrics.estimated_error):
            error = _cautious_error(fitted.risk(), fitted.model)
            return error if self.metric else -error
        step, target = fitted.last_step, fitted.model.target
        if self.metric is None and callable(getattr(target, "score", None)):
            # A target that is no array, such as a well, knows how to score a result.
            return target.score(step.transform(deepcopy(fitted.last_input)))
        if self.metric is None and hasattr(step, "score"):
            return float(step.score(deepcopy(fitted.last_input), target))
        output = None if self.sees_estimator or is_risk(self.metric) else fitted.timed_output[0]
        model = Bunch(**fitted.model | {"data": deepcopy(fitted.model.data)})
        return measure(self.metric or metrics.snr, fitted.estimator, output, model)


def _cautious_error(risk: Risk, model: Bunch) -> float:
    """A setting is ahead of the given one only if it is so at any plausible level of shared noise.

    Those that are keep their plain errors, since the least gain would favour timid settings.
    """
    if (given := model.get("given_risk")) is None:
        return risk.error
    excess = risk.most_behind(given)
    return given.error + excess if excess > 0 or model.get("is_confirmation") else risk.error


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
    if model.target is None and not is_risk(metric):
        raise ValueError("There is no target. Give the search y, or give get_scorer the data set.")
    return Scorer.resolve(metric, direction, model)(Fitted.already(estimator, model))
