"""A well's trajectory: rows of measured depth, vertical depth, east and north, in metres."""

import os
from typing import Any

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.unit_names import FOOT, METRES
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.tables.table import Heading, Size, Table, best_columns, by_names, has_all, listed
from seisest.io.tables.vertical import Meaning
from seisest.io.wells.las import is_las, read_las
from seisest.io.wells.well_tables import rows_of_well

_AZIMUTH = r"(hole |h)?(az|azm|azi|azim|azimuth|direction|bearing)"
_COLUMNS = {
    "measured depth": by_names(r"(md|ahd|meas(ured)? ?depth|depth md)(r?kb|rt| \w+)?", r"depth?"),
    "inclination": by_names(r"(hole |[hs])?(incl?|inclination|devi?|deviation|drift|angle)( \w+)?"),
    "azimuth": by_names(
        rf"(grid {_AZIMUTH}|{_AZIMUTH} (gn|grid))( \w+)?", rf"(true )?{_AZIMUTH}( t\w+)?( [dr]\w+)?"
    ),
}
# In metres. Straight lines between points this far apart stay within decimetres of any hole.
_STEP = 20.0
# In metres. More of the hole than this must not be guessed in silence.
_MAX_UNSURVEYED = 100.0


def points_at(trajectory: Array, depths: Array) -> Array:
    """Vertical depth, east and north. The hole is vertical above the rows, and straight below."""
    known, points = trajectory[:, 0], trajectory[:, 1:]
    inside = np.column_stack([np.interp(depths, known, column) for column in points.T])
    direction = (points[-1] - points[-2]) / (known[-1] - known[-2])
    above, below = (depths - known[0]).clip(max=0), (depths - known[-1]).clip(min=0)
    return inside + np.outer(above, [1, 0, 0]) + np.outer(below, direction)


