"""A comparison as a printed table."""

import csv
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from seisest._utils.text import printable, to_spreadsheet
from seisest._utils.validation import check_option
from seisest.comparison import _figures as figures
from seisest.comparison._markup import Cells, render
from seisest.comparison._pivot import pivot, to_cells
from seisest.comparison._results import case_columns, chosen_metric
from seisest.comparison._summary import summarize

Style = Literal["text", "markdown", "csv", "latex", "html"]


def format_table(
    results: pd.DataFrame,
    style: Style = "text",
    *,
    metric: str | None = None,
    columns: Literal["dataset", "input_snr"] | None = None,
    baseline: str | None = None,
) -> str:
    """A table of means with their spread, ranks and times; or of one metric, ready for a paper.

    Any of `metric`, `columns` and `baseline` gives the second kind. It has a row for each method
    and a column for each case. The best is in bold, and a dagger marks what a paired test cannot
    tell from the best. A note below gives the unit, and says what was tuned.

    Parameters
    ----------
    results : DataFrame
        From `compare` or `load_results`; for the first kind also from `summarize` or
        `significance`.
    style : {"text", "markdown", "csv", "latex", "html"}
        "csv" has full precision, and the spread in columns of its own; a name that a spreadsheet
        would run as a formula starts with an apostrophe. "latex" needs no package.
    metric : str, optional
        A metric or "time"; by default the first.
    columns : {"dataset", "input_snr"}, optional
        By default the input SNR of a sweep, and else the data set.
    baseline : str, optional
        A method's name. Below each other method stands its difference, as from `significance`.

    Examples
    --------
    >>> from seisest import compare, datasets, format_table
    >>> results = compare([], [datasets.make_events], metrics=["snr"])
    >>> print(format_table(results))
    dataset    method                snr       rank    time (s)
    events     unprocessed  -4.00 ± 0.00  1.0 ± 0.0       0.000
    """
    check_option(style, "style", get_args(Style))
    if metric is None and columns is None and baseline is None:
        summary = _with_tuned(results) if "repeat" in results else results
        return _csv(summary) if style == "csv" else render(_cells(summary), style)
    metric = chosen_metric(results, metric)
    table = pivot(results, metric, columns, baseline)
    if style == "csv":
        names = [f"{figures.label(case)} {figure}" for figure, case in table.columns]
        return _csv(table.set_axis(names, axis="columns"))
    return render(to_cells(table, results, metric, baseline, style), style)


def _with_tuned(results: pd.DataFrame) -> pd.DataFrame:
    summary = summarize(results)
    if "params" not in results or results["params"].isna().all():
        return summary
    groups = results.groupby([*case_columns(results), "method"], sort=False, dropna=False)
    return summary.assign(tuned=groups["params"].agg(figures.tuned_names).to_numpy())


def _cells(summary: pd.DataFrame) -> Cells:
    others = {"failed", *(f"{name}_std" for name in summary)}
    names = [name for name in summary if name not in others]
    index_names = [str(name or "") for name in summary.index.names]
    heading = index_names + ["time (s)" if name == "time" else str(name) for name in names]
    columns = [_column(summary, name, name == names[0]) for name in names]
    cells = Cells(heading, len(index_names))
    for labels, *values in zip(summary.index, *columns, strict=True):
        labels = labels if isinstance(labels, tuple) else [labels]
        cells.rows.append([*map(figures.label, labels), *values])
    return cells


def _column(summary: pd.DataFrame, name: str, shows_failures: bool) -> list[str]:
    means = summary[name]
    if not pd.api.types.is_numeric_dtype(means):
        return [str(text or "-") for text in means]
    if name == "p_value":
        return [figures.p_value(value) for value in means]
    decimals = {"n_pairs": 0, "rank": 1, "time": 3}.get(name, figures.decimals_for(means))
    nothing = pd.Series(np.nan, summary.index)
    deviations = summary.get(f"{name}_std", nothing)
    failures = (summary.get("failed", nothing) if shows_failures else nothing).fillna(0)
    parts = zip(means, deviations, failures, strict=True)
    return [figures.spread(mean, deviation, decimals, count) for mean, deviation, count in parts]


def _csv(summary: pd.DataFrame) -> str:
    def as_text(cell: Any) -> Any:
        return to_spreadsheet(printable(cell)) if isinstance(cell, str) else cell

    table = summary.reset_index().map(as_text).rename(columns=as_text)
    return table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").rstrip("\n")
