"""The search loop: ask optuna for parameters, score them through joblib, tell it the results.

The sampler works on a scratch study in memory, and only finished trials go to the study that is
kept. A resumed search asks for all its trials again, and is told the stored scores. That brings
the sampler back to the state that it had, so the search ends as one that ran through.
"""

import copyreg
import time
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from threading import Lock
from typing import Any, Self

import numpy as np
import optuna
import pandas as pd
from joblib import effective_n_jobs
from optuna.distributions import CategoricalDistribution, FloatDistribution
from optuna.pruners import BasePruner
from optuna.samplers import BaseSampler, NSGAIIISampler, NSGAIISampler, TPESampler
from optuna.trial import FrozenTrial, TrialState
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from seisest._utils.describe import describe
from seisest._utils.parallel import progress_bar, run_tasks
from seisest._utils.stopping import check_not_stopped
from seisest._utils.warnings import holding_warnings
from seisest.tuning._pruning import Pruner, Referee, referee, scratch_study
from seisest.tuning._scoring import Fitted, Scorer, nudged_output
from seisest.tuning._space import Params, Space

# This share of the trials moves only one or two parameters from the best so far. Defaults are
# usually good, and a trial that moves everything at once rarely beats them.
_LOCAL_SHARE = 0.6


# Scoring one choice of parameters. This part is sent to the workers, so it must pickle.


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
        if not searched or not searched <= set(steps) or needs_whole or "teacher" in models[0]:
            return cls(estimator, scorers, models, [])
        first = min(map(steps.index, searched))
        if first == 0:
            return cls(estimator, scorers, models, [])
        heads = [clone(estimator[:first]) for _ in models]
        passed = [_passed_through(*pair) for pair in zip(heads, models, strict=True)]
        for earlier, model in combinations(range(len(models)), 2):
            if models[earlier].data is models[model].data:
                passed[model].data = passed[earlier].data
        return cls(estimator[first:], scorers, passed, heads[0].steps)

    def __call__(self, params: Params, should_stop: Referee | None = None) -> Outcome:
        """Go through the realisations, until the referee stops the trial."""
        outcome, scores = Outcome(), []
        try:
            # Most trials are poor on purpose; the final fit gives the warnings that matter.
            with holding_warnings():
                estimator = with_params(self.estimator, params)
                if any(scorer.is_time for scorer in self.scorers):
                    # A first run may compile kernels, which is no part of the method's time.
                    next(scores_on(estimator, self.models, self.scorers))
                for each in scores_on(estimator, self.models, self.scorers):
                    scores.append(each)
                    outcome.means.append(np.mean(scores, axis=0).tolist())
                    if np.isnan(outcome.means[-1]).any():
                        raise ValueError("The score is NaN. Check the scoring.")
                    if should_stop and should_stop([means[0] for means in outcome.means]):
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


def scores_on(
    estimator: BaseEstimator, models: list[Bunch], scorers: list[Scorer], with_target: bool = True
) -> Iterator[list[float]]:
    """A copy of the estimator is fitted to each data set, and scored on it."""
    fitted = None
    for model in models:
        if fitted and "probes" in model and model.data is fitted.model.data:
            fitted = fitted.on_draw(model)
        else:
            fitted = Fitted.fit(clone(estimator), model, model.target if with_target else None)
        yield [scorer(fitted) for scorer in scorers]


def _passed_through(head: Pipeline, model: Bunch) -> Bunch:
    passed = Bunch(**model | {"data": head.fit_transform(deepcopy(model.data), model.target)})
    if "nudged" in model:
        passed.nudged = [nudged_output(head, X) for X in model.nudged]
    return passed


# The search loop: ask optuna for parameters, score them through joblib, tell it the results.


