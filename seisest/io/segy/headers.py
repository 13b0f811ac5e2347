"""The fields of trace headers and of SEG-Y's binary header, under segyio's names."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import segyio

from seisest._utils.validation import suggest
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning

TEXT_SIZE = 3200
FILE_HEADER_SIZE = 3600
TRACE_HEADER_SIZE = 240
N_TIMES = "TRACE_SAMPLE_COUNT"
INTERVAL = "TRACE_SAMPLE_INTERVAL"
DELAY = "DelayRecordingTime"
TIME_SCALAR = "ScalarTraceHeader"
CODE = "TraceIdentificationCode"
WEIGHT = "TraceWeightingFactor"
INLINE = "INLINE_3D"
CROSSLINE = "CROSSLINE_3D"

_ALIASES = {
    "inline": INLINE,
    "iline": INLINE,
    "crossline": CROSSLINE,
    "xline": CROSSLINE,
    "shot": "FieldRecord",
    "cmp": "CDP",
}
_WIDTHS = (1, 2, 4, 8)
_USUAL_WIDTH = 4

# Each with its first byte and its type.
_BINARY_FIELDS = {
    "traces_per_ensemble": (3213, "i2"),
    "auxiliary_per_ensemble": (3215, "i2"),
    "interval": (3217, "u2"),
    "n_times": (3221, "u2"),
    "format": (3225, "i2"),
    "fold": (3227, "i2"),
    "sorting": (3229, "i2"),
    "measurement_system": (3255, "i2"),
    "extended_traces_per_ensemble": (3261, "i4"),
    "extended_auxiliary_per_ensemble": (3265, "i4"),
    "extended_n_times": (3269, "u4"),
    "extended_interval": (3273, "f8"),
    "extended_fold": (3293, "i4"),
    "revision": (3501, "u1"),
    "minor_revision": (3502, "u1"),
    "fixed_length": (3503, "i2"),
    "n_extended_texts": (3505, "i2"),
    # Revision 2.1 gave the last two of these four bytes to the survey type.
    "n_extra_headers_2_0": (3507, "u4"),
    "n_extra_headers_2_1": (3507, "u2"),
    "n_traces": (3513, "u8"),
    "first_trace": (3521, "u8"),
    "n_trailers": (3529, "i4"),
}

SHARED_WITH_SU = ["CDP_X", "CDP_Y", INLINE, CROSSLINE]
SU_FLOATS = dict(zip(["d1", "f1", "d2", "f2"], SHARED_WITH_SU, strict=True))
SU_COUNT = "TransductionConstantMantissa"
"""The field in which Seismic Unix has ntr, its count of traces."""
MARK = b"SEGY"

_USUAL, _SPARE, _MARK = slice(180, 196), slice(220, 236), slice(236, 240)
# A true step or origin of an axis lies between these; a whole number read as a float does not.
_PLAUSIBLE = (1e-9, 1e9)
_MAX_LINE_NUMBER = 10**7


# The fields of trace headers and of SEG-Y's binary header, under segyio's names.


def binary_fields(file_header: bytes | bytearray, byte_order: str) -> np.void:
    """The binary header's fields. Those of a bytearray can be assigned to."""
    offsets = [byte - 1 for byte, _ in _BINARY_FIELDS.values()]
    formats = [byte_order + kind for _, kind in _BINARY_FIELDS.values()]
    layout: Any = {"names": list(_BINARY_FIELDS), "offsets": offsets, "formats": formats}
    dtype = np.dtype(layout | {"itemsize": FILE_HEADER_SIZE})
    return np.frombuffer(file_header, dtype, count=1)[0]


def revision_of(file_header: bytes | bytearray, byte_order: str) -> tuple[int, int]:
    binary = binary_fields(file_header, byte_order)
    major, minor = int(binary["revision"]), int(binary["minor_revision"])
    # Some little-endian writers take the two bytes for one number.
    return (minor, major) if byte_order == "<" and major == 0 else (major, minor)


@cache
def trace_header_dtype(byte_order: str) -> np.dtype:
    """Fields that tile all 240 bytes, so that a header survives a trip through a table."""
    starts = dict(sorted(segyio.tracefield.keys.items(), key=lambda field: field[1]))
    sizes = np.diff([*starts.values(), TRACE_HEADER_SIZE + 1])
    kinds = ["u" if name in (N_TIMES, INTERVAL) else "i" for name in starts]
    formats = [f"{byte_order}{kind}{size}" for kind, size in zip(kinds, sizes, strict=True)]
    return np.dtype(list(zip(starts, formats, strict=True)))


def field_name(name: str | int) -> str:
    """The field with this name in any case, this alias, this first byte, or this BYTE:WIDTH.

    A field that the standard does not name is called by its BYTE:WIDTH.
    """
    named: Mapping[str, Any] = trace_header_dtype("<").fields or {}
    word = str(name).strip().lower()
    if not (place := re.fullmatch(r"(\d+)(?::(\d+))?", word)):
        known = {field.lower(): field for field in named} | _ALIASES
        if word not in known:
            raise ValueError(f"There is no header {name!r}. {suggest(str(name), list(named))}")
        return known[word]
    byte = int(place[1])
    for field, (dtype, offset) in named.items():
        if offset == byte - 1 and int(place[2] or dtype.itemsize) == dtype.itemsize:
            return field
    width = int(place[2] or _USUAL_WIDTH)
    if width not in _WIDTHS or not 1 <= byte <= TRACE_HEADER_SIZE + 1 - width:
        raise ValueError(
            f"There is no header {name!r}. Write it as BYTE:WIDTH, with a width of 1, 2, 4 or 8, "
            f"within bytes 1 to {TRACE_HEADER_SIZE}."
        )
    return f"{byte}:{width}"


