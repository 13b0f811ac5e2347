"""How a file stores its traces."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisest.io.segy.headers import binary_fields, revision_of, trace_header_dtype
from seisest.io.segy.samples import STORAGE_TYPES

_LENGTH_UNITS: dict[int, Literal["m", "ft"]] = {1: "m", 2: "ft"}


class FormatError(ValueError):
    """A file is not SEG-Y or SU, or is damaged."""


@dataclass(frozen=True)
class Layout:
    file_header: bytes
    """All that comes before the first trace: nothing in an SU file."""
    byte_order: str
    sample_format: int
    n_times: int
    grid: tuple[int, ...] | None = None
    """The shape of a .npy file, less its time axis."""
    is_transposed: bool = False
    """Whether a .npy file is in Fortran order, so that no trace is stored in one piece."""
    trailer: bytes = b""
    """All that comes after the last trace."""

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
        """Of offsets and depths, if the file names it."""
        return _LENGTH_UNITS.get(int(self.binary["measurement_system"])) if self.is_segy else None

    def n_traces_in(self, size: int) -> float:
        """How many traces a file of this many bytes holds."""
        return (size - len(self.file_header) - len(self.trailer)) / self.record.itemsize
