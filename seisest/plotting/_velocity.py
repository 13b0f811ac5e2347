"""Quality control of a velocity analysis."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from seisest._utils.units import needed_dt
from seisest._utils.warnings import holding_warnings
from seisest.denoising import AutomaticGain
from seisest.dsp import Array
from seisest.plotting._sections import plot_section
from seisest.velocity import MultiscaleSemblance, NMOCorrection
from seisest.velocity._field import as_offsets, sample_times

# The share of the spectrum's width that a confidence of 1 takes.
_CONFIDENCE_WIDTH = 0.15


def plot_velocity_analysis(
    X: ArrayLike,
    semblance: MultiscaleSemblance,
    *,
    truth: ArrayLike | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw a gather, its spectrum with the picks, and the corrected gather; return the three axes.

    The gathers are sorted by distance from the source, and gained for display. The picks'
    confidence grows from the spectrum's right edge, to 1 at the dotted line.

    Parameters
    ----------
    X : array of shape (n_traces, n_times)
    semblance : MultiscaleSemblance
        Fitted.
    truth : array of shape (n_times,), optional
        True velocities, to draw beside the picks.
    axes : three Axes, optional
    """
    gather = semblance._check_gather(X)
    picks, etas = semblance._pick(semblance._scan(gather))
    with holding_warnings():
        confidence = semblance.confidence(gather)
    if axes is None:
        axes = plt.subplots(1, 3, figsize=(12, 7), sharey=True, layout="constrained")[1]
    _draw_gather(gather, semblance, picks, etas, confidence, axes, truth)
    return list(axes)


def plot_line_analysis(line: Bunch) -> Figure:
    """Draw the result of `velocity.analyze_line`: one gather, and the line's results below it."""
    is_line = len(line.velocities) > 1
    statics = line.get("statics")
    heights = [6, *[6] * is_line, *[2.5] * bool(statics)]
    figure = plt.figure(figsize=(13, max(sum(heights), 7)), layout="constrained")
    top, *bottom = figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat
    if statics:
        _draw_statics(statics.table_, bottom[-1].subplots())
    example = line.example
    gather = example.gather.data
    extra = 0, gather.shape[1] - line.velocities.shape[1]
    picks = np.pad(line.velocities[example.index], extra, "edge")
    confidence = np.pad(line.confidence[example.index], extra, "edge")
    etas = 0 * picks if line.get("eta") is None else np.pad(line.eta[example.index], extra, "edge")
    _draw_gather(
        gather, example.semblance, picks, etas, confidence, top.subplots(1, 3, sharey=True)
    )
    top.suptitle(example.name)
    if not is_line:
        return figure
    axes = bottom[0].subplots(1, 3, sharex=True, sharey=True)
    stack = line.stack
    gained = AutomaticGain().fit_transform(stack.data)
    plot_section(gained, dt=stack.dt, t0=stack.t0, colorbar=False, ax=axes[2])
    shown = {"aspect": "auto", "extent": axes[2].images[0].get_extent()}
    figure.colorbar(axes[0].imshow(line.velocities.T, "turbo", **shown), ax=axes[0])
    figure.colorbar(axes[1].imshow(line.confidence.T, "magma", vmin=0, vmax=1, **shown), ax=axes[1])
    axes[0].set(title="Stacking velocity", ylabel=axes[2].get_ylabel())
    axes[1].set(title="Confidence")
    axes[2].set(title="Stack, gained", ylabel="")
    for ax in axes:
        if "inline" in line.picks:
            ax.set_xlabel("Gather, inline after inline")
        else:
            _label_traces(ax, stack.headers.CDP.to_numpy(), "CDP")
            ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def _draw_statics(table: pd.DataFrame, ax: Axes) -> None:
    along = max(table.filter(["x", "y", "cdp"]), key=lambda name: np.ptp(table[name]))
    for kind, stations in table.groupby("station"):
        ax.plot(
            stations[along], 1e3 * stations.delay, ".-", linewidth=0.7, label=f"{kind}s".title()
        )
    ax.set(title="Statics", xlabel=along.upper(), ylabel="Delay (ms)")
    ax.legend()


def _draw_gather(
    gather: Array,
    semblance: MultiscaleSemblance,
    picks: Array,
    etas: Array,
    confidence: Array,
    axes: Sequence[Axes],
    truth: ArrayLike | None = None,
) -> None:
    dt, t0 = needed_dt(semblance._sample_interval, "The plot"), semblance._geometry.start_time
    distances = np.abs(as_offsets(semblance._geometry.offsets, len(gather)))
    gained = AutomaticGain().fit_transform(gather[distances.argsort()])
    distances = np.sort(distances)
    corrected = np.zeros_like(gained)
    if not np.isnan(picks).any():
        nmo = NMOCorrection(
            picks, eta=etas, offsets=distances, dt=dt, t0=t0, max_stretch=semblance.max_stretch
        )
        with holding_warnings():
            corrected = nmo.fit_transform(gained)
    for ax, title, section in (axes[0], "Gather", gained), (axes[2], "Corrected", corrected):
        plot_section(section, dt=dt, t0=t0, clip=2.5, title=title, colorbar=False, ax=ax)
        _label_traces(ax, distances, "Offset")
    axes[2].set_ylabel("")

    ax = axes[1]
    times = sample_times(gather.shape[1], dt, t0)
    spectrum = semblance.transform(gather)
    mesh = ax.pcolormesh(semblance.velocities_, times, spectrum.T, vmin=0, rasterized=True)
    ax.plot(picks, times, color="red", linewidth=1, label="Picks")
    if truth is not None:
        ax.plot(truth, times, "w--", linewidth=1, label="Truth")
    # From the right edge, which is seldom coherent.
    bars: dict[str, Any] = {"color": "white", "alpha": 0.6, "linewidth": 0}
    bars["transform"] = ax.get_yaxis_transform()
    ax.fill_betweenx(times, 1, 1 - _CONFIDENCE_WIDTH * confidence, label="Confidence", **bars)
    ax.plot([1 - _CONFIDENCE_WIDTH] * 2, [0, 1], "w:", linewidth=0.7, transform=ax.transAxes)
    ax.set(title="Velocity spectrum", xlabel="Velocity", ylim=axes[0].get_ylim())
    ax.legend(loc="lower left", facecolor="0.7")
    ax.figure.colorbar(mesh, ax=ax, label="Semblance")


def _label_traces(ax: Axes, values: Array, name: str) -> None:
    ax.xaxis.set_major_formatter(lambda x, _: f"{np.interp(x, range(len(values)), values):.7g}")
    ax.set_xlabel(name)
