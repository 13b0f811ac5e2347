"""Maps of a stack along a horizon, read a few traces at a time."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from seisest._core import executor
from seisest._core.containers import as_traces
from seisest._core.lazy import is_lazy
from seisest._core.pipelines import output_label, steps_of
from seisest._core.traces import Traces
from seisest._core.traits import Traits
from seisest._core.volume import Volume
from seisest._utils import xarrays
from seisest._utils.units import needed_dt
from seisest._utils.validation import check_number, check_option
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.core.along_horizon import samples_at
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.mutes import live_mask
from seisest.exceptions import UnreliableResultWarning
from seisest.io import Horizon, Map
from seisest.io._formats import open_store
from seisest.io._horizon import Statistic
from seisest.io.geometry.grid import LineNumbers
from seisest.io.geometry.positions import Bins
from seisest.streaming._tiles import Cube

_STATISTICS: dict[str, Any] = {
    "rms": lambda values, axis: np.sqrt(np.mean(values**2, axis)),
    "mean": np.mean,
    "min": np.min,
    "max": np.max,
}
_N_FIT_TRACES = 256


def volume_of(X: Any, dt: float | None, t0: float, horizon: Horizon | None = None) -> Volume:
    """Of any container. `horizon` lends its line numbers to a plain cube of its own shape."""
    if isinstance(X, str | os.PathLike):
        return Cube.of_any_stack(open_store(X, dt)).volume(zero_nan=False)
    if is_lazy(X) and X.ndim == 3:
        return _lazy_volume(xarrays.in_usual_order(X), dt, t0)
    volume = Volume.of(as_traces(X, dt=dt, t0=t0))
    if horizon is not None and isinstance(X, np.ndarray) and X.ndim == 3:
        grid = [_lines_through(numbers) for numbers in (horizon.inlines, horizon.crosslines)]
        if tuple(map(len, grid)) == X.shape[:2]:
            return replace(volume, bins=Bins(volume.bins.rows, *grid))
        _check_is_within(volume.bins, grid)
    return volume


def _lines_through(numbers: Array) -> Array:
    return LineNumbers.of(np.asarray(numbers)).numbers


def _check_is_within(bins: Bins, grid: list[Array]) -> None:
    if not (np.isin(grid[0], bins.inlines).all() and np.isin(grid[1], bins.crosslines).all()):
        raise ValueError(
            f"X is a plain array with {_extent(bins.inlines, bins.crosslines)}, and the horizon "
            f"has {_extent(*grid)}. Pass the file, its Section or a DataArray, which have their "
            "own line numbers."
        )


def _lazy_volume(cube: Any, dt: float | None, t0: float) -> Volume:
    known = as_traces(cube[:1, :1].compute(), dt=dt, t0=t0).geometry
    geometry = replace(known, bin_numbers=None)
    rows = np.arange(cube.shape[0] * cube.shape[1]).reshape(cube.shape[:2])
    bins = Bins(rows, *(cube[name].values for name in cube.dims[:2]))

    def read(wanted: Array) -> Array:
        places = np.divmod(wanted, cube.shape[1])
        return np.nan_to_num(cube.data.vindex[places].compute())

    return Volume(bins, geometry, cube.shape[2], read)


def extract_maps(
    volume: Volume,
    surface: Horizon | float,
    window: Sequence[float] | None = None,
    statistic: Statistic = "rms",
    attributes: Sequence[Any] = (None,),
) -> list[Map]:
    """A map for each attribute, or of the amplitudes for None. A number is a time slice."""
    check_option(statistic, "statistic", get_args(Statistic))
    dt, bins = needed_dt(volume.geometry.dt, "A map"), _numbered_bins(volume)
    points = _points_on(bins, _as_horizon(surface, bins, volume))
    offsets, rows = _window_offsets(window, dt), points.row.to_numpy()
    positions = (points.Z.to_numpy() - volume.geometry.start_time) / dt
    _check_is_in_record(positions[:, None] + offsets[[0, -1]], volume)
    fitted = [_fitted(attribute, volume, rows) for attribute in attributes]

    values = np.empty((len(fitted), len(rows)))
    for part in trace_blocks(len(rows), max(volume.n_times, 6 * len(offsets))):
        traces = Traces(volume.read_rows(rows[part]), volume.geometry.of_rows(rows[part]))
        wanted = positions[part, None] + offsets
        nearest = wanted.round().astype(int).clip(0, volume.n_times - 1)
        is_live = np.take_along_axis(live_mask(traces.samples), nearest, axis=1).any(axis=1)
        for found, steps in zip(values, fitted, strict=True):
            samples = samples_at(executor.apply(steps, traces).samples, wanted)
            one = samples[:, 0] if window is None else _STATISTICS[statistic](samples, 1)
            found[part] = np.where(is_live, one, np.nan)
    ending = "" if window is None else f", {statistic}"
    labels = [(output_label(attribute) or "Amplitude") + ending for attribute in attributes]
    return [_map_of(bins, points, *pair) for pair in zip(values, labels, strict=True)]


def _numbered_bins(volume: Volume) -> Bins:
    """A line out of a 3-D survey becomes a map of one row or column."""
    numbers = volume.geometry.bin_numbers
    if len(volume.bins.rows) > 1 or numbers is None:
        return volume.bins
    if (bins := Bins.of(numbers[:, 1], numbers[:, 2], np.ones(len(numbers), bool))) is None:
        raise ValueError(
            "The traces have no grid of inlines and crosslines. Map a 3-D stack, and name its "
            "headers with grid (--grid) if they are in an unusual place."
        )
    return bins


def _as_horizon(surface: Horizon | float, bins: Bins, volume: Volume) -> Horizon:
    if not isinstance(surface, Horizon):
        inlines, crosslines = np.meshgrid(bins.inlines, bins.crosslines, indexing="ij")
        times = np.full(inlines.size, check_number(surface, "time"))
        return Horizon(inlines.ravel(), crosslines.ravel(), times)
    if surface.unit not in (None, volume.geometry.unit):
        raise ValueError(
            f"The horizon's vertical unit is {surface.unit}, and the stack's is "
            f"{volume.geometry.unit}. Use a horizon of this stack, or state the stack's unit."
        )
    return surface


def _points_on(bins: Bins, horizon: Horizon) -> pd.DataFrame:
    """The points that have a trace, in the file's order."""
    columns = {"Inline": horizon.inlines, "Crossline": horizon.crosslines}
    if horizon.x is not None and horizon.y is not None:
        columns |= {"X": horizon.x, "Y": horizon.y}
    points = pd.DataFrame(columns | {"Z": horizon.times})
    across = pd.Index(bins.inlines).get_indexer(pd.Index(points.Inline))
    along = pd.Index(bins.crosslines).get_indexer(pd.Index(points.Crossline))
    rows = np.where((across < 0) | (along < 0), -1, bins.rows[across, along])
    points = points.assign(across=across, along=along, row=rows)[(rows >= 0) & points.Z.notna()]
    if points.empty:
        raise ValueError(
            f"The horizon has {_extent(horizon.inlines, horizon.crosslines)}, and meets no trace "
            f"of the stack, which has {_extent(bins.inlines, bins.crosslines)}. Check that they "
            "are of one survey, and the order of the horizon's columns."
        )
    return points.sort_values("row")


