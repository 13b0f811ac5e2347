"""Writing SEG-Y and SU. A source's headers change only where they would be false."""

import re
import textwrap
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Self

import numpy as np

from seisest._utils.units import check_dt
from seisest._utils.validation import check_number
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._store import Contents, Records, Writer
from seisest.io.segy import headers as fields
from seisest.io.segy import traces
from seisest.io.segy.headers import TEXT_SIZE, decoded_text, text_codec
from seisest.io.segy.layout import LENGTH_UNITS, MAX_INTERVAL, Layout, stated_intervals
from seisest.io.segy.samples import IBM_FLOAT, IEEE_FLOAT, encode, float_format, is_integer

_CARD = 80
_NUMBER_WIDTH = len("C12 ")

_IS_SEGY = {".su": False, ".sgy": True, ".segy": True}
_MAX_TIMES = 2**16 - 1
# Bytes 95 to 114, which SEG-Y's time scalar applies to, less the delay.
_MINOR_TIMES = [
    name
    for name in fields.trace_header_dtype("<").names or ()
    if 95 <= fields.first_byte(name) <= 114 and name != fields.DELAY
]


def stamped(file_header: bytes, lines: tuple[str, ...]) -> bytes:
    """The last cards that hold no more than their number take the lines. No text is replaced."""
    if not lines:
        return file_header
    text, codec = decoded_text(file_header[:TEXT_SIZE]), text_codec(file_header[:TEXT_SIZE])
    starts = range(0, TEXT_SIZE, _CARD)
    free = [at for at in starts if re.fullmatch(r"C? ?\d* *", text[at : at + _CARD])]
    wrapped = [part for line in lines for part in textwrap.wrap(line, _CARD - _NUMBER_WIDTH)]
    if len(wrapped) > len(free):
        warn(
            HeaderWarning,
            f"The text header has {len(free)} free lines and the stamp needs {len(wrapped)}, so it "
            "is cut short. The provenance file beside the output has all of it.",
        )
    header = bytearray(file_header)
    for at, line in zip(free[max(0, len(free) - len(wrapped)) :], wrapped, strict=False):
        card = f"C{at // _CARD + 1:2} {line}".ljust(_CARD)
        header[at : at + _CARD] = card.encode(codec, "replace")
    return bytes(header)


