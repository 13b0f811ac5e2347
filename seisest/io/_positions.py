"""Where every trace of a file lies, as its headers mean it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from seisest.dsp import Array
from seisest.io import _traces as traces
from seisest.io._file import TraceFile
from seisest.io._grid import GRID_FIELDS, STANDARD_GRID, GridFields, find_grid
from seisest.io._headers import CODE, DELAY, TIME_SCALAR, field_name

_KEYS = ["offset", "CDP", "FieldRecord", *STANDARD_GRID]


@dataclass(frozen=True)
class Positions:
    table: pd.DataFrame
    """The usual keys by their meaning, wherever the file stores them, and the fields asked for."""
    grid: GridFields | None
    """Where the inline and the crossline are stored, if the file has them."""
    starts: Array
    """Each seismic trace's start time; NaN for the others."""
    is_auxiliary: Array
    is_placed: Array
    """False on auxiliary traces, and on dead ones whose headers are blank."""

    @classmethod
    def read(cls, file: TraceFile, names: Sequence[str | int] = ()) -> Self:
        asked = [field_name(name) for name in names]
        needed = [*_KEYS, *GRID_FIELDS, *traces.GEOMETRY, CODE, DELAY, TIME_SCALAR]
        stored = file.columns([*needed, *(file.grid_fields or ()), *asked])
        is_auxiliary = traces.are_auxiliary(stored, file.ordinary_code)
        is_seismic = traces.are_seismic(stored, file.ordinary_code)
        seismic = stored if is_seismic.all() else stored[is_seismic]

        table = stored[list(dict.fromkeys([*_KEYS, CODE, *asked]))].copy()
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
        starts = np.where(is_seismic, traces.start_times(stored, file.layout.is_segy), np.nan)
        return cls(table, grid, starts, is_auxiliary, is_placed)

    def field_of(self, column: str) -> str:
        """The field that a column was read from."""
        return dict(zip(STANDARD_GRID, self.grid or STANDARD_GRID, strict=True)).get(column, column)
