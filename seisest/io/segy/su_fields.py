"""Bytes 181 to 196 of a trace header.

SEG-Y has the CDP's position and its lines there. Seismic Unix has the floats d1, f1, d2 and f2, by
which its programs scale their axes. So an SU file that we write keeps the four SEG-Y values in its
unassigned bytes 221 to 236, followed by a mark, and our reader moves them back.
"""

from typing import Any

import numpy as np

from seisest.dsp import Array
from seisest.io.segy.headers import CROSSLINE, INLINE, TRACE_HEADER_SIZE

SHARED = ["CDP_X", "CDP_Y", INLINE, CROSSLINE]
MARK = b"SEGY"

_USUAL, _SPARE, _MARK = slice(180, 196), slice(220, 236), slice(236, 240)
# A true step or origin of an axis lies between these; a whole number read as a float does not.
_PLAUSIBLE = (1e-9, 1e9)
_MAX_LINE_NUMBER = 10**7


def hold_sampling(headers: Any) -> Array:
    """For each trace, whether those bytes are empty or hold the floats of Seismic Unix."""
    values = np.abs(np.array([headers[name] for name in SHARED]).astype(np.int32).view(np.float32))
    return ((values == 0) | ((values > _PLAUSIBLE[0]) & (values < _PLAUSIBLE[1]))).all(axis=0)


def has_no_room(header: np.void) -> bool:
    """Old files have junk in all those bytes, which is no loss."""
    raw = header.tobytes()
    is_junk = max(abs(int(header[name])) for name in (INLINE, CROSSLINE)) > _MAX_LINE_NUMBER
    return any(raw[_USUAL]) and any(raw[_SPARE.start : TRACE_HEADER_SIZE]) and not is_junk


def set_aside(records: Array) -> None:
    """In place. Where the spare bytes are in use, the SEG-Y values are lost."""
    raw, is_segy = _bytes_of(records), ~hold_sampling(records["header"])
    has_room = is_segy & ~raw[:, _SPARE.start : TRACE_HEADER_SIZE].any(axis=1)
    raw[has_room, _SPARE], raw[has_room, _MARK] = raw[has_room, _USUAL], list(MARK)
    raw[is_segy, _USUAL] = 0


def are_set_aside(records: Array) -> Array:
    return (_bytes_of(records)[:, _MARK] == list(MARK)).all(axis=1)


def put_back(records: Array) -> Array:
    """In place."""
    raw, is_marked = _bytes_of(records), are_set_aside(records)
    raw[is_marked, _USUAL] = raw[is_marked, _SPARE]
    raw[is_marked, _SPARE.start : TRACE_HEADER_SIZE] = 0
    return records


def _bytes_of(records: Array) -> Array:
    return records.view(np.uint8).reshape(len(records), records.itemsize)
