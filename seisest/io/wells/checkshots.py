"""Checkshots from a table or a LAS file, with what they leave unsaid settled by the sonic."""

import os
import re
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.validation import check_option
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.inversion.logs import sonic_times
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.tables.table import Heading, Table
from seisest.io.wells.las import is_las, mnemonic_of, read_las, unit_factor, values_of

FOOT = 0.3048
LENGTHS = {r"m|met(er|re)s?": 1.0, r"f|ft|feet|foot": FOOT}

_WAYS = {"one-way": 2.0, "two-way": 1.0}
_SECONDS = {"s": 1.0, "ms": 1e-3}
_METRES = {"m": 1.0, "ft": FOOT}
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
class CheckshotOptions:
    """What is known of a file's columns; None where it is not."""

    times: str | None = None
    time_unit: str | None = None
    depth_unit: str | None = None

    def __post_init__(self) -> None:
        for name, options in ("times", _WAYS), ("time_unit", _SECONDS), ("depth_unit", _METRES):
            if getattr(self, name) is not None:
                check_option(getattr(self, name), f"checkshot_{name}", options)


def as_checkshots(
    source: Any, given: CheckshotOptions, depth: Array, slowness: Array, log_factor: float
) -> Array:
    """Rows of metres and two-way seconds. `log_factor` is the metres in the logs' depth unit."""
    if isinstance(source, str | os.PathLike):
        name = str(source)
        rows, stated = _read_las(source) if is_las(source) else _read_table(source)
    else:
        name = "checkshots"
        rows, stated = _as_rows(source), CheckshotOptions("two-way", "s", "m")
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise FormatError(f"{name} has no station with both a depth and a time. Add one.")
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    # Some programs count time downwards as negative.
    rows[:, 1] *= -1 if (rows[:, 1] <= 0).all() else 1

    time_unit = given.time_unit or stated.time_unit
    time_unit = time_unit or ("ms" if rows[:, 1].max() > _MAX_SECONDS else "s")
    depth_unit = given.depth_unit or stated.depth_unit
    ways = given.times or stated.times
    depths = [_METRES[depth_unit]] if depth_unit else [log_factor, *({1.0, FOOT} - {log_factor})]
    factors = product(depths, [_WAYS[ways]] if ways else _WAYS.values())
    readings = [rows * [metres, _SECONDS[time_unit] * factor] for metres, factor in factors]
    stations = _settle(name, readings, depth, slowness, has_depth_unit=bool(depth_unit))
    _check(name, stations, depth, slowness)
    return stations


