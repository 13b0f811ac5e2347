"""Finding the sonic and the density among a well's logs, and their units."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from seisest._utils.files import PathLike
from seisest._utils.validation import suggest
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.wells.checkshots import FOOT, LENGTHS, CheckshotOptions, as_checkshots
from seisest.io.wells.las import mnemonic_of, read_las, unit_factor, values_of
from seisest.io.wells.well import Well

_MIN_SAMPLES = 10
# Mnemonics may go on with a number, or with a mark and anything.
_SUFFIX = r"([_:.-].*|\d?)"
_SONIC = r"(DT(C|CO|COMP|P|4P|L|LF|LN|24|HM)?|AC|BATC|SON|SONIC|VP|VEL|PVEL)" + _SUFFIX
_NOT_SONIC = r".*(SHEAR|STONELEY|_S$|_ST$|_SM$).*"
_DENSITY = r"(RHO[BZM8]?|DEN[SB]?|DENSITY|[ZBH]DEN|ROBB|SBD2)" + _SUFFIX
# To seconds per metre. A negative factor stands for a velocity, in metres per second.
_SONIC_UNITS = {
    r"(us|usec|uspf|micros\w*)(/|per)?(f|ft|feet|foot)|uspf": 1e-6 / FOOT,
    r"(us|usec|micros\w*)(/|per)?(m|meters?|metres?)|uspm": 1e-6,
    r"s/m": 1.0,
    r"m/s(ec)?": -1.0,
    r"km/s(ec)?": -1e3,
    r"(f|ft)/s(ec)?": -FOOT,
}
# Rock lies between these velocities, in metres per second; anything else is a bad reading.
_VELOCITIES = (1000.0, 8000.0)
# A whole log's median lies between these, which tells feet from metres.
_USUAL_VELOCITIES = (1700.0, 5500.0)
# The densities of rock, in kilograms per cubic metre.
_DENSITIES = (1000.0, 3500.0)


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
) -> Well:
    """Read the sonic and density logs of a LAS file, and the well's checkshots.

    Names and units are found from the file, and checked against what rock can be. The options are
    needed only where a message asks for them.

    Parameters
    ----------
    path : str or path
        LAS 1.2 or 2, wrapped or not, in any usual encoding.
    checkshots : str, path or array of shape (n, 2), optional
        A LAS file or a text table of measured depth and time; or rows of measured depth in metres
        and two-way time in seconds. One row anchors the sonic. Times are from the seismic datum.
    sonic, density : str, optional
        Their mnemonics. By default the fullest log with a usual one. False leaves the density out.
    depth_unit : {"m", "ft"}, optional
    sonic_unit : str, optional
        Such as "us/ft", "us/m" or "m/s".
    checkshot_times : {"one-way", "two-way"}, optional
    checkshot_time_unit : {"s", "ms"}, optional
    checkshot_depth_unit : {"m", "ft"}, optional
        What the checkshot file does not state is settled by the sonic, where they overlap.

    Returns
    -------
    Well
    """
    las = read_las(path)
    to_metres = _depth_factor(path, las, depth_unit)
    depth = to_metres * values_of(las.curves[0])
    curve = _choose(path, las, sonic, _SONIC, "sonic")
    if curve is None:
        raise FormatError(
            f"{path} has no sonic log by a usual name. Pass its mnemonic as sonic (--sonic); the "
            f"logs are {', '.join(map(mnemonic_of, las.curves[1:]))}."
        )
    slowness = _slowness(path, curve, sonic_unit)
    bulk = None if density is False else _choose(path, las, density, _DENSITY, "density")
    densities = None if bulk is None else _density(path, bulk)

    # In rising order, each depth once, from the sonic's first reading to its last.
    logged = depth[np.isfinite(slowness) & np.isfinite(depth)]
    if len(logged) < _MIN_SAMPLES:
        raise FormatError(f"{path}: {mnemonic_of(curve)} is nearly empty. Name another as sonic.")
    depth, rows = np.unique(depth, return_index=True)
    inside = (depth >= logged.min()) & (depth <= logged.max())
    depth, rows = depth[inside], rows[inside]
    stated = CheckshotOptions(checkshot_times, checkshot_time_unit, checkshot_depth_unit)
    stations = None
    if checkshots is not None:
        stations = as_checkshots(checkshots, stated, depth, slowness[rows], to_metres)
    name = str(las.well["WELL"].value).strip() if "WELL" in las.well else ""
    bulk_log = None if densities is None else densities[rows]
    return Well(depth, slowness[rows], bulk_log, stations, name or Path(path).stem)


def _depth_factor(path: PathLike, las: Any, given: str | None) -> float:
    index = las.curves[0]
    if given is not None:
        return _given_factor(given, LENGTHS, "depth_unit", '"m" or "ft"')
    # lasio makes up limits, in metres, for a file that has none.
    limits = [las.well[key] for key in ("STRT", "STOP") if key in las.well]
    units = [index.unit, *(limit.unit for limit in limits if not _is_missing(limit.value))]
    if not re.search("DEP|MD|INDEX", mnemonic_of(index)) and not unit_factor(index.unit, LENGTHS):
        raise FormatError(
            f"{path} is indexed by {mnemonic_of(index)}. Export it in measured depth."
        )
    factors = {unit_factor(unit, LENGTHS) for unit in units} - {None}
    if len(factors) != 1:
        raise FormatError(
            f"{path} does not say clearly whether depths are in metres or feet. Pass "
            'depth_unit="m" or "ft" (--depth-unit).'
        )
    return factors.pop() or 1.0


def _is_missing(value: Any) -> bool:
    return isinstance(value, float) and np.isnan(value)


def _given_factor(unit: str, factors: Mapping[str, float], name: str, examples: str) -> float:
    if (factor := unit_factor(str(unit), factors)) is None:
        raise ValueError(f"{name} must be a unit such as {examples}, not {unit!r}.")
    return factor


def _choose(path: PathLike, las: Any, name: str | None, pattern: str, what: str) -> Any:
    logs = las.curves[1:]
    if name is not None:
        known = {key: curve for curve in logs for key in (mnemonic_of(curve), curve.mnemonic)}
        if name.upper() not in known:
            raise ValueError(f"{path} has no log {name!r} for {what}. {suggest(name, known)}")
        return known[name.upper()]
    found = [
        curve
        for curve in logs
        if re.fullmatch(pattern, mnemonic_of(curve))
        and not re.fullmatch(_NOT_SONIC, f"{curve.descr} {mnemonic_of(curve)}".upper())
        and np.isfinite(values_of(curve)).sum() >= _MIN_SAMPLES
    ]
    return max(found, key=lambda curve: np.isfinite(values_of(curve)).sum(), default=None)


def _slowness(path: PathLike, curve: Any, given: str | None) -> Array:
    def velocities(factor: float) -> Array:
        return 1 / (factor * values) if factor > 0 else -factor * values

    def is_within(factor: float, limits: tuple[float, float]) -> bool:
        return bool(limits[0] < np.nanmedian(velocities(factor)) < limits[1])

    values = values_of(curve)
    values[values <= 0] = np.nan
    if not np.isfinite(values).any():
        return values
    factor = unit_factor(curve.unit, _SONIC_UNITS)
    if given is not None:
        factor = _given_factor(given, _SONIC_UNITS, "sonic_unit", '"us/ft" or "m/s"')
    elif factor is None:
        fitting = [f for f in _SONIC_UNITS.values() if is_within(f, _USUAL_VELOCITIES)]
        factor = fitting[0] if len(fitting) == 1 else None
    if factor is None or not is_within(factor, _VELOCITIES):
        raise FormatError(
            f"{path}: {mnemonic_of(curve)} has the unit {given or curve.unit!r} and a median of "
            f"{np.nanmedian(values):.4g}, which is no velocity of rock. Pass sonic_unit "
            '(--sonic-unit), such as "us/ft" or "us/m".'
        )
    found = velocities(factor)
    return np.where((found > _VELOCITIES[0]) & (found < _VELOCITIES[1]), 1 / found, np.nan)


def _density(path: PathLike, curve: Any) -> Array | None:
    """Its two units differ a thousandfold, so the values tell more surely than the label."""
    values = values_of(curve)
    for factor in 1.0, 1e3:
        is_rock = (factor * values > _DENSITIES[0]) & (factor * values < _DENSITIES[1])
        if 2 * is_rock.sum() > np.count_nonzero(values > 0):
            return np.where(is_rock, factor * values, np.nan)
    warn(
        HeaderWarning,
        f"{path}: {mnemonic_of(curve)} holds no densities of rock, so impedance follows the sonic "
        "alone. Name another log as density, or pass density=False.",
    )
    return None
