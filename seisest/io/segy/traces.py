"""What a trace's header says about its samples: their kind, their scale, their times and offset.

`headers` are packed headers, or a table with a column for each field.
"""

from typing import Any

import numpy as np

from seisest.dsp import Array
from seisest.io.segy.headers import (
    CODE,
    DELAY,
    SHARED_WITH_SU,
    TIME_SCALAR,
    WEIGHT,
    hold_su_sampling,
)

SEISMIC = 1
DEAD = 2
DEPTH_DOMAIN = 25
COMPONENTS = range(11, 18)
"""The codes of a pressure sensor, and of the axes of a multicomponent one."""
GEOMETRY = [
    "offset",
    "SourceX",
    "SourceY",
    "GroupX",
    "GroupY",
    "SourceGroupScalar",
    "CoordinateUnits",
]
"""The fields that `offsets` reads."""
STATIONS = [*GEOMETRY[1:6], "FieldRecord"]
"""The fields that `stations` reads."""
MAP_FIELDS = list(dict.fromkeys([*GEOMETRY[1:], "CDP_X", "CDP_Y", *SHARED_WITH_SU]))
"""The fields that `map_positions` reads."""

# Dead and dummy traces.
_DEAD = (DEAD, 3)
# Time breaks, upholes, sweeps, timing, water breaks and gun signatures; then a vibrator's signals,
# and tables of times, depths and velocities.
_AUXILIARY = (*range(4, 11), *range(18, 25))
_MILLISECOND = 1e-3
# The standard's scalars, but for 1. Any other value is taken for junk.
_TIME_SCALARS = (10, 100, 1000, 10000)
# A larger weighting factor is junk: it would take samples out of the range of float32.
_MAX_WEIGHT = 64
# The codes for coordinates that are lengths, or of no stated unit. The others are angles.
_LENGTH_UNITS = (0, 1)


def ordinary_code(codes: Array) -> int:
    """A writer that flags every trace means nothing by it, so its commonest flag is no flag."""
    if not np.isin(codes, _DEAD + _AUXILIARY).all() or not len(codes):
        return SEISMIC
    values, counts = np.unique(codes, return_counts=True)
    return int(values[counts.argmax()])


def are_flagged_dead(headers: Any, ordinary: int) -> Array:
    codes = np.asarray(headers[CODE])
    return np.isin(codes, _DEAD) & (codes != ordinary)


def are_auxiliary(headers: Any, ordinary: int) -> Array:
    codes = np.asarray(headers[CODE])
    return np.isin(codes, _AUXILIARY) & (codes != ordinary)


def are_seismic(headers: Any, ordinary: int) -> Array:
    return ~(are_flagged_dead(headers, ordinary) | are_auxiliary(headers, ordinary))


def weights(headers: Any) -> Array:
    """For each trace, N: its integer samples count in units of 2 to the power of -N."""
    exponents = np.asarray(headers[WEIGHT], np.int32)
    return np.where(np.abs(exponents) <= _MAX_WEIGHT, exponents, 0)


def time_units(headers: Any, is_segy: bool) -> Array:
    """Seconds per count of the fields that hold times. Only SEG-Y has a scalar for them."""
    scalars = np.asarray(headers[TIME_SCALAR], np.int32)
    return _MILLISECOND * scalar_factors(
        scalars * (np.isin(np.abs(scalars), _TIME_SCALARS) & is_segy)
    )


def start_times(headers: Any, is_segy: bool) -> Array:
    """The time of each trace's first sample, in seconds."""
    return np.round(np.asarray(headers[DELAY]) * time_units(headers, is_segy), 9)


def offsets(headers: Any) -> Array:
    """From their own field or, if that is empty, from the source's and receiver's coordinates."""
    columns = (np.asarray(headers[name]) for name in GEOMETRY)
    stated, source_x, source_y, group_x, group_y, scalars, units = columns
    # A stack often has its position in one pair, and nothing in the other.
    has_both = (source_x.any() or source_y.any()) and (group_x.any() or group_y.any())
    if stated.any() or not has_both or not np.isin(units, _LENGTH_UNITS).all():
        return stated.astype(np.float64)
    distances = np.hypot(group_x.astype(float) - source_x, group_y.astype(float) - source_y)
    return distances * scalar_factors(scalars.astype(np.int32))


def stations(headers: Any) -> Array:
    """For each trace: the source's X and Y, the receiver's X and Y, and the shot's number."""
    *coordinates, scalars, records = (np.asarray(headers[name]) for name in STATIONS)
    return np.c_[np.transpose(coordinates * scalar_factors(scalars.astype(np.int32))), records]


def map_positions(headers: Any) -> Array | None:
    """Each trace's X and Y: its CDP's, or else the mean of its source's and its receiver's.

    None if they are missing, or are angles.
    """
    cdp, *ends = (np.c_[headers[f"{x}X"], headers[f"{x}Y"]] for x in ("CDP_", "Source", "Group"))
    has_cdps = not hold_su_sampling(headers).all() and cdp.any()
    pairs = [cdp] if has_cdps else [pair for pair in ends if pair.any()]
    if not pairs or not np.isin(headers["CoordinateUnits"], _LENGTH_UNITS).all():
        return None
    scalars = np.asarray(headers["SourceGroupScalar"], np.int32)
    return np.mean(pairs, axis=0) * scalar_factors(scalars)[:, None]


def scalar_factors(scalars: Array) -> Array:
    """A positive scalar multiplies, a negative one divides, and 0 stands for 1."""
    return np.maximum(np.abs(scalars), 1.0) ** np.sign(scalars)


def mark_filled(headers: Any, is_filled: Array, t0: float, is_segy: bool) -> None:
    """Make these dead traces live, from the start time that they were filled on."""
    delays = np.round(t0 / time_units(headers, is_segy)).astype(int)
    headers[DELAY] = np.where(is_filled, delays, headers[DELAY])
    headers[CODE] = np.where(is_filled & np.isin(headers[CODE], _DEAD), SEISMIC, headers[CODE])
