"""Which traces may be mixed: those of one gather or line."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from seisest.dsp import Array
from seisest.io._section import Section
from seisest.io._store import Store
from seisest.io.geometry.alignment import TimeAxis
from seisest.io.geometry.positions import Positions
from seisest.io.segy import traces
from seisest.io.segy.headers import CODE, CROSSLINE, INLINE, field_name

By: TypeAlias = str | int | Sequence[str | int] | None

_POSITIONS = ["offset", CROSSLINE, INLINE, "CDP"]
# Positions that turn back on this share of the traces are in no order; at random it is two thirds.
_SHUFFLED_TURNS = 0.4
# A stack's leftover headers often repeat over a few traces; a gather or line is at least this long.
_MIN_SURE_RUN = 12
# Where other headers already say what the file is, any repeat shows its order.
_MIN_RUN = 2
# A file is pre-stack if this share of its traces repeat an earlier CDP.
_MIN_REPEATED_CDPS = 0.5


@dataclass(frozen=True)
class Groups:
    keys: tuple[str, ...]
    bounds: Array
    """Where each group starts, in `order`, and where the last one ends."""
    order: Array | None = None
    """The traces, if not in the file's own order."""
    axes: list[TimeAxis] | None = None
    """What each group is aligned on, if traces start at different times. All are equally long."""
    places: Array | None = None
    """Each group's CDP, inline and crossline."""

    @classmethod
    def whole(cls, file: Store) -> Self:
        """For work that does not mix traces, and so is not worth reading every header for."""
        return cls((), np.array([0, file.n_traces])) if file.seems_even else cls.find(file, None)

    @classmethod
    def find(cls, file: Store, by: By, positions: Positions | None = None) -> Self:
        """Go by these headers; by none; or, with "auto", by those that the file is sorted by."""
        word = by.lower() if isinstance(by, str) else None
        names = [] if by is None or word in ("auto", "none") else _as_names(by)
        positions = positions or Positions.read(file, names)
        groups = (
            cls.usual(positions) if word == "auto" else cls.of(positions, [*map(field_name, names)])
        )
        return replace(groups, axes=_time_axes(file, positions.starts[groups.order], groups.bounds))

    @classmethod
    def placed(cls, file: Store, positions: Positions) -> Self:
        """One group of all traces that have a position."""
        order = np.argsort(~positions.is_placed, kind="stable")
        bounds = np.array([0, positions.is_placed.sum()])
        return cls((), bounds, order, _time_axes(file, positions.starts[order], bounds))

    @classmethod
    def usual(cls, positions: Positions) -> Self:
        """By the headers that the file is sorted by, with the components of a sensor apart."""
        columns, is_sorted = _guess_keys(positions.table[positions.is_placed])
        return cls.of(positions, columns, is_sorted, splits_components=True)

    @classmethod
    def of(
        cls,
        positions: Positions,
        columns: list[str],
        is_sorted: bool = False,
        splits_components: bool = False,
    ) -> Self:
        """By these columns of the positions. Traces that belong to no group come last in order."""
        is_grouped = positions.is_placed if columns else ~positions.is_auxiliary
        table = positions.table[is_grouped]
        if columns and not is_sorted:
            table = table.sort_values(columns, kind="stable")
        if splits_components and table[CODE][table[CODE].isin(traces.COMPONENTS)].nunique() > 1:
            runs = np.repeat(*_runs(_run_bounds(table[columns])))
            table = table.iloc[np.lexsort([table[CODE], runs])]
            columns = [*columns, CODE]
        bounds = _run_bounds(table[columns])
        order = _in_spatial_order(table, bounds) if columns else table.index.to_numpy()
        keys = tuple(map(positions.field_of, columns))
        places = positions.places[order[bounds[:-1]]] if len(order) else None
        return cls(keys, bounds, np.r_[order, np.flatnonzero(~is_grouped)], places=places)

    def __iter__(self) -> Iterator[Array]:
        """Each group's traces."""
        return (self.rows(start, stop) for start, stop in pairwise(self.bounds))

    @property
    def sizes(self) -> Array:
        return np.diff(self.bounds)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def rows(self, start: int, stop: int) -> Array:
        """The traces at these places in the order."""
        return np.arange(start, stop) if self.order is None else self.order[start:stop]

    @property
    def left_out(self) -> Array:
        """Auxiliary traces, and dead ones with no position."""
        return self.rows(
            self.bounds[-1], self.bounds[-1] if self.order is None else len(self.order)
        )

    def axis_at(self, place: int) -> TimeAxis | None:
        """Of the group that holds this place in the order."""
        return None if self.axes is None else self.axes[self._group_at(place)]

    def place_at(self, index: int) -> Array | None:
        """As one row, of the group that holds this index in the order."""
        return None if self.places is None else self.places[[self._group_at(index)]]

    def _group_at(self, index: int) -> int:
        return int(np.searchsorted(self.bounds, index, side="right")) - 1

    def block(self, file: Store, start: int, stop: int, zero_nan: bool) -> Section:
        """The seismic traces at these places of one group, aligned."""
        section = file.finite_section(self.rows(start, stop), zero_nan)
        alignment = file.alignment(section.headers, self.axis_at(start))
        return section._aligned_by(alignment)


