"""Run every method on every data set."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest import tuning
from seisest._core.pipelines import is_frozen, steps_of
from seisest._utils import limits
from seisest._utils.describe import digest
from seisest._utils.files import PathLike
from seisest._utils.fingerprints import (
    CODE,
    Fingerprint,
    fingerprint,
    has_files_or_objects,
    logs_in,
)
from seisest._utils.parallel import run_with_progress
from seisest._utils.validation import Seed, as_array, as_generator, check_count, check_option
from seisest._utils.warnings import HeldWarning, holding_warnings, warn
from seisest.comparison._cases import (
    Case,
    Level,
    check_aims_at_target,
    is_fixed,
    leakage_on,
    name_datasets,
    name_methods,
    name_metrics,
    plan_cases,
    sweep_levels,
)
from seisest.comparison._results import (
    UNPROCESSED,
    ResultsFile,
    Row,
    has_metrics,
    key_of,
    lacks_state,
    opened_results,
    to_table,
)
from seisest.dsp.denoising.risk import Risk
from seisest.exceptions import SeisestWarning, UnreliableResultWarning
from seisest.io._containers import as_traces, is_labelled
from seisest.metrics._risk import check_is_denoiser, risks_of
from seisest.tuning import AutoTuner, FunctionStep, search_space
from seisest.tuning._field import FieldData
from seisest.tuning._scoring import (
    Direction,
    Fitted,
    Metric,
    Scoring,
    check_direction,
    check_scoring,
    direction_of,
    geometry_of,
    is_risk,
    measure,
    metric_name,
    n_arguments,
    with_geometry,
)
from seisest.tuning._search import with_params

_SHARED_BY_REPEATS = "params", "warnings", "leakage"

# Seeds are drawn this many at a time, so that more repeats leave the earlier ones as they were.
_SEEDS_PER_DRAW = 5
_NEEDS_TARGET = re.compile("requires y|argument: 'y'")


@dataclass(frozen=True)
class Run:
    """The work for one row. A run is sent to a worker, so it must pickle."""

    labels: Row
    method: BaseEstimator | Exception | None
    """None stands for the unprocessed input."""
    model: Bunch
    measures: dict[str, Metric]
    probed: Bunch | None
    """What the estimated error is measured on, if that is among the `measures`."""
    field_data: Any
    tuning: list[Bunch] | FieldData
    earlier: Row | None
    """Another row of this method on this case, whose tuning need not be done again."""

    def __call__(self) -> Row:
        if self.method is None:
            leakage = {} if self.field_data is None else {"leakage": 0.0}
            return self.labels | self._score_input() | leakage | {"time": 0.0}
        if isinstance(self.method, Exception):
            return self.labels | _failure(self.method)
        shared: Row = {}
        try:
            shared = self._prepare(self.method)
            scores = self._score(with_tuned(self.method, shared.get("params")))
        except Exception as error:
            scores = _failure(error)
        return self.labels | scores | shared

    def _score_input(self) -> Row:
        """Only a section can be compared with the input; velocities and spectra cannot."""
        model, shape = self.model, as_array(self.model.data).shape
        shapes = shape, tuple(n for n in shape if n > 1)
        if model.get("target_kind") != "well" and as_array(model.target).shape not in shapes:
            return {}
        usable = {name: m for name, m in self._on_model.items() if n_arguments(m) < 3}
        scores = {name: measure(metric, None, model.data, model) for name, metric in usable.items()}
        return scores | self._risk(FunctionStep(np.asarray))

    def _prepare(self, method: BaseEstimator) -> Row:
        if self.earlier is not None:
            names = _SHARED_BY_REPEATS[: 2 if self.field_data is None else None]
            return {name: self.earlier[name] for name in names if name in self.earlier}
        shared = _tune(method, self.tuning) if isinstance(method, AutoTuner) else {}
        if self.field_data is not None:
            tuned = with_tuned(method, shared.get("params"))
            shared["leakage"] = leakage_on(self.field_data, tuned)
        return shared

    def _score(self, method: BaseEstimator) -> Row:
        estimator, output, seconds = apply(method, self.model)
        if self.model.get("target_kind") == "velocity" and np.ndim(output) != 1:
            raise TypeError("The target is a velocity function, and this method picks none.")
        scores = {n: measure(m, estimator, output, self.model) for n, m in self._on_model.items()}
        return scores | self._risk(method) | {"time": seconds}

    @property
    def _on_model(self) -> dict[str, Metric]:
        return {name: metric for name, metric in self.measures.items() if not is_risk(metric)}

    def _risk(self, method: BaseEstimator) -> Row:
        if self.probed is None:
            return {}
        check_is_denoiser(method)
        estimator = with_geometry(method, self.probed)
        error, slope = Risk.median(
            risks_of(estimator, as_traces(self.probed.data), self.probed.probes)
        )
        return dict.fromkeys(self.measures.keys() - self._on_model, error) | {"noise_slope": slope}


def with_tuned(method: BaseEstimator, params: Row | None) -> BaseEstimator:
    """A tuner's estimator, with the parameters that were found for it."""
    estimator = method.estimator if isinstance(method, AutoTuner) else method
    return with_params(estimator, params) if params else estimator


