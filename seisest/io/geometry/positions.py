"""Where every trace of a file lies, as its headers mean it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
import pandas as pd

from seisest._core.traces import Bins
from seisest.dsp import Array
from seisest.io.geometry.grid import (
    GRID_FIELDS,
    MIN_FILL,
    STANDARD_GRID,
    GridFields,
    LineNumbers,
    find_grid,
    small_blocks,
)
from seisest.io.segy import traces
from seisest.io.segy.headers import CODE, DELAY, TIME_SCALAR, field_name, native_values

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
