"""Reading a Zarr store as traces, in the order of its dimensions and without its empty bins."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np

from seisest._utils.files import is_zarr
from seisest._utils.unit_names import SECONDS, Unit, unit_named
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io._store import Contents, Records, Rows, Store, Writer
from seisest.io._views import RowSet
from seisest.io.segy import headers as fields
from seisest.io.segy import traces
from seisest.io.zarr import mdio
from seisest.io.zarr.output import ZarrWriter

_FIELDS = {"inline": fields.INLINE, "crossline": fields.CROSSLINE, "cdp": "CDP", "offset": "offset"}
# Map positions that come from coordinates are stored in hundredths.
_MAP_SCALAR = -100
_SCAN_SAMPLES = 2**24


@dataclass(frozen=True, kw_only=True)
class ZarrStore(Store):
    suffixes = (".zarr", ".mdio")
    is_written_by_region = True

    variable: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    """Without time."""
    live: RowSet
    ours: dict[str, Any]
    """What seisest noted when it wrote the store; empty if another program did."""

    @classmethod
    def detect(cls, path: Path, sample_format: int | None) -> Self | None:
        if not is_zarr(path):
            return None
        try:
            group = mdio.open_group(path)
            variable = group.attrs.get("attributes", {}).get("defaultVariableName", mdio.SAMPLES)
            samples = group[variable]
            dims = getattr(samples.metadata, "dimension_names", None)
            dims = tuple(dims or samples.attrs["_ARRAY_DIMENSIONS"])
        except (KeyError, FileNotFoundError):
            raise FormatError(
                f"{path} is a Zarr store without MDIO's {mdio.SAMPLES!r}. Open it with xarray, and "
                "pass its array to an estimator or to io.write."
            ) from None
        ours = dict(group.attrs.get(mdio.OURS, {}))
        if not ours.get("is_complete", True):
            raise FormatError(f"{path} was not written to its end. Give that command again.")
        shape, n_times = samples.shape[:-1], samples.shape[-1]
        mask = group[mdio.MASK][...] if mdio.MASK in group else np.ones(shape, bool)
        if not (live := RowSet.of(mask.ravel())):
            raise FormatError(f"{path} has no live trace. Write it again.")
        has_header = mdio.FILE_HEADER in group
        layout = mdio.layout_from(group[mdio.FILE_HEADER].attrs, n_times) if has_header else None
        return cls(
            path=path.resolve(),
            status=_status(path),
            n_traces=len(live),
            n_times=n_times,
            format_name=f"Zarr, {samples.dtype}",
            is_double=samples.dtype == np.float64,
            is_segy=True,
            byte_order=layout.byte_order if layout else ">",
            length_unit=layout.length_unit if layout else None,
            layout=layout,
            variable=variable,
            dims=dims,
            shape=shape,
            live=live,
            ours=ours,
        )

    @classmethod
    def writer(cls, path: Path, contents: Contents) -> Writer:
        return ZarrWriter.plan(contents)

    def with_sampling(self, dt: float | None, unit: Unit | None, grid: Any) -> Self:
        return super().with_sampling(dt, unit, grid or self.ours.get("grid"))

    def stated_unit(self, headers: Array) -> Unit:
        if self.dims[-1] != "depth":
            return "s"
        return "ft" if (self._stated_unit or self.length_unit) == "ft" else "m"

    def stated_dt(self, headers: Array, unit: Unit) -> float:
        """MDIO cuts its time coordinate to whole numbers, so the headers come first."""
        stated = self.ours.get("dt") or headers[fields.INTERVAL][0] / 1e6
        if not stated and self.layout:
            stated = self.layout.binary["interval"] / 1e6
        return float(stated or self._vertical[1] or super().stated_dt(headers, unit))

    def records(self, rows: Rows) -> Records:
        samples = self._values(self.variable, rows)
        samples = samples.astype(np.float64 if self.is_double else np.float32, copy=False)
        if mdio.MASK not in self._group:
            samples[np.isnan(samples).all(axis=1)] = 0
        return {"header": self.headers(rows), "samples": samples}

    def headers(self, rows: Rows) -> Array:
        if mdio.HEADERS in self._group:
            headers = mdio.from_mdio(self._values(mdio.HEADERS, rows))
        else:
            headers = self._plain_headers(rows)
        if mdio.UNASSIGNED in self._group:
            headers.view(mdio.SPLIT_DTYPE)[mdio.UNASSIGNED] = self._values(mdio.UNASSIGNED, rows)
        places = zip(self.dims, self._places(rows), strict=False)
        for name, indices in () if self.ours else places:
            # Another program may have taken these numbers from other bytes.
            if name in _FIELDS and name in self._group:
                headers[_FIELDS[name]] = self._group[name][...][indices]
        return headers.astype(fields.trace_header_dtype(self.byte_order))

    def decode(self, records: Records) -> Array:
        return records["samples"].copy()

    def blocks(self) -> list[slice]:
        """Larger than a plain file's, since each reads all the chunks that it touches."""
        size = max(1, _SCAN_SAMPLES // self.n_times)
        return [slice(start, start + size) for start in range(0, self.n_traces, size)]

    def stored_together(self) -> Iterator[Array]:
        sides = self._group[self.variable].chunks[:-1]
        cuts = (
            np.split(np.arange(n), range(s, n, s)) for n, s in zip(self.shape, sides, strict=True)
        )
        for box in product(*cuts):
            rows = self.live.index(np.ravel_multi_index(np.ix_(*box), self.shape).ravel())
            if (rows >= 0).any():
                yield rows[rows >= 0]

    def check_unchanged(self) -> None:
        self._check_status(_status(self.path))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_group"}

    @cached_property
    def _group(self) -> dict[str, Any]:
        with mdio.using_zarr():
            return dict(mdio.open_group(self.path).arrays())

    def _places(self, rows: Rows) -> tuple[Array, ...]:
        return np.unravel_index(self.live.take(self._indices(rows)), self.shape)

    def _values(self, name: str, rows: Rows) -> Array:
        """Each chunk that holds some of these traces is read once."""
        array, places = self._group[name], np.array(self._places(rows))
        sides = np.array(array.chunks[: len(self.shape)])[:, None]
        chunks = np.ravel_multi_index(places // sides, self.shape)
        values = np.empty((len(chunks), *array.shape[len(self.shape) :]), array.dtype)
        order = np.argsort(chunks, kind="stable")
        for members in filter(len, np.split(order, np.flatnonzero(np.diff(chunks[order])) + 1)):
            lows, highs = places[:, members].min(axis=1), places[:, members].max(axis=1)
            box = array[tuple(map(slice, lows.tolist(), (highs + 1).tolist()))]
            values[members] = box[*(places[:, members] - lows[:, None])]
        return values

    def _plain_headers(self, rows: Rows) -> Array:
        headers = fields.plain_headers(self._indices(rows))
        fields.set_field(headers, fields.DELAY, round(1e3 * self._vertical[0], 6))
        if self.dims[-1] == "depth":
            headers[fields.CODE] = traces.DEPTH_DOMAIN
        for name in {"cdp_x", "cdp_y"} & self._group.keys():
            if self._group[name].shape == self.shape:
                hundredths = np.nan_to_num(self._values(name, rows) * -_MAP_SCALAR).round()
                fields.set_field(headers, name.upper(), hundredths)
                headers["SourceGroupScalar"] = _MAP_SCALAR
        return headers

    @property
    def _stated_unit(self) -> str:
        attributes = self._group[self.dims[-1]].attrs if self.dims[-1] in self._group else {}
        of_mdio = next(iter(attributes.get("unitsV1", {}).values()), "")
        return unit_named(attributes.get("units", of_mdio))

    @property
    def _vertical(self) -> tuple[float, float]:
        """The start and the step of the time coordinate, in seconds; 0 where it does not tell."""
        if self.dims[-1] not in self._group or self.n_times < 2:
            return 0.0, 0.0
        times = self._group[self.dims[-1]][...] * SECONDS.get(self._stated_unit, 1e-3)
        steps = np.diff(times)
        return times[0], round(steps.mean(), 9) if np.allclose(steps, steps[0], 1e-3, 0) else 0.0


def _status(path: Path) -> os.stat_result:
    """The status of the store's file that was changed last."""
    files = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    return max((file.stat() for file in files), key=lambda status: status.st_mtime_ns)
