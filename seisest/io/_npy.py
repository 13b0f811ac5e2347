"""NumPy's .npy files, as traces without headers. Time is the last axis."""

from dataclasses import dataclass
from io import BytesIO
from math import prod
from pathlib import Path
from tokenize import TokenError
from typing import Self

import numpy as np
from numpy.lib import format as npy

from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io._store import Contents, Records, Rows, Store, Writer
from seisest.io.segy.headers import CROSSLINE, INLINE, plain_headers
from seisest.io.segy.samples import (
    IBM_FLOAT,
    IEEE_DOUBLE,
    IEEE_FLOAT,
    STORAGE_TYPES,
    decode,
    encode,
    format_name,
)

_CODES = {kind: code for code, kind in STORAGE_TYPES.items() if code != IBM_FLOAT}


@dataclass(frozen=True)
class NpyWriter(Writer):
    sample_format: int

    def pack(self, headers: Array, samples: Array) -> Array:
        dtype = "<" + STORAGE_TYPES[self.sample_format]
        return np.asarray(encode(samples, self.sample_format), dtype).ravel().view(np.uint8)


@dataclass(frozen=True, kw_only=True)
class NpyStore(Store):
    suffixes = (".npy",)
    has_headers = False

    shape: tuple[int, ...]
    dtype: np.dtype
    first_byte: int
    is_fortran: bool

    @classmethod
    def detect(cls, path: Path, sample_format: int | None) -> Self | None:
        """Only the header is parsed, so no pickle is ever loaded."""
        status = path.stat()
        with path.open("rb") as file:
            if not file.peek().startswith(npy.MAGIC_PREFIX):
                return None
            try:
                is_first_version = npy.read_magic(file) == (1, 0)
                read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
                shape, is_fortran, dtype = read(file)
            except (ValueError, TypeError, SyntaxError, TokenError):
                raise FormatError(f"{path} has a damaged .npy header. Save it again.") from None
            first_byte = file.tell()
        if dtype.str[1:] not in _CODES or not 1 <= len(shape) <= 3 or min(shape) < 1:
            raise FormatError(
                f"{path} holds {dtype} of shape {shape}. Save float32, float64 or integers, of "
                "shape (n_traces, n_times) or (n_inlines, n_crosslines, n_times)."
            )
        if first_byte + prod(shape) * dtype.itemsize != status.st_size:
            raise FormatError(
                f"{path} is truncated, or its header claims the wrong shape. Save it again."
            )
        return cls(
            path=path.resolve(),
            status=status,
            n_traces=prod(shape[:-1]),
            n_times=shape[-1],
            format_name=f"NumPy, {format_name(_CODES[dtype.str[1:]], dtype.str[0])}",
            is_double=_CODES[dtype.str[1:]] == IEEE_DOUBLE,
            shape=shape,
            dtype=dtype,
            first_byte=first_byte,
            is_fortran=is_fortran and len(shape) > 1,
        )

    @classmethod
    def writer(cls, path: Path, contents: Contents) -> Writer:
        shape, source = contents.shape, contents.source and contents.source.original
        if len(shape) == 2 and isinstance(source, cls) and source.n_traces == shape[0]:
            shape = (*source.shape[:-1], shape[-1])
        elif len(shape) == 2 and isinstance(source, cls) and len(source.shape) == 3:
            # A window of a cube is a cube.
            lines = contents.traces.columns([INLINE, CROSSLINE]).nunique()
            shape = (*lines.tolist(), shape[-1]) if lines.prod() == shape[0] else shape
        code = IEEE_DOUBLE if contents.is_double else IEEE_FLOAT
        dtype, header = np.dtype("<" + STORAGE_TYPES[code]), BytesIO()
        description = {"descr": dtype.str, "fortran_order": False, "shape": shape}
        npy.write_array_header_1_0(header, description)
        return NpyWriter(prod(shape[:-1]), shape[-1] * dtype.itemsize, header.getvalue(), b"", code)

    def records(self, rows: Rows) -> Records:
        indices = self._indices(rows)
        if self.is_fortran:
            # No trace is stored in one piece.
            self._check_status(self.path.stat())
            samples = np.load(self.path, mmap_mode="r")[np.unravel_index(indices, self.shape[:-1])]
        else:
            record = np.dtype([("samples", self.dtype, (self.n_times,))])
            samples = self._read(indices, self.first_byte, record)["samples"]
        return {"header": self.headers(indices), "samples": samples}

    def headers(self, rows: Rows) -> Array:
        return plain_headers(self._indices(rows), self.shape[:-1])

    def decode(self, records: Records) -> Array:
        return decode(records["samples"], _CODES[self.dtype.str[1:]])
