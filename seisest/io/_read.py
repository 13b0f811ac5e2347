"""Reading a whole file."""

from typing import Unpack

from seisest._utils.files import PathLike
from seisest.io._formats import ReadOptions, open_store
from seisest.io._section import Section


def read(path: PathLike, *, dt: float | None = None, **options: Unpack[ReadOptions]) -> Section:
    """Read a SEG-Y, SU or .npy file or a Zarr store, with its traces in the file's order.

    The format and the byte order are found from the content. Traces that are flagged dead
    read as zeros, and integer samples get their weighting factor.

    Parameters
    ----------
    path : str or path
    dt : float, optional
        Sample interval in seconds, in place of the file's. It is needed if the file has none, or
        two that disagree.
    sample_format : str, optional
        In place of a SEG-Y file's own label: "ibm", "ieee", or a numpy name such as "int16".
    grid : str or pair, optional
        The headers of the inline and the crossline, each by name, first byte or BYTE:WIDTH, such
        as ``"9,21"``. By default the usual places are tried.
    unit : {"s", "m", "ft"}, optional
        Of the vertical axis. For depths, `dt` and ``t0`` are in thousands of the unit, so a step
        of 5 m is 0.005. By default it is seconds, unless the traces are flagged as depth data.
    inlines, crosslines, cdps, times : pairs, optional
        Read only this window; see `Section.select`. It starts on a whole millisecond.

    Returns
    -------
    Section
        Its ``data`` is float32, or float64 if that would round the file's values.

    Raises
    ------
    FormatError
        If the file is not seismic data, or is damaged.
    """
    return open_store(path, dt, **options).section()
