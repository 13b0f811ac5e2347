"""Run every method on every data set."""

import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from seisest._core.pipelines import is_frozen, steps_of
from seisest._utils import limits
from seisest._utils.files import PathLike
from seisest._utils.validation import Seed, as_generator, check_count, check_option
from seisest._utils.warnings import warn
from seisest.comparison._cases import (
    is_fixed,
    name_datasets,
    name_methods,
    name_metrics,
    plan_cases,
    sweep_levels,
)
from seisest.comparison._experiment import Experiment
from seisest.comparison._results import (
    Row,
    to_table,
)
from seisest.comparison._storage import opened_results
from seisest.exceptions import SeisestWarning, UnreliableResultWarning
from seisest.tuning import AutoTuner, FunctionStep, search_space
from seisest.tuning._scoring import (
    Direction,
    Metric,
    Scoring,
    check_direction,
    check_scoring,
)

# Seeds are drawn this many at a time, so that more repeats leave the earlier ones as they were.
_SEEDS_PER_DRAW = 5
_NEEDS_TARGET = re.compile("requires y|argument: 'y'")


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
        By default they suit each data set's target. "share_kept" gives the worst share.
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
