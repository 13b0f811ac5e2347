"""Which rows a comparison has, and which of them are still to be computed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import product
from typing import Any

from sklearn.base import clone
from sklearn.utils import Bunch

from seisest._utils.describe import digest
from seisest._utils.fingerprints import fingerprint, has_files_or_objects, without_logs
from seisest._utils.parallel import run_with_progress
from seisest.comparison import _inputs as inputs
from seisest.comparison._cases import Case
from seisest.comparison._results import UNPROCESSED, Row
from seisest.comparison._runs import Run
from seisest.comparison._storage import ResultsFile, has_metrics, key_of, lacks_state
from seisest.tuning import AutoTuner
from seisest.tuning._directions import Direction, direction_of
from seisest.tuning._metrics import Metric
from seisest.tuning._realizations import geometry_of


@dataclass
class Experiment:
    cases: list[Case]
    levels: list[float | None]
    metrics: dict[str, Metric] | None
    """None for those that suit each case's target."""
    directions: dict[str, Direction | None]
    root_seed: int
    tuning_seeds: list[int]
    file: ResultsFile | None
    rows: dict[tuple[Any, ...], Row | None] = field(default_factory=dict)
    """In the order in which they were planned; None while a row is being computed."""
    running: dict[tuple[Any, ...], tuple[Any, dict[str, Metric]]] = field(default_factory=dict)
    """The method and the metrics of each row."""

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

    def _runs_of_case(
        self, case: Case, level: float | None, number: int, seed: int
    ) -> Iterator[Run]:
        model = case.draw(number, seed, level)
        measures = self.metrics or inputs.name_metrics(inputs.default_metrics(model))
        shared: Row = {"dataset": case.name, "input_snr": level, "repeat": case.fold or number}
        shared |= {"seed": seed, "directions": self._directions(case, measures, model)}
        tuning = cache(partial(case.draw_for_tuning, self.tuning_seeds, level))
        of_data = _data_fingerprints(model) if self.file else {}
        for name, method in ({UNPROCESSED: None} | case.methods).items():
            labels, stored = shared | {"method": name}, None
            if self.file:
                marks = of_data | _fingerprints(method, measures)
                labels |= {"fingerprints": marks, "random_state": self.root_seed}
                self.running[key_of(labels)] = method, measures
                stored = self.file.find(labels)
                if stored and has_metrics(stored, marks["metrics"]):
                    self._reuse(stored, labels)
                    continue
            self.rows[key_of(labels)] = None
            earlier = stored or self.rows.get(key_of(labels | {"repeat": number - 1}))
            if earlier and not _can_be_reused(earlier, method, case):
                earlier = None
            models = tuning() if isinstance(method, AutoTuner) and earlier is None else []
            yield Run(labels, method, model, measures, case.field_data, models, earlier)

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
        method = without_logs(before["method"], after["method"])
        metrics = {k: without_logs(v, after["metrics"][k]) for k, v in before["metrics"].items()}
        return row | {"fingerprints": before | {"method": method, "metrics": metrics}}

    def _directions(self, case: Case, measures: dict[str, Metric], model: Bunch) -> Row:
        for name in measures.keys() - self.directions.keys():
            self.directions[name] = direction_of(measures[name], model)
        leakage = {} if case.field_data is None else {"leakage": "minimize"}
        return {name: self.directions[name] for name in measures} | leakage


def _data_fingerprints(model: Bunch) -> Row:
    geometry = geometry_of(model)
    known = (value for value in (geometry.dt, geometry.t0, geometry.offsets) if value is not None)
    return {"data": digest(model.data, model.target)[:12], "geometry": digest(*known)[:12]}


def _fingerprints(method: Any, measures: dict[str, Metric]) -> Row:
    """Each run fits a copy of the method, so what the method itself has learned does not count."""
    of_metrics = {name: fingerprint(metric) for name, metric in measures.items()}
    return {"method": fingerprint(clone(method, safe=False)), "metrics": of_metrics}


def _can_be_reused(row: Row, method: Any, case: Case) -> bool:
    """Stored parameters that are estimators are only text, so the search is repeated."""
    has_params = isinstance(row.get("params"), dict) or not isinstance(method, AutoTuner)
    return has_params and (case.field_data is None or "leakage" in row)
