"""The estimator that tunes other estimators."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cache, partial
from typing import Any, Self

import numpy as np
import optuna
from numpy.typing import ArrayLike
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.utils import Bunch, Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from seisest._core.pipelines import lacks_offsets
from seisest._utils.describe import describe
from seisest._utils.stopping import acknowledge_stop
from seisest._utils.validation import Seed, as_generator, check_count, check_number
from seisest._utils.warnings import holding_warnings, warn
from seisest.base import ContainerMixin
from seisest.exceptions import SeisestWarning
from seisest.tuning import _study
from seisest.tuning._field import FieldData, TwinTask
from seisest.tuning._pruning import Pruner, check_pruner
from seisest.tuning._scoring import (
    Direction,
    Fitted,
    Scorer,
    Scoring,
    as_objectives,
    has_target,
    is_model,
    is_pair,
    is_risk,
    realize,
    with_geometry,
)
from seisest.tuning._search import (
    Objective,
    Search,
    all_trials,
    complete,
    pareto_front,
    scores_agree,
    scores_on,
    with_params,
)
from seisest.tuning._space import Space
from seisest.tuning._study import Identity
from seisest.tuning._tasks import Task, task_with_target

# This many of the best trials are tried in turn, until one is confirmed.
_N_CANDIDATES = 5


class AutoTuner(MetaEstimatorMixin, ContainerMixin, BaseEstimator):
    """Search for the parameters with which an estimator or Pipeline best reproduces a target.

    The first trial uses the parameters as given, so the result never scores below them on the
    tuning data. A trial that fails is recorded and the search goes on. Ctrl-C ends the search and
    keeps the best so far. Early steps of a Pipeline that are not searched are computed once.

    Given a section with no target, it tunes denoisers on that section itself, by
    `metrics.estimated_error`. Steps that change the wavelet are tuned on synthetic twins of it. The
    winner must win with weaker and with stronger shared noise too, or the given parameters stay.
    A wavelet's `scale` is then the goal, and is not searched; an automatic one is first settled on
    the section, and then held.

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
    scoring : str, callable or list, optional
        The name of a function in `seisest.metrics`, a function of ``(target, estimate)``, or a
        scorer of ``(estimator, X, y)``, as from `make_scorer`. By default the estimator's own
        `score`, or the SNR if it has none; for a denoiser without a target, "estimated_error".
        Errors are negated, so that a higher score is better. A list, such as ``["snr", "time"]``,
        gives `pareto_front_`; its first entry picks the winner.
    direction : {"maximize", "minimize"} or list, optional
        Needed only for a function that does not compare with the target. Any other shows its
        direction when it is tried on estimates near to the target and far from it.
    sampler : optuna sampler, optional
        A copy of it chooses all trials but the first. By default, most trials move one or two
        parameters from the best so far, and TPE chooses the values.
    pruner : "median", optuna pruner or None
        It sees a trial's mean score after each realisation. "median" stops a trial that falls
        behind the median of those that ran to the end. With several scorings nothing is pruned.
    n_trials : int
        Trials in all, with those already in `storage`. A space with no more settings than this
        is searched whole, each once.
    n_realizations : int
        Twins, draws of the section's noise, or draws from a generator. A trial's score is their
        mean. The winner must then beat the given parameters on new ones, or they are kept.
    timeout : float, optional
        Seconds after which no new trial starts.
    n_jobs : int, optional
        Trials run at once, through joblib.
    storage : path, database URL or optuna storage, optional
        A journal file or database in which trials are kept, so that a later `fit` resumes the
        search, and ends as if it had run through. One process may use it at a time.
    study_name : str
        Searches with different names can share a storage.
    random_state : int, Generator or RandomState, optional
        With the same `n_jobs`, the same integer gives the same trials.

    Attributes
    ----------
    best_estimator_ : estimator
        Fitted on `X`, or on the first realisation.
    goal_ : str
        What the search aimed at, in words.
    twin_ : Bunch or None
        The first twin that was tuned on or, for a denoiser, validated on.
    best_params_ : dict
        With any scale that was settled.
    best_score_ : float
        On the tuning data, so a little too good. For a denoiser without a target it is the
        negated estimated error.
    validation_score_, default_score_ : float
        Of the best and of the given parameters, on a realisation that the search did not see; NaN
        if there is none. Without a target that is a twin. No fit sees that realisation's target.
    interrupted_ : bool
    trials_ : DataFrame
        A row per trial: its ``score``, ``state``, ``error`` and parameters.
    pareto_front_ : DataFrame
        The trials that no other beats on every objective, with their metrics and parameters.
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
        scoring: Scoring | Sequence[Scoring] = None,
        direction: Direction | Sequence[Direction | None] | None = None,
        sampler: BaseSampler | None = None,
        pruner: Pruner = "median",
        n_trials: int = 50,
        n_realizations: int = 3,
        timeout: float | None = None,
        n_jobs: int | None = None,
        storage: _study.Storage = None,
        study_name: str = "seisest",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.search_space = search_space
        self.scoring = scoring
        self.direction = direction
        self.sampler = sampler
        self.pruner = pruner
        self.n_trials = n_trials
        self.n_realizations = n_realizations
        self.timeout = timeout
        self.n_jobs = n_jobs
        self.storage = storage
        self.study_name = study_name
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
        if (field_data := self._tune(X, y, validation)) is not None:
            self.best_estimator_.fit(deepcopy(field_data))
        return self

    def fit_transform(self, X: Any, y: ArrayLike | None = None, **fit_params: Any) -> Any:
        """`fit`, and then apply the winner to `X`, or to its data if it is a Bunch."""
        if y is None and has_target(X) and not (is_model(X) or is_pair(X)):
            raise TypeError(
                "X is a generator or a list, so there is no one section to transform. Call fit, "
                "and then transform."
            )
        if (field_data := self._tune(X, y, **fit_params)) is not None:
            return self.best_estimator_.fit_transform(deepcopy(field_data))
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
        split = task_with_target(self.estimator, (X, y), None).split(seed=0, n_realizations=1)
        model = split.validation or split.searched[0]
        return self._scorer(Fitted.already(self.best_estimator_, model))

    @property
    def n_features_in_(self) -> int:
        return self.best_estimator_.n_features_in_

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The feature names of the best estimator, which `set_output` needs."""
        check_is_fitted(self)
        return self.best_estimator_.get_feature_names_out(input_features)

    def __getstate__(self) -> dict[str, Any]:
        """With the study in memory, so that the pickle loads where its storage is not."""
        state = dict(super().__getstate__())
        state["storage"] = getattr(self.storage, "url", self.storage)
        if "study_" in state and self.storage is not None:
            state["study_"] = _study.in_memory(self.study_)
        return state

    def _tune(self, X: Any, y: Any, validation: Any = None) -> Any:
        """Set all that `fit` learns. Returns any field data, which the winner is yet to see."""
        check_count(self.n_trials, "n_trials")
        if self.timeout is not None:
            check_number(self.timeout, "timeout", at_least=0)
        if not isinstance(self.sampler, BaseSampler | None):
            raise TypeError(
                f"sampler must be an optuna sampler, such as TPESampler(), not {self.sampler!r}."
            )
        check_pruner(self.pruner)
        objectives = as_objectives(self.scoring, self.direction)
        scorings = [scoring for scoring, _ in objectives]
        if y is None and not has_target(X):
            task: Task = TwinTask.plan(self.estimator, FieldData.of(X))
        else:
            task = task_with_target(self.estimator, X, y)
        with _study.quiet_optuna():
            study = _study.open_study(self.storage, self.study_name, len(objectives))
            seed = self._seed(study)
            if isinstance(task, TwinTask):
                task = task.for_scorings(scorings, prefers_twins=_study.is_on_twins(study))
            split = task.split(seed, self.n_realizations)
            if validation is not None:
                split = split._replace(validation=realize(validation, name="validation"))
            estimator = _with_offsets_of(task.estimator, split.searched[0])
            is_on_field_data = task.field_data is not None
            space = Space.resolve(estimator, self.search_space, holds_scales=is_on_field_data)
            split = split.ready_for(estimator, any(map(is_risk, scorings)), seed)
            models = split.searched
            scorers = [Scorer.resolve(*each, models[0]) for each in objectives]
            identity = self._identity(models, task, seed)
            objective = Objective.prepare(estimator, space.names, scorers, models)
            agree = partial(scores_agree, study, objective, space)
            scorers = _study.claim_study(study, identity, seed, scorers, agree)
            objective = replace(objective, scorers=scorers)
            self._search(Search(study, objective, space, seed, self.sampler, self.pruner))
        self._scorer = scorer = scorers[0]

        validate = partial(_validate, scorer=scorer, teacher=models[0])

        def score_on(group: list[Bunch], trial: FrozenTrial) -> float:
            return validate(with_params(estimator, space.decode(trial.params)), group)

        best = _confirmed(complete(study), split.confirmations, score_on)
        params = space.decode(best.params)
        self.study_ = study
        self.trials_ = all_trials(study, space)
        self.pareto_front_ = pareto_front(study, space, scorers)
        self.best_score_ = best.values[0]
        self.best_params_ = task.settled | space.given() | params
        finish = partial(with_params, estimator) if is_on_field_data else objective.refit
        self.best_estimator_ = finish(params)
        self.goal_ = task.goal
        self.twin_ = task.first_twin(split)
        unseen = [split.validation] if split.validation else []
        self.validation_score_ = score_on(unseen, best)
        self.default_score_ = validate(estimator, unseen)
        task.check_result(self, space.given(), models[0])
        return task.field_data

    def _seed(self, study: optuna.Study) -> int:
        """Without a `random_state`, a resumed search draws the realisations that it drew before."""
        if self.random_state is None and (stored := _study.stored_seed(study)) is not None:
            return stored
        return int(as_generator(self.random_state).integers(2**32))

    def _identity(self, models: list[Bunch], task: Task, seed: int) -> Identity | None:
        if self.storage is None:
            return None
        return Identity(models, seed, task.estimator, self.scoring, self.search_space)

    def _search(self, search: Search) -> None:
        self.interrupted_ = False
        try:
            search.run(self.n_trials, self.timeout, self.n_jobs)
        except KeyboardInterrupt:
            if not complete(search.study):
                raise
            acknowledge_stop()
            self.interrupted_ = True
            count = len(search.finished())
            warn(SeisestWarning, f"Interrupted after {count} trials. The best so far is kept.")
        if not complete(search.study):
            raise search.first_error()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags = get_tags(self.estimator).transformer_tags or tags.transformer_tags
        return tags


def _with_offsets_of(estimator: BaseEstimator, model: Bunch) -> BaseEstimator:
    """A synthetic's dt must not stay on an estimator that is meant for other data, but one that
    needs offsets cannot run without the gather's geometry."""
    needs_geometry = "offsets" in model and lacks_offsets(estimator)
    return with_geometry(estimator, model) if needs_geometry else estimator


