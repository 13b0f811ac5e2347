"""Checkshots from a table or a LAS file, with what they leave unsaid settled by the sonic."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.unit_names import FOOT, METRES, SECONDS
from seisest._utils.validation import check_option
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.inversion.logs import sonic_times
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.tables.table import (
    Heading,
    Rank,
    Table,
    best_columns,
    has_all,
    listed,
    runs_in,
)
from seisest.io.tables.vertical import WAYS, Kind, Meaning, numbers_in, time_unit_by_size
from seisest.io.wells.depths import DepthKind, LogDepths, downwards, kind_named
from seisest.io.wells.deviation import from_vertical_depths, points_at
from seisest.io.wells.las import is_las, read_las
from seisest.io.wells.well_tables import rows_of_well

_DEPTH = re.compile(r"\b(md|ahd|dept|measured ?depth|(ss)?tvd)|^z$")
_TIME = re.compile(r"\b(twt|owt|(travel ?)?time\b|(two|one|[12]) ?way)|^t$")
_NO_ARRIVAL = re.compile(r"\b(int\w*|delta|shift|drift|sonic|resid\w*|err\w*|vel\w*|date|source)\b")
_OBSERVED = re.compile(r"\b(obs|raw|first|slant|uncorr|measured|recorded)")
_CORRECTED = re.compile(r"\b(corr|vert|datum|srd)")
_CURE = "Name the depth's and the time's as checkshot_columns (--checkshot-columns)."
# Two passes in one well give the same times within this share.
_PASS_TOLERANCE = 0.005
_VERTICAL = "TVD", "TVDSS"

# Checkshots agree with the sonic if their intervals differ by less than this factor. The readings
# that can be mixed up differ by 1.6 or more.
_MAX_DRIFT = 1.25
# Checkshots and sonic are compared over at least this many metres.
_MIN_OVERLAP = 50.0
# The mean velocity down to a station lies between these, in metres per second.
_MEAN_VELOCITIES = (1300.0, 6500.0)
# No well is this many seconds deep, so larger times are milliseconds.
_MAX_SECONDS = 15.0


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


def read_stations(path: PathLike, log_kind: DepthKind, given: "CheckshotOptions") -> Stations:
    ranks: list[Rank] = [partial(_depth_rank, log_kind=log_kind), _time_rank]
    if given.columns is not None:
        ranks = [partial(_if_named, name=name) for name in given.columns]
    if is_las(path):
        curves = read_las(path).curves
        headings = [Heading.of(curve.mnemonic, curve.unit) for curve in curves]
        notes = [curve.description for curve in curves]

        def of_curve(number: int, kind: Kind) -> tuple[Meaning, Array]:
            return Meaning.of_heading(headings[number], notes[number]), curves[number].values

        return _stations(path, headings, notes, ranks, of_curve)
    table = Table.read(path, has_all(*ranks))
    is_own = rows_of_well(table, given.well)
    headings = table.headings
    if not headings and table.rows and len(table.rows[0][1]) == 2:
        headings = [Heading.of("depth"), Heading.of("time")]

    def of_column(number: int, kind: Kind) -> tuple[Meaning, Array]:
        meaning = Meaning.of_column(table, headings[number], kind)
        unit = (given.time_unit or meaning.unit) if kind == "time" else (meaning.unit or "m")
        return meaning, numbers_in(table, number, kind, unit)[is_own]

    return _stations(path, headings, [""] * len(headings), ranks, of_column)


def _stations(
    path: PathLike,
    headings: list[Heading],
    notes: list[str],
    ranks: list[Rank],
    column: Callable[[int, Kind], tuple[Meaning, Array]],
) -> Stations:
    depths, times = (best_columns(path, headings, rank, _CURE) for rank in ranks)
    if not (depths and times):
        raise FormatError(
            f"{path} needs a column of measured depth (MD or Depth) and one of time (TWT, OWT or "
            f"Time), but has {listed(headings)}. {_CURE}"
        )
    # A heading that repeats has several stations on a row.
    pairs = [(column(d, "depth"), column(t, "time")) for d, t in zip(depths, times, strict=False)]
    parts = [np.column_stack([downwards(values) for _, values in pair]) for pair in pairs]
    (depth, _), (time, _) = pairs[0]
    _check_is_one_well(path, parts)
    kinds = [kind_named(heading.text, note) for heading, note in zip(headings, notes, strict=True)]
    kind, vertical = kinds[depths[0]] or "MD", None
    others = [n for n, h in enumerate(headings) if _DEPTH.search(h.name) and kinds[n] in _VERTICAL]
    if kind == "MD" and others and headings[others[0]].unit in ("", depth.unit):
        rest = np.full(sum(map(len, parts[1:])), np.nan)
        vertical = np.r_[downwards(column(others[0], "depth")[1]), rest]
    return Stations(
        np.vstack(parts),
        kind,
        time.ways,
        time.unit if time.unit in SECONDS else None,
        depth.unit if depth.unit in METRES else None,
        (headings[depths[0]].text, headings[times[0]].text),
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
    order = ["two-way", "one-way", None].index(Meaning.of_heading(heading).ways)
    is_corrected = bool(_CORRECTED.search(words))
    is_observed = bool(_OBSERVED.search(words)) and not is_corrected
    return is_observed, order, not is_corrected, len(heading.name.split())


def _if_named(heading: Heading, name: str) -> int | None:
    return (
        0 if name.lower() == heading.text else 1 if Heading.of(name).name == heading.name else None
    )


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


@dataclass(frozen=True)
class CheckshotOptions:
    """What the user says of a file; None where nothing."""

    times: str | None
    time_unit: str | None
    depth_unit: str | None
    columns: tuple[str, str] | None
    well: str

    def __post_init__(self) -> None:
        for name, options in ("times", WAYS), ("time_unit", SECONDS), ("depth_unit", METRES):
            if getattr(self, name) is not None:
                check_option(getattr(self, name), f"checkshot_{name}", options)
        if self.columns is not None and np.shape(self.columns) != (2,):
            raise ValueError('checkshot_columns names a depth and a time, such as ("MD", "TWT").')


class Checkshots(NamedTuple):
    rows: Array
    """The logs' kind of depth in metres, and two-way seconds."""
    columns: tuple[str, str] | None
    trajectory: Array | None
    """That of the logs, or else the file's own, if it has vertical depths too."""


