"""Sections as images, with time down."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from seisest._units import check_dt, to_seconds
from seisest._validation import as_section, check_number
from seisest.dsp import Array
from seisest.plotting._labels import time_label

# The colour scale ends at this quantile of the magnitudes, so that a few spikes do not set it.
_CLIP_QUANTILE = 0.99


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
) -> Axes:
    """Draw a section with time down, and return its axes.

    Parameters
    ----------
    X : array of shape (n_traces, n_times)
    dt, t0 : float, optional
        Sample interval and start time in seconds. Without `dt` the axis counts samples.
    first_trace : int
        The number of the first trace, for a part of a line.
    clip : float, optional
        The amplitude at the ends of the colour scale; by default the 99th percentile.
    cmap, title, colorbar, ax
        The colour map, the title, whether to add a colour bar, and the axes to draw in. A section
        with no negative values, such as an attribute, gets a one-sided scale.
    """
    section = as_section(X)
    check_dt(dt)
    if t0 and dt is None:
        raise ValueError(f"t0={t0} is in seconds, so it needs dt. Pass dt, or leave t0 at 0.")
    limit = clip_level(section) if clip is None else check_number(clip, "clip", above=0)
    is_signed = section.min() < 0 or not section.any()
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]
    left, right = first_trace + np.array([0, len(section)]) - 0.5
    top, bottom = t0 + to_seconds(np.array([0, section.shape[1]]) - 0.5, dt)
    image = ax.imshow(
        section.T,
        cmap or ("RdBu_r" if is_signed else "viridis"),
        aspect="auto",
        vmin=-limit if is_signed else 0,
        vmax=limit,
        extent=(left, right, bottom, top),
        # Averaging colours instead would turn thin peaks and troughs into a purple haze.
        interpolation_stage="data",
    )
    ax.set(xlabel="Trace", ylabel=time_label(dt), title=title)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label="Amplitude" if is_signed else None)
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
) -> list[Axes]:
    """Draw a section before and after processing, and what was removed, on one colour scale.

    Reflections in the third panel are signal that a denoiser lost. The parameters are those of
    `plot_section`, with three `axes`, which are returned.
    """
    before, after = as_section(before, "before"), as_section(after, "after")
    if before.shape != after.shape:
        raise ValueError(
            f"before has shape {before.shape} and after has {after.shape}. Pass the same traces."
        )
    if axes is None:
        axes = plt.subplots(1, 3, figsize=(12, 5), sharex=True, sharey=True, layout="constrained")[
            1
        ]
    limit = clip_level(before) if clip is None else clip
    panels = {"Before": before, "After": after, "Before - after": before - after}
    for ax, (title, section) in zip(axes, panels.items(), strict=True):
        plot_section(
            section,
            dt=dt,
            t0=t0,
            first_trace=first_trace,
            clip=limit,
            cmap=cmap,
            title=title,
            colorbar=ax is axes[-1],
            ax=ax,
        )
    for ax in axes[1:]:
        ax.set_ylabel("")
    return list(axes)


def clip_level(section: Array) -> float:
    magnitudes = np.abs(section)
    # Isolated events on silence would otherwise be clipped at the level of rounding errors.
    audible = magnitudes[magnitudes > 1e-6 * magnitudes.max()]
    return float(np.quantile(audible, _CLIP_QUANTILE)) if audible.size else 1.0
