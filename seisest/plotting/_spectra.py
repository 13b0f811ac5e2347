"""Spectra: of whole sections, of one trace against time, and of wavelets."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from seisest._utils.unit_names import Unit
from seisest._utils.units import check_dt, to_hertz, to_seconds
from seisest._utils.validation import as_wavelet, check_number
from seisest.dsp import NYQUIST
from seisest.dsp.core.spectra import mean_power, padded_length, wavelet_spectrum
from seisest.io._containers import as_traces
from seisest.plotting._sections import (
    add_legend,
    axes_or_new,
    frequency_label,
    plain_title,
    time_label,
)

# In cycles per sample. It leaves notches and hum visible.
_SMOOTHING = 0.002

# The time axis ends where a wavelet stays below this share of its peak.
_VISIBLE = 0.005
# Below this share of the spectrum's peak, the phase means little and is not drawn.
_PHASE_VISIBLE = 0.05


def plot_spectra(
    sections: ArrayLike | Mapping[str, ArrayLike],
    *,
    dt: float | None = None,
    normalize: bool = False,
    range_db: float = 60.0,
    ax: Axes | None = None,
    unit: Unit = "s",
) -> Axes:
    """Draw the average amplitude spectrum of one or several sections, and return the axes.

    Parameters
    ----------
    sections : array of shape (n_traces, n_times), or a list of them, or a dict by label
    dt : float, optional
        Sample interval in seconds. Without it the axis is in cycles per sample.
    normalize : bool
        Put every peak at 0 dB. By default only the highest is, so that levels can be compared.
    range_db : float
        How far below the peak the axis reaches.
    ax : Axes, optional
    unit : {"s", "m", "ft"}
        As for `plot_section`.
    """
    check_dt(dt)
    check_number(range_db, "range_db", above=0)
    if isinstance(sections, list | tuple) and sections and np.ndim(sections[0]) >= 2:
        sections = {str(number): section for number, section in enumerate(sections, 1)}
    levels, own_dts = {}, {}
    for label, values in (sections if isinstance(sections, Mapping) else {"": sections}).items():
        traces = as_traces(values, str(label or "sections"), dt=dt, unit=unit)
        section, own_dts[label], unit = traces.samples, traces.geometry.dt, traces.geometry.unit
        n_fft = padded_length(section.shape[1])
        power = gaussian_filter1d(mean_power(section, n_fft), _SMOOTHING * n_fft, mode="mirror")
        levels[label] = 10 * np.log10(power.clip(min=np.finfo(float).tiny))
    highest = max(level.max() for level in levels.values())

    ax = axes_or_new(ax)
    dt = min(filter(None, own_dts.values()), default=None)
    for label, level in levels.items():
        nyquist = to_hertz(NYQUIST, own_dts[label] or dt)
        reference = level.max() if normalize else highest
        ax.plot(np.linspace(0, nyquist, len(level)), level - reference)
    ax.set(xlabel=frequency_label(dt, unit), xlim=(0, to_hertz(NYQUIST, dt)))
    ax.set(ylabel="Amplitude (dB)", ylim=(-range_db, 3))
    ax.grid(alpha=0.3)
    if any(levels):
        add_legend(ax, levels)
    return ax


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


def plot_wavelet(
    wavelets: ArrayLike | Mapping[str, ArrayLike],
    *,
    dt: float | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw the shape, amplitude spectrum and phase of wavelets, and return the three axes.

    Parameters
    ----------
    wavelets : array of shape (n,), or a dict of them by label
        Each has time zero on its middle sample, and is drawn with a peak of 1.
    dt : float, optional
        Sample interval in seconds.
    axes : three Axes, optional
    """
    check_dt(dt)
    if axes is None:
        axes = plt.subplots(1, 3, figsize=(12, 3.5), layout="constrained")[1]
    shape_ax, amplitude_ax, phase_ax = axes
    step = to_seconds(1.0, dt)
    frequencies = np.linspace(0, NYQUIST, 513)
    reach = step
    for values in wavelets.values() if isinstance(wavelets, Mapping) else [wavelets]:
        wavelet = as_wavelet(values)
        wavelet /= np.abs(wavelet).max()
        times = (np.arange(len(wavelet)) - len(wavelet) // 2) * step
        reach = max(reach, 1.2 * np.abs(times[np.abs(wavelet) > _VISIBLE]).max())
        spectrum = wavelet_spectrum(wavelet, frequencies)
        amplitude = np.abs(spectrum) / np.abs(spectrum).max()
        degrees = np.where(amplitude > _PHASE_VISIBLE, np.angle(spectrum, deg=True), np.nan)
        shape_ax.plot(times, wavelet)
        amplitude_ax.plot(frequencies / step, amplitude)
        phase_ax.plot(frequencies / step, degrees, ".", markersize=2)
    shape_ax.set(xlabel=time_label(dt), ylabel="Amplitude", xlim=(-reach, reach))
    shape_ax.locator_params(axis="x", nbins=5)
    amplitude_ax.set(ylabel="Amplitude spectrum")
    phase_ax.set(ylabel="Phase (degrees)", ylim=(-190, 190), yticks=range(-180, 181, 90))
    for ax in amplitude_ax, phase_ax:
        ax.set(xlabel=frequency_label(dt), xlim=(0, NYQUIST / step))
    for ax in axes:
        ax.grid(alpha=0.3)
    if isinstance(wavelets, Mapping):
        add_legend(shape_ax, wavelets)
    return list(axes)
