"""The estimator that tunes other estimators."""

from collections.abc import Mapping
from typing import Any, Self

import optuna
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin, TransformerMixin
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from seisest._validation import Seed, as_generator, check_count, check_number, require_target
from seisest.tuning._describe import describe
from seisest.tuning._scoring import Metric, resolve_scorer
from seisest.tuning._search import Objective, search
from seisest.tuning._space import resolve_space
from seisest.tuning._study import Storage, digest, open_study, quiet_optuna


class AutoTuner(MetaEstimatorMixin, TransformerMixin, BaseEstimator):
    """Search for the parameters with which an estimator or Pipeline best reproduces a target.

    The first trial uses the parameters as given, so the result never scores below them. After
    `fit`, the tuner transforms as its best estimator, with what that learned from the tuning data.
    For other data use ``clone(tuner.best_estimator_).fit_transform(X)``.

    Parameters
    ----------
    estimator : estimator or Pipeline
        It is cloned, never changed.
    search_space : dict, optional
        Parameter names, as for `set_params`, with an optuna distribution or a list of choices for
        each. By default it is gathered from the ``search_space()`` of every step.
    scoring : str or callable, optional
        The name of a function in `seisest.metrics`, a function of ``(target, estimate)``, or a
        scorer of ``(estimator, X, y)``; higher is better. By default the estimator's own `score`,
        or the SNR if it has none.
    n_trials : int
        Trials in all, with those already in `storage`.
    timeout : float, optional
        Seconds after which no new trial starts.
    n_jobs : int, optional
        Trials run at once, through joblib.
    storage : path, database URL or optuna storage, optional
        Where trials are kept, so that a later `fit` resumes the search.
    random_state : int, Generator or RandomState, optional
        With the same `n_jobs`, the same integer gives the same trials.

    Attributes
    ----------
    best_estimator_ : estimator
        Fitted on the tuning data.
    best_params_ : dict
    best_score_ : float
    trials_ : DataFrame
        A row per trial: its ``score``, ``state``, ``error`` and parameters.
    study_ : optuna.Study

    Examples
    --------
    >>> from seisest import FXDecon, datasets
    >>> model = datasets.make_events(random_state=0)
    >>> tuner = AutoTuner(FXDecon(), n_trials=15, random_state=0).fit(model.data, model.target)
    >>> bool(tuner.best_score_ >= tuner.trials_.score[0])
    True
    """

    def __init__(
        self,
        estimator: BaseEstimator,
        search_space: Mapping[str, Any] | None = None,
        *,
        scoring: str | Metric | None = None,
        n_trials: int = 50,
        timeout: float | None = None,
        n_jobs: int | None = None,
        storage: Storage = None,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.search_space = search_space
        self.scoring = scoring
        self.n_trials = n_trials
        self.timeout = timeout
        self.n_jobs = n_jobs
        self.storage = storage
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Search for the parameters that best turn the section `X` into the target `y`."""
        require_target(y)
        check_count(self.n_trials, "n_trials")
        if self.timeout is not None:
            check_number(self.timeout, "timeout", at_least=0)
        space = resolve_space(self.estimator, self.search_space)
        objective = Objective(self.estimator, resolve_scorer(self.scoring), X, y)
        seed = int(as_generator(self.random_state).integers(2**32))

        with quiet_optuna():
            study = open_study(self.storage, self._identity(X, y), seed)
            n_trials = self.n_trials if space else 1
            search(
                study, objective, space, n_trials=n_trials, timeout=self.timeout, n_jobs=self.n_jobs
            )

        given = {name: self.estimator.get_params()[name] for name in space}
        self.study_ = study
        self.trials_ = _tabulate(study, given)
        self.best_params_ = given | study.best_params
        self.best_score_ = study.best_value
        self.best_estimator_ = objective.build(study.best_params).fit(X, y)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Transform `X` with the best estimator."""
        check_is_fitted(self)
        return self.best_estimator_.transform(X)

    @available_if(lambda tuner: hasattr(tuner.estimator, "predict"))
    def predict(self, X: ArrayLike) -> Any:
        """Predict with the best estimator."""
        check_is_fitted(self)
        return self.best_estimator_.predict(X)

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Score the best estimator as the search did."""
        check_is_fitted(self)
        return resolve_scorer(self.scoring)(self.best_estimator_, X, y)

    @property
    def n_features_in_(self) -> int:
        return self.best_estimator_.n_features_in_

    def _identity(self, X: Any, y: Any) -> dict[str, str]:
        """What a stored study must agree with."""
        if self.storage is None:
            return {}
        return {
            "data": digest(X, y),
            "estimator": describe(self.estimator),
            "scoring": describe(self.scoring),
        }

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags = get_tags(self.estimator).transformer_tags or tags.transformer_tags
        return tags


def _tabulate(study: optuna.Study, given: dict[str, Any]) -> pd.DataFrame:
    rows = [
        {"score": trial.value, "state": trial.state.name, "error": trial.user_attrs.get("error")}
        | given
        | trial.params
        for trial in study.trials
    ]
    return pd.DataFrame(rows).astype({"score": float}).rename_axis("trial")
