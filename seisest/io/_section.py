"""A file's contents in memory."""

from dataclasses import dataclass, field

import pandas as pd

from seisest.dsp import Array
from seisest.io._layout import Layout


@dataclass(eq=False, repr=False)
class Section:
    """Traces with their sampling and headers, as `read` returns them and `write` copies them.

    Attributes
    ----------
    data : array of shape (n_traces, n_times)
    dt : float
        Sample interval in seconds.
    t0 : float
        Time of the first trace's first sample, in seconds.
    headers : DataFrame
        A row per trace and a column per header field, under segyio's names (``CDP``, ``offset``,
        ``INLINE_3D``), as stored: no scalar is applied. Changes to it are written.
    """

    data: Array
    dt: float
    t0: float = 0.0
    headers: pd.DataFrame = field(default_factory=pd.DataFrame)
    _layout: Layout | None = None
    _stored_t0: float = 0.0
    """While `t0` equals this, each trace's own start time is written."""

    def __repr__(self) -> str:
        return f"Section(shape={self.data.shape}, dt={self.dt:g}, t0={self.t0:g})"
