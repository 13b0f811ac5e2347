"""Running a suite."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from sklearn.utils import Bunch

from seisest._utils.files import PathLike
from seisest.comparison import compare
from seisest.comparison._results import LAST_COLUMNS
from seisest.suites._catalog import find_suite
from seisest.suites._suite import Suite
from seisest.tuning import AutoTuner


class _Budget(NamedTuple):
    """For each method and case."""

    n_trials: int
    n_realizations: int
    n_repeats: int


_FULL = _Budget(n_trials=25, n_realizations=2, n_repeats=5)
_QUICK = _Budget(n_trials=10, n_realizations=1, n_repeats=3)


def run(
    name: str,
    *,
    quick: bool = False,
    tune: bool = True,
    estimators: dict[str, Any] | None = None,
    storage: PathLike | None = None,
    n_jobs: int | None = None,
    random_state: int = 0,
) -> Bunch:
    """Score a suite's methods at their defaults and, with equal budgets, tuned.

    Parameters
    ----------
    name : str
        One of `NAMES`; or "field", which fetches public field data.
    quick : bool
        One small case, few trials and few repeats: a look, not figures to cite.
    tune : bool
    estimators : dict, optional
        Your own methods, by name, to score beside ours on the main cases. "field" takes denoisers.
    storage, n_jobs, random_state
        As for `compare`. Several suites can share a storage. The short sweep is not stored.

    Returns
    -------
    Bunch
        The suite's ``name``; ``about``, its method in words; and two tables from `compare`:
        ``results``, and the ``sweep`` of the untuned methods over input SNR on the first case.
    """
    suite = find_suite(name)
    budget = _QUICK if quick else _FULL
    options: dict[str, Any] = {"n_jobs": n_jobs, "random_state": random_state}
    suite = replace(suite, methods=suite.methods | (estimators or {}))
    parts = [part for part in (suite, *suite.further) if part.quick_cases or not quick]
    tables = [_score(part, quick, tune, options | {"storage": storage}) for part in parts]
    results = pd.concat(tables, ignore_index=True)
    last = [name for name in LAST_COLUMNS if name in results]
    results = results[[*results.columns.drop(last), *last]]

    first_case = dict([next(iter((suite.quick_cases if quick else suite.cases).items()))])
    levels = suite.sweep[:: 1 + quick]
    sweep = compare(
        suite.methods | suite.untuned,
        first_case,
        metrics=suite.metrics,
        directions=suite.directions,
        snr=levels,
        n_repeats=2,
        **options,
    )
    about = f"{suite.about} Mean and standard deviation over {budget.n_repeats} realisations."
    if tune:
        about += f" Tuning had {budget.n_trials} trials on {budget.n_realizations} more."
    return Bunch(name=name, about=about, results=results, sweep=sweep)


def _score(suite: Suite, quick: bool, tune: bool, options: dict[str, Any]) -> pd.DataFrame:
    budget = _QUICK if quick else _FULL
    tuner = partial(AutoTuner, n_trials=budget.n_trials, n_realizations=budget.n_realizations)
    methods = {}
    for label, method in suite.methods.items():
        methods[label] = method
        if tune:
            methods[f"{label}, tuned"] = tuner(method, scoring=suite.scoring)
    cases = suite.quick_cases if quick else suite.cases
    n_repeats = budget.n_repeats if any(map(callable, cases.values())) else 1
    methods |= suite.untuned
    measures = {"metrics": suite.metrics, "directions": suite.directions}
    return compare(methods, cases, n_repeats=n_repeats, **measures, **options)
