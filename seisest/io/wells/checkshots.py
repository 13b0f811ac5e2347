"""Checkshots from a table or a LAS file, with what they leave unsaid settled by the sonic."""

import os
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from seisest._utils.unit_names import FOOT, METRES, SECONDS
from seisest._utils.validation import check_option
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.inversion.logs import sonic_times
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.wells.checkshot_files import Stations, read_stations
from seisest.io.wells.depths import LogDepths, downwards

_WAYS = {"one-way": 2.0, "two-way": 1.0}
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
    """What the user says of a file; None where nothing."""

    times: str | None
    time_unit: str | None
    depth_unit: str | None
    columns: tuple[str, str] | None
    well: str

    def __post_init__(self) -> None:
        for name, options in ("times", _WAYS), ("time_unit", SECONDS), ("depth_unit", METRES):
            if getattr(self, name) is not None:
                check_option(getattr(self, name), f"checkshot_{name}", options)
        if self.columns is not None and np.shape(self.columns) != (2,):
            raise ValueError('checkshot_columns names a depth and a time, such as ("MD", "TWT").')


class Checkshots(NamedTuple):
    rows: Array
    """The logs' kind of depth in metres, and two-way seconds."""
    columns: tuple[str, str] | None
    path_in_depth: Array | None
    """Measured and vertical depths, if the file has both."""


def as_checkshots(
    source: Any, given: CheckshotOptions, log: LogDepths, depth: Array, slowness: Array
) -> Checkshots:
    """`depth` and `slowness` are the sonic."""
    if isinstance(source, str | os.PathLike):
        name, stated = str(source), read_stations(source, log.kind, given.well, given.columns)
    else:
        name, stated = "checkshots", Stations(_as_rows(source), "MD", "two-way", "s", "m")
    usable = np.flatnonzero(np.isfinite(stated.rows).all(axis=1))
    if not len(usable):
        raise FormatError(f"{name} has no station with both a depth and a time. Add one.")
    usable = usable[np.unique(stated.rows[usable, 0], return_index=True)[1]]
    depths, times = stated.rows[usable, 0], downwards(stated.rows[usable, 1])

    time_unit = given.time_unit or stated.time_unit
    seconds = SECONDS[time_unit or ("ms" if times.max() > _MAX_SECONDS else "s")]
    depth_unit, ways = given.depth_unit or stated.depth_unit, given.times or stated.ways
    own = log.metres_per_unit
    lengths = [METRES[depth_unit]] if depth_unit else [own, *({1.0, FOOT} - {own})]
    converted = [log.convert(depths * metres, stated.kind, name) for metres in lengths]
    factors = [_WAYS[ways]] if ways else _WAYS.values()
    readings = [np.column_stack([z, times * (seconds * f)]) for z, f in product(converted, factors)]
    stations = _settle(name, readings, depth, slowness, has_depth_unit=bool(depth_unit))
    _check(name, stations, depth, slowness)
    if stated.vertical_depths is None or log.kind != "MD":
        return Checkshots(stations, stated.columns, None)
    vertical = stated.vertical_depths[usable] * np.ptp(stations[:, 0]) / (np.ptp(depths) or 1)
    return Checkshots(stations, stated.columns, np.column_stack([stations[:, 0], vertical]))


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
    likely = readings if has_depth_unit else readings[: max(1, len(readings) // 2)]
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
            "that station."
        )
    drift = _drift(stations, depth, slowness)
    if np.isfinite(drift) and not _agrees(drift):
        warn(
            HeaderWarning,
            f"{name}: the intervals are {drift:.2f} times the sonic's, so the tie will be "
            f"stretched. {cure} In a deviated well this can be right.",
        )


def _drift(stations: Array, depth: Array, slowness: Array) -> float:
    """The stations' two-way time over the sonic's, where both exist; NaN if they do not overlap."""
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
