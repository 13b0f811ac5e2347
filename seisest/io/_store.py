"""What every file format shares: traces that are read and written a part at a time.

A format is one module with a `Store` and a `Writer`, and an entry in `_formats`.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar, Self, TypeAlias, get_args

import numpy as np
import pandas as pd

from seisest._utils.files import writing_range
from seisest._utils.fingerprints import checksum
from seisest._utils.unit_names import Unit
from seisest._utils.validation import check_option
from seisest._utils.vertical_axis import VerticalAxis
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io._section import Section, aligned_by
from seisest.io.geometry.alignment import Alignment, TimeAxis
from seisest.io.geometry.positions import GridFields, HeaderSource, named_grid
from seisest.io.segy import headers as fields
from seisest.io.segy import traces
from seisest.io.segy.layout import Layout

Rows = slice | Array
Records: TypeAlias = Any
"""Some traces as they are stored: their packed ``"header"``, and their undecoded ``"samples"``."""

UNFINISHED = b"seisest has not finished this file."
"""A draft has it in place of its header."""
_SCAN_SAMPLES = 2**21
_N_PROBES = 32


@dataclass(frozen=True)
class Contents:
    """What an output is to hold."""

    shape: tuple[int, ...]
    """The shape of a line or a cube."""
    dt: float
    is_double: bool
    source: "Store | None"
    first_header: np.void
    traces: HeaderSource
    """The headers of all traces, for a format that places them."""
    unit: Unit
    t0: float | None = None
    """The start time of every trace, in place of its own."""
    length_unit: str | None = None
    """The unit of offsets and map positions, in place of the source's."""
    stamp: tuple[str, ...] = ()
    """Lines for the text header."""

    @property
    def stated_length_unit(self) -> str | None:
        """The unit of the offsets and the map positions."""
        return self.length_unit or (self.source.length_unit if self.source else None)


@dataclass(frozen=True)
class Writer(ABC):
    """Writes a draft: `start`, then `pack` and `write` in any process, and last `finish`."""

    n_traces: int
    trace_bytes: int
    file_header: bytes
    trailer: bytes

    @abstractmethod
    def pack(self, headers: Array, samples: Array) -> Array:
        """The bytes of these traces."""

    def copy(self, records: Records) -> Array | None:
        """The bytes that `pack` would give, without decoding the samples; None if they must be
        decoded."""
        return None

    def for_workers(self) -> Self:
        """Without what only `start` and `regions` need."""
        return self

    def regions(self) -> Iterator[Array]:
        """The sets of rows that must be written at once; none if rows may come in any order."""
        return iter(())

    def start(self, draft: Path) -> None:
        """Rows that a stopped run has written stay."""
        draft.touch()
        with draft.open("r+b") as file:
            file.write(UNFINISHED[: len(self.file_header)])

    def write(self, draft: Path, rows: Array, content: Array, must_lock: bool = False) -> str:
        """Returns a receipt for `holds`. Other processes may write other rows at the same time.

        With `must_lock`, a file system that has no locks raises an OSError.
        """
        first, last = self._first_byte(rows.min()), self._first_byte(rows.max() + 1)
        with writing_range(draft, first, last, must_lock) as file:
            for start, stop in consecutive_runs(rows):
                file.seek(self._first_byte(rows[start]))
                file.write(content[start * self.trace_bytes : stop * self.trace_bytes].data)
            if hasattr(os, "posix_fadvise"):
                # Writing to disk starts now, so little is left to wait for at the end.
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return checksum(content)

    def holds(self, draft: Path, rows: Array, receipt: str) -> bool:
        """Whether the draft still has the bytes that `write` gave this receipt for."""
        parts = []
        with draft.open("rb") as file:
            for start, stop in consecutive_runs(rows):
                file.seek(self._first_byte(rows[start]))
                parts.append(np.frombuffer(file.read((stop - start) * self.trace_bytes), np.uint8))
        return checksum(*parts) == receipt

    def flush(self, draft: Path) -> None:
        with draft.open("r+b") as file:
            os.fsync(file.fileno())

    def finish(self, draft: Path) -> None:
        """The file's header comes last, so that no program takes a draft for a whole file."""
        with draft.open("r+b") as file:
            file.write(self.file_header)
            file.seek(self.n_traces * self.trace_bytes, os.SEEK_CUR)
            file.write(self.trailer)
            file.truncate()
        self.flush(draft)

    def _first_byte(self, row: int) -> int:
        return len(self.file_header) + int(row) * self.trace_bytes