@dataclass(frozen=True)
class SegyWriter(Writer):
    layout: Layout
    source: Layout | None
    changes: dict[str, float]
    """Trace header fields that are set on every trace."""
    t0: float | None

    @classmethod
    def plan_headers(cls, contents: Contents) -> Self | None:
        """For a format that holds SEG-Y's headers; None if those cannot describe the traces."""
        try:
            return cls.plan(Path("headers.sgy"), contents)
        except ValueError:
            return None

    @classmethod
    def plan(cls, path: Path, contents: Contents) -> Self:
        source = contents.source.layout if contents.source else None
        n_traces, n_times, dt = prod(contents.shape[:-1]), contents.shape[-1], contents.dt
        if n_times > _MAX_TIMES:
            raise ValueError(
                f"A trace holds at most {_MAX_TIMES} samples, not {n_times}. Split them."
            )
        is_segy = _IS_SEGY.get(path.suffix.lower(), source is None or source.is_segy)
        model = source
        if model is None or model.is_segy != is_segy:
            blank = (fields.new_file_header(), ">") if is_segy else (b"", "<")
            model = Layout(*blank, IEEE_FLOAT, n_times=0)

        changes: dict[str, float] = {}
        binary: dict[str, float] = {"format": float_format(model.sample_format), "n_times": n_times}
        if n_times != model.n_times or not model.is_segy:
            changes[fields.N_TIMES] = n_times
        for code, name in LENGTH_UNITS.items():
            binary |= {"measurement_system": code} if name == contents.length_unit else {}
        if (
            not is_segy
            and _has_segy_fields(source)
            and fields.su_has_no_room(contents.first_header)
        ):
            warn(
                HeaderWarning,
                f"{path} has no room for the CDP's position and its inline and crossline, so they "
                "are left out. To keep them, write SEG-Y.",
            )
        check_dt(dt)
        stated = stated_intervals(model, contents.first_header)
        if model.n_times == 0 or len(stated) != 1 or not np.isclose(stated[0], dt * 1e6, 1e-9, 0):
            changes[fields.INTERVAL] = binary["interval"] = _whole_interval(dt, model.is_revision_2)
            is_rounded = not np.isclose(binary["interval"], dt * 1e6, 1e-9, 0)
            if model.is_revision_2 and (is_rounded or model.binary["extended_interval"]):
                binary["extended_interval"] = round(dt * 1e6, 9)
        file_header = _restated(model, binary, n_traces) if model.is_segy else b""
        layout = replace(
            model,
            file_header=file_header and stamped(file_header, contents.stamp),
            sample_format=float_format(model.sample_format),
            n_times=n_times,
        )
        t0 = None if contents.t0 is None else check_number(contents.t0, "t0")
        extent = n_traces, layout.record.itemsize, layout.file_header, layout.trailer
        return cls(*extent, layout, source, changes, t0)

    def pack(self, headers: Array, samples: Array) -> Array:
        records = np.empty(len(samples), self.layout.record)
        records["samples"] = encode(samples, self.layout.sample_format)
        records["header"] = headers
        return self._restate(records)

    def copy(self, records: Records) -> Array | None:
        is_stored = isinstance(records, np.ndarray) and records.dtype == self.layout.record
        if not (
            is_stored and self.source and self.source.sample_format == self.layout.sample_format
        ):
            return None
        # IBM floats have no NaN.
        is_finite = self.layout.sample_format == IBM_FLOAT or np.isfinite(records["samples"]).all()
        return self._restate(records) if is_finite else None

    def _restate(self, records: Array) -> Array:
        """The bytes of traces that already have this layout. Their headers change in place."""
        self._restate_headers(records["header"])
        if not self.layout.is_segy and _has_segy_fields(self.source):
            fields.set_aside_for_su(records)
        return records.view(np.uint8)

    def restated(self, headers: Array) -> Array:
        """A copy with what the output changes."""
        self._restate_headers(headers := headers.copy())
        return headers

    def _restate_headers(self, headers: Array) -> None:
        for name, value in self.changes.items():
            fields.set_field(headers, name, value)
        self._restate_times(headers)
        if self.source and is_integer(self.source.sample_format):
            # The samples have had their weights.
            headers[fields.WEIGHT][traces.weights(headers) != 0] = 0

    def _restate_times(self, headers: Array) -> None:
        was_segy = self.source.is_segy if self.source else self.layout.is_segy
        if self.t0 is None and was_segy == self.layout.is_segy:
            return
        old_units = traces.time_units(headers, was_segy)
        if self.t0 is not None and self.layout.is_segy and round(1e3 * self.t0, 6) % 1:
            # A start between milliseconds needs SEG-Y's scalar for times.
            exact = (n for n in (10, 100, 1000) if not round(1e3 * self.t0 * n, 4) % 1)
            headers[fields.TIME_SCALAR] = -next(exact, 10000)
        units = traces.time_units(headers, self.layout.is_segy)
        # Only SEG-Y has that scalar, so the counts of times may have to change.
        factors = old_units / units
        delays = headers[fields.DELAY] * factors if self.t0 is None else self.t0 / units
        fields.set_field(headers, fields.DELAY, delays.round(6))
        limits = np.iinfo(np.int16)
        for name in _MINOR_TIMES if (factors != 1).any() else []:
            headers[name] = (headers[name] * factors).round().clip(limits.min, limits.max)


def _has_segy_fields(source: Layout | None) -> bool:
    return source is None or source.is_segy or source.has_segy_fields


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
