"""Search spaces of estimators and of the steps nested in them."""

from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from sklearn.base import BaseEstimator

from seisest.base import SearchSpace


def gather_space(estimator: BaseEstimator) -> SearchSpace:
    """The search spaces of an estimator and all inside it, under `set_params` names."""
    nested = {f"{name}__": value for name, value in estimator.get_params(deep=True).items()}
    return {
        prefix + name: distribution
        for prefix, part in ({"": estimator} | nested).items()
        if callable(getattr(part, "search_space", None))
        for name, distribution in part.search_space().items()
    }


def resolve_space(estimator: BaseEstimator, given: Mapping[str, Any] | None) -> SearchSpace:
    """The user's search space, checked, or else the estimator's own."""
    if given is None:
        return gather_space(estimator)
    known = estimator.get_params(deep=True)
    for name in given:
        if name not in known:
            close = [key for key in known if key.endswith(f"__{name}")]
            close = close or get_close_matches(name, known, n=1)
            advice = f"Did you mean {close[0]!r}?" if close else f"It has {', '.join(known)}."
            raise ValueError(f"search_space names {name!r}, which the estimator lacks. {advice}")
    return {name: _as_distribution(name, values) for name, values in given.items()}


def contains(distribution: BaseDistribution, value: Any) -> bool:
    """Whether a search over `distribution` could have suggested `value`."""
    if isinstance(distribution, CategoricalDistribution):
        return isinstance(value, str | Real | None) and value in distribution.choices
    if isinstance(distribution, IntDistribution) and isinstance(value, Integral):
        return int(value) in range(distribution.low, distribution.high + 1, distribution.step)
    if isinstance(distribution, FloatDistribution) and isinstance(value, Real):
        return distribution.step is None and distribution.low <= float(value) <= distribution.high
    return False


def _as_distribution(name: str, values: Any) -> BaseDistribution:
    if isinstance(values, BaseDistribution):
        return values
    if isinstance(values, list) and values:
        return CategoricalDistribution(values)
    raise TypeError(
        f"search_space[{name!r}] must be a list of choices or an optuna distribution, such as "
        f"FloatDistribution(1, 3), not {values!r}."
    )
