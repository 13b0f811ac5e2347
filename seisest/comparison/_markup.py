"""Cells as text, Markdown, LaTeX or HTML, in which every name stays text."""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from tabulate import tabulate

from seisest._utils.text import printable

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
