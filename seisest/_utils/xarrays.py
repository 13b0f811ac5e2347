"""What the dimensions of an xarray DataArray mean. xarray itself is never imported for that."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

INLINES = ("iline", "inline")
CROSSLINES = ("xline", "crossline")
OFFSETS = ("offset",)
BIN_NUMBERS = ("cdp",), INLINES, CROSSLINES
_LATERAL = ("trace", "cdp", *INLINES, *CROSSLINES, *OFFSETS)
_TIMES = ("twt", "samples", "time", "depth", "t", "z")
# segysak's names, which count milliseconds, or whole units of depth.
_IN_THOUSANDTHS = ("twt", "samples", "depth")
_UNITS = {"s": 1, "sec": 1, "seconds": 1, "km": 1, "ms": 1e-3, "m": 1e-3, "ft": 1e-3, "us": 1e-6}
# A step of this size or more, with no unit stated, is not in seconds.
_MAX_SECONDS = 0.1
# Steps may differ by this share, as rounded coordinates do.
_STEP_TOLERANCE = 0.01


def is_data_array(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ()))


def is_dataset(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("xarray"), "Dataset", ()))


def named(array: Any, names: tuple[str, ...]) -> Any:
    """The first of these that is a dimension, in any case; None if none is."""
    dimensions = {str(dimension).lower(): dimension for dimension in array.dims}
    return next((dimensions[name] for name in names if name in dimensions), None)


def in_usual_order(array: Any) -> Any:
    """Inlines, crosslines, any others, offsets, and then time.

    A line that names no dimension as time is read as a plain array is, with time last.
    """
    if (time := named(array, _TIMES)) is None:
        if array.ndim <= 2 and str(array.dims[-1]).lower() not in _LATERAL:
            return array
        raise ValueError(
            f"None of the dimensions {array.dims} is time. Rename it to one of "
            f'{", ".join(_TIMES)}, as in X.rename({{"{array.dims[-1]}": "twt"}}).'
        )
    lines = [name for name in (named(array, INLINES), named(array, CROSSLINES)) if name]
    offsets = [name for name in [named(array, OFFSETS)] if name]
    return array.transpose(*lines, ..., *offsets, time)


def samples_of(array: Any) -> NDArray[Any]:
    """In the usual order. A trace of nothing but NaN is one that the survey lacks, and is dead."""
    values = np.asarray(in_usual_order(array).values)
    if values.dtype.kind != "f" or not np.isnan(values[..., :1]).any():
        return values
    return np.where(np.isnan(values).all(axis=-1, keepdims=True), 0, values)


def of_each_trace(array: Any, names: tuple[str, ...]) -> NDArray[Any] | None:
    """The first of these coordinates that the array has as numbers; it is in the usual order."""
    name = next((n for n in names if n in array.coords and array[n].dtype.kind in "iuf"), None)
    if name is None:
        return None
    traces = array[..., 0]
    return array[name].broadcast_like(traces).transpose(*traces.dims).values.ravel()


def sampling(array: Any, dt: float | None = None) -> tuple[float | None, float | None]:
    """The sample interval and start time in seconds; None without a coordinate.

    The user's `dt` settles whether a coordinate with no unit counts seconds or samples.
    """
    name = named(array, _TIMES)
    if name not in array.coords or array.sizes[name] < 2:
        return None, None
    times = array[name].values
    is_timedelta = times.dtype.kind == "m"
    times = times / np.timedelta64(1, "s") if is_timedelta else times.astype(float)
    step = (times[-1] - times[0]) / (len(times) - 1)
    if not (step > 0 and np.allclose(np.diff(times), step, rtol=_STEP_TOLERANCE, atol=0)):
        raise ValueError(f"{name} must rise in even steps. Sort it, or resample with X.interp.")
    is_thousandths = str(name).lower() in _IN_THOUSANDTHS or step >= _MAX_SECONDS
    usual = 1e-3 if is_thousandths and not is_timedelta else 1
    if dt and np.isclose(step, [dt, 1], rtol=_STEP_TOLERANCE, atol=0).any():
        usual = dt / step
    unit = _UNITS.get(str(array[name].attrs.get("units")).lower(), usual)
    return float(f"{step * unit:.7g}"), round(float(times[0]) * unit, 9)