def apply(method: BaseEstimator, model: Bunch) -> tuple[BaseEstimator, Any, float]:
    """A fitted copy of the method, its output, and the seconds that both took."""
    if not is_labelled(model.data):
        model = Bunch(**model | {"data": np.asarray(model.data)})
    with holding_warnings():
        fitted = Fitted.fit(with_geometry(method, model), model)
        return fitted.estimator, *fitted.timed_output


def _tune(tuner: AutoTuner, data: list[Bunch] | FieldData) -> Row:
    with holding_warnings() as held:
        if isinstance(data, FieldData):
            tuner = clone(tuner).fit(data)
        else:
            tuner = with_geometry(tuner, data[0]).fit(data[: tuner.n_realizations])
    if tuner.interrupted_:
        # A smaller budget than the others' would make the table unfair.
        raise KeyboardInterrupt
    warnings = [warning.message for warning in held if _is_from_the_tuner(warning)]
    return {"params": tuner.best_params_, "warnings": warnings}


def _is_from_the_tuner(warning: HeldWarning) -> bool:
    return Path(warning.origin).parent == Path(tuning.__file__).parent


def _failure(error: Exception) -> Row:
    return {"error": f"{type(error).__name__}: {error}"}


@dataclass
class Experiment:
    cases: list[Case]
    levels: list[Level]
    metrics: dict[str, Metric] | None
    """None for those that suit each case's target."""
    directions: dict[str, Direction | None]
    scoring: Scoring
    retunes: bool
    root_seed: int
    n_tuning: int
    """The most realisations that a tuner asks for."""
    file: ResultsFile | None
    rows: dict[tuple[Any, ...], Row | None] = field(default_factory=dict)
    """In the order in which they were planned; None while a row is being computed."""
    running: dict[tuple[Any, ...], tuple[Any, dict[str, Metric]]] = field(default_factory=dict)
    """The method and the metrics of each row."""
    caches: dict[tuple[str, str], set[str]] = field(default_factory=dict)
    """The pieces of state that each method and each metric has changed by running."""

    def run(self, seeds: list[int], n_jobs: int | None) -> list[Row]:
        """One repeat after the other, so that a run that is stopped leaves whole pairs."""
        total = len(self.levels) * sum(1 + len(case.methods) for case in self.cases)
        for number, seed in enumerate(seeds):
            label = f"Repeat {number + 1} of {len(seeds)}"
            for row in run_with_progress(self._runs(number, seed), total, n_jobs, label, "method"):
                self.rows[key_of(row)] = row
                if self.file:
                    self.file.add(self._without_logs(row))
        return [row for row in self.rows.values() if row]

    def _runs(self, number: int, seed: int) -> Iterator[Run]:
        for case, level in product(self.cases, self.levels):
            if case.fold is None or number == 0:
                yield from self._runs_of_case(case, level, number, seed)

    def _runs_of_case(self, case: Case, level: Level, number: int, seed: int) -> Iterator[Run]:
        model = case.draw(number, seed, level)
        if number == 0 and level == self.levels[0]:
            check_aims_at_target(case, model)
        measures = self.metrics or name_metrics(case.default_metrics(model))
        shared = _case_labels(case, level) | {"repeat": case.fold or number, "seed": seed}
        shared["directions"] = self._directions(case, measures, model)
        search = number if self.retunes else 0
        tuning = cache(partial(case.draw_for_tuning, self._tuning_seeds(search), level))
        has_risk = any(map(is_risk, measures.values()))
        probed = cache(lambda: case.probed(number, seed, model) if has_risk else None)
        of_data = _data_fingerprints(model)
        default = case.default_scoring(
            measures, model, self.file and self.file.default_scoring(case.name)
        )
        for name, given in ({UNPROCESSED: None} | case.methods).items():
            labels, stored, method = shared | {"method": name, "fingerprints": of_data}, None, given
            if is_tuned := isinstance(given, AutoTuner):
                method = self._tuner(given, search, default)
                labels |= {"search": search} if self.retunes else {}
            if self.file:
                marks = of_data | _fingerprints(given, measures)
                if isinstance(method, AutoTuner):
                    marks["scoring"] = {CODE: fingerprint(method.scoring)[CODE]}
                    marks |= {"default": default[0]} if default else {}
                labels |= {"fingerprints": marks, "random_state": self.root_seed}
                self.running[key_of(labels)] = given, measures
                stored = self.file.find(labels)
                if stored and has_metrics(stored, marks["metrics"]):
                    self._reuse(stored, labels)
                    continue
            self.rows[key_of(labels)] = None
            previous = self.rows.get(key_of(labels | {"repeat": number - 1}))
            earlier = stored or (None if is_tuned and self.retunes else previous)
            if earlier and not _can_be_reused(earlier, method, case):
                earlier = None
            data = tuning() if is_tuned and earlier is None else []
            yield Run(labels, method, model, measures, probed(), case.field_data, data, earlier)

    def _tuner(
        self, given: AutoTuner, search: int, default: tuple[str, Metric] | None
    ) -> AutoTuner:
        """With the table's objective, and with new randomness for each search after the first."""
        tuner = clone(given)
        if self.scoring is not None:
            direction = self.directions.get(metric_name(self.scoring))
            tuner.set_params(scoring=self.scoring, direction=direction)
        elif given.scoring is None and default is not None:
            tuner.set_params(scoring=default[1], direction=self.directions.get(default[0]))
        if search:
            seeds = as_generator(tuner.random_state).integers(2**32, size=search)
            tuner.set_params(random_state=int(seeds[-1]))
        return tuner

    def _tuning_seeds(self, search: int) -> list[int]:
        """They are odd, and those for scoring are even, so the two cannot meet."""
        first = self.root_seed + search * limits.REALIZATIONS
        return [(2 * (first + number) + 1) % 2**32 for number in range(self.n_tuning)]

    def _reuse(self, stored: Row, labels: Row) -> None:
        assert self.file is not None
        self.rows[key_of(labels)] = stored | labels
        marks = labels["fingerprints"]["method"]
        if lacks_state(stored) and len(marks) > 1:
            if has_files_or_objects(marks):
                self.file.say_unverified(labels["method"])
            self.file.add(stored | labels)
        elif not labels["directions"].items() <= stored["directions"].items():
            self.file.add(stored | labels | {"fingerprints": stored["fingerprints"]})

    def _without_logs(self, row: Row) -> Row:
        before, after = row["fingerprints"], _fingerprints(*self.running[key_of(row)])

        def steady(owner: tuple[str, str], old: Fingerprint, new: Fingerprint) -> Fingerprint:
            logs = logs_in(old, new) | self.caches.get(owner, set())
            # A cache changes in the first row only. A file that does so was edited by the user.
            self.caches[owner] = {name for name in logs if not name.endswith("/file")}
            return {name: mark for name, mark in old.items() if name not in logs}

        method = steady(("method", row["method"]), before["method"], after["method"])
        metrics = {
            name: steady(("metric", name), marks, after["metrics"][name])
            for name, marks in before["metrics"].items()
        }
        return row | {"fingerprints": before | {"method": method, "metrics": metrics}}

    def _directions(self, case: Case, measures: dict[str, Metric], model: Bunch) -> Row:
        for name in measures.keys() - self.directions.keys():
            self.directions[name] = direction_of(measures[name], model)
        leakage = {} if case.field_data is None else {"leakage": "minimize"}
        return {name: self.directions[name] for name in measures} | leakage


