"""The runs of a comparison: one for each method, case and repeat that is not yet stored."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest import metrics, tuning
from seisest._utils import limits
from seisest._utils.describe import digest
from seisest._utils.fingerprints import (
    CODE,
    Fingerprint,
    fingerprint,
    has_files_or_objects,
    logs_in,
)
from seisest._utils.parallel import run_with_progress
from seisest._utils.validation import as_array, as_generator
from seisest._utils.warnings import HeldWarning, holding_warnings
from seisest.comparison._cases import (
    Case,
    Level,
    check_aims_at_target,
    leakage_on,
    name_metrics,
)
from seisest.comparison._results import (
    UNPROCESSED,
    Row,
    key_of,
)
from seisest.comparison._storage import ResultsFile, has_metrics, lacks_state
from seisest.dsp.denoising.risk import Risk
from seisest.io._containers import as_traces, is_labelled
from seisest.metrics._risk import check_is_denoiser, risks_of
from seisest.tuning import AutoTuner, FunctionStep
from seisest.tuning._field import FieldData
from seisest.tuning._scoring import (
    Direction,
    Fitted,
    Metric,
    Scoring,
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


@dataclass(frozen=True)
class Run:
    """The work for one row. A run is sent to a worker, so it must pickle."""

    labels: Row
    method: BaseEstimator | Exception | None
    """None stands for the unprocessed input."""
    model: Bunch
    measures: dict[str, Metric]
    probed: list[Bunch]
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
        return scores | self._risk(FunctionStep(np.asarray)) | self._shares(None)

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
        return scores | self._risk(method) | self._shares(method) | {"time": seconds}

    @property
    def _on_model(self) -> dict[str, Metric]:
        of_data = metrics.estimated_error, metrics.share_kept
        return {name: metric for name, metric in self.measures.items() if metric not in of_data}

    def _shares(self, method: BaseEstimator | None) -> Row:
        """Geology is planted in the user's own data, and not in its twin."""
        names = [name for name, metric in self.measures.items() if metric is metrics.share_kept]
        if method is None or not names:
            return dict.fromkeys(names, 1.0)
        data = self.model.data if self.field_data is None else self.field_data
        bound = with_geometry(method, self.model)
        shares = metrics.share_kept(bound, data, random_state=self.labels["seed"]).share
        return dict.fromkeys(names, float(shares.min()))

    def _risk(self, method: BaseEstimator) -> Row:
        if not self.probed:
            return {}
        check_is_denoiser(method)
        risks = [
            Risk.median(risks_of(with_geometry(method, block), as_traces(block.data), block.probes))
            for block in self.probed
        ]
        error, slope = np.mean(risks, axis=0).tolist()
        names = [name for name, metric in self.measures.items() if is_risk(metric)]
        return dict.fromkeys(names, error) | {"noise_slope": slope}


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
        probed = cache(lambda: case.probed(seed, model) if has_risk else [])
        of_data = _data_fingerprints(model)
        stored_scoring = self.file.default_scoring(case.name) if self.file else None
        default = case.default_scoring(measures, model, stored_scoring)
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
        elif not labels["directions"].items() <= stored["directions"].items() or (
            "search" in labels.keys() - stored.keys()
        ):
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
