"""What is searched: parameters of an estimator and of its steps, and choices between steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from optuna import Trial
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from sklearn.base import BaseEstimator, clone

from seisest._core.pipelines import nested_search_space, own_search_space, scale_names
from seisest._utils.describe import describe
from seisest._utils.validation import suggest
from seisest.base import SearchSpace

Params = dict[str, Any]


@dataclass(frozen=True)
class Space:
    """optuna stores only plain values, so other choices go by labels.

    A parameter of the candidate FXDecon for the step "denoise" is ``denoise[FXDecon]__alpha``.
    """

    estimator: BaseEstimator
    distributions: SearchSpace
    choices: dict[str, dict[str, Any]]
    holds_scales: bool
    """Whether a wavelet's scale is the goal, and so is left out of the steps' own spaces."""

    @classmethod
    def resolve(
        cls, estimator: BaseEstimator, given: Mapping[str, Any] | None, holds_scales: bool
    ) -> Self:
        """The user's search space and, unless it names a parameter, the estimator's own."""
        known, distributions, choices = estimator.get_params(deep=True), {}, {}
        for name, values in (given or {}).items():
            if name not in known:
                raise ValueError(
                    f"search_space names {name!r}, which the estimator lacks. "
                    f"{suggest(name, known)}"
                )
            if isinstance(values, range | np.ndarray):
                values = np.atleast_1d(values).tolist()
            if isinstance(values, BaseDistribution):
                distributions[name] = values
            elif not (isinstance(values, list) and values):
                raise TypeError(
                    f"search_space[{name!r}] must be a list of choices or an optuna distribution, "
                    f"such as FloatDistribution(1, 3), not {values!r}."
                )
            elif all(isinstance(value, str | int | float | None) for value in values):
                distributions[name] = CategoricalDistribution(values)
            else:
                choices[name] = _label(values)
        are_steps = [any(map(_is_estimator, options.values())) for options in choices.values()]
        if given is None or (given and not distributions and all(are_steps)):
            replaced = tuple(f"{name}__" for name in choices)
            own = _own_space(estimator, holds_scales)
            distributions = {name: own[name] for name in own if not name.startswith(replaced)}
        return cls(estimator, distributions, choices, holds_scales)

    @property
    def names(self) -> list[str]:
        return [*self.choices, *self.distributions]

    def given(self) -> Params:
        """The estimator's own values of what is searched."""
        params = self.estimator.get_params(deep=True)
        return {name: params[name] for name in self.names}

    def openings(self) -> list[Params]:
        """The trials to start with: the estimator as given, then each candidate step as given.

        A value outside its range, such as "auto", is tried by leaving it out of the trial.
        """
        given = self.given()
        ranges = self.distributions
        first = {name: given[name] for name in ranges if _contains(ranges[name], given[name])}
        return [first] + [
            first | {name: label}
            for name, options in self.choices.items()
            for label, option in options.items()
            if describe(option) != describe(given[name])
        ]

    def grid(self, limit: int) -> list[Params] | None:
        """Every setting, if there are no more than `limit`."""
        axes: list[Sequence[Any]] = []
        for name in self.names:
            distribution = self.distribution(name)
            if any(map(_is_estimator, self.choices.get(name, {}).values())):
                return None
            if isinstance(distribution, CategoricalDistribution):
                axes.append(distribution.choices)
            elif isinstance(distribution, IntDistribution):
                axes.append(range(distribution.low, distribution.high + 1, distribution.step))
            else:
                return None
        if prod(map(len, axes)) > limit:
            return None
        return [dict(zip(self.names, values, strict=True)) for values in product(*axes)]

    def distribution(self, name: str) -> BaseDistribution:
        if name in self.choices:
            return CategoricalDistribution(list(self.choices[name]))
        return self.distributions[name]

    def suggest(self, trial: Trial) -> None:
        for name in self.names:
            value = _suggest(trial, name, self.distribution(name))
            if name in self.choices and _is_estimator(candidate := self.choices[name][value]):
                for inner, distribution in _own_space(candidate, self.holds_scales).items():
                    _suggest(trial, f"{name}[{value}]__{inner}", distribution)

    def decode(self, stored: Params) -> Params:
        """A trial's parameters, as `set_params` takes them."""
        params = {}
        for name, value in stored.items():
            if name in self.choices:
                params[name] = clone(self.choices[name][value], safe=False)
            elif "]__" in name:
                params[f"{name.split('[')[0]}__{name.split(']__')[-1]}"] = value
            else:
                params[name] = value
        return params


def _own_space(estimator: BaseEstimator, holds_scales: bool) -> SearchSpace:
    held = scale_names(estimator) if holds_scales else []
    return {name: each for name, each in search_space(estimator).items() if name not in held}


def as_distribution(values: Any, start: Any, where: str) -> BaseDistribution:
    """`start` is the parameter's value, and `where` names the values in an error."""
    if isinstance(values, BaseDistribution):
        return values
    if isinstance(values, list | range | np.ndarray) and len(values):
        choices = values if isinstance(values, list) else np.ravel(values).tolist()
        return CategoricalDistribution(choices)
    is_pair = isinstance(values, tuple) and len(values) == 2
    if not (is_pair and all(isinstance(end, int | float) for end in values)):
        raise TypeError(
            f"{where} must be a (low, high) tuple, a list of choices or an optuna distribution, "
            f"not {values!r}."
        )
    is_real = any(isinstance(value, float) for value in (*values, start))
    return FloatDistribution(*values) if is_real else IntDistribution(*values)


def search_space(estimator: BaseEstimator) -> SearchSpace:
    """The optuna distributions that an estimator or Pipeline declares, under `set_params` names.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from seisest import FXDecon, ScaleFilter, search_space
    >>> type(search_space(make_pipeline(FXDecon(), ScaleFilter()))["scalefilter__alpha"]).__name__
    'FloatDistribution'
    """
    declared = own_search_space(estimator) | nested_search_space(estimator)
    params = estimator.get_params()
    return {
        name: as_distribution(values, params.get(name), f"search_space()[{name!r}]")
        for name, values in declared.items()
    }


def _is_estimator(value: Any) -> bool:
    return hasattr(value, "get_params")


def _label(values: list[Any]) -> dict[str, Any]:
    short = [type(value).__name__ if _is_estimator(value) else describe(value) for value in values]
    labels = short if len(set(short)) == len(short) else map(describe, values)
    return {label.strip("'"): value for label, value in zip(labels, values, strict=True)}


def _contains(distribution: BaseDistribution, value: Any) -> bool:
    """Whether a search over `distribution` could have suggested `value`."""
    if isinstance(distribution, CategoricalDistribution):
        return isinstance(value, str | int | float | None) and value in distribution.choices
    if isinstance(distribution, IntDistribution) and isinstance(value, Integral):
        return int(value) in range(distribution.low, distribution.high + 1, distribution.step)
    if isinstance(distribution, FloatDistribution) and isinstance(value, Real):
        return distribution.step is None and distribution.low <= float(value) <= distribution.high
    return False


def _suggest(trial: Trial, name: str, distribution: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return trial.suggest_categorical(name, distribution.choices)
    draw = trial.suggest_int if isinstance(distribution, IntDistribution) else trial.suggest_float
    bounds = distribution.low, distribution.high
    return draw(name, *bounds, step=distribution.step, log=distribution.log)
