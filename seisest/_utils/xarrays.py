"""What the dimensions of an xarray DataArray mean. xarray itself is never imported for that."""

import re
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisest._utils.unit_names import SECONDS, Unit, unit_named

INLINES = ("iline", "inline")
CROSSLINES = ("xline", "crossline")
OFFSETS = ("offset",)
BIN_NUMBERS = ("cdp",), INLINES, CROSSLINES
_LATERAL = ("trace", "cdp", *INLINES, *CROSSLINES, *OFFSETS)
_TIMES = ("twt", "samples", "time", "depth", "t", "z")
# segysak's names, which count milliseconds, or whole units of depth.
_IN_THOUSANDTHS = ("twt", "samples", "depth")
# Depths count in thousands of their unit, as if those were seconds.
_UNITS = SECONDS | {"km": 1.0, "kft": 1.0, "m": 1e-3, "ft": 1e-3}
_DEPTH_UNITS: dict[str, Unit] = {"m": "m", "km": "m", "ft": "ft", "kft": "ft"}
_COUNTS = ("sample", "samples", "index", "count", "1")
# These describe the stored values, and would be false of a result.
_OF_STORED_VALUES = re.compile(
    r"scale_factor|add_offset|_fillvalue|missing_value|(valid|actual)_(range|min|max)|percentiles"
    r"|stats(v1)?|statistics|(data_)?(min|max|minimum|maximum|mean|std|rms|range)|histogram",
    re.IGNORECASE,
)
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


def in_rising_time(array: Any) -> Any:
    """In the usual order too."""
    array = in_usual_order(array)
    index = array.indexes.get(array.dims[-1])
    return array if index is None or index.is_monotonic_increasing else array.sortby(index.name)


def with_values(array: Any, values: NDArray[Any]) -> Any:
    """With the array's coordinates, but without its packing on disk and its statistics."""
    result = array.copy(data=values.reshape(array.shape))
    result.encoding = {}
    result.attrs = {k: v for k, v in array.attrs.items() if not _OF_STORED_VALUES.fullmatch(str(k))}
    return result


def samples_of(array: Any) -> NDArray[Any]:
    """In the usual order. A trace of nothing but NaN is one that the survey lacks, and is dead."""
    values = np.asarray(in_usual_order(array).values)
    if values.dtype.kind != "f" or not np.isnan(values[..., :1]).any():
        return values
    return np.where(np.isnan(values).all(axis=-1, keepdims=True), 0, values)


def of_each_trace(array: Any, names: tuple[str, ...]) -> NDArray[Any] | None:
    """The first of these coordinates that the array has as numbers; it is in the usual order."""
    traces = array[..., 0]
    numeric = {str(n).lower(): c for n, c in traces.coords.items() if c.dtype.kind in "iuf"}
    found = next((numeric[name] for name in names if name in numeric), None)
    if found is None:
        return None
    values = found.variable.set_dims(traces.sizes).transpose(*traces.dims).values.ravel()
    return 1e3 * values if stated_unit(found) in ("km", "kft") else values


def stated_unit(coordinate: Any) -> str:
    """Empty if it states none. MDIO has its own attribute for it."""
    of_mdio = coordinate.attrs.get("unitsV1")
    of_mdio = next(iter(of_mdio.values()), "") if isinstance(of_mdio, dict) else ""
    return unit_named(coordinate.attrs.get("units") or coordinate.attrs.get("unit") or of_mdio)


def length_unit(array: Any, name: str) -> Unit | None:
    """In which `of_each_trace` gives this coordinate."""
    unit = stated_unit(array[name]) if name in array.coords else ""
    if name == "offset" and unit not in ("", *_DEPTH_UNITS):
        raise ValueError(f'offset has the unit {unit!r}. Set its attrs["units"] to "m" or "ft".')
    return _DEPTH_UNITS.get(unit)


def vertical_unit(array: Any) -> Unit | None:
    """None if the array does not tell time from depth."""
    name = named(array, _TIMES)
    unit = stated_unit(array[name]) if name in array.coords else ""
    if unit in _UNITS:
        return _DEPTH_UNITS.get(unit, "s")
    return "m" if str(name).lower() == "depth" else None


def sampling(array: Any, dt: float | None = None) -> tuple[float | None, float | None]:
    """The sample interval and start time in seconds; None without a coordinate.

    The user's `dt` settles whether a coordinate with no unit counts seconds or samples.
    """
    name = named(array, _TIMES)
    if name not in array.coords or array.sizes[name] < 2:
        return None, None
    times = array[name].values
    is_timedelta = times.dtype.kind in "mM"
    stated = "s" if is_timedelta else stated_unit(array[name])
    if stated in _COUNTS:
        return None, None
    if stated not in ("", *_UNITS):
        raise ValueError(
            f'{name} has the unit {stated!r}. Set its attrs["units"] to "s", "ms", "m" or "ft".'
        )
    times = times - times[0] if times.dtype.kind == "M" else times
    times = times / np.timedelta64(1, "s") if is_timedelta else times.astype(float)
    step = (times[-1] - times[0]) / (len(times) - 1)
    if not (step > 0 and np.allclose(np.diff(times), step, rtol=_STEP_TOLERANCE, atol=0)):
        raise ValueError(f"{name} must rise in even steps. Sort it, or resample with X.interp.")
    is_thousandths = str(name).lower() in _IN_THOUSANDTHS or step >= _MAX_SECONDS
    usual = 1e-3 if is_thousandths else 1
    if dt and np.isclose(step, [dt, 1], rtol=_STEP_TOLERANCE, atol=0).any():
        usual = dt / step
    unit = _UNITS.get(stated, usual)
    return float(f"{step * unit:.7g}"), round(float(times[0]) * unit, 9)
