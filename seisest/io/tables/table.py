"""Tables of numbers in text, however a person, a spreadsheet or a program wrote them."""

import re
from bisect import bisect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Literal, Self

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.unit_names import is_unit
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io.tables import numbers
from seisest.io.tables.headings import Heading
from seisest.io.tables.lines import (
    Line,
    cells_of,
    count_numbers,
    delimiter_of,
    is_numeric,
    read_lines,
    without_end_remark,
)

Rows = list[tuple[int, list[str]]]
"""Each line's number and cells."""
Size = Literal["small", "large", "unknown"]
"""Whether a column's values can be below 100, if nothing else tells 2.500 from 2,500."""

# A line that starts a block of rows, or ends the last.
_BLOCK = re.compile(r"\W*(cdp|cmp|gather|well|line|in ?line|il|shot|sp|end|eod|eof)\b", re.I)
# Units, and words such as No. and SS, belong to the word before them.
_SPACED_HEADING = re.compile(r"\S+(?:\s+(?:[(\[][^)\]]*[)\]]|(?i:no\.?|number|ss)(?!\S)))*")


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
        is_null = np.isin(values, numbers.NULLS) | (np.abs(values) > numbers.LARGEST)
        return np.where(is_null, np.nan, values)

    def _parsed(self, cells: list[str], name: str, size: Size) -> Array:
        if size == "small" and not self._marks.get(".") and "_" not in "".join(cells):
            # A horizon can have a million rows, and most files hold only plain numbers.
            with suppress(ValueError):
                return np.array(cells, float)
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if numbers.is_null(cell):
                continue
            value = numbers.parse(cell, self._thousands_in(cell, row, name, size))
            if value is None:
                raise FormatError(
                    f"{self.path}, line {self.rows[row][0]}: {name} is {cell!r}, not a number. "
                    "Write a plain number, without a unit."
                )
            values[row] = value
        return values

    def _thousands_in(self, cell: str, row: int, name: str, size: Size) -> str | None:
        mark = numbers.ambiguous_mark(cell)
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
        return numbers.thousands_marks(self._columns, self.delimiter)

    @cached_property
    def _columns(self) -> list[list[str]]:
        width = len(self.headings) or len(self.rows[0][1])
        rows = [self._without_remark(cells, width) for _, cells in self.rows]
        columns = [list(column) for column in zip_longest([""] * width, *rows, fillvalue="")]
        # Between spaces, any number could be the one that is missing.
        needed = [n for n in range(width) if any(map(numbers.is_number, columns[n]))]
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
        if numbers.is_number(cells[width - 1]):
            return cells if numbers.is_number(cells[width]) else cells[:width]
        is_one_cell = self.delimiter == " " or not numbers.is_number(cells[width])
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
    return any(map(is_unit, cells)) and not any(map(numbers.is_number, cells))


def runs_in(values: Array) -> list[Array]:
    """The rows of each stretch in which the values keep their usual direction."""
    steps = np.diff(values)
    direction = -1 if (steps < 0).sum() > (steps > 0).sum() else 1
    return np.split(np.arange(len(values)), np.flatnonzero(direction * steps < 0) + 1)
