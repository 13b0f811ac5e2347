"""Tables of numbers in text, however a person or a spreadsheet wrote them."""

import csv
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from seisest._utils.files import PathLike, read_text
from seisest.io._errors import FormatError

# A unit in brackets, or after an underscore or a space.
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$|[\s_](ms|msec|s|sec|m|ft|m/s|ft/s|km/s)$")
# A spreadsheet's error, such as #DIV/0!, is no remark.
_REMARK = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")
_UNIT_NAMES = {
    **dict.fromkeys(["sec", "secs", "second", "seconds"], "s"),
    **dict.fromkeys(["msec", "millisecond", "milliseconds"], "ms"),
    **dict.fromkeys(["metre", "metres", "meter", "meters"], "m"),
    **dict.fromkeys(["f", "feet", "foot"], "ft"),
}
_KNOWN_UNITS = {"", "-", "s", "ms", "m", "ft", "m/s", "ft/s", "km/s"}


@dataclass(frozen=True)
class Heading:
    text: str
    """As it was written, in lower case."""
    words: tuple[str, ...]
    unit: str

    @classmethod
    def of(cls, cell: str, unit: str = "") -> Self:
        text = cell.lower()
        if match := _UNIT.search(text):
            unit = match[1] or match[2] or ""
        return cls(text, tuple(re.findall("[a-z0-9]+", _UNIT.sub("", text))), unit_named(unit))


@dataclass(frozen=True)
class Table:
    path: PathLike
    headings: list[Heading]
    """Empty if the file has none."""
    rows: list[tuple[int, list[str]]]
    """Each line's number and cells."""

    @classmethod
    def read(cls, path: PathLike, is_wanted: Callable[[list[Heading]], bool]) -> Self:
        """The heading is the last line before the numbers that `is_wanted`, so titles are skipped.

        Lines that start with # are remarks, unless all the numbers are on such lines.
        """
        lines = list(enumerate(unicodedata.normalize("NFKC", read_text(path)).splitlines(), 1))
        lines = [
            (n, line) for n, line in lines if re.search(r"\w", line) and line[:4].lower() != "sep="
        ]
        plain = [(n, line) for n, line in lines if not _REMARK.match(line)]
        bare = [(n, re.sub(r"^\s*#+[ \t]?", "", line)) for n, line in lines]
        body = plain if any(_is_numeric(line) for _, line in plain) else bare
        first = next((n for n, line in body if _is_numeric(line)), np.inf)
        above = [(n, line) for n, line in bare if n < first]
        for place in reversed(range(len(above))):
            number, line = above[place]
            delimiter = _delimiter(line)
            rows = [(n, _cells(path, text, delimiter)) for n, text in body if n > number]
            headings = _headings(path, line, delimiter, rows)
            if is_wanted(headings):
                return cls(path, *_with_units(headings, rows))
        numeric = [(n, line) for n, line in body if n >= first]
        delimiter = _delimiter(numeric[0][1]) if numeric else " "
        rows = [(n, _cells(path, line, delimiter)) for n, line in numeric]
        last = above[-1][1] if above else ""
        return cls(path, _headings(path, last, _delimiter(last), rows), rows)

    def column(self, index: int, name: str, may_be_short: bool = False) -> list[float]:
        """With `may_be_short`, rows that end before it or leave it empty give NaN."""
        values = []
        for number, cells in self.rows:
            if may_be_short and not "".join(cells[index : index + 1]):
                values.append(np.nan)
                continue
            if any(cells[len(self.headings) or len(cells) :]) or len(cells) <= index:
                raise FormatError(
                    f"{self.path}, line {number}, has {len(cells)} cells under "
                    f"{len(self.headings)} headings. Complete it or, if its numbers have decimal "
                    "commas, part the cells with semicolons."
                )
            values.append(_number(cells[index]))
            if not np.isfinite(values[-1]):
                raise FormatError(
                    f"{self.path}, line {number}: {name} is {cells[index]!r}, not a number. Write "
                    "it without units or thousands separators."
                )
        return values

    def refuse_thousands(self, index: int, name: str) -> None:
        """2,500 could be either number, unless another cell shows what the mark means."""
        for number, cells in self.rows:
            if match := re.fullmatch(r"[1-9]\d?([.,])\d{3}", "".join(cells[index : index + 1])):
                others = (cell for _, row in self.rows for cell in row)
                if not any(re.fullmatch(rf"-?(0|\d{{3,}})[{match[1]}]\d+", c) for c in others):
                    raise FormatError(
                        f"{self.path}, line {number}: the {name} {match[0]} may have a thousands "
                        "separator. Write it without one."
                    )

    def listed(self) -> str:
        return ", ".join(repr(heading.text) for heading in self.headings[:8]) or "none"


def unit_named(text: str) -> str:
    word = text.strip("()[]. ").lower()
    return _UNIT_NAMES.get(word, word)


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return np.nan


def _is_numeric(line: str) -> bool:
    """Whether it has two numbers, and more numbers than words. A title's date is no number."""
    cells = [cell for cell in re.split(r"[\s,;|\"']+", line) if cell]
    count = sum(bool(np.isfinite(_number(cell))) for cell in cells)
    is_majority = 2 * count > len(cells) or (2 * count == len(cells) and _delimiter(line) != " ")
    return count >= 2 and is_majority


def _delimiter(line: str) -> str:
    is_decimal_commas = re.fullmatch(r"\s*-?\d+(,\d+)?(\s+-?\d+(,\d+)?)+\s*", line)
    marks = ";\t|" if is_decimal_commas else ";\t,|"
    return next((mark for mark in marks if mark in line), " ")


def _cells(path: PathLike, line: str, delimiter: str) -> list[str]:
    text = " ".join(line.split()) if delimiter == " " else line
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise FormatError(f"{path} is not a CSV file ({error}). Save it as one.") from None
    return [cell.strip() for cell in cells]


def _headings(
    path: PathLike, line: str, delimiter: str, rows: list[tuple[int, list[str]]]
) -> list[Heading]:
    cells = _cells(path, line, delimiter)
    if delimiter == " " and '"' not in line:
        # Units, and words such as No. and SS, belong to the word before them.
        cells = re.findall(r"\S+(?:\s+(?:[(\[][^)\]]*[)\]]|(?i:no\.?|number|ss)(?!\S)))*", line)
        wide = re.split(r"\s{2,}", line.strip())
        width = len(rows[-1][1]) if rows else 0
        cells = wide if len(cells) != width == len(wide) else cells
    return [Heading.of(cell) for cell in cells]


def _with_units(
    headings: list[Heading], rows: list[tuple[int, list[str]]]
) -> tuple[list[Heading], list[tuple[int, list[str]]]]:
    """Take a row of units under the heading into it."""
    units = [unit_named(cell) for cell in rows[0][1]] if rows else []
    if len(units) != len(headings) or not set(units) <= _KNOWN_UNITS:
        return headings, rows
    return [Heading.of(h.text, unit) for h, unit in zip(headings, units, strict=True)], rows[1:]