def from_vertical_depths(measured: Array, vertical: Array) -> Array | None:
    """East and north are NaN. Close rows are dropped, since rounding would make them zigzag."""
    pairs = np.column_stack([measured, vertical])
    pairs = np.unique(pairs[np.isfinite(pairs).all(axis=1)], axis=0)
    if not len(pairs) or np.ptp(pairs[:, 0]) < _STEP:
        return None
    is_clear_of_end = pairs[:, 0] < pairs[-1, 0] - _STEP / 2
    firsts = np.unique(pairs[is_clear_of_end, 0] // _STEP, return_index=True)[1]
    return np.pad(pairs[[*firsts, -1]], ((0, 0), (0, 2)), constant_values=np.nan)


def minimum_curvature(stations: Array) -> Array:
    """Arcs between rows of depth, inclination and azimuth (Sawaryn and Thorogood, 2005)."""
    known, inclinations, azimuths = stations[:, 0], *np.radians(stations[:, 1:]).T
    sines = np.sin(inclinations)
    ways = np.c_[np.cos(inclinations), sines * np.sin(azimuths), sines * np.cos(azimuths)]
    depths = np.union1d(known, np.arange(known[0], known[-1], _STEP / 4))
    # A piece of an arc runs the way that the hole has in its middle.
    middles = (depths[1:] + depths[:-1]) / 2
    arcs = np.searchsorted(known, middles, side="right").clip(max=len(known) - 1) - 1
    shares = ((middles - known[arcs]) / np.diff(known)[arcs])[:, None]
    doglegs = np.arccos(np.sum(ways[1:] * ways[:-1], axis=1).clip(-1, 1 - 1e-15))[arcs, None]
    turned = np.sin((1 - shares) * doglegs) * ways[arcs] + np.sin(shares * doglegs) * ways[arcs + 1]
    pieces = np.diff(depths)[:, None] * turned / np.sin(doglegs)
    return np.c_[depths, np.vstack([[known[0], 0, 0], pieces]).cumsum(axis=0)]


def read_deviation(source: Any, well: str, metres_per_unit: float, base: float) -> Array:
    """`metres_per_unit` and `base`, the last depth in metres, are those of the logs."""
    is_file = isinstance(source, str | os.PathLike)
    name = str(source) if is_file else "deviation"
    stations, unit = _read_stations(source, well) if is_file else (_as_rows(source), "m")
    # A vertical hole has no azimuth.
    stations[(stations[:, 1] == 0) & np.isnan(stations[:, 2]), 2] = 0
    stations = np.unique(stations[np.isfinite(stations).all(axis=1)], axis=0)
    stations[:, 0] *= METRES.get(unit, metres_per_unit)
    _check_stations(name, stations)
    (first, inclination, _), last = stations[0], stations[-1, 0]
    if not unit and metres_per_unit == 1 and last * FOOT > base - _MAX_UNSURVEYED > 0:
        raise FormatError(
            f"{name} states no unit, and goes down to {last:g} where the logs end at {base:g} m, "
            "so it may be in feet. Head its column MD (m) or MD (ft)."
        )
    if first * np.sin(np.radians(inclination)) > _MAX_UNSURVEYED or base - last > _MAX_UNSURVEYED:
        warn(
            HeaderWarning,
            f"{name} goes from {first:g} to {last:g} m, and the logs down to {base:g} m. The rest "
            "of the hole is guessed. Give the whole survey, and head its depths MD (m) or MD (ft).",
        )
    stations = np.vstack([np.zeros(3), stations]) if first > 0 else stations
    return minimum_curvature(np.vstack([stations, stations[-1] + [_STEP, 0, 0]]))


def _read_stations(path: PathLike, well: str) -> tuple[Array, str]:
    """With angles in degrees. The depths' unit is empty if the file states none."""
    if is_las(path):
        curves = read_las(path).curves
        headings = [Heading.of(curve.mnemonic, curve.unit) for curve in curves]
        numbers = _columns(path, headings)
        stations, unit = np.column_stack([curves[number].values for number in numbers]), ""
    else:
        table = Table.read(path, has_all(*_COLUMNS.values()))
        is_bare = not table.headings and table.rows and len(table.rows[0][1]) == len(_COLUMNS)
        headings = list(map(Heading.of, _COLUMNS)) if is_bare else table.headings
        numbers = _columns(path, headings if table.rows else [])
        sizes: list[Size] = ["unknown", "small", "small"]
        columns = map(table.column, numbers, _COLUMNS, sizes)
        stations = np.column_stack(list(columns))[rows_of_well(table, well)]
        unit = Meaning.of_column(table, headings[numbers[0]], "depth").unit or ""
    for column, heading in enumerate((headings[number] for number in numbers[1:]), 1):
        if heading.unit in ("gon", "grad", "grads"):
            raise FormatError(f"{path} has the column {heading.text!r}. Give angles in degrees.")
        if f"{heading.name} {heading.unit}".split()[-1].startswith("rad"):
            stations[:, column] = np.degrees(stations[:, column])
    if (unit := headings[numbers[0]].unit or unit) not in ("", *METRES):
        raise FormatError(f"{path} has its depths in {unit!r}. Head them MD (m) or MD (ft).")
    return stations, unit


def _columns(path: PathLike, headings: list[Heading]) -> list[int]:
    found = [best_columns(path, headings, rank, "Remove one.") for rank in _COLUMNS.values()]
    if not all(found):
        raise FormatError(
            f"{path} needs the columns MD, Inclination and Azimuth, and a line for each station; "
            f"it has {listed(headings)}."
        )
    return [numbers[0] for numbers in found]


def _as_rows(source: Any) -> Array:
    try:
        rows = np.array(source, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        rows = np.empty((0, 0))
    if rows.ndim != 2 or rows.shape[1] != len(_COLUMNS):
        raise ValueError(
            "deviation must be a file, or rows of measured depth in metres, inclination and "
            "azimuth in degrees, such as [[0, 0, 0], [900, 35, 120]]."
        )
    return rows


def _check_stations(name: str, stations: Array) -> None:
    depths, inclinations = stations[:, 0], stations[:, 1]
    if not len(stations):
        raise FormatError(f"{name} has no station with a depth, an inclination and an azimuth.")
    if (is_repeated := np.diff(depths) == 0).any():
        raise FormatError(
            f"{name} has two directions at {depths[is_repeated.argmax()]:g} m. Keep one survey of "
            "one well, or name each row's well in a column headed Well."
        )
    # No hole climbs this steeply, so a larger angle is an azimuth.
    is_wrong = (inclinations < 0) | (inclinations > 130) | (depths < 0) | (depths > 2e4)
    if is_wrong.any():
        depth, inclination, _ = stations[is_wrong.argmax()]
        raise FormatError(
            f"{name} has an inclination of {inclination:g} degrees at {depth:g} m, which no well "
            "has. Give depths down the hole, angles from the vertical, and then azimuths."
        )
