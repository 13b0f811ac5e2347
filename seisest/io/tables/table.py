"""Tables of numbers in text, however a person, a spreadsheet or a program wrote them."""

import csv
import math
import re
import unicodedata
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.text import read_text
from seisest._utils.unit_names import is_unit, unit_named
from seisest.dsp import Array
from seisest.io._errors import FormatError

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"[\s_]([^\s_]+)$")

NULLS = (-999.0, -999.25, -999.99, -9999.0, -9999.25, -9999.99, -99999.0, -999999.0)
"""Values that mean "no reading", whatever a file says that its null is."""
LARGEST = 1e29
"""Some programs write a null as 1e30."""

_NULL_WORDS = {"", "-", "--", "*", "na", "n/a", "#n/a", "nan", "null", "none", "undef", "undefined"}
_OTHER_MARK = {",": ".", ".": ","}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d?([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(e[+-]?\d+)?", re.IGNORECASE)

# A spreadsheet's error, such as #DIV/0!, is no remark.
_REMARK_MARK = r"(?:#(?!N/A|[A-Z/0]+[!?])|!|//)"
_REMARK = re.compile(rf"\s*(?:{_REMARK_MARK}|@)+[ \t]?")
_END_REMARK = re.compile(rf'(?:(?<=[\d"])\s*|(?<=[,;\t|])){_REMARK_MARK}')
# A quote that stays open for more lines than this is a mark for inches, or a slip.
_MAX_CELL_LINES = 8
_MAX_CELLS = 500

Rows = list[tuple[int, list[str]]]
"""Each line's number and cells."""
Size = Literal["small", "large", "unknown"]
"""Whether a column's values can be below 100, if nothing else tells 2.500 from 2,500."""

# A line that starts a block of rows, or ends the last.
_BLOCK = re.compile(r"\W*(cdp|cmp|gather|well|line|in ?line|il|shot|sp|end|eob|eod|eof)\b", re.I)
# Units, and words such as No. and SS, belong to the word before them.
_SPACED_HEADING = re.compile(r"\S+(?:\s+(?:[(\[][^)\]]*[)\]]|(?i:no\.?|number|ss)(?!\S)))*")


@dataclass(frozen=True)
class Heading:
    text: str
    """The heading as it was written, in lower case."""
    name: str
    """Its words outside brackets, parted by spaces, without the unit."""
    unit: str
    """In our own spelling if we know it; empty if there is none."""

    @classmethod
    def of(cls, cell: str, unit: str = "") -> Self:
        text = cell.lower().strip()
        name = _BRACKETS.sub(" ", text).strip()
        if remarks := _BRACKETS.findall(text):
            # Brackets may hold more than the unit, as in "Depth (m TVDSS)".
            words = [*remarks, *re.split(r"[\s,]+", " ".join(remarks))]
            unit = next(filter(is_unit, words), unit or remarks[-1])
        elif (last := _LAST_WORD.search(name)) and is_unit(last[1]) and last[1] != "f":
            name, unit = name[: last.start()], last[1]
        return cls(text, " ".join(re.findall("[a-z0-9]+", name)), unit_named(unit))


Rank = Callable[[Heading], Any]
"""Lower is better, and None means that the column holds something else."""


def by_names(*patterns: str) -> Rank:
    """The earlier pattern wins."""

    def rank(heading: Heading) -> int | None:
        matching = (n for n, form in enumerate(patterns) if re.fullmatch(form, heading.name))
        return next(matching, None)

    return rank


def has_all(*ranks: Rank) -> Callable[[list[Heading]], bool]:
    return lambda headings: all(any(rank(h) is not None for h in headings) for rank in ranks)


def best_columns(path: PathLike, headings: list[Heading], rank: Rank, cure: str) -> list[int]:
    """Several if the best heading is repeated word for word, and none if no heading fits."""
    ranks = {n: found for n, h in enumerate(headings) if (found := rank(h)) is not None}
    best = [number for number in ranks if ranks[number] == min(ranks.values())]
    if len({headings[number] for number in best}) > 1:
        raise FormatError(
            f"{path} has the columns {listed([headings[number] for number in best])}, and either "
            f"could be meant. {cure}"
        )
    return best


def listed(headings: list[Heading]) -> str:
    return ", ".join(repr(heading.text) for heading in headings[:12]) or "none"


def is_number(cell: str) -> bool:
    value = parse(cell, None)
    return value is not None and math.isfinite(value)


def is_null(cell: str) -> bool:
    return cell.lower() in _NULL_WORDS


def ambiguous_mark(cell: str) -> str | None:
    """The mark in a cell such as 2,500, which could be either of two numbers."""
    match = _AMBIGUOUS.fullmatch(cell)
    return match[1] if match else None


def parse(cell: str, thousands: str | None) -> float | None:
    """None if it is no number. `thousands` settles only what the cell itself leaves open."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if (match := _GROUPED.fullmatch(cell)) and (match[1] == thousands or _must_group(match)):
        cell = cell.replace(match[1], "")
    try:
        return None if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        return None


def thousands_marks(columns: Iterable[list[str]], delimiter: str) -> dict[str, bool]:
    """For the comma and the point, whether it groups thousands. A mark that is absent is open."""
    decimal, grouping = set(), {","} if delimiter == "," else set()
    for cells in columns:
        open_marks = set()
        for cell in cells:
            if mark := ambiguous_mark(cell):
                open_marks.add(mark)
            elif (match := _GROUPED.fullmatch(cell)) and _must_group(match):
                grouping.add(match[1])
            elif match := _DECIMAL.fullmatch(cell):
                decimal.add(match[1])
        # 1,200 goes on from 800.
        if open_marks and any(re.fullmatch(r"[+-]?[1-9]\d\d", cell) for cell in cells):
            grouping |= open_marks
    grouping |= {_OTHER_MARK[mark] for mark in decimal}
    decimal |= {_OTHER_MARK[mark] for mark in (grouping - decimal) & _OTHER_MARK.keys()}
    return dict.fromkeys(grouping, True) | dict.fromkeys(decimal, False)


def _must_group(match: re.Match[str]) -> bool:
    return bool(match[2] or match[3] or match[1] in "' ")


class Line(NamedTuple):
    number: int
    text: str
    """Without the mark of a remark."""
    is_remark: bool


def read_lines(path: PathLike) -> list[Line]:
    """The lines that hold a word or a number."""
    lines = []
    for number, text in _joined(unicodedata.normalize("NFKC", read_text(path)).split("\n")):
        remark = _REMARK.match(text)
        if len(text) > 2 * _MAX_CELLS and len(re.findall(r"[^\s,;|]+", text)) > _MAX_CELLS:
            if not remark:
                raise FormatError(
                    f"{path}, line {number}, has over {_MAX_CELLS} cells, which is more than a "
                    "table may have. Give each point a line of its own."
                )
            continue
        if re.search(r"\w", text) and text[:4].lower() != "sep=":
            lines.append(Line(number, text[remark.end() if remark else 0 :], bool(remark)))
    return lines


def _joined(texts: list[str]) -> Iterator[tuple[int, str]]:
    """A quoted cell may go on over several lines."""
    start = 0
    while start < len(texts):
        stop = start + 1
        if texts[start].count('"') % 2 and re.search(r'[,;\t]"[^"]*$|^"[^"]*$', texts[start]):
            later = range(stop, min(start + _MAX_CELL_LINES, len(texts)))
            stop = next((n + 1 for n in later if texts[n].count('"') % 2), stop)
        yield start + 1, " ".join(texts[start:stop])
        start = stop


def without_end_remark(text: str) -> str:
    for match in _END_REMARK.finditer(text):
        before = text[: match.start()]
        if before.count('"') % 2 == 0 and count_numbers(before)[0] >= 2:
            return before
    return text


def count_numbers(text: str) -> tuple[int, int]:
    """How many of the line's words are numbers, and how many words it has."""
    words = [word for word in re.split(r"[\s,;|\"']+", text) if word]
    return sum(map(is_number, words)), len(words)


def is_numeric(text: str) -> bool:
    """Whether it has two numbers, and more numbers than words. A title's date is no number."""
    text = without_end_remark(text)
    count, total = count_numbers(text)
    return count >= 2 and (2 * count > total or (2 * count == total and delimiter_of(text) != " "))


def delimiter_of(text: str) -> str:
    """Commas inside brackets or inside numbers part no cells."""
    text = re.sub(r'"[^"]*"|\([^()]*\)', "x", text.strip(" "))
    is_decimal_commas = re.fullmatch(r"\s*-?\d+(,\d+)?(\s+-?\d+(,\d+)?)+\s*", text)
    marks = ";\t|" if is_decimal_commas else ";\t,|"
    return next((mark for mark in marks if mark in text), " ")


def cells_of(path: PathLike, text: str, delimiter: str) -> list[str]:
    text = " ".join(text.split()) if delimiter == " " else text
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise FormatError(f"{path} is not a CSV file ({error}). Save it as one.") from None
    return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class Table:
    path: PathLike
    headings: list[Heading]
    """Empty if the file has none."""
    rows: Rows
    delimiter: str
    titles: list[Line]
    """All lines that are not rows."""

    @classmethod
    def read(cls, path: PathLike, is_wanted: Callable[[list[Heading]], bool]) -> Self:
        """The heading is the last line before the numbers that `is_wanted`, so titles are skipped.

        Lines that start with # are remarks, unless all the numbers are on such lines.
        """
        return cls.of(path, read_lines(path), is_wanted)

    @classmethod
    def of(
        cls, path: PathLike, lines: list[Line], is_wanted: Callable[[list[Heading]], bool]
    ) -> Self:
        is_all_remarks = not any(is_numeric(line.text) for line in lines if not line.is_remark)
        if is_all_remarks and any(is_numeric(line.text) for line in lines):
            lines = [line._replace(is_remark=not is_numeric(line.text)) for line in lines]
        start, cells, delimiter = _listed_heading(lines) or _find_heading(path, lines, is_wanted)
        rows, titles = [], lines[:start]
        for line in lines[start:]:
            row = cells_of(path, without_end_remark(line.text), delimiter)
            is_repeated = start > 0 and line.text == lines[start - 1].text
            is_block = _BLOCK.match(line.text) and not _is_row(path, line.text, cells, delimiter)
            if line.is_remark or is_repeated or is_block:
                titles.append(line)
            else:
                rows.append((line.number, row))
        headings = [Heading.of(cell) for cell in cells]
        if rows and _are_units(units := rows[0][1]) and len(units) == len(cells):
            headings, rows = (
                [Heading.of(*pair) for pair in zip(cells, units, strict=True)],
                rows[1:],
            )
        return cls(path, headings, rows, delimiter, titles)

    def texts(self, index: int) -> list[str]:
        """An empty cell repeats the one above, as a label that is only on a block's first row."""
        texts, last = [], ""
        for cell in self._columns[index]:
            texts.append(last := cell or last)
        return texts

    def labels(self, pattern: str) -> list[str]:
        """For each row, the pattern's group in the last title above it that matches."""
        matches = ((line.number, re.search(pattern, line.text, re.I)) for line in self.titles)
        found = {number: match[1].strip() for number, match in matches if match}
        starts, texts = list(found), ["", *found.values()]
        return [texts[bisect(starts, number)] for number, _ in self.rows]

    def column(self, index: int, name: str, size: Size = "small") -> Array:
        """With NaN for nulls and empty cells."""
        values = self._parsed(self._columns[index], name, size)
        is_null = np.isin(values, NULLS) | (np.abs(values) > LARGEST)
        return np.where(is_null, np.nan, values)

    def _parsed(self, cells: list[str], name: str, size: Size) -> Array:
        joined = "".join(cells)
        is_grouped = "." in joined and self._marks.get(".", size != "small")
        if not is_grouped and "_" not in joined:
            # A horizon can have a million rows, and most files hold only plain numbers.
            with suppress(ValueError):
                return np.array(cells, float)
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if is_null(cell):
                continue
            value = parse(cell, self._thousands_in(cell, row, name, size))
            if value is None:
                raise FormatError(
                    f"{self.path}, line {self.rows[row][0]}: {name} is {cell!r}, not a number. "
                    "Write a plain number, without a unit."
                )
            values[row] = value
        return values

    def _thousands_in(self, cell: str, row: int, name: str, size: Size) -> str | None:
        mark = ambiguous_mark(cell)
        if mark and mark not in self._marks and size == "unknown":
            raise FormatError(
                f"{self.path}, line {self.rows[row][0]}: the {name} {cell} may have a thousands "
                "separator. Write it without one."
            )
        if mark is None:
            return "," if self._marks.get(",", size == "large") else None
        return mark if self._marks.get(mark, size == "large") else None

    @cached_property
    def _marks(self) -> dict[str, bool]:
        return thousands_marks(self._columns, self.delimiter)

    @cached_property
    def _columns(self) -> list[list[str]]:
        width = len(self.headings) or len(self.rows[0][1])
        rows = [self._without_remark(cells, width) for _, cells in self.rows]
        columns = [list(column) for column in zip_longest([""] * width, *rows, fillvalue="")]
        # Between spaces, any number could be the one that is missing.
        needed = [n for n in range(width) if any(map(is_number, columns[n]))]
        needed = [
            n for n in needed if not self.headings or self.headings[n] not in self.headings[:n]
        ]
        least = max(needed, default=-1) + 1 if self.delimiter == " " else min(2, width)
        for (number, _), cells in zip(self.rows, rows, strict=True):
            if any(cells[width:]) or len(cells) < least:
                raise FormatError(
                    f"{self.path}, line {number}, has {len(cells)} cells under {width} headings. "
                    "Complete it or, if its numbers have decimal commas, part the cells with "
                    "semicolons."
                )
        return [column[1:] for column in columns]

    def _without_remark(self, cells: list[str], width: int) -> list[str]:
        """Words after the last number are one cell: a name in the last column, or a remark."""
        if len(cells) <= width:
            return cells
        if is_number(cells[width - 1]):
            return cells if is_number(cells[width]) else cells[:width]
        is_one_cell = self.delimiter == " " or not is_number(cells[width])
        return [*cells[: width - 1], " ".join(cells[width - 1 :]).strip()] if is_one_cell else cells


def _listed_heading(lines: list[Line]) -> tuple[int, list[str], str] | None:
    """Petrel lists a name on each line, at times after its type."""
    texts = [line.text.strip().upper() for line in lines]
    if "BEGIN HEADER" not in texts or "END HEADER" not in texts:
        return None
    first, last = texts.index("BEGIN HEADER") + 1, texts.index("END HEADER")
    return last + 1, [line.text.split(",")[-1] for line in lines[first:last]], " "


def _find_heading(
    path: PathLike, lines: list[Line], is_wanted: Callable[[list[Heading]], bool]
) -> tuple[int, list[str], str]:
    """The place of the line after the heading, the heading's cells, and their delimiter."""
    sample = next((line for line in lines if not line.is_remark and is_numeric(line.text)), None)
    found = None
    for place, line in enumerate(lines):
        delimiter = delimiter_of(line.text)
        if line is sample:
            # Without a wanted heading, the line above tells what the file has.
            above = lines[place - 1].text if place else ""
            return found or (place, _heading_cells(path, above, line), delimiter)
        cells = _heading_cells(path, line.text, sample)
        if is_wanted([Heading.of(cell) for cell in cells]):
            found = place + 1, cells, _common_delimiter(delimiter, sample)
        elif found and not line.is_remark and _is_row(path, line.text, *found[1:]):
            return found
    return found or (len(lines), _heading_cells(path, lines[0].text if lines else "", None), " ")


def _is_row(path: PathLike, text: str, heading: list[str], delimiter: str) -> bool:
    return count_numbers(text)[0] >= 2 and len(cells_of(path, text, delimiter)) == len(heading)


def _common_delimiter(of_heading: str, row: Line | None) -> str:
    """A heading may be typed with tabs above rows with spaces."""
    is_blanks = row is not None and of_heading == "\t" and "\t" not in row.text
    return " " if is_blanks else of_heading


def _heading_cells(path: PathLike, text: str, row: Line | None) -> list[str]:
    delimiter = delimiter_of(text)
    if delimiter != " " or '"' in text:
        return cells_of(path, text, delimiter)
    cells, wide = _SPACED_HEADING.findall(text), re.split(r"\s{2,}", text.strip())
    width = len(cells_of(path, without_end_remark(row.text), " ")) if row else 0
    return wide if len(cells) != width == len(wide) else cells


def _are_units(cells: list[str]) -> bool:
    return any(map(is_unit, cells)) and not any(map(is_number, cells))


def runs_in(values: Array) -> list[Array]:
    """The rows of each stretch in which the values keep their usual direction."""
    steps = np.diff(values)
    direction = -1 if (steps < 0).sum() > (steps > 0).sum() else 1
    return np.split(np.arange(len(values)), np.flatnonzero(direction * steps < 0) + 1)
