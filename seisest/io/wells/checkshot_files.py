"""The stations of one well, from a table or a LAS file."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.unit_names import METRES
from seisest._utils.validation import suggest
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io.tables.headings import Heading, Rank, best_columns, by_names, has_all, listed
from seisest.io.tables.table import Size, Table, runs_in
from seisest.io.wells.depths import DepthKind, downwards, kind_named
from seisest.io.wells.las import is_las, read_las

_DEPTH = re.compile(r"\b(md|ahd|dept|measured ?depth|(ss)?tvd)|^z$")
_TIME = re.compile(r"\b(twt|owt|(travel ?)?time\b|(two|one|[12]) ?way)|^t$")
_NO_ARRIVAL = re.compile(r"\b(int\w*|delta|shift|drift|sonic|resid\w*|err\w*|vel\w*|date|source)\b")
_OBSERVED = re.compile(r"\b(obs|raw|first|slant|uncorr|measured|recorded)")
_CORRECTED = re.compile(r"\b(corr|vert|datum|srd)")
_WELL = by_names(r"(well|well ?bore|borehole)( ?(name|id))?", "uwi|api", "name")
_WELL_TITLE = r"^\W*well(?: ?name)?\b[\s:=]*([^,;\t]*\w)"
_CURE = "Name the depth's and the time's as checkshot_columns (--checkshot-columns)."
# Two passes in one well give the same times within this share.
_PASS_TOLERANCE = 0.005
_VERTICAL = "TVD", "TVDSS"


@dataclass(frozen=True)
class Stations:
    """Checkshots as the file gives them. What the file does not state is None."""

    rows: Array
    """Depth and time."""
    kind: DepthKind = "MD"
    ways: str | None = None
    time_unit: str | None = None
    depth_unit: str | None = None
    columns: tuple[str, str] | None = None
    vertical_depths: Array | None = None
    """Each row's vertical depth, if the file has those beside measured depths."""


def read_stations(
    path: PathLike, log_kind: DepthKind, well_name: str, names: tuple[str, str] | None
) -> Stations:
    """`names` are the user's, for the two columns."""
    ranks: list[Rank] = [partial(_depth_rank, log_kind=log_kind), _time_rank]
    ranks = ranks if names is None else [partial(_if_named, name=name) for name in names]
    if is_las(path):
        curves = read_las(path).curves
        headings = [Heading.of(curve.mnemonic, curve.unit) for curve in curves]
        notes = [curve.description for curve in curves]
        return _stations(path, headings, notes, ranks, lambda n, *_: curves[n].values)
    table = Table.read(path, has_all(*ranks))
    is_own = _rows_of_well(table, well_name)
    headings = table.headings
    if not headings and table.rows and len(table.rows[0][1]) == 2:
        headings = [Heading.of("depth"), Heading.of("time")]
    if table.rows and (unit := table.labels(r"unit in depth\W*(\w+)")[0]):
        headings = [Heading.of(h.text, unit) if _DEPTH.search(h.name) else h for h in headings]
    notes = [""] * len(headings)
    return _stations(path, headings, notes, ranks, lambda *named: table.column(*named)[is_own])


def _stations(
    path: PathLike,
    headings: list[Heading],
    notes: list[str],
    ranks: list[Rank],
    column: Callable[[int, str, Size], Array],
) -> Stations:
    depths, times = (best_columns(path, headings, rank, _CURE) for rank in ranks)
    if not (depths and times):
        raise FormatError(
            f"{path} needs a column of measured depth (MD or Depth) and one of time (TWT, OWT or "
            f"Time), but has {listed(headings)}. {_CURE}"
        )
    depth, time = headings[depths[0]], headings[times[0]]
    size: Size = "unknown" if time.unit == "ms" else "small"
    # A heading that repeats has several stations on a row.
    parts = [
        np.column_stack(
            [downwards(column(d, "depth", "unknown")), downwards(column(t, "time", size))]
        )
        for d, t in zip(depths, times, strict=False)
    ]
    _check_is_one_well(path, parts)
    kinds = [kind_named(heading.text, note) for heading, note in zip(headings, notes, strict=True)]
    kind, vertical = kinds[depths[0]] or "MD", None
    others = [n for n, h in enumerate(headings) if _DEPTH.search(h.name) and kinds[n] in _VERTICAL]
    if kind == "MD" and others and headings[others[0]].unit in ("", depth.unit):
        rest = np.full(sum(map(len, parts[1:])), np.nan)
        vertical = np.r_[downwards(column(others[0], "depth", "small")), rest]
    return Stations(
        np.vstack(parts),
        kind,
        _ways_in(time.text) or _ways_in(notes[times[0]]),
        time.unit if time.unit in ("s", "ms", "us") else None,
        depth.unit if depth.unit in METRES else None,
        (depth.text, time.text),
        vertical,
    )


