"""Where every trace of a file lies, as its headers mean it, and which traces a window holds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from math import ceil, floor, inf
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from seisest._core.traces import Bins
from seisest.dsp import Array
from seisest.io.segy import traces
from seisest.io.segy.headers import (
    CODE,
    CROSSLINE,
    DELAY,
    INLINE,
    TIME_SCALAR,
    field_name,
    native_values,
)

GridFields = tuple[str, str]
"""The fields of the inline and of the crossline."""

STANDARD_GRID = (INLINE, CROSSLINE)
# Bytes 17 and 13. By the standard they hold a shot and a channel, which stacks often keep.
_SHOT_AND_CHANNEL = ("EnergySourcePoint", "TraceNumber")
_OTHER_GRIDS = [("221:4", "CDP"), ("221:4", "225:4"), ("FieldRecord", "CDP"), _SHOT_AND_CHANNEL]
GRID_FIELDS = list(dict.fromkeys(name for pair in [STANDARD_GRID, *_OTHER_GRIDS] for name in pair))
"""The fields that `find_grid` reads."""

MIN_FILL = 0.2
"""A survey fills at least this share of the rectangle around it."""
_BLOCK = 2**16
# Lines cross: on average, each has at least this many bins. A line's own CDP numbers give 1.
_MIN_CROSSINGS = 1.5
# In the place of a channel, a crossline counts through at least this many values.
_MIN_CHANNELS = 12
# Pre-stack bins hold at least this many traces. A 2-D shot has one or two in a CDP.
_MIN_FOLD = 4
# A line number is stray if it has at most this share of the usual number of traces.
_STRAY_SHARE = 0.2

CHANNEL = "TraceNumber"

_KEYS = ["offset", "CDP", "FieldRecord", *STANDARD_GRID]

Range = tuple[float | None, float | None] | float | None
"""Both ends belong to it. An end of None is open, and one number is a range of its own."""

# A time within this share of a sample of a range's end is inside.
_TOLERANCE = 1e-3
# A halo starts on a multiple of this many lines or samples from the survey's start, so that the
# steps' own windows lie as in a run on the whole.
_LINE_STEP, _CDP_STEP, _SAMPLE_STEP = 16, 48, 96


def named_grid(names: str | Sequence[str | int]) -> GridFields:
    parts = names.split(",") if isinstance(names, str) else names
    if np.ndim(parts) != 1 or len(parts) != 2:
        raise ValueError(
            f'grid names the inline and crossline headers, such as "9,21", not {names!r}.'
        )
    return field_name(parts[0]), field_name(parts[1])


def find_grid(table: pd.DataFrame, is_prestack: bool) -> GridFields | None:
    """The standard's place if that is set; else the first usual one whose numbers form a grid."""
    if all(table[name].nunique() > 1 for name in STANDARD_GRID):
        return STANDARD_GRID
    for pair in _OTHER_GRIDS:
        inlines, crosslines = (table[name].to_numpy() for name in pair)
        counts = len(np.unique(inlines)), len(np.unique(crosslines))
        if min(counts) < 2 or (pair == _SHOT_AND_CHANNEL and counts[1] < _MIN_CHANNELS):
            continue
        n_bins = len(table) - table.duplicated(list(pair)).sum()
        has_its_fold = len(table) >= _MIN_FOLD * n_bins if is_prestack else len(table) == n_bins
        lines_cross = n_bins >= _MIN_CROSSINGS * max(counts)
        if has_its_fold and lines_cross and fills_grid(n_bins, inlines, crosslines):
            return pair
    return None


def fills_grid(n_bins: int, inlines: Array, crosslines: Array) -> bool:
    area = float(LineNumbers.of(inlines).count) * LineNumbers.of(crosslines).count
    return n_bins >= MIN_FILL * area


