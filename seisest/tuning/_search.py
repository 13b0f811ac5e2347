"""The search loop: ask optuna for parameters, score them through joblib, tell it the results."""

import time
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import optuna
from joblib import effective_n_jobs
from optuna.distributions import FloatDistribution
from optuna.trial import FrozenTrial, TrialState

from seisest._utils.parallel import progress_bar, results_in_order
from seisest._utils.stopping import check_not_stopped
from seisest.tuning._objective import Objective, Outcome
from seisest.tuning._space import Params, Space

# Nothing is pruned until this many trials have run to the end.
_N_UNPRUNED = 5
# This share of the trials moves only one or two parameters from the best so far. Defaults are
# usually good, and a trial that moves everything at once rarely beats them.
_LOCAL_SHARE = 0.6


@dataclass
class Search:
    study: optuna.Study
    objective: Objective
    space: Space
    seed: int
    errors: list[Exception] = field(default_factory=list)

    def run(self, n_trials: int, timeout: float | None, n_jobs: int | None) -> None:
        """Add trials until the study has `n_trials`, or the time is up."""
        deadline = time.monotonic() + (np.inf if timeout is None else timeout)
        n_done, planned = len(self.finished()), self.space.openings()
        if (grid := self.space.grid(n_trials)) is not None:
            tried = [trial.params for trial in self.finished()] or planned[:1]
            planned = tried + [params for params in grid if params not in tried]
            n_trials = min(n_trials, len(planned))
        with progress_bar("Tuning", n_trials, "trial", n_done) as progress:
            while n_done < n_trials and (n_done == 0 or time.monotonic() < deadline):
                numbers = range(n_done, min(n_done + effective_n_jobs(n_jobs), n_trials))
                trials = [self._ask(planned[number:]) for number in numbers]
                score = partial(self.objective, cutoffs=self._cutoffs())
                tasks = [partial(score, self.space.decode(trial.params)) for trial in trials]
                for outcome, trial in zip(results_in_order(tasks, n_jobs), trials, strict=True):
                    check_not_stopped()
                    self._tell(trial, outcome)
                    progress.update()
                n_done += len(trials)

    def complete(self) -> list[FrozenTrial]:
        return self.study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])

    def finished(self) -> list[FrozenTrial]:
        """The trials that came to an end of their own, not by a kill or an interrupt."""
        ends = TrialState.COMPLETE, TrialState.PRUNED
        trials = self.study.get_trials(deepcopy=False)
        return [trial for trial in trials if trial.state in ends or "error" in trial.user_attrs]

    def first_error(self) -> Exception:
        return self.errors[0] if self.errors else ValueError(self.finished()[0].user_attrs["error"])

    def _ask(self, planned: list[Params]) -> optuna.Trial:
        if planned:
            self.study.enqueue_trial(planned[0])
            return self.study.ask({name: self.space.distribution(name) for name in planned[0]})
        rng = np.random.default_rng([self.seed, len(self.study.get_trials(deepcopy=False))])
        if held := self._held_at_best(rng):
            self.study.enqueue_trial(held)
        trial = self.study.ask()
        self.space.suggest(trial)
        return trial

    def _held_at_best(self, rng: np.random.Generator) -> Params:
        """The parameters that a local trial keeps; none if this one is to range freely."""
        if rng.random() > _LOCAL_SHARE or not self.complete():
            return {}
        best = self.study.best_trial
        # Moving a continuous one makes sure that the trial is new.
        continuous = [n for n, d in best.distributions.items() if isinstance(d, FloatDistribution)]
        if not continuous:
            return {}
        moved = {rng.choice(continuous), rng.choice(list(best.params))}
        return {name: value for name, value in best.params.items() if name not in moved}

    def _cutoffs(self) -> list[float]:
        """After each realisation but the last, the lower median of the complete trials' means."""
        count, complete = len(self.objective.models), self.complete()
        if len(complete) < _N_UNPRUNED:
            return [-np.inf] * count
        means = [sorted(t.intermediate_values[step] for t in complete) for step in range(count - 1)]
        return [*(values[(len(values) - 1) // 2] for values in means), -np.inf]

    def _tell(self, trial: optuna.Trial, outcome: Outcome) -> None:
        if outcome.error is not None:
            self.errors.append(outcome.error)
            trial.set_user_attr("error", f"{type(outcome.error).__name__}: {outcome.error}")
            self.study.tell(trial, state=TrialState.FAIL)
            return
        for step, mean in enumerate(outcome.means):
            trial.report(mean, step)
        if len(outcome.means) < len(self.objective.models):
            self.study.tell(trial, state=TrialState.PRUNED)
        else:
            self.study.tell(trial, outcome.means[-1])
