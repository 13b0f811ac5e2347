"""Finding from a file's bytes what it is and where its traces lie."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seisest.dsp import Array
from seisest.io._headers import (
    FILE_HEADER_SIZE,
    N_TIMES,
    TEXT_SIZE,
    TRACE_HEADER_SIZE,
    binary_fields,
    trace_header_dtype,
)
from seisest.io._samples import IEEE_FLOAT, STORAGE_TYPES

_COUNT_OFFSET = trace_header_dtype(">").fields[N_TIMES][1]  # type: ignore[index]
_END_OF_TEXT = re.compile(r"\(\(\s*SEG\s*:\s*End\s*Text\s*\)\)", re.IGNORECASE)
# Trace headers that are sampled to confirm that all traces have one length.
_N_PROBES = 32
# The stored exponent of an IEEE float32 near 1.
_EXPONENT_BIAS = 127


class FormatError(ValueError):
    """A file is not SEG-Y or SU, or is damaged."""


@dataclass(frozen=True)
class Layout:
    """How a file stores its traces."""

    file_header: bytes
    """All that comes before the first trace: nothing in an SU file."""
    byte_order: str
    sample_format: int
    n_times: int
    grid: tuple[int, ...] | None = None
    """The shape of a .npy file, less its time axis."""
    is_transposed: bool = False
    """Whether a .npy file is in Fortran order, so that no trace is stored in one piece."""

    @property
    def has_headers(self) -> bool:
        return self.grid is None

    @property
    def is_segy(self) -> bool:
        return self.has_headers and bool(self.file_header)

    @property
    def kind(self) -> str:
        return "SEG-Y" if self.is_segy else "SU" if self.has_headers else "NumPy"

    @property
    def record(self) -> np.dtype:
        """One trace: its header, then its samples."""
        samples = ("samples", self.byte_order + STORAGE_TYPES[self.sample_format], (self.n_times,))
        header = ("header", trace_header_dtype(self.byte_order))
        return np.dtype([header, samples] if self.has_headers else [samples])


def find_layout(path: Path) -> Layout:
    """The layout of a SEG-Y or SU file, whatever its name."""
    with path.open("rb") as file:
        probe = _Probe(file, path)
        if probe.size == 0:
            raise FormatError(f"{path} is empty. Copy or export it again.")
        try:
            layout = probe.as_segy() or probe.as_su()
        except FormatError:
            # An SU file's samples can happen to look like a binary header.
            if (layout := probe.as_su()) is None:
                raise
        if layout is None:
            raise probe.explain_unknown()
        return layout


class _Probe:
    def __init__(self, file: BinaryIO, path: Path) -> None:
        self.file, self.path = file, path
        self.size = os.fstat(file.fileno()).st_size

    def as_segy(self) -> Layout | None:
        start = self._read(0, FILE_HEADER_SIZE)
        if len(start) < FILE_HEADER_SIZE:
            return None
        order = next((o for o in "><" if 1 <= binary_fields(start, o)["format"] <= 16), None)
        if order is None:
            return None
        fields = binary_fields(start, order)
        code, is_revision_2 = int(fields["format"]), fields["revision"] == 2
        if code not in STORAGE_TYPES:
            raise self._error(f"has sample format {code}, which is not supported", "as IEEE floats")
        if is_revision_2 and fields["n_extra_trace_headers"]:
            raise self._error("has extra trace headers, which are not supported", "as revision 1")

        file_header = self._read(0, self._end_of_texts(int(fields["n_extended_texts"])))
        lengths = [
            int(fields["extended_n_times"]) if is_revision_2 else 0,
            int(fields["n_times"]),
            self._count_at(len(file_header), order),
        ]
        layouts = [Layout(file_header, order, code, length) for length in lengths if length]
        if not layouts:
            raise self._error("does not say how long its traces are")
        layout = next(filter(self._fills_file, layouts), layouts[0])
        if not (self._fills_file(layout) and self._has_one_length(layout)):
            self._refuse_varying_lengths(layout)
        if not self._fills_file(layout):
            raise self._truncated(layout)
        return layout

    def as_su(self) -> Layout | None:
        fitting = [s for s in self._su_layouts() if self._fills_file(s) and self._has_one_length(s)]
        return min(fitting, key=self._byte_order_misfit, default=None)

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

    def _su_layouts(self) -> list[Layout]:
        counts = {order: self._count_at(0, order) for order in "<>"}
        return [Layout(b"", order, IEEE_FLOAT, count) for order, count in counts.items() if count]

    def _end_of_texts(self, n_extended: int) -> int:
        if n_extended >= 0:
            end = FILE_HEADER_SIZE + n_extended * TEXT_SIZE
            if end > self.size:
                raise self._error(f"claims {n_extended} extended text headers, more than it holds")
            return end
        for start in range(FILE_HEADER_SIZE, self.size - TEXT_SIZE + 1, TEXT_SIZE):
            text = self._read(start, TEXT_SIZE)
            if any(_END_OF_TEXT.search(text.decode(codec)) for codec in ("latin-1", "cp037")):
                return start + TEXT_SIZE
        raise self._error("has extended text headers that never end")

    def _trace_size(self, layout: Layout, n_times: int | None = None) -> int:
        sample_size = np.dtype(STORAGE_TYPES[layout.sample_format]).itemsize
        return TRACE_HEADER_SIZE + (n_times or layout.n_times) * sample_size

    def _fills_file(self, layout: Layout) -> bool:
        body = self.size - len(layout.file_header)
        return body > 0 and body % self._trace_size(layout) == 0

    def _has_one_length(self, layout: Layout) -> bool:
        starts = range(len(layout.file_header), self.size, self._trace_size(layout))
        probes = starts[:: max(1, len(starts) // _N_PROBES)]
        return len({self._count_at(start, layout.byte_order) for start in probes}) == 1

    def _refuse_varying_lengths(self, layout: Layout) -> None:
        """Follow the trace headers' own lengths, to see whether they explain the file's size."""
        position, lengths = len(layout.file_header), set()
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
        return int(np.frombuffer(self._read(start + _COUNT_OFFSET, 2), byte_order + "u2")[0])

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
