"""A file's contents in memory, and the headers of their stack."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from seisest._utils.unit_names import Unit
from seisest.dsp import Array
from seisest.io._to_xarray import to_data_array
from seisest.io.geometry.alignment import Alignment
from seisest.io.geometry.positions import STANDARD_GRID, Positions, Range, Window
from seisest.io.segy import headers as fields
from seisest.io.segy import traces

# The most that a 2-byte field counts.
_MAX_FOLD = 2**15 - 1
# What belongs to one recorded trace, and means nothing after stacking.
_OF_ONE_TRACE = [
    "offset",
    "FieldRecord",
    "TraceNumber",
    "EnergySourcePoint",
    "MuteTimeStart",
    "MuteTimeEND",
    "SourceUpholeTime",
    "GroupUpholeTime",
    "SourceStaticCorrection",
    "GroupStaticCorrection",
    "TotalStaticApplied",
]

if TYPE_CHECKING:
    from seisest.io._store import Store


@dataclass(frozen=True)
class Gathers:
    """Recorded traces whose stack is to be stored in their place."""

    headers: Array
    alignment: Alignment
    n_times: int
    ordinary_code: int
    keys: Sequence[str]
    """The fields that tell the gathers apart."""

    def stacked(
        self, groups: list[Array], stack: Array, folds: Array, first_number: int = 1
    ) -> tuple[Array, Array]:
        """Headers and samples. Each stacked trace starts with the earliest trace of its gather."""
        recorded, shifts = self.headers[self.alignment.kept], self.alignment.shifts
        delays = np.where(traces.are_seismic(recorded, self.ordinary_code), shifts, np.inf)
        earliest = [rows[delays[rows].argmin()] for rows in groups]
        alignment = replace(self.alignment, kept=np.ones(len(stack), bool), shifts=shifts[earliest])

        headers = recorded[earliest]
        is_su_sampling = fields.hold_su_sampling(headers)
        for name in set(_OF_ONE_TRACE) - set(self.keys):
            headers[name] = 0
        headers["CDP_TRACE"] = 1
        headers["NStackedTraces"] = np.minimum(folds, _MAX_FOLD)
        numbers = first_number + np.arange(len(stack))
        headers["TRACE_SEQUENCE_LINE"] = headers["TRACE_SEQUENCE_FILE"] = numbers
        codes = headers[traces.CODE] if traces.CODE in self.keys else traces.SEISMIC
        headers[traces.CODE] = np.where(folds > 0, codes, traces.DEAD)
        for name in fields.SHARED_WITH_SU:
            headers[name][is_su_sampling] = 0
        has_no_position = (headers["CDP_X"] == 0) & (headers["CDP_Y"] == 0)
        for axis in "XY":
            # A stacked trace has its source and receiver at the midpoint.
            middle = (headers[f"Source{axis}"].astype(np.int64) + headers[f"Group{axis}"]) // 2
            headers[f"Source{axis}"] = headers[f"Group{axis}"] = middle
            headers[f"CDP_{axis}"][has_no_position] = middle[has_no_position]
        return headers, alignment.undo(stack, stack[:, : self.n_times])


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
    _source: "Store | None" = None
    _stored_t0: float | None = 0.0
    """While `t0` equals this, each trace's own start time is written."""
    unit: Unit = "s"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype, copy=copy)

    @property
    def start_times(self) -> Array:
        """The time of each trace's first sample, in seconds."""
        if self.t0 != self._stored_t0:
            return np.full(len(self.data), self.t0)
        table = HeaderTable(self)
        return traces.start_times(table.named(fields.DELAY, fields.TIME_SCALAR), table.is_segy)

    @property
    def offsets(self) -> Array:
        """From the ``offset`` header or, if that is empty, from the coordinates."""
        return traces.offsets(HeaderTable(self).named(*traces.GEOMETRY))

    @property
    def is_auxiliary(self) -> Array:
        """Whether each trace is a sweep, a time break or the like, and no seismic data."""
        table = HeaderTable(self)
        return traces.are_auxiliary(table.named(fields.CODE), table.ordinary_code)

    def aligned(self) -> Self:
        """Without auxiliary traces, and padded with zeros so that all traces start at `t0`."""
        return aligned_by(self, HeaderTable(self).alignment())

    def select(
        self,
        *,
        inlines: Range = None,
        crosslines: Range = None,
        cdps: Range = None,
        times: Range = None,
    ) -> Self:
        """A window, with its own headers and start time.

        Each range has both its ends, as header numbers or in seconds. An end of None is open, and
        one number takes that line alone.

        Examples
        --------
        >>> import numpy as np
        >>> from seisest import io
        >>> io.write("ones.sgy", np.ones((30, 100)), dt=0.004)
        >>> io.read("ones.sgy").select(cdps=(11, 20), times=(0.1, 0.2))
        Section(shape=(10, 26), dt=0.004, t0=0.1)
        """
        window = Window.of(inlines=inlines, crosslines=crosslines, cdps=cdps, times=times)
        section = self
        if window.lateral(STANDARD_GRID):
            table = HeaderTable(self)
            grid = Positions.read(table).grid
            names = grid or STANDARD_GRID
            is_inside = window.holds(table.columns(list(window.lateral(names))), names)
            headers = self.headers[is_inside].reset_index(drop=True)
            source = self._source and replace(self._source, grid_fields=grid)
            section = replace(self, data=self.data[is_inside], headers=headers, _source=source)
            if self.t0 == self._stored_t0:
                section.t0 = section._stored_t0 = float(section.start_times[0])
        if window.times is None:
            return section
        section = section.aligned()
        cut = window.samples((section.t0, section.t0), self.dt, section.shape[1])
        t0 = round(section.t0 + cut.start * self.dt, 9)
        return replace(section, data=section.data[:, cut].copy(), t0=t0, _stored_t0=None)

    def to_xarray(self, vertical: str | None = None) -> Any:
        """The aligned traces as a DataArray with segysak's names, which needs the xarray extra.

        A 3-D stack has ``iline``, ``xline`` and ``twt`` in milliseconds, with NaN where the survey
        has no trace. A stacked line has ``cdp``, a gather ``offset``, and anything else ``trace``.
        Depths replace ``twt`` by ``depth``, and `vertical` names that dimension otherwise:
        segysak's writer expects "samples". Map positions, shots and channels are coordinates.
        """
        section = self.aligned()
        return to_data_array(section, HeaderTable(section), vertical)

    def __repr__(self) -> str:
        return f"Section(shape={self.data.shape}, dt={self.dt:g}, t0={self.t0:g})"


