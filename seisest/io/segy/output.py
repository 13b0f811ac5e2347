"""How an output file differs from its source: only where the source's headers would lie."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from seisest._utils.units import check_dt
from seisest._utils.validation import check_number
from seisest.dsp import Array
from seisest.io._npy import new_npy_layout
from seisest.io._store import Store, consecutive_runs
from seisest.io.segy import headers as fields
from seisest.io.segy import traces
from seisest.io.segy.intervals import MAX_INTERVAL, stated_intervals
from seisest.io.segy.layout import Layout
from seisest.io.segy.samples import IEEE_DOUBLE, IEEE_FLOAT, encode, float_format, is_integer

_KINDS = {".su": "SU", ".sgy": "SEG-Y", ".segy": "SEG-Y", ".npy": "NumPy"}
# The most samples that the unsigned 2-byte field counts.
_MAX_TIMES = 2**16 - 1
# Bytes 95 to 114, which SEG-Y's time scalar applies to, less the delay.
_MINOR_TIMES = [
    name
    for name in fields.trace_header_dtype("<").names or ()
    if 95 <= fields.first_byte(name) <= 114 and name != fields.DELAY
]


@dataclass(frozen=True)
class Output:
    layout: Layout
    source: Layout | None = None
    changes: dict[str, float] = field(default_factory=dict)
    """Trace header fields that are set on every trace."""
    t0: float | None = None
    """The start time of every trace, in place of its own."""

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
            return cls(new_npy_layout(grid, n_times, IEEE_DOUBLE if is_double else IEEE_FLOAT))
        if n_times > _MAX_TIMES:
            raise ValueError(
                f"A trace holds at most {_MAX_TIMES} samples, not {n_times}. Split them."
            )
        model = source
        if model is None or model.kind != kind:
            blank = (fields.new_file_header(), ">") if kind == "SEG-Y" else (b"", "<")
            model = Layout(*blank, IEEE_FLOAT, n_times=0)

        changes: dict[str, float] = {}
        binary: dict[str, float] = {"format": float_format(model.sample_format), "n_times": n_times}
        if n_times != model.n_times or not model.is_segy:
            changes[fields.N_TIMES] = n_times
        check_dt(dt)
        stated = stated_intervals(model, first_header)
        if model.n_times == 0 or len(stated) != 1 or not np.isclose(stated[0], dt * 1e6, 1e-9, 0):
            changes[fields.INTERVAL] = binary["interval"] = _whole_interval(dt, model.is_revision_2)
            is_rounded = not np.isclose(binary["interval"], dt * 1e6, 1e-9, 0)
            if model.is_revision_2 and (is_rounded or model.binary["extended_interval"]):
                binary["extended_interval"] = round(dt * 1e6, 9)
        layout = replace(
            model,
            file_header=_restated(model, binary, n_traces) if model.is_segy else b"",
            sample_format=float_format(model.sample_format),
            n_times=n_times,
        )
        return cls(layout, source, changes, None if t0 is None else check_number(t0, "t0"))

    @classmethod
    def like(cls, file: Store, path: Path) -> Self:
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

    def begin(self, file: BinaryIO, n_traces: int) -> None:
        """Write all but the traces."""
        file.write(self.layout.file_header)
        if self.layout.trailer:
            file.seek(len(self.layout.file_header) + n_traces * self.layout.record.itemsize)
            file.write(self.layout.trailer)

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
        if self.layout.has_headers:
            headers = records["header"]
            for name, value in self.changes.items():
                fields.set_field(headers, name, value)
            self._restate_times(headers)
            if self.source and is_integer(self.source.sample_format):
                # The samples have had their weights.
                headers[fields.WEIGHT][traces.weights(headers) != 0] = 0
        return records.view(np.uint8)

    def _restate_times(self, headers: Array) -> None:
        was_segy = self.source.is_segy if self.source else self.layout.is_segy
        if self.t0 is None and was_segy == self.layout.is_segy:
            return
        units = traces.time_units(headers, self.layout.is_segy)
        # Only SEG-Y has a scalar for times, so their counts may have to change.
        factors = traces.time_units(headers, was_segy) / units
        delays = headers[fields.DELAY] * factors if self.t0 is None else self.t0 / units
        fields.set_field(headers, fields.DELAY, delays.round(6))
        limits = np.iinfo(np.int16)
        for name in _MINOR_TIMES if (factors != 1).any() else []:
            headers[name] = (headers[name] * factors).round().clip(limits.min, limits.max)


def _restated(source: Layout, changes: dict[str, float], n_traces: int) -> bytes:
    file_header = bytearray(source.file_header)
    binary = fields.binary_fields(file_header, source.byte_order)
    if source.is_revision_2:
        for name, count in ("extended_n_times", changes["n_times"]), ("n_traces", n_traces):
            binary[name] = count if binary[name] else 0
    n_texts = (len(file_header) - fields.FILE_HEADER_SIZE) // fields.TEXT_SIZE
    # The standard allows -1 for "look for the end", but segyio then reads text as traces.
    if n_texts and binary["n_extended_texts"] < 0:
        binary["n_extended_texts"] = n_texts
    for name, value in changes.items():
        binary[name] = value
    return bytes(file_header)


def _whole_interval(dt: float, has_exact_field: bool) -> int:
    """In microseconds; 0 if it is beyond the field's range, and another field holds it."""
    interval = round(dt * 1e6)
    if has_exact_field:
        return interval if interval <= MAX_INTERVAL else 0
    if not (1 <= interval <= MAX_INTERVAL and abs(interval - dt * 1e6) < 1e-6 * interval):
        raise ValueError(
            f"The file stores dt as whole microseconds from 1 to {MAX_INTERVAL}, and dt={dt} s is "
            "not one. Pass a dt in seconds that is, rounded or rescaled, or write a .npy file."
        )
    return interval