@dataclass(frozen=True, kw_only=True)
class Store(ABC):
    """A file of traces. It holds nothing open, so workers can be sent it."""

    suffixes: ClassVar[tuple[str, ...]]
    has_headers: ClassVar[bool] = True
    is_written_by_region: ClassVar[bool] = False

    path: Path
    status: os.stat_result
    """When it was opened."""
    n_traces: int
    n_times: int
    format_name: str
    is_double: bool
    is_segy: bool = False
    """Whether the headers' scalar for times applies."""
    byte_order: str = "<"
    """The byte order of the packed headers."""
    length_unit: str | None = None
    """The unit of offsets and depths, if the file names it."""
    layout: Layout | None = None
    """The SEG-Y or SU file that it is, or that it was made from."""
    dt: float = 0.0
    t0: float = 0.0
    unit: Unit = "s"
    ordinary_code: int = traces.SEISMIC
    grid_fields: GridFields | None = None
    """Where the user says that the inline and crossline are."""
    seems_even: bool = True
    """Whether the traces that were probed all start at one time."""

    @classmethod
    @abstractmethod
    def detect(cls, path: Path, sample_format: int | None) -> Self | None:
        """The file, if its content has this format."""

    @classmethod
    @abstractmethod
    def writer(cls, path: Path, contents: Contents) -> Writer: ...

    @abstractmethod
    def records(self, rows: Rows) -> Records:
        """`rows` is a slice of step 1, or indices in any order."""

    @abstractmethod
    def decode(self, records: Records) -> Array:
        """The samples as floats, with whatever dead traces hold."""

    def stated_axis(self, headers: Array, unit: Unit | None, dt: float | None) -> VerticalAxis:
        """From the headers of some seismic traces, which also hold their starts.

        `unit` and `dt` are the user's, and take the place of the file's.
        """
        return VerticalAxis(unit, dt)

    def as_stack(self) -> Self:
        """This file as the source of its own stack."""
        layout = self.layout and self.layout.as_stack()
        return replace(self, ordinary_code=traces.SEISMIC, layout=layout)

    @property
    def original(self) -> "Store":
        """The file that it is a view of, or itself."""
        return self

    def stored_together(self) -> Iterator[Array]:
        """The sets of rows that cost no more to read than any one of them; none in a plain file."""
        return iter(())

    @property
    def text(self) -> str:
        """The text headers, if the format has any."""
        return fields.readable_text(self.layout.file_header) if self.layout else ""

    def with_sampling(
        self, dt: float | None, unit: Unit | None, grid: str | Sequence[str | int] | None
    ) -> Self:
        """With what the user says, and the rest from the headers of a few traces."""
        probed = self.headers(np.unique(np.linspace(0, self.n_traces - 1, _N_PROBES, dtype=int)))
        ordinary = traces.ordinary_code(probed[fields.CODE])
        if ordinary != traces.SEISMIC:
            ordinary = traces.ordinary_code(self.columns([fields.CODE])[fields.CODE].to_numpy())
        is_seismic = traces.are_seismic(probed, ordinary)
        seismic = probed[is_seismic] if is_seismic.any() else probed
        if unit is not None:
            check_option(unit, "unit", get_args(Unit))
        axis = self.stated_axis(seismic, unit, dt)
        if axis.dt is None:
            raise FormatError(
                f"{self.path} has no valid sample interval. Pass dt (--dt), in seconds."
            )
        starts = traces.start_times(seismic, self.is_segy)
        return replace(
            self,
            dt=axis.dt,
            t0=float(starts[0]),
            unit=axis.unit or "s",
            ordinary_code=ordinary,
            grid_fields=None if grid is None else named_grid(grid),
            seems_even=not np.ptp(starts),
        )

    def check_unchanged(self) -> None:
        """On the machine that opened it, where a copy with the same date shows too."""
        status = self.path.stat()
        self._check_status(status, is_same_file=os.path.samestat(status, self.status))

    def checksum(self) -> str:
        """A hash of all traces, as they are stored."""
        return checksum([records_checksum(self.records(block)) for block in self.blocks()])

    def headers(self, rows: Rows) -> Array:
        return self.records(rows)["header"]

    def samples(self, rows: Rows) -> Array:
        return self.samples_of(self.records(rows))

    def samples_of(self, records: Records) -> Array:
        """The samples as their headers mean them: zero on a trace that is flagged dead."""
        samples = self.decode(records)
        samples[traces.are_flagged_dead(records["header"], self.ordinary_code)] = 0
        return samples

    def section(self, rows: Rows = slice(None)) -> Section:
        records = self.records(rows)
        return self.section_of(records["header"], self.samples_of(records))

    def section_of(self, headers: Array, samples: Array) -> Section:
        first = traces.are_seismic(headers, self.ordinary_code).argmax()
        t0 = float(traces.start_times(headers[first], self.is_segy))
        table = fields.to_table(headers)
        return Section(samples, self.dt, t0, table, _source=self, _stored_t0=t0, unit=self.unit)

    def finite_section(self, rows: Rows, zero_nan: bool) -> Section:
        section = self.section(rows)
        section.data = self.made_finite(section.data, rows, zero_nan)
        return section

    def aligned_section(self, rows: Rows, axis: TimeAxis | None, zero_nan: bool) -> Section:
        section = self.finite_section(rows, zero_nan)
        return aligned_by(section, self.alignment(section.headers, axis))

    def alignment(self, headers: Any, axis: TimeAxis | None) -> Alignment:
        """For some of its traces. Without an `axis` they stay as they are stored."""
        if axis is None:
            return Alignment.as_stored(headers, self.ordinary_code, TimeAxis(self.t0, self.n_times))
        starts = traces.start_times(headers, self.is_segy)
        return Alignment.of(headers, self.ordinary_code, starts, self.n_times, self.dt, axis)

    def blocks(self) -> list[slice]:
        """Runs of traces that cover the file, each small enough to hold."""
        size = max(1, _SCAN_SAMPLES // (self.n_times + fields.TRACE_HEADER_SIZE // 4))
        return [slice(start, start + size) for start in range(0, self.n_traces, size)]

    def columns(self, names: list[str]) -> pd.DataFrame:
        """The named header fields of every trace."""
        first = self.headers(slice(0, 1))
        columns = {n: np.empty(self.n_traces, fields.native_values(first, n).dtype) for n in names}
        for block in self.blocks():
            headers = self.headers(block)
            for name, values in columns.items():
                values[block] = fields.field_values(headers, name)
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

    def _read(self, rows: Rows, first_byte: int, record: np.dtype) -> Array:
        """From a file that stores its traces one after another."""
        indices = self._indices(rows)
        records = np.empty(len(indices), record)
        size, raw = record.itemsize, records.view(np.uint8)
        with self.path.open("rb") as file:
            for start, stop in consecutive_runs(indices):
                file.seek(first_byte + int(indices[start]) * size)
                file.readinto(raw[start * size : stop * size].data)
            self._check_status(os.fstat(file.fileno()))
        return records

    def _check_status(self, status: os.stat_result, is_same_file: bool = True) -> None:
        opened = self.status.st_size, self.status.st_mtime_ns
        if (status.st_size, status.st_mtime_ns) != opened or not is_same_file:
            raise FormatError(
                f"{self.path} changed while it was read. Wait until it is complete, and try again."
            )

    def _indices(self, rows: Rows) -> Array:
        return np.arange(*rows.indices(self.n_traces)) if isinstance(rows, slice) else rows


def records_checksum(records: Records, *more: Any) -> str:
    return checksum(*(records.values() if isinstance(records, dict) else [records]), *more)


def consecutive_runs(indices: Array) -> Iterator[tuple[int, int]]:
    """The start and stop of each stretch of `indices` that counts up by one."""
    return pairwise(np.flatnonzero(np.diff(indices, prepend=-2, append=-2) != 1).tolist())
