"""The estimator that tunes other estimators."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, Self

import numpy as np
import optuna
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin, TransformerMixin, clone
from sklearn.utils import Bunch, Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from seisest._core.ties import is_well
from seisest._utils import limits
from seisest._utils.describe import describe
from seisest._utils.stopping import acknowledge_stop
from seisest._utils.validation import Seed, as_generator, check_count, check_number
from seisest._utils.warnings import warn
from seisest.exceptions import SeisestWarning
from seisest.tuning import _study
from seisest.tuning._advice import check_scale_has_a_goal, check_well_confirms
from seisest.tuning._identity import Identity
from seisest.tuning._objective import Objective, fit_and_score, with_params
from seisest.tuning._realizations import (
    has_target,
    is_model,
    is_pair,
    realize,
    unset_facts,
    well_models,
    with_facts,
)
from seisest.tuning._scoring import Metric, Scorer
from seisest.tuning._search import Search
from seisest.tuning._space import Space
from seisest.tuning._twins import FieldData, TwinTask, space_on_twins


class AutoTuner(MetaEstimatorMixin, TransformerMixin, BaseEstimator):
    """Search for the parameters with which an estimator or Pipeline best reproduces a target.

    The first trial uses the parameters as given, so the result never scores below them on the
    tuning data. A trial that fails is recorded and the search goes on. Ctrl-C ends the search and
    keeps the best so far. Early steps of a Pipeline that are not searched are computed once.

    Given a section with no target, it tunes on synthetic twins of that section, and then fits the
    winner to the section itself. A `scale` is then the goal, and is not searched; an automatic one
    is first settled on the section, and then held.

    After `fit`, the tuner transforms as its best estimator, with what that learned from the data
    in `fit`. For other data use ``clone(tuner.best_estimator_).fit_transform(X)``.

    Parameters
    ----------
    estimator : estimator or Pipeline
        It is cloned, never changed.
    search_space : dict, optional
        Parameter names, as for `set_params`, with an optuna distribution or a list, range or array
        of choices for each. By default it is gathered from the ``search_space()`` of every step. A
        step's name with a list of estimators chooses between them, each with its own search space;
        if that is all you give, the other steps keep theirs.
    scoring : str or callable, optional
        The name of a function in `seisest.metrics`, a function of ``(target, estimate)``, or a
        scorer of ``(estimator, X, y)``, as from `make_scorer`. Higher is better, so our errors and
        entropies are negated. By default the estimator's own `score`, or the SNR if it has none.
    n_trials : int
        Trials in all, with those already in `storage`. A space with no more settings than this
        is searched whole, each once.
    n_realizations : int
        Twins, or draws from a generator. A trial's score is their mean, and a trial stops
        early once it falls behind the median of those that ran to the end. The winner must then
        beat the given parameters on one more, or they are kept.
    timeout : float, optional
        Seconds after which no new trial starts.
    n_jobs : int, optional
        Trials run at once, through joblib.
    storage : path, database URL or optuna storage, optional
        A journal file or database in which trials are kept, so that a later `fit` resumes the
        search. One process may use it at a time.
    random_state : int, Generator or RandomState, optional
        With the same `n_jobs`, the same integer gives the same trials.

    Attributes
    ----------
    best_estimator_ : estimator
        Fitted on `X`, or on the first realisation.
    goal_ : str
        What the search aimed at, in words.
    twin_ : Bunch or None
        The first twin that was tuned on, with its target.
    best_params_ : dict
        With any scale that was settled.
    best_score_ : float
        On the tuning data, so a little too good.
    validation_score_, default_score_ : float
        Of the best and of the given parameters, on a realisation that the search did not see; NaN
        if there is none.
    interrupted_ : bool
    trials_ : DataFrame
        A row per trial: its ``score``, ``state``, ``error`` and parameters.
    study_ : optuna.Study

    See Also
    --------
    compare : Scores methods against each other, tuned or not.
    seisest.datasets.make_twin : The synthetics that it tunes on.

    Notes
    -----
    It seeks, over realisations of the data::

        argmax over params of mean(score(estimator(params), data, target))

    Tuning on twins, and the sampler that moves a few parameters at a time, are our own.

    References
    ----------
    Akiba, T., Sano, S., Yanase, T., Ohta, T., and Koyama, M., 2019. Optuna: A next-generation
    hyperparameter optimization framework. Proceedings of the 25th ACM SIGKDD International
    Conference on Knowledge Discovery & Data Mining, 2623-2631. doi:10.1145/3292500.3330701

    Examples
    --------
    >>> from seisest import AutoTuner, FXDecon, datasets
    >>> tuner = AutoTuner(FXDecon(), n_trials=15, random_state=0).fit(datasets.make_events)
    >>> tuner.validation_score_ > tuner.default_score_
    True
    """

    def __init__(
        self,
        estimator: BaseEstimator,
        search_space: Mapping[str, Any] | None = None,
        *,
        scoring: str | Metric | None = None,
        n_trials: int = 50,
        n_realizations: int = 3,
        timeout: float | None = None,
        n_jobs: int | None = None,
        storage: _study.Storage = None,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.search_space = search_space
        self.scoring = scoring
        self.n_trials = n_trials
        self.n_realizations = n_realizations
        self.timeout = timeout
        self.n_jobs = n_jobs
        self.storage = storage
        self.random_state = random_state

    def fit(self, X: Any, y: ArrayLike | None = None, *, validation: Any = None) -> Self:
        """Search for the parameters that best turn the data into the target.

        Parameters
        ----------
        X : line, cube, Section, DataArray, Bunch, list of Bunches, or generator
            A generator is a function of ``random_state``, such as ``datasets.make_layers`` or
            ``functools.partial(datasets.make_noisy, section)``. For a file of any size, pass the
            blocks from `streaming.sample`.
        y : array, Well or WellTie, optional
            The target, if `X` is a section. Without it, the search runs on twins of `X`. A well is
            tied and searched on alternate blocks, and `validation_score_` is that of the others.
        validation : Bunch or (data, target), optional
            For `validation_score_`. A generator supplies its own.
        """
        if task := self._tune(X, y, validation):
            self.best_estimator_.fit(deepcopy(task.field.whole))
        return self

    def fit_transform(self, X: Any, y: ArrayLike | None = None, **fit_params: Any) -> Any:
        """`fit`, and then apply the winner to `X`, or to its data if it is a Bunch."""
        if y is None and has_target(X) and not (is_model(X) or is_pair(X)):
            raise TypeError(
                "X is a generator or a list, so there is no one section to transform. Call fit, "
                "and then transform."
            )
        if task := self._tune(X, y, **fit_params):
            return self.best_estimator_.fit_transform(deepcopy(task.field.whole))
        is_data_set = is_model(X) or y is None
        return self.best_estimator_.transform(realize(X).data if is_data_set else X)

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
        model = well_models(X, y, self.estimator)[0][1] if is_well(y) else Bunch(data=X, target=y)
        return Scorer.resolve(self.scoring)(self.best_estimator_, model)

    @property
    def n_features_in_(self) -> int:
        return self.best_estimator_.n_features_in_

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Those of the best estimator; `set_output` needs them."""
        check_is_fitted(self)
        return self.best_estimator_.get_feature_names_out(input_features)

    def __getstate__(self) -> dict[str, Any]:
        """With the study in memory, so that the pickle loads where its storage is not."""
        state = dict(super().__getstate__())
        state["storage"] = getattr(self.storage, "url", self.storage)
        if "study_" in state and self.storage is not None:
            state["study_"] = _study.in_memory(self.study_)
        return state

    def _tune(self, X: Any, y: Any, validation: Any = None) -> TwinTask | None:
        """Set all that `fit` learns. After tuning on twins, the winner is still to be fitted."""
        check_count(self.n_trials, "n_trials")
        if self.timeout is not None:
            check_number(self.timeout, "timeout", at_least=0)
        scorer = Scorer.resolve(self.scoring)
        if y is None and is_pair(X) and is_well(X[1]):
            X, y = X
        task = None
        if y is None and not has_target(X):
            task = TwinTask.plan(self.estimator, FieldData.of(X))
        with _study.quiet_optuna():
            study = _study.open_study(self.storage)
            seed = self._seed(study)
            models, (rematch, unseen) = self._realizations(X, y, task, seed)
            estimator = task.estimator if task else self._for_geometry_of(models[0])
            space = self._space(estimator, task)
            _study.claim_study(study, self._identity(models, task, seed), seed)
            objective = Objective.prepare(estimator, space.names, scorer, models)
            self._search(Search(study, objective, space, seed))

        best = study.best_trial
        given = next(trial for trial in study.trials if trial.value is not None)
        # A winner can owe its lead to the few realisations that it was tuned on.
        winner, first = (with_params(estimator, space.decode(t.params)) for t in (best, given))
        if _validate(winner, rematch, scorer) < _validate(first, rematch, scorer):
            best, winner = given, first
        params = space.decode(best.params)
        self.study_ = study
        self.trials_ = _tabulate(study, space)
        self.best_score_ = best.value
        self.best_params_ = (task.settled if task else {}) | space.given() | params
        self.best_estimator_ = winner if task else objective.refit(params)
        self.goal_ = task.goal if task else "the given target"
        self.twin_ = models[0] if task else None
        unseen = unseen if validation is None else realize(validation, name="validation")
        self.validation_score_ = _validate(winner, unseen, scorer)
        self.default_score_ = _validate(estimator, unseen, scorer)
        if models[0].get("target_kind") == "well":
            self.goal_ = "the well"
            check_well_confirms(self.validation_score_, self.default_score_)
        else:
            check_scale_has_a_goal(space.given(), self.best_params_, models[0])
        return task

    def _seed(self, study: optuna.Study) -> int:
        """Without a `random_state`, a resumed search draws the realisations that it drew before."""
        if self.random_state is None and (stored := _study.stored_seed(study)) is not None:
            return stored
        return int(as_generator(self.random_state).integers(2**32))

    def _realizations(
        self, X: Any, y: Any, task: TwinTask | None, seed: int
    ) -> tuple[list[Bunch], list[Any]]:
        """Those to tune on, and two that are kept back, or None for each if there are no more."""
        if task or callable(X):
            count = check_count(self.n_realizations, "n_realizations", at_most=limits.REALIZATIONS)
            seeds = np.random.default_rng(seed).integers(2**32, size=count + 2).tolist()
            models = [task.twin(n, s) if task else realize(X, s) for n, s in enumerate(seeds)]
            return models[:count], models[count:]
        if is_well(y):
            searched, unseen = well_models(X, y, self.estimator)[0]
            # A rematch would let the blocks that are kept back choose the winner.
            return [searched], [None, unseen]
        if y is not None and not is_model(X):
            return [Bunch(data=X, target=y)], [None, None]
        return [realize(model) for model in (X if isinstance(X, list) else [X])], [None, None]

    def _for_geometry_of(self, model: Bunch) -> BaseEstimator:
        """A synthetic's dt must not stay on an estimator that is meant for other data, but one that
        needs offsets cannot run without the gather's geometry."""
        needs_geometry = "offsets" in unset_facts(self.estimator).values()
        return with_facts(self.estimator, model) if needs_geometry else self.estimator

    def _space(self, estimator: BaseEstimator, task: TwinTask | None) -> Space:
        if task and self.search_space is None:
            return Space.resolve(estimator, space_on_twins(estimator))
        return Space.resolve(estimator, self.search_space)

    def _identity(self, models: list[Bunch], task: TwinTask | None, seed: int) -> Identity | None:
        if self.storage is None:
            return None
        estimator = task.estimator if task else self.estimator
        return Identity.of(models, seed, estimator, self.scoring, self.search_space)

    def _search(self, search: Search) -> None:
        self.interrupted_ = False
        try:
            search.run(self.n_trials, self.timeout, self.n_jobs)
        except KeyboardInterrupt:
            _study.abandon_open_trials(search.study)
            if not search.complete():
                raise
            acknowledge_stop()
            self.interrupted_ = True
            count = len(search.finished())
            warn(SeisestWarning, f"Interrupted after {count} trials. The best so far is kept.")
        if not search.complete():
            raise search.first_error()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags = get_tags(self.estimator).transformer_tags or tags.transformer_tags
        return tags


def _validate(estimator: BaseEstimator, model: Bunch | None, scorer: Scorer) -> float:
    if model is None:
        return np.nan
    try:
        with warnings.catch_warnings(action="ignore"):
            return fit_and_score(clone(estimator), model, scorer)
    except Exception as error:
        # The search's result is worth more than this one number.
        warn(SeisestWarning, f"{describe(estimator)} failed on the validation data: {error}")
        return np.nan


def _tabulate(study: optuna.Study, space: Space) -> pd.DataFrame:
    given = {
        name: describe(value).removesuffix("()") if name in space.choices else value
        for name, value in space.given().items()
    }
    rows = [
        {"score": trial.value, "state": trial.state.name, "error": trial.user_attrs.get("error")}
        | given
        | trial.params
        for trial in study.trials
    ]
    return pd.DataFrame(rows).astype({"score": float}).rename_axis("trial")