class Search:
    def __init__(
        self,
        study: optuna.Study,
        objective: Objective,
        space: Space,
        seed: int,
        sampler: BaseSampler | None,
        pruner: Pruner,
    ) -> None:
        self.study, self.objective, self.space, self.seed = study, objective, space, seed
        self.sampler = sampler
        self.pruner = pruner if len(objective.scorers) == 1 else None
        self.errors: list[Exception] = []
        self._start_from([])

    def run(self, n_trials: int, timeout: float | None, n_jobs: int | None) -> None:
        """Add trials until the study has `n_trials`, or the time is up."""
        deadline = time.monotonic() + (np.inf if timeout is None else timeout)
        stored, planned = self.finished(), self.space.openings()
        if self.sampler is None and (grid := self.space.grid(n_trials)) is not None:
            tried = [trial.params for trial in stored] or planned[:1]
            planned = tried + [params for params in grid if params not in tried]
            n_trials = min(n_trials, len(planned))
        size = effective_n_jobs(n_jobs)
        with progress_bar("Tuning", n_trials, "trial", len(stored)) as progress:
            while len(stored) < n_trials and (first := self._n_asked) < n_trials:
                if self.is_exhausted or (first > 0 and time.monotonic() >= deadline):
                    return
                numbers = range(first, min(first + size, n_trials))
                trials = [self._ask(number, planned[number:]) for number in numbers]
                pairs = list(zip(trials, stored[first:], strict=False))
                if any(trial.params != known.params for trial, known in pairs):
                    # The stored search had another sampler, seed or number of jobs.
                    self._start_from(stored)
                    continue
                trials = trials[len(pairs) :]
                tasks = [self._task(trial) for trial in trials]
                for trial, known in pairs:
                    self._tell(trial, known.state, known.values, known.intermediate_values)
                outcomes = run_tasks(tasks, n_jobs) if tasks else []
                for outcome, trial in zip(outcomes, trials, strict=True):
                    check_not_stopped()
                    self._keep(trial, outcome)
                    progress.update()

    def finished(self) -> list[FrozenTrial]:
        """The trials that came to an end of their own, not by a kill or an interrupt."""
        ends = TrialState.COMPLETE, TrialState.PRUNED
        trials = self.study.get_trials(deepcopy=False)
        return [trial for trial in trials if trial.state in ends or "error" in trial.user_attrs]

    def first_error(self) -> Exception:
        return self.errors[0] if self.errors else ValueError(self.finished()[0].user_attrs["error"])

    def _start_from(self, trials: list[FrozenTrial]) -> None:
        """With a new sampler, which must not propose again what the first one did."""
        seed = int(np.random.SeedSequence([self.seed, len(trials)]).generate_state(1)[0])
        sampler = TPESampler(seed=seed) if self.sampler is None else deepcopy(self.sampler)
        if trials and self.sampler is not None:
            sampler.reseed_rng()
        self.study.sampler, self.is_exhausted = sampler, False
        self.scratch = scratch_study(trials, self.pruner, sampler, self.study.directions)

    @property
    def _n_asked(self) -> int:
        return len(self.scratch.get_trials(deepcopy=False))

    def _task(self, trial: optuna.Trial) -> Callable[[], Outcome]:
        earlier = self.scratch.get_trials(deepcopy=False)[: trial.number]
        should_stop = referee(self.pruner, earlier, len(self.objective.models))
        return partial(self.objective, self.space.decode(trial.params), should_stop)

    def _ask(self, number: int, planned: list[Params]) -> optuna.Trial:
        if planned:
            self.scratch.enqueue_trial(planned[0])
            return self.scratch.ask({name: self.space.distribution(name) for name in planned[0]})
        if held := self._held_at_best(np.random.default_rng([self.seed, number])):
            self.scratch.enqueue_trial(held)
        trial = self.scratch.ask()
        self.space.suggest(trial)
        return trial

    def _held_at_best(self, rng: np.random.Generator) -> Params:
        """The parameters that a local trial keeps; none if this one is to range freely."""
        if self.sampler is not None or rng.random() > _LOCAL_SHARE or not complete(self.scratch):
            return {}
        if len(self.objective.scorers) == 1:
            best = best_trial(self.scratch)
        else:
            front = self.scratch.best_trials
            best = front[rng.integers(len(front))]
        # Moving a continuous one makes sure that the trial is new.
        continuous = [n for n, d in best.distributions.items() if isinstance(d, FloatDistribution)]
        if not continuous:
            return {}
        moved = {rng.choice(continuous), rng.choice(list(best.params))}
        return {name: value for name, value in best.params.items() if name not in moved}

    def _keep(self, trial: optuna.Trial, outcome: Outcome) -> None:
        if outcome.error is not None:
            self.errors.append(outcome.error)
            trial.set_user_attr("error", f"{type(outcome.error).__name__}: {outcome.error}")
            self._tell(trial, TrialState.FAIL)
        else:
            is_whole = len(outcome.means) == len(self.objective.models)
            state = TrialState.COMPLETE if is_whole else TrialState.PRUNED
            steps = [means[0] for means in outcome.means if len(means) == 1]
            self._tell(trial, state, outcome.means[-1], dict(enumerate(steps)))
        self.study.add_trial(self.scratch.get_trials(deepcopy=False)[trial.number])

    def _tell(
        self,
        trial: optuna.Trial,
        state: TrialState,
        values: list[float] | None = None,
        steps: dict[int, float] | None = None,
    ) -> None:
        for step, mean in (steps or {}).items():
            trial.report(mean, step)
            if isinstance(self.pruner, BasePruner):
                # Some pruners keep notes on the trials that they are asked about.
                trial.should_prune()
        try:
            self.scratch.tell(trial, values if state == TrialState.COMPLETE else None, state)
        except RuntimeError as error:
            # A sampler of grids calls this when it has no more settings.
            if "Study.stop" not in str(error):
                raise
            self.is_exhausted = True


