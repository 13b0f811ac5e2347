"""Maps, and three attributes as the colours of one picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from seisest._utils.unit_names import Unit
from seisest.dsp import Array
from seisest.io import Map
from seisest.io._horizon import extract_maps
from seisest.io._volumes import volume_of
from seisest.plotting._cubes import edges
from seisest.plotting._sections import (
    ColourScale,
    axes_or_new,
    clip_level,
    label_section,
    middle_line,
    plain,
    plain_title,
    section_extent,
    traces_to_plot,
)

_COLOURS = "red", "lime", "blue"


def plot_map(
    X: Map,
    *,
    clip: float | None = None,
    cmap: str | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map from `io.Horizon.extract`, and return its axes. Empty bins are grey.

    The other parameters are those of `plot_section`.
    """
    if not isinstance(X, Map):
        raise TypeError("X must be a Map, as from io.read_horizon(path).extract(cube).")
    ax, known = axes_or_new(ax), X.values[np.isfinite(X.values)]
    scale = ColourScale.of(known if known.size else np.zeros(1), clip=clip, cmap=cmap)
    image = scale.show(ax, X.values, _extent_of(X))
    if known.size and clip is None and not scale.is_signed:
        image.set_clim(vmin=np.quantile(known, 0.01))
    ax.figure.colorbar(image, ax=ax, label=plain(X.label))
    _label_map(ax, title)
    return ax


def plot_blend(
    channels: Sequence[Any],
    labels: Sequence[str] | None = None,
    *,
    time: float | None = None,
    dt: float | None = None,
    t0: float = 0.0,
    title: str | None = None,
    ax: Axes | None = None,
    unit: Unit = "s",
) -> Axes:
    """Draw three attributes as the red, green and blue of one picture, and return its axes.

    Each is scaled by its own 99th percentile, so the colours show where the spectrum differs from
    its average.

    Parameters
    ----------
    channels : three sections, cubes or Maps
        Such as those of `SpectralAttribute.iso_frequencies`, from the lowest frequency.
    labels : three strings, optional
        For the legend. Maps have their own.
    time : float, optional
        Draws this time slice of cubes, in place of their middle inline.
    dt, t0, title, ax, unit
        As for `plot_section`.
    """
    if len(channels) != len(_COLOURS) or len({np.shape(channel) for channel in channels}) > 1:
        raise ValueError("A blend needs three sections, cubes or maps of one shape.")
    if time is not None:
        channels = [extract_maps(volume_of(cube, dt, t0), time)[0] for cube in channels]
    ax = axes_or_new(ax)
    if isinstance(channels[0], Map):
        planes, extent = [channel.values for channel in channels], _extent_of(channels[0])
        labels = labels or [channel.label for channel in channels if time is None]
        _label_map(ax, title)
    else:
        traces = [traces_to_plot(channel, "channels", dt, t0, unit) for channel in channels]
        planes = [middle_line(each.array).T for each in traces]
        extent = section_extent(planes[0].T.shape, traces[0].geometry, 0)
        label_section(ax, traces[0].geometry, title)
    ax.imshow(_blended(planes), aspect="auto", extent=extent)
    keys = zip(_COLOURS, labels or [], strict=False)
    if handles := [Patch(color=colour, label=plain(label)) for colour, label in keys]:
        ax.legend(handles=handles, loc="lower right", fontsize="small")
    return ax


def _blended(planes: list[Array]) -> Array:
    filled = np.nan_to_num(np.abs(planes))
    colours = [(plane / clip_level(plane)).clip(max=1) for plane in filled]
    return np.dstack([*colours, np.isfinite(planes).all(axis=0)])


def _extent_of(X: Map) -> tuple[float, float, float, float]:
    top, bottom = edges(X.inlines)
    return *edges(X.crosslines), bottom, top


def _label_map(ax: Axes, title: str | None) -> None:
    ax.set(xlabel="Crossline", ylabel="Inline", title=plain_title(title), facecolor="0.6")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
