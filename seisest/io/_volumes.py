"""Volumes that are too large for memory: in a file, or in a DataArray that Dask holds."""

import os
import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from seisest._core import executor, sampler
from seisest._core.pipelines import Traits
from seisest._core.traces import Bins, Geometry, grid_of
from seisest._core.volume import Volume, bins_of_line, bins_of_lines
from seisest._utils import xarrays
from seisest._utils.warnings import holding_warnings
from seisest.dsp import Array
from seisest.io._containers import as_traces, map_positions_of
from seisest.io._formats import open_store
from seisest.io._section import Section
from seisest.io._store import Store
from seisest.io.geometry.alignment import TimeAxis
from seisest.io.geometry.groups import Groups
from seisest.io.geometry.positions import Positions
from seisest.io.geometry.survey import Survey
from seisest.io.segy.traces import map_positions

# A file of up to this many traces is taken to have been cut out around the well.
_MAX_UNPLACED = 64
# A Pipeline hands each step only the lazy result of the step before. This table leads from Dask's
# name for that result to its origin, so that all steps are fitted to one sample, as in a run.
_origins: dict[str, Any] = {}


def volume_of(X: Any, dt: float | None, t0: float) -> Volume:
    """The volume in a file, or in any container."""
    if isinstance(X, str | os.PathLike):
        return StoredVolume.of_any_stack(open_store(X, dt))
    if is_lazy(X) and X.ndim == 3:
        return LazyVolume.of_array(X, dt, t0)
    return Volume.of(as_traces(X, dt=dt, t0=t0))


