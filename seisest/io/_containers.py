"""What goes in comes out: arrays, cubes, Sections and DataArrays, taken apart and put together."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from seisest._core.traces import Bins, Geometry, Traces, as_rows, unless_as_stored
from seisest._utils import xarrays
from seisest._utils.unit_names import METRES
from seisest._utils.validation import as_section
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.core.mutes import alive_traces
from seisest.exceptions import HeaderWarning
from seisest.io._section import HeaderTable, Section, aligned_by
from seisest.io.geometry.groups import Groups
from seisest.io.geometry.positions import Positions
from seisest.io.segy.traces import MAP_FIELDS, STATIONS, map_positions, mark_filled, stations

# No seismic recorder samples faster than this, in seconds.
_MIN_USUAL_DT = 1e-5
_STATIONS = "source_x", "source_y", "group_x", "group_y", "shot"
_OF_ONE_TRACE = *_STATIONS, "channel", "trace_index"


@dataclass(frozen=True)
class Unpacked(Traces):
    """Traces that can put a result in a container like their own."""

    pack: Callable[[Array], Any] = lambda result: result
    pack_stack: Callable[[Array, Array], Any] = lambda stack, folds: stack
    """For a row per group, and the groups' folds."""


def is_labelled(X: Any) -> bool:
    return isinstance(X, Section) or xarrays.is_data_array(X)


def shape_of(X: Any) -> tuple[int, ...]:
    return np.shape(X) if isinstance(X, list | tuple) else getattr(X, "shape", ())


def unpack(X: Any, dt: float | None = None, for_stack: bool = False) -> Unpacked:
    """`dt` is the user's. A plain section is left as it was given, for its taker to check.

    With `for_stack`, a Section's groups are its CMP gathers, however it is sorted.
    """
    if isinstance(X, Traces):
        return Unpacked(X.samples, X.geometry)
    if isinstance(X, Section):
        return _of_section(X, for_stack)
    if xarrays.is_data_array(X):
        return _of_data_array(X, dt)
    if xarrays.is_dataset(X):
        raise TypeError('X is a Dataset. Pass one of its variables, such as X["data"].')
    return _of_cube(np.asarray(X)) if len(shape_of(X)) == 3 and all(shape_of(X)) else Unpacked(X)


def as_traces(X: Any, name: str = "X", for_stack: bool = False, **given: Any) -> Unpacked:
    """With finite floats as samples, and any geometry that the user gave."""
    traces = unpack(X, given.get("dt"), for_stack)
    geometry = traces.geometry.overridden(**given)
    return replace(traces, samples=as_section(traces.samples, name), geometry=geometry)


def _of_cube(cube: Array) -> Unpacked:
    rows = np.arange(cube.shape[0] * cube.shape[1]).reshape(cube.shape[:2])
    bins = Bins(rows, np.arange(cube.shape[0]), np.arange(cube.shape[1]))
    geometry = Geometry(groups=list(rows), bins=bins)
    return Unpacked(as_rows(cube), geometry, lambda result: result.reshape(cube.shape))


def _of_section(given: Section, for_stack: bool) -> Unpacked:
    table = HeaderTable(given)
    alignment = table.alignment()
    section = aligned_by(given, alignment)
    positions = Positions.read(HeaderTable(section))
    groups = Groups.for_stack(positions) if for_stack else Groups.usual(positions)
    rows, offsets = list(groups), section.offsets

    def pack(result: Array) -> Section:
        data, headers = alignment.undo(result, given.data), given.headers.copy()
        is_filled = alive_traces(data) & ~alive_traces(given.data)
        needed = {"DelayRecordingTime", "TraceIdentificationCode", "ScalarTraceHeader"}
        if is_filled.any() and needed <= set(headers):
            mark_filled(headers, is_filled, section.t0, table.is_segy)
        return replace(given, data=data, headers=headers)

    geometry = Geometry(
        section.dt,
        section.t0,
        section.unit,
        offsets=offsets if offsets.any() else None,
        length_unit=table.length_unit,
        bin_numbers=positions.bin_numbers,
        stations=stations(HeaderTable(section).columns(STATIONS)),
        map_positions=map_positions(HeaderTable(section).named(*MAP_FIELDS)),
        groups=unless_as_stored(rows, len(section.data)),
        bins=positions.bins(),
    )
    return Unpacked(section.data, geometry, pack, partial(table.stacked, groups.keys, rows))


