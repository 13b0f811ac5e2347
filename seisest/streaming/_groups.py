"""Which traces may be mixed: those of one gather or line."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from seisest._validation import suggest
from seisest.dsp import Array
from seisest.io._file import TraceFile
from seisest.io._headers import trace_header_dtype

By: TypeAlias = str | Sequence[str] | None

_INLINE, _CROSSLINE = "INLINE_3D", "CROSSLINE_3D"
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


@dataclass(frozen=True)
class Groups:
    keys: tuple[str, ...]
    bounds: Array
    """Where each group starts, in `order`, and where the last one ends."""
    order: Array | None = None
    """The traces, if not in the file's own order."""

    @classmethod
    def find(cls, file: TraceFile, by: By) -> Self:
        if by is None or (isinstance(by, str) and by.lower() == "none"):
            return cls((), np.array([0, file.n_traces]))
        is_auto = isinstance(by, str) and by.lower() == "auto"
        names = [] if is_auto else by.split(",") if isinstance(by, str) else by
        keys = [header_name(name) for name in names]
        table = file.columns(list(dict.fromkeys([*keys, *_POSITIONS, "FieldRecord"])))
        if is_auto:
            keys, is_sorted = _guess_keys(table)
        if keys and not (is_auto and is_sorted):
            table = table.sort_values(keys, kind="stable")
        bounds = _run_bounds(table[keys])
        return cls(tuple(keys), bounds, _in_spatial_order(table, bounds) if keys else None)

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
    """The first of the usual sort orders that the file has, or else CDP for unsorted gathers."""
    has_offsets = table.offset.nunique() > 1
    is_prestack = has_offsets and table.CDP.duplicated().mean() >= 0.5
    is_cube = table[[_INLINE, _CROSSLINE]].nunique().min() > 1
    shortest_runs = {
        (_INLINE, _CROSSLINE): 2 if is_cube else np.inf,
        ("CDP",): 2,
        ("FieldRecord",): 2
        if is_prestack
        else np.inf
        if is_cube and not has_offsets
        else _MIN_SURE_RUN,
        (_INLINE, "offset"): 2 if is_prestack and table[_INLINE].nunique() > 1 else np.inf,
        (_INLINE,): 2 if table[_CROSSLINE].nunique() > 1 else _MIN_SURE_RUN,
        (_CROSSLINE,): 2 if table[_INLINE].nunique() > 1 else _MIN_SURE_RUN,
        ("offset",): 2 if is_prestack else np.inf,
    }
    for keys, shortest in shortest_runs.items():
        lengths = np.diff(_run_bounds(table[list(keys)]))
        if len(lengths) > 1 and np.median(lengths) >= shortest:
            return list(keys), True
    return ["CDP"] if is_prestack and table.CDP.any() else [], False