def _extent(inlines: Array, crosslines: Array) -> str:
    return (
        f"inlines {np.min(inlines):g} to {np.max(inlines):g} and crosslines "
        f"{np.min(crosslines):g} to {np.max(crosslines):g}"
    )


def _window_offsets(window: Sequence[float] | None, dt: float) -> Array:
    """In samples from the horizon, about one apart."""
    if window is None:
        return np.zeros(1)
    if np.shape(window) != (2,) or not -10 < window[0] < window[1] < 10:
        raise ValueError(
            "window is a start and a later end in seconds from the horizon, such as "
            f"(-0.02, 0.02), not {window!r}."
        )
    first, last = window[0] / dt, window[1] / dt
    return np.linspace(first, last, max(round(last - first), 1) + 1)


def _check_is_in_record(ends: Array, volume: Volume) -> None:
    is_outside = (ends[:, 0] < -1e-6) | (ends[:, 1] > volume.n_times - 1 + 1e-6)
    if not is_outside.any():
        return
    spans = np.array([ends.min(), ends.max(), 0, volume.n_times - 1])
    first, last, start, end = volume.geometry.start_time + spans * volume.geometry.dt
    facts = (
        f"The map asks for {first:.4g} to {last:.4g} s, and the record has {start:g} to {end:g}."
    )
    if is_outside.all():
        raise ValueError(f"{facts} Check the horizon's unit, the window and the start time.")
    warn(
        UnreliableResultWarning,
        f"{facts} The {is_outside.sum()} points that reach beyond the record are left empty. "
        "Shorten the window, or use a longer record.",
    )


def _fitted(attribute: Any, volume: Volume, rows: Array) -> list[Any]:
    if Traits.of_all(steps_of(attribute)).overlap_traces != 0:
        raise ValueError(
            "attribute must work trace by trace, as SpectralAttribute does. Apply other steps "
            "first with seisest run, and map the result."
        )
    spread = np.unique(rows[np.linspace(0, len(rows) - 1, _N_FIT_TRACES, dtype=int)])
    traces = Traces(volume.read_rows(spread), volume.geometry.of_rows(spread))
    steps = steps_of(executor.copy_for(attribute, volume.geometry.dt))
    executor.fit(steps, [traces])
    return steps


def _map_of(bins: Bins, points: pd.DataFrame, values: Array, label: str) -> Map:
    gridded = np.full(bins.rows.shape, np.nan)
    gridded[points.across, points.along] = values
    table = points.assign(Z=1e3 * points.Z, Value=values).drop(columns=["across", "along", "row"])
    table = table.dropna(subset="Value").sort_values(["Inline", "Crossline"], ignore_index=True)
    return Map(gridded, bins.inlines, bins.crosslines, label, table)
