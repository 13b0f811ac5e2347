"""Wavelets as small CSV files."""

import numpy as np
from numpy.typing import ArrayLike

from seisest._utils.files import PathLike, write_text
from seisest._utils.validation import as_wavelet, check_number
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io.tables.table import Heading, Table

# Times may stray from even steps by this share of a step, as rounded ones do.
_TOLERANCE = 0.02


def write_wavelet(path: PathLike, wavelet: ArrayLike, *, dt: float) -> None:
    """Write the columns ``time`` in seconds and ``amplitude``. Time zero is the middle sample."""
    values = as_wavelet(wavelet)
    times = (np.arange(len(values)) - len(values) // 2) * check_number(dt, "dt", above=0)
    rows = (f"{time:.9g},{value:.9g}\n" for time, value in zip(times, values, strict=True))
    write_text(path, "time (s),amplitude\n" + "".join(rows))


def read_wavelet(path: PathLike, *, dt: float) -> Array:
    """A file from `write_wavelet`, resampled to `dt`, with time zero on its middle sample."""
    table = Table.read(path, _is_heading)
    if not _is_heading(table.headings) or len(table.rows) < 2:
        raise FormatError(
            f"{path} needs the columns time and amplitude, and a line for each sample; it has "
            f"{table.listed()}. Write it with io.write_wavelet or seisest tie."
        )
    times = np.array(table.column(0, "time")) * (1e-3 if table.headings[0].unit == "ms" else 1)
    step = (times[-1] - times[0]) / (len(times) - 1)
    if not (0 < step < 0.1 and np.allclose(np.diff(times), step, rtol=_TOLERANCE, atol=0)):
        raise FormatError(
            f"{path}: times must rise in even steps, and be in seconds. Correct them."
        )
    half = round(np.abs(times).max() / check_number(dt, "dt", above=0))
    lags = dt * np.arange(-half, half + 1)[:, None] - times
    # Sinc interpolation, which also keeps out what a longer step would alias.
    return as_wavelet(np.sinc(lags / max(step, dt)) @ table.column(1, "amplitude"))


def _is_heading(headings: list[Heading]) -> bool:
    return [heading.words for heading in headings[:2]] == [("time",), ("amplitude",)]
