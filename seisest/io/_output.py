"""How an output file differs from its source: only where the source's headers would lie."""

from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from seisest._units import check_dt
from seisest._validation import check_number
from seisest.dsp import Array
from seisest.io import _headers as fields
from seisest.io._file import TraceFile, consecutive_runs, stated_intervals
from seisest.io._layout import Layout
from seisest.io._npy import new_npy_layout
from seisest.io._samples import IEEE_DOUBLE, IEEE_FLOAT, encode, float_format
from seisest.io._traces import delay_unit, start_time

_KINDS = {".su": "SU", ".sgy": "SEG-Y", ".segy": "SEG-Y", ".npy": "NumPy"}
# The most microseconds that the signed 2-byte field holds.
_MAX_INTERVAL = 2**15 - 1
# The most samples that the unsigned 2-byte field counts.
_MAX_TIMES = 2**16 - 1


@dataclass(frozen=True)
class Output:
    layout: Layout
    changes: dict[str, float]
    """Trace header fields that are set on every trace."""

    @classmethod
    def plan(
        cls,
        path: Path,
        source: Layout | None,
        first_header: np.void,
        shape: tuple[int, ...],
        *,
        dt: float,
        t0: float | None,
        is_double: bool,
    ) -> Self:
        kind = _KINDS.get(path.suffix.lower(), source.kind if source else "SEG-Y")
        n_traces, n_times = shape
        if kind == "NumPy":
            grid = source.grid if source else None
            grid = grid if grid is not None and np.prod(grid) == n_traces else (n_traces,)
            return cls(new_npy_layout(grid, n_times, IEEE_DOUBLE if is_double else IEEE_FLOAT), {})
        if n_times > _MAX_TIMES:
            raise ValueError(
                f"A trace holds at most {_MAX_TIMES} samples, not {n_times}. Split them."
            )
        if t0 is None and source and source.kind != kind:
            # Only SEG-Y has a scalar for the delay, so its count may have to change.
            t0 = start_time(first_header, source.is_segy)
        if source is None or source.kind != kind:
            blank = (fields.new_file_header(), ">") if kind == "SEG-Y" else (b"", "<")
            source = Layout(*blank, IEEE_FLOAT, n_times=0)

        changes: dict[str, float] = {}
        binary = {"format": float_format(source.sample_format), "n_times": n_times}
        if n_times != source.n_times or not source.is_segy:
            changes[fields.N_TIMES] = n_times
        if source.n_times == 0 or stated_intervals(source, first_header) != [_microseconds(dt)]:
            changes[fields.INTERVAL] = binary["interval"] = _microseconds(dt)
        stated = start_time(first_header, source.is_segy)
        if t0 is not None and abs(check_number(t0, "t0") - stated) > 1e-9:
            changes[fields.DELAY] = round(t0 / delay_unit(first_header, source.is_segy), 6)
        file_header = _restated(source, binary) if source.is_segy else b""
        return cls(Layout(file_header, source.byte_order, binary["format"], n_times), changes)

    @classmethod
    def like(cls, file: TraceFile, path: Path) -> Self:
        """For all of a file's traces, processed."""
        return cls.plan(
            path,
            file.layout,
            file.headers(slice(0, 1))[0],
            (file.n_traces, file.n_times),
            dt=file.dt,
            t0=None,
            is_double=file.layout.sample_format == IEEE_DOUBLE,
        )

    def place(self, file: BinaryIO, rows: Array, content: Array) -> None:
        """Write the bytes of these traces where they belong."""
        size = self.layout.record.itemsize
        for start, stop in consecutive_runs(rows):
            file.seek(len(self.layout.file_header) + int(rows[start]) * size)
            file.write(content[start * size : stop * size].data)

    def pack(self, headers: Array, samples: Array) -> Array:
        """The bytes of these traces."""
        records = np.empty(len(samples), self.layout.record)
        records["samples"] = encode(samples, self.layout.sample_format)
        if self.layout.has_headers:
            records["header"] = headers
        return self.restate(records)

    def restate(self, records: Array) -> Array:
        """The bytes of traces that already have this layout. Their headers change in place."""
        for name, value in self.changes.items():
            fields.set_field(records["header"], name, value)
        return records.view(np.uint8)


def _restated(source: Layout, changes: dict[str, int]) -> bytes:
    file_header = bytearray(source.file_header)
    binary = fields.binary_fields(file_header, source.byte_order)
    if binary["revision"] == 2 and binary["extended_n_times"]:
        binary["extended_n_times"] = changes["n_times"]
    # The standard allows -1 for "look for the end", but segyio then reads text as traces.
    binary["n_extended_texts"] = (len(file_header) - fields.FILE_HEADER_SIZE) // fields.TEXT_SIZE
    for name, value in changes.items():
        binary[name] = value
    return bytes(file_header)


def _microseconds(dt: float) -> int:
    check_dt(dt)
    interval = round(dt * 1e6)
    if not (1 <= interval <= _MAX_INTERVAL and abs(interval - dt * 1e6) < 1e-6 * interval):
        raise ValueError(
            f"The file stores dt as whole microseconds from 1 to {_MAX_INTERVAL}, and dt={dt} s is "
            "not one. Pass a dt in seconds that is, rounded or rescaled, or write a .npy file."
        )
    return interval
