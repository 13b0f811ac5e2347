"""The search loop: ask optuna for parameters, score them through joblib, tell it the results."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
from joblib import Parallel, delayed, effective_n_jobs
from optuna.trial import TrialState
from sklearn.base import BaseEstimator, clone
from tqdm import tqdm

from seisest.base import SearchSpace
from seisest.tuning._scoring import Scorer
from seisest.tuning._space import contains


@dataclass(frozen=True)
class Objective:
    """Scores one choice of parameters. It is sent to the workers, so it must pickle."""

    estimator: BaseEstimator
    scorer: Scorer
    X: Any
    y: Any

    def build(self, params: dict[str, Any]) -> BaseEstimator:
        return clone(self.estimator).set_params(**params)

    def __call__(self, params: dict[str, Any]) -> float | Exception:
        try:
            # Most trials are poor on purpose; the final fit gives the warnings that matter.
            with warnings.catch_warnings(action="ignore"):
                score = float(self.scorer(self.build(params).fit(self.X, self.y), self.X, self.y))
        except Exception as error:
            return error
        return ValueError("The score is NaN. Check the scoring.") if np.isnan(score) else score


def search(
    study: optuna.Study,
    objective: Objective,
    space: SearchSpace,
    *,
    n_trials: int,
    timeout: float | None,
    n_jobs: int | None,
) -> None:
    """Add trials until `study` has `n_trials`. If none succeeds, raise the first one's error."""
    deadline = time.monotonic() + (np.inf if timeout is None else timeout)
    n_done = len(_finished(study))
    errors = []
    progress = tqdm(desc="Tuning", total=n_trials, initial=n_done, unit="trial", disable=None)
    with Parallel(n_jobs) as parallel, progress:
        while n_done < n_trials and (n_done == 0 or time.monotonic() < deadline):
            size = min(effective_n_jobs(n_jobs), n_trials - n_done)
            trials = list(_ask(study, objective.estimator, space, size, is_first=n_done == 0))
            outcomes = parallel(delayed(objective)(trial.params) for trial in trials)
            for trial, outcome in zip(trials, outcomes, strict=True):
                if isinstance(outcome, Exception):
                    errors.append(outcome)
                    trial.set_user_attr("error", f"{type(outcome).__name__}: {outcome}")
                    study.tell(trial, state=TrialState.FAIL)
                else:
                    study.tell(trial, outcome)
                    progress.set_postfix(best=f"{study.best_value:.3g}", refresh=False)
            n_done += size
            progress.update(size)
    if not study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]):
        raise errors[0] if errors else ValueError(_finished(study)[0].user_attrs["error"])


def _finished(study: optuna.Study) -> list[optuna.trial.FrozenTrial]:
    """The trials that ran to a score or to an error of their own."""
    trials = study.get_trials(deepcopy=False)
    return [t for t in trials if t.state == TrialState.COMPLETE or "error" in t.user_attrs]


def _ask(
    study: optuna.Study, estimator: BaseEstimator, space: SearchSpace, size: int, is_first: bool
) -> Iterator[optuna.Trial]:
    if is_first:
        # A value outside its range, such as "auto", is tried by leaving it out of the trial.
        given = estimator.get_params(deep=True)
        inside = {name: space[name] for name in space if contains(space[name], given[name])}
        study.enqueue_trial({name: given[name] for name in inside})
        yield study.ask(inside)
    for _ in range(size - is_first):
        yield study.ask(space)