def _settle(
    name: str, readings: list[Array], depth: Array, slowness: Array, has_depth_unit: bool
) -> Array:
    """The readings in the logs' own depth unit come first."""
    if len(readings) == 1:
        return readings[0]
    drifts = [_drift(stations, depth, slowness) for stations in readings]
    agreeing = [s for s, drift in zip(readings, drifts, strict=True) if _agrees(drift)]
    if len(agreeing) == 1:
        return agreeing[0]
    likely = readings if has_depth_unit else readings[: len(readings) // 2]
    possible = [stations for stations in likely if _has_rock_velocity(stations)]
    if len(possible) == 1 and np.isnan(drifts[0]):
        return possible[0]
    raise FormatError(
        f"{name} does not say whether its times are one-way or two-way, or in which unit its "
        "depths are, and the sonic does not settle it. Pass checkshot_times (--checkshot-times) "
        "and checkshot_depth_unit (--checkshot-depth-unit)."
    )


def _check(name: str, stations: Array, depth: Array, slowness: Array) -> None:
    cure = "Check checkshot_times, checkshot_time_unit and checkshot_depth_unit."
    if name == "checkshots":
        cure = "Give measured depths in metres, and two-way times in seconds."
    if stations[:, 1].max() > _MAX_SECONDS:
        raise ValueError(f"{name} reach {stations[:, 1].max():g} s, deeper than any well. {cure}")
    falls = np.flatnonzero(stations[:, 1] < np.maximum.accumulate(stations[:, 1]) - 1e-3)
    if len(falls):
        raise FormatError(
            f"{name}: the time falls with depth at {stations[falls[0], 0]:g} m. Correct or remove "
            "that station; write numbers without thousands separators."
        )
    drift = _drift(stations, depth, slowness)
    if np.isfinite(drift) and not _agrees(drift):
        warn(
            HeaderWarning,
            f"{name}: the intervals are {drift:.2f} times the sonic's, so the tie will be "
            f"stretched. {cure} In a deviated well this can be right.",
        )


def _drift(stations: Array, depth: Array, slowness: Array) -> float:
    """Their two-way time over the sonic's, where both exist; NaN if they do not overlap."""
    ends = max(stations[0, 0], depth[0]), min(stations[-1, 0], depth[-1])
    if ends[1] - ends[0] < _MIN_OVERLAP:
        return np.nan
    sonic = np.interp(ends, depth, sonic_times(depth, slowness))
    return float(np.diff(np.interp(ends, *stations.T))[0] / np.diff(sonic)[0])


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


def _is_depth(heading: Heading) -> bool:
    name = "".join(heading.words)
    return bool(re.match("md|dept|measured|ahd", name)) and not re.search("tvd|vert|ss$", name)


def _is_time(heading: Heading) -> bool:
    name = "".join(heading.words)
    return bool(re.match("twt|owt|time|twoway|oneway|traveltime|[12]way|t$", name))


def _ways_in(text: str) -> str | None:
    if re.search(r"twt|(two|2)[\s_-]?way", text.lower()):
        return "two-way"
    return "one-way" if re.search(r"owt|(one|1)[\s_-]?way", text.lower()) else None


def _stated(depth_unit: str, time: Heading, description: str = "") -> CheckshotOptions:
    metres = unit_factor(depth_unit, LENGTHS)
    return CheckshotOptions(
        _ways_in(time.text) or _ways_in(description),
        time.unit if time.unit in _SECONDS else None,
        (metres and ("m" if metres == 1 else "ft")) or None,
    )


def _read_las(path: PathLike) -> tuple[Array, CheckshotOptions]:
    curves = read_las(path).curves
    headings = [Heading.of(mnemonic_of(curve), curve.unit) for curve in curves]
    if not _has_both(headings):
        raise _no_columns(path, ", ".join(map(mnemonic_of, curves)))
    depth, time = (next(n for n, h in enumerate(headings) if f(h)) for f in (_is_depth, _is_time))
    rows = np.column_stack([values_of(curves[depth]), values_of(curves[time])])
    return rows, _stated(curves[depth].unit, headings[time], curves[time].descr)


def _read_table(path: PathLike) -> tuple[Array, CheckshotOptions]:
    table = Table.read(path, _has_both)
    if not table.headings and table.rows and all(len(cells) == 2 for _, cells in table.rows):
        table.refuse_thousands(0, "depth")
        rows = np.column_stack([table.column(0, "depth"), table.column(1, "time")])
        return rows, CheckshotOptions()
    if not _has_both(table.headings):
        raise _no_columns(path, table.listed())
    depth, time = (next(filter(test, table.headings)) for test in (_is_depth, _is_time))
    # A heading that repeats has several stations on a row, of which the last may be missing.
    depths, times = ([n for n, h in enumerate(table.headings) if h == one] for one in (depth, time))
    parts = []
    for number, columns in enumerate(zip(depths, times, strict=False)):
        table.refuse_thousands(columns[0], "depth")
        names = zip(columns, ["depth", "time"], strict=True)
        parts.append(np.column_stack([table.column(*named, number > 0) for named in names]))
    rows = np.vstack(parts)
    return rows[~np.isin(rows, (-999.25, -999)).any(axis=1)], _stated(depth.unit, time)


def _has_both(headings: list[Heading]) -> bool:
    return any(map(_is_depth, headings)) and any(map(_is_time, headings))


def _no_columns(path: PathLike, found: str) -> FormatError:
    return FormatError(
        f"{path} needs a column of measured depth (MD or Depth) and one of time (TWT, OWT or "
        f"Time), but has {found}. Correct the heading, or pass rows of numbers."
    )
