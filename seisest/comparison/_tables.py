"""A comparison as text, in which every name stays text."""

import csv
import html
import re
from typing import Literal, get_args

import numpy as np
import pandas as pd

from seisest._utils.text import printable
from seisest._utils.validation import check_option
from seisest.comparison._summary import summarize

Style = Literal["text", "markdown", "csv", "latex", "html"]
Cells = list[list[str]]

_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
}


def format_table(results: pd.DataFrame, style: Style = "text") -> str:
    """A table of means with their spread, ranks and times.

    Parameters
    ----------
    results : DataFrame
        From `compare` or `summarize`.
    style : {"text", "markdown", "csv", "latex", "html"}
        "csv" has full precision, and the spread in columns of its own; a name that a spreadsheet
        would run as a formula starts with an apostrophe. "latex" needs no package.

    Examples
    --------
    >>> from seisest import compare, datasets, format_table
    >>> results = compare([], [datasets.make_events], metrics=["snr"])
    >>> print(format_table(results))
    dataset  method                snr       rank  time (s)
    events   unprocessed  -4.00 ± 0.00  1.0 ± 0.0     0.000
    """
    check_option(style, "style", get_args(Style))
    summary = summarize(results) if "repeat" in results else results
    summary = summary.rename(index=_as_text, columns=_as_text)
    if style == "csv":
        return _csv(summary)
    writers = {"text": _text, "markdown": _markdown, "latex": _latex, "html": _html}
    return writers[style](_cells(summary), summary.index.nlevels)


def _as_text(label: object) -> object:
    return printable(label) if isinstance(label, str) else label


def _cells(summary: pd.DataFrame) -> Cells:
    others = {"time", "failed", *(f"{name}_std" for name in summary)}
    scores = [name for name in summary if name not in others]
    index_names = [name or "" for name in summary.index.names]
    cells = [index_names + scores + ["time (s)"] * ("time" in summary)]
    for labels, row in summary.iterrows():
        values = [
            _spread(row[n], row.get(f"{n}_std", np.nan), _decimals(summary[n])) for n in scores
        ]
        if row.get("failed") and values:
            values[0] = "failed" if values[0] == "-" else f"{values[0]} ({row.failed:.0f} failed)"
        if "time" in summary:
            values.append(_spread(row.time, np.nan, 3))
        labels = labels if isinstance(labels, tuple) else [labels]
        names = [f"{label:g}" if isinstance(label, float) else str(label) for label in labels]
        cells.append([" ".join(name.split()) for name in names] + values)
    return cells


def _decimals(column: pd.Series) -> int:
    magnitudes = column[np.isfinite(column)].abs()
    return 1 if column.name == "rank" else 3 if (magnitudes <= 1).all() else 2


def _spread(mean: float, deviation: float, decimals: int) -> str:
    if np.isnan(mean):
        return "-"
    return f"{mean:z.{decimals}f}" + ("" if np.isnan(deviation) else f" ± {deviation:.{decimals}f}")


def _aligned(cells: Cells, n_names: int) -> Cells:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        [(str.ljust if k < n_names else str.rjust)(cell, widths[k]) for k, cell in enumerate(row)]
        for row in cells
    ]


def _text(cells: Cells, n_names: int) -> str:
    return "\n".join("  ".join(row) for row in _aligned(cells, n_names))


def _markdown(cells: Cells, n_names: int) -> str:
    escaped = [[re.sub(r"([\\`*_\[\]<>|~&$])", r"\\\1", cell) for cell in row] for row in cells]
    heading, *rows = _aligned(escaped, n_names)
    rule = ["-" * (len(cell) - 1) + ("-" if k < n_names else ":") for k, cell in enumerate(heading)]
    return "\n".join(f"| {' | '.join(row)} |" for row in [heading, rule, *rows])


def _latex(cells: Cells, n_names: int) -> str:
    escaped = [[cell.translate(str.maketrans(_LATEX)) for cell in row] for row in cells]
    heading, *rows = (" & ".join(row) + r" \\" for row in _aligned(escaped, n_names))
    begin = rf"\begin{{tabular}}{{{'l' * n_names}{'r' * (len(cells[0]) - n_names)}}}"
    return "\n".join([begin, r"\hline", heading, r"\hline", *rows, r"\hline", r"\end{tabular}"])


def _html(cells: Cells, n_names: int) -> str:
    def line(row: list[str], tag: str) -> str:
        sides = ["left"] * n_names + ["right"] * (len(row) - n_names)
        parts = zip(sides, map(html.escape, row), strict=True)
        tagged = "".join(f'<{tag} style="text-align:{side}">{text}</{tag}>' for side, text in parts)
        return f"<tr>{tagged}</tr>"

    rows = [line(row, "td") for row in cells[1:]]
    return "\n".join(["<table>", line(cells[0], "th"), *rows, "</table>"])


def _csv(summary: pd.DataFrame) -> str:
    table = summary.reset_index().map(_not_a_formula).rename(columns=_not_a_formula)
    return table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").rstrip("\n")


def _not_a_formula(cell: object) -> object:
    cell = _as_text(cell)
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
