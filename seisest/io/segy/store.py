"""Reading SEG-Y and Seismic Unix files."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from seisest._utils.unit_names import Unit
from seisest._utils.vertical_axis import VerticalAxis
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io._store import Contents, Records, Rows, Store, Writer
from seisest.io.segy import headers as fields
from seisest.io.segy import traces
from seisest.io.segy.headers import (
    FILE_HEADER_SIZE,
    N_TIMES,
    TEXT_SIZE,
    TRACE_HEADER_SIZE,
    binary_fields,
    first_byte,
    revision_of,
    trace_header_dtype,
)
from seisest.io.segy.layout import Layout, stated_dt
from seisest.io.segy.output import SegyWriter
from seisest.io.segy.samples import (
    IBM_FLOAT,
    IEEE_DOUBLE,
    IEEE_FLOAT,
    STORAGE_TYPES,
    apparent_format,
    decode,
    format_name,
    is_integer,
)

_END_OF_TEXT = re.compile(r"\(\(\s*SEG\s*:\s*End\s*Text\s*\)\)", re.IGNORECASE)
_N_PROBES = 32
_N_PROBED_SAMPLES = 512
_MAX_FORMAT = 16
_MAX_TRAILERS = 64
_MAX_TEXTS = 2**15 - 1
# The stored exponent of an IEEE float32 near 1.
_EXPONENT_BIAS = 127
# What a format code of 0 may stand for: the usual format of each sample size.
_USUAL_FORMATS = (IEEE_FLOAT, 3, 8, IEEE_DOUBLE)
# Two blanks, in EBCDIC and in ASCII.
_BLANKS = (0x4040, 0x2020)
# Revision 2's byte-order mark, and how it reads if each pair of bytes is swapped.
_ORDER_MARK = slice(3296, 3300)
_PAIRS_SWAPPED = bytes([2, 1, 4, 3])
_NAME_THE_FORMAT = "sample_format (--sample-format)"

_N_SU_PROBES = 8


# Finding from a file's bytes what it is and where its traces lie.
#
# Headers are often stale. So each layout that they could mean is tried, and the one is taken that
# fills the file with whole traces whose own headers agree.


def find_layout(path: Path, sample_format: int | None) -> Layout:
    """The layout of a SEG-Y or SU file, whatever its name. A `sample_format` overrides its own."""
    with path.open("rb") as file:
        probe = _Probe(file, path)
        if probe.size == 0:
            raise FormatError(f"{path} is empty. Copy or export it again.")
        try:
            layout = probe.as_segy(sample_format) or probe.as_su()
        except FormatError:
            # An SU file's samples can happen to look like a binary header.
            if (layout := probe.as_su()) is None:
                raise
        if (layout := layout or probe.as_unlabelled_segy(sample_format)) is None:
            raise probe.explain_unknown()
        if layout.is_segy:
            probe.check_trace_count(layout)
        if sample_format is None and layout.is_segy:
            probe.check_format(layout)
        elif sample_format not in (None, layout.sample_format):
            raise ValueError(f"{path} is an SU file, of IEEE floats. Leave out {_NAME_THE_FORMAT}.")
        return layout


class _Probe:
    def __init__(self, file: BinaryIO, path: Path) -> None:
        self.file = file
        self.path = path
        self.size = os.fstat(file.fileno()).st_size
        self.start = self._read(0, FILE_HEADER_SIZE)

    def as_segy(self, sample_format: int | None) -> Layout | None:
        labels = self._format_labels()
        order = next((o for o, code in labels.items() if 1 <= code <= _MAX_FORMAT), None)
        if order is None:
            return None
        if self.start[_ORDER_MARK] == _PAIRS_SWAPPED:
            raise self._error("has its bytes swapped in pairs", "as big-endian")
        code = sample_format or labels[order]
        if code not in STORAGE_TYPES:
            raise self._error(f"has sample format {code}, which is not supported", "as IEEE floats")
        layouts = list(self._segy_layouts(order, code))
        if not layouts:
            raise self._error("does not say how long its traces are")
        layout = max(layouts, key=self._consistency)
        if not (self._fills_file(layout) and self._has_one_length(layout)):
            self._refuse_varying_lengths(layout)
        if not self._fills_file(layout):
            raise self._truncated(layout)
        return layout

    def as_unlabelled_segy(self, sample_format: int | None) -> Layout | None:
        """For a format code of 0, or one that the standard does not have."""
        orders = [o for o, code in self._format_labels().items() if sample_format or code == 0]
        layouts: list[Layout] = []
        for order, code in product(orders, [sample_format] if sample_format else _USUAL_FORMATS):
            try:
                layouts += self._segy_layouts(order, code)
            except FormatError:
                continue
        layout = max(layouts, key=self._consistency, default=None)
        if layout is None or not (self._fills_file(layout) and self._has_one_length(layout)):
            return None
        if sample_format:
            return layout
        if layout.sample_format == IEEE_FLOAT:
            # Revision 0 had no IEEE floats.
            usual = IEEE_FLOAT if layout.binary["revision"] else IBM_FLOAT
            layout = replace(layout, sample_format=apparent_format(self._words(layout)) or usual)
        warn(
            HeaderWarning,
            f"{self.path} has a sample format code of 0, so its samples were taken for "
            f"{format_name(layout.sample_format)}. If they are not, pass {_NAME_THE_FORMAT}.",
        )
        return layout

    def as_su(self) -> Layout | None:
        fitting = [s for s in self._su_layouts() if self._fills_file(s) and self._has_one_length(s)]
        return min(fitting, key=self._byte_order_misfit, default=None)

    def check_format(self, layout: Layout) -> None:
        names = {IBM_FLOAT: "IBM", IEEE_FLOAT: "IEEE"}
        if layout.sample_format not in names:
            return
        apparent = apparent_format(self._words(layout))
        if apparent in names and apparent != layout.sample_format:
            warn(
                HeaderWarning,
                f"{self.path} labels its samples as {names[layout.sample_format]} floats, and they "
                f"look like {names[apparent]} floats, which are distorted when read by that label. "
                f'Pass sample_format="{names[apparent].lower()}" (--sample-format), or '
                f'"{names[layout.sample_format].lower()}" if the label is right.',
            )

    def check_trace_count(self, layout: Layout) -> None:
        stated = int(layout.binary["n_traces"]) if layout.is_revision_2 else 0
        if stated > (held := layout.n_traces_in(self.size)):
            warn(
                HeaderWarning,
                f"{self.path} holds {held:.0f} traces, and its binary header counts {stated}. If "
                "it is not meant to be a part of a larger file, copy it again.",
            )

    def explain_unknown(self) -> FormatError:
        layouts = self._su_layouts()
        for layout in layouts:
            self._refuse_varying_lengths(layout)
        if layouts and self.path.suffix.lower() == ".su":
            return self._truncated(min(layouts, key=self._byte_order_misfit))
        return FormatError(
            f"{self.path} is not a SEG-Y or SU file, or is truncated: no header in its "
            f"{self.size} bytes describes it. Check the path, and unpack it if it is compressed."
        )

    def _format_labels(self) -> dict[str, int]:
        """The format code in each byte order."""
        orders = "><" if len(self.start) == FILE_HEADER_SIZE else ""
        return {order: int(binary_fields(self.start, order)["format"]) for order in orders}

    def _segy_layouts(self, order: str, code: int) -> Iterator[Layout]:
        """The likeliest first."""
        binary = binary_fields(self.start, order)
        major, minor = revision_of(self.start, order)
        if major == 2 and binary["n_extra_headers_2_1" if minor else "n_extra_headers_2_0"]:
            raise self._error("has extra trace headers, which are not supported", "as revision 1")
        for start in self._first_trace_places(binary, major):
            file_header = self._read(0, start)
            extended = int(binary["extended_n_times"]) if major == 2 else 0
            lengths = [extended, int(binary["n_times"]), self._count_at(start, order)]
            for length in dict.fromkeys(filter(None, lengths)):
                layout = Layout(file_header, order, code, length)
                if major == 2 and binary["n_trailers"]:
                    yield from self._with_trailers(layout)
                yield layout

    def _first_trace_places(self, binary: np.void, revision: int) -> list[int]:
        if revision == 2 and FILE_HEADER_SIZE <= binary["first_trace"] < self.size:
            return [int(binary["first_trace"])]
        n_extended = int(binary["n_extended_texts"])
        if revision in (1, 2):
            return [self._end_of_texts(n_extended)]
        # Revision 0 left that field free, but files with extended text often claim no revision.
        try:
            return [FILE_HEADER_SIZE, self._end_of_texts(n_extended)]
        except FormatError:
            # Blanks in place of the first trace's length show that text does follow.
            if self._count_at(FILE_HEADER_SIZE, ">") in _BLANKS:
                raise
            return [FILE_HEADER_SIZE]

    def _end_of_texts(self, n_extended: int) -> int:
        if n_extended >= 0:
            end = FILE_HEADER_SIZE + n_extended * TEXT_SIZE
            if end > self.size:
                raise self._error(f"claims {n_extended} extended text headers, more than it holds")
            return end
        last = min(self.size - TEXT_SIZE, FILE_HEADER_SIZE + _MAX_TEXTS * TEXT_SIZE)
        for start in range(FILE_HEADER_SIZE, last + 1, TEXT_SIZE):
            text = self._read(start, TEXT_SIZE)
            if any(_END_OF_TEXT.search(text.decode(codec)) for codec in ("latin-1", "cp037")):
                return start + TEXT_SIZE
        raise self._error("has extended text headers that never end")

    def _with_trailers(self, layout: Layout) -> Iterator[Layout]:
        body = self.size - len(layout.file_header)
        n_trailers = int(layout.binary["n_trailers"])
        counts = [n_trailers] if n_trailers > 0 else range(1, _MAX_TRAILERS + 1)
        sizes = [count * TEXT_SIZE for count in counts]
        if n_traces := int(layout.binary["n_traces"]):
            sizes.append(body - n_traces * self._trace_size(layout))
        for size in sizes:
            is_whole_text = 0 < size < body and size % TEXT_SIZE == 0
            if is_whole_text and (body - size) % self._trace_size(layout) == 0:
                yield replace(layout, trailer=self._read(self.size - size, size))

    def _su_layouts(self) -> list[Layout]:
        counts = {order: self._count_at(0, order) for order in "<>"}
        return [Layout(b"", order, IEEE_FLOAT, count) for order, count in counts.items() if count]

    def _consistency(self, layout: Layout) -> tuple[bool, bool, bool]:
        if not self._fills_file(layout):
            return False, False, False
        counts = self._counts(layout)
        return True, len(counts) == 1, counts == {layout.n_times}

    def _trace_size(self, layout: Layout, n_times: int | None = None) -> int:
        sample_size = np.dtype(STORAGE_TYPES[layout.sample_format]).itemsize
        return TRACE_HEADER_SIZE + (n_times or layout.n_times) * sample_size

    def _starts(self, layout: Layout) -> range:
        end = self.size - len(layout.trailer)
        return range(len(layout.file_header), end, self._trace_size(layout))

    def _probed_starts(self, layout: Layout) -> list[int]:
        starts = self._starts(layout)
        return [*starts[:: max(1, len(starts) // _N_PROBES)], *starts[1:2], *starts[-1:]]

    def _fills_file(self, layout: Layout) -> bool:
        starts = self._starts(layout)
        return bool(starts) and starts[-1] + starts.step == starts.stop

    def _counts(self, layout: Layout) -> set[int]:
        return {self._count_at(start, layout.byte_order) for start in self._probed_starts(layout)}

    def _has_one_length(self, layout: Layout) -> bool:
        return len(self._counts(layout)) == 1

    def _words(self, layout: Layout) -> Array:
        """Stored 4-byte samples from the middle of traces across the file."""
        count = min(layout.n_times, _N_PROBED_SAMPLES)
        skipped = TRACE_HEADER_SIZE + 4 * ((layout.n_times - count) // 2)
        raw = b"".join(self._read(at + skipped, 4 * count) for at in self._probed_starts(layout))
        return np.frombuffer(raw, layout.byte_order + "u4").astype(np.uint32)

    def _refuse_varying_lengths(self, layout: Layout) -> None:
        """Follow the trace headers' own lengths, to see whether they explain the file's size."""
        position = len(layout.file_header)
        lengths = set()
        while length := self._count_at(position, layout.byte_order):
            lengths.add(length)
            position += self._trace_size(layout, length)
        if position == self.size and len(lengths) > 1:
            raise self._error(
                f"has traces of varying length, from {min(lengths)} to {max(lengths)} samples",
                "with all traces padded to one length",
            )

    def _byte_order_misfit(self, layout: Layout) -> tuple[float, float]:
        """Lower in the right byte order: in the wrong one, exponents and headers are noise."""
        raw = self._read(0, min(self._trace_size(layout), self.size) // 4 * 4)
        words: Array = np.frombuffer(raw, layout.byte_order + "u4", offset=TRACE_HEADER_SIZE)
        exponents = (words[words != 0] >> 23 & 0xFF).astype(int)
        header = np.frombuffer(raw, trace_header_dtype(layout.byte_order), count=1)[0]
        # Ordinary amplitudes have exponents near the format's bias.
        spread = np.abs(exponents - _EXPONENT_BIAS).mean() if exponents.size else 0.0
        return spread, np.log1p(np.abs(header.tolist())).sum()

    def _count_at(self, start: int, byte_order: str) -> int:
        if start + TRACE_HEADER_SIZE > self.size:
            return 0
        raw = self._read(start + first_byte(N_TIMES) - 1, 2)
        return int.from_bytes(raw, "big" if byte_order == ">" else "little")

    def _read(self, start: int, size: int) -> bytes:
        self.file.seek(start)
        return self.file.read(size)

    def _truncated(self, layout: Layout) -> FormatError:
        count = (self.size - len(layout.file_header)) / self._trace_size(layout)
        return self._error(
            f"is truncated, or its header is wrong: it holds {count:.2f} traces of the "
            f"{layout.n_times} samples that the header claims"
        )

    def _error(self, problem: str, how: str = "again") -> FormatError:
        return FormatError(f"{self.path} {problem}. Export it {how}.")


# Reading SEG-Y and Seismic Unix files.


@dataclass(frozen=True, kw_only=True)
class SegyStore(Store):
    suffixes = (".sgy", ".segy", ".su")

    layout: Layout = field()

    @classmethod
    def detect(cls, path: Path, sample_format: int | None) -> Self:
        status = path.stat()
        layout = find_layout(path, sample_format)
        kind = "SEG-Y" if layout.is_segy else "SU"
        store = cls(
            path=path.resolve(),
            status=status,
            n_traces=round(layout.n_traces_in(status.st_size)),
            n_times=layout.n_times,
            format_name=f"{kind}, {format_name(layout.sample_format, layout.byte_order)}",
            is_double=layout.sample_format == IEEE_DOUBLE,
            is_segy=layout.is_segy,
            byte_order=layout.byte_order,
            length_unit=layout.length_unit,
            layout=layout,
        )
        probed = np.unique(np.linspace(0, store.n_traces - 1, _N_SU_PROBES, dtype=int))
        if layout.is_segy or not fields.are_set_aside(store.records(probed)).any():
            return store
        return replace(store, layout=replace(layout, has_segy_fields=True))

    @classmethod
    def writer(cls, path: Path, contents: Contents) -> Writer:
        return SegyWriter.plan(path, contents)

    def records(self, rows: Rows) -> Records:
        records = self._read(rows, len(self.layout.file_header), self.layout.record)
        if not self.is_segy:
            traces.start_su_depths_at_f1(records["header"])
        return fields.put_back_from_su(records) if self.layout.has_segy_fields else records

    def decode(self, records: Records) -> Array:
        samples = decode(records["samples"], self.layout.sample_format)
        if is_integer(self.layout.sample_format):
            exponents = traces.weights(records["header"])
            return np.ldexp(samples, -exponents[:, None]) if exponents.any() else samples
        return samples

    def stated_axis(self, headers: Array, unit: Unit | None, dt: float | None) -> VerticalAxis:
        is_depth = traces.are_in_depth(headers, self.is_segy).all()
        unit = unit or ((self.layout.length_unit or "m") if is_depth else "s")
        step = 0.0 if self.is_segy else float(fields.su_float(headers, "d1")[0])
        if dt is None and step > 0 and (is_depth or not headers[fields.INTERVAL][0]):
            # Seismic Unix leaves dt as it was when it converts traces to depth.
            dt = float(f"{step / (1e3 if is_depth else 1):.7g}")
        return VerticalAxis(unit, dt or stated_dt(self.path, self.layout, headers, unit))
