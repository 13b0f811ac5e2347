"""A comparison as a printed table."""

import csv
import html
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from tabulate import tabulate

from seisest._utils.text import printable, to_spreadsheet
from seisest._utils.validation import check_option
from seisest.comparison._results import case_columns, chosen_metric, is_lower_better, parse_params
from seisest.comparison._significance import paired_tests, scores_by_case, significance, summarize

_UNITS = dict.fromkeys(["input_snr", "psnr", "scaled_snr", "snr", "wavelet_snr"], "dB") | {
    "renyi_entropy": "bits",
    "thinnest_bed": "s",
    "time": "s",
    "velocity_error": "%",
}

TIE = "†"

_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    TIE: r"$^\dagger$",
}

_ALPHA = 0.05

Style = Literal["text", "markdown", "csv", "latex", "html"]


def with_unit(metric: str) -> str:
    return f"{metric} ({_UNITS[metric]})" if metric in _UNITS else metric


def decimals_for(values: pd.Series) -> int:
    largest = values[np.isfinite(values)].abs().max()
    if 0 < largest < 0.01:
        return min(2 - int(np.floor(np.log10(largest))), 12)
    return 2 if largest > 1 else 3


def spread(mean: float, deviation: float, decimals: int, n_failed: float = 0) -> str:
    if np.isnan(mean):
        return "failed" if n_failed else "-"
    text = f"{mean:z.{decimals}f}" + ("" if np.isnan(deviation) else f" ± {deviation:.{decimals}f}")
    return f"{text} ({n_failed:.0f} failed)" if n_failed else text


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else spread(value, np.nan, 3)


def label(value: object) -> str:
    if isinstance(value, float):
        return "-" if np.isnan(value) else f"{value:g}"
    return str(value)


def tuned_names(params: pd.Series) -> str:
    """The parameters that were searched for these rows, without their steps' names."""
    names = []
    for each in map(parse_params, params.dropna()):
        is_text = isinstance(each, str)
        names += ["a choice of steps"] if is_text else [name.split("__")[-1] for name in each]
    return ", ".join(dict.fromkeys(names))


class Bold(str):
    """A cell with the best score."""


class Indented(str):
    """The label of a row that belongs to the row above."""


@dataclass
class Cells:
    heading: list[str]
    n_labels: int
    """The first columns hold names, and the others numbers."""
    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Markup(NamedTuple):
    table_format: str
    escape: Callable[[str], str] = str
    bold: str = "* {}"
    indented: str = "- {}"
    notes: str = "\n\n{}"


def _escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&$])", r"\\\1", text)


def _escape_latex(text: str) -> str:
    escaped = text.translate(str.maketrans(_LATEX))
    # Only in a formula does a hyphen become a minus sign.
    return re.sub(r"(?<![\w$])-\d+(\.\d+)?", r"$\g<0>$", escaped)


_MARKUPS = {
    "text": _Markup("plain"),
    "markdown": _Markup("pipe", _escape_markdown, "**{}**", "&emsp;{}"),
    "html": _Markup("unsafehtml", html.escape, "<b>{}</b>", "&emsp;{}", "\n<p>{}</p>"),
    "latex": _Markup(
        "latex_raw",
        _escape_latex,
        r"\textbf{{{}}}",
        r"\quad {}",
        "\n\\par\\smallskip{{\\footnotesize {}\\par}}",
    ),
}