def _case_labels(case: Case, level: Level) -> Row:
    swept = {name: value for name, value in level.items() if name != "snr"}
    return {"dataset": case.name, "input_snr": level.get("snr")} | (
        {"swept": swept} if swept else {}
    )


def _data_fingerprints(model: Bunch) -> Row:
    geometry = geometry_of(model)
    known = (value for value in (geometry.dt, geometry.t0, geometry.offsets) if value is not None)
    marks = {"data": digest(model.data, model.target)[:12], "geometry": digest(*known)[:12]}
    return marks | ({"section": model.twin_of[:12]} if "twin_of" in model else {})


def _fingerprints(method: Any, measures: dict[str, Metric]) -> Row:
    """Each run fits a copy of the method, so what the method itself has learned does not count."""
    of_metrics = {name: fingerprint(metric) for name, metric in measures.items()}
    return {"method": fingerprint(clone(method, safe=False)), "metrics": of_metrics}


def _can_be_reused(row: Row, method: Any, case: Case) -> bool:
    """Stored parameters that are estimators are only text, so the search is repeated."""
    has_params = isinstance(row.get("params"), dict) or not isinstance(method, AutoTuner)
    return has_params and (case.field_data is None or "leakage" in row)


def compare(
    estimators: Any,
    datasets: Any,
    *,
    metrics: Any = None,
    directions: Mapping[str, Direction] | None = None,
    n_repeats: int = 5,
    tune: bool | int = False,
    scoring: Scoring = None,
    retune: bool = False,
    snr: Sequence[float] | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    storage: PathLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> pd.DataFrame:
    """Score methods against each other, and against doing nothing.

    Every method sees the same realisations, and is fitted to each without its target. A method that
    fails gets NaN scores and a warning; the others go on. The tuner's warnings are given once each.
    The methods' own advice is dropped.

    Parameters
    ----------
    estimators : list or dict of estimators or functions
        Any scikit-learn transformers, Pipelines, or functions of the data; a dict gives them your
        names. To tune a function, wrap it in a `FunctionStep`. Wrap a trained model in
        scikit-learn's ``FrozenEstimator``. An `AutoTuner` is tuned on realisations that it is not
        scored on. An unset ``dt`` or ``offsets`` is taken from the data set.
    datasets : dict or list
        Each is a function of ``random_state``, such as ``datasets.make_events``, or fixed data: a
        Bunch with ``data`` and ``target``, or a pair of them. A bare section is your own data.
        Denoisers are ranked by `metrics.estimated_error` on blocks of it. Every method is also
        scored on its twins, and ranked among those that aim at the same target. A pair of a section
        and a `Well` or `WellTie` is scored by `metrics.well_correlation`, in two repeats: each on
        the blocks that its tie and its tuning did not see.
    metrics : list or dict, optional
        Names from `seisest.metrics`, or functions of the estimate, of ``(target, estimate)`` or of
        ``(estimator, X, y)``. A keyword-only argument such as ``dt`` is filled from the data set.
        By default they suit each data set's target.
    directions : dict, optional
        "maximize" or "minimize" for each metric's name. It is needed only for a function that does
        not compare with the target; see ``direction`` in `AutoTuner`.
    n_repeats : int
        Realisations of each data set. With the same `random_state`, more repeats add to fewer.
    tune : bool or int
        Tune each method on each data set first, with this many trials (True: `AutoTuner`'s
        default), on realisations that it is not scored on.
    scoring : str or callable, optional
        What every method is tuned on, as in `AutoTuner`. By default it is the first of the metrics
        that compares with the target or, for denoisers on a bare section, the estimated error. An
        `AutoTuner` of your own then keeps any scoring that it has.
    retune : bool
        Search anew for each repeat, on other data and with another seed. Otherwise all repeats
        share one search, and tests of significance leave out its luck.
    snr : sequence of floats, optional
        Sweep each data set over these input SNRs, in dB. A generator gets each as its ``snr``.
        Fixed data gets white noise in place of its own.
    sweep : dict, optional
        Other arguments of the generators with their values, such as ``{"q": [30, 100]}``. Every
        combination is run, and each argument becomes a column.
    storage : path, optional
        A CSV file that takes each row as it comes. The same call then computes only the rows that
        the file lacks, also for new methods, metrics, data sets or repeats. `load_results` opens
        it. A second comparison on the same file is refused while the first is running.
    n_jobs : int, optional
        Methods run at once, through joblib.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    DataFrame
        One row per ``method``, ``dataset`` and ``repeat``, with a column per metric, the ``time``
        in seconds to fit and transform, the tuned ``params``, the ``error`` if it failed, and the
        realisation's ``seed``. The method "unprocessed" is the input itself. A sweep adds
        ``input_snr``, and metrics of your own add their ``directions``. Your own data adds the
        ``leakage`` of each method's denoising steps, measured on that data itself. `summarize` and
        the tests read the other columns that may follow; the manual lists them.

    See Also
    --------
    summarize, significance, format_table

    Examples
    --------
    >>> from seisest import FXDecon, compare, datasets
    >>> results = compare([FXDecon()], {"events": datasets.make_events}, n_repeats=2)
    >>> results[["method", "repeat"]]
            method  repeat
    0  unprocessed       0
    1  unprocessed       1
    2      FXDecon       0
    3      FXDecon       1
    """
    methods, sources = name_methods(estimators), name_datasets(datasets)
    levels = sweep_levels(snr, sweep)
    check_scoring(scoring)
    check_count(n_repeats, "n_repeats", at_most=limits.REALIZATIONS)
    given = None if metrics is None else name_metrics(metrics)
    known = _checked_directions(directions or {}, given or {})
    root_seed = int(as_generator(random_state).integers(2**32))
    with nullcontext() if storage is None else opened_results(storage, methods) as file:
        if file:
            root_seed = file.settle_seed(root_seed, is_given=random_state is not None)
        methods = {name: _with_tuner(name, each, tune, root_seed) for name, each in methods.items()}
        tuners = [method for method in methods.values() if isinstance(method, AutoTuner)]
        if not tuners and (retune or scoring is not None):
            raise ValueError(
                "scoring and retune are for tuning, and no method is tuned. Give tune too."
            )
        _check_can_be_tuned(tuners, sources, len(levels) * (n_repeats if retune else 1))
        cases = [case for name in sources for case in plan_cases(name, sources[name], methods)]
        n_tuning = max((tuner.n_realizations for tuner in tuners), default=0)
        experiment = Experiment(
            cases, levels, given, known, scoring, retune, root_seed, n_tuning, file
        )
        rows = experiment.run(_scoring_seeds(root_seed, n_repeats), n_jobs)
    _report(rows)
    return to_table(rows)


def _scoring_seeds(root_seed: int, n_repeats: int) -> list[int]:
    rng, halves = np.random.default_rng(root_seed), list[int]()
    while len(halves) < n_repeats:
        halves += rng.choice(2**31, _SEEDS_PER_DRAW, replace=False).tolist()
    return [2 * half for half in halves[:n_repeats]]


def _checked_directions(
    directions: Mapping[str, Direction], metrics: dict[str, Metric]
) -> dict[str, Direction | None]:
    for name in directions:
        check_option(name, "Each key of directions", metrics)
    return {name: check_direction(direction) for name, direction in directions.items()}


def _with_tuner(name: str, method: BaseEstimator, tune: bool | int, seed: int) -> BaseEstimator:
    if isinstance(method, AutoTuner):
        is_seeded = method.random_state is not None
        return method if is_seeded else clone(method).set_params(random_state=seed)
    if not tune:
        return method
    budget: Row = {} if tune is True else {"n_trials": check_count(tune, "tune")}
    if not search_space(method) and not all(map(_is_untuned_on_purpose, steps_of(method))):
        warn(
            UnreliableResultWarning,
            f"{name} declares nothing to tune, so it runs as given while the others are tuned. "
            "Wrap a function as FunctionStep(function, space, **settings), or give a class a "
            "search_space method. If there is nothing to tune, let that space be {}.",
        )
    is_trained = all(map(is_frozen, steps_of(method)))
    return method if is_trained else AutoTuner(method, random_state=seed, **budget)


def _is_untuned_on_purpose(step: Any) -> bool:
    if isinstance(step, FunctionStep):
        return step.space is not None
    return is_frozen(step) or hasattr(step, "search_space")


def _check_can_be_tuned(tuners: list[AutoTuner], sources: dict[str, Any], n_searches: int) -> None:
    if tuners and (fixed := [name for name in sources if is_fixed(sources[name])]):
        raise ValueError(
            f"Data set {fixed[0]!r} is fixed, so tuning would see the target that it is scored on. "
            "Give a function of random_state, such as partial(datasets.make_noisy, section), or "
            "compare estimators that are already tuned."
        )
    if any(tuner.storage for tuner in tuners) and len(sources) * n_searches > 1:
        raise ValueError(
            "A tuner's storage holds one search, and each case needs its own. Leave it out, and "
            "give compare a storage."
        )


def _report(rows: list[Row]) -> None:
    """Each failure and each of the tuner's warnings, once."""
    failures: dict[tuple[str, str], str] = {}
    advice: dict[tuple[str, str], str] = {}
    for row in rows:
        method, dataset = row["method"], row["dataset"]
        if "error" in row:
            failures.setdefault((method, dataset), f"{method} failed on {dataset}. {row['error']}")
        for message in row.get("warnings", ()):
            kind = re.sub(r"-?[\d.]+", "", message)
            advice.setdefault((method, kind), f"Tuning {method} on {dataset}: {message}")
    for message in failures.values():
        hint = " Wrap a trained model in FrozenEstimator." if _NEEDS_TARGET.search(message) else ""
        warn(SeisestWarning, message + hint)
    for message in advice.values():
        warn(UnreliableResultWarning, message)
