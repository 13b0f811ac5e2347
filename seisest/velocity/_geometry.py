"""Checks on a gather's offsets and on velocity functions."""

from typing import Any

import numpy as np

from seisest._utils.validation import check_number
from seisest.dsp import Array

_HOW = (
    "Pass offsets, one source-receiver distance per trace, such as section.headers.offset, or the "
    "spacing of regular ones."
)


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


def sample_times(n_times: int, dt: float, t0: float) -> Array:
    return check_number(t0, "t0") + dt * np.arange(n_times)


def as_velocity_function(values: Any, name: str, times: Array) -> Array:
    """A velocity at each of `times`, from a constant, one per sample, or (time, velocity) rows."""
    if hasattr(values, "columns") and {"time", "velocity"} <= set(values.columns):
        values = values[["time", "velocity"]]
    given = np.asarray(values, dtype=np.float64)
    if given.ndim == 2 and given.shape[1] == 2 and len(given):
        knots, given = given[given[:, 0].argsort()].T
        if not (np.diff(knots) > 0).all():
            raise ValueError(f"{name} repeats a time. Give one function, for one gather.")
        if knots[-1] > 100 * abs(times[-1]) > 0:
            raise ValueError(
                f"{name} has a time of {knots[-1]:g} s, and the traces end at {times[-1]:g} s. "
                "Give rows of (time in seconds, velocity)."
            )
        given = np.interp(times, knots, given)
    if given.shape not in ((), times.shape):
        raise ValueError(
            f"{name} has shape {given.shape}. Give one velocity, one for each of the {len(times)} "
            "samples, or rows of (time, velocity)."
        )
    if not (np.isfinite(given) & (given > 0)).all():
        raise ValueError(f"{name} must hold positive, finite velocities. Remove the others.")
    return np.broadcast_to(given, times.shape).copy()