@dataclass(frozen=True)
class LineNumbers:
    first: int
    step: int
    count: int

    @classmethod
    def of(cls, numbers: Array) -> Self:
        """A stray number, which far fewer traces have than the others, goes to the nearest line."""
        lines, counts = distinct(numbers)
        usual = lines[counts > _STRAY_SHARE * np.median(counts)]
        step = max(1, int(np.gcd.reduce(usual - usual[0])))
        lowest, highest = cls(int(usual[0]), step, 0).indices(lines[[0, -1]]).tolist()
        return cls(int(usual[0]) + lowest * step, step, highest - lowest + 1)

    def indices(self, numbers: Array) -> Array:
        return (numbers.astype(np.int64) - self.first + self.step // 2) // self.step

    @property
    def numbers(self) -> Array:
        return self.first + self.step * np.arange(self.count)


def distinct(numbers: Array) -> tuple[Array, Array]:
    """The values in rising order and their counts, without a copy of all the numbers."""
    parts = [np.unique(numbers[block], return_counts=True) for block in small_blocks(len(numbers))]
    values, places = np.unique(np.concatenate([part[0] for part in parts]), return_inverse=True)
    return values.astype(np.int64), np.bincount(places, np.concatenate([part[1] for part in parts]))


def small_blocks(count: int) -> Iterator[slice]:
    return (slice(start, min(start + _BLOCK, count)) for start in range(0, count, _BLOCK))


class HeaderSource(Protocol):
    """A file, or a `Section`'s table."""

    @property
    def ordinary_code(self) -> int: ...
    @property
    def grid_fields(self) -> GridFields | None: ...
    @property
    def is_segy(self) -> bool: ...
    def columns(self, names: list[str]) -> pd.DataFrame: ...


class HeaderBlock:
    """Some packed headers of a file, read as those of the whole file are."""

    def __init__(self, file: HeaderSource, headers: Array) -> None:
        self.ordinary_code, self.is_segy = file.ordinary_code, file.is_segy
        self.grid_fields, self._headers = file.grid_fields, headers

    def columns(self, names: list[str]) -> pd.DataFrame:
        return pd.DataFrame({name: native_values(self._headers, name) for name in names})


def bins_of(inlines: Array, crosslines: Array, is_placed: Array) -> Bins | None:
    """From each trace's numbers; None if two traces share a bin, or the grid is nearly empty."""
    if not (n_placed := np.count_nonzero(is_placed)):
        return None
    across, along = (LineNumbers.of(numbers[is_placed]) for numbers in (inlines, crosslines))
    if n_placed < MIN_FILL * across.count * along.count:
        return None
    cube = np.full((across.count, along.count), -1, np.int32 if len(inlines) < 2**31 else int)
    for block in small_blocks(len(is_placed)):
        rows = block.start + np.flatnonzero(is_placed[block])
        cube[across.indices(inlines[rows]), along.indices(crosslines[rows])] = rows
    has_own_bins = np.count_nonzero(cube >= 0) == n_placed
    return Bins(cube, across.numbers, along.numbers) if has_own_bins else None


@dataclass(frozen=True)
class Positions:
    table: pd.DataFrame
    """The usual keys by their meaning, wherever the file stores them, and the fields asked for."""
    grid: GridFields | None
    """Where the inline and the crossline are stored, if the file has them."""
    starts: Array
    """Each trace's start time, which may be anything on a trace that is not seismic."""
    is_seismic: Array
    is_auxiliary: Array
    is_placed: Array
    """False on auxiliary traces, and on dead ones whose headers are blank."""

    @classmethod
    def read(cls, file: HeaderSource, names: Sequence[str | int] = ()) -> Self:
        asked = [field_name(name) for name in names]
        needed = [*_KEYS, *GRID_FIELDS, *traces.GEOMETRY, CODE, DELAY, TIME_SCALAR]
        stored = file.columns([*needed, *(file.grid_fields or ()), *asked])
        is_auxiliary = traces.are_auxiliary(stored, file.ordinary_code)
        is_seismic = traces.are_seismic(stored, file.ordinary_code)
        seismic = stored if is_seismic.all() else stored[is_seismic]

        table = stored[list(dict.fromkeys([*_KEYS, CODE, CHANNEL, *asked]))].copy()
        offsets = traces.offsets(seismic)
        if offsets.any() and not seismic.offset.any():
            table["offset"] = traces.offsets(stored.assign(offset=0)).round().astype(np.int64)
        grid = file.grid_fields or find_grid(seismic, is_prestack=bool(np.ptp(offsets)))
        if grid:
            # A field that holds a line's number is no shot or CDP.
            table[[name for name in grid if name in _KEYS and name not in asked]] = 0
            table[list(STANDARD_GRID)] = stored[list(grid)].to_numpy()
        is_blank = ~table[_KEYS].any(axis=1).to_numpy()
        is_placed = is_seismic | ~(is_auxiliary | is_blank)
        starts = traces.start_times(stored, file.is_segy)
        return cls(table, grid, starts, is_seismic, is_auxiliary, is_placed)

    @property
    def bin_numbers(self) -> Array:
        """Each trace's CDP, inline and crossline."""
        return self.table[["CDP", *STANDARD_GRID]].to_numpy()

    def bins(self) -> Bins | None:
        """None unless each trace has a bin of its own, on a grid that they fill well enough."""
        inlines, crosslines = (self.table[name].to_numpy() for name in STANDARD_GRID)
        return bins_of(inlines, crosslines, self.is_placed) if self.grid else None

    def field_of(self, column: str) -> str:
        """The field that a column was read from."""
        return dict(zip(STANDARD_GRID, self.grid or STANDARD_GRID, strict=True)).get(column, column)


@dataclass(frozen=True)
class Window:
    inlines: tuple[float, float] | None = None
    crosslines: tuple[float, float] | None = None
    cdps: tuple[float, float] | None = None
    times: tuple[float, float] | None = None

    @classmethod
    def of(cls, **ranges: Range) -> Self:
        return cls(**{name: _checked(name, ends) for name, ends in ranges.items()})

    @classmethod
    def split_from(cls, options: Mapping[str, Any]) -> tuple[Self, dict[str, Any]]:
        """The window that some options of a reader give, and the other options."""
        names = [field.name for field in fields(cls)]
        others = {name: value for name, value in options.items() if name not in names}
        return cls.of(**{name: options.get(name) for name in names}), others

    def __bool__(self) -> bool:
        return any(getattr(self, field.name) for field in fields(self))

    def lateral(self, grid: GridFields) -> dict[str, tuple[str, tuple[float, float]]]:
        """For each header that it limits, the range's name and its ends."""
        names = zip([*grid, "CDP"], ["inlines", "crosslines", "cdps"], strict=True)
        return {field: (name, ends) for field, name in names if (ends := getattr(self, name))}

    def holds(self, columns: Any, grid: GridFields, halo: int = 0) -> Array:
        """For each trace, whether it lies in the window or within `halo` lines of it."""
        is_inside = np.ones(len(columns), bool)
        for field, (name, (low, high)) in self.lateral(grid).items():
            values = np.asarray(columns[field])
            numbers = distinct(values)[0]
            first, stop = int(np.sum(numbers < low)), int(np.sum(numbers <= high))
            if not numbers.any():
                raise ValueError(
                    f"The traces have no {name[:-1]} numbers. Use another range, or name their "
                    "headers with grid (--grid)."
                )
            if first == stop:
                raise ValueError(
                    f"No trace has {name} from {low:g} to {high:g}. Choose from {numbers[0]} to "
                    f"{numbers[-1]}."
                )
            step = 1 if not halo else _CDP_STEP if name == "cdps" else _LINE_STEP
            is_inside &= values >= numbers[max(0, (first - halo) // step * step)]
            is_inside &= values <= numbers[min(stop + halo, len(numbers)) - 1]
        if not is_inside.any():
            raise ValueError("No trace lies in all of those ranges. Widen one of them.")
        return is_inside

    def samples(self, starts: tuple[float, float], dt: float, n_times: int, halo: int = 0) -> slice:
        """For traces that start from the first to the second of `starts`, in seconds."""
        if self.times is None:
            return slice(0, n_times)
        first = ceil(max(0, (self.times[0] - starts[1]) / dt - _TOLERANCE))
        stop = floor(min(n_times - 1, (self.times[1] - starts[0]) / dt + _TOLERANCE)) + 1
        if first >= stop:
            raise ValueError(
                "No sample has times from {:g} to {:g}. ".format(*self.times)
                + f"Choose from {starts[0]:g} to {starts[1] + (n_times - 1) * dt:g}, in seconds."
            )
        first = max(0, (first - halo) // _SAMPLE_STEP * _SAMPLE_STEP) if halo else first
        return slice(first, min(stop + halo, n_times))


def _checked(name: str, given: Any) -> tuple[float, float] | None:
    if given is None:
        return None
    ends: Any = (given, given) if np.ndim(given) == 0 else given
    try:
        low, high = ends
        low, high = -inf if low is None else float(low), inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low <= high:
        raise ValueError(
            f"{name} must be a first and a last value, in rising order, not {given!r}."
        )
    return low, high
