"""Reading a whole file."""

from pathlib import Path

import numpy as np

from seisest._files import PathLike
from seisest._validation import check_dt
from seisest.io._headers import INTERVAL, binary_fields, start_time, to_table
from seisest.io._layout import FormatError, Layout, find_layout
from seisest.io._samples import decode
from seisest.io._section import Section


def read(path: PathLike, *, dt: float | None = None) -> Section:
    """Read a SEG-Y or SU file of any geometry, with its traces in the file's order.

    The format and the byte order are found from the content.

    Parameters
    ----------
    path : str or path
    dt : float, optional
        Sample interval in seconds, in place of the file's. It is needed if the file has none, or
        two that disagree.

    Returns
    -------
    Section
        Its ``data`` is float32, or float64 if that would round the file's values.

    Raises
    ------
    FormatError
        If the file is not seismic data, or is damaged.
    """
    path = Path(path)
    check_dt(dt)
    layout = find_layout(path)
    records = np.fromfile(path, layout.record, offset=len(layout.file_header))
    first = records["header"][0]
    return Section(
        data=decode(records["samples"], layout.sample_format),
        dt=_stated_dt(path, layout, first) if dt is None else dt,
        t0=start_time(first, layout.is_segy),
        headers=to_table(records["header"]),
        _layout=layout,
    )


def stated_intervals(layout: Layout, header: np.void) -> list[int]:
    """The distinct valid sample intervals, in microseconds: the binary header's, then a trace's."""
    intervals = [int(header[INTERVAL])]
    if layout.is_segy:
        intervals.insert(0, int(binary_fields(layout.file_header, layout.byte_order)["interval"]))
    return [interval for interval in dict.fromkeys(intervals) if interval > 0]


def _stated_dt(path: Path, layout: Layout, header: np.void) -> float:
    match [interval / 1e6 for interval in stated_intervals(layout, header)]:
        case [dt]:
            return dt
        case [in_binary, in_trace]:
            raise FormatError(
                f"{path} has two sample intervals that disagree: {in_binary} s in the binary "
                f"header and {in_trace} s in the first trace's. Pass the right one as dt."
            )
        case _:
            raise FormatError(f"{path} has no valid sample interval. Pass dt, in seconds.")
