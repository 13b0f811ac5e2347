"""A file's contents in memory."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from seisest._utils.units import Unit
from seisest.dsp import Array
from seisest.io._to_xarray import to_data_array
from seisest.io.geometry.alignment import Alignment
from seisest.io.geometry.grid import GridFields
from seisest.io.geometry.positions import Positions
from seisest.io.segy import headers as fields
from seisest.io.segy import traces
from seisest.io.segy.layout import Layout


@dataclass(eq=False, repr=False)
class Section:
    """Traces with their sampling and headers, as `read` returns them and `write` copies them.

    An estimator takes one in place of an array, and gives one back. It then follows the headers as
    `streaming.run` does: gathers and lines are kept apart, and a 3-D stack is a cube.

    Attributes
    ----------
    data : array of shape (n_traces, n_times)
    dt : float
        Sample interval in seconds.
    t0 : float
        Time of the first seismic trace's first sample, in seconds.
    headers : DataFrame
        A row per trace and a column per header field, under segyio's names (``CDP``, ``offset``,
        ``INLINE_3D``), as stored: no scalar is applied. Changes to it are written.
    unit : {"s", "m", "ft"}
        Of the vertical axis. For depths, `dt` and `t0` are in thousands of it.
    """

    data: Array
    dt: float
    t0: float = 0.0
    headers: pd.DataFrame = field(default_factory=pd.DataFrame)
    _layout: Layout | None = None
    _stored_t0: float = 0.0
    """While `t0` equals this, each trace's own start time is written."""
    unit: Unit = "s"
    _ordinary_code: int = traces.SEISMIC
    _grid_fields: GridFields | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype, copy=copy)

    @property
    def start_times(self) -> Array:
        """Of each trace's first sample, in seconds."""
        if self.t0 != self._stored_t0:
            return np.full(len(self.data), self.t0)
        return traces.start_times(self._fields(fields.DELAY, fields.TIME_SCALAR), self._is_segy)

    @property
    def offsets(self) -> Array:
        """From the ``offset`` header or, if that is empty, from the coordinates."""
        return traces.offsets(self._fields(*traces.GEOMETRY))

    @property
    def is_auxiliary(self) -> Array:
        """Whether each trace is a sweep, a time break or the like, and no seismic data."""
        return traces.are_auxiliary(self._fields(fields.CODE), self._ordinary_code)

    def aligned(self) -> Self:
        """Without auxiliary traces, and padded with zeros so that all traces start at `t0`."""
        return self._aligned_by(self._alignment())

    def to_xarray(self) -> Any:
        """The aligned traces as a DataArray with segysak's names, which needs the xarray extra.

        A 3-D stack has ``iline``, ``xline`` and ``twt`` in milliseconds, with NaN where the survey
        has no trace. A stacked line has ``cdp``, a gather ``offset``, and anything else ``trace``.
        Depths replace ``twt`` by ``depth``.
        """
        return to_data_array(self.aligned())

    def _positions(self) -> Positions:
        return Positions.read(_TableSource(self))

    def _alignment(self) -> Alignment:
        codes = self._fields(fields.CODE)
        n_times = self.data.shape[1]
        return Alignment.of(codes, self._ordinary_code, self.start_times, n_times, self.dt)

    def _aligned_by(self, alignment: Alignment) -> Self:
        data = alignment.apply(self.data)
        if data is self.data and alignment.axis.t0 == self.t0:
            return self
        headers = self.headers if self.headers.empty else self.headers[alignment.kept]
        headers = headers.reset_index(drop=True)
        return replace(self, data=data, t0=alignment.axis.t0, headers=headers, _stored_t0=np.nan)

    @property
    def _is_segy(self) -> bool:
        return self._layout is None or self._layout.is_segy

    def _fields(self, *names: str) -> pd.DataFrame:
        """These headers of every trace; zero where the table lacks them."""
        if self.headers.empty:
            return pd.DataFrame(0, index=range(len(self.data)), columns=list(names))
        if len(self.headers) != len(self.data):
            raise ValueError(
                f"The Section has {len(self.data)} traces and headers for {len(self.headers)}. "
                "Select the same rows of both."
            )
        return self.headers.reindex(columns=list(names), fill_value=0)

    def __repr__(self) -> str:
        return f"Section(shape={self.data.shape}, dt={self.dt:g}, t0={self.t0:g})"


class _TableSource:
    """A Section's headers, read as those of a file are."""

    def __init__(self, section: Section) -> None:
        self.ordinary_code = section._ordinary_code
        self.grid_fields = section._grid_fields
        self.is_segy = section._is_segy
        self._section = section

    def columns(self, names: list[str]) -> pd.DataFrame:
        layout = self._section._layout
        dtype = fields.trace_header_dtype(layout.byte_order if layout else ">")
        table = self._section._fields(*dtype.names or ())
        packed = np.zeros(len(table), dtype)
        for name, values in zip(table, table.to_numpy().T, strict=True):
            packed[name] = values
        return pd.DataFrame({name: fields.field_values(packed, name).astype(int) for name in names})
