"""A comparison as a printed table."""

import csv
from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from seisest._utils.describe import describe
from seisest._utils.text import printable, to_spreadsheet
from seisest._utils.validation import check_option
from seisest.comparison._markup import TIE, Bold, Cells, Indented, render
from seisest.comparison._results import case_columns, chosen_metric, is_lower_better, parse_params
from seisest.comparison._significance import (
    LUCK,
    on_one_search,
    paired_tests,
    significance,
    summarize,
    uncertain_scores,
)
from seisest.tuning._scoring import RISK

_UNITS = dict.fromkeys(["input_snr", "psnr", "scaled_snr", "snr", "wavelet_snr"], "dB") | {
    "renyi_entropy": "bits",
    "thinnest_bed": "s",
    "time": "s",
    "velocity_error": "%",
}

_ALPHA = 0.05

Style = Literal["text", "markdown", "csv", "latex", "html"]


def with_unit(metric: str) -> str:
    return f"{metric} ({_UNITS[metric]})" if metric in _UNITS else metric


def decimals_for(values: pd.Series, metric: str) -> int:
    if _UNITS.get(metric) == "dB":
        return 2
    largest = values[np.isfinite(values)].abs().max()
    # A smaller score is rounding error around zero.
    if 1e-12 < largest < 0.01:
        return min(2 - int(np.floor(np.log10(largest))), 12)
    if metric == RISK:
        return 4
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


def tuned_values(params: pd.Series) -> str:
    """What the searches of these rows found, with a range where they differ."""
    found: dict[str, list[Any]] = {}
    for each in map(parse_params, params.dropna()):
        if isinstance(each, str):
            return each
        for name, value in each.items():
            found.setdefault(name, []).append(value)
    short = [name.split("__")[-1] for name in found]
    names = short if len(set(short)) == len(short) else [name.replace("__", " ") for name in found]
    return ", ".join(f"{name}={_span(x)}" for name, x in zip(names, found.values(), strict=True))


def _span(values: list[Any]) -> str:
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        return " to ".join(
            dict.fromkeys(f"{float(f'{end:.3g}'):g}" for end in (min(values), max(values)))
        )
    return " or ".join(dict.fromkeys(describe(value).strip("'") for value in values))


def _figures(results: pd.DataFrame, metric: str, baseline: str | None) -> pd.DataFrame:
    """A row for each case and method."""
    groups = results.groupby([*case_columns(results), "method"], sort=False, dropna=False)
    # A perfect score is infinite, and has no spread.
    with np.errstate(invalid="ignore"):
        long = groups[metric].agg(["mean", "std"])
    long = long.assign(failed=groups["error"].count())
    places = _places(results, metric)
    long["place"] = [places.get(tuple(map(label, labels)), np.nan) for labels in long.index]
    if baseline is not None:
        tests = significance(results, baseline, metric=metric)
        long = long.join(tests[["difference", "low", "high", "p_value"]])
    return long


def pivot(results: pd.DataFrame, metric: str, columns: str, baseline: str | None) -> pd.DataFrame:
    """Columns are indexed by figure and then by the label of the case."""
    long = _figures(results, metric, baseline)
    labels = long.index.to_frame()
    long.index = pd.MultiIndex.from_frame(labels.assign(**{columns: labels[columns].map(label)}))
    rows = long.index.droplevel(columns).unique()
    order = pd.MultiIndex.from_product([long.columns, long.index.unique(columns)])
    return (
        long.unstack(columns)
        .reindex(index=rows, columns=order)
        .rename_axis(columns=[None, columns])
    )


def _places(results: pd.DataFrame, metric: str) -> dict[tuple[str, ...], str]:
    """Each is "best", or "tied" where a paired test cannot tell a method from the best.

    A method that failed some repeats is neither, since its mean may lack the hard ones.
    """
    sign = -1 if is_lower_better(results, metric) else 1
    failed = results.loc[results["error"].notna(), [*case_columns(results), "method"]]
    failures = {tuple(map(label, labels)) for labels in failed.itertuples(index=False)}
    places: dict[tuple[str, ...], str] = {}
    if not (by_case := uncertain_scores(results, metric)):
        raise ValueError(f"No method has a {metric} in these results. Choose another metric.")
    for case, versions in by_case.items():
        keys = {name: tuple(map(label, (*case, name))) for name in versions[0]}
        if not (sound := [name for name in keys if keys[name] not in failures]):
            continue
        means = sign * versions[0][sound].mean()
        tests = paired_tests([scores[sound] for scores in versions], means.idxmax())
        places |= {keys[name]: "tied" for name in tests.index[tests.p_value >= _ALPHA]}
        places |= {keys[name]: "best" for name in means.index[means == means.max()]}
    return places


