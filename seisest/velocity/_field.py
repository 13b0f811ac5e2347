"""Picks at some gathers, as a velocity function at any."""

import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from seisest._utils.files import PathLike
from seisest._utils.unit_names import FOOT
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.core.interpolation import interpolate
from seisest.exceptions import HeaderWarning
from seisest.io import read_picks
from seisest.velocity._geometry import as_velocity_function

_METRES = {"m": 1.0, "ft": FOOT}
# Picks may be carried this many gathers beyond their ends, or as many as they span.
_MAX_REACH = 200


@dataclass(frozen=True)
class VelocityField:
    table: pd.DataFrame
    """With the columns ``line`` and ``number``, sorted by them."""
    is_3d: bool
    length_unit: str | None

    @classmethod
    def of(cls, picks: pd.DataFrame | PathLike) -> Self:
        if not isinstance(picks, pd.DataFrame):
            if not Path(picks).is_file():
                raise ValueError(
                    'Velocities must be "auto", numbers, or a file of picks; there is no file '
                    f"{str(picks)!r}."
                )
            status = Path(picks).stat()
            return _read(
                Path(picks).resolve(), status.st_ctime_ns, status.st_mtime_ns, status.st_size
            )
        if not {"time", "velocity"} <= set(picks):
            raise ValueError("Picks need the columns time and velocity. Use io.read_picks.")
        is_3d = {"inline", "crossline"} <= set(picks)
        line, number = (picks["inline"], picks["crossline"]) if is_3d else (0, picks.get("cdp", 0))
        table = picks[["time", "velocity"]].assign(line=line, number=number)
        return cls(table.sort_values(["line", "number"]), is_3d, picks.attrs.get("length_unit"))

    @property
    def varies(self) -> bool:
        ends = self.table.iloc[[0, -1]]
        return ends.line.nunique() > 1 or ends.number.nunique() > 1

    def at(self, bin_numbers: Array | None, times: Array, unit: str | None, name: str) -> Array:
        """A row for each trace, or one if all get the same. It is linear between gathers."""
        if not self.varies:
            return as_velocity_function(self.table, name, times)[None] * self._factor(unit, name)
        if bin_numbers is None:
            raise ValueError(
                f"{name} holds picks for several gathers, and an array does not say which it is. "
                "Pass an io.Section, or one gather's rows of the picks."
            )
        if self.is_3d and not bin_numbers[:, 1:].any():
            raise ValueError(
                f"{name} goes by inline and crossline, but the gathers have none. Give it by cdp."
            )

        def between(table: pd.DataFrame, keys: list[str], wanted: Array) -> Array:
            if not keys:
                return as_velocity_function(table, name, times)
            numbers = table[keys[0]].to_numpy()
            after = np.searchsorted(numbers, wanted[0])
            knots = np.unique(numbers[max(0, after - 1) : after + 1])
            ends = (np.searchsorted(numbers, [knot, np.nextafter(knot, np.inf)]) for knot in knots)
            functions = [between(table[start:stop], keys[1:], wanted[1:]) for start, stop in ends]
            return interpolate(wanted[:1], knots, np.array(functions))[0]

        keys = ["line", "number"] if self.is_3d else ["number"]
        columns = bin_numbers[:, 1:] if self.is_3d else bin_numbers[:, :1]
        positions, of_trace = np.unique(columns, axis=0, return_inverse=True)
        self._check_covers(positions[:, -1], name)
        functions = np.array([between(self.table, keys, position) for position in positions])
        functions *= self._factor(unit, name)
        return functions[of_trace.ravel()] if len(functions) > 1 else functions

    def _check_covers(self, numbers: Array, name: str) -> None:
        first, last = self.table.number.min(), self.table.number.max()
        distances = np.maximum(first - numbers, numbers - last)
        if distances.max() > max(last - first, _MAX_REACH):
            warn(
                HeaderWarning,
                f"{name} is for gathers {first:g} to {last:g}, far from "
                f"{numbers[distances.argmax()]:g}, which gets the nearest one's. Check that picks "
                "and traces are numbered alike.",
            )

    def _factor(self, length_unit: str | None, name: str) -> float:
        if self.length_unit and length_unit:
            return _METRES[self.length_unit] / _METRES[length_unit]
        if self.length_unit == "ft":
            warn(
                HeaderWarning,
                f"{name} is in feet per second, and the gathers do not name their unit, so offsets "
                "are taken to be in feet. If they are in metres, convert the picks; if not, leave "
                "the unit out of the heading.",
            )
        return 1.0


def is_table_of_picks(value: Any) -> bool:
    has_names = isinstance(value, pd.DataFrame) and {"time", "velocity"} <= set(value)
    return has_names or isinstance(value, str | os.PathLike)


@lru_cache(maxsize=2)
def _read(path: Path, *version: int) -> Any:
    """Once for all the gathers of a run."""
    return VelocityField.of(read_picks(path))
