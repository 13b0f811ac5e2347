"""Velocity functions: as they are given, between picked gathers, and as interval velocities."""

import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from seisest._utils.files import PathLike
from seisest._utils.unit_names import FOOT
from seisest._utils.validation import check_number
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.core.interpolation import interpolate
from seisest.dsp.moveout.gathers import are_strays
from seisest.exceptions import HeaderWarning, UnreliableResultWarning
from seisest.io import read_picks

_HOW = (
    "Pass offsets, one source-receiver distance per trace, such as section.headers.offset, or the "
    "spacing of regular ones."
)

_METRES = {"m": 1.0, "ft": FOOT}
# Picks may be carried this many gathers beyond their ends, or as many as they span.
_MAX_REACH = 200
_MAX_ETA = 1.0


def as_offsets(values: Any, n_traces: int) -> Array:
    """A signed distance for each trace. One number is the first offset and the spacing."""
    if values is None:
        raise ValueError(f"Moveout depends on offset, and offsets is None. {_HOW}")
    offsets = np.asarray(values, dtype=np.float64)
    if offsets.ndim == 0:
        offsets = offsets * np.arange(1, n_traces + 1)
    if offsets.shape != (n_traces,):
        raise ValueError(f"offsets has shape {offsets.shape}, but X has {n_traces} traces. {_HOW}")
    if not np.isfinite(offsets).all():
        raise ValueError(f"offsets holds NaN or infinity. {_HOW}")
    if not offsets.any():
        raise ValueError(f"The offsets are all zero, as in a stack or an unset header. {_HOW}")
    return offsets


def check_strays(offsets: Array) -> None:
    if (strays := offsets[are_strays(offsets)]).size:
        warn(
            HeaderWarning,
            f"Some offsets, such as {strays[0]:g}, lie far beyond all others, so they seem to be "
            "wrong, and their traces are not processed rightly. Correct those offsets.",
        )


def sample_times(n_times: int, dt: float, t0: float) -> Array:
    return check_number(t0, "t0") + dt * np.arange(n_times)


def as_velocity_function(values: Any, name: str, times: Array, column: str = "velocity") -> Array:
    """A velocity at each of `times`, from a constant, one per sample, or (time, velocity) rows.

    With the `column` "eta", the same for eta.
    """
    if hasattr(values, "columns") and {"time", column} <= set(values.columns):
        values = values[["time", column]]
    given = np.asarray(values, dtype=np.float64)
    if given.ndim == 2 and given.shape[1] == 2 and len(given):
        knots, given = given[given[:, 0].argsort()].T
        if not (np.diff(knots) > 0).all():
            raise ValueError(f"{name} repeats a time. Give one function, for one gather.")
        if knots[-1] > 100 * abs(times[-1]) > 0:
            raise ValueError(
                f"{name} has a time of {knots[-1]:g} s, and the traces end at {times[-1]:g} s. "
                f"Give rows of (time in seconds, {column})."
            )
        given = np.interp(times, knots, given)
    if given.shape not in ((), times.shape):
        raise ValueError(
            f"{name} has shape {given.shape}. Give one {column}, one for each of the {len(times)} "
            f"samples, or rows of (time, {column})."
        )
    if column == "eta" and not ((given > -0.5) & (given <= _MAX_ETA)).all():
        raise ValueError(
            f"{name} must hold an eta above -0.5 and up to {_MAX_ETA:g} at each time, such as 0.1. "
            "Give it as a share, not in percent."
        )
    if column != "eta" and not (np.isfinite(given) & (given > 0)).all():
        raise ValueError(f"{name} must hold positive, finite velocities. Remove the others.")
    return np.broadcast_to(given, times.shape).copy()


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
        table = picks.filter(["time", "velocity", "eta"]).assign(line=line, number=number)
        return cls(table.sort_values(["line", "number"]), is_3d, picks.attrs.get("length_unit"))

    @property
    def varies(self) -> bool:
        ends = self.table.iloc[[0, -1]]
        return ends.line.nunique() > 1 or ends.number.nunique() > 1

    def at(self, bin_numbers: Array | None, times: Array, unit: str | None, name: str) -> Array:
        """A row for each trace, or one if all get the same. It is linear between gathers."""
        return self._column_at("velocity", bin_numbers, times, name) * self._factor(unit, name)

    def etas_at(self, bin_numbers: Array | None, times: Array, name: str) -> Array | None:
        """Like `at`; None if the picks have no eta."""
        return self._column_at("eta", bin_numbers, times, name) if "eta" in self.table else None

    def _column_at(self, column: str, bin_numbers: Array | None, times: Array, name: str) -> Array:
        if not self.varies:
            return as_velocity_function(self.table, name, times, column)[None]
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
                return as_velocity_function(table, name, times, column)
            numbers = table[keys[0]].to_numpy()
            after = np.searchsorted(numbers, wanted[0])
            knots = np.unique(numbers[max(0, after - 1) : after + 1])
            ends = (np.searchsorted(numbers, [knot, np.nextafter(knot, np.inf)]) for knot in knots)
            functions = [between(table[start:stop], keys[1:], wanted[1:]) for start, stop in ends]
            return interpolate(wanted[:1], knots, np.array(functions))[0]

        keys = ["line", "number"] if self.is_3d else ["number"]
        columns = bin_numbers[:, 1:] if self.is_3d else bin_numbers[:, :1]
        positions, of_trace = np.unique(columns, axis=0, return_inverse=True)
        if column == "velocity":
            self._check_covers(positions[:, -1], name)
        functions = np.array([between(self.table, keys, position) for position in positions])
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