def scores_agree(study: optuna.Study, objective: Objective, space: Space) -> bool:
    """Whether the first and the best stored trial, and one of each choice, score the same today."""
    stored = complete(study)
    by_choice = {
        (name, value): trial
        for trial in stored
        for name, value in trial.params.items()
        if isinstance(trial.distributions[name], CategoricalDistribution)
    }
    ends = [stored[0], best_trial(study)] if stored else []
    chosen = {trial.number: trial for trial in (*ends, *by_choice.values())}
    is_compared = [not scorer.is_time for scorer in objective.scorers]
    for trial in chosen.values():
        outcome = objective(space.decode(trial.params))
        if outcome.error is not None:
            return False
        signs = study.user_attrs["seisest"].get("signs", [s.sign for s in objective.scorers])
        today = np.multiply(outcome.means[-1], [s.sign for s in objective.scorers])[is_compared]
        then = np.multiply(trial.values, signs)[is_compared]
        if not np.allclose(today, then, rtol=1e-6, atol=0):
            return False
    return any(is_compared)


def _without_locks(sampler: BaseSampler) -> tuple[Any, ...]:
    locks = [name for name, value in vars(sampler).items() if isinstance(value, type(Lock()))]
    state = {name: value for name, value in vars(sampler).items() if name not in locks}
    return _with_new_locks, (type(sampler), locks), state


def _with_new_locks(kind: type[BaseSampler], names: list[str]) -> BaseSampler:
    sampler = kind.__new__(kind)
    vars(sampler).update({name: Lock() for name in names})
    return sampler


# These samplers hold a lock, so a tuner with one of them could be neither cloned nor pickled.
for _kind in NSGAIISampler, NSGAIIISampler:
    copyreg.pickle(_kind, _without_locks)


def complete(study: optuna.Study) -> list[FrozenTrial]:
    return study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])


def best_trial(study: optuna.Study) -> FrozenTrial:
    """By the first objective."""
    return max(complete(study), key=lambda trial: trial.values)


# A study's trials as tables.


def all_trials(study: optuna.Study, space: Space) -> pd.DataFrame:
    rows = [
        {
            "score": trial.values and trial.values[0],
            "state": trial.state.name,
            "error": trial.user_attrs.get("error"),
        }
        | _params(trial, space)
        for trial in study.trials
    ]
    return pd.DataFrame(rows).astype({"score": float}).rename_axis("trial")


def pareto_front(study: optuna.Study, space: Space, scorers: list[Scorer]) -> pd.DataFrame:
    """With each objective as its metric gives it, not negated, and the best of the first on top."""
    rows = {}
    for trial in sorted(study.best_trials, key=lambda trial: trial.values, reverse=True):
        values = zip(scorers, trial.values, strict=True)
        objectives = {scorer.name: scorer.sign * value for scorer, value in values}
        rows[trial.number] = objectives | _params(trial, space)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("trial")


def _params(trial: FrozenTrial, space: Space) -> Params:
    given = space.given()
    given |= {name: describe(given[name]).removesuffix("()") for name in space.choices}
    return given | trial.params