def _of_data_array(given: Any, dt: float | None) -> Unpacked:
    array = xarrays.in_usual_order(given)
    samples = as_rows(xarrays.samples_of(array))
    geometry = _geometry_of(array, dt)

    def pack(result: Array) -> Any:
        is_lacking = np.isnan(array.values[..., 0]).ravel() & ~alive_traces(result)
        result = np.where(is_lacking[:, None], np.nan, result) if is_lacking.any() else result
        return xarrays.with_values(array, result).transpose(*given.dims)

    def pack_stack(stack: Array, folds: Array) -> Any:
        firsts = [rows[0] for rows in geometry.groups] or [0]
        model = array.isel({array.dims[-2]: firsts if array.ndim == 2 else 0})
        model = model.drop_vars([*xarrays.OFFSETS, *_OF_ONE_TRACE], errors="ignore")
        if xarrays.named(model, xarrays.IN_GATHER):
            model = model.rename({model.dims[0]: "trace"})
        return xarrays.with_values(model, stack)

    return Unpacked(samples, geometry, pack, pack_stack)


def _geometry_of(array: Any, given_dt: float | None) -> Geometry:
    """The geometry of a DataArray whose dimensions are in the usual order."""
    axis = xarrays.axis_of(array, given_dt)
    dt = axis.dt
    if dt and dt < _MIN_USUAL_DT and not xarrays.stated_unit(array[array.dims[-1]]):
        warn(
            HeaderWarning,
            f"{array.dims[-1]} names no unit, and is read as a step of {dt:g} s. If it counts "
            'seconds, set its attrs["units"] to "s".',
        )
    rows: Array = np.arange(np.prod(array.shape[:-1], dtype=int)).reshape(array.shape[:-1] or 1)
    offsets = xarrays.of_each_trace(array, xarrays.OFFSETS)
    numbers = _columns(array, xarrays.BIN_NUMBERS)
    groups = list(as_rows(rows)) if rows.ndim > 1 else []
    keys = xarrays.of_each_trace(array, ("shot",)) if numbers is None else numbers
    if rows.ndim == 1 and keys is not None and offsets is not None and np.ptp(offsets):
        labels = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        gathers = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
        groups = gathers if 1 < len(gathers) <= len(rows) / 2 else []
    is_cube = rows.ndim == 2 and not xarrays.holds_gathers(array)
    return Geometry(
        dt,
        axis.t0,
        axis.unit or "s",
        offsets=offsets,
        length_unit=xarrays.length_unit(array, "cdp_x" if offsets is None else "offset"),
        bin_numbers=numbers,
        stations=_columns(array, [(name,) for name in _STATIONS]),
        map_positions=map_positions_of(array),
        groups=groups,
        bins=Bins(rows, *(array[name].values for name in array.dims[:2])) if is_cube else None,
    )


def map_positions_of(array: Any) -> Array | None:
    for x, y in ("cdp_x", "cdp_y"), ("source_x", "source_y"):
        if x in array.coords and xarrays.stated_unit(array[x]) in ("", *METRES):
            return _columns(array, [(x,), (y,)])
    return None


def _columns(array: Any, names: Any) -> Array | None:
    """For each trace, the coordinates that go by these groups of names; zero where one lacks."""
    columns = [xarrays.of_each_trace(array, each) for each in names]
    if all(values is None for values in columns):
        return None
    return np.column_stack(np.broadcast_arrays(*(0.0 if v is None else v for v in columns)))
