"""NumPy's .npy files, as traces without headers."""

from io import BytesIO
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from seisest.io.segy.layout import FormatError, Layout
from seisest.io.segy.samples import IBM_FLOAT, STORAGE_TYPES

_FORMATS = {kind: code for code, kind in STORAGE_TYPES.items() if code != IBM_FLOAT}


def is_npy(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX


def npy_layout(path: Path) -> Layout:
    """Time is the last axis. Only the header is parsed, so no pickle is ever loaded."""
    with path.open("rb") as file:
        try:
            is_first_version = npy.read_magic(file) == (1, 0)
            read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, is_fortran, dtype = read(file)
        except (ValueError, TypeError, SyntaxError, TokenError):
            raise FormatError(f"{path} has a damaged .npy header. Save it again.") from None
        size = file.tell()
        file.seek(0)
        file_header = file.read(size)
    if dtype.str[1:] not in _FORMATS or not 1 <= len(shape) <= 3 or min(shape) < 1:
        raise FormatError(
            f"{path} holds {dtype} of shape {shape}. Save float32, float64 or integers, of shape "
            "(n_traces, n_times) or (n_inlines, n_crosslines, n_times)."
        )
    if size + np.prod(shape, dtype=object) * dtype.itemsize != path.stat().st_size:
        raise FormatError(
            f"{path} is truncated, or its header claims the wrong shape. Save it again."
        )
    order = ">" if dtype.str[0] == ">" else "<"
    is_transposed = is_fortran and len(shape) > 1
    return Layout(file_header, order, _FORMATS[dtype.str[1:]], shape[-1], shape[:-1], is_transposed)


def new_npy_layout(grid: tuple[int, ...], n_times: int, sample_format: int) -> Layout:
    header = BytesIO()
    description = {"descr": "<" + STORAGE_TYPES[sample_format], "fortran_order": False}
    npy.write_array_header_1_0(header, description | {"shape": (*grid, n_times)})
    return Layout(header.getvalue(), "<", sample_format, n_times, grid)
