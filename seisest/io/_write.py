"""Writing a whole file."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisest._utils import xarrays
from seisest._utils.files import PathLike
from seisest._utils.validation import as_array, as_section
from seisest.dsp import Array
from seisest.io._formats import writer_for
from seisest.io._section import Section
from seisest.io._store import Contents
from seisest.io.segy import headers as fields

_FIELDS_OF_COORDINATES = {
    **dict.fromkeys(xarrays.INLINES, fields.INLINE),
    **dict.fromkeys(xarrays.CROSSLINES, fields.CROSSLINE),
    "cdp": "CDP",
    "offset": "offset",
}


def write(
    path: PathLike,
    data: ArrayLike,
    *,
    like: Section | None = None,
    dt: float | None = None,
    t0: float | None = None,
    headers: Any = None,
) -> None:
    """Write a SEG-Y or SU file, whole or not at all. An existing file is replaced.

    Parameters
    ----------
    path : str or path
        ``.su`` gives SU, ``.sgy`` or ``.segy`` gives SEG-Y, and ``.npy`` a bare array. Any other
        name gives the format of `like`, or else SEG-Y.
    data : Section, DataArray, or array of shape (n_traces, n_times) or of a cube
        A Section needs nothing more. A DataArray gives its sampling and its line numbers.
    like : Section, optional
        Its text, binary and trace headers and its byte order are kept. Only what the data
        contradicts is changed, and integer formats become floats.
    dt, t0 : float, optional
        Sample interval and start time in seconds, in place of those of `like`. Without `like`,
        `dt` is required.
    headers : DataFrame or dict, optional
        Trace header fields to set, such as ``{"CDP": cdps, "offset": offsets}``.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest import io
    >>> io.write("ones.sgy", np.ones((3, 100)), dt=0.002, headers={"CDP": [7, 8, 9]})
    >>> line = io.read("ones.sgy")
    >>> line, line.headers.CDP.tolist()
    (Section(shape=(3, 100), dt=0.002, t0=0), [7, 8, 9])
    """
    samples = as_section(data, "data")
    if like is None:
        like = data if isinstance(data, Section) else _described(data, samples, dt)
    elif not isinstance(like, Section):
        raise TypeError(f"like must be a Section, not {type(like).__name__}. Use io.read(path).")
    packed = fields.from_table(_header_table(like, len(samples), headers), "<")
    is_cube = np.ndim(data) == 3
    contents = Contents(
        as_array(data).shape if is_cube else samples.shape,
        dt=like.dt if dt is None else dt,
        is_double=samples.dtype == np.float64,
        source=like._source,
        first_header=packed[0],
        t0=t0 if t0 is not None else like.t0 if like.t0 != like._stored_t0 else None,
    )
    writer = writer_for(Path(path), contents)
    with writer.create(Path(path), overwrite=True) as write_rows:
        write_rows(np.arange(len(samples)), writer.pack(packed, samples))


def _described(data: Any, samples: Array, dt: float | None) -> Section:
    """With what its shape and coordinates say."""
    own_dt, t0 = xarrays.sampling(data, dt) if xarrays.is_data_array(data) else (None, None)
    if (dt := own_dt if dt is None else dt) is None:
        raise ValueError("write needs a sample interval. Pass dt in seconds, or like=section.")
    grid = as_array(data).shape[:-1]
    headers = fields.to_table(fields.plain_headers(np.arange(len(samples)), grid))
    if xarrays.is_data_array(data):
        traces = xarrays.in_usual_order(data)[..., 0]
        for name, values in traces.coords.items():
            if field := _FIELDS_OF_COORDINATES.get(str(name).lower()):
                by_trace = values.broadcast_like(traces).transpose(*traces.dims)
                headers[field] = by_trace.values.round().ravel()
    return Section(samples, dt, t0 or 0.0, headers)


def _header_table(like: Section, n_traces: int, overrides: Any) -> pd.DataFrame:
    if like.headers.empty:
        table = fields.to_table(fields.plain_headers(np.arange(n_traces)))
    elif len(like.headers) == n_traces:
        table = like.headers
    else:
        raise ValueError(
            f"data has {n_traces} traces but like has headers for {len(like.headers)}. data must "
            "be (n_traces, n_times); for part of a file, pass "
            "like=dataclasses.replace(section, headers=section.headers[selection])."
        )
    given = {} if overrides is None else dict(overrides)
    return table.assign(**{name: np.asarray(values) for name, values in given.items()})
