"""What a trace's header says about its samples: their kind, their scale, their times and offset.

`headers` are packed headers, or a table with a column for each field.
"""

from typing import Any

import numpy as np

from seisest.dsp import Array
from seisest.io.segy import headers as fields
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
DEPTH_DOMAIN, SU_DEPTH = 25, 130
"""The codes of a trace in depth: that of SEG-Y, and that of Seismic Unix."""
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
# Bytes 95 to 114, which SEG-Y's time scalar applies to, less the delay.
_MINOR_TIMES = [
    name
    for name in fields.trace_header_dtype("<").names or ()
    if 95 <= fields.first_byte(name) <= 114 and name != DELAY
]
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


def set_start_times(
    headers: Array, starts: Array | float, is_segy: bool, was_segy: Any = None
) -> None:
    """In place. A trace keeps its scalar for times if that can hold its start."""
    old_units = time_units(headers, is_segy if was_segy is None else was_segy)
    for scalar in (1, *(-n for n in _TIME_SCALARS), *_TIME_SCALARS) if is_segy else ():
        counts = (starts / time_units(headers, is_segy)).round(4)
        if (fits := (counts % 1 == 0) & (np.abs(counts) < 2**15)).all():
            break
        headers[TIME_SCALAR][~fits] = scalar
    units = time_units(headers, is_segy)
    counts = (starts / units).round(4)
    if (is_bad := (counts % 1 != 0) | (np.abs(counts) >= 2**15)).any():
        raise ValueError(
            f"Header {DELAY} cannot hold a start of {1e3 * (counts * units)[is_bad][0]:g} ms or "
            f"units of depth. Start on a rounder value{'' if is_segy else ', or write SEG-Y'}."
        )
    headers[DELAY] = counts
    for name in _MINOR_TIMES if (old_units != units).any() else []:
        headers[name] = (headers[name] * old_units / units).round().clip(-(2**15), 2**15 - 1)


def are_in_depth(headers: Any, is_segy: bool) -> Array:
    return np.isin(headers[CODE], [DEPTH_DOMAIN] if is_segy else [DEPTH_DOMAIN, SU_DEPTH])


def mark_as_depth(headers: Array, is_segy: bool) -> None:
    """In place. Traces of other kinds, such as dead ones, keep their codes."""
    is_plain = np.isin(headers[CODE], [0, SEISMIC, DEPTH_DOMAIN, SU_DEPTH])
    headers[CODE][is_plain] = DEPTH_DOMAIN if is_segy else SU_DEPTH


def start_su_depths_at_f1(headers: Array) -> None:
    """In place. Seismic Unix leaves the delay as it was when it converts traces to depth."""
    if (is_depth := headers[CODE] == SU_DEPTH).any():
        is_depth &= fields.su_float(headers, "d1") > 0
        starts = fields.su_float(headers, "f1") / 1e3
        own = headers[is_depth]
        set_start_times(own, starts[is_depth].astype(float).round(6), is_segy=False)
        headers[DELAY][is_depth] = own[DELAY]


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
