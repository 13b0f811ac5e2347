"""Which traces may be mixed: those of one gather or line."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from seisest._core.traces import MIN_LINES
from seisest.dsp import Array
from seisest.io._store import Store
from seisest.io.geometry.alignment import TimeAxis
from seisest.io.geometry.positions import CHANNEL, Positions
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
    bin_numbers: Array | None = None
    """Each trace's CDP, inline and crossline."""

    @classmethod
    def whole(cls, store: Store) -> Self:
        """For work that does not mix traces, and so is not worth reading every header for."""
        if store.seems_even:
            return cls((), np.array([0, store.n_traces]))
        positions = Positions.read(store)
        return cls.of(positions, []).with_axes(store, positions)

    @classmethod
    def chosen(cls, positions: Positions, names: list[str] | None) -> Self:
        """By the result of `header_names`."""
        return cls.usual(positions) if names is None else cls.of(positions, names)

    @classmethod
    def usual(cls, positions: Positions) -> Self:
        """By the headers that the file is sorted by, with the components of a sensor apart."""
        columns, is_sorted = _guess_keys(positions.table[positions.is_placed])
        if columns in ([], [INLINE], [CROSSLINE]) and (bins := positions.bins()):
            # The lines of a narrow survey run along it, however the file is sorted.
            lengths = {INLINE: bins.rows.shape[1], CROSSLINE: bins.rows.shape[0]}
            key = columns[0] if columns else INLINE
            key = key if lengths[key] >= MIN_LINES else max(lengths, key=lengths.__getitem__)
            columns, is_sorted = [key], columns == [key]
        return cls.of(positions, columns, is_sorted, splits_components=True)

    @classmethod
    def for_stack(cls, positions: Positions) -> Self:
        """CMP gathers, in the file's order if it is sorted by them.

        Where no two traces share a CDP, that header says nothing, and the usual groups stand.
        """
        usual = cls.usual(positions)
        gathers = cls.of(positions, cmp_keys(positions), splits_components=True)
        has_no_gathers = gathers.sizes.max() == 1 or len(gathers) == 1
        return usual if has_no_gathers or usual.is_like(gathers) else gathers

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
            table = table.iloc[np.lexsort([table[CODE], _run_numbers(_run_bounds(table[columns]))])]
            columns = [*columns, CODE]
        bounds = _run_bounds(table[columns])
        if splits_components and columns in ([], ["FieldRecord"]):
            bounds = np.union1d(bounds, _cable_starts(table))
        order = _in_spatial_order(table, bounds) if columns else table.index.to_numpy()
        order = np.r_[order, np.flatnonzero(~is_grouped)]
        keys = tuple(map(positions.field_of, columns))
        return cls(keys, bounds, order, bin_numbers=positions.bin_numbers)

    def is_like(self, other: "Groups") -> bool:
        """Whether both hold the same groups, in any order."""
        return self.keys == other.keys and len(self) == len(other)

    def with_axes(self, store: Store, positions: Positions, is_shared: bool = False) -> Self:
        """With a time axis for each group, or one that all share, if start times differ."""
        rows = self.rows(0, self.bounds[-1])
        starts, is_seismic = positions.starts[rows], positions.is_seismic[rows]
        if (starts[is_seismic] == store.t0).all():
            return self
        firsts = [0] if is_shared else self.bounds[:-1]
        earliest = np.minimum.reduceat(np.where(is_seismic, starts, np.inf), firsts)
        latest = np.maximum.reduceat(np.where(is_seismic, starts, -np.inf), firsts)
        widest = (latest - earliest).argmax()
        ends = np.array([earliest[widest], latest[widest]])
        n_times = TimeAxis.covering(ends, store.n_times, store.dt).n_times
        t0s = np.broadcast_to(np.where(earliest <= latest, earliest, store.t0), len(self))
        return replace(self, axes=[TimeAxis(float(t0), n_times) for t0 in t0s])

    def __iter__(self) -> Iterator[Array]:
        """Each group's traces."""
        return (self.rows(start, stop) for start, stop in pairwise(self.bounds))

    @property
    def sizes(self) -> Array:
        return np.diff(self.bounds)

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def rows(self, start: int, stop: int) -> Array:
        """The traces at these indices of the order."""
        return np.arange(start, stop) if self.order is None else self.order[start:stop]

    @property
    def left_out(self) -> Array:
        """Auxiliary traces, and dead ones with no position."""
        return np.arange(0) if self.order is None else self.order[self.bounds[-1] :]

    def number_at(self, index: int) -> int:
        """The number of the group that holds this index of the order."""
        return int(np.searchsorted(self.bounds, index, side="right")) - 1

    def axis_of(self, number: int) -> TimeAxis | None:
        return None if self.axes is None else self.axes[number]


