"""Stores that stand for another: a window of it, and the result of a run's earlier steps."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from seisest.dsp import Array
from seisest.io._store import Contents, Records, Rows, Store, Writer
from seisest.io.geometry.positions import STANDARD_GRID, Window
from seisest.io.geometry.survey import first_positions
from seisest.io.segy import headers as header_fields
from seisest.io.segy import traces

_MILLISECOND = 1e-3


@dataclass(frozen=True)
class RowSet:
    starts: Array
    """The first row of each run."""
    bounds: Array
    """How many rows come before each run, and how many there are in all."""

    @classmethod
    def of(cls, is_chosen: Array) -> Self:
        edges = np.flatnonzero(np.diff(is_chosen, prepend=False, append=False))
        return cls(edges[::2], np.r_[0, np.cumsum(edges[1::2] - edges[::2])])

    def __len__(self) -> int:
        return int(self.bounds[-1])

    def take(self, indices: Array) -> Array:
        """The rows at these places in the set."""
        runs = np.searchsorted(self.bounds, indices, side="right") - 1
        return self.starts[runs] + indices - self.bounds[runs]

    def index(self, rows: Array) -> Array:
        """The place of each row in the set; -1 if it is not in it."""
        runs = (np.searchsorted(self.starts, rows, side="right") - 1).clip(min=0)
        places = self.bounds[runs] + rows - self.starts[runs]
        return np.where((rows >= self.starts[runs]) & (places < self.bounds[runs + 1]), places, -1)


@dataclass(frozen=True, kw_only=True)
class _Derived(Store):
    origin: Store

    @classmethod
    def _like(cls, origin: Store, **changes: Any) -> Self:
        shared = {field.name: getattr(origin, field.name) for field in fields(Store)}
        return cls(origin=origin, **shared | changes)

    @classmethod
    def detect(cls, path: Path, sample_format: int | None) -> None:
        return None

    @classmethod
    def writer(cls, path: Path, contents: Contents) -> Writer:
        raise NotImplementedError("A view is written in the format of its original.")

    def decode(self, records: Records) -> Array:
        return np.array(records["samples"])

    @property
    def original(self) -> Store:
        return self.origin.original


@dataclass(frozen=True)
class Crop:
    """The traces and the samples of a store that a window keeps."""

    rows: RowSet | None
    samples: slice
    dt: float
    is_segy: bool

    @classmethod
    def of(cls, store: Store, window: Window, halo: int = 0, time_halo: int = 0) -> Self:
        grid = store.grid_fields or STANDARD_GRID
        rows = None
        if names := list(window.lateral(grid)):
            rows = RowSet.of(window.holds(store.columns(names), grid, halo))
        starts = store.t0, store.t0
        if window.times and not store.seems_even:
            table = store.columns(
                [header_fields.CODE, header_fields.DELAY, header_fields.TIME_SCALAR]
            )
            seismic = table[traces.are_seismic(table, store.ordinary_code)]
            times = traces.start_times(seismic, store.is_segy)
            starts = times.min(), times.max()
        samples = window.samples(starts, store.dt, store.n_times, time_halo)
        # A header counts its start time in whole milliseconds.
        lags = np.arange(samples.start + 1) * store.dt / _MILLISECOND
        first = int(np.flatnonzero(np.abs(lags - lags.round()) < 1e-6)[-1])
        return cls(rows, slice(first, samples.stop), store.dt, store.is_segy)

    @property
    def n_times(self) -> int:
        return self.samples.stop - self.samples.start

    def restated(self, headers: Array) -> Array:
        """A copy with the start time of the first sample that is kept."""
        headers = headers.copy()
        if self.samples.start:
            starts = traces.start_times(headers, self.is_segy) + self.samples.start * self.dt
            traces.set_start_times(headers, starts, self.is_segy)
        if not self.is_segy:
            # Seismic Unix draws from f1 and f2, where they are set.
            n_skipped = self.rows.starts[0] if self.rows else 0
            across = n_skipped * header_fields.su_float(headers, "d2")
            for name, shift in ("f1", self.samples.start * self.dt), ("f2", across):
                origins = header_fields.su_float(headers, name)
                header_fields.set_su_float(headers, name, origins + shift, origins != 0)
        return headers


@dataclass(frozen=True, kw_only=True)
class WindowStore(_Derived):
    crop: Crop

    @classmethod
    def of(cls, store: Store, window: Window, halo: int = 0, time_halo: int = 0) -> Store:
        if not window:
            return store
        if window.inlines or window.crosslines:
            # One line alone would no longer show where its numbers are.
            store = replace(store, grid_fields=first_positions(store).grid)
        return cls.cropped(store, Crop.of(store, window, halo, time_halo))

    @classmethod
    def cropped(cls, store: Store, crop: Crop) -> Self:
        n_traces = store.n_traces if crop.rows is None else len(crop.rows)
        t0 = round(store.t0 + crop.samples.start * store.dt, 9)
        return cls._like(store, crop=crop, n_traces=n_traces, n_times=crop.n_times, t0=t0)

    def records(self, rows: Rows) -> Records:
        records = self.origin.records(self.numbers_in_origin(rows))
        samples = self.origin.decode(records)[:, self.crop.samples]
        return {"header": self.crop.restated(records["header"]), "samples": samples}

    def headers(self, rows: Rows) -> Array:
        return self.crop.restated(self.origin.headers(self.numbers_in_origin(rows)))

    def numbers_in_origin(self, rows: Rows) -> Array:
        indices = self._indices(rows)
        return indices if self.crop.rows is None else self.crop.rows.take(indices)

    def check_unchanged(self) -> None:
        self.origin.check_unchanged()


@dataclass(frozen=True)
class ScratchWriter(Writer):
    record: np.dtype

    @classmethod
    def plan(cls, contents: Contents) -> Self:
        """Headers and floats, with nothing lost to a format."""
        samples = "f8" if contents.is_double else "f4", contents.shape[-1:]
        record = np.dtype([("header", contents.first_header.dtype), ("samples", *samples)])
        return cls(int(np.prod(contents.shape[:-1])), record.itemsize, b"", b"", record)

    def pack(self, headers: Array, samples: Array) -> Array:
        records = np.empty(len(samples), self.record)
        records["header"], records["samples"] = headers, samples
        return records.view(np.uint8)


@dataclass(frozen=True, kw_only=True)
class ScratchStore(_Derived):
    record: np.dtype

    @classmethod
    def of(cls, path: Path, writer: ScratchWriter, contents: Contents) -> Self:
        """What `writer` wrote."""
        source = contents.source
        assert source is not None
        place = {"path": path, "status": path.stat(), "record": writer.record}
        store = cls._like(source, n_traces=writer.n_traces, **place)
        return store.with_sampling(source.dt, source.unit, source.grid_fields)

    def records(self, rows: Rows) -> Records:
        return self._read(rows, 0, self.record)
