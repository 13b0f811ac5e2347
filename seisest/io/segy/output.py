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
from seisest._utils.vertical_axis import VerticalAxis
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
    axis: VerticalAxis
    """Its start is None if each trace keeps its own."""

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
        length_unit = contents.stated_length_unit
        if contents.unit not in ("s", length_unit or "m"):
            length_unit = contents.unit
        for code, name in LENGTH_UNITS.items():
            binary |= {"measurement_system": code} if name == length_unit else {}
        if contents.unit == "ft" and not is_segy:
            warn(
                HeaderWarning,
                f"{path} is an SU file, which cannot say that its depths are in feet. Read it with "
                'unit="ft" (--unit ft).',
            )
        is_su_to_su = source is not None and not (source.is_segy or is_segy)
        if is_su_to_su and contents.source and contents.source.original.n_traces != n_traces:
            changes[fields.SU_COUNT] = 0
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
        return cls(*extent, layout, source, changes, VerticalAxis(contents.unit, dt, t0))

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
        if not self.layout.is_segy:
            self._restate_su_axis(records["header"])
        return records.view(np.uint8)

    def restated(self, headers: Array) -> Array:
        """A copy with what the output changes."""
        self._restate_headers(headers := headers.copy())
        return headers

    def _restate_headers(self, headers: Array) -> None:
        for name, value in self.changes.items():
            fields.set_field(headers, name, value)
        self._restate_times(headers)
        if self.axis.unit != "s":
            traces.mark_as_depth(headers, self.layout.is_segy)
        if self.source and is_integer(self.source.sample_format):
            # The samples have had their weights.
            headers[fields.WEIGHT][traces.weights(headers) != 0] = 0

    def _restate_times(self, headers: Array) -> None:
        was_segy = self.source.is_segy if self.source else self.layout.is_segy
        if self.axis.t0 is None and was_segy == self.layout.is_segy:
            return
        starts = traces.start_times(headers, was_segy) if self.axis.t0 is None else self.axis.t0
        traces.set_start_times(headers, starts, self.layout.is_segy, was_segy)

    def _restate_su_axis(self, headers: Array) -> None:
        """Seismic Unix draws by d1 and f1 where they are set, and needs them for depths."""
        is_depth = self.axis.unit != "s"
        starts, scale = traces.start_times(headers, False), 1e3 if is_depth else 1
        for name, values, is_new in [
            ("d1", self.axis.dt or 0, fields.INTERVAL in self.changes),
            ("f1", starts, self.axis.t0 is not None),
        ]:
            if is_depth or is_new:
                is_used = is_depth | (fields.su_float(headers, name) != 0)
                fields.set_su_float(headers, name, scale * values, is_used)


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