def to_cells(tables: dict[str, pd.DataFrame], results: pd.DataFrame) -> Cells:
    """From the pivot of each metric. All have the same rows."""
    first = next(iter(tables.values()))
    swept, cases = first.columns.names[1], list(first["mean"].columns)
    names = [
        name
        for name in first.index.names
        if name == "method" or results[name].nunique(dropna=False) > 1
    ]
    template = {"dataset": "{1}", "input_snr": "{1} dB"}.get(swept, "{0}={1}")
    heading = [template.format(swept, case) for case in cases] * len(tables)
    cells = Cells([*map(with_unit, names), *heading], len(names))
    if len(tables) > 1:
        cells.metrics = [""] * len(names) + [with_unit(name) for name in tables for _ in cases]
    decimals = {name: decimals_for(table["mean"].stack(), name) for name, table in tables.items()}
    for number, (_, labels) in enumerate(first.index.to_frame().iterrows()):
        entries = [
            (table.iloc[number].xs(case, level=1), decimals[metric])
            for metric, table in tables.items()
            for case in cases
        ]
        cells.rows.append([*map(label, labels[names]), *(_score(*each) for each in entries)])
        if any(pd.notna(entry.get("difference")) for entry, _ in entries):
            blanks = [""] * (len(names) - 1)
            cells.rows.append(
                [*blanks, Indented("difference"), *(_difference(*x) for x in entries)]
            )
            cells.rows.append([*blanks, Indented("p"), *(p_value(x.p_value) for x, _ in entries)])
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
    tables: dict[str, pd.DataFrame], results: pd.DataFrame, baseline: str | None, style: str
) -> list[str]:
    what = ", ".join(map(with_unit, tables))
    if next(iter(tables.values())).columns.names[1] == "input_snr":
        what += " at each input SNR"
    count = results["repeat"].nunique()
    notes = [
        f"{what}: mean ± standard deviation of {count} repeats." if count > 1 else f"{what}.",
        "* marks the best." if style == "text" else "The best is in bold.",
    ]
    if any((table["place"] == "tied").any(axis=None) for table in tables.values()):
        doubt = ", at any plausible level of shared noise" * (RISK in tables)
        notes.append(f"{TIE} marks a tie with the best (paired t-test, Holm, p > {_ALPHA}{doubt}).")
    if baseline is not None:
        notes.append(f"Differences are from {baseline}, ± the 95 % interval; p is Holm-corrected.")
    notes += _note_on_tuning(results)
    if on_one_search(results):
        notes.append(f"The repeats share one search, so the tests leave out {LUCK}; see retune.")
    return notes


def _note_on_tuning(results: pd.DataFrame) -> list[str]:
    if "params" not in results:
        return []
    tuned = results.groupby("method", sort=False)["params"].agg(tuned_values)
    listed = "; ".join(f"{method} ({values})" for method, values in tuned.items() if values)
    return [f"Tuned: {listed}."] if listed else []


def _notes_on_ties(results: pd.DataFrame) -> list[str]:
    """Ranks by the estimated error look surer than they are."""
    if RISK not in results or results[RISK].isna().all():
        return []
    leaders: dict[str, list[str]] = {}
    places = _places(results, RISK)
    for *case, method in sorted(places, key=lambda key: places[key] != "best"):
        leaders.setdefault(", ".join(case), []).append(method)
    return [f"{RISK} is measured on the data itself, and lower is better."] + [
        f"On {dataset}, {best} cannot be told apart from {', '.join(others)}."
        for dataset, (best, *others) in leaders.items()
        if others
    ]


def format_table(
    results: pd.DataFrame,
    style: Style = "text",
    *,
    metric: str | Sequence[str] | None = None,
    columns: str | None = None,
    baseline: str | None = None,
) -> str:
    """A table of means with their spread, ranks and times; or of chosen metrics, for a paper.

    Any of `metric`, `columns` and `baseline` gives the second kind. It has a row for each method
    and a column for each case. The best is in bold, and a dagger marks what a paired test cannot
    tell from the best. A method that failed some repeats gets neither. A note below gives the unit
    and the tuned values.

    Parameters
    ----------
    results : DataFrame
        From `compare` or `load_results`; for the first kind also from `summarize` or
        `significance`.
    style : {"text", "markdown", "csv", "latex", "html"}
        "csv" has full precision, and the spread in columns of its own; a name that a spreadsheet
        would run as a formula starts with an apostrophe. "latex" needs no package, and fits the
        width of a page. Its names may hold Greek letters, and formulas between dollars.
    metric : str or list, optional
        A metric or "time", or several to stand side by side; by default the first.
    columns : str, optional
        "dataset", "input_snr" or another swept argument; by default the last that was swept.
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
        return _summary_table(results, style)
    listed = [metric] if isinstance(metric, str | None) else list(metric) or [""]
    metrics = [chosen_metric(results, name) for name in listed]
    columns = columns or case_columns(results)[-1]
    check_option(columns, "columns", case_columns(results))
    tables = {name: pivot(results, name, columns, baseline) for name in metrics}
    if style == "csv":
        table = pd.concat(tables, axis="columns")
        first = int(len(tables) == 1)
        names = [" ".join([name, case, figure][first:]) for name, figure, case in table.columns]
        return _csv(table.set_axis(names, axis="columns"))
    cells = to_cells(tables, results)
    cells.notes = _notes(tables, results, baseline, style)
    return render(cells, style)


def _summary_table(results: pd.DataFrame, style: str) -> str:
    if "repeat" not in results:
        return _csv(results) if style == "csv" else render(_cells(results), style)
    if style == "csv":
        return _csv(_with_tuned(results))
    # A page has no room for a column of tuned values.
    cells = _cells(summarize(results) if style == "latex" else _with_tuned(results))
    cells.notes = _notes_on_ties(results) + _note_on_tuning(results) * (style == "latex")
    return render(cells, style)


def _with_tuned(results: pd.DataFrame) -> pd.DataFrame:
    summary = summarize(results)
    if "params" not in results or results["params"].isna().all():
        return summary
    groups = results.groupby([*case_columns(results), "method"], sort=False, dropna=False)
    return summary.assign(tuned=groups["params"].agg(tuned_values).to_numpy())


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
    if name in ("p_value", "friedman_p"):
        return [p_value(value) for value in means]
    decimals = {"n_pairs": 0, "wins": 0, "rank": 1, "time": 3}.get(name, decimals_for(means, name))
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
