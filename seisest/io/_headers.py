"""The fields of trace headers and of SEG-Y's binary header, under segyio's names."""

import re
from difflib import get_close_matches
from functools import cache

import numpy as np
import pandas as pd
import segyio

from seisest._warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning

TEXT_SIZE = 3200
FILE_HEADER_SIZE = 3600
TRACE_HEADER_SIZE = 240
N_TIMES = "TRACE_SAMPLE_COUNT"
INTERVAL = "TRACE_SAMPLE_INTERVAL"
DELAY = "DelayRecordingTime"
TIME_SCALAR = "ScalarTraceHeader"

_BINARY_FIELDS = {
    "interval": (segyio.BinField.Interval, "i2"),
    "n_times": (segyio.BinField.Samples, "u2"),
    "format": (segyio.BinField.Format, "i2"),
    "extended_n_times": (segyio.BinField.ExtSamples, "u4"),
    "revision": (segyio.BinField.SEGYRevision, "u1"),
    "fixed_length": (segyio.BinField.TraceFlag, "i2"),
    "n_extended_texts": (segyio.BinField.ExtendedHeaders, "i2"),
    "n_extra_trace_headers": (3507, "u4"),
}


def binary_fields(file_header: bytes | bytearray, byte_order: str) -> np.void:
    """The binary header's fields. Those of a bytearray can be assigned to."""
    dtype = np.dtype(
        {
            "names": list(_BINARY_FIELDS),
            "offsets": [int(byte) - 1 for byte, _ in _BINARY_FIELDS.values()],
            "formats": [byte_order + kind for _, kind in _BINARY_FIELDS.values()],
            "itemsize": FILE_HEADER_SIZE,
        }
    )
    return np.frombuffer(file_header, dtype, count=1)[0]


@cache
def trace_header_dtype(byte_order: str) -> np.dtype:
    """Fields that tile all 240 bytes, so that a header survives a trip through a table."""
    starts = dict(sorted(segyio.tracefield.keys.items(), key=lambda field: field[1]))
    sizes = np.diff([*starts.values(), TRACE_HEADER_SIZE + 1])
    return np.dtype(
        [
            (name, f"{byte_order}{'u' if name == N_TIMES else 'i'}{size}")
            for name, size in zip(starts, sizes, strict=True)
        ]
    )


def plain_headers(rows: Array, grid: tuple[int, ...] | None = None) -> Array:
    """Headers for traces that have none: their numbers and, in a cube, their lines."""
    headers = np.zeros(len(rows), trace_header_dtype("<"))
    headers["TRACE_SEQUENCE_LINE"] = headers["TRACE_SEQUENCE_FILE"] = headers["CDP"] = rows + 1
    headers["TraceIdentificationCode"] = 1
    if grid and len(grid) == 2:
        headers["INLINE_3D"], headers["CROSSLINE_3D"] = np.add(np.divmod(rows, grid[1]), 1)
    return headers


def to_table(headers: Array) -> pd.DataFrame:
    # Wide integers, so that squaring an offset or a coordinate does not overflow.
    return pd.DataFrame(
        {name: headers[name].astype(np.int64) for name in headers.dtype.names or ()}
    )


def from_table(table: pd.DataFrame, byte_order: str) -> Array:
    """Packed headers; fields that the table lacks are zero."""
    headers = np.zeros(len(table), trace_header_dtype(byte_order))
    names = {name.lower(): name for name in headers.dtype.names or ()}
    for column in table.columns:
        if column in names.values():
            set_field(headers, column, table[column].to_numpy())
        else:
            close = get_close_matches(str(column).lower(), names, n=1)
            advice = f" Did you mean {names[close[0]]!r}?" if close else ""
            warn(HeaderWarning, f"{column!r} is no header field, so it is not written.{advice}")
    return headers


def set_field(headers: Array, name: str, values: Array | float) -> None:
    values = np.asarray(values)
    limits = np.iinfo(headers.dtype[name])
    fits = (values >= limits.min) & (values <= limits.max) & (values == np.round(values))
    if not fits.all():
        raise ValueError(
            f"Header {name} holds whole numbers from {limits.min} to {limits.max}, not "
            f"{values[~fits].flat[0]}. Round or rescale it."
        )
    headers[name] = values


def new_file_header() -> bytes:
    """The text and binary headers of a big-endian, revision 1 file, less its shape and format."""
    lines = {1: "WRITTEN BY SEISEST", 39: "SEG Y REV1", 40: "END TEXTUAL HEADER"}
    text = segyio.tools.create_text_header(lines).encode("cp037")
    file_header = bytearray(text.ljust(FILE_HEADER_SIZE, b"\0"))
    fields = binary_fields(file_header, ">")
    fields["revision"] = fields["fixed_length"] = 1
    return bytes(file_header)


def readable_text(file_header: bytes) -> str:
    """The text headers in lines, from EBCDIC or ASCII, whichever each one is."""
    lines = []
    for start in 0, *range(FILE_HEADER_SIZE, len(file_header), TEXT_SIZE):
        readings = (
            file_header[start : start + TEXT_SIZE].decode(codec) for codec in ("cp037", "latin-1")
        )
        text = max(readings, key=lambda text: len(re.findall("[A-Za-z0-9 ]", text)))
        # Control characters could drive the terminal.
        text = "".join(char if char.isprintable() else " " for char in text)
        lines += [text[column : column + 80].rstrip() for column in range(0, TEXT_SIZE, 80)]
    return "\n".join(filter(None, lines))
