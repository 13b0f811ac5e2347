"""Reading a whole file."""

from seisest._files import PathLike
from seisest.io._file import TraceFile
from seisest.io._section import Section


def read(path: PathLike, *, dt: float | None = None) -> Section:
    """Read a SEG-Y, SU or .npy file of any geometry, with its traces in the file's order.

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
    return TraceFile.open(path, dt).section()
