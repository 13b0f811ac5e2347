"""A well tie, and impedance with its log."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from sklearn.utils.validation import check_is_fitted

from seisest import metrics
from seisest._core.volume import Volume
from seisest.dsp import Array
from seisest.dsp.core.mutes import live_rms
from seisest.io._containers import as_traces
from seisest.metrics._well_site import N_BESIDE
from seisest.plotting._sections import (
    axes_or_new,
    label_section,
    plain,
    plain_title,
    plot_wiggles,
    section_extent,
    traces_to_plot,
)

_MARGIN = 0.1
# A well is drawn on a section that lies within this many bins of it.
_MAX_OFF_SECTION = 2
# Copies of the synthetic, or of a lone trace, so that events can be followed by eye.
_N_COPIES = 3
# A wiggle of this many times its rms reaches the next trace.
_CLIP = 2.5
# The height of a top's name, over that of the picture.
_LINE_SHARE = 0.03
_TOP_LABEL: dict[str, Any] = {
    "xytext": (3, 0),
    "textcoords": "offset points",
    "va": "center",
    "fontsize": "x-small",
    "bbox": {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
}


def plot_tie(
    tie: Any,
    X: ArrayLike,
    after: ArrayLike | None = None,
    *,
    tops: Mapping[str, float] | None = None,
) -> Figure:
    """Draw the logs, the synthetic beside the seismic, the wavelet, and the correlation by band.

    Parameters
    ----------
    tie : fitted WellTie
        The tie to draw.
    X : section
        The traces that were tied.
    after : section, optional
        The same traces processed. They are drawn beside a broad-band synthetic.
    tops : dict, optional
        Depths in metres by name, as from `io.read_tops`.
    """
    check_is_fitted(tie)
    names = ["velocity", "density", "before", *["after"] * (after is not None)]
    mosaic: Any = [[*names, "wavelet"], [*names, "bands"]]
    widths = [1, 1, *[3] * (len(names) - 2), 3.5]
    figure = plt.figure(figsize=(3 + 3 * len(names), 8), layout="constrained")
    axes = figure.subplot_mosaic(mosaic, width_ratios=widths)
    _draw_logs(axes["velocity"], axes["density"], tie)
    _draw_traces(axes["before"], tie, X, tie.synthetic_, "Synthetic (red) and seismic")
    sections = {"Input": X}
    if after is not None:
        synthetic = tie.target_.synthetic()
        _draw_traces(axes["after"], tie, after, synthetic, "Broad band (red) and result")
        sections["Result"] = after
    first, last = tie.window_
    for name in names:
        axes[name].set_ylim(last + _MARGIN * (last - first), first - _MARGIN * (last - first))
        for time in tie.window_:
            axes[name].axhline(time, color="tab:green", linestyle="--", linewidth=1)
        if name != names[0]:
            axes[name].set(ylabel="", yticklabels=[])
    _add_depth_axis(axes[names[-1]], tie)
    _draw_tops([axes["velocity"], axes["density"], axes["before"]], tie, tops or {})

    lags = 1e3 * tie.target_.dt * (np.arange(len(tie.wavelet_)) - len(tie.wavelet_) // 2)
    axes["wavelet"].plot(lags, tie.wavelet_)
    axes["wavelet"].set(xlabel="Time (ms)", title=f"Wavelet, phase {tie.phase_:z.0f} degrees")
    axes["wavelet"].grid(alpha=0.3)
    _draw_bands(axes["bands"], tie, sections)
    title = (
        f"{tie.well.name or 'Well'}: correlation {tie.correlation_:.2f}, validation "
        f"{tie.validation_correlation_:.2f} against {tie.chance_correlation_:.2f} by chance"
    )
    figure.suptitle(plain_title(title if tie.reliable_ else f"{title}. NOT RELIABLE"))
    return figure


def plot_impedance(
    inversion: Any,
    X: ArrayLike,
    *,
    tops: Mapping[str, float] | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw impedance with the wells' logs on it, on one colour scale, and return the axes.

    Parameters
    ----------
    inversion : fitted ImpedanceInversion
    X : section or cube
        Its result. Of a cube, the first well's inline is drawn. If that well is slanted, the
        section follows its hole. Other wells are drawn where they lie in the section.
    tops : dict, optional
        Of the first well, as for `plot_tie`.
    title, ax
        As for `plot_section`.
    """
    check_is_fitted(inversion)
    tie = inversion.tie_
    traces = traces_to_plot(X, "X", tie.target_.dt, _start_time(tie), "s")
    volume, wells = Volume.of(traces), inversion._wells
    curtain = _curtain_through(wells[0].course.places, volume.bins.rows.shape)
    rows = volume.bins.rows[*curtain.T]
    section = np.where(rows[:, None] >= 0, traces.samples[rows], 0)
    times = traces.geometry.start_time + tie.target_.dt * np.arange(section.shape[1])
    tied = np.unique(np.concatenate([well.window for well in wells]))

    live = np.where(section != 0, section, np.nan)
    ax, (low, high) = axes_or_new(ax), np.nanquantile(live[:, tied], [0.01, 0.99])
    colours: dict[str, Any] = {"cmap": "turbo", "vmin": low, "vmax": high, "aspect": "auto"}
    extent = left, right, bottom, top = section_extent(section.shape, traces.geometry, 0)
    image = ax.imshow(live.T, extent=extent, **colours)
    half, overlay, holes = 1 + len(section) // 150, np.full(section.shape, np.nan), []
    for well, log in zip(wells, inversion._logs_as_output(), strict=True):
        distances, columns = KDTree(curtain).query(well.course.places)
        is_shown = np.isin(np.arange(len(log)), well.window) & (distances <= _MAX_OFF_SECTION)
        is_in_hole = is_shown & (np.abs(np.arange(len(section))[:, None] - columns) <= half)
        overlay = np.where(is_in_hole, log, overlay)
        for side in -half - 0.5, half + 0.5:
            ax.plot(np.where(is_shown, columns + side, np.nan), times, "k", linewidth=0.8)
        holes.append(columns)
    ax.imshow(overlay.T, extent=extent, **colours)
    first, last = times[tied[[0, -1]]]
    margin = _MARGIN * (last - first)
    ax.set(xlim=(left, right), ylim=(min(last + margin, bottom), max(first - margin, top)))
    for name, time in _grouped_tops(ax, _times_of_tops(ax, tie, tops or {})).items():
        ax.annotate(name, (np.interp(time, times, holes[0]) + half, time), **_TOP_LABEL)
    label_section(ax, traces.geometry, title)
    ax.figure.colorbar(image, ax=ax, label=inversion.output_label())
    return ax


