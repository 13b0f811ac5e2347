"""A file that is read a part at a time."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np
import pandas as pd

from seisest._utils.files import PathLike
from seisest._utils.units import Unit, check_dt
from seisest._utils.validation import check_option
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._npy import is_npy, npy_layout
from seisest.io._section import Section
from seisest.io.geometry.alignment import Alignment, TimeAxis
from seisest.io.geometry.grid import GridFields, named_grid
from seisest.io.segy import headers as fields
from seisest.io.segy import traces
from seisest.io.segy.intervals import stated_dt
from seisest.io.segy.layout import FormatError, Layout
from seisest.io.segy.probe import find_layout
from seisest.io.segy.samples import decode, format_code, format_name, is_integer

Rows = slice | Array

_SCAN_BYTES = 2**23
# Traces whose headers stand for the file's when it is opened. More miss less, and cost time.
_N_PROBES = 32
# A depth step below this many thousands of its unit was probably stored in whole units.
_MIN_DEPTH_STEP = 1e-4


@dataclass(frozen=True)
class Store:
    """Where a file's traces lie. It holds nothing open, so workers can be sent it."""

    path: Path
    layout: Layout
    n_traces: int
    status: os.stat_result
    """When it was opened."""
    dt: float = 0.0
    t0: float = 0.0
    unit: Unit = "s"
    ordinary_code: int = traces.SEISMIC
    grid_fields: GridFields | None = None
    """Where the user says that the inline and crossline are."""
    seems_even: bool = True
    """Whether the traces that were probed all start at one time."""

    @classmethod
    def open(
        cls,
        path: PathLike,
        dt: float | None = None,
        *,
        sample_format: str | None = None,
        grid: str | Sequence[str | int] | None = None,
        unit: Unit | None = None,
    ) -> Self:
        path = Path(path)
        check_dt(dt)
        code = None if sample_format is None else format_code(sample_format)
        status = path.stat()
        layout = npy_layout(path) if is_npy(path) else find_layout(path, code)
        file = cls(path.resolve(), layout, round(layout.n_traces_in(status.st_size)), status)

        probed = file.headers(np.unique(np.linspace(0, file.n_traces - 1, _N_PROBES, dtype=int)))
        ordinary = traces.ordinary_code(probed[fields.CODE])
        if ordinary != traces.SEISMIC:
            ordinary = traces.ordinary_code(file.columns([fields.CODE])[fields.CODE].to_numpy())
        is_seismic = traces.are_seismic(probed, ordinary)
        seismic = probed[is_seismic] if is_seismic.any() else probed
        unit = _vertical_unit(layout, seismic) if unit is None else unit
        check_option(unit, "unit", get_args(Unit))
        if dt is None:
            dt = stated_dt(path, layout, seismic)
            _check_depth_step(path, dt, unit)
        starts = traces.start_times(seismic, layout.is_segy)
        return replace(
            file,
            dt=dt,
            t0=float(starts[0]),
            unit=unit,
            ordinary_code=ordinary,
            grid_fields=None if grid is None else named_grid(grid),
            seems_even=not np.ptp(starts),
        )

    @property
    def n_times(self) -> int:
        return self.layout.n_times

    @property
    def is_segy(self) -> bool:
        return self.layout.is_segy

    @property
    def format_name(self) -> str:
        order = "big" if self.layout.byte_order == ">" else "little"
        return f"{self.layout.kind}, {format_name(self.layout.sample_format)}, {order}-endian"

    @property
    def text(self) -> str:
        """The text headers, if the format has any."""
        return fields.readable_text(self.layout.file_header) if self.layout.is_segy else ""

    def records(self, rows: Rows) -> Array:
        """The traces as stored. `rows` is a slice of step 1, or indices in any order."""
        indices = self._indices(rows)
        records = np.empty(len(indices), self.layout.record)
        if self.layout.is_transposed:
            records["samples"] = self._transposed_samples(indices)
            return records
        size, raw = records.itemsize, records.view(np.uint8)
        with self.path.open("rb") as file:
            for start, stop in consecutive_runs(indices):
                file.seek(len(self.layout.file_header) + int(indices[start]) * size)
                file.readinto(raw[start * size : stop * size].data)
            self._check_status(os.fstat(file.fileno()))
        return records

    def check_unchanged(self) -> None:
        """On the machine that opened it, where a copy with the same date shows too."""
        status = self.path.stat()
        self._check_status(status, is_same_file=os.path.samestat(status, self.status))

    def samples(self, rows: Rows) -> Array:
        return self.samples_of(self.records(rows))

    def samples_of(self, records: Array) -> Array:
        """As their headers mean them: zero on a trace that is flagged dead."""
        samples = self.stored_samples_of(records)
        if self.layout.has_headers:
            samples[traces.are_flagged_dead(records["header"], self.ordinary_code)] = 0
        return samples

    def stored_samples_of(self, records: Array) -> Array:
        """With whatever dead traces hold."""
        samples = decode(records["samples"], self.layout.sample_format)
        if self.layout.has_headers and is_integer(self.layout.sample_format):
            exponents = traces.weights(records["header"])
            return np.ldexp(samples, -exponents[:, None]) if exponents.any() else samples
        return samples

    def headers(self, rows: Rows) -> Array:
        return self.headers_of(self.records(rows), rows)

    def section(self, rows: Rows = slice(None)) -> Section:
        return self.section_of(self.records(rows), rows)

    def section_of(self, records: Array, rows: Rows) -> Section:
        headers = self.headers_of(records, rows)
        first = traces.are_seismic(headers, self.ordinary_code).argmax()
        t0 = float(traces.start_times(headers[first], self.layout.is_segy))
        return Section(
            data=self.samples_of(records),
            dt=self.dt,
            t0=t0,
            headers=fields.to_table(headers),
            _layout=self.layout,
            _stored_t0=t0,
            unit=self.unit,
            _ordinary_code=self.ordinary_code,
            _grid_fields=self.grid_fields,
        )

    def finite_section(self, rows: Rows, zero_nan: bool) -> Section:
        section = self.section(rows)
        section.data = self.made_finite(section.data, rows, zero_nan)
        return section

    def alignment(self, headers: Any, axis: TimeAxis | None) -> Alignment:
        """For some of its traces. Without an `axis` they stay as they are stored."""
        if axis is None:
            return Alignment.as_stored(headers, self.ordinary_code, TimeAxis(self.t0, self.n_times))
        starts = traces.start_times(headers, self.layout.is_segy)
        return Alignment.of(headers, self.ordinary_code, starts, self.n_times, self.dt, axis)

    def blocks(self) -> list[slice]:
        """Runs of traces that cover the file, each small enough to hold."""
        size = max(1, _SCAN_BYTES // self.layout.record.itemsize)
        return [slice(start, start + size) for start in range(0, self.n_traces, size)]

    def columns(self, names: list[str]) -> pd.DataFrame:
        """These header fields of every trace."""
        parts: dict[str, list[Array]] = {name: [] for name in names}
        for block in self.blocks():
            headers = self.headers(block)
            for name, values in parts.items():
                column = fields.field_values(headers, name)
                values.append(column.astype(column.dtype.newbyteorder("=")))
        return pd.DataFrame({name: np.concatenate(parts.pop(name)) for name in list(parts)})

    def made_finite(self, samples: Array, rows: Rows, zero_nan: bool) -> Array:
        """These traces of the file with NaN and infinity zeroed, or an error that locates one."""
        finite = np.isfinite(samples)
        if finite.all():
            return samples
        if zero_nan:
            return np.where(finite, samples, 0)
        trace, sample = np.unravel_index(finite.argmin(), finite.shape)
        raise FormatError(
            f"{self.path} has NaN or infinity at trace {self._indices(rows)[trace]}, sample "
            f"{sample} (counted from 0). Repair it, or pass --zero-nan to read such samples as "
            "zero."
        )

    def headers_of(self, records: Array, rows: Rows) -> Array:
        if self.layout.has_headers:
            return records["header"]
        return fields.plain_headers(self._indices(rows), self.layout.grid)

    def _check_status(self, status: os.stat_result, is_same_file: bool = True) -> None:
        opened = self.status.st_size, self.status.st_mtime_ns
        if (status.st_size, status.st_mtime_ns) != opened or not is_same_file:
            raise FormatError(
                f"{self.path} changed while it was read. Wait until it is complete, and try again."
            )

    def _indices(self, rows: Rows) -> Array:
        return np.arange(*rows.indices(self.n_traces)) if isinstance(rows, slice) else rows

    def _transposed_samples(self, indices: Array) -> Array:
        array = np.load(self.path, mmap_mode="r")
        self._check_status(self.path.stat())
        return array[np.unravel_index(indices, array.shape[:-1])]


def consecutive_runs(indices: Array) -> Iterator[tuple[int, int]]:
    """The start and stop of each stretch of `indices` that counts up by one."""
    return pairwise(np.flatnonzero(np.diff(indices, prepend=-2, append=-2) != 1).tolist())


def _vertical_unit(layout: Layout, headers: Array) -> Unit:
    if not (layout.is_segy and (headers[fields.CODE] == traces.DEPTH_DOMAIN).all()):
        return "s"
    return layout.length_unit or "m"


def _check_depth_step(path: Path, dt: float, unit: Unit) -> None:
    if unit != "s" and dt < _MIN_DEPTH_STEP:
        warn(
            HeaderWarning,
            f"The depth step of {path} reads as {1e3 * dt:g} {unit}. If it means {1e6 * dt:g} "
            f"{unit}, pass dt={1e3 * dt:g} (--dt), which is in thousands of the unit.",
        )