AnySection = TypeVar("AnySection", bound=Section)


def aligned_by(section: AnySection, alignment: Alignment) -> AnySection:
    data = alignment.apply(section.data)
    if data is section.data and alignment.axis.t0 == section.t0:
        return section
    headers = section.headers if section.headers.empty else section.headers[alignment.kept]
    headers = headers.reset_index(drop=True)
    return replace(section, data=data, t0=alignment.axis.t0, headers=headers, _stored_t0=None)


class HeaderTable:
    """A Section's headers, read as those of a file are."""

    def __init__(self, section: Section) -> None:
        self._section = section
        source = section._source
        self.ordinary_code = source.ordinary_code if source else traces.SEISMIC
        self.grid_fields = source.grid_fields if source else None
        self.is_segy = source.is_segy if source else True
        self.length_unit = source.length_unit if source else None
        self._byte_order = source.byte_order if source else ">"

    def named(self, *names: str) -> pd.DataFrame:
        """The named standard fields of every trace; zero where the table lacks them."""
        headers, n_traces = self._section.headers, len(self._section.data)
        if headers.empty:
            return pd.DataFrame(0, index=range(n_traces), columns=list(names))
        if len(headers) != n_traces:
            raise ValueError(
                f"The Section has {n_traces} traces and headers for {len(headers)}. Select the "
                "same rows of both."
            )
        return headers.reindex(columns=list(names), fill_value=0)

    def columns(self, names: list[str]) -> pd.DataFrame:
        """Any fields, also those at bytes of the user's choice."""
        if set(names) <= set(fields.trace_header_dtype(self._byte_order).names or ()):
            return self.named(*names).reset_index(drop=True).astype(int)
        packed = self._packed()
        return pd.DataFrame({name: fields.field_values(packed, name).astype(int) for name in names})

    def alignment(self) -> Alignment:
        section, codes = self._section, self.named(fields.CODE)
        starts, n_times = section.start_times, section.data.shape[1]
        return Alignment.of(codes, self.ordinary_code, starts, n_times, section.dt)

    def stacked(
        self, keys: Sequence[str], groups: list[Array], stack: Array, folds: Array
    ) -> Section:
        """The stack of the aligned traces, with a stack's headers."""
        section = self._section
        n_times = section.shape[1]
        gathers = Gathers(self._packed(), self.alignment(), n_times, self.ordinary_code, keys)
        headers, data = gathers.stacked(groups, stack, folds)
        source = section._source and section._source.as_stack()
        result = replace(section, data=data, headers=fields.to_table(headers), _source=source)
        if section.t0 == section._stored_t0:
            result.t0 = result._stored_t0 = float(result.start_times[(folds > 0).argmax()])
        return result

    def _packed(self) -> Array:
        dtype = fields.trace_header_dtype(self._byte_order)
        table = self.named(*dtype.names or ())
        packed = np.zeros(len(table), dtype)
        for name, values in zip(table, table.to_numpy().T, strict=True):
            packed[name] = values
        return packed