def as_checkshots(
    source: Any, given: CheckshotOptions, log: LogDepths, depth: Array, slowness: Array
) -> Checkshots:
    """`depth` and `slowness` are the sonic."""
    if isinstance(source, str | os.PathLike):
        name, stated = str(source), read_stations(source, log.kind, given)
    else:
        name, stated = "checkshots", Stations(_as_rows(source), "MD", "two-way", "s", "m")
    usable = np.flatnonzero(np.isfinite(stated.rows).all(axis=1))
    if not len(usable):
        raise FormatError(f"{name} has no station with both a depth and a time. Add one.")
    usable = usable[np.unique(stated.rows[usable, 0], return_index=True)[1]]
    depths, times = stated.rows[usable, 0], downwards(stated.rows[usable, 1])

    time_unit = given.time_unit or stated.time_unit
    seconds = SECONDS[time_unit or time_unit_by_size(name, times, _MAX_SECONDS)]
    depth_unit, ways = given.depth_unit or stated.depth_unit, given.times or stated.ways
    own = log.metres_per_unit
    lengths = [METRES[depth_unit]] if depth_unit else [own, *({1.0, FOOT} - {own})]
    converted = [log.convert(depths * metres, stated.kind, name) for metres in lengths]
    factors = [WAYS[ways]] if ways else WAYS.values()
    readings = []
    for (metres, along), factor in product(zip(lengths, converted, strict=True), factors):
        trajectory = log.trajectory
        if trajectory is None and stated.vertical_depths is not None and log.kind == "MD":
            trajectory = _trajectory_of(along, metres * stated.vertical_depths[usable], depth[0])
        rows = np.column_stack([along, times * (seconds * factor)])
        readings.append(Checkshots(rows, stated.columns, trajectory))
    drift_of = partial(_drift, depth=depth, slowness=slowness)
    settled = _settle(name, readings, drift_of, has_depth_unit=bool(depth_unit))
    _check(name, settled.rows, drift_of(settled))
    return settled


