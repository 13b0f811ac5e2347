"""Horizons as interpretation programs export them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seisest._utils.files import PathLike
from seisest._utils.unit_names import unit_named
from seisest._utils.validation import check_option
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io._horizon import Horizon
from seisest.io.tables.table import (
    Heading,
    Line,
    Table,
    best_columns,
    by_names,
    has_all,
    is_number,
    listed,
    read_lines,
)

_DEPTHS = "depth", "tvdss"
_ROLES = {
    "inline": by_names(r"(in ?line|iline|inl|il)( no| number)?", "line"),
    "crossline": by_names(r"(cross ?line|x ?line|crl|xl)( no| number)?", "trace"),
    "time": by_names(r"twt|(two way )?time", "z", *_DEPTHS),
    "x": by_names(r"(cdp |utm )?x( coord(inate)?)?|easting"),
    "y": by_names(r"(cdp |utm )?y( coord(inate)?)?|northing"),
}
_NEEDED = "inline", "crossline", "time"
# The orders that programs write without a heading.
_LAYOUTS = [
    _NEEDED,
    ("inline", "crossline", "x", "y", "time"),
    ("x", "y", "inline", "crossline", "time"),
    ("x", "y", "time", "inline", "crossline"),
    ("inline", "crossline", "time", "x", "y"),
]
_CURE = 'Name the columns in their order, such as columns="x,y,time,inline,crossline".'
# Petrel's Charisma format has these words in each row.
_ROW_LABELS = re.compile(r"\b(?:INLINE|XLINE)\s*:")
# OpendTect names each column on a line of its own.
_NUMBERED_HEADING = re.compile(r'\s*\d+\s*:\s*"?([^"]+)"?\s*')
_STATED_UNIT = re.compile(r"(?:\bz|horizon|time)[\w ]*units?[\W_]+(\w+)\s*$", re.IGNORECASE)
_SCALES = {"s": 1.0, "ms": 1e-3, "m": 1e-3, "ft": 1e-3}
# Without a unit, a later time than this counts milliseconds.
_MAX_SECONDS = 20
# No line number or time is this large.
_MIN_MAP_COORDINATE = 10**5


def read_horizon(
    path: PathLike, *, columns: str | Sequence[str] | None = None, unit: str | None = None
) -> Horizon:
    """Read a table of inline, crossline and time, with or without X and Y.

    It takes the exports of OpendTect, Petrel and OpenWorks. Times may have either sign. Points
    with a null time, such as 1e30, are left out.

    Parameters
    ----------
    path : str or path
    columns : str or list, optional
        What each column holds: "inline", "crossline", "time", "x" or "y". A column with any other
        word is skipped. By default the headings tell or, without those, the numbers.
    unit : {"s", "ms", "m", "ft"}, optional
        Of the times or depths. By default it is the unit that the file states. Without one, the
        times are milliseconds if any exceeds 20, and otherwise seconds.

    Raises
    ------
    FormatError
        If the columns are unclear, or the file holds several horizons.
    """
    lines = [line._replace(text=_ROW_LABELS.sub(" ", line.text)) for line in read_lines(path)]
    table = Table.of(path, lines, _is_complete)
    if not table.rows:
        raise FormatError(f"{path} has no rows of numbers. Export the horizon as ASCII points.")
    headings = _numbered_headings(table.titles) or table.headings
    table = replace(table, headings=headings if _is_complete(headings) and not columns else [])
    if table.headings:
        found = {name: best_columns(path, headings, rank, _CURE) for name, rank in _ROLES.items()}
        places = {name: indices[0] for name, indices in found.items() if indices}
    else:
        places = _named_places(table, columns) if columns else _usual_places(table, headings)
    points = _points(table, places)
    unit = unit or _stated_unit(table, places["time"])
    return _horizon_of(path, points, unit)


_is_complete = has_all(*(_ROLES[name] for name in _NEEDED))


def _numbered_headings(titles: list[Line]) -> list[Heading]:
    matches = (_NUMBERED_HEADING.fullmatch(line.text) for line in titles)
    return [Heading.of(match[1]) for match in matches if match]


def _named_places(table: Table, columns: str | Sequence[str]) -> dict[str, int]:
    names = columns.split(",") if isinstance(columns, str) else columns
    places = {name.strip().lower(): place for place, name in enumerate(names)}
    if not places.keys() >= set(_NEEDED) or len(names) > len(table.rows[0][1]):
        raise ValueError(
            f"columns must name inline, crossline and time among the {len(table.rows[0][1])} "
            f"columns of {table.path}, and it is {columns!r}."
        )
    return {name: place for name, place in places.items() if name in _ROLES}


def _usual_places(table: Table, headings: list[Heading]) -> dict[str, int]:
    """The one usual order that fits the numbers. A column of names is skipped."""
    cells = table.rows[0][1]
    numeric = [n for n, cell in enumerate(cells) if is_number(cell)]
    values = [table.column(n, f"column {n + 1}") for n in numeric]
    is_headed = len(headings) == len(cells) and any(_ROLES["x"](h) is not None for h in headings)
    fitting = [
        layout
        for layout in _LAYOUTS
        if len(layout) == len(numeric) and _fits(dict(zip(layout, values, strict=True)))
    ]
    if len(fitting) != 1 or is_headed:
        raise FormatError(
            f"Cannot tell which columns of {table.path} hold the inline, the crossline and the "
            f"time; its headings are {listed(headings)}. {_CURE} If it has only X and Y, export "
            "it again with the line numbers."
        )
    return dict(zip(fitting[0], numeric, strict=True))


def _fits(columns: dict[str, Array]) -> bool:
    points = pd.DataFrame(columns).dropna()
    lines = points[["inline", "crossline"]].to_numpy()
    if (lines % 1).any() or (np.abs(points[list(_NEEDED)]) >= _MIN_MAP_COORDINATE).any(axis=None):
        return False
    return "x" not in points or points.empty or _is_grid(lines, points[["x", "y"]].to_numpy())


def _is_grid(lines: Array, positions: Array) -> bool:
    """Whether the positions follow from the line numbers, by steps of over 1 at a right angle."""
    lines, positions = lines - lines.mean(axis=0), positions - positions.mean(axis=0)
    steps, _, rank, _ = np.linalg.lstsq(lines, positions)
    lengths = np.linalg.norm(steps, axis=1)
    is_square = rank < 2 or abs(steps[0] @ steps[1]) < 0.05 * lengths.prod()
    is_regular = np.abs(lines @ steps - positions).max() < 0.25 * lengths.max()
    return bool(is_square and is_regular and lengths.max() > 1)


def _points(table: Table, places: dict[str, int]) -> pd.DataFrame:
    columns = {name: table.column(place, name) for name, place in places.items()}
    points = pd.DataFrame(columns).dropna(subset=list(_NEEDED)).drop_duplicates(list(_NEEDED))
    if points.empty:
        raise FormatError(f"Every point of {table.path} is a null. Export a picked horizon.")
    lines = points[["inline", "crossline"]]
    for is_bad, fault in (
        ((lines % 1).any(axis=1), f"has a line number that is not whole. {_CURE}"),
        (lines.duplicated(), "gives a bin a second time. Export one horizon to a file."),
    ):
        if is_bad.any():
            raise FormatError(f"{table.path}, line {table.rows[is_bad.idxmax()][0]}, {fault}")
    return points


def _stated_unit(table: Table, place: int) -> str | None:
    if table.headings and table.headings[place].unit:
        return table.headings[place].unit
    stated = (unit_named(m[1]) for line in table.titles if (m := _STATED_UNIT.search(line.text)))
    unit = next((unit for unit in stated if unit in _SCALES), None)
    if not unit and table.headings and table.headings[place].name in _DEPTHS:
        raise FormatError(f"{table.path} has depths without a unit. Give the unit, m or ft.")
    return unit


def _horizon_of(path: PathLike, points: pd.DataFrame, unit: str | None) -> Horizon:
    times = points.time.to_numpy() * (-1 if points.time.median() < 0 else 1)
    if unit is None:
        scale = 1e-3 if times.max() > _MAX_SECONDS else 1.0
    else:
        check_option(unit, f"The unit of {path}", _SCALES)
        scale = _SCALES[unit]
    vertical: Any = "s" if unit == "ms" else unit
    x, y = points[["x", "y"]].to_numpy().T if {"x", "y"} <= set(points) else (None, None)
    inlines, crosslines = points[["inline", "crossline"]].to_numpy(int).T
    return Horizon(inlines, crosslines, scale * times, x, y, vertical)
