"""Run every method on every data set."""

import time
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import partial
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest._core.containers import is_labelled
from seisest._utils import limits
from seisest._utils.parallel import run_in_order
from seisest._utils.validation import Seed, as_array, as_generator, check_count
from seisest._utils.warnings import holding_warnings, warn
from seisest.comparison import _inputs as inputs
from seisest.comparison._cases import leakage_on, plan_cases
from seisest.exceptions import SeisestWarning
from seisest.metrics import leakage
from seisest.tuning import AutoTuner
from seisest.tuning._internal import (
    Metric,
    is_lower_better,
    measure,
    n_arguments,
    output_of,
    with_geometry,
)

Row = dict[str, Any]


def compare(
    estimators: Any,
    datasets: Any,
    *,
    metrics: Any = None,
    n_repeats: int = 5,
    tune: bool | int = False,
    snr: Sequence[float] | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> pd.DataFrame:
    """Score methods against each other, and against doing nothing.

    Every method sees the same realisations, and is fitted to each without its target. A method that
    fails gets NaN scores and a warning; the others go on. The methods' own advice is not
    repeated for every realisation, but dropped.

    Parameters
    ----------
    estimators : list or dict of estimators
        Any scikit-learn transformers or Pipelines; a dict gives them your names. An `AutoTuner` is
        tuned on realisations that it is not scored on. An unset ``dt`` or ``offsets`` is taken from
        the data set.
    datasets : dict or list
        Each is a function of ``random_state``, such as ``datasets.make_events``, or fixed data: a
        Bunch with ``data`` and ``target``, or a pair of them. A bare section is your own data: each
        method is scored on its twins, against the kind of target that the method aims at, and
        ranked among those with the same target. A pair of a section and a `Well` or `WellTie` is
        scored by `metrics.well_correlation`, in two repeats: each on the blocks that its tie and
        its tuning did not see.
    metrics : list or dict, optional
        Names from `seisest.metrics`, or functions of the estimate, of ``(target, estimate)`` or of
        ``(estimator, X, y)``. A keyword-only argument such as ``dt`` is filled from the data set.
        By default they suit each data set's target.
    n_repeats : int
        Realisations of each data set.
    tune : bool or int
        Tune each method on each data set first, with this many trials (True: `AutoTuner`'s
        default), on realisations that it is not scored on. The search maximises each method's own
        `score`.
    snr : sequence of floats, optional
        Sweep each data set over these input SNRs, in dB. Fixed data gets white noise added.
    n_jobs : int, optional
        Methods run at once, through joblib.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    DataFrame
        One row per ``method``, ``dataset`` and ``repeat``, with a column per metric, the ``time``
        in seconds to fit and transform, the tuned ``params``, and the ``error`` if it failed. The
        method "unprocessed" is the input itself. A sweep adds ``input_snr``. Your own data adds
        the ``leakage`` of each method's denoising steps, measured on that data itself.
        `summarize` condenses it.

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
    methods, sources = inputs.name_methods(estimators), inputs.name_datasets(datasets)
    levels: list[Any] = [None] if snr is None else np.ravel(snr).tolist()
    if not levels:
        raise ValueError("snr is empty. Give the input SNRs to sweep, such as [-5, 0, 5].")
    check_count(n_repeats, "n_repeats", at_most=limits.REALIZATIONS)
    search_seed = int(as_generator(random_state).integers(2**32))
    # Even seeds are for scoring and odd ones for tuning, so they cannot meet.
    halves = np.random.default_rng(search_seed).choice(2**31, n_repeats, replace=False)
    seeds = (2 * halves).tolist()
    methods = {name: _with_tuner(method, tune, search_seed) for name, method in methods.items()}
    tuners = [method for method in methods.values() if isinstance(method, AutoTuner)]
    n_tuning = max((tuner.n_realizations for tuner in tuners), default=0)
    if n_tuning and (fixed := [name for name in sources if inputs.is_fixed(sources[name])]):
        raise ValueError(
            f"Data set {fixed[0]!r} is fixed, so tuning would see the target that it is scored on. "
            "Give a function of random_state, such as partial(datasets.make_noisy, section), or "
            "compare estimators that are already tuned."
        )
    has_storage = any(getattr(method, "storage", None) for method in methods.values())
    if has_storage and len(sources) * len(levels) > 1:
        raise ValueError("A storage holds one search, and each case needs its own. Leave it out.")
    cases = [case for name in sources for case in plan_cases(name, sources[name], methods)]
    given = None if metrics is None else inputs.name_metrics(metrics)
    tuning_seeds = [(2 * (search_seed + n) + 1) % 2**32 for n in range(n_tuning)]
    used: dict[str, Metric] = {}

    def tasks() -> Iterator[Any]:
        for case, level in product(cases, levels):
            models = case.draw(seeds, level)
            measures = given or inputs.name_metrics(inputs.default_metrics(models[0]))
            used.update(measures)
            tuning = case.draw(tuning_seeds, level, for_tuning=True)
            data = _CaseData(tuning, models, measures, case.field_data)
            labels = {"dataset": case.name, "input_snr": level, "repeat": case.fold}
            for name, method in ({inputs.UNPROCESSED: None} | case.methods).items():
                yield partial(_run_method, labels | {"method": name}, method, data)

    total = len(levels) * sum(1 + len(case.methods) for case in cases)
    rows = list(chain.from_iterable(run_in_order(tasks(), total, n_jobs, "Comparing", "method")))
    if any(case.field_data is not None for case in cases):
        used["leakage"] = leakage
    keys = ["method", "dataset", *["input_snr"] * (snr is not None), "repeat"]
    results = pd.DataFrame(rows, columns=[*keys, *used, "time", "params", "error"])
    results.attrs["lower_is_better"] = [name for name in used if is_lower_better(used[name])]
    for row in results.dropna(subset="error").drop_duplicates(["method", "dataset"]).itertuples():
        warn(SeisestWarning, f"{row.method} failed on {row.dataset}. {row.error}")
    return results


def _with_tuner(method: BaseEstimator, tune: bool | int, seed: int) -> BaseEstimator:
    if isinstance(method, AutoTuner):
        is_seeded = method.random_state is not None
        return method if is_seeded else clone(method).set_params(random_state=seed)
    if not tune:
        return method
    budget: Row = {} if tune is True else {"n_trials": check_count(tune, "tune")}
    return AutoTuner(method, random_state=seed, **budget)


class _CaseData(NamedTuple):
    """What all methods of a case are given."""

    tuning: list[Bunch]
    models: list[Bunch]
    measures: dict[str, Metric]
    field_data: Any


def _run_method(
    labels: Row, method: BaseEstimator | Exception | None, data: _CaseData
) -> list[Row]:
    if method is None:
        extra = {} if data.field_data is None else {"leakage": 0.0}
        scores = [_score_input(model, data.measures) | extra for model in data.models]
    elif isinstance(method, Exception):
        scores = [_failure(method)] * len(data.models)
    else:
        scores = _tune_and_run(method, data)
    return [
        labels | {"repeat": labels["repeat"] or repeat} | row for repeat, row in enumerate(scores)
    ]


def _score_input(model: Bunch, measures: dict[str, Metric]) -> Row:
    """Only a section can be compared with the input; velocities and spectra cannot."""
    shape = as_array(model.data).shape
    shapes = shape, tuple(n for n in shape if n > 1)
    if model.get("target_kind") != "well" and as_array(model.target).shape not in shapes:
        return {"time": 0.0}
    scores = {
        n: measure(m, None, model.data, model) for n, m in measures.items() if n_arguments(m) < 3
    }
    return scores | {"time": 0.0}


def _tune_and_run(method: BaseEstimator, data: _CaseData) -> list[Row]:
    extra: Row = {}
    try:
        if isinstance(method, AutoTuner):
            extra["params"] = _best_params(method, data.tuning)
            method = clone(method.estimator).set_params(**extra["params"])
        if data.field_data is not None:
            extra["leakage"] = leakage_on(data.field_data, method)
    except Exception as error:
        return [_failure(error)] * len(data.models)
    return [_run_once(method, model, data.measures) | extra for model in data.models]


def _best_params(tuner: AutoTuner, tuning: list[Bunch]) -> Row:
    with holding_warnings():
        tuner = with_geometry(tuner, tuning[0]).fit(tuning[: tuner.n_realizations])
    if tuner.interrupted_:
        # A smaller budget than the others' would make the table unfair.
        raise KeyboardInterrupt
    return tuner.best_params_


def _run_once(method: BaseEstimator, model: Bunch, measures: dict[str, Metric]) -> Row:
    try:
        # Copies, in case someone's transformer writes into its input.
        copy = deepcopy if is_labelled(model.data) else np.array
        seen, data = copy(model.data), copy(model.data)
        estimator = with_geometry(method, model)
        start = time.perf_counter()
        with holding_warnings():
            output = output_of(estimator.fit(seen), data)
        elapsed = time.perf_counter() - start
        if model.get("target_kind") == "velocity" and np.ndim(output) != 1:
            raise TypeError("The target is a velocity function, and this method picks none.")
        scores = {
            name: measure(metric, estimator, output, model) for name, metric in measures.items()
        }
    except Exception as error:
        return _failure(error)
    return scores | {"time": elapsed}


def _failure(error: Exception) -> Row:
    return {"error": f"{type(error).__name__}: {error}"}