def _curtain_through(places: Array, shape: tuple[int, ...]) -> Array:
    """The bins of a section through a hole, along the axis in which it moves further."""
    axis = int(shape[1] > 1 and np.ptp(places[:, 1]) >= np.ptp(places[:, 0]))
    order, bins = np.argsort(places[:, axis], kind="stable"), np.zeros((shape[axis], 2), int)
    bins[:, axis] = np.arange(shape[axis])
    bins[:, 1 - axis] = np.interp(bins[:, axis], *places[order].T[[axis, 1 - axis]]).round()
    return bins


def _start_time(tie: Any) -> float:
    return float(tie.window_[0] - tie.target_.dt * tie.target_.scored[0])


def _add_depth_axis(ax: Axes, tie: Any) -> None:
    depths, times = tie.time_depth_.depth, tie.time_depth_.time.cummax()
    ticks = MaxNLocator(8).tick_values(*np.interp(ax.get_ylim()[::-1], times, depths))
    ticks = [depth for depth in ticks if depths.min() <= depth <= depths.max()]
    axis = ax.secondary_yaxis("right")
    axis.set_yticks(np.interp(ticks, depths, times), [f"{depth:g}" for depth in ticks])
    axis.set_ylabel(f"{tie.well.depth_kind} (m)")


def _times_of_tops(ax: Axes, tie: Any, tops: Mapping[str, float]) -> dict[str, float]:
    """The times of the tops that lie within the logs and within the picture."""
    table, (bottom, top) = tie.time_depth_, ax.get_ylim()
    times = np.interp(list(tops.values()), table.depth, table.time, left=np.nan, right=np.nan)
    return {name: time for name, time in zip(tops, times, strict=True) if top < time < bottom}


