"""How a SEG-Y or SU file stores its traces."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from seisest.io.segy.headers import binary_fields, revision_of, trace_header_dtype
from seisest.io.segy.samples import STORAGE_TYPES

LENGTH_UNITS: dict[int, Literal["m", "ft"]] = {1: "m", 2: "ft"}
# The binary header's sorting code for a stack.
_STACKED = 4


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
    """Whether an SU file's headers have SEG-Y's meaning once they are read; see `su_fields`."""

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
