"""Where every trace of a file lies, as its headers mean it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
import pandas as pd

from seisest.dsp import Array
from seisest.io.geometry.grid import (
    GRID_FIELDS,
    STANDARD_GRID,
    GridFields,
    fills_grid,
    find_grid,
    line_indices,
)
from seisest.io.segy import traces
from seisest.io.segy.headers import CODE, DELAY, TIME_SCALAR, field_name

MIN_LINES = 6
"""A cube has at least this many lines each way. Fewer are processed one by one."""
CHANNEL = "TraceNumber"

_KEYS = ["offset", "CDP", "FieldRecord", *STANDARD_GRID]


class HeaderSource(Protocol):
    """A file, or a `Section`'s table."""

    @property
    def ordinary_code(self) -> int: ...
    @property
    def grid_fields(self) -> GridFields | None: ...
    @property
    def is_segy(self) -> bool: ...
    def columns(self, names: list[str]) -> pd.DataFrame: ...


@dataclass(frozen=True)
class Bins:
    """The traces of a 3-D stack on their grid."""

    rows: Array
    """``(n_inlines, n_crosslines)``; -1 where the survey has no trace."""
    inlines: Array
    crosslines: Array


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
        rows = np.flatnonzero(self.is_placed)
        if self.grid is None or not len(rows):
            return None
        numbers = [self.table[name].to_numpy()[rows] for name in STANDARD_GRID]
        if not fills_grid(len(rows), *numbers):
            return None
        indices = [line_indices(values) for values in numbers]
        cube = np.full([int(values.max()) + 1 for values in indices], -1)
        cube[*indices] = rows
        if np.count_nonzero(cube >= 0) < len(rows):
            return None
        inlines, crosslines = (
            np.linspace(values.min(), values.max(), count).round().astype(int)
            for values, count in zip(numbers, cube.shape, strict=True)
        )
        return Bins(cube, inlines, crosslines)

    def field_of(self, column: str) -> str:
        """The field that a column was read from."""
        return dict(zip(STANDARD_GRID, self.grid or STANDARD_GRID, strict=True)).get(column, column)
