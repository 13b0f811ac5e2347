"""Horizons as interpretation programs export them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from seisest._utils.files import PathLike
from seisest._utils.validation import check_option
from seisest._utils.vertical_axis import LENGTHS, PER_COUNT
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
from seisest.io.tables.vertical import WAYS, Meaning, numbers_in, time_unit_by_size

_ROLES = {
    "inline": by_names(r"(in ?line|iline|inl|il)( no| number| 3d)?", "line"),
    "crossline": by_names(r"(cross ?line|x ?line|crl|xl)( no| number| 3d)?", "trace"),
    "time": by_names(
        r"twt|(two way )?time", "z", "depth", "tvdss", r".*\b([ot]wt|time|depth|tvd\w*|elev\w*)\b.*"
    ),
    "x": by_names(r"(cdp |utm )?x( coord(inate)?)?|easting"),
    "y": by_names(r"(cdp |utm )?y( coord(inate)?)?|northing"),
}
# The nodes of a gridded surface, which are no lines of the survey.
_NODES = by_names("col(umn)?|row|i|j")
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
# OpendTect and Petrel name each column on a line of its own.
_NUMBERED_HEADING = re.compile(r'\s*(?:\d+\s*:|Field:\s*\d+\s)\s*"?([^"]+)"?\s*')
# A row of IESX has columns of fixed width, which may touch: X, Y, a segment, a colour, the time,
# the trace three times, an attribute, and the kind and the number of the line.
_EXPONENT, _FIXED = r"\s*(-?\d\.\d+E[+-]\d\d)", r"\s*(-?\d+\.\d\d)"
_IESX_ROW = re.compile(
    rf"{_EXPONENT}{_EXPONENT}\s*\d+\s+\d\d?{_FIXED}{_FIXED}{_FIXED}.*?\s([IX])\s*(-?\d+)\b.*"
)
# Without a unit, a later time than this counts milliseconds.
_MAX_SECONDS = 20
# No line number or time is this large.
_MIN_MAP_COORDINATE = 10**5


def read_horizon(
    path: PathLike, *, columns: str | Sequence[str] | None = None, unit: str | None = None
) -> Horizon:
    """Read a table of inline, crossline and time, with or without X and Y.

    It takes the exports of OpendTect, Petrel and OpenWorks, and the 3-D form of IESX. The headings,
    and the lines above them, tell depths from times, and one-way times are doubled. Values may have
    either sign. Points with a null, such as 1e30, are left out.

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
    if unit is not None:
        check_option(unit, "unit", PER_COUNT)
    lines = [line._replace(text=_ROW_LABELS.sub(" ", line.text)) for line in read_lines(path)]
    if lines and re.match(r"PROFILE\b.*\.ifdf", lines[0].text):
        lines, columns = _from_iesx(path, lines), None
    table = Table.of(path, lines, _is_complete)
    if not table.rows:
        raise FormatError(f"{path} has no rows of numbers. Export the horizon as ASCII points.")
    headings, width = _numbered_headings(table.titles) or table.headings, len(table.rows[0][1])
    is_title = len(headings) != width or any(h.text.endswith((":", "->")) for h in headings)
    headings = [] if is_title and not _is_complete(headings) else headings
    table = replace(table, headings=headings if _is_complete(headings) and not columns else [])
    places = _named_places(table, columns) if columns else _places(table, headings)
    heading = headings[places["time"]] if places["time"] < len(headings) else Heading.of("")
    meaning = Meaning.of_column(table, heading)
    if not table.headings and meaning.unit not in PER_COUNT:
        meaning = replace(meaning, unit=None)
    meaning = replace(meaning, unit=unit or meaning.unit)
    return _horizon_of(path, _points(table, places, meaning.unit), meaning, heading)


_is_complete = has_all(*(_ROLES[name] for name in _NEEDED))


def _from_iesx(path: PathLike, lines: list[Line]) -> list[Line]:
    """As a plain table. The first line ends with the unit of the times."""
    table = [lines[0]._replace(text=f"x y z({lines[0].text.split()[-1]}) inline crossline")]
    for line in lines:
        if row := _IESX_ROW.fullmatch(line.text):
            x, y, time, _, trace, kind, number = row.groups()
            place = (number, trace) if kind == "I" else (trace, number)
            table.append(line._replace(text=" ".join([x, y, time, *place])))
        elif not re.match(r"PROFILE|SNAPPING|EOD", line.text):
            raise FormatError(
                f"{path}, line {line.number}, is no row of IESX's form 3d_ci7m. Export the horizon "
                "as columns of inline, crossline and time."
            )
    return table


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


def _places(table: Table, headings: list[Heading]) -> dict[str, int]:
    """By the headings, or else the one usual order that fits them and the numbers."""
    found = {name: best_columns(table.path, headings, r, _CURE) for name, r in _ROLES.items()}
    named = {name: indices[0] for name, indices in found.items() if indices}
    if named.keys() >= set(_NEEDED):
        return named
    numeric = [n for n, cell in enumerate(table.rows[0][1]) if is_number(cell)]
    others = [n for n in numeric if n not in named.values()]
    if {"inline", "crossline"} <= named.keys() and len(others) == 1:
        return named | {"time": others[0]}
    layouts = [dict(zip(x, numeric, strict=True)) for x in _LAYOUTS if len(x) == len(numeric)]
    values = {n: table.column(n, f"column {n + 1}") for n in (numeric if layouts else [])}
    fitting = [
        layout
        for layout in layouts
        if named.items() <= layout.items() and _fits({k: values[n] for k, n in layout.items()})
    ]
    if len(fitting) != 1 or "x" in named or any(_NODES(h) is not None for h in headings[3:]):
        raise FormatError(
            f"Cannot tell which columns of {table.path} hold the inline, the crossline and the "
            f"time; its headings are {listed(headings)}. {_CURE} If it has only X and Y, or the "
            "rows and columns of a grid, export it again with the survey's line numbers."
        )
    return fitting[0]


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


def _points(table: Table, places: dict[str, int], unit: str | None) -> pd.DataFrame:
    columns = {name: table.column(at, name) for name, at in places.items() if name != "time"}
    columns["time"] = numbers_in(table, places["time"], "time", unit)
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


def _horizon_of(
    path: PathLike, points: pd.DataFrame, meaning: Meaning, heading: Heading
) -> Horizon:
    is_upwards = points.time.median() < 0 or heading.name.startswith("elev")
    times, unit = points.time.to_numpy() * (-1 if is_upwards else 1), meaning.unit
    if unit is None and meaning.kind == "depth":
        raise FormatError(f"{path} has depths without a unit. Give the unit, m or ft.")
    if unit not in (None, *PER_COUNT):
        raise FormatError(f"{path} has the unit {unit!r}. Give the unit: s, ms, m or ft.")
    vertical = LENGTHS.get(unit or "", "s") if unit or meaning.kind else None
    scale = PER_COUNT[unit or time_unit_by_size(path, times, _MAX_SECONDS)]
    scale *= WAYS[meaning.ways] if meaning.ways and vertical == "s" else 1
    x, y = points[["x", "y"]].to_numpy().T if {"x", "y"} <= set(points) else (None, None)
    inlines, crosslines = points[["inline", "crossline"]].to_numpy(int).T
    return Horizon(inlines, crosslines, scale * times, x, y, vertical)
