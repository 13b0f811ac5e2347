"""What goes in comes out: arrays, cubes, Sections and DataArrays, taken apart and put together."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from seisest._utils import xarrays
from seisest._utils.units import Unit
from seisest._utils.warnings import by_origin, holding_warnings, warn
from seisest.dsp import Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import alive_traces
from seisest.exceptions import HeaderWarning
from seisest.io import Section
from seisest.io._internal import Bins, Groups, mark_filled

# A cube has at least this many lines each way. Fewer are better processed one by one.
MIN_LINES = 6
# No seismic recorder samples faster than this, in seconds.
_MIN_USUAL_DT = 1e-5


@dataclass(frozen=True)
class Facts:
    """What a container knows of its traces; None where it does not."""

    dt: float | None = None
    t0: float | None = None
    offsets: Array | None = None
    unit: Unit = "s"
    places: Array | None = None
    """Each trace's CDP, inline and crossline; or one row, for one gather."""
    length_unit: str | None = None
    """Of the offsets."""

    def of_rows(self, rows: Array | slice) -> "Facts":
        offsets, places = (x if x is None else x[rows] for x in (self.offsets, self.places))
        return replace(self, offsets=offsets, places=places)


@dataclass(frozen=True)
class Traces:
    samples: Any
    """``(n_traces, n_times)``, on one time axis. A plain section is left as it was given."""
    facts: Facts = Facts()
    groups: list[Array] = field(default_factory=list)
    """The rows of each line or gather, in spatial order; none if all form one, as they are."""
    bins: Bins | None = None
    pack: Callable[[Array], Any] = lambda result: result
    """Puts a result for `samples` in a container like theirs."""

    @property
    def grid(self) -> Grid | None:
        """Of a cube that is worth processing as one."""
        is_cube = self.bins is not None and min(self.bins.rows.shape) >= MIN_LINES
        return Grid(*self.bins.rows.shape) if self.bins and is_cube else None

    def on_grid(self, section: Array) -> Array:
        assert self.bins is not None
        return on_grid(section, self.bins.rows)

    def as_array(self, section: Array) -> Array:
        """As a cube, if they are one."""
        return self.on_grid(section).reshape(*self.bins.rows.shape, -1) if self.bins else section


def on_grid(section: Array, rows: Array) -> Array:
    """Inline after inline, with a dead trace wherever `rows` is -1."""
    rows = rows.ravel()
    if np.array_equal(rows, np.arange(len(section))):
        return section
    gridded = section[rows]
    gridded[rows < 0] = 0
    return gridded


def off_grid(gridded: Array, rows: Array, n_traces: int) -> Array:
    rows = rows.ravel()
    if np.array_equal(rows, np.arange(n_traces)):
        return gridded
    section = np.zeros((n_traces, gridded.shape[-1]), gridded.dtype)
    section[rows[rows >= 0]] = gridded[rows >= 0]
    return section


def by_groups(
    section: Array, groups: list[Array], work: Callable[[Array], list[Array]]
) -> list[Array]:
    """The results of `work` on each group's rows, in their places, with each warning given once."""
    results: list[Array] = []
    remarks = []
    for number, rows in enumerate(groups):
        with holding_warnings() as held:
            parts = work(rows)
        results = results or [np.zeros_like(section) for _ in parts]
        for result, part in zip(results, parts, strict=True):
            result[rows] = part
        remarks += [(number, remark) for remark in held]
    for remark, numbers in by_origin(remarks):
        where = f" (In {len(set(numbers))} of {len(groups)} lines or gathers.)"
        warn(remark.category, remark.message + (where if len(groups) > 1 else ""))
    return results


def is_labelled(X: Any) -> bool:
    return isinstance(X, Section) or xarrays.is_data_array(X)


