"""Reading a well from its logs, its checkshots, its deviation survey and its tops."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from seisest._utils.files import PathLike
from seisest._utils.unit_names import FOOT, METRES, unit_named
from seisest._utils.validation import check_number
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.tables.table import Table, best_columns, by_names, has_all, listed
from seisest.io.tables.vertical import Meaning, numbers_in
from seisest.io.wells.checkshots import CheckshotOptions, as_checkshots
from seisest.io.wells.depths import LogDepths
from seisest.io.wells.deviation import read_deviation
from seisest.io.wells.las import MIN_SAMPLES, Curve, find_runs, read_las
from seisest.io.wells.well import Well

# To seconds per metre. A negative factor stands for a velocity, in metres per second.
_SONIC_UNITS = {
    "us/ft": 1e-6 / FOOT,
    "us/m": 1e-6,
    "s/m": 1.0,
    "m/s": -1.0,
    "km/s": -1e3,
    "ft/s": -FOOT,
}
# Rock lies between these velocities, in metres per second; anything else is a bad reading.
_VELOCITIES = (1000.0, 8000.0)
# A whole log's median lies between these, which tells feet from metres.
_USUAL_VELOCITIES = (1700.0, 5500.0)
# The densities of rock, in kilograms per cubic metre.
_DENSITIES = (1000.0, 3500.0)
# Steel reads 57 microseconds per foot, within this many, and scatters less than any rock.
_STEEL, _STEEL_RANGE, _STEEL_SCATTER = 57.0, 2.5, 1.0
# Padding and casing are at least this many metres long, and this many samples.
_MIN_LENGTH, _MIN_COUNT = 10.0, 10
# Two runs of one log differ by less than this share where they overlap.
_RUN_TOLERANCE = 0.1

_DEPTH = by_names(r"(top )?(md|measured depth)( \w+)?", r"(top )?depth")
_NAME = by_names(r"(top|formation|marker|surface|horizon|pick)( name)?", "name")
_WELL = by_names(r"well( ?(name|id))?|uwi")


def slowness_of(path: PathLike, curve: Curve, given_unit: str | None) -> Array:
    def velocities(factor: float) -> Array:
        return 1 / (factor * values) if factor > 0 else -factor * values

    def is_within(factor: float, limits: tuple[float, float]) -> bool:
        return bool(limits[0] < np.nanmedian(velocities(factor)) < limits[1])

    values = np.where(curve.values > 0, curve.values, np.nan)
    if not np.isfinite(values).any():
        return values
    unit = curve.unit if given_unit is None else unit_named(given_unit)
    factor = _SONIC_UNITS.get({"usf": "us/ft", "usft": "us/ft", "usm": "us/m"}.get(unit, unit))
    if factor is None and given_unit is not None:
        raise ValueError(f'sonic_unit must be a unit such as "us/ft" or "m/s", not {given_unit!r}.')
    if factor is None:
        fitting = [f for f in _SONIC_UNITS.values() if is_within(f, _USUAL_VELOCITIES)]
        factor = fitting[0] if len(fitting) == 1 else None
    if factor is None or not is_within(factor, _VELOCITIES):
        raise FormatError(
            f"{path}: {curve.label} has the unit {unit!r} and a median of "
            f"{np.nanmedian(values):.4g}, which is no velocity of rock. Pass sonic_unit "
            '(--sonic-unit), such as "us/ft" or "us/m".'
        )
    found = velocities(factor)
    return np.where((found > _VELOCITIES[0]) & (found < _VELOCITIES[1]), 1 / found, np.nan)


def density_of(path: PathLike, curve: Curve) -> Array:
    """Its two units differ a thousandfold, so the values tell more surely than the label."""
    values = curve.values
    for factor in 1.0, 1e3:
        is_rock = (factor * values > _DENSITIES[0]) & (factor * values < _DENSITIES[1])
        if 2 * is_rock.sum() >= np.count_nonzero(values > 0):
            return np.where(is_rock, factor * values, np.nan)
    warn(
        HeaderWarning,
        f"{path}: {curve.label} holds no densities of rock, so it is not used. Name another log as "
        "density, or pass density=False.",
    )
    return np.full(len(values), np.nan)


def splice(path: PathLike, runs: dict[str, Array]) -> tuple[Array, list[str]]:
    """Each run fills the gaps of those before it. Also returns the runs that were used."""
    log = np.full(len(next(iter(runs.values()))), np.nan)
    used: list[str] = []
    for label, run in runs.items():
        is_new = np.isnan(log) & np.isfinite(run)
        ratios = (run / log)[np.isfinite(run / log)]
        if is_new.any() and len(ratios) and abs(np.median(ratios) - 1) > _RUN_TOLERANCE:
            warn(
                HeaderWarning,
                f"{path}: {label} reads {np.median(ratios):.2f} times {used[0]} where they "
                "overlap, so it is left out. To use it, name it as sonic or density.",
            )
        elif is_new.any():
            log = np.where(is_new, run, log)
            used.append(label)
    return log, used


def find_padding(depth: Array, log: Array) -> list[slice]:
    """Long stretches of one value, in a log that otherwise changes from sample to sample."""
    repeats = _long_stretches(depth, np.diff(log) == 0)
    stretches = [slice(each.start, each.stop + 1) for each in repeats]
    is_elsewhere = np.isfinite(np.diff(log))
    for stretch in stretches:
        is_elsewhere[max(stretch.start - 1, 0) : stretch.stop] = False
    changes = np.diff(log)[is_elsewhere] != 0
    # A blocked or a modelled log is made of such stretches.
    if not 2 * changes.sum() > len(changes) >= _MIN_COUNT:
        return []
    # The few samples of a ramp from one padding to the next are no rock either.
    for number, (one, other) in enumerate(pairwise(stretches.copy())):
        if other.start - one.stop < _MIN_COUNT:
            stretches[number] = slice(one.start, other.start)
    return stretches


def find_casing(depth: Array, slowness: Array) -> list[slice]:
    """Steel at the top of a run, with rock below it."""
    readings = np.nan_to_num(slowness * FOOT * 1e6)
    is_steel = np.abs(median_filter(readings, 5, mode="nearest") - _STEEL) < _STEEL_RANGE
    is_logged = np.r_[False, np.isfinite(slowness), False]
    return [
        stretch
        for stretch in _long_stretches(depth, is_steel)
        if not is_logged[stretch.start]
        and is_logged[stretch.stop + 1]
        and np.median(np.abs(readings[stretch] - np.median(readings[stretch]))) < _STEEL_SCATTER
    ]


def _long_stretches(depth: Array, is_inside: Array) -> list[slice]:
    edges = np.flatnonzero(np.diff(is_inside, prepend=False, append=False)).reshape(-1, 2)
    return [
        slice(start, stop)
        for start, stop in edges
        if stop - start >= _MIN_COUNT and depth[stop - 1] - depth[start] >= _MIN_LENGTH
    ]


_NOT_ROCK: dict[str, dict[str, Callable[[Array, Array], list[slice]]]] = {
    "sonic": {"padding": find_padding, "casing": find_casing},
    "density": {"padding": find_padding},
}


def read_well(
    path: PathLike,
    *,
    checkshots: PathLike | ArrayLike | None = None,
    sonic: str | None = None,
    density: str | Literal[False] | None = None,
    depth_unit: Literal["m", "ft"] | None = None,
    sonic_unit: str | None = None,
    checkshot_times: Literal["one-way", "two-way"] | None = None,
    checkshot_time_unit: Literal["s", "ms"] | None = None,
    checkshot_depth_unit: Literal["m", "ft"] | None = None,
    checkshot_columns: tuple[str, str] | None = None,
    checkshot_well: str | None = None,
    elevation: float | None = None,
    deviation: PathLike | ArrayLike | None = None,
    position: Sequence[float] | None = None,
) -> Well:
    """Read the sonic and density logs of a LAS file, and the well's checkshots and trajectory.

    Names and units are found from the file, and checked against what rock can be. The options are
    needed only where a message asks for them.

    Parameters
    ----------
    path : str or path
        LAS 1.2, 2 or 3, wrapped or not, in any usual encoding.
    checkshots : str, path or array of shape (n, 2), optional
        A LAS file or a text table of depth and time; or rows of measured depth in metres
        and two-way time in seconds. One row anchors the sonic. Times are from the seismic datum.
    sonic, density : str, optional
        Their mnemonics. By default the first usual one, in the order that the manual lists.
        False leaves the density out.
    depth_unit : {"m", "ft"}, optional
    sonic_unit : str, optional
        Such as "us/ft", "us/m" or "m/s".
    checkshot_times : {"one-way", "two-way"}, optional
    checkshot_time_unit : {"s", "ms"}, optional
    checkshot_depth_unit : {"m", "ft"}, optional
        What the checkshot file does not state is settled by the sonic, where they overlap.
    checkshot_columns : pair of str, optional
        The headings of the depth and of the time.
    checkshot_well : str, optional
        Which well of a table that holds several; by default the one that the logs name.
    elevation : float, optional
        The height of the rig floor above sea level, in metres; by default the LAS file's. It is
        needed only where measured depths meet depths below sea level.
    deviation : str, path or array of shape (n, 3), optional
        A text table or a LAS file of measured depth, inclination and azimuth; or rows of those, in
        metres and degrees. The azimuth counts clockwise from the map's north. Without a survey,
        vertical depths come from the LAS file or the checkshots, if they have any.
    position : (float, float), optional
        The well head's X and Y, in the coordinates of the seismic's headers. A tie then finds the
        well by itself, and follows its hole.

    Returns
    -------
    Well
    """
    las = read_las(path)
    depths = LogDepths.of(las, depth_unit, elevation)
    if not (sonic_runs := find_runs(las, "sonic", sonic)):
        raise FormatError(
            f"{path} has no sonic log by a usual name. Pass its mnemonic as sonic (--sonic); the "
            f"logs are {', '.join(curve.label for curve in las.curves[1:])}."
        )
    density_runs = [] if density is False else find_runs(las, "density", density)
    depth = np.unique(depths.own[np.isfinite(depths.own)])
    curves, left_out = {"depth": depths.label}, []

    def spliced(what: str, runs: list[Curve], convert: Callable[[Curve], Array]) -> Array:
        logs = {}
        for curve in runs:
            # A second pass over the same depths fills what the first one lacks.
            log = pd.Series(convert(curve)).groupby(depths.own).first().to_numpy(copy=True)
            for cause, find in _NOT_ROCK[what].items():
                for stretch in find(depth, log):
                    log[stretch] = np.nan
                    top, base = depth[stretch][[0, -1]]
                    left_out.append(f"{curve.label} from {top:g} to {base:g} m, as {cause}")
            logs[curve.label] = log
        log, used = splice(path, logs) if logs else (np.full(len(depth), np.nan), [])
        curves.update({what: " + ".join(used)} if used else {})
        return log

    slowness = spliced("sonic", sonic_runs, partial(slowness_of, path, given_unit=sonic_unit))
    bulk = spliced("density", density_runs, partial(density_of, path))
    logged = np.flatnonzero(np.isfinite(slowness))
    if len(logged) < MIN_SAMPLES:
        raise FormatError(
            f"{path}: {sonic_runs[0].label} is too short, with {len(logged)} readings. Name "
            "another log as sonic (--sonic), or export more of it."
        )
    inside = slice(logged[0], logged[-1] + 1)
    depth, slowness = depth[inside], slowness[inside]
    name = str(las.items["WELL"].value).strip() if "WELL" in las.items else Path(path).stem
    units = checkshot_time_unit, checkshot_depth_unit
    stated = CheckshotOptions(checkshot_times, *units, checkshot_columns, checkshot_well or name)
    survey = None
    if deviation is not None:
        survey = read_deviation(deviation, stated.well, depths.metres_per_unit, depth[-1])
    depths, stations = depths.along(survey), None
    trajectory = depths.trajectory
    if checkshots is not None:
        stations, columns, trajectory = as_checkshots(checkshots, stated, depths, depth, slowness)
        curves |= {"checkshots": " and ".join(columns)} if columns else {}
    densities = bulk[inside] if "density" in curves else None
    hole: dict[str, Any] = {"trajectory": trajectory, "position": _checked_position(position)}
    well = Well(depth, slowness, densities, stations, name, curves, depth_kind=depths.kind, **hole)
    for stretch in _long_stretches(depth, ~well.is_descending):
        top, base = depth[stretch][[0, -1]]
        left_out.append(f"the hole from {top:g} to {base:g} m, as horizontal")
    return replace(well, left_out=tuple(left_out))


def _checked_position(position: Any) -> tuple[float, float] | None:
    if position is None:
        return None
    if np.shape(position) != (2,):
        raise ValueError(f"position must be the well head's X and Y, not {position!r}.")
    x, y = (check_number(value, "position") for value in position)
    return x, y


def read_tops(path: PathLike, *, depth_unit: str = "m") -> dict[str, float]:
    """The measured depth of each top in metres, by its name, from a table of one well.

    The table needs a column headed MD or Depth, and one headed Name, Top, Formation, Marker or
    Surface. `depth_unit` applies if the file states no unit.
    """
    table = Table.read(path, has_all(_DEPTH, _NAME))
    cure = "Remove one of them."
    depths, names, wells = (
        best_columns(path, table.headings, rank, cure) for rank in (_DEPTH, _NAME, _WELL)
    )
    if not (depths and names and table.rows):
        raise FormatError(
            f"{path} needs the columns MD and Name, and a line for each top; it has "
            f"{listed(table.headings)}."
        )
    if wells and len(set(table.texts(wells[0]))) > 1:
        raise FormatError(f"{path} holds the tops of several wells. Keep only this well's rows.")
    unit = Meaning.of_column(table, table.headings[depths[0]], "depth").unit or depth_unit
    if unit not in METRES:
        raise FormatError(f"{path} has its depths in {unit!r}. Use m or ft.")
    metres = METRES[unit] * numbers_in(table, depths[0], "depth", unit)
    tops = zip(table.texts(names[0]), metres.tolist(), strict=True)
    return {name: depth for name, depth in tops if np.isfinite(depth)}
