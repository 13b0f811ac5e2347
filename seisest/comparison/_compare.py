"""Run every method on every data set."""

import inspect
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch
from tqdm import tqdm

from seisest._validation import Seed, as_generator, check_count
from seisest.comparison._inputs import (
    UNPROCESSED,
    name_datasets,
    name_methods,
    name_metrics,
    realize,
)
from seisest.tuning import AutoTuner
from seisest.tuning._scoring import Metric, n_arguments

Row = dict[str, Any]


def compare(
    estimators: Any,
    datasets: Any,
    *,
    metrics: Any = ("snr", "correlation"),
    n_repeats: int = 5,
    tune: bool | int = False,
    n_jobs: int | None = None,
    random_state: Seed = None,
) -> pd.DataFrame:
    """Score methods against each other, and against doing nothing.

    Every method sees the same realisations, and is fitted to each without its target. A method that
    fails gets NaN scores and a warning; the others go on.

    Parameters
    ----------
    estimators : list or dict of estimators
        Any scikit-learn transformers or Pipelines; a dict gives them your names. An `AutoTuner` is
        tuned on a realisation that it is not scored on.
    datasets : dict or list
        Each is a function of ``random_state``, such as ``datasets.make_events``, or fixed data: a
        Bunch with ``data`` and ``target``, or a pair of them.
    metrics : list or dict
        Names from `seisest.metrics`, or functions of ``(target, estimate)`` or of the estimate
        alone. A keyword-only argument such as ``dt`` is filled from the data set.
    n_repeats : int
        Realisations of each data set.
    tune : bool or int
        Tune each method on each data set first, with this many trials (True: `AutoTuner`'s
        default), on a realisation that it is not scored on.
    n_jobs : int, optional
        Methods run at once, through joblib.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    DataFrame
        One row per ``method``, ``dataset`` and ``repeat``, with a column per metric, the ``time``
        in seconds to fit and transform, the tuned ``params``, and the ``error`` if it failed. The
        method "unprocessed" is the input itself. `summarize` condenses it.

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
    methods, sources = name_methods(estimators), name_datasets(datasets)
    measures = name_metrics(metrics)
    check_count(n_repeats, "n_repeats")
    seeds = as_generator(random_state).integers(2**32, size=1 + n_repeats).tolist()
    tuning_seed = seeds.pop(0)
    methods = {name: _with_tuner(method, tune, tuning_seed) for name, method in methods.items()}
    is_tuning = any(isinstance(method, AutoTuner) for method in methods.values())
    if is_tuning and (fixed := [name for name in sources if not callable(sources[name])]):
        raise ValueError(
            f"Data set {fixed[0]!r} is fixed, so tuning would see the target that it is scored on. "
            "Give a function of random_state instead, or compare estimators that are already tuned."
        )

    def tasks() -> Iterator[Any]:
        for dataset, source in sources.items():
            models = [realize(dataset, source, seed) for seed in seeds]
            practice = realize(dataset, source, tuning_seed) if is_tuning else None
            for name, method in ({UNPROCESSED: None} | methods).items():
                labels = {"method": name, "dataset": dataset}
                yield delayed(_run_method)(labels, method, practice, models, measures)

    batches = Parallel(n_jobs, return_as="generator")(tasks())
    total = len(sources) * (len(methods) + 1)
    progress = tqdm(batches, desc="Comparing", total=total, unit="method", disable=None)
    columns = ["method", "dataset", "repeat", *measures, "time", "params", "error"]
    results = pd.DataFrame([row for rows in progress for row in rows], columns=columns)
    for row in results.dropna(subset="error").drop_duplicates(["method", "dataset"]).itertuples():
        warnings.warn(f"{row.method} failed on {row.dataset}. {row.error}", stacklevel=2)
    return results


def _with_tuner(method: BaseEstimator, tune: bool | int, seed: int) -> BaseEstimator:
    if tune is False or tune is None or isinstance(method, AutoTuner):
        return method
    budget: Row = {} if tune is True else {"n_trials": check_count(tune, "tune")}
    return AutoTuner(method, random_state=seed, **budget)


def _run_method(
    labels: Row,
    method: BaseEstimator | None,
    practice: Bunch,
    models: list[Bunch],
    measures: dict[str, Metric],
) -> list[Row]:
    if isinstance(method, AutoTuner):
        try:
            tuner = clone(method).fit(practice.data, practice.target)
        except Exception as error:
            return [labels | {"repeat": n} | _failure(error) for n in range(len(models))]
        method, labels = tuner.best_estimator_, labels | {"params": tuner.best_params_}
    return [
        labels | {"repeat": repeat} | _run_once(method, model, measures)
        for repeat, model in enumerate(models)
    ]


def _run_once(method: BaseEstimator | None, model: Bunch, measures: dict[str, Metric]) -> Row:
    if method is None:
        return _measure(model.data, model, measures) | {"time": 0.0}
    try:
        # A copy, in case someone's transformer writes into its input.
        estimator, data = clone(method), np.array(model.data)
        start = time.perf_counter()
        output = estimator.fit(data).transform(data)
        elapsed = time.perf_counter() - start
        return _measure(output, model, measures) | {"time": elapsed}
    except Exception as error:
        return _failure(error)


def _measure(output: Any, model: Bunch, measures: dict[str, Metric]) -> Row:
    scores = {}
    for name, metric in measures.items():
        parameters = inspect.signature(metric).parameters.values()
        known = {
            p.name: model[p.name]
            for p in parameters
            if p.kind == p.KEYWORD_ONLY and p.name in model
        }
        arguments = (output,) if n_arguments(metric) == 1 else (model.target, output)
        scores[name] = metric(*arguments, **known)
    return scores


def _failure(error: Exception) -> Row:
    return {"error": f"{type(error).__name__}: {error}"}
