"""Whole pages of quality control."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d
from sklearn.utils import Bunch

from seisest._validation import as_section
from seisest.dsp import Array
from seisest.plotting._sections import clip_level, plot_difference, plot_section
from seisest.plotting._spectra import plot_spectra

# Traces in the close-up. More show more geology, and less of each wavelet.
_DETAIL_TRACES = 100
# Samples in the close-up: few enough that single wavelets can be seen.
_DETAIL_TIMES = 200


def plot_overview(
    before: ArrayLike,
    after: ArrayLike,
    *,
    dt: float,
    t0: float = 0.0,
    first_trace: int = 0,
    title: str | None = None,
) -> Figure:
    """Draw before, after and difference, a close-up of both, and their spectra.

    The close-up shows the middle traces where their reflections are strongest. The parameters are
    those of `plot_section`.
    """
    before, after = as_section(before, "before"), as_section(after, "after")
    figure, (whole, detail) = plt.subplots(2, 3, figsize=(14, 9), layout="constrained")
    plot_difference(before, after, dt=dt, t0=t0, first_trace=first_trace, axes=whole)

    traces, times = _close_up(before)
    start = t0 + times.start * dt
    for ax, name, section in zip(detail, ["Before", "After"], [before, after], strict=False):
        plot_section(
            section[traces, times],
            dt=dt,
            t0=start,
            first_trace=first_trace + traces.start,
            title=f"{name}, close-up on its own scale",
            colorbar=False,
            ax=ax,
        )
    corner = first_trace + traces.start - 0.5, t0 + (times.start - 0.5) * dt
    for ax in whole[:2]:
        size = traces.stop - traces.start, (times.stop - times.start) * dt
        ax.add_patch(Rectangle(corner, *size, fill=False, linewidth=0.8))
    plot_spectra({"Before": before, "After": after}, dt=dt, ax=detail[2]).set_title("Spectra")
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def plot_twin(X: ArrayLike, twin: Bunch, *, t0: float = 0.0) -> Figure:
    """Draw a section, its twin from `datasets.make_twin`, the twin's target, and their spectra."""
    panels = {"Original": as_section(X), "Twin": twin.data, "Twin's target": twin.target}
    figure, axes = plt.subplots(1, 4, figsize=(15, 5.5), layout="constrained")
    clip = clip_level(panels["Original"])
    for ax, (title, section) in zip(axes, panels.items(), strict=False):
        plot_section(section, dt=twin.dt, t0=t0, clip=clip, title=title, colorbar=False, ax=ax)
    plot_spectra(panels, dt=twin.dt, ax=axes[3]).set_title("Spectra")
    return figure


def _close_up(section: Array) -> tuple[slice, slice]:
    width, height = min(_DETAIL_TRACES, len(section)), min(_DETAIL_TIMES, section.shape[1])
    traces = slice((len(section) - width) // 2, (len(section) + width) // 2)
    part = section[traces].astype(np.float64)
    shared_energy = (part * np.roll(part, 1, axis=0)).sum(axis=0)
    middle = uniform_filter1d(shared_energy, height, mode="constant").argmax()
    first = int(np.clip(middle - height // 2, 0, section.shape[1] - height))
    return traces, slice(first, first + height)
