"""Scoring one choice of parameters. This part is sent to the workers, so it must pickle."""

from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from seisest._utils.warnings import holding_warnings
from seisest.tuning._scoring import Fitted, Scorer
from seisest.tuning._space import Params


@dataclass
class Outcome:
    """The mean of each objective after each realisation that a trial got through."""

    means: list[list[float]] = field(default_factory=list)
    error: Exception | None = None


@dataclass(frozen=True)
class Objective:
    estimator: BaseEstimator
    scorers: list[Scorer]
    models: list[Bunch]
    fitted_steps: list[tuple[str, Any]]
    """The early steps of a Pipeline that are not searched, fitted to the first realisation. Then
    `estimator` is the rest of it, and `models` have been through them."""

    @classmethod
    def prepare(
        cls, estimator: BaseEstimator, names: list[str], scorers: list[Scorer], models: list[Bunch]
    ) -> Self:
        searched = {name.split("__")[0] for name in names}
        steps = [name for name, _ in estimator.steps] if type(estimator) is Pipeline else []
        needs_whole = any(scorer.sees_estimator or scorer.is_time for scorer in scorers)
        if not searched or not searched <= set(steps) or needs_whole:
            return cls(estimator, scorers, models, [])
        first = min(map(steps.index, searched))
        if first == 0:
            return cls(estimator, scorers, models, [])
        heads = [clone(estimator[:first]) for _ in models]
        passed = [
            Bunch(**model | {"data": head.fit_transform(deepcopy(model.data), model.target)})
            for head, model in zip(heads, models, strict=True)
        ]
        return cls(estimator[first:], scorers, passed, heads[0].steps)

    def __call__(self, params: Params, cutoffs: list[float]) -> Outcome:
        """Go through the realisations, and stop once the mean falls below that one's cutoff."""
        outcome, scores = Outcome(), []
        try:
            # Most trials are poor on purpose; the final fit gives the warnings that matter.
            with holding_warnings():
                if any(scorer.is_time for scorer in self.scorers):
                    # A first run may compile kernels, which is no part of the method's time.
                    fit_and_score(with_params(self.estimator, params), self.models[0], self.scorers)
                for model, cutoff in zip(self.models, cutoffs, strict=True):
                    candidate = with_params(self.estimator, params)
                    scores.append(fit_and_score(candidate, model, self.scorers))
                    outcome.means.append(np.mean(scores, axis=0).tolist())
                    if np.isnan(outcome.means[-1]).any():
                        raise ValueError("The score is NaN. Check the scoring.")
                    if outcome.means[-1][0] < cutoff:
                        break
        except Exception as error:
            outcome.error = error
        return outcome

    def refit(self, params: Params) -> BaseEstimator:
        """The whole estimator with these parameters, fitted to the first realisation."""
        first = self.models[0]
        fitted = with_params(self.estimator, params).fit(deepcopy(first.data), first.target)
        if self.fitted_steps:
            fitted.steps = self.fitted_steps + fitted.steps
        return fitted


def with_params(estimator: BaseEstimator, params: Params) -> BaseEstimator:
    return clone(estimator).set_params(**clone(params, safe=False))


def fit_and_score(estimator: BaseEstimator, model: Bunch, scorers: list[Scorer]) -> list[float]:
    fitted = Fitted.fit(estimator, model, with_target=True)
    return [scorer(fitted) for scorer in scorers]
