"""Which traces may be mixed: those of one gather or line."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from seisest._validation import suggest
from seisest.dsp import Array
from seisest.io._file import TraceFile
from seisest.io._headers import trace_header_dtype

By: TypeAlias = str | Sequence[str] | None

_INLINE = "INLINE_3D"
_CROSSLINE = "CROSSLINE_3D"
_ALIASES = {
    "inline": _INLINE,
    "iline": _INLINE,
    "crossline": _CROSSLINE,
    "xline": _CROSSLINE,
    "shot": "FieldRecord",
    "cmp": "CDP",
}
_POSITIONS = ["offset", _CROSSLINE, _INLINE, "CDP"]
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

    @classmethod
    def find(cls, file: TraceFile, by: By) -> Self:
        """Go by these headers; by none; or, with "auto", by those that the file is sorted by."""
        word = by.lower() if isinstance(by, str) else None
        if by is None or word == "none":
            return cls((), np.array([0, file.n_traces]))
        usual = [*_POSITIONS, "FieldRecord"]
        if word == "auto":
            table = file.columns(usual)
            keys, is_sorted = _guess_keys(table)
        else:
            keys = [header_name(name) for name in (by.split(",") if isinstance(by, str) else by)]
            table = file.columns(list(dict.fromkeys([*keys, *usual])))
            is_sorted = False
        if keys and not is_sorted:
            table = table.sort_values(keys, kind="stable")
        bounds = _run_bounds(table[keys])
        return cls(tuple(keys), bounds, _in_spatial_order(table, bounds) if keys else None)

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


def rows_where(file: TraceFile, condition: str | None) -> Array:
    """The traces that meet a condition written as HEADER=VALUE; all of them without one."""
    if condition is None:
        return np.arange(file.n_traces)
    if not (match := re.fullmatch(r"(.+)=\s*(-?\d+)", condition)):
        raise ValueError(f"Cannot read {condition!r}. Write it as HEADER=VALUE, such as CDP=700.")
    name = header_name(match[1])
    values = file.columns([name])[name].to_numpy()
    if int(match[2]) not in values:
        raise ValueError(f"No trace has {condition}. Choose from {values.min()} to {values.max()}.")
    return np.flatnonzero(values == int(match[2]))


def header_name(name: str) -> str:
    """The field with this name in any case, this alias, or this first byte."""
    fields: Mapping[str, Any] = trace_header_dtype("<").fields or {}
    known = {field.lower(): field for field in fields} | _ALIASES
    known |= {str(place[1] + 1): field for field, place in fields.items()}
    if name.strip().lower() not in known:
        raise ValueError(f"There is no header {name!r}. {suggest(name, list(fields))}")
    return known[name.strip().lower()]


def _in_spatial_order(table: pd.DataFrame, bounds: Array) -> Array:
    """The traces as they are, unless their positions jump about within the groups."""
    groups = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    within = np.diff(groups) == 0
    moves = {name: np.sign(np.diff(table[name].to_numpy()))[within] for name in _POSITIONS}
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
    has_inlines = table[_INLINE].nunique() > 1
    has_crosslines = table[_CROSSLINE].nunique() > 1
    is_cube = has_inlines and has_crosslines
    if is_cube:
        yield [_INLINE, _CROSSLINE], _MIN_RUN
    yield ["CDP"], _MIN_RUN
    if is_prestack:
        yield ["FieldRecord"], _MIN_RUN
    elif has_offsets or not is_cube:
        yield ["FieldRecord"], _MIN_SURE_RUN
    if is_prestack and has_inlines:
        yield [_INLINE, "offset"], _MIN_RUN
    yield [_INLINE], _MIN_RUN if has_crosslines else _MIN_SURE_RUN
    yield [_CROSSLINE], _MIN_RUN if has_inlines else _MIN_SURE_RUN
    if is_prestack:
        yield ["offset"], _MIN_RUN