def _trajectory_of(measured: Array, vertical: Array, top: float) -> Array | None:
    """It goes on straight, up to the `top` of the logs."""
    found = from_vertical_depths(measured, vertical)
    if found is None or found[0, 0] <= top:
        return found
    first, second = found[:2]
    return np.vstack([first + (second - first) * (top - first[0]) / (second - first)[0], found])


def _settle(
    name: str,
    readings: list[Checkshots],
    drift_of: Callable[[Checkshots], float],
    has_depth_unit: bool,
) -> Checkshots:
    """The readings in the logs' own depth unit come first."""
    if len(readings) == 1:
        return readings[0]
    drifts = list(map(drift_of, readings))
    agreeing = [each for each, drift in zip(readings, drifts, strict=True) if _agrees(drift)]
    if len(agreeing) == 1:
        return agreeing[0]
    likely = readings if has_depth_unit else readings[: max(1, len(readings) // 2)]
    possible = [each for each in likely if _has_rock_velocity(each.rows)]
    if len(possible) == 1 and np.isnan(drifts[0]):
        return possible[0]
    raise FormatError(
        f"{name} does not say whether its times are one-way or two-way, or in which unit its "
        "depths are, and the sonic does not settle it. Pass checkshot_times (--checkshot-times) "
        "and checkshot_depth_unit (--checkshot-depth-unit)."
    )


def _check(name: str, stations: Array, drift: float) -> None:
    cure = "Check checkshot_times, checkshot_time_unit and checkshot_depth_unit."
    if name == "checkshots":
        cure = "Give measured depths in metres, and two-way times in seconds."
    if stations[:, 1].max() > _MAX_SECONDS:
        raise ValueError(f"{name} reach {stations[:, 1].max():g} s, deeper than any well. {cure}")
    falls = np.flatnonzero(stations[:, 1] < np.maximum.accumulate(stations[:, 1]) - 1e-3)
    if len(falls):
        raise FormatError(
            f"{name}: the time falls with depth at {stations[falls[0], 0]:g} m. Correct or remove "
            "that station."
        )
    if np.isfinite(drift) and not _agrees(drift):
        warn(
            HeaderWarning,
            f"{name}: the intervals are {drift:.2f} times the sonic's, so the tie will be "
            f"stretched. {cure} If the well is slanted, pass deviation (--deviation).",
        )


def _drift(shots: Checkshots, depth: Array, slowness: Array) -> float:
    """The stations' two-way time over the sonic's, where both exist; NaN if they do not overlap."""
    stations, vertical = shots.rows[:, 0], depth
    if shots.trajectory is not None:
        stations, vertical = (points_at(shots.trajectory, x)[:, 0] for x in (stations, depth))
    ends = max(stations[0], vertical[0]), min(stations.max(), vertical.max())
    if ends[1] - ends[0] < _MIN_OVERLAP:
        return np.nan
    shot, sonic = (
        np.ptp(np.interp(ends, np.maximum.accumulate(depths), times))
        for depths, times in [
            (stations, shots.rows[:, 1]),
            (vertical, sonic_times(depth, slowness, vertical)),
        ]
    )
    return float(shot / sonic)


def _agrees(drift: float) -> bool:
    return 1 / _MAX_DRIFT < drift < _MAX_DRIFT


def _has_rock_velocity(stations: Array) -> bool:
    depth, time = stations[-1]
    return bool(_MEAN_VELOCITIES[0] * time < 2 * depth < _MEAN_VELOCITIES[1] * time)


def _as_rows(source: Any) -> Array:
    try:
        rows = np.array(source, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        rows = np.empty((0, 0))
    if rows.ndim != 2 or rows.shape[1] != 2:
        raise ValueError(
            "checkshots must be a file, or rows of measured depth in metres and two-way time in "
            "seconds, such as [[350, 0.42]]."
        )
    return rows