def rows_where(file: Store, condition: str | None) -> Array:
    """The traces that meet a condition written as HEADER=VALUE; all of them without one."""
    if condition is None:
        return np.arange(file.n_traces)
    if not (match := re.fullmatch(r"(.+)=\s*(-?\d+)", condition)):
        raise ValueError(f"Cannot read {condition!r}. Write it as HEADER=VALUE, such as CDP=700.")
    positions = Positions.read(file, [match[1]])
    values = positions.table[field_name(match[1])].to_numpy()
    if not (values == int(match[2])).any():
        raise ValueError(f"No trace has {condition}. Choose from {values.min()} to {values.max()}.")
    return np.flatnonzero(values == int(match[2]))


def _as_names(by: str | int | Sequence[str | int]) -> list[str | int]:
    if isinstance(by, str):
        return list(by.split(","))
    return list(by) if isinstance(by, Sequence) else [by]


def _runs(bounds: Array) -> tuple[Array, Array]:
    """Each run's number and length."""
    return np.arange(len(bounds) - 1), np.diff(bounds)


def _time_axes(file: Store, starts: Array, bounds: Array) -> list[TimeAxis] | None:
    """`starts` are in the groups' order, and NaN on dead traces."""
    starts = starts[: bounds[-1]]
    if (np.isnan(starts) | (starts == file.t0)).all():
        return None
    ends = np.array([extreme.reduceat(starts, bounds[:-1]) for extreme in (np.fmin, np.fmax)])
    ends = np.nan_to_num(ends, nan=file.t0)
    widest = TimeAxis.covering(ends[:, np.ptp(ends, axis=0).argmax()], file.n_times, file.dt)
    return [TimeAxis(float(t0), widest.n_times) for t0 in ends[0]]


def _in_spatial_order(table: pd.DataFrame, bounds: Array) -> Array:
    """The traces as they are, unless their positions jump about within the groups."""
    groups = np.repeat(*_runs(bounds))
    within = np.diff(groups) == 0
    moves = {name: np.sign(np.diff(table[name].to_numpy(np.int64)))[within] for name in _POSITIONS}
    varying = [name for name in _POSITIONS if np.count_nonzero(moves[name]) > within.sum() / 2]
    # A split spread, or several receiver lines, turn back only now and then.
    turns = [
        np.mean(moves[name][1:] * moves[name][:-1] < 0) for name in varying if within.sum() > 1
    ]
    if not turns or min(turns) < _SHUFFLED_TURNS:
        return table.index.to_numpy()
    return table.index.to_numpy()[np.lexsort([table[varying[0]], groups])]


def _run_bounds(table: pd.DataFrame) -> Array:
    values = table.to_numpy()
    return np.r_[0, 1 + np.flatnonzero((values[1:] != values[:-1]).any(axis=1)), len(values)]


def _guess_keys(table: pd.DataFrame) -> tuple[list[str], bool]:
    """The headers to go by, and whether the file is sorted by them.

    That is the first usual sort order that the file has, or else CDP for unsorted gathers.
    """
    has_offsets = table.offset.nunique() > 1
    is_prestack = has_offsets and table.CDP.duplicated().mean() >= _MIN_REPEATED_CDPS
    for keys, shortest_run in _usual_orders(table, has_offsets, is_prestack):
        lengths = np.diff(_run_bounds(table[keys]))
        if len(lengths) > 1 and np.median(lengths) >= shortest_run:
            return keys, True
    return ["CDP"] if is_prestack and table.CDP.any() else [], False


def _usual_orders(
    table: pd.DataFrame, has_offsets: bool, is_prestack: bool
) -> Iterator[tuple[list[str], int]]:
    """The sort orders that suit these headers, each with the run of traces that would prove it."""
    has_inlines = table[INLINE].nunique() > 1
    has_crosslines = table[CROSSLINE].nunique() > 1
    is_cube = has_inlines and has_crosslines
    if is_cube:
        yield [INLINE, CROSSLINE], _MIN_RUN
    yield ["CDP"], _MIN_RUN
    if is_prestack:
        yield ["FieldRecord"], _MIN_RUN
    elif has_offsets or not is_cube:
        yield ["FieldRecord"], _MIN_SURE_RUN
    if is_prestack and has_inlines:
        yield [INLINE, "offset"], _MIN_RUN
    yield [INLINE], _MIN_RUN if has_crosslines else _MIN_SURE_RUN
    yield [CROSSLINE], _MIN_RUN if has_inlines else _MIN_SURE_RUN
    if is_prestack:
        yield ["offset"], _MIN_RUN