def _confirmed(
    trials: list[FrozenTrial],
    groups: Sequence[list[Bunch]],
    score_on: Callable[[list[Bunch], FrozenTrial], float],
) -> FrozenTrial:
    """A winner can owe its lead to the few realisations that it was tuned on. If no candidate is
    confirmed on others, the first trial stays, which has the given parameters."""
    given = trials[0]
    bar = cache(lambda number: score_on(groups[number], given))
    for trial in sorted(trials, key=lambda trial: trial.values, reverse=True)[:_N_CANDIDATES]:
        if trial is given or not any(score_on(g, trial) < bar(n) for n, g in enumerate(groups)):
            return trial
    return given


def _validate(
    estimator: BaseEstimator, models: list[Bunch], scorer: Scorer, teacher: Bunch
) -> float:
    """No fit sees these targets. An estimator that needs a target is fitted to the `teacher`."""

    def mean_score(models: list[Bunch]) -> float:
        with holding_warnings():
            return float(np.mean(list(scores_on(estimator, models, [scorer], with_target=False))))

    if not models:
        return np.nan
    with suppress(Exception):
        return mean_score(models)
    try:
        return mean_score([Bunch(**model, teacher=teacher) for model in models])
    except Exception as error:
        # The search's result is worth more than this one number.
        warn(SeisestWarning, f"{describe(estimator)} failed on the validation data: {error}")
        return np.nan
