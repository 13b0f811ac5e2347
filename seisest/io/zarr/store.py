"""Reading a Zarr store as traces, without its empty bins.

Its coordinates are the truth. xarray crops, decimates and relabels a store, and leaves the trace
headers and our own attributes as they were.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, product, takewhile
from pathlib import Path
from typing import Any, Self

import numpy as np

from seisest._utils import vertical_axis, xarrays
from seisest._utils.files import is_zarr
from seisest._utils.unit_names import METRES, Unit
from seisest._utils.vertical_axis import LENGTHS, VerticalAxis
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io._store import Contents, Records, Rows, Store, Writer
from seisest.io._views import RowSet
from seisest.io.geometry.positions import STANDARD_GRID
from seisest.io.segy import headers as fields
from seisest.io.segy import traces
from seisest.io.zarr import mdio
from seisest.io.zarr.output import ZarrWriter
from seisest.io.zarr.variables import Variable, Variables, naming_damage

# Each header, and the coordinates that give it.
_NUMBERS = {
    fields.INLINE: xarrays.INLINES,
    fields.CROSSLINE: xarrays.CROSSLINES,
    "CDP": ("cdp",),
    "offset": ("offset", "angle"),
    "FieldRecord": ("orig_field_record_num", "shot"),
    "TraceNumber": ("channel",),
}
_POSITIONS = {
    f"{header}{axis.upper()}": (f"{name}_{axis}", f"{name}_coord_{axis}")
    for header, name in (("CDP_", "cdp"), ("Source", "source"), ("Group", "group"))
    for axis in "xy"
}
# Without headers, map positions are stored in hundredths.
_MAP_SCALAR = -100
_SCAN_SAMPLES = 2**24


@dataclass(frozen=True, kw_only=True)
class ZarrStore(Store):
    suffixes = (".zarr", ".mdio")
    is_written_by_region = True

    variable: str
    vertical: str
    sizes: dict[str, int]
    """Of the other dimensions, in the order of the traces."""
    live: RowSet
    ours: dict[str, Any]
    """What seisest noted when it wrote the store; empty if another program did."""
    axis: VerticalAxis = field(default_factory=VerticalAxis)
    lag: float = 0.0
    """How much later the traces start than their stored headers say."""

    @classmethod
    def detect(cls, path: Path, sample_format: int | None) -> Self | None:
        if not is_zarr(path):
            return None
        with mdio.using_zarr(), naming_damage(path, "its description"):
            attributes = dict(mdio.open_group(path).attrs)
            name = attributes.get("attributes", {}).get("defaultVariableName", mdio.SAMPLES)
        if not (ours := dict(attributes.get(mdio.OURS, {}))).get("is_complete", True):
            raise FormatError(f"{path} was not written to its end. Give that command again.")
        variables = Variables(path)
        samples = variables.samples(name)
        vertical = _vertical_dimension(samples)
        sizes = dict(zip(samples.dims, samples.array.shape, strict=True))
        n_times = sizes.pop(vertical)
        sizes = dict(sorted(sizes.items(), key=lambda size: size[0].lower() in xarrays.IN_GATHER))
        sizes = sizes or {"trace": 1}
        described = variables.get(mdio.FILE_HEADER)
        with naming_damage(path, mdio.FILE_HEADER):
            layout = mdio.layout_from(described.array.attrs, n_times) if described else None
        units = (variables.unit_of(*names) for names in (("offset",), *_POSITIONS.values()))
        of_layout = layout.length_unit if layout else None
        return cls(
            path=path.resolve(),
            status=_status(path),
            n_traces=len(live := _live_bins(variables, samples, vertical, sizes)),
            n_times=n_times,
            format_name=f"Zarr, {samples.array.dtype}",
            is_double=samples.array.dtype == np.float64,
            is_segy=True,
            byte_order=layout.byte_order if layout else ">",
            length_unit=next(filter(None, map(LENGTHS.get, units)), of_layout),
            layout=layout,
            variable=samples.name,
            vertical=vertical,
            sizes=sizes,
            live=live,
            ours=ours,
        )

    @classmethod
    def writer(cls, path: Path, contents: Contents) -> Writer:
        return ZarrWriter.plan(contents)

    def with_sampling(self, dt: float | None, unit: Unit | None, grid: Any) -> Self:
        first = self._stored_headers(slice(0, 1))
        axis = self._axis_of_coordinate(first[0], dt)
        lag = 0.0 if axis.t0 is None else round(axis.t0 - self._origin(first, axis), 9)
        return Store.with_sampling(
            replace(self, axis=axis, lag=lag), dt, unit, grid or self.ours.get("grid")
        )

    def stated_axis(self, headers: Array, unit: Unit | None, dt: float | None) -> VerticalAxis:
        stated = self.axis.unit or "s"
        if stated == "m" and not self._variables.unit_of(self.vertical):
            stated = LENGTHS[self.length_unit or "m"]
        return VerticalAxis(unit or stated, dt or self.axis.dt or self._interval(headers[0]))

    def records(self, rows: Rows) -> Records:
        samples = self._variables[self.variable].at(self._places(rows))
        samples = samples.astype(np.float64 if self.is_double else np.float32, copy=False)
        if not self._variables.get(mdio.MASK):
            samples[np.isnan(samples).all(axis=1)] = 0
        return {"header": self.headers(rows), "samples": samples}

    def headers(self, rows: Rows) -> Array:
        headers = self._stored_headers(rows).astype(fields.trace_header_dtype(self.byte_order))
        self._follow_coordinates(headers, self._places(rows))
        if self.lag:
            traces.set_start_times(headers, traces.start_times(headers, True) + self.lag, True)
        counts, intervals = headers[fields.N_TIMES], headers[fields.INTERVAL]
        microseconds = round(1e6 * (self.axis.dt or 0))
        if self._is_recut:
            counts[:] = self.n_times * (self.n_times < 2**16)
            intervals[:] = microseconds * (microseconds < 2**16)
        return headers

    def decode(self, records: Records) -> Array:
        return records["samples"].copy()

    def blocks(self) -> list[slice]:
        """Larger than a plain file's, since each reads all the chunks that it touches."""
        size = max(1, _SCAN_SAMPLES // self.n_times)
        return [slice(start, start + size) for start in range(0, self.n_traces, size)]

    def stored_together(self) -> Iterator[Array]:
        sides, shape = self._variables[self.variable].sides, tuple(self.sizes.values())
        cuts = (
            np.split(np.arange(length), range(side := sides.get(name, 1), length, side))
            for name, length in self.sizes.items()
        )
        for box in product(*cuts):
            rows = self.live.index(np.ravel_multi_index(np.ix_(*box), shape).ravel())
            if (rows >= 0).any():
                yield rows[rows >= 0]

    def check_unchanged(self) -> None:
        self._check_status(_status(self.path))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_variables"}

    @cached_property
    def _variables(self) -> Variables:
        return Variables(self.path)

    @cached_property
    def _is_recut(self) -> bool:
        """Whether the stored headers describe other samples than the store now has."""
        header = self._stored_headers(slice(0, 1))[0]
        is_resampled = not np.isclose(self.axis.dt or 0, self._interval(header) or 0)
        is_cut = header[fields.N_TIMES] not in (0, self.n_times)
        return bool(self.axis.dt and header[fields.INTERVAL] and (is_resampled or is_cut))

    def _places(self, rows: Rows) -> dict[str, Array]:
        indices = np.unravel_index(self.live.take(self._indices(rows)), [*self.sizes.values()])
        return dict(zip(self.sizes, indices, strict=True))

    def _stored_headers(self, rows: Rows) -> Array:
        places = self._places(rows)
        if stored := self._variables.get(mdio.HEADERS):
            headers = mdio.from_mdio(stored.at(places))
        else:
            headers = fields.plain_headers(self._indices(rows))
            has_positions = any(self._variables.first(*names) for names in _POSITIONS.values())
            headers["SourceGroupScalar"] = _MAP_SCALAR * has_positions
        if spare := self._variables.get(mdio.UNASSIGNED):
            headers.view(mdio.SPLIT_DTYPE)[mdio.UNASSIGNED] = spare.at(places)
        return headers

    def _follow_coordinates(self, headers: Array, places: dict[str, Array]) -> None:
        variables, given = self._variables, {}
        for header, names in (_NUMBERS | _POSITIONS).items():
            found = variables.first(*names)
            if found and self.vertical not in found.dims and found.unit in ("", "deg", *METRES):
                factor = METRES.get(found.unit, 0) / METRES[self.length_unit or "m"] or 1
                given[header] = factor * found.at(places)
        is_placed = "CDP" in given or given.keys() >= set(STANDARD_GRID)
        if len(places) > 1 and not is_placed and not headers["FieldRecord"].any():
            # MDIO drops the headers that it makes into dimensions. The last runs within a gather.
            *outer, inner = places.values()
            shots = variables.first("shot_point") if len(outer) < 3 else None
            is_shots = shots is not None and shots.dims == tuple(self.sizes)[:1]
            numbers = 1 + np.ravel_multi_index(outer, [*self.sizes.values()][:-1])
            given.setdefault("FieldRecord", shots.at(places) if shots and is_shots else numbers)
            given.setdefault("TraceNumber", 1 + inner)
            headers["CDP"] *= variables.get(mdio.HEADERS) is not None
        scales = traces.scalar_factors(headers["SourceGroupScalar"].astype(np.int32))
        # We keep the lines in the headers that the source had them in.
        renamed = dict(zip(STANDARD_GRID, self.ours.get("grid") or STANDARD_GRID, strict=True))
        for header, values in given.items():
            stored = fields.field_values(headers, renamed.get(header, header))
            values = (values / scales if header in _POSITIONS else values).round()
            # A stray number of ours stays as it was, although its trace is filed on a line.
            if not (self.ours and header in renamed and (stored == values).any()):
                stored[:] = _whole(self.path, header, np.where(np.isnan(values), stored, values))

    def _interval(self, header: np.void) -> float | None:
        """The sample interval with which the store was written."""
        of_file = self.layout.binary["interval"] if self.layout else 0
        return self.ours.get("dt") or float(header[fields.INTERVAL] or of_file) / 1e6 or None

    def _axis_of_coordinate(self, header: np.void, dt: float | None) -> VerticalAxis:
        coordinate, interval = self._variables.get(self.vertical), self._interval(header)
        values = coordinate.box() if coordinate else np.zeros(0)
        stated = self._variables.unit_of(self.vertical)
        if interval and values.dtype.kind in "iu" and stated in ("", "ms", "m", "ft"):
            values = _before_rounding_down(values, 1e3 * interval)
        try:
            axis = VerticalAxis.of_coordinate(self.vertical, values, stated, dt)
        except ValueError as error:
            if dt:
                return VerticalAxis.of_coordinate(self.vertical, values[:0], stated)
            raise FormatError(f"{self.path}: {error}") from None
        is_as_written = interval and axis.dt and np.isclose(axis.dt, interval, 1e-6, 0)
        return replace(axis, dt=interval) if is_as_written else axis

    def _origin(self, first: Array, axis: VerticalAxis) -> float:
        """The coordinate's value at which the stored headers have their start."""
        assert axis.t0 is not None
        assert axis.dt is not None
        start = float(traces.start_times(first, True)[0])
        length = int(first[fields.N_TIMES][0]) * (self._interval(first[0]) or 0)
        end = axis.t0 + axis.dt * (self.n_times - 1)
        if self.ours or self._variables.get(mdio.UNASSIGNED):
            is_whole = np.isclose(axis.dt * self.n_times, length)
            return self.ours.get("t0", axis.t0 if is_whole and self.ours else start)
        # MDIO counts from zero, whatever the headers say. A later end shows that this was mended.
        return start if length and (end >= length or axis.t0 < 0) else 0.0


def _vertical_dimension(samples: Variable) -> str:
    if (named := xarrays.named(samples, vertical_axis.NAMES)) is not None:
        return named
    if samples.dims[-1].lower() in xarrays.LATERAL:
        raise FormatError(
            f"{samples.store} has the dimensions {', '.join(samples.dims)}, and none is time or "
            "depth. Rename it, or give a store of whole traces."
        )
    return samples.dims[-1]


def _live_bins(
    variables: Variables, samples: Variable, vertical: str, sizes: dict[str, int]
) -> RowSet:
    """This also refuses a store from which a part of the mask or of the headers is lost."""
    is_live, lost = np.ones([*sizes.values()], bool), []
    if mask := variables.get(mdio.MASK):
        order = [mask.dims.index(name) for name in sizes if name in mask.dims]
        is_live &= np.nan_to_num(mask.box().transpose(order)) != 0
        for file, cuts in mask.boxes_without_a_file():
            middle = samples.array.shape[samples.dims.index(vertical)] // 2
            values = samples.box(cuts | {vertical: slice(middle, middle + 1)})
            lost += [file] * bool(
                (np.isfinite(values) & (values != samples.array.fill_value)).any()
            )
    if headers := variables.get(mdio.HEADERS):
        for file, cuts in headers.boxes_without_a_file():
            lost += [file] * bool(is_live[*(cuts.get(name, slice(None)) for name in sizes)].any())
    for line in filter(None, map(variables.first, sizes)):
        lost += [file for file, cuts in line.boxes_without_a_file() if line.box(cuts).size > 1]
    if lost:
        raise FormatError(f"{variables.path} lacks its file {lost[0]}. Copy the store again.")
    if not (live := RowSet.of(is_live.ravel())):
        raise FormatError(f"{variables.path} has no live trace. Write it again.")
    return live


def _before_rounding_down(values: Array, interval: float) -> Array:
    """MDIO cuts the fractions from its times. These are the samples' own, if any fit."""
    if len(values) < 2:
        return values
    stride = max(1, round((values[-1] - values[0]) / (len(values) - 1) / interval))
    firsts = count(int(np.ceil(values[0] / interval - 1e-6)))
    for first in takewhile(lambda number: number * interval < values[0] + 1, firsts):
        exact = interval * (first + stride * np.arange(len(values)))
        if np.array_equal(np.floor(exact + 1e-6), values):
            return exact
    return values


def _whole(path: Path, header: str, values: Array) -> Array:
    if np.abs(values).max(initial=0) >= 2**31:
        raise FormatError(f"{path} has a coordinate too large for the header {header}. Rescale it.")
    return values


def _status(path: Path) -> os.stat_result:
    """The status of the store's file that was changed last."""
    files = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    return max((file.stat() for file in files), key=lambda status: status.st_mtime_ns)
