"""Writing a whole file."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisest._files import PathLike, replace_on_success
from seisest._validation import as_section, check_dt, check_number
from seisest.dsp import Array
from seisest.io import _headers as fields
from seisest.io._file import stated_intervals
from seisest.io._layout import Layout
from seisest.io._samples import IEEE_FLOAT, encode, float_format
from seisest.io._section import Section

_MAX_INTERVAL, _MAX_TIMES = 2**15 - 1, 2**16 - 1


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
        ``.su`` gives SU, and ``.sgy`` or ``.segy`` gives SEG-Y. Any other name gives the format of
        `like`, or else SEG-Y.
    data : array of shape (n_traces, n_times)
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
    >>> from seisest import io
    >>> path = getfixture("tmp_path") / "line.sgy"
    >>> io.write(path, np.ones((3, 100)), dt=0.002, headers={"CDP": [7, 8, 9]})
    >>> line = io.read(path)
    >>> line, line.headers.CDP.tolist()
    (Section(shape=(3, 100), dt=0.002, t0=0), [7, 8, 9])
    """
    samples = as_section(data, "data")
    if like is None:
        if dt is None:
            raise ValueError("write needs a sample interval. Pass dt in seconds, or like=section.")
        like = Section(samples, dt)
    elif not isinstance(like, Section):
        raise TypeError(f"like must be a Section, not {type(like).__name__}. Use io.read(path).")
    table = _header_table(like, len(samples), headers)
    layout, packed = restate(
        like._layout,
        table,
        is_segy=wants_segy(Path(path), like._layout),
        n_times=samples.shape[1],
        dt=like.dt if dt is None else dt,
        t0=like.t0 if t0 is None else t0,
    )
    with replace_on_success(path) as file:
        file.write(layout.file_header)
        file.write(pack(layout, packed, samples).data)


def wants_segy(path: Path, source: Layout | None) -> bool:
    by_suffix = {".su": False, ".sgy": True, ".segy": True}
    return by_suffix.get(path.suffix.lower(), source is None or source.is_segy)


def pack(layout: Layout, headers: Array, samples: Array) -> Array:
    """The bytes of these traces."""
    records = np.empty(len(samples), layout.record)
    records["header"] = headers
    records["samples"] = encode(samples, layout.sample_format)
    return records.view(np.uint8)


def restate(
    source: Layout | None,
    table: pd.DataFrame,
    *,
    is_segy: bool,
    n_times: int,
    dt: float,
    t0: float,
) -> tuple[Layout, Array]:
    """The output's layout and trace headers: the source's, changed only where they would lie."""
    if n_times > _MAX_TIMES:
        raise ValueError(f"A trace holds at most {_MAX_TIMES} samples, not {n_times}. Split them.")
    interval = _microseconds(dt)
    if source is None or source.is_segy != is_segy:
        blank = (fields.new_file_header(), ">") if is_segy else (b"", "<")
        source = Layout(*blank, IEEE_FLOAT, n_times=0)
    headers = fields.from_table(table, source.byte_order)
    changes = {"format": float_format(source.sample_format)}
    if n_times != source.n_times or not is_segy:
        headers[fields.N_TIMES] = n_times
    if source.n_times == 0 or stated_intervals(source, headers[0]) != [interval]:
        headers[fields.INTERVAL] = changes["interval"] = interval
    if abs(check_number(t0, "t0") - fields.start_time(headers[0], is_segy)) > 1e-9:
        fields.set_field(
            headers, fields.DELAY, round(t0 / fields.delay_unit(headers[0], is_segy), 6)
        )

    file_header = bytearray(source.file_header)
    if is_segy:
        binary = fields.binary_fields(file_header, source.byte_order)
        if binary["revision"] == 2 and binary["extended_n_times"]:
            changes["extended_n_times"] = n_times
        for name, value in (changes | {"n_times": n_times}).items():
            binary[name] = value
    return Layout(bytes(file_header), source.byte_order, changes["format"], n_times), headers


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


def _microseconds(dt: float) -> int:
    check_dt(dt)
    interval = round(dt * 1e6)
    if not (1 <= interval <= _MAX_INTERVAL and abs(interval - dt * 1e6) < 1e-6 * interval):
        raise ValueError(
            f"The file stores dt as whole microseconds from 1 to {_MAX_INTERVAL}, and dt={dt} s is "
            "not one. Pass a dt in seconds that is, rounded or rescaled."
        )
    return interval
