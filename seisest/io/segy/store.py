"""Reading SEG-Y and Seismic Unix files."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from seisest._utils.unit_names import Unit
from seisest.dsp import Array
from seisest.io._store import Contents, Records, Rows, Store, Writer
from seisest.io.segy import headers as fields
from seisest.io.segy import su_fields, traces
from seisest.io.segy.intervals import stated_dt
from seisest.io.segy.layout import Layout
from seisest.io.segy.output import SegyWriter
from seisest.io.segy.probe import find_layout
from seisest.io.segy.samples import IEEE_DOUBLE, decode, format_name, is_integer

_N_PROBES = 8


@dataclass(frozen=True, kw_only=True)
class SegyStore(Store):
    suffixes = (".sgy", ".segy", ".su")

    layout: Layout = field()

    @classmethod
    def detect(cls, path: Path, sample_format: int | None) -> Self:
        status = path.stat()
        layout = find_layout(path, sample_format)
        kind = "SEG-Y" if layout.is_segy else "SU"
        store = cls(
            path=path.resolve(),
            status=status,
            n_traces=round(layout.n_traces_in(status.st_size)),
            n_times=layout.n_times,
            format_name=f"{kind}, {format_name(layout.sample_format, layout.byte_order)}",
            is_double=layout.sample_format == IEEE_DOUBLE,
            is_segy=layout.is_segy,
            byte_order=layout.byte_order,
            length_unit=layout.length_unit,
            layout=layout,
        )
        probed = np.unique(np.linspace(0, store.n_traces - 1, _N_PROBES, dtype=int))
        if layout.is_segy or not su_fields.are_set_aside(store.records(probed)).any():
            return store
        return replace(store, layout=replace(layout, has_segy_fields=True))

    @classmethod
    def writer(cls, path: Path, contents: Contents) -> Writer:
        return SegyWriter.plan(path, contents)

    def records(self, rows: Rows) -> Records:
        records = self._read(rows, len(self.layout.file_header), self.layout.record)
        return su_fields.put_back(records) if self.layout.has_segy_fields else records

    def decode(self, records: Records) -> Array:
        samples = decode(records["samples"], self.layout.sample_format)
        if is_integer(self.layout.sample_format):
            exponents = traces.weights(records["header"])
            return np.ldexp(samples, -exponents[:, None]) if exponents.any() else samples
        return samples

    def stated_unit(self, headers: Array) -> Unit:
        is_depth = self.is_segy and (headers[fields.CODE] == traces.DEPTH_DOMAIN).all()
        return (self.layout.length_unit or "m") if is_depth else "s"

    def stated_dt(self, headers: Array, unit: Unit) -> float:
        return stated_dt(self.path, self.layout, headers, unit) or super().stated_dt(headers, unit)