def _draw_tops(axes: list[Axes], tie: Any, tops: Mapping[str, float]) -> None:
    times = _times_of_tops(axes[0], tie, tops)
    for ax, time in product(axes, times.values()):
        ax.axhline(time, color="tab:purple", linewidth=0.7)
    for name, time in _grouped_tops(axes[-1], times).items():
        axes[-1].annotate(name, (0, time), xycoords=("axes fraction", "data"), **_TOP_LABEL)


def _grouped_tops(ax: Axes, times: Mapping[str, float]) -> dict[str, float]:
    """Tops that lie too close for a line each share one."""
    line_height = _LINE_SHARE * np.ptp(ax.get_ylim())
    lines: dict[float, list[str]] = {}
    start = -np.inf
    for name, time in sorted(times.items(), key=lambda top: top[1]):
        start = time if time > start + line_height else start
        lines.setdefault(start, []).append(plain(name))
    return {", ".join(names): time for time, names in lines.items()}


def _draw_logs(velocity: Axes, density: Axes, tie: Any) -> None:
    times = tie.time_depth_.time.to_numpy()
    first, last = tie.window_
    shown = np.abs(times - (first + last) / 2) < (0.5 + _MARGIN) * (last - first)
    velocity.plot(1e-3 / tie.well.slowness[shown], times[shown], linewidth=0.6)
    velocity.set(xlabel="km/s", ylabel="Time (s)", title="Velocity")
    if tie.well.density is not None:
        density.plot(1e-3 * tie.well.density[shown], times[shown], linewidth=0.6)
    density.set(xlabel="g/cm3", title="No density" if tie.well.density is None else "Density")


def _draw_traces(ax: Axes, tie: Any, X: ArrayLike, synthetic: Array, title: str) -> None:
    section = as_traces(X).samples
    target, first = tie.target_, tie.trace_ - N_BESIDE
    if target.site.course:
        traces = target.site.beside(target.place).traces(section.__getitem__)
    else:
        first = max(0, first)
        traces = section[first : tie.trace_ + N_BESIDE + 1]
    traces = traces.repeat(_N_COPIES, axis=0) if len(traces) == 1 else traces
    window = tie.target_.scored
    frame = {"dt": tie.target_.dt, "t0": _start_time(tie), "ax": ax}
    copies = np.tile(synthetic, (_N_COPIES, 1))
    clip = _CLIP * live_rms(synthetic[window])
    plot_wiggles(copies, clip=clip, first_trace=first - _N_COPIES - 1, **frame)
    for line in ax.lines:
        line.set_color("tab:red")
    for fill in ax.collections:
        fill.set_color("tab:red")
    left = ax.get_xlim()[0]
    clip = _CLIP * live_rms(traces[:, window])
    plot_wiggles(traces, clip=clip, first_trace=first, title=title, **frame)
    ax.set_xlim(left=left)
    ax.set_xticks([tie.trace_], ["tied"])


def _draw_bands(ax: Axes, tie: Any, sections: dict[str, Any]) -> None:
    for name, section in sections.items():
        bands = metrics.well_correlation_by_band(tie, section)
        middles = (bands.low + bands.high) / 2
        label = f"{name}: {metrics.well_correlation(tie, section):.2f} over all"
        ax.plot(middles, bands.correlation, "o-", label=label)
    ax.fill_between(middles, -bands.chance, bands.chance, color="0.85", label="Chance")
    ax.set(xlabel="Frequency (Hz)", ylabel="Correlation", ylim=(-0.6, 1), title="Agreement by band")
    ax.legend(loc="lower left")
