"""Scoring one choice of parameters. This part is sent to the workers, so it must pickle."""

from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from seisest._utils.warnings import holding_warnings
from seisest.tuning._scoring import Scorer
from seisest.tuning._space import Params


@dataclass
class Outcome:
    """The mean score after each realisation that a trial got through."""

    means: list[float] = field(default_factory=list)
    error: Exception | None = None


@dataclass(frozen=True)
class Objective:
    estimator: BaseEstimator
    scorer: Scorer
    models: list[Bunch]
    fitted_steps: list[tuple[str, Any]]
    """The early steps of a Pipeline that are not searched, fitted to the first realisation. Then
    `estimator` is the rest of it, and `models` have been through them."""

    @classmethod
    def prepare(
        cls, estimator: BaseEstimator, names: list[str], scorer: Scorer, models: list[Bunch]
    ) -> Self:
        searched = {name.split("__")[0] for name in names}
        steps = [name for name, _ in estimator.steps] if type(estimator) is Pipeline else []
        if not searched or not searched <= set(steps) or scorer.sees_pipeline:
            return cls(estimator, scorer, models, [])
        first = min(map(steps.index, searched))
        if first == 0:
            return cls(estimator, scorer, models, [])
        heads = [clone(estimator[:first]) for _ in models]
        passed = [
            Bunch(**model | {"data": head.fit_transform(deepcopy(model.data), model.target)})
            for head, model in zip(heads, models, strict=True)
        ]
        return cls(estimator[first:], scorer, passed, heads[0].steps)

    def __call__(self, params: Params, cutoffs: list[float]) -> Outcome:
        """Go through the realisations, and stop once the mean falls below that one's cutoff."""
        outcome, scores = Outcome(), []
        try:
            # Most trials are poor on purpose; the final fit gives the warnings that matter.
            with holding_warnings():
                for model, cutoff in zip(self.models, cutoffs, strict=True):
                    candidate = with_params(self.estimator, params)
                    scores.append(fit_and_score(candidate, model, self.scorer))
                    outcome.means.append(float(np.mean(scores)))
                    if np.isnan(outcome.means[-1]):
                        raise ValueError("The score is NaN. Check the scoring.")
                    if outcome.means[-1] < cutoff:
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


def fit_and_score(estimator: BaseEstimator, model: Bunch, scorer: Scorer) -> float:
    """On copies, in case someone's transformer writes into its input."""
    has_early_steps = type(estimator) is Pipeline and len(estimator) > 1
    if has_early_steps and hasattr(estimator[-1], "fit") and not scorer.sees_pipeline:
        # Fitting and then scoring the whole would take the data through the early steps twice.
        passed = estimator[:-1].fit_transform(deepcopy(model.data), model.target)
        estimator, model = estimator[-1], Bunch(**model | {"data": passed})
    estimator.fit(deepcopy(model.data), model.target)
    return scorer(estimator, Bunch(**model | {"data": deepcopy(model.data)}))
