"""From a curve's values to the properties of rock, in SI units, with NaN where it is no rock."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from seisest._utils.files import PathLike
from seisest._utils.unit_names import FOOT, unit_named
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.wells.las import Curve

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
