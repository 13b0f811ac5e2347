"""Average amplitude spectra."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from seisest._utils.unit_names import Unit
from seisest._utils.units import check_dt, to_hertz
from seisest._utils.validation import check_number
from seisest.dsp import NYQUIST
from seisest.dsp.core.spectra import mean_power, padded_length
from seisest.io._containers import as_traces
from seisest.plotting._labels import add_legend, axes_or_new, frequency_label

# In cycles per sample. It leaves notches and hum visible.
_SMOOTHING = 0.002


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