def unpack(X: Any, dt: float | None = None) -> Traces:
    if isinstance(X, Traces):
        return X
    if isinstance(X, Section):
        return _of_section(X)
    if xarrays.is_data_array(X):
        return _of_data_array(X, dt)
    if xarrays.is_dataset(X):
        raise TypeError('X is a Dataset. Pass one of its variables, such as X["data"].')
    shape = np.shape(X) if isinstance(X, list | tuple) else getattr(X, "shape", ())
    return _of_cube(np.asarray(X)) if len(shape) == 3 and all(shape) else Traces(X)


def _of_cube(cube: Array) -> Traces:
    rows = np.arange(cube.shape[0] * cube.shape[1]).reshape(cube.shape[:2])
    return Traces(
        cube.reshape(rows.size, -1),
        groups=list(rows),
        bins=Bins(rows, np.arange(cube.shape[0]), np.arange(cube.shape[1])),
        pack=lambda result: result.reshape(cube.shape),
    )


def _of_section(given: Section) -> Traces:
    alignment = given._alignment()
    section = given._aligned_by(alignment)
    positions = section._positions()
    groups = list(Groups.usual(positions))
    is_as_stored = len(groups) == 1 and np.array_equal(groups[0], np.arange(len(section.data)))

    def pack(result: Array) -> Section:
        packed = replace(
            given, data=alignment.undo(result, given.data), headers=given.headers.copy()
        )
        is_filled = alive_traces(packed.data) & ~alive_traces(given.data)
        if is_filled.any() and {
            "DelayRecordingTime",
            "TraceIdentificationCode",
            "ScalarTraceHeader",
        } <= set(given.headers):
            mark_filled(packed.headers, is_filled, section.t0, given._is_segy)
        return packed

    facts = Facts(
        section.dt,
        section.t0,
        section.offsets if section.offsets.any() else None,
        section.unit,
        positions.places,
        section._layout.length_unit if section._layout else None,
    )
    return Traces(section.data, facts, [] if is_as_stored else groups, positions.bins(), pack)


def _of_data_array(given: Any, dt: float | None) -> Traces:
    array = xarrays.in_usual_order(given)
    values = xarrays.samples_of(array)
    samples = values.reshape(-1, values.shape[-1])
    rows: Array = np.arange(len(samples)).reshape(values.shape[:-1] or 1)
    offsets = xarrays.of_each_trace(array, xarrays.OFFSETS)
    numbers = [xarrays.of_each_trace(array, names) for names in xarrays.PLACES]
    places = None
    if any(values is not None for values in numbers):
        places = np.column_stack([np.zeros(len(samples)) if v is None else v for v in numbers])
    bins = None
    if rows.ndim == 2 and not xarrays.named(array, xarrays.OFFSETS):
        bins = Bins(rows, *(array[name].values for name in array.dims[:2]))

    def pack(result: Array) -> Any:
        is_lacking = np.isnan(array.values[..., 0]).ravel() & ~alive_traces(result)
        result = np.where(is_lacking[:, None], np.nan, result) if is_lacking.any() else result
        return array.copy(data=result.reshape(array.shape)).transpose(*given.dims)

    unit = array[array.dims[-1]].attrs.get("units")
    dt, t0 = xarrays.sampling(array, dt)
    if dt and dt < _MIN_USUAL_DT and unit is None:
        warn(
            HeaderWarning,
            f"{array.dims[-1]} names no unit, and is read as a step of {dt:g} s. If it counts "
            'seconds, set its attrs["units"] to "s".',
        )
    length_unit = array["offset"].attrs.get("units") if "offset" in array.coords else None
    facts = Facts(
        dt,
        t0,
        offsets,
        unit if unit in ("m", "ft") else "s",
        places,
        length_unit if length_unit in ("m", "ft") else None,
    )
    groups = list(rows.reshape(-1, rows.shape[-1])) if rows.ndim > 1 else []
    if rows.ndim == 1 and places is not None and offsets is not None and np.ptp(offsets):
        labels = np.unique(places, axis=0, return_inverse=True)[1].ravel()
        gathers = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
        groups = gathers if 1 < len(gathers) <= len(rows) / 2 else []
    return Traces(samples, facts, groups, bins, pack)
