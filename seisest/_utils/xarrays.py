"""What the dimensions of an xarray DataArray mean. xarray itself is never imported for that."""

import re
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisest._utils import vertical_axis
from seisest._utils.unit_names import Unit, unit_in
from seisest._utils.vertical_axis import LENGTHS, VerticalAxis

INLINES = ("iline", "inline")
CROSSLINES = ("xline", "crossline")
OFFSETS = ("offset",)
SHOTS = ("shot", "shot_point")
IN_GATHER = (*OFFSETS, "angle", "azimuth", "channel")
"""Dimensions that run within a gather."""
BIN_NUMBERS = ("cdp",), INLINES, CROSSLINES
LATERAL = ("trace", "cdp", *INLINES, *CROSSLINES, *SHOTS, *IN_GATHER)
# These describe the stored values, and would be false of a result.
_OF_STORED_VALUES = re.compile(
    r"scale_factor|add_offset|_fillvalue|missing_value|(valid|actual)_(range|min|max)|percentiles"
    r"|stats(v1)?|statistics|(data_)?(min|max|minimum|maximum|mean|std|rms|range)|histogram",
    re.IGNORECASE,
)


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
    if (time := named(array, vertical_axis.NAMES)) is None:
        if array.ndim <= 2 and str(array.dims[-1]).lower() not in LATERAL:
            return array
        raise ValueError(
            f"None of the dimensions {array.dims} is time. Rename it to one of "
            f'{", ".join(vertical_axis.NAMES)}, as in X.rename({{"{array.dims[-1]}": "twt"}}).'
        )
    lines = [name for name in (named(array, INLINES), named(array, CROSSLINES)) if name]
    offsets = [name for name in [named(array, IN_GATHER)] if name]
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
    return unit_in(coordinate.attrs)


def holds_gathers(array: Any) -> bool:
    return named(array, (*IN_GATHER, *SHOTS)) is not None


def length_unit(array: Any, name: str) -> Unit | None:
    """In which `of_each_trace` gives this coordinate."""
    unit = stated_unit(array[name]) if name in array.coords else ""
    if name == "offset" and unit not in ("", *LENGTHS):
        raise ValueError(f'offset has the unit {unit!r}. Set its attrs["units"] to "m" or "ft".')
    return LENGTHS.get(unit)


def axis_of(array: Any, dt: float | None = None) -> VerticalAxis:
    """The user's `dt` settles whether a coordinate with no unit counts seconds or samples."""
    name = named(array, vertical_axis.NAMES)
    if name not in array.coords:
        return VerticalAxis.of_coordinate(str(name), np.zeros(0), "")
    return VerticalAxis.of_coordinate(str(name), array[name].values, stated_unit(array[name]), dt)