def header_names(by: By) -> list[str] | None:
    """The fields to go by; None for "auto"."""
    if str(by).lower() == "auto":
        return None
    if str(by).lower() == "none":
        return []
    names = by.split(",") if isinstance(by, str) else np.atleast_1d(np.array(by, object))
    return [field_name(name) for name in names]


def cmp_keys(positions: Positions) -> list[str]:
    """The inline and crossline if they form gathers, or else the CDP."""
    by_cdp, by_bin = (Groups.of(positions, keys) for keys in (["CDP"], [INLINE, CROSSLINE]))
    # A 2-D line may keep other numbers in those fields, which part its gathers into single traces.
    is_3d = (positions.grid or len(by_bin) > len(by_cdp)) and np.median(by_bin.sizes) > 1
    return [INLINE, CROSSLINE] if is_3d else ["CDP"]


def rows_where(store: Store, condition: str | None) -> Array:
    """The traces that meet a condition written as HEADER=VALUE; all of them without one."""
    if condition is None:
        return np.arange(store.n_traces)
    if not (match := re.fullmatch(r"(.+)=\s*(-?\d+)", condition)):
        raise ValueError(f"Cannot read {condition!r}. Write it as HEADER=VALUE, such as CDP=700.")
    positions = Positions.read(store, [match[1]])
    values = positions.table[field_name(match[1])].to_numpy()
    if not (values == int(match[2])).any():
        raise ValueError(f"No trace has {condition}. Choose from {values.min()} to {values.max()}.")
    return np.flatnonzero(values == int(match[2]))


def _cable_starts(table: pd.DataFrame) -> Array:
    """Where the channel numbers of a shot start again."""
    starts = 1 + np.flatnonzero(np.diff(table[CHANNEL].to_numpy(np.int64)) < -_MIN_SURE_RUN)
    is_shot = table.FieldRecord.any() and table.offset.nunique() > 1
    # Channels that are shuffled start again at every other trace.
    are_cables = is_shot and len(table) >= _MIN_SURE_RUN * (len(starts) + 1)
    return starts if are_cables else starts[:0]


def _run_numbers(bounds: Array) -> Array:
    """The number of the run that each trace is in."""
    return np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))


def _in_spatial_order(table: pd.DataFrame, bounds: Array) -> Array:
    """The traces as they are, unless their positions jump about within the groups."""
    groups = _run_numbers(bounds)
    within = np.diff(groups) == 0
    moves = {name: np.sign(np.diff(table[name].to_numpy(np.int64)))[within] for name in _POSITIONS}
    varying = [name for name in _POSITIONS if np.count_nonzero(moves[name]) > within.sum() / 2]
    # A split spread, or several receiver lines, turn back only now and then.
    steps = [moves[name] for name in varying if within.sum() > 1]
    turns = [np.mean(step[1:] * step[:-1] < 0) for step in steps]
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
    # On a single-channel line each trace is a shot of its own, and pings may share a CDP.
    if has_offsets or table.FieldRecord.duplicated().any():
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
