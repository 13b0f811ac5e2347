"""Writing a whole file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisest._utils import xarrays
from seisest._utils.files import PathLike, drafting
from seisest._utils.validation import as_array, as_section
from seisest.io._formats import writer_for
from seisest.io._from_xarray import length_unit_of, to_section
from seisest.io._section import HeaderTable, Section
from seisest.io._store import Contents
from seisest.io.segy import headers as fields


def write(
    path: PathLike,
    data: ArrayLike,
    *,
    like: Section | None = None,
    dt: float | None = None,
    t0: float | None = None,
    headers: Any = None,
) -> None:
    """Write a SEG-Y or SU file or a Zarr store, whole or not at all. An existing file is replaced.

    Parameters
    ----------
    path : str or path
        ``.su`` gives SU, ``.sgy`` or ``.segy`` gives SEG-Y, ``.npy`` a bare array, and ``.zarr``
        or ``.mdio`` a Zarr store. Any other name gives the format of `like`, or else SEG-Y.
    data : Section, DataArray, or array of shape (n_traces, n_times) or of a cube
        A Section needs nothing more. A DataArray gives its sampling, line numbers, offsets and map
        positions, and its traces of NaN are flagged dead.
    like : Section, optional
        Its text, binary and trace headers and its byte order are kept. Only what the data
        contradicts is changed, and integer formats become floats. Each trace of a DataArray gets
        the headers of the trace with its coordinates, so the array may be sorted or cropped.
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
    if not isinstance(like, Section | None):
        raise TypeError(f"like must be a Section, not {type(like).__name__}. Use io.read(path).")
    if is_labelled := xarrays.is_data_array(data):
        data = xarrays.in_rising_time(data)
    samples, shape = as_section(data, "data"), as_array(data).shape
    if is_labelled:
        like = to_section(data, samples, like, dt)
        samples = like.data
    elif like is None and isinstance(data, Section):
        like = data
    elif like is None:
        plain = fields.plain_headers(np.arange(len(samples)), shape[:-1])
        like = Section(samples, 0.0, headers=fields.to_table(plain))
    if dt is None and not like.dt:
        raise ValueError("write needs a sample interval. Pass dt in seconds, or like=section.")
    table = _header_table(like, len(samples), headers)
    packed = fields.from_table(table, "<")
    is_cube = len(shape) == 3 and shape[0] * shape[1] == len(samples)
    contents = Contents(
        shape if is_cube else samples.shape,
        dt=like.dt if dt is None else dt,
        is_double=samples.dtype == np.float64,
        source=like._source,
        first_header=packed[0],
        traces=HeaderTable(replace(like, data=samples, headers=table)),
        unit=like.unit,
        t0=t0 if t0 is not None else like.t0 if like.t0 != like._stored_t0 else None,
        length_unit=length_unit_of(data) if is_labelled else None,
    )
    writer = writer_for(Path(path), contents)
    with drafting(path) as draft:
        writer.start(draft)
        for rows in list(writer.regions()) or [np.arange(len(samples))]:
            cut = rows if len(rows) < len(samples) else slice(None)
            writer.write(draft, rows, writer.pack(packed[cut], samples[cut]))
        writer.finish(draft)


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
