"""Sections as images, with time down."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, get_args

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from seisest._core.traces import Geometry, Traces
from seisest._utils import xarrays
from seisest._utils.text import printable
from seisest._utils.unit_names import Unit
from seisest._utils.units import DEPTH_PER_SECOND, check_dt, to_seconds
from seisest._utils.validation import check_number, check_option
from seisest.dsp import Array
from seisest.io import Section
from seisest.io._containers import as_traces
from seisest.io._volumes import is_lazy

_WAVENUMBERS = {"m": "Wavenumber (cycles per km)", "ft": "Wavenumber (cycles per 1000 ft)"}

# The colour scale ends at this quantile of the magnitudes, so that a few spikes do not set it.
_CLIP_QUANTILE = 0.99
# Sections whose levels differ by more than this factor cannot be read on one colour scale.
_MAX_LEVEL_RATIO = 10.0
# A wiggle is cut at this many trace spacings, so that a burst does not hide its neighbours.
_MAX_SWING = 1.5


def axes_or_new(ax: Axes | None) -> Axes:
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def time_label(dt: float | None, unit: Unit = "s") -> str:
    check_option(unit, "unit", get_args(Unit))
    if dt is None:
        return "Sample"
    return "Time (s)" if unit == "s" else f"Depth ({unit})"


def frequency_label(dt: float | None, unit: Unit = "s") -> str:
    check_option(unit, "unit", get_args(Unit))
    if dt is None:
        return "Frequency (cycles per sample)"
    return _WAVENUMBERS.get(unit, "Frequency (Hz)")


def plain(text: object) -> str:
    """To be drawn as it is written, and not as a formula."""
    return printable(text).replace("$", r"\$")


def plain_title(title: str | None) -> str:
    return "\n".join(map(plain, (title or "").split("\n")))


def add_legend(ax: Axes, labels: Iterable[object]) -> None:
    """For the last lines that were drawn. matplotlib would leave out a label that starts with _."""
    names = [plain(label) for label in labels]
    for line, name in zip(ax.lines[-len(names) :], names, strict=True):
        line.set_label(f" {name}" if name.startswith("_") else name)
    ax.legend()


def plot_section(
    X: ArrayLike,
    *,
    dt: float | None = None,
    t0: float = 0.0,
    first_trace: int = 0,
    clip: float | None = None,
    cmap: str | None = None,
    title: str | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
    unit: Unit = "s",
    label: str | None = None,
) -> Axes:
    """Draw a section with time down, and return its axes.

    Parameters
    ----------
    X : array of shape (n_traces, n_times), Section or DataArray
        Of a cube, the middle inline is drawn; `plot_cube` shows more.
    dt, t0 : float, optional
        Sample interval and start time in seconds. Without `dt` the axis counts samples.
    first_trace : int
        The number of the first trace, for a part of a line.
    clip : float, optional
        The amplitude at the ends of the colour scale; by default the 99th percentile.
    cmap, title, colorbar, ax
        The colour map, the title, whether to add a colour bar, and the axes to draw in. A section
        with no negative values, such as an attribute, gets a one-sided scale.
    unit : {"s", "m", "ft"}
        Of the vertical axis. For depths, `dt` and `t0` are in thousands of it, as `io.read` gives.
    label : str, optional
        The colour bar's quantity and unit, such as ``attribute.output_label()``.
    """
    traces = traces_to_plot(_middle_if_lazy(X), "X", dt, t0, unit)
    section = middle_line(traces.array)
    ax = axes_or_new(ax)
    scale = ColourScale.of(section, clip=clip, cmap=cmap, label=label)
    draw_section(ax, section, scale, title, traces.geometry, first_trace, colorbar)
    return ax


def plot_wiggles(
    X: ArrayLike,
    *,
    dt: float | None = None,
    t0: float = 0.0,
    first_trace: int = 0,
    clip: float | None = None,
    title: str | None = None,
    ax: Axes | None = None,
    unit: Unit = "s",
) -> Axes:
    """Draw each trace as a line with its peaks filled, and return the axes.

    It suits gathers and close-ups of up to about a hundred traces. An amplitude of `clip` reaches
    the next trace. The other parameters are those of `plot_section`.
    """
    traces = traces_to_plot(_middle_if_lazy(X), "X", dt, t0, unit)
    section = middle_line(traces.array)
    ax = axes_or_new(ax)
    times = vertical_axis(traces.geometry, np.arange(section.shape[1], dtype=float))
    swings = (section / ColourScale.of(section, clip=clip).limit).clip(-_MAX_SWING, _MAX_SWING)
    for number, swing in enumerate(swings, first_trace):
        ax.plot(number + swing, times, color="black", linewidth=0.4)
        ax.fill_betweenx(times, number, number + swing.clip(min=0), color="black", linewidth=0)
    label_section(ax, traces.geometry, title)
    ax.set_xlim(first_trace - _MAX_SWING, first_trace + len(section) - 1 + _MAX_SWING)
    ax.margins(y=0)
    ax.yaxis.set_inverted(True)
    return ax


def plot_difference(
    before: ArrayLike,
    after: ArrayLike,
    *,
    dt: float | None = None,
    t0: float = 0.0,
    first_trace: int = 0,
    clip: float | None = None,
    cmap: str | None = None,
    axes: Sequence[Axes] | None = None,
    unit: Unit = "s",
) -> list[Axes]:
    """Draw a section before and after processing, and what was removed, on one colour scale.

    Reflections in the third panel are signal that a denoiser lost. An attribute or a gained section
    gets a scale of its own. The parameters are those of `plot_section`, with three `axes`, which
    are returned.
    """
    before, after = _middle_if_lazy(before), _middle_if_lazy(after)
    traces = traces_to_plot(before, "before", dt, t0, unit)
    after = middle_line(result_for(traces, before, after, "after"))
    before = middle_line(traces.array)
    if axes is None:
        _, axes = plt.subplots(
            1, 3, figsize=(12, 5), sharex=True, sharey=True, layout="constrained"
        )
    draw = partial(draw_section, geometry=traces.geometry, first_trace=first_trace)
    scale = replace(ColourScale.of(before, clip=clip, cmap=cmap), is_signed=True)
    is_other_quantity = clip is None and not is_comparable(before, after)
    own = ColourScale.of(after, cmap=cmap) if is_other_quantity else scale
    draw(axes[0], before, scale, "Before", colorbar=False)
    draw(axes[1], after, own, "After", colorbar=is_other_quantity)
    draw(axes[2], before - after, scale, "Before - after", colorbar=True)
    for ax in axes[1:]:
        ax.set_ylabel("")
    return list(axes)


def traces_to_plot(X: ArrayLike, name: str, dt: float | None, t0: float, unit: Unit) -> Traces:
    traces = as_traces(X, name, dt=dt, t0=t0, unit=unit)
    check_dt(traces.geometry.dt)
    if traces.geometry.t0 and traces.geometry.dt is None:
        raise ValueError(f"t0={t0} is in seconds, so it needs dt. Pass dt, or leave t0 at 0.")
    return traces


def _middle_if_lazy(X: Any) -> Any:
    """Only the inline that is drawn is read."""
    if not is_lazy(X):
        return X
    array = xarrays.in_usual_order(X)
    return (array[len(array) // 2] if array.ndim == 3 else array).compute()


def middle_line(array: Array) -> Array:
    """A line itself, or the middle inline of a cube."""
    return array[len(array) // 2] if np.ndim(array) == 3 else array


def result_for(traces: Traces, given: Any, result: Any, name: str) -> Array:
    """`result` in the shape of `traces.array`. `given` is what the traces came in."""
    is_bare_result = isinstance(given, Section) and not isinstance(result, Section)
    if is_bare_result and np.shape(result) == given.shape:
        result = replace(given, data=np.asarray(result))
    array = as_traces(result, name).array
    if array.shape != (shape := traces.array.shape):
        raise ValueError(
            f"before has shape {shape} and after has {array.shape}. Pass the same traces."
        )
    return array


def is_attribute(before: Array, after: Array) -> bool:
    """Whether waveforms have become a quantity that is never negative."""
    return bool(after.min() >= 0 and after.any() and before.min() < -before.mean())


def is_comparable(before: Array, after: Array) -> bool:
    """Whether both are amplitudes in one unit, as an attribute or a gained section is not."""
    ratio = clip_level(after) / clip_level(before)
    is_near = 1 / _MAX_LEVEL_RATIO < ratio < _MAX_LEVEL_RATIO or not after.any()
    return is_near and not is_attribute(before, after)


@dataclass(frozen=True)
class ColourScale:
    limit: float
    is_signed: bool
    cmap: str | None = None
    label: str | None = None

    @classmethod
    def of(
        cls,
        section: Array,
        *,
        clip: float | None = None,
        cmap: str | None = None,
        label: str | None = None,
    ) -> Self:
        limit = clip_level(section) if clip is None else check_number(clip, "clip", above=0)
        return cls(limit, bool(section.min() < 0 or not section.any()), cmap, label)

    @property
    def name(self) -> str:
        """The name of the colour bar."""
        return plain_title(self.label or ("Amplitude" if self.is_signed else "Value"))

    def show(self, ax: Axes, rows: Array, extent: tuple[float, float, float, float]) -> AxesImage:
        return ax.imshow(
            rows,
            self.cmap or ("RdBu_r" if self.is_signed else "viridis"),
            aspect="auto",
            vmin=-self.limit if self.is_signed else 0,
            vmax=self.limit,
            extent=extent,
            # Averaging colours instead would turn thin peaks and troughs into a purple haze.
            interpolation_stage="data",
        )


def vertical_axis(geometry: Geometry, samples: Array) -> Array:
    """The times or depths of these sample numbers."""
    per_second = 1 if geometry.unit == "s" or geometry.dt is None else DEPTH_PER_SECOND
    return per_second * (geometry.start_time + to_seconds(samples, geometry.dt))


def draw_section(
    ax: Axes,
    section: Array,
    scale: ColourScale,
    title: str | None,
    geometry: Geometry,
    first_trace: int,
    colorbar: bool,
) -> None:
    image = scale.show(ax, section.T, section_extent(section.shape, geometry, first_trace))
    label_section(ax, geometry, title)
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=scale.name)


def section_extent(
    shape: tuple[int, ...], geometry: Geometry, first_trace: int
) -> tuple[float, float, float, float]:
    left, right = first_trace + np.array([0, shape[0]]) - 0.5
    top, bottom = vertical_axis(geometry, np.array([0, shape[1]]) - 0.5)
    return left, right, bottom, top


def label_section(ax: Axes, geometry: Geometry, title: str | None) -> None:
    ax.set(xlabel="Trace", ylabel=time_label(geometry.dt, geometry.unit), title=plain_title(title))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def clip_level(section: Array, quantile: float = _CLIP_QUANTILE) -> float:
    magnitudes = np.abs(section)
    # Isolated events on silence would otherwise be clipped at the level of rounding errors.
    audible = magnitudes[magnitudes > 1e-6 * magnitudes.max()]
    return float(np.quantile(audible, quantile)) if audible.size else 1.0
