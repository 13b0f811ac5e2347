"""The sections behind some rows of the results, computed again from their seed and parameters."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from seisest import metrics
from seisest._utils.warnings import warn
from seisest.comparison._cases import name_datasets, name_methods, plan_cases
from seisest.comparison._experiment import apply, with_tuned
from seisest.comparison._results import UNPROCESSED, metric_names, parse_params
from seisest.exceptions import UnreliableResultWarning
from seisest.tuning._scoring import RISK, measure, resolve_metric


def select_rows(results: pd.DataFrame, **wanted: Any) -> pd.DataFrame:
    """The rows of one realisation. A label that is None takes its first value."""
    for name, value in wanted.items():
        if name not in results and value is None:
            continue
        values = results[name].unique().tolist() if name in results else []
        if value is not None and value not in values:
            raise ValueError(f"The results have no {name}={value!r}. Choose from {values}.")
        value = values[0] if value is None else value
        results = results[results[name].isna() if pd.isna(value) else results[name] == value]
    return results


def outputs_of(rows: pd.DataFrame, estimators: Any, datasets: Any) -> tuple[Bunch, dict[str, Any]]:
    """The realisation, and the output of each of these estimators that did not fail on it."""
    if "seed" not in rows:
        raise ValueError("These results have no seed column. Run compare again, and keep it.")
    methods, first = name_methods(estimators), rows.iloc[0]
    sources = name_datasets(datasets)
    cases = (
        case
        for name, source in sources.items()
        if str(first.dataset).startswith(str(name))
        for case in plan_cases(name, source, methods)
        if case.name == first.dataset and case.fold in (None, first["repeat"])
    )
    if (case := next(cases, None)) is None:
        raise ValueError(f"datasets has no {first.dataset!r}. Pass those that compare was given.")
    level = {} if pd.isna(first.get("input_snr")) else {"snr": float(first.input_snr)}
    level |= {} if pd.isna(first.get("swept")) else parse_params(first.swept)
    model = case.draw(int(first["repeat"]), int(first.seed), level)
    outputs = {}
    for _, row in rows[rows.error.isna() & rows.method.isin(list(case.methods))].iterrows():
        params = None if pd.isna(row.get("params")) else parse_params(row.params)
        if isinstance(params, str):
            raise ValueError(
                f"The file cannot hold the steps that were chosen for {row.method}: {params}. "
                "Compare the pipeline with those steps as a method of its own."
            )
        estimator, output, _ = apply(with_tuned(case.methods[row.method], params), model)
        _check_same_score(row, rows, estimator, output, model)
        outputs[row.method] = output
    if not outputs:
        raise ValueError(
            f"None of the estimators has a result on {first.dataset!r}. Pass those that compare "
            f"was given, under the same names: {[n for n in rows.method if n != UNPROCESSED]}."
        )
    return model, outputs


def _check_same_score(
    row: pd.Series, rows: pd.DataFrame, estimator: Any, output: Any, model: Bunch
) -> None:
    # These two are not measured on the realisation that is drawn.
    known = set(dir(metrics)) - {"leakage", RISK}
    ours = (name for name in metric_names(rows) if name in known)
    if (name := next((name for name in ours if pd.notna(row[name])), None)) is None:
        return
    score = measure(resolve_metric(name), estimator, output, model)
    if not np.isclose(score, row[name], rtol=1e-3, atol=0):
        warn(
            UnreliableResultWarning,
            f"{row.method} now has a {name} of {score:.4g}, and its row says {row[name]:.4g}, so "
            "the picture is not of that row. Pass the methods and data sets that compare was "
            "given, and seed any method that draws random numbers.",
        )
