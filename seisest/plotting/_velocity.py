"""Quality control of a velocity analysis."""

import warnings
from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from seisest._units import needed_dt
from seisest._validation import as_section
from seisest.denoising import AutomaticGain
from seisest.dsp import Array
from seisest.plotting._sections import plot_section
from seisest.velocity import MultiscaleSemblance, NMOCorrection
from seisest.velocity._internal import as_offsets, sample_times


def plot_velocity_analysis(
    X: ArrayLike,
    semblance: MultiscaleSemblance,
    *,
    truth: ArrayLike | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw a gather, its spectrum with the picks, and the corrected gather; return the three axes.

    The gathers are sorted by distance from the source, and gained for display.

    Parameters
    ----------
    X : array of shape (n_traces, n_times)
    semblance : MultiscaleSemblance
        Fitted.
    truth : array of shape (n_times,), optional
        True velocities, to draw beside the picks.
    axes : three Axes, optional
    """
    gather = as_section(X)
    spectrum, picks = semblance.transform(gather), semblance.predict(gather)
    dt, t0 = needed_dt(semblance.dt, "The plot"), semblance.t0
    distances = np.abs(as_offsets(semblance.offsets, len(gather)))
    gained, distances = (
        AutomaticGain().fit_transform(gather[distances.argsort()]),
        np.sort(distances),
    )
    corrected = np.zeros_like(gained)
    if not np.isnan(picks).any():
        nmo = NMOCorrection(
            picks, offsets=distances, dt=dt, t0=t0, max_stretch=semblance.max_stretch
        )
        corrected = nmo.fit_transform(gained)

    if axes is None:
        axes = plt.subplots(1, 3, figsize=(12, 7), sharey=True, layout="constrained")[1]
    for ax, title, section in (axes[0], "Gather", gained), (axes[2], "Corrected", corrected):
        plot_section(section, dt=dt, t0=t0, clip=2.5, title=title, colorbar=False, ax=ax)
        _label_traces(ax, distances, "Offset")
    axes[2].set_ylabel("")
    times = sample_times(gather.shape[1], dt, t0)
    mesh = axes[1].pcolormesh(semblance.velocities_, times, spectrum.T, vmin=0, rasterized=True)
    axes[1].plot(picks, times, color="red", linewidth=1, label="Picks")
    if truth is not None:
        axes[1].plot(truth, times, "w--", linewidth=1, label="Truth")
    axes[1].set(title="Velocity spectrum", xlabel="Velocity", ylim=axes[0].get_ylim())
    axes[1].legend(loc="lower left")
    axes[1].figure.colorbar(mesh, ax=axes[1], label="Semblance")
    return list(axes)


def plot_line_analysis(line: Bunch) -> Figure:
    """Draw the result of `velocity.analyze_line`: one gather, the velocities and the stack."""
    is_line = len(line.velocities) > 1
    figure = plt.figure(figsize=(13, 12 if is_line else 7), layout="constrained")
    top, *bottom = figure.subfigures(1 + is_line, squeeze=False).flat
    example = line.example
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        # The analysis has given them already.
        plot_velocity_analysis(
            example.gather.data, example.semblance, axes=top.subplots(1, 3, sharey=True)
        )
    top.suptitle(f"CDP {example.cdp}")
    if is_line:
        left, right = bottom[0].subplots(1, 2, sharex=True, sharey=True)
        plot_section(line.stack.data, dt=line.stack.dt, t0=line.stack.t0, title="Stack", ax=right)
        image = left.imshow(
            line.velocities.T, "turbo", aspect="auto", extent=right.images[0].get_extent()
        )
        left.set(title="Stacking velocity", ylabel=right.get_ylabel())
        figure.colorbar(image, ax=left, label="Velocity")
        for ax in left, right:
            _label_traces(ax, line.stack.headers.CDP.to_numpy(), "CDP")
    return figure


def _label_traces(ax: Axes, values: Array, name: str) -> None:
    ax.xaxis.set_major_formatter(lambda x, _: f"{np.interp(x, range(len(values)), values):.7g}")
    ax.set_xlabel(name)
