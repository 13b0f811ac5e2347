"""A cube as an inline, a crossline and a time slice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from seisest._core.traces import Traces
from seisest._utils import xarrays
from seisest._utils.unit_names import Unit
from seisest.dsp import Array
from seisest.io._volumes import is_lazy
from seisest.plotting._sections import ColourScale, time_label, traces_to_plot, vertical_axis

# The default slice is the strongest in this middle share of the record, clear of mutes and ends.
_MIDDLE_SHARE = 0.6


def plot_cube(
    X: ArrayLike,
    *,
    dt: float | None = None,
    t0: float = 0.0,
    inline: int | None = None,
    crossline: int | None = None,
    time: float | None = None,
    clip: float | None = None,
    cmap: str | None = None,
    axes: Sequence[Axes] | None = None,
    unit: Unit = "s",
) -> list[Axes]:
    """Draw an inline, a crossline and a time slice on one colour scale, and return their axes.

    Parameters
    ----------
    X : array of shape (n_inlines, n_crosslines, n_times), Section or DataArray
    inline, crossline : int, optional
        By their numbers, which an array counts from 0. By default the middle ones.
    time : float, optional
        Of the slice, as on the vertical axis. By default that of a strong reflection.
    dt, t0, clip, cmap, axes, unit
        As for `plot_difference`.
    """
    if is_lazy(X) and np.ndim(X) == 3:
        cube = xarrays.in_usual_order(X)
        middle = _index_of(inline, "inline", cube[cube.dims[0]].values)
        traces = traces_to_plot(cube[middle : middle + 1].compute(), "X", dt, t0, unit)
        cuts = Cuts.of(traces, None, crossline, time)
        coordinates = cube[cube.dims[0]].values, *cuts.coordinates[1:]
        cuts = replace(cuts, coordinates=coordinates, indices=(middle, *cuts.indices[1:]))
        return _draw_cuts(cuts, _LazyCuts(cube, cuts.indices), clip, cmap, axes)
    traces = traces_to_plot(X, "X", dt, t0, unit)
    if traces.geometry.bins is None:
        raise ValueError(
            f"X has shape {traces.array.shape} and no grid, so it is no cube. Use plot_section, or "
            "name the grid's headers in io.read."
        )
    return _draw_cuts(Cuts.of(traces, inline, crossline, time), traces.array, clip, cmap, axes)


def _draw_cuts(
    cuts: "Cuts", cube: Any, clip: float | None, cmap: str | None, axes: Sequence[Axes] | None
) -> list[Axes]:
    if axes is None:
        axes = plt.subplots(1, 3, figsize=(14, 5), layout="constrained")[1]
    cuts.draw(axes, cube, ColourScale.of(cuts.samples_of(cube), clip=clip, cmap=cmap))
    return list(axes)


class _LazyCuts:
    """Stands for a cube that Dask holds, of which only three slices are read."""

    def __init__(self, cube: Any, indices: tuple[int, ...]) -> None:
        import dask

        cuts = zip(cube.dims, indices, strict=True)
        self._slices = dask.compute(*(cube.isel({name: index}).data for name, index in cuts))

    def take(self, index: int, axis: int) -> Array:
        return np.nan_to_num(self._slices[axis])


@dataclass(frozen=True)
class Cuts:
    """Where a cube is cut."""

    coordinates: tuple[Array, ...]
    indices: tuple[int, ...]
    vertical_label: str

    @classmethod
    def of(
        cls,
        traces: Traces,
        inline: int | None = None,
        crossline: int | None = None,
        time: float | None = None,
    ) -> Self:
        cube, geometry = traces.array, traces.geometry
        assert geometry.bins is not None
        times = vertical_axis(geometry, np.arange(cube.shape[2], dtype=float))
        inlines, crosslines = geometry.bins.inlines, geometry.bins.crosslines
        indices = (
            _index_of(inline, "inline", inlines),
            _index_of(crossline, "crossline", crosslines),
            _strongest_sample(cube) if time is None else _index_of(time, "time", times),
        )
        return cls((inlines, crosslines, times), indices, time_label(geometry.dt, geometry.unit))

    def samples_of(self, cube: Array) -> Array:
        return np.concatenate([cube.take(i, axis).ravel() for axis, i in enumerate(self.indices)])

    def draw(self, axes: Sequence[Axes], cube: Array, scale: ColourScale, prefix: str = "") -> None:
        labels = ["Inline", "Crossline", self.vertical_label]
        # For each cut, the cube's axes that run across and down its picture.
        directions = [(1, 2), (0, 2), (1, 0)]
        for axis, (ax, (across, down)) in enumerate(zip(axes, directions, strict=True)):
            values = cube.take(self.indices[axis], axis)
            left, right = edges(self.coordinates[across])
            top, bottom = edges(self.coordinates[down])
            image = scale.show(ax, values if axis == 2 else values.T, (left, right, bottom, top))
            title = f"{prefix}{labels[axis]} {self.coordinates[axis][self.indices[axis]]:g}"
            ax.set(xlabel=labels[across], ylabel=labels[down], title=title)
            ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            marks: dict[str, Any] = {"color": "black", "linewidth": 0.5, "linestyle": ":"}
            ax.axvline(self.coordinates[across][self.indices[across]], **marks)
            ax.axhline(self.coordinates[down][self.indices[down]], **marks)
        axes[2].yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes[2].figure.colorbar(image, ax=axes[2], label=scale.name)


def _strongest_sample(cube: Array) -> int:
    margin = int((1 - _MIDDLE_SHARE) / 2 * cube.shape[2])
    energy = np.einsum("ijk,ijk->k", cube, cube, dtype=np.float64)
    # Against its surroundings, so that a decay does not decide.
    contrast = energy / (uniform_filter1d(energy, margin + 1) + np.finfo(float).tiny)
    return margin + int(contrast[margin : len(energy) - margin].argmax())


def _index_of(value: float | None, name: str, known: Array) -> int:
    """The index of the nearest known value, or of the middle one if no value is given."""
    if value is None:
        return len(known) // 2
    low, high = sorted(edges(known))
    if not low <= value <= high:
        raise ValueError(
            f"{name}={value} is outside the cube. Choose from {known.min():g} to {known.max():g}."
        )
    return int(np.abs(known - value).argmin())


def edges(centres: Array) -> tuple[float, float]:
    half = (centres[-1] - centres[0]) / (2 * (len(centres) - 1)) if len(centres) > 1 else 0.5
    return centres[0] - half, centres[-1] + half
