"""Numbers as people write them: decimal commas, thousands separators and nulls."""

import math
import re
from collections.abc import Iterable

NULLS = (-999.0, -999.25, -999.99, -9999.0, -9999.25, -9999.99, -99999.0, -999999.0)
"""Values that mean "no reading", whatever a file says that its null is."""
LARGEST = 1e29
"""Some programs write a null as 1e30."""

_NULL_WORDS = {"", "-", "--", "*", "na", "n/a", "#n/a", "nan", "null", "none", "undef", "undefined"}
_OTHER_MARK = {",": ".", ".": ","}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d?([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(e[+-]?\d+)?", re.IGNORECASE)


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
