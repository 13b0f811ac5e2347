"""One trace's local spectra."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from seisest._utils.units import check_dt, to_seconds
from seisest.plotting._labels import axes_or_new, frequency_label, plain_title, time_label


def plot_time_frequency(
    X: ArrayLike,
    frequencies: ArrayLike,
    *,
    dt: float | None = None,
    t0: float = 0.0,
    title: str | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the magnitude of one trace's transform with time down, and return the axes.

    Parameters
    ----------
    X : array of shape (n_frequencies, n_times)
        One trace of a cube, such as ``cube[0]``.
    frequencies : array of shape (n_frequencies,)
        The transform's ``frequencies_``.
    dt, t0, title, colorbar, ax
        As for `plot_section`.
    """
    check_dt(dt)
    plane, rows = np.abs(np.asarray(X)), np.asarray(frequencies)
    if plane.ndim == 3 and len(plane) == 1:
        plane = plane[0]
    if plane.ndim != 2 or rows.shape != plane.shape[:1]:
        raise ValueError(
            f"X has shape {plane.shape}, for {rows.size} frequencies. Pass one trace of the cube, "
            "such as cube[0], and the transform's frequencies_."
        )
    ax = axes_or_new(ax)
    times = t0 + to_seconds(np.arange(plane.shape[1]), dt)
    mesh = ax.pcolormesh(rows, times, plane.T, cmap="magma", vmin=0, rasterized=True)
    ax.set(xlabel=frequency_label(dt), ylabel=time_label(dt), title=plain_title(title))
    ax.yaxis.set_inverted(True)
    if colorbar:
        ax.figure.colorbar(mesh, ax=ax, label="Magnitude")
    return ax
