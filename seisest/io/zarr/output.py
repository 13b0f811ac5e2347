"""Writing a Zarr store: its description first, and then its chunks in any order."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, Self

import numpy as np

from seisest._core.traces import Bins
from seisest._utils.fingerprints import checksum
from seisest.dsp import Array
from seisest.io._store import Contents, Store, Writer
from seisest.io.geometry.positions import GridFields, LineNumbers, Positions
from seisest.io.geometry.survey import Survey
from seisest.io.segy import headers as fields
from seisest.io.segy import traces
from seisest.io.segy.output import SegyWriter
from seisest.io.zarr import mdio

_API_VERSION = "1.1.3"
_CUBE_CHUNK, _LINE_CHUNK, _TIME_CHUNK = (32, 64), (2048,), 256
# How xarray writes NaN as a fill value.
_NAN = "AAAAAAAA+H8="


@dataclass(frozen=True)
class ZarrWriter(Writer):
    as_segy: SegyWriter | None
    """The writer that restates the headers; None if SEG-Y cannot hold this sample interval."""
    record: np.dtype
    shape: tuple[int, ...]
    """Without time."""
    grid: GridFields | None
    lines: tuple[LineNumbers, ...]
    """The inlines and the crosslines of a cube; empty for a line."""
    description: "_Description | None" = field(default=None, compare=False)

    @classmethod
    def plan(cls, contents: Contents) -> Self:
        n_traces, n_times = prod(contents.shape[:-1]), contents.shape[-1]
        as_segy = SegyWriter.plan_headers(contents)
        bins, grid = _find_bins(contents.traces, n_traces)
        if bins:
            coordinates = {"inline": bins.inlines, "crossline": bins.crosslines}
            lines = tuple(LineNumbers.of(numbers) for numbers in coordinates.values())
        else:
            cdps, lines = contents.traces.columns(["CDP"]).CDP.to_numpy(), ()
            is_line = len(np.unique(cdps)) == n_traces
            coordinates = {"cdp": cdps} if is_line else {"trace": np.arange(n_traces)}
        samples = "<f8" if contents.is_double else "<f4", (n_times,)
        record = np.dtype([("header", fields.trace_header_dtype("<")), ("samples", *samples)])
        shape = tuple(map(len, coordinates.values()))
        description = _Description(contents, coordinates, bins)
        # The store is compressed, so its size is not known beforehand.
        return cls(n_traces, 0, b"", b"", as_segy, record, shape, grid, lines, description)

    def for_workers(self) -> Self:
        return replace(self, description=None)

    def regions(self) -> Iterator[Array]:
        assert self.description is not None
        bins = self.description.bins
        cuts = (range(0, n, side) for n, side in zip(self.shape, self._sides, strict=True))
        for corner in product(*cuts):
            box = self._box(corner)
            rows = bins.rows[box].ravel() if bins else np.arange(box[0].start, box[0].stop)
            if (rows >= 0).any():
                yield np.sort(rows[rows >= 0])

    def pack(self, headers: Array, samples: Array) -> Array:
        records = np.empty(len(samples), self.record)
        records["samples"] = samples
        records["header"] = self.as_segy.restated(headers) if self.as_segy else headers
        return records.view(np.uint8)

    def start(self, draft: Path) -> None:
        assert self.description is not None
        # The chunks of a stopped run stay, and their description is written anew.
        for description in list(draft.rglob("zarr.json")):
            description.unlink()
        with mdio.using_zarr() as zarr:
            self.description.create(zarr, draft, self)

    def write(self, draft: Path, rows: Array, content: Array, must_lock: bool = False) -> str:
        """The rows must be one of `regions`. Its chunks are whole files, and need no lock."""
        records, group = content.view(self.record), mdio.open_group(draft, "r+")
        headers = np.ascontiguousarray(records["header"])
        places = np.array(self._places(rows, headers))
        corners = places.min(axis=1) // self._sides * self._sides
        box = tuple(map(slice, corners.tolist(), (places.max(axis=1) + 1).tolist()))
        factors = traces.scalar_factors(headers["SourceGroupScalar"].astype(np.int32))
        parts = headers.view(mdio.SPLIT_DTYPE)
        values = {name: parts[name] for name in (mdio.HEADERS, mdio.UNASSIGNED)}
        values |= {name.lower(): factors * headers[name] for name in ("CDP_X", "CDP_Y")}
        values |= {mdio.SAMPLES: records["samples"], mdio.MASK: np.ones(len(rows), bool)}
        with mdio.using_zarr():
            for name, each in values.items():
                shape = *(cut.stop - cut.start for cut in box), *each.shape[1:]
                filled = np.full(shape, np.nan if each.dtype.kind == "f" else 0, each.dtype)
                filled[*(places - corners[:, None])] = each
                group[name][box] = filled
        return _receipt(draft, "/".join(map(str, corners // self._sides)))

    def holds(self, draft: Path, rows: Array, receipt: str) -> bool:
        return _receipt(draft, receipt.partition(" ")[0]) == receipt

    def flush(self, draft: Path) -> None:
        """zarr has no way to force its files to the disk."""

    def finish(self, draft: Path) -> None:
        for leftover in draft.rglob("*.partial"):
            leftover.unlink()
        attributes = mdio.open_group(draft, "r+").attrs
        attributes[mdio.OURS] = attributes[mdio.OURS] | {"is_complete": True}

    @property
    def _sides(self) -> tuple[int, ...]:
        return tuple(map(min, _CUBE_CHUNK if self.lines else _LINE_CHUNK, self.shape))

    def _box(self, corner: tuple[int, ...]) -> tuple[slice, ...]:
        ends = zip(corner, self._sides, self.shape, strict=True)
        return tuple(slice(start, min(start + side, length)) for start, side, length in ends)

    def _places(self, rows: Array, headers: Array) -> list[Array]:
        if not self.lines or not self.grid:
            return [rows]
        # A field of the user's own choice lies in the source's byte order.
        order = self.as_segy.layout.byte_order if self.as_segy else "<"
        stored = headers.astype(fields.trace_header_dtype(order))
        numbers = (fields.field_values(stored, name) for name in self.grid)
        return [line.indices(values) for line, values in zip(self.lines, numbers, strict=True)]


@dataclass(frozen=True)
class _Description:
    """What only the process that starts the store needs."""

    contents: Contents
    coordinates: dict[str, Array]
    bins: Bins | None

    def create(self, zarr: Any, draft: Path, writer: ZarrWriter) -> None:
        contents, n_times = self.contents, self.contents.shape[-1]
        group = zarr.create_group(draft, zarr_format=3, attributes=self._attributes(writer))
        vertical = "time" if contents.unit == "s" else "depth"
        unit = {"time": "ms"} if contents.unit == "s" else {"length": contents.unit}
        times = (1e3 * (self._start(writer) + contents.dt * np.arange(n_times))).round(9)
        for name, values in (self.coordinates | {vertical: times}).items():
            is_whole = np.array_equal(values, np.round(values))
            group.create_array(
                name,
                data=values.astype(np.int32) if is_whole else values,
                dimension_names=[name],
                attributes={"unitsV1": unit} if name == vertical else {},
            )
        length_unit = contents.stated_length_unit
        on_map = {"_FillValue": _NAN} | (
            {"unitsV1": {"length": length_unit}} if length_unit else {}
        )
        placed = {"coordinates": "cdp_x cdp_y"}
        arrays = {
            mdio.SAMPLES: (writer.record["samples"].base, placed | {"_FillValue": _NAN}),
            mdio.MASK: (np.dtype(bool), placed),
            mdio.HEADERS: (mdio.HEADER_DTYPE, placed),
            mdio.UNASSIGNED: (np.dtype("<i8"), placed),
            "cdp_x": (np.dtype("<f8"), on_map),
            "cdp_y": (np.dtype("<f8"), on_map),
        }
        for name, (dtype, attributes) in arrays.items():
            has_time = name == mdio.SAMPLES
            group.create_array(
                name,
                shape=writer.shape + (n_times,) * has_time,
                chunks=writer._sides + (min(n_times, _TIME_CHUNK),) * has_time,
                dtype=dtype,
                compressors=zarr.codecs.BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
                dimension_names=[*self.coordinates, *[vertical] * has_time],
                attributes=attributes,
                **({"fill_value": np.nan} if dtype.kind == "f" else {}),
            )
        of_headers = draft / mdio.HEADERS / "zarr.json"
        of_headers.write_text(json.dumps(mdio.for_every_zarr(json.loads(of_headers.read_bytes()))))
        if writer.as_segy:
            described = mdio.describe_file_header(writer.as_segy.layout)
            group.create_array(mdio.FILE_HEADER, shape=(), dtype="U1", attributes=described)

    def _start(self, writer: ZarrWriter) -> float:
        source = self.contents.source
        own = traces.start_times(self.contents.first_header, source.is_segy if source else True)
        return float(own if self.contents.t0 is None else self.contents.t0)

    def _attributes(self, writer: ZarrWriter) -> dict[str, Any]:
        survey = "3D" if self.bins else "2D"
        domain = "Time" if self.contents.unit == "s" else "Depth"
        axis = {"dt": self.contents.dt, "t0": self._start(writer)}
        is_stack = "trace" not in self.coordinates
        kinds = {"surveyType": survey, "gatherType": "stacked"} if is_stack else {}
        return {
            "apiVersion": _API_VERSION,
            "createdOn": str(datetime.now(UTC)),
            "name": f"PostStack{survey}{domain}" if is_stack else f"Traces{domain}",
            "attributes": kinds | {"defaultVariableName": mdio.SAMPLES},
            mdio.OURS: {"is_complete": False, "grid": writer.grid} | axis,
        }


def _receipt(draft: Path, chunk: str) -> str:
    """A hash of the files that hold one chunk of every array."""
    names = mdio.MASK, mdio.HEADERS, mdio.UNASSIGNED, "cdp_x", "cdp_y"
    files = [draft / name / "c" / chunk for name in names]
    files += sorted((draft / mdio.SAMPLES / "c" / chunk).glob("*[0-9]"))
    contents = (np.fromfile(file, np.uint8) for file in files if file.is_file())
    return f"{chunk} {checksum(*contents)}"


def _find_bins(source: Any, n_traces: int) -> tuple[Bins | None, GridFields | None]:
    """A cube must hold every trace. With auxiliary ones, the traces are stored as a list."""
    if isinstance(source, Store):
        survey = Survey.scan(source)
        bins, grid = (survey.bins, survey.grid) if survey else (None, None)
    else:
        positions = Positions.read(source)
        bins, grid = positions.bins(), positions.grid
    is_whole = bins is not None and np.count_nonzero(bins.rows >= 0) == n_traces
    return (bins, grid) if is_whole else (None, None)