def first_byte(name: str) -> int:
    """The first byte of a field as `field_name` calls it, counted from 1."""
    return int(segyio.tracefield.keys.get(name) or name.partition(":")[0])


def field_values(headers: Array, name: str) -> Array:
    """The values of a field as `field_name` calls it, from packed headers."""
    if name in (headers.dtype.names or ()):
        return headers[name]
    byte, width = map(int, name.split(":"))
    order = headers.dtype["CDP"].str[0]
    view = {"names": [name], "offsets": [byte - 1], "formats": [f"{order}i{width}"]}
    return headers.view(np.dtype({**view, "itemsize": TRACE_HEADER_SIZE}))[name]  # type: ignore[call-overload]


def native_values(headers: Array, name: str) -> Array:
    """A copy of `field_values` in this machine's byte order."""
    values = field_values(headers, name)
    return values.astype(values.dtype.newbyteorder("="))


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
    names = headers.dtype.names or ()
    return pd.DataFrame({name: headers[name].astype(np.int64) for name in names})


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


def text_codec(raw: bytes) -> str:
    """EBCDIC or ASCII, whichever gives more letters."""
    return max(
        "cp037", "latin-1", key=lambda name: len(re.findall("[A-Za-z0-9 ]", raw.decode(name)))
    )


def decoded_text(raw: bytes) -> str:
    """Without control characters, which could drive a terminal."""
    return "".join(char if char.isprintable() else " " for char in raw.decode(text_codec(raw)))


def readable_text(file_header: bytes) -> str:
    """The text headers in lines."""
    lines = []
    for start in 0, *range(FILE_HEADER_SIZE, len(file_header), TEXT_SIZE):
        text = decoded_text(file_header[start : start + TEXT_SIZE])
        lines += [text[column : column + 80].rstrip() for column in range(0, TEXT_SIZE, 80)]
    return "\n".join(filter(None, lines))


# Bytes 181 to 196 of a trace header.
#
# SEG-Y has the CDP's position and its lines there. Seismic Unix has the floats d1, f1, d2 and f2,
# by which its programs scale their axes. So an SU file that we write keeps the four SEG-Y values in
# its unassigned bytes 221 to 236, followed by a mark, and our reader moves them back.


def hold_su_sampling(headers: Any) -> Array:
    """For each trace, whether those bytes are empty or hold the floats of Seismic Unix."""
    values = np.abs(
        np.array([headers[name] for name in SHARED_WITH_SU]).astype(np.int32).view(np.float32)
    )
    return ((values == 0) | ((values > _PLAUSIBLE[0]) & (values < _PLAUSIBLE[1]))).all(axis=0)


def su_float(headers: Array, name: str) -> Array:
    """d1, f1, d2 or f2; zero on a trace that has SEG-Y's values in those bytes."""
    values = headers[SU_FLOATS[name]].astype(np.int32).view(np.float32)
    return np.where(hold_su_sampling(headers), values, 0)


def set_su_float(headers: Array, name: str, values: Array | float, where: Array) -> None:
    words = np.asarray(values, np.float32).view(np.int32)
    headers[SU_FLOATS[name]] = np.where(where, words, headers[SU_FLOATS[name]])


def su_has_no_room(header: np.void) -> bool:
    """Old files have junk in all those bytes, which is no loss."""
    raw = header.tobytes()
    is_junk = max(abs(int(header[name])) for name in (INLINE, CROSSLINE)) > _MAX_LINE_NUMBER
    return any(raw[_USUAL]) and any(raw[_SPARE.start : TRACE_HEADER_SIZE]) and not is_junk


def set_aside_for_su(records: Array) -> None:
    """In place. Where the spare bytes are in use, the SEG-Y values are lost."""
    raw, is_segy = _bytes_of(records), ~hold_su_sampling(records["header"])
    has_room = is_segy & ~raw[:, _SPARE.start : TRACE_HEADER_SIZE].any(axis=1)
    raw[has_room, _SPARE], raw[has_room, _MARK] = raw[has_room, _USUAL], list(MARK)
    raw[is_segy, _USUAL] = 0


def are_set_aside(records: Array) -> Array:
    return (_bytes_of(records)[:, _MARK] == list(MARK)).all(axis=1)


def put_back_from_su(records: Array) -> Array:
    """In place."""
    raw, is_marked = _bytes_of(records), are_set_aside(records)
    raw[is_marked, _USUAL] = raw[is_marked, _SPARE]
    raw[is_marked, _SPARE.start : TRACE_HEADER_SIZE] = 0
    return records


def _bytes_of(records: Array) -> Array:
    return records.view(np.uint8).reshape(len(records), records.itemsize)
