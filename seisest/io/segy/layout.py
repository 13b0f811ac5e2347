"""How a SEG-Y or SU file stores its traces, and what it says of their sample interval."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np

from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.segy.headers import INTERVAL, binary_fields, revision_of, trace_header_dtype
from seisest.io.segy.samples import STORAGE_TYPES

LENGTH_UNITS: dict[int, Literal["m", "ft"]] = {1: "m", 2: "ft"}
# The binary header's sorting code for a stack.
_STACKED = 4

# The most that the unsigned 2-byte fields hold.
MAX_INTERVAL = 2**16 - 1
# Before revision 2 those fields were signed, so from here up a value may be negative junk.
_FIRST_NEGATIVE = 2**15
# A value is junk if, read as signed, it is -1 or a multiple of this.
_ROUND_STEP = 50
# A depth step below this many thousands of its unit was probably stored in whole units.
_MIN_DEPTH_STEP = 1e-4


@dataclass(frozen=True)
class Layout:
    file_header: bytes
    """All that comes before the first trace: nothing in an SU file."""
    byte_order: str
    sample_format: int
    n_times: int
    trailer: bytes = b""
    """All that comes after the last trace."""
    has_segy_fields: bool = False
    """Whether an SU file's headers have SEG-Y's meaning once they are read; see `headers`."""

    @property
    def is_segy(self) -> bool:
        return bool(self.file_header)

    @property
    def record(self) -> np.dtype:
        """One trace: its header, then its samples."""
        samples = ("samples", self.byte_order + STORAGE_TYPES[self.sample_format], (self.n_times,))
        return np.dtype([("header", trace_header_dtype(self.byte_order)), samples])

    @property
    def binary(self) -> np.void:
        """The binary header's fields, of a SEG-Y file."""
        return binary_fields(self.file_header, self.byte_order)

    @property
    def is_revision_2(self) -> bool:
        """Before that, the bytes of its new fields were free, and often hold junk."""
        return self.is_segy and revision_of(self.file_header, self.byte_order)[0] == 2

    @property
    def length_unit(self) -> Literal["m", "ft"] | None:
        """The unit of offsets and depths, if the file names it."""
        return LENGTH_UNITS.get(int(self.binary["measurement_system"])) if self.is_segy else None

    def n_traces_in(self, size: int) -> float:
        """How many traces a file of this many bytes holds."""
        return (size - len(self.file_header) - len(self.trailer)) / self.record.itemsize

    def as_stack(self) -> Self:
        if not self.is_segy:
            return replace(self, has_segy_fields=True)
        file_header = bytearray(self.file_header)
        binary = binary_fields(file_header, self.byte_order)
        binary["traces_per_ensemble"] = binary["fold"] = 1
        binary["auxiliary_per_ensemble"] = 0
        binary["sorting"] = _STACKED
        if self.is_revision_2:
            for name in "traces_per_ensemble", "auxiliary_per_ensemble", "fold":
                binary[f"extended_{name}"] = 0
        return replace(self, file_header=bytes(file_header))


def stated_intervals(layout: Layout, header: np.void) -> list[float]:
    """The distinct valid ones: the binary header's, then this trace's."""
    whole = [int(layout.binary["interval"])] if layout.is_segy else []
    whole.append(int(header[INTERVAL]))
    valid = [value for value in dict.fromkeys(whole) if _is_valid(value)]
    valid = [value for value in valid if value < _FIRST_NEGATIVE] or valid
    exact = float(layout.binary["extended_interval"]) if layout.is_revision_2 else 0
    if not 0 < exact < np.inf:
        return list(valid)
    # The other fields hold it rounded, if they can hold it at all.
    return [exact, *(value for value in valid if exact <= MAX_INTERVAL and abs(value - exact) >= 1)]


def stated_dt(path: Path, layout: Layout, headers: Array, unit: str) -> float | None:
    """In seconds. `headers` are those of some seismic traces."""
    stated = [interval / 1e6 for interval in stated_intervals(layout, headers[0])]
    if not stated:
        return None
    dt = stated[0]
    if len(stated) > 1:
        raise FormatError(
            f"{path} has two sample intervals that disagree: {dt} s in the binary header and "
            f"{stated[1]} s in the first trace's. Pass the right one as dt (--dt)."
        )
    others = np.unique(headers[INTERVAL][headers[INTERVAL] > 0])
    if len(others) > 1:
        warn(
            HeaderWarning,
            f"The traces of {path} state sample intervals from {others[0]} to {others[-1]} "
            f"microseconds, and all are read at {dt:g} s. Resample them to one interval, or pass "
            "dt (--dt) if those headers are wrong.",
        )
    if unit != "s" and dt < _MIN_DEPTH_STEP:
        warn(
            HeaderWarning,
            f"The depth step of {path} reads as {1e3 * dt:g} {unit}. If it means {1e6 * dt:g} "
            f"{unit}, pass dt={1e3 * dt:g} (--dt), which is in thousands of the unit.",
        )
    return dt


def _is_valid(value: int) -> bool:
    if value < _FIRST_NEGATIVE:
        return value > 0
    negated = MAX_INTERVAL + 1 - value
    return negated != 1 and negated % _ROUND_STEP != 0
