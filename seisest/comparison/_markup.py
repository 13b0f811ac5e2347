"""The cells of a table, set as text, Markdown, HTML or LaTeX."""

import html
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from textwrap import fill

from tabulate import tabulate

from seisest._utils.text import printable

# In a terminal, the tuned values go on in further lines after this many characters.
_TUNED_WIDTH = 48

TIE = "†"

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_SYMBOLS = {x: "\\" + (name.lower() if x.islower() else name.title()) for x, name in _GREEK.items()}
_SYMBOLS |= {
    "±": r"\pm",
    TIE: r"^\dagger",
    "\N{MICRO SIGN}": r"\mu",
    "\N{MULTIPLICATION SIGN}": r"\times",
}
_SYMBOLS |= {"≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "∞": r"\infty", "→": r"\to"}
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
}
_LATEX |= {char: f"${symbol}$" for char, symbol in _SYMBOLS.items()}
# As in Pandoc, no space stands inside the dollars and no digit follows them. So prices stay text.
_FORMULA = re.compile(r"(\$[^\s$](?:[^$]*[^\s$\\])?\$(?!\d))")

# In points: the line of LaTeX's plain article, less an indent, and the widest column of names.
_PAGE_WIDTH = 328
_NAME_WIDTH = 130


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
    metrics: list[str] | None = None
    """What each column shows, if the table has several metrics side by side."""

    def columns(self, numbers: list[int]) -> "Cells":
        rows = [[row[number] for number in numbers] for row in [self.heading, *self.rows]]
        metrics = self.metrics and [self.metrics[number] for number in numbers]
        return Cells(rows[0], self.n_labels, rows[1:], metrics=metrics)


@dataclass(frozen=True)
class _Markup:
    table_format: str
    escape: Callable[[str], str] = str
    bold: str = "* {}"
    indented: str = "- {}"
    notes: str = "\n\n{}"

    def __call__(self, cell: str) -> str:
        text = self.escape(" ".join(printable(cell).split()))
        templates: dict[type, str] = {Bold: self.bold, Indented: self.indented}
        result = templates.get(type(cell), "{}").format(text)
        needs_bold_formula = (
            self.escape is _escape_latex and isinstance(cell, Bold) and "$-" in text
        )
        return rf"{{\boldmath{result}}}" if needs_bold_formula else result

    def table(self, cells: Cells, heading: list[str]) -> str:
        rows = [[*map(self, row)] for row in cells.rows]
        sides = ["left"] * cells.n_labels + ["right"] * (len(heading) - cells.n_labels)
        if heading[-1:] == ["tuned"]:
            sides[-1] = "left"
            if self.table_format == "plain":
                rows = [[*row[:-1], fill(row[-1], _TUNED_WIDTH)] for row in rows]
        options = {"disable_numparse": True, "colalign": sides if rows else None}
        return tabulate(rows, [*map(self, heading)], self.table_format, **options)


def _escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&$])", r"\\\1", text)


def _escape_latex(text: str) -> str:
    """A formula between dollars is the user's own LaTeX, and stays."""
    parts = _FORMULA.split(text)
    for number, part in enumerate(parts):
        if number % 2:
            parts[number] = part.translate({ord(x): f"{name} " for x, name in _SYMBOLS.items()})
        else:
            escaped = part.translate(str.maketrans(_LATEX))
            # Only in a formula does a hyphen become a minus sign.
            parts[number] = re.sub(r"(?<![\w$])-\d+(\.\d+)?", r"$\g<0>$", escaped)
    return "".join(parts)


_MARKUPS = {
    "text": _Markup("plain"),
    "markdown": _Markup("pipe", _escape_markdown, "**{}**", "&emsp;{}"),
    "html": _Markup("unsafehtml", html.escape, "<b>{}</b>", "&emsp;{}", "\n<p>{}</p>"),
    "latex": _Markup(
        "latex_raw",
        _escape_latex,
        r"\textbf{{{}}}",
        r"\quad {}",
        "\n\\par\\smallskip{{\\footnotesize\\raggedright {}\\par}}",
    ),
}


def render(cells: Cells, style: str) -> str:
    markup = _MARKUPS[style]
    if style == "latex":
        table = _on_a_page(cells)
    else:
        names = zip(cells.metrics or [""] * len(cells.heading), cells.heading, strict=True)
        table = markup.table(cells, [", ".join(filter(None, each)) for each in names])
    return table + (markup.notes.format(markup(" ".join(cells.notes))) if cells.notes else "")


# LaTeX, without any package.


def _on_a_page(cells: Cells) -> str:
    """A wide table gets a smaller font and then, if need be, goes on in a second table below."""
    widths = [max(map(_width, column)) for column in zip(cells.heading, *cells.rows, strict=True)]
    if sum(widths) + 12 * len(widths) <= _PAGE_WIDTH:
        return _tabular(cells)
    # The sizes are now those of \footnotesize, with a gap of 6 points between columns.
    widest = _NAME_WIDTH / min(cells.n_labels, 2) ** 0.5
    widths = [0.85 * width for width in widths]
    wrapped = {n: widest for n, width in enumerate(widths[: cells.n_labels]) if width > widest}
    widths = [wrapped.get(number, width) + 6 for number, width in enumerate(widths)]
    tables = (_tabular(cells.columns(part), wrapped) for part in _parts(widths, cells.n_labels))
    body = "\n\\par\\medskip\n".join(tables)
    return f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{3pt}}\n{body}\\par}}"


def _width(cell: str) -> float:
    """In points, at the normal size. Letters count as a little wider than most of them are."""
    sizes = dict.fromkeys(" .,()il", 2.9) | dict.fromkeys("0123456789", 5.0)
    width = sum(sizes.get(char, 5.4 if char.islower() else 7.8) for char in cell)
    return width * (1.15 if isinstance(cell, Bold) else 1) + 10 * isinstance(cell, Indented)


def _parts(widths: list[float], n_labels: int) -> Iterator[list[int]]:
    """The columns of each table. All tables have the labels."""
    part = list(range(n_labels))
    for number in range(n_labels, len(widths)):
        if len(part) > n_labels and sum(widths[each] for each in (*part, number)) > _PAGE_WIDTH:
            yield part
            part = part[:n_labels]
        part.append(number)
    yield part


def _tabular(cells: Cells, wrapped: dict[int, float] | None = None) -> str:
    """With a rule wherever the first of several labels changes, as between data sets."""
    markup, wrapped = _MARKUPS["latex"], wrapped or {}
    firsts = [row[0] for row in cells.rows] if cells.n_labels > 1 else []
    starts, last = [], None
    for number, name in enumerate(firsts):
        if name and name != last:
            starts.append(number)
            last = name
    rows = [
        ["" if firsts and n not in starts else row[0], *row[1:]] for n, row in enumerate(cells.rows)
    ]
    _, rule, *lines = markup.table(Cells([], cells.n_labels, rows), cells.heading).splitlines()
    for number in reversed(starts[1:]):
        lines.insert(2 + number, rule)
    if cells.metrics:
        spans = ((len(list(same)), markup(name)) for name, same in groupby(cells.metrics))
        lines.insert(
            0, " & ".join(rf"\multicolumn{{{n}}}{{c}}{{{name}}}" for n, name in spans) + r" \\"
        )
    labels = (f"p{{{wrapped[n]:.0f}pt}}" if n in wrapped else "l" for n in range(cells.n_labels))
    sides = "".join(labels) + "r" * (len(cells.heading) - cells.n_labels)
    return "\n".join([rf"\begin{{tabular}}{{{sides}}}", rule, *lines])
