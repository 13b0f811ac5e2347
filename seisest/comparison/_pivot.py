"""The table for a paper: one metric, with a row for each method and a column for each case."""

from typing import Any

import numpy as np
import pandas as pd

from seisest._utils.validation import check_option
from seisest.comparison import _figures as figures
from seisest.comparison._markup import TIE, Bold, Cells, Indented
from seisest.comparison._results import case_columns, is_lower_better
from seisest.comparison._significance import paired_tests, scores_by_case, significance

_ALPHA = 0.05


def pivot(
    results: pd.DataFrame, metric: str, columns: str | None, baseline: str | None
) -> pd.DataFrame:
    """Columns are indexed by figure and then by case."""
    cases = case_columns(results)
    columns = columns or cases[-1]
    check_option(columns, "columns", cases)
    groups = results.groupby([*cases, "method"], sort=False, dropna=False)
    # A perfect score is infinite, and has no spread.
    with np.errstate(invalid="ignore"):
        long = groups[metric].agg(["mean", "std"])
    long = long.assign(failed=groups["error"].count(), place=_places(results, metric))
    if baseline is not None:
        long = long.join(significance(results, baseline, metric=metric).drop(columns="n_pairs"))
    rows = long.index.droplevel(columns).unique()
    order = pd.MultiIndex.from_product([long.columns, long.index.unique(columns)])
    return (
        long.unstack(columns)
        .reindex(index=rows, columns=order)
        .rename_axis(columns=[None, columns])
    )


def _places(results: pd.DataFrame, metric: str) -> pd.Series:
    """Each is "best", or "tied" where a paired test cannot tell a method from the best."""
    sign = -1 if is_lower_better(results, metric) else 1
    places: dict[tuple[Any, ...], str] = {}
    for case, scores in scores_by_case(results, metric).items():
        means = sign * scores.mean()
        tests = paired_tests(scores, means.idxmax())
        places |= {(*case, name): "tied" for name in tests.index[tests.p_value >= _ALPHA]}
        places |= {(*case, name): "best" for name in means.index[means == means.max()]}
    if not places:
        raise ValueError(f"No method has a {metric} in these results. Choose another metric.")
    return pd.Series(places)


def to_cells(
    table: pd.DataFrame, results: pd.DataFrame, metric: str, baseline: str | None, style: str
) -> Cells:
    is_by_snr = table.columns.names[1] == "input_snr"
    cases = list(table["mean"].columns)
    names = [name for name in table.index.names if name == "method" or results[name].nunique() > 1]
    heading = [figures.label(case) + " dB" * is_by_snr for case in cases]
    cells = Cells([*map(figures.with_unit, names), *heading], len(names))
    decimals = figures.decimals_for(pd.Series(table["mean"].to_numpy(float).ravel()))
    for _, row in table.reset_index().iterrows():
        labels = [figures.label(row[name, ""]) for name in names]
        entries = [row.xs(case, level=1) for case in cases]
        cells.rows.append(labels + [_score(entry, decimals) for entry in entries])
        if baseline is not None and row["difference"].notna().any():
            blanks = [""] * (len(names) - 1)
            differences = [_difference(entry, decimals) for entry in entries]
            p_values = [figures.p_value(entry.p_value) for entry in entries]
            cells.rows.append([*blanks, Indented("difference"), *differences])
            cells.rows.append([*blanks, Indented("p"), *p_values])
    cells.notes = _notes(table, results, metric, baseline, style)
    return cells


def _score(entry: Any, decimals: int) -> str:
    text = figures.spread(entry["mean"], entry["std"], decimals, np.nan_to_num(entry.failed))
    return (
        Bold(text) if entry.place == "best" else f"{TIE} {text}" if entry.place == "tied" else text
    )


def _difference(entry: Any, decimals: int) -> str:
    if np.isnan(entry.difference):
        return "-"
    text = figures.spread(entry.difference, entry.high - entry.difference, decimals)
    return text if text.startswith("-") else f"+{text}"


def _notes(
    table: pd.DataFrame, results: pd.DataFrame, metric: str, baseline: str | None, style: str
) -> list[str]:
    what = figures.with_unit(metric)
    if table.columns.names[1] == "input_snr":
        what += " at each input SNR"
    count = results["repeat"].nunique()
    notes = [
        f"{what}: mean ± standard deviation of {count} repeats." if count > 1 else f"{what}.",
        "* marks the best." if style == "text" else "The best is in bold.",
    ]
    if (table["place"] == "tied").any(axis=None):
        notes.append(f"{TIE} marks a tie with the best (paired t-test, Holm, p > {_ALPHA}).")
    if baseline is not None:
        notes.append(f"Differences are from {baseline}, ± the 95 % interval; p is Holm-corrected.")
    if "params" in results:
        tuned = results.groupby("method", sort=False)["params"].agg(figures.tuned_names)
        if listed := "; ".join(f"{method} ({names})" for method, names in tuned.items() if names):
            notes.append(f"Tuned: {listed}.")
    return notes
