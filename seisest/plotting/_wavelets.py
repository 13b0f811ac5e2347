"""Wavelets: shape, amplitude and phase."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from seisest._utils.units import check_dt, to_seconds
from seisest._utils.validation import as_wavelet
from seisest.dsp import NYQUIST
from seisest.dsp.core.wavelets import wavelet_spectrum
from seisest.plotting._labels import add_legend, frequency_label, time_label

# The time axis ends where a wavelet stays below this share of its peak.
_VISIBLE = 0.005
# Below this share of the spectrum's peak, the phase means little and is not drawn.
_PHASE_VISIBLE = 0.05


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
