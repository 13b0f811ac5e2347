"""Which traces may be mixed: those of one gather or line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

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
        if isinstance(by, str) and by == "auto":
            table = file.columns([_INLINE, _CROSSLINE, "CDP", "FieldRecord", "offset"])
            keys = _guess_keys(table)
            return cls(tuple(keys), _run_bounds(table[keys]))
        keys = [header_name(name) for name in (by.split(",") if isinstance(by, str) else by)]
        table = file.columns(keys).sort_values(keys, kind="stable")
        return cls(tuple(keys), _run_bounds(table), table.index.to_numpy())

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
    known = {field.lower(): field for field in trace_header_dtype("<").names or ()} | _ALIASES
    if name.strip().lower() not in known:
        raise ValueError(
            f"There is no header {name!r}. {suggest(name, dict.fromkeys(known.values()))}"
        )
    return known[name.strip().lower()]


def _run_bounds(table: pd.DataFrame) -> Array:
    values = table.to_numpy()
    return np.r_[0, 1 + np.flatnonzero((values[1:] != values[:-1]).any(axis=1)), len(values)]


def _guess_keys(table: pd.DataFrame) -> list[str]:
    """The first of the usual sort orders in which neighbouring traces share a value."""
    has_offsets = table.offset.nunique() > 1
    is_prestack = has_offsets and table.CDP.duplicated().mean() >= 0.5
    shortest_runs = {
        (_INLINE, _CROSSLINE): 2 if table[[_INLINE, _CROSSLINE]].nunique().min() > 1 else np.inf,
        ("CDP",): 2,
        ("FieldRecord",): 2 if is_prestack else _MIN_SURE_RUN,
        (_INLINE, "offset"): 2 if is_prestack and table[_INLINE].nunique() > 1 else np.inf,
        (_INLINE,): 2 if table[_CROSSLINE].nunique() > 1 else _MIN_SURE_RUN,
        (_CROSSLINE,): 2 if table[_INLINE].nunique() > 1 else _MIN_SURE_RUN,
        ("offset",): 2 if is_prestack else np.inf,
    }
    for keys, shortest in shortest_runs.items():
        lengths = np.diff(_run_bounds(table[list(keys)]))
        if len(lengths) > 1 and np.median(lengths) >= shortest:
            return list(keys)
    return []
