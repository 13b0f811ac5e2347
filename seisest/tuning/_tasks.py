"""What a search aims at: a target that is given, or a well. Twins have a module of their own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from seisest._utils import limits
from seisest._utils.validation import check_count
from seisest.metrics._well_target import is_well
from seisest.tuning._advice import (
    check_scale_has_a_goal,
    check_validation_confirms,
    check_well_confirms,
)
from seisest.tuning._realizations import is_model, is_pair, realize, well_models
from seisest.tuning._space import Params


class Split(NamedTuple):
    searched: list[Bunch]
    confirmation: Bunch | None = None
    """The winner must beat the given parameters on it too."""
    validation: Bunch | None = None
    """The winner is only scored on this realisation, and not chosen by it."""


@dataclass(frozen=True)
class Task:
    estimator: BaseEstimator
    source: Any
    """A generator, or a list of data sets with their targets."""
    goal: str = "the given target"
    settled: Params = field(default_factory=dict)
    """Parameters that were chosen before the search, and are set on `estimator`."""
    field_data: Any = None
    """What the winner is fitted to, if not the first realisation."""

    def split(self, seed: int, n_realizations: int) -> Split:
        if callable(self.source):
            return draw(lambda _, each: realize(self.source, each), seed, n_realizations)
        return Split([realize(model) for model in self.source])

    def default_space(self) -> dict[str, Any] | None:
        """None for the estimator's own."""
        return None

    def check_result(self, tuner: Any, given: Params, model: Bunch) -> None:
        check_scale_has_a_goal(given, tuner.best_params_, model)
        check_validation_confirms(tuner.validation_score_, tuner.default_score_)


class WellTask(Task):
    """Its `source` is the traces and the well."""

    def split(self, seed: int, n_realizations: int) -> Split:
        X, well = self.source
        searched, unseen = well_models(X, well, self.estimator)[0]
        # A confirmation would let the blocks that are kept back choose the winner.
        return Split([searched], validation=unseen)

    def check_result(self, tuner: Any, given: Params, model: Bunch) -> None:
        check_well_confirms(tuner.validation_score_, tuner.default_score_)


def task_with_target(estimator: BaseEstimator, X: Any, y: Any) -> Task:
    if y is not None and not (is_model(X) or callable(X)):
        X = X, y
    if is_pair(X) and is_well(X[1]):
        return WellTask(estimator, X, "the well")
    return Task(estimator, X if callable(X) or isinstance(X, list) else [X])


def draw(make: Callable[[int, int], Bunch], seed: int, n_realizations: int) -> Split:
    """`make` takes a realisation's number and seed."""
    count = check_count(n_realizations, "n_realizations", at_most=limits.REALIZATIONS)
    seeds = np.random.default_rng(seed).integers(2**32, size=count + 2).tolist()
    *searched, confirmation, validation = (make(*each) for each in enumerate(seeds))
    return Split(searched, confirmation, validation)
