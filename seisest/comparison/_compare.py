"""Run every method on every data set."""

import time
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest._parallel import run_in_order
from seisest._validation import Seed, as_generator, check_count
from seisest._warnings import warn
from seisest.comparison import _inputs as inputs
from seisest.exceptions import SeisestWarning
from seisest.tuning import AutoTuner
from seisest.tuning._internal import (
    Metric,
    is_lower_better,
    measure,
    n_arguments,
    output_of,
    with_facts,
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
        Bunch with ``data`` and ``target``, or a pair of them.
    metrics : list or dict, optional
        Names from `seisest.metrics`, or functions of the estimate, of ``(target, estimate)`` or of
        ``(estimator, X, y)``. A keyword-only argument such as ``dt`` is filled from the data set.
        By default they suit the first data set's target.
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
        method "unprocessed" is the input itself. A sweep adds ``input_snr``.
        `summarize` condenses it.

    Examples
    --------
    >>> from seisest import FXDecon, datasets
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
    check_count(n_repeats, "n_repeats")
    search_seed = int(as_generator(random_state).integers(2**32))
    # Even seeds are for scoring and odd ones for tuning, so they cannot meet.
    seeds = (
        2 * np.random.default_rng(search_seed).choice(2**31, n_repeats, replace=False)
    ).tolist()
    methods = {name: _with_tuner(method, tune, search_seed) for name, method in methods.items()}
    n_practice = max(
        (m.n_realizations for m in methods.values() if isinstance(m, AutoTuner)), default=0
    )
    if n_practice and (fixed := [name for name in sources if not callable(sources[name])]):
        raise ValueError(
            f"Data set {fixed[0]!r} is fixed, so tuning would see the target that it is scored on. "
            "Give a function of random_state, such as partial(datasets.make_noisy, section), or "
            "compare estimators that are already tuned."
        )
    if len(sources) * len(levels) > 1 and any(
        getattr(m, "storage", None) for m in methods.values()
    ):
        raise ValueError("A storage holds one search, and each case needs its own. Leave it out.")
    if metrics is None:
        metrics = inputs.default_metrics(
            inputs.draw(*next(iter(sources.items())), seeds[0], levels[0])
        )
    measures = inputs.name_metrics(metrics)

    def tasks() -> Iterator[Any]:
        for (dataset, source), level in product(sources.items(), levels):
            models = [inputs.draw(dataset, source, seed, level) for seed in seeds]
            odd_seeds = [(2 * (search_seed + n) + 1) % 2**32 for n in range(n_practice)]
            practice = [inputs.draw(dataset, source, seed, level) for seed in odd_seeds]
            for name, method in ({inputs.UNPROCESSED: None} | methods).items():
                labels = {"method": name, "dataset": dataset, "input_snr": level}
                yield partial(_run_method, labels, method, practice, models, measures)

    total = len(sources) * len(levels) * (len(methods) + 1)
    batches = run_in_order(tasks(), total, n_jobs, "Comparing", "method")
    keys = ["method", "dataset", *["input_snr"] * (snr is not None), "repeat"]
    columns = [*keys, *measures, "time", "params", "error"]
    results = pd.DataFrame([row for rows in batches for row in rows], columns=columns)
    results.attrs["lower_is_better"] = [n for n, m in measures.items() if is_lower_better(m)]
    for row in results.dropna(subset="error").drop_duplicates(["method", "dataset"]).itertuples():
        warn(SeisestWarning, f"{row.method} failed on {row.dataset}. {row.error}")
    return results


def _with_tuner(method: BaseEstimator, tune: bool | int, seed: int) -> BaseEstimator:
    if isinstance(method, AutoTuner):
        return (
            clone(method).set_params(random_state=seed) if method.random_state is None else method
        )
    if not tune:
        return method
    budget: Row = {} if tune is True else {"n_trials": check_count(tune, "tune")}
    return AutoTuner(method, random_state=seed, **budget)


def _run_method(
    labels: Row,
    method: BaseEstimator | None,
    practice: list[Bunch],
    models: list[Bunch],
    measures: dict[str, Metric],
) -> list[Row]:
    if method is None:
        scores = [_score_input(model, measures) for model in models]
    elif isinstance(method, AutoTuner):
        scores = _tune_and_run(method, practice, models, measures)
    else:
        scores = [_run_once(method, model, measures) for model in models]
    return [labels | {"repeat": repeat} | row for repeat, row in enumerate(scores)]


def _score_input(model: Bunch, measures: dict[str, Metric]) -> Row:
    """Only a section can be compared with the input; velocities and spectra cannot."""
    usable = (
        measures
        if np.shape(model.target) in (np.shape(model.data), np.shape(np.squeeze(model.data)))
        else {}
    )
    scores = {
        n: measure(m, None, model.data, model) for n, m in usable.items() if n_arguments(m) < 3
    }
    return scores | {"time": 0.0}


def _tune_and_run(
    tuner: AutoTuner, practice: list[Bunch], models: list[Bunch], measures: dict[str, Metric]
) -> list[Row]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            tuner = with_facts(tuner, practice[0]).fit(practice[: tuner.n_realizations])
    except Exception as error:
        return [_failure(error)] * len(models)
    if tuner.interrupted_:
        # A smaller budget than the others' would make the table unfair.
        raise KeyboardInterrupt
    best = clone(tuner.estimator).set_params(**tuner.best_params_)
    return [_run_once(best, model, measures) | {"params": tuner.best_params_} for model in models]


def _run_once(method: BaseEstimator, model: Bunch, measures: dict[str, Metric]) -> Row:
    try:
        # Copies, in case someone's transformer writes into its input.
        seen, data = np.array(model.data), np.array(model.data)
        estimator = with_facts(method, model)
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=UserWarning):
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