def _depth_rank(heading: Heading, log_kind: DepthKind) -> Any:
    """The logs' own kind comes first, and measured depth before any other."""
    if not _DEPTH.search(heading.name) or _NO_ARRIVAL.search(heading.name):
        return None
    kind = kind_named(heading.text)
    order = ["MD", None, "TVDSS", "TVD"].index(kind)
    return (kind or "MD") != log_kind, order, len(heading.name.split())


def _time_rank(heading: Heading) -> Any:
    """Two-way, one-way and then unstated times; a time as observed only if there is no other."""
    words = re.sub(r"[\W_]+", " ", heading.text)
    if not _TIME.search(heading.name) or _NO_ARRIVAL.search(words):
        return None
    order = ["two-way", "one-way", None].index(_ways_in(heading.text))
    is_corrected = bool(_CORRECTED.search(words))
    is_observed = bool(_OBSERVED.search(words)) and not is_corrected
    return is_observed, order, not is_corrected, len(heading.name.split())


def _if_named(heading: Heading, name: str) -> int | None:
    return (
        0 if name.lower() == heading.text else 1 if Heading.of(name).name == heading.name else None
    )


def _ways_in(text: str) -> str | None:
    if re.search(r"twt|(two|2)[\s_-]?way", text.lower()):
        return "two-way"
    return "one-way" if re.search(r"owt|(one|1)[\s_-]?way", text.lower()) else None


def _rows_of_well(table: Table, name: str) -> Array:
    def key(text: str) -> str:
        return re.sub(r"[\W_]", "", text.lower())

    columns = best_columns(table.path, table.headings, _WELL, "Remove one of them.")
    wells = table.texts(columns[0]) if columns and table.rows else table.labels(_WELL_TITLE)
    known = list(dict.fromkeys(wells))
    is_station_names = bool(columns) and table.headings[columns[0]].name == "name"
    if len(known) < 2 or (is_station_names and 2 * len(known) > len(wells)):
        return np.ones(len(wells), bool)
    matching = [well for well in known if well == name] or [w for w in known if key(w) == key(name)]
    if len(matching) != 1:
        raise FormatError(
            f"{table.path} holds several wells, and none is named {name!r} as the logs are. Pass "
            f"its name as checkshot_well (--checkshot-well). {suggest(name, known)}"
        )
    return np.array(wells) == matching[0]


def _check_is_one_well(path: PathLike, parts: list[Array]) -> None:
    """Depths may start again for a second pass, but then the times must agree."""
    parts = [part[np.isfinite(part).all(axis=1)] for part in parts]
    passes = [np.unique(part[run], axis=0) for part in parts for run in runs_in(part[:, 0])]
    main = max(passes, key=len)
    steps = np.diff(main, axis=0)
    misfits = [steps[steps[:, 0] == 0, 1] / np.abs(main[1:][steps[:, 0] == 0, 1]).clip(min=1e-9)]
    for other in (each for each in passes if each is not main and len(each) > 2):
        depths, times = other[(other[:, 0] >= main[0, 0]) & (other[:, 0] <= main[-1, 0])].T
        misfits.append((np.interp(depths, *main.T) - times) / np.abs(times).clip(min=1e-9))
    if any(len(each) > 1 and abs(np.median(each)) > _PASS_TOLERANCE for each in misfits):
        raise FormatError(
            f"{path} gives two different times for the same depths, so it seems to hold several "
            "wells. Name each row's well in a column headed Well, or keep only this well's rows."
        )
