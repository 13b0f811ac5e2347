"""Running a suite."""

from typing import Any, NamedTuple

from sklearn.utils import Bunch

from seisest.comparison import compare
from seisest.suites._catalog import find_suite
from seisest.tuning import AutoTuner


class _Budget(NamedTuple):
    """For each method and case. More of each gives steadier figures, in proportion to the time."""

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
    n_jobs: int | None = None,
    random_state: int = 0,
) -> Bunch:
    """Score a suite's methods at their defaults and, with equal budgets, tuned.

    Parameters
    ----------
    name : str
        One of `NAMES`.
    quick : bool
        One small case, few trials and few repeats: a look, not figures to cite.
    tune : bool
    estimators : dict, optional
        Your own methods, by name, to score beside ours.
    n_jobs, random_state
        As for `compare`.

    Returns
    -------
    Bunch
        The suite's ``name``; ``about``, its method in words; and two tables from `compare`:
        ``results``, and the ``sweep`` of the untuned methods over input SNR on the first case.
    """
    suite = find_suite(name)
    n_trials, n_realizations, n_repeats = _QUICK if quick else _FULL
    cases = suite.quick_cases if quick else suite.cases
    untuned, methods = suite.methods | (estimators or {}), {}
    for label, method in untuned.items():
        methods[label] = method
        if tune:
            budget: dict[str, Any] = {"n_trials": n_trials, "n_realizations": n_realizations}
            methods[f"{label}, tuned"] = AutoTuner(method, scoring=suite.scoring, **budget)
    options: dict[str, Any] = {
        "metrics": suite.metrics,
        "n_jobs": n_jobs,
        "random_state": random_state,
    }
    first_case = dict([next(iter(cases.items()))])
    results = compare(methods | suite.references, cases, n_repeats=n_repeats, **options)
    sweep = compare(untuned, first_case, snr=suite.sweep[:: 1 + quick], n_repeats=2, **options)
    about = f"{suite.about} Mean and standard deviation over {n_repeats} realisations."
    if tune:
        about += f" Tuning had {n_trials} trials on {n_realizations} more."
    return Bunch(name=name, about=about, results=results, sweep=sweep)
