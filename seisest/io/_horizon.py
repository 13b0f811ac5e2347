"""An interpreted surface, and the maps of a stack along it, read a few traces at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from seisest._core import executor
from seisest._core.map_grid import MapGrid
from seisest._core.pipelines import Traits, output_label, steps_of
from seisest._core.traces import Bins
from seisest._core.volume import Volume
from seisest._utils.files import PathLike, write_text
from seisest._utils.unit_names import FOOT, Unit
from seisest._utils.units import needed_dt
from seisest._utils.validation import check_number, check_option
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.interpolation import samples_at
from seisest.dsp.core.mutes import live_mask
from seisest.exceptions import HeaderWarning, UnreliableResultWarning
from seisest.io._volumes import volume_of
from seisest.io.geometry.positions import LineNumbers, bins_of

Statistic = Literal["rms", "mean", "min", "max"]

# A peak between samples is sought at this many places for each sample.
_PEAK_DENSITY = 8
# The X and Y of this many points are compared with those of their traces.
_N_COMPARED = 200
_STATISTICS: dict[str, Any] = {
    "rms": lambda values, axis: np.sqrt(np.mean(values**2, axis)),
    "mean": np.mean,
    "min": np.min,
    "max": np.max,
}


@dataclass(frozen=True, eq=False, repr=False)
class Map(NDArrayOperatorsMixin):
    """What `Horizon.extract` gives. numpy takes it as an array, and `plotting.plot_map` draws it.

    Attributes
    ----------
    values : array of shape (n_inlines, n_crosslines)
        NaN where the horizon has no point, or the survey has no live sample.
    inlines, crosslines : arrays
        The numbers of its rows and of its columns.
    label : str
        The quantity and its unit.
    points : DataFrame
        A row for each value that is not NaN: ``Inline``, ``Crossline``, ``X`` and ``Y`` if the
        horizon has them, ``Z`` in milliseconds or in the unit of depth, and ``Value``.
    """

    values: Array
    inlines: Array
    crosslines: Array
    label: str
    points: pd.DataFrame

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Arithmetic gives a plain array."""
        arrays = (each.values if isinstance(each, Map) else each for each in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __repr__(self) -> str:
        return f"Map({self.label!r}, shape={self.shape})"

    def write(self, path: PathLike) -> None:
        """Write `points` as columns of text under one heading line, which starts with #."""
        write_points(path, self.points)


def write_points(path: PathLike, points: pd.DataFrame) -> None:
    rows = points.to_csv(
        sep=" ", index=False, na_rep="1e30", float_format="%.10g", lineterminator="\n"
    )
    write_text(path, f"# {rows}")


@dataclass(frozen=True, eq=False, repr=False)
class Horizon:
    """A time for each of some bins, as `read_horizon` returns it. ``len()`` counts its points.

    Attributes
    ----------
    inlines, crosslines, times : arrays of shape (n_points,)
        Times are in seconds, and depths in thousands of their unit, as in a `Section`.
    x, y : arrays of shape (n_points,), or None
    unit : {"s", "m", "ft"} or None
        Of the vertical axis, if the file states it.
    """

    inlines: Array
    crosslines: Array
    times: Array
    x: Array | None = None
    y: Array | None = None
    unit: Unit | None = None

    def __post_init__(self) -> None:
        columns = self.inlines, self.crosslines, self.times, self.x, self.y
        if len({len(column) for column in columns if column is not None}) > 1:
            raise ValueError("A Horizon needs one inline, crossline and time for each point.")

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"Horizon({len(self)} points)"

    def extract(
        self,
        X: Any,
        *,
        window: Sequence[float] | None = None,
        statistic: Statistic = "rms",
        attribute: Any = None,
        dt: float | None = None,
        t0: float = 0.0,
    ) -> Map:
        """A map of `X` at the horizon, or in a window around it.

        Parameters
        ----------
        X : cube, Section, DataArray or path
            A file or a lazy array is read in parts, so it may be larger than memory. The lines of
            a plain array count from 0, unless the horizon's grid has just the array's shape.
        window : (float, float), optional
            The start and the end in seconds from the horizon. ``(-0.02, 0.02)`` is centred on it.
        statistic : {"rms", "mean", "min", "max"}
            What is taken of the window. The extremes are those of the wave between its samples.
        attribute : estimator, optional
            It works trace by trace, as `SpectralAttribute` does. Its result is mapped in place of
            the amplitudes. A copy of it is fitted to `X`, as by `streaming.run`, unless it is a
            ``FrozenEstimator``.
        dt, t0 : float, optional
            Sample interval and start time in seconds; needed unless `X` supplies them.

        Examples
        --------
        >>> import numpy as np
        >>> from seisest import io
        >>> ramps = np.ones((2, 2, 1)) * np.arange(50)
        >>> horizon = io.Horizon(inlines=[0, 1], crosslines=[0, 1], times=[0.1, 0.102])
        >>> horizon.extract(ramps, dt=0.004).values.round(2)
        array([[25. ,  nan],
               [ nan, 25.5]])
        """
        return extract_maps(_volume_under(self, X, dt, t0), self, window, statistic, [attribute])[0]


def _volume_under(horizon: Horizon, X: Any, dt: float | None, t0: float) -> Volume:
    """The horizon lends its line numbers to a plain cube of its own shape."""
    volume = volume_of(X, dt, t0)
    if isinstance(X, np.ndarray) and X.ndim == 3:
        lines = horizon.inlines, horizon.crosslines
        grid = [LineNumbers.of(np.asarray(numbers)).numbers for numbers in lines]
        if tuple(map(len, grid)) == X.shape[:2]:
            return replace(volume, bins=Bins(volume.bins.rows, *grid))
        _check_is_within(volume.bins, grid)
    return volume


def _check_is_within(bins: Bins, grid: list[Array]) -> None:
    if not (np.isin(grid[0], bins.inlines).all() and np.isin(grid[1], bins.crosslines).all()):
        raise ValueError(
            f"X is a plain array with {_extent(bins.inlines, bins.crosslines)}, and the horizon "
            f"has {_extent(*grid)}. Pass the file, its Section or a DataArray, which have their "
            "own line numbers."
        )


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
    _check_positions_agree(points, volume)
    density = _PEAK_DENSITY if statistic in ("min", "max") else 1
    offsets, rows = _window_offsets(window, dt, density), points.row.to_numpy()
    positions = (points.Z.to_numpy() - volume.geometry.start_time) / dt
    _check_is_in_record(positions[:, None] + offsets[[0, -1]], volume)
    fitted = _fitted(attributes, volume)

    values = np.empty((len(fitted), len(rows)))
    for part in trace_blocks(len(rows), max(volume.n_times, 16 * len(offsets))):
        traces = volume.traces(rows[part])
        wanted = positions[part, None] + offsets
        nearest = wanted.round().astype(int).clip(0, volume.n_times - 1)
        is_live = np.take_along_axis(live_mask(traces.samples), nearest, axis=1).any(axis=1)
        for found, steps in zip(values, fitted, strict=True):
            samples = samples_at(executor.apply(steps, traces).samples, wanted)
            one = samples[:, 0] if window is None else _STATISTICS[statistic](samples, 1)
            found[part] = np.where(is_live, one, np.nan)
    ending = "" if window is None else f", {statistic}"
    labels = [(output_label(steps) or "Amplitude") + ending for steps in fitted]
    return [_map_of(bins, points, *pair) for pair in zip(values, labels, strict=True)]


def _numbered_bins(volume: Volume) -> Bins:
    """A line out of a 3-D survey becomes a map of one row or column."""
    numbers = volume.geometry.bin_numbers
    if len(volume.bins.rows) > 1 or numbers is None:
        return volume.bins
    if (bins := bins_of(numbers[:, 1], numbers[:, 2], np.ones(len(numbers), bool))) is None:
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
    if {surface.unit, volume.geometry.unit} == {"m", "ft"}:
        factor = FOOT if surface.unit == "ft" else 1 / FOOT
        return replace(surface, times=factor * np.asarray(surface.times))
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


def _check_positions_agree(points: pd.DataFrame, volume: Volume) -> None:
    if "X" not in points or not (grid := MapGrid.of(volume)):
        return
    some = points.iloc[:: 1 + len(points) // _N_COMPARED]
    given, own = some[["X", "Y"]].to_numpy(float), volume.map_positions(some.row.to_numpy())
    if own is None or not (is_known := np.nan_to_num(given * own).any(axis=1)).any():
        return
    distances = np.linalg.norm(given - own, axis=1)[is_known]
    if (distance := np.quantile(distances, 0.75)) < 0.75 * grid.spacing:
        return
    facts = f"The horizon's X and Y lie about {distance:.0f} from those of its lines' traces"
    if np.median(grid.locate(given[is_known])[1]) < grid.spacing * grid.metres_per_unit:
        raise ValueError(
            f"{facts}, at other bins of the stack. Its numbers may be swapped, or be the rows and "
            "columns of a grid. Name its columns, or export it with this survey's line numbers."
        )
    warn(
        HeaderWarning,
        f"{facts}, and outside the stack. The map goes by the lines. Check that both are of one "
        "survey. If only their coordinate systems differ, leave x and y out of the columns.",
    )


def _extent(inlines: Array, crosslines: Array) -> str:
    return (
        f"inlines {np.min(inlines):g} to {np.max(inlines):g} and crosslines "
        f"{np.min(crosslines):g} to {np.max(crosslines):g}"
    )


def _window_offsets(window: Sequence[float] | None, dt: float, density: int) -> Array:
    """In samples from the horizon, with about `density` for each sample."""
    if window is None:
        return np.zeros(1)
    if np.shape(window) != (2,) or not -10 < window[0] < window[1] < 10:
        raise ValueError(
            "window is a start and a later end in seconds from the horizon, such as "
            f"(-0.02, 0.02), not {window!r}."
        )
    first, last = window[0] / dt, window[1] / dt
    return np.linspace(first, last, density * max(round(last - first), 1) + 1)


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


def _fitted(attributes: Sequence[Any], volume: Volume) -> list[list[Any]]:
    """The steps of each attribute, fitted as `streaming.run` would fit them."""
    fitted = [steps_of(executor.copy_for(each, volume.geometry.dt)) for each in attributes]
    traits = Traits.of_all(chain(*fitted))
    if traits.mixes_traces:
        raise ValueError(
            "attribute must work trace by trace, as SpectralAttribute does. Apply other steps "
            "first with seisest run, and map the result."
        )
    blocks = volume.sample(traits) if any(map(executor.needs_fitting, fitted)) else []
    for steps in fitted:
        executor.fit(steps, blocks)
    return fitted


def _map_of(bins: Bins, points: pd.DataFrame, values: Array, label: str) -> Map:
    gridded = np.full(bins.rows.shape, np.nan)
    gridded[points.across, points.along] = values
    table = points.assign(Z=1e3 * points.Z, Value=values).drop(columns=["across", "along", "row"])
    table = table.dropna(subset="Value").sort_values(["Inline", "Crossline"], ignore_index=True)
    return Map(gridded, bins.inlines, bins.crosslines, label, table)
