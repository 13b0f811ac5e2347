"""A study's trials as tables."""

import optuna
import pandas as pd
from optuna.trial import FrozenTrial

from seisest._utils.describe import describe
from seisest.tuning._scoring import Scorer
from seisest.tuning._space import Params, Space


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
