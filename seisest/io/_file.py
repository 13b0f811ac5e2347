"""A file that is read a part at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from seisest._files import PathLike
from seisest._units import check_dt
from seisest.dsp import Array
from seisest.io import _headers as fields
from seisest.io._layout import FormatError, Layout, find_layout
from seisest.io._npy import is_npy, npy_layout
from seisest.io._samples import decode, format_name
from seisest.io._section import Section
from seisest.io._traces import start_time

Rows = slice | Array

_SCAN_BYTES = 2**23


@dataclass(frozen=True)
class TraceFile:
    """Where a file's traces lie. It holds nothing open, so workers can be sent it."""

    path: Path
    layout: Layout
    n_traces: int
    dt: float
    t0: float

    @classmethod
    def open(cls, path: PathLike, dt: float | None = None) -> Self:
        path = Path(path)
        check_dt(dt)
        layout = npy_layout(path) if is_npy(path) else find_layout(path)
        count = (path.stat().st_size - len(layout.file_header)) // layout.record.itemsize
        first = cls(path, layout, count, 0, 0).headers(slice(0, 1))[0]
        dt = _stated_dt(path, layout, first) if dt is None else dt
        return cls(path.resolve(), layout, count, dt, start_time(first, layout.is_segy))

    @property
    def n_times(self) -> int:
        return self.layout.n_times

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
                if file.readinto(raw[start * size : stop * size].data) < (stop - start) * size:
                    raise FormatError(f"{self.path} shrank while it was read. Try again.")
        return records

    def samples(self, rows: Rows) -> Array:
        return self.samples_of(self.records(rows))

    def samples_of(self, records: Array) -> Array:
        return decode(records["samples"], self.layout.sample_format)

    def headers(self, rows: Rows) -> Array:
        return self.headers_of(self.records(rows), rows)

    def section(self, rows: Rows = slice(None)) -> Section:
        return self.section_of(self.records(rows), rows)

    def section_of(self, records: Array, rows: Rows) -> Section:
        headers = self.headers_of(records, rows)
        t0 = start_time(headers[0], self.layout.is_segy)
        return Section(
            data=self.samples_of(records),
            dt=self.dt,
            t0=t0,
            headers=fields.to_table(headers),
            _layout=self.layout,
            _stored_t0=t0,
        )

    def finite_section(self, rows: Rows, zero_nan: bool) -> Section:
        section = self.section(rows)
        section.data = self.made_finite(section.data, rows, zero_nan)
        return section

    def blocks(self) -> list[slice]:
        """Runs of traces that cover the file, each small enough to hold."""
        size = max(1, _SCAN_BYTES // self.layout.record.itemsize)
        return [slice(start, start + size) for start in range(0, self.n_traces, size)]

    def columns(self, names: list[str]) -> pd.DataFrame:
        """These header fields of every trace."""
        columns = {name: np.empty(self.n_traces, np.int32) for name in names}
        for block in self.blocks():
            headers = self.headers(block)
            for name, column in columns.items():
                column[block] = headers[name]
        return pd.DataFrame(columns, copy=False)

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

    def _indices(self, rows: Rows) -> Array:
        return np.arange(*rows.indices(self.n_traces)) if isinstance(rows, slice) else rows

    def _transposed_samples(self, indices: Array) -> Array:
        array = np.load(self.path, mmap_mode="r")
        return array[np.unravel_index(indices, array.shape[:-1])]


def consecutive_runs(indices: Array) -> Iterator[tuple[int, int]]:
    """The start and stop of each stretch of `indices` that counts up by one."""
    return pairwise(np.flatnonzero(np.diff(indices, prepend=-2, append=-2) != 1).tolist())


def stated_intervals(layout: Layout, header: np.void) -> list[int]:
    """The distinct valid sample intervals, in microseconds: the binary header's, then a trace's."""
    intervals = [int(header[fields.INTERVAL])]
    if layout.is_segy:
        binary = fields.binary_fields(layout.file_header, layout.byte_order)
        intervals.insert(0, int(binary["interval"]))
    return [interval for interval in dict.fromkeys(intervals) if interval > 0]


def _stated_dt(path: Path, layout: Layout, header: np.void) -> float:
    match [interval / 1e6 for interval in stated_intervals(layout, header)]:
        case [dt]:
            return dt
        case [in_binary, in_trace]:
            raise FormatError(
                f"{path} has two sample intervals that disagree: {in_binary} s in the binary "
                f"header and {in_trace} s in the first trace's. Pass the right one as dt (--dt)."
            )
        case _:
            raise FormatError(f"{path} has no valid sample interval. Pass dt (--dt), in seconds.")