def interval_velocities(
    velocities: ArrayLike, *, dt: float, t0: float = 0.0, min_velocity: float | None = None
) -> Array:
    """Dix's interval velocities, which here are never imaginary.

    Picks that fall too fast have no real interval velocity. They are first replaced by the nearest
    function, in least squares, whose intervals are all at least `min_velocity`, with an
    `UnreliableResultWarning`. Dix's formula magnifies every wiggle of the picks, so smooth the
    result before you read it.

    Parameters
    ----------
    velocities : array of shape (n_times,)
        Stacking (rms) velocities.
    dt, t0 : float
        Sample interval and time of the first sample, in seconds.
    min_velocity : float, optional
        By default half the slowest stacking velocity.

    Returns
    -------
    array of shape (n_times,)
        The velocity between each sample and the one before; the first is its stacking velocity.

    Examples
    --------
    >>> from seisest.velocity import interval_velocities
    >>> interval_velocities([2000, 2000, 2500], dt=0.01).round()
    array([2000., 2000., 2915.])
    """
    intervals, is_at_floor = dix(velocities, dt, t0, min_velocity)
    if is_at_floor.any():
        first, last = t0 + dt * np.flatnonzero(is_at_floor)[[0, -1]]
        warn(
            UnreliableResultWarning,
            f"{is_at_floor.sum()} interval velocities from {first:g} to {last:g} s sit on their "
            "floor: the picks fall faster than rock allows, as on multiples. Pick them again.",
        )
    return intervals


def dix(
    velocities: ArrayLike, dt: float, t0: float, min_velocity: float | None = None
) -> tuple[Array, Array]:
    """The interval velocities, and whether each sits on the floor."""
    times = sample_times(np.size(velocities), check_number(dt, "dt", above=0), t0)
    if np.ndim(velocities) != 1:
        raise ValueError("velocities must have one value per sample. Convert one gather at a time.")
    rms = as_velocity_function(velocities, "velocities", times)
    slowest = rms.min() / 2 if min_velocity is None else min_velocity
    floor = check_number(slowest, "min_velocity", above=0) ** 2
    excess = isotonic_regression((rms**2 - floor) * times.clip(min=0)).x
    gains = np.diff(excess, prepend=excess[0])
    has_interval = (times >= dt * (1 - 1e-9)) & (times > t0)
    intervals = np.where(has_interval, np.sqrt(floor + gains / dt), rms.clip(min=slowest))
    return intervals, has_interval & (gains <= 0)
