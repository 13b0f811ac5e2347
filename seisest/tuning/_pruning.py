"""Stopping a poor trial early. A trial may run in a worker, so its referee goes with it."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from typing import Any, Literal

import optuna
from optuna.pruners import BasePruner
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from seisest.tuning._study import quiet_optuna

Pruner = BasePruner | Literal["median"] | None
Referee = Callable[[list[float]], bool]
"""Tells from a trial's mean score after each realisation so far whether the trial should stop."""

# By the median, nothing is pruned until this many trials have run to the end.
_N_UNPRUNED = 5


def check_pruner(pruner: Any) -> None:
    if not (isinstance(pruner, BasePruner | None) or pruner == "median"):
        raise TypeError(
            'pruner must be "median", None or an optuna pruner, such as HyperbandPruner(), not '
            f"{pruner!r}."
        )


def scratch_study(
    trials: list[FrozenTrial],
    pruner: Pruner,
    sampler: BaseSampler | None = None,
    directions: Sequence[Any] = ("maximize",),
) -> optuna.Study:
    """In memory. Its name is fixed, since Hyperband sorts trials into brackets by that name."""
    own = deepcopy(pruner) if isinstance(pruner, BasePruner) else None
    with quiet_optuna():
        options = {"sampler": sampler, "pruner": own, "directions": directions}
        study = optuna.create_study(study_name="scratch", **options)  # type: ignore[arg-type]
    study.add_trials(trials)
    return study


def referee(pruner: Pruner, earlier: list[FrozenTrial], n_realizations: int) -> Referee | None:
    """The first trial has the given parameters, which are always scored in full."""
    if isinstance(pruner, BasePruner) and earlier:
        return partial(_is_pruned, pruner, deepcopy(earlier))
    ended = [trial for trial in earlier if trial.state == TrialState.COMPLETE]
    if pruner != "median" or len(ended) < _N_UNPRUNED:
        return None
    by_step = (
        sorted(t.intermediate_values[step] for t in ended) for step in range(n_realizations - 1)
    )
    return partial(_is_behind, [means[(len(means) - 1) // 2] for means in by_step])


def _is_behind(medians: list[float], means: list[float]) -> bool:
    return any(mean < median for mean, median in zip(means, medians, strict=False))


def _is_pruned(pruner: BasePruner, earlier: list[FrozenTrial], means: list[float]) -> bool:
    trial, verdict = scratch_study(earlier, pruner).ask(), False
    for step, mean in enumerate(means):
        trial.report(mean, step)
        verdict = trial.should_prune()
    return verdict