@dataclass(frozen=True, kw_only=True)
class StoredVolume(Volume):
    store: Store
    """The store names the grid's fields, so that a few of its traces are still known to be a
    cube."""
    zero_nan: bool = False

    @classmethod
    def of_cube(cls, store: Store, survey: Survey | None) -> Self | None:
        """None unless the survey is worth processing as a cube."""
        if survey is None or grid_of(survey.bins) is None:
            return None
        store = replace(store, grid_fields=survey.grid)
        return cls._on(store, survey.bins, survey.starts, survey.is_seismic)

    @classmethod
    def find_cube(cls, store: Store, n_jobs: int | None = None) -> Self | None:
        return cls.of_cube(store, Survey.scan(store, n_jobs))

    @classmethod
    def of_any_stack(cls, store: Store, n_jobs: int | None = None) -> Self:
        """The volume of a cube, of a narrow survey or of a line."""
        survey = Survey.scan(store, n_jobs)
        if survey and len(survey.bins.rows) > 1:
            return cls._on(store, survey.bins, survey.starts, survey.is_seismic)
        found = Positions.read(store)
        bins = survey.bins if survey else bins_of_line(list(Groups.usual(found)))
        starts = found.starts[found.is_seismic]
        return cls._on(store, bins, starts, found.is_seismic, found.bin_numbers)

    @classmethod
    def _on(
        cls, store: Store, bins: Bins, starts: Array, is_seismic: Array, numbers: Any = None
    ) -> Self:
        axis = TimeAxis(store.t0, store.n_times)
        if (starts != store.t0).any():
            axis = TimeAxis.covering(starts, store.n_times, store.dt)
        geometry = Geometry(
            store.dt, axis.t0, store.unit, length_unit=store.length_unit, bin_numbers=numbers
        )
        return cls(bins, geometry, axis.n_times, is_seismic=is_seismic, store=store)

    @property
    def axis(self) -> TimeAxis:
        """The time axis that covers all traces, whenever they start."""
        return TimeAxis(self.geometry.start_time, self.n_times)

    def read_rows(self, rows: Array) -> Array:
        return self.section(rows, self.zero_nan).data

    def map_positions(self, rows: Array) -> Array | None:
        parts = np.array_split(rows, 1 + len(rows) // self.store.blocks()[0].stop)
        headers = [self.store.headers(part).copy() for part in parts]
        return map_positions(np.concatenate(headers, dtype=headers[0].dtype))

    def section(self, rows: Array, zero_nan: bool) -> Section:
        return self.store.aligned_section(rows, self.axis, zero_nan)

    def left_out(self) -> Array:
        """The traces that have no bin."""
        has_bin = np.zeros(self.store.n_traces + 1, bool)
        for line in self.bins.rows:
            has_bin[line] = True
        return np.flatnonzero(~has_bin[:-1])


def rows_around(store: Store, place: dict[str, int | None], reach: int) -> tuple[Array, Array]:
    """The rows within `reach` traces of a place, in the file's order, and each one's distance.

    `place` is as for `Volume.find`. The file may hold several separate lines.
    """
    given = {name for name, value in place.items() if value is not None}
    positions = Positions.read(store)
    if not given and store.n_traces <= _MAX_UNPLACED:
        rows = np.flatnonzero(~positions.is_auxiliary)
        return rows, np.zeros(len(rows))
    grid = positions.bins()
    bins = grid or bins_of_lines(list(Groups.usual(positions)))
    volume = Volume(bins, Geometry(bin_numbers=positions.bin_numbers), store.n_times)
    is_a_place = given in ({"trace"}, {"cdp"}, {"inline", "crossline"})
    if not (centre := is_a_place and volume.find(**place)):
        raise ValueError(
            "Say where the well is: --position, --trace, --cdp, or --inline with --crossline."
        )
    across, along = np.abs(np.indices(bins.rows.shape) - np.reshape(centre, (2, 1, 1)))
    distances = np.maximum(across if grid else across * (reach + 1), along)
    near = (distances <= reach) & (bins.rows >= 0)
    order = np.argsort(bins.rows[near])
    return bins.rows[near][order], distances[near][order]


def is_lazy(X: Any) -> bool:
    """Whether X is a stack that Dask holds. Gathers do not count, since a tile would cut one."""
    is_chunked = xarrays.is_data_array(X) and X.chunks is not None and X.ndim in (2, 3)
    has_offsets = is_chunked and any(str(name).lower() == "offset" for name in X.coords)
    return is_chunked and not (has_offsets or xarrays.holds_gathers(X))


@dataclass(frozen=True, kw_only=True)
class LazyVolume(Volume):
    """Its `samples` are the DataArray, with its dimensions in the usual order."""

    given_dims: tuple[str, ...]
    origin: "tuple[LazyVolume, list[Any]] | None"
    """If the array is the result of some steps: their input, and the fitted steps."""

    @classmethod
    def of_array(cls, X: Any, dt: float | None, t0: float = 0.0) -> Self:
        array = xarrays.in_usual_order(X)
        known = as_traces(_like(array, np.zeros(array.shape[-1])), dt=dt, t0=t0).geometry
        shape = (1, *array.shape)[-3:-1]
        rows = np.arange(np.prod(shape)).reshape(shape)
        lines = [np.zeros(1, int), *(array[name].values for name in array.dims[:-1])][-2:]
        origin = _origins.get(X.data.name)
        return cls(
            Bins(rows, *lines), known, array.shape[-1], array, given_dims=X.dims, origin=origin
        )

    def read_rows(self, rows: Array) -> Array:
        places = np.unravel_index(rows, self.samples.shape[:-1])
        return np.nan_to_num(self.samples.data.vindex[places].compute())

    def map_positions(self, rows: Array) -> Array | None:
        known = map_positions_of(self.samples)
        return None if known is None else known[rows]

    def to_fit(self, step: Any) -> Any:
        """A DataArray in memory: all of a small volume, or else the blocks that stand for it."""
        if self.samples.size <= sampler.FIT_SAMPLES:
            return self.samples.compute()
        source, earlier = self.origin or (self, [])
        blocks = source._within_outline().sample(Traits.of_all([*earlier, step]))
        # These traces get their warnings when they are processed.
        with holding_warnings():
            blocks = [executor.apply(earlier, block) for block in blocks]
        return _like(self.samples, executor.joined(blocks, Traits.of(step)))

    def _within_outline(self) -> Self:
        """Finding the empty bins reads every trace, so it is done only if a corner is empty."""
        firsts = self.samples.data[..., 0].reshape(self.bins.rows.shape)
        if not np.isnan(firsts[[0, -1]][:, [0, -1]].compute()).any():
            return self
        rows = np.where(np.isnan(firsts.compute()), -1, self.bins.rows)
        return replace(self, bins=replace(self.bins, rows=rows)) if rows.max() >= 0 else self

    def transformed(self, step: Any) -> Any:
        """A lazy DataArray, in the pieces that `streaming.run` takes. Nothing is read yet."""
        import dask.array as da

        array, n_axes = self.samples, self.samples.ndim - 1
        padded, kept, sizes = array.data, [], []
        for axis, (side, halo) in enumerate(self._sides_and_halos(Traits.of(step))[-n_axes:]):
            length = array.shape[axis]
            cuts = [(at, min(at + side, length)) for at in range(0, length, side)]
            reads = [slice(max(start - halo, 0), stop + halo) for start, stop in cuts]
            parts = [padded[*[slice(None)] * axis, read] for read in reads]
            padded = da.concatenate([part.rechunk({axis: -1}) for part in parts], axis)
            kept.append([slice(min(at, halo), min(at, halo) + stop - at) for at, stop in cuts])
            sizes.append(tuple(stop - start for start, stop in cuts))
        work = partial(_transform_tile, step.transform, _like(array, np.zeros(self.n_times)), kept)
        meta = np.empty((0,) * array.ndim, np.float32 if array.dtype == np.float32 else np.float64)
        tiles = padded.rechunk({n_axes: -1})
        result = tiles.map_blocks(work, chunks=(*sizes, (self.n_times,)), meta=meta)
        result = xarrays.with_values(array, result).transpose(*self.given_dims)
        source, earlier = self.origin or (self, [])
        _origins[result.data.name] = source, [*earlier, step]
        # An older Dask's array takes no weak reference, but its graph does.
        weakref.finalize(result.data.dask, _origins.pop, result.data.name, None)
        return result

    def _sides_and_halos(self, traits: Traits) -> list[tuple[int, int]]:
        """Along the inlines' axis, and along the crosslines'."""
        if self.is_tiled_for(traits):
            halo = traits.overlap_on_cubes
            return [(self.tile_side(halo), sampler.in_tile_steps(halo))] * 2
        along = sampler.chunk_traces(self.n_times, traits.overlap_traces), traits.overlap_traces
        n_crosslines = self.bins.rows.shape[1]
        if self.bins.is_narrow:
            return [along, (n_crosslines, 0)]
        # Lines are processed apart, so any number of whole ones can share a tile.
        is_whole = n_crosslines <= along[0]
        n_lines = sampler.TILE_SAMPLES // (n_crosslines * self.n_times) if is_whole else 1
        return [(max(1, n_lines), 0), along]


def _transform_tile(
    transform: Callable[[Any], Any],
    model: Any,
    kept: list[list[slice]],
    tile: Array,
    block_id: Any = None,
) -> Array:
    result = transform(_like(model, tile)).values
    return result[*(cuts[number] for cuts, number in zip(kept, block_id, strict=False))]


def _like(array: Any, values: Array) -> Any:
    """A DataArray with the time coordinate of `array`, and no other."""
    name = array.dims[-1]
    coords = {name: array[name].variable} if name in array.coords else {}
    return type(array)(values, coords, ("inline", "crossline", name)[-values.ndim :])