def render(cells: Cells, style: str) -> str:
    markup = _MARKUPS[style]

    def marked(cell: str) -> str:
        text = markup.escape(" ".join(printable(cell).split()))
        templates: dict[type, str] = {Bold: markup.bold, Indented: markup.indented}
        result = templates.get(type(cell), "{}").format(text)
        needs_bold_formula = style == "latex" and isinstance(cell, Bold) and "$-" in text
        return rf"{{\boldmath{result}}}" if needs_bold_formula else result

    heading, *rows = ([marked(cell) for cell in row] for row in [cells.heading, *cells.rows])
    sides = ["left"] * cells.n_labels + ["right"] * (len(heading) - cells.n_labels)
    options = {"disable_numparse": True, "colalign": sides if rows else None}
    table = tabulate(rows, heading, markup.table_format, **options)
    return table + (markup.notes.format(marked(" ".join(cells.notes))) if cells.notes else "")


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
    heading = [label(case) + " dB" * is_by_snr for case in cases]
    cells = Cells([*map(with_unit, names), *heading], len(names))
    decimals = decimals_for(pd.Series(table["mean"].to_numpy(float).ravel()))
    for _, row in table.reset_index().iterrows():
        labels = [label(row[name, ""]) for name in names]
        entries = [row.xs(case, level=1) for case in cases]
        cells.rows.append(labels + [_score(entry, decimals) for entry in entries])
        if baseline is not None and row["difference"].notna().any():
            blanks = [""] * (len(names) - 1)
            differences = [_difference(entry, decimals) for entry in entries]
            p_values = [p_value(entry.p_value) for entry in entries]
            cells.rows.append([*blanks, Indented("difference"), *differences])
            cells.rows.append([*blanks, Indented("p"), *p_values])
    cells.notes = _notes(table, results, metric, baseline, style)
    return cells


def _score(entry: Any, decimals: int) -> str:
    text = spread(entry["mean"], entry["std"], decimals, np.nan_to_num(entry.failed))
    return (
        Bold(text) if entry.place == "best" else f"{TIE} {text}" if entry.place == "tied" else text
    )


def _difference(entry: Any, decimals: int) -> str:
    if np.isnan(entry.difference):
        return "-"
    text = spread(entry.difference, entry.high - entry.difference, decimals)
    return text if text.startswith("-") else f"+{text}"


def _notes(
    table: pd.DataFrame, results: pd.DataFrame, metric: str, baseline: str | None, style: str
) -> list[str]:
    what = with_unit(metric)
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
        tuned = results.groupby("method", sort=False)["params"].agg(tuned_names)
        if listed := "; ".join(f"{method} ({names})" for method, names in tuned.items() if names):
            notes.append(f"Tuned: {listed}.")
    return notes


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
        names = [f"{label(case)} {figure}" for figure, case in table.columns]
        return _csv(table.set_axis(names, axis="columns"))
    return render(to_cells(table, results, metric, baseline, style), style)


def _with_tuned(results: pd.DataFrame) -> pd.DataFrame:
    summary = summarize(results)
    if "params" not in results or results["params"].isna().all():
        return summary
    groups = results.groupby([*case_columns(results), "method"], sort=False, dropna=False)
    return summary.assign(tuned=groups["params"].agg(tuned_names).to_numpy())


def _cells(summary: pd.DataFrame) -> Cells:
    others = {"failed", *(f"{name}_std" for name in summary)}
    names = [name for name in summary if name not in others]
    index_names = [str(name or "") for name in summary.index.names]
    heading = index_names + ["time (s)" if name == "time" else str(name) for name in names]
    columns = [_column(summary, name, name == names[0]) for name in names]
    cells = Cells(heading, len(index_names))
    for labels, *values in zip(summary.index, *columns, strict=True):
        labels = labels if isinstance(labels, tuple) else [labels]
        cells.rows.append([*map(label, labels), *values])
    return cells


def _column(summary: pd.DataFrame, name: str, shows_failures: bool) -> list[str]:
    means = summary[name]
    if not pd.api.types.is_numeric_dtype(means):
        return [str(text or "-") for text in means]
    if name == "p_value":
        return [p_value(value) for value in means]
    decimals = {"n_pairs": 0, "rank": 1, "time": 3}.get(name, decimals_for(means))
    nothing = pd.Series(np.nan, summary.index)
    deviations = summary.get(f"{name}_std", nothing)
    failures = (summary.get("failed", nothing) if shows_failures else nothing).fillna(0)
    parts = zip(means, deviations, failures, strict=True)
    return [spread(mean, deviation, decimals, count) for mean, deviation, count in parts]


def _csv(summary: pd.DataFrame) -> str:
    def as_text(cell: Any) -> Any:
        return to_spreadsheet(printable(cell)) if isinstance(cell, str) else cell

    table = summary.reset_index().map(as_text).rename(columns=as_text)
    return table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").rstrip("\n")
