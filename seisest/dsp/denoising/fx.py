"""Filtering across traces, one frequency at a time, in overlapping patches."""

from collections.abc import Callable, Iterator

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.mutes import fill_dead_traces, live_extent, live_rms
from seisest.dsp.transforms.stft import STFT

PanelFilter = Callable[[Array, slice], Array]
"""Filters one panel's slices, ``(n_frames, n_frequencies, width)``, given its traces."""


def panels(n_traces: int, width: int) -> Iterator[slice]:
    """Evenly spaced runs of `width` traces that overlap by at least half."""
    width = min(width, n_traces)
    count = 1 + int(np.ceil((n_traces - width) / max(1, width // 2)))
    for start in np.linspace(0, n_traces - width, count).round().astype(int):
        yield slice(start, start + width)


def blend_weights(width: int) -> Array:
    """How much each trace of a panel counts where panels overlap."""
    return np.sin(np.pi * np.arange(1, width + 1) / (width + 1)) ** 2


def filter_fx(section: Array, stft: STFT, width: int, filter_panel: PanelFilter) -> Array:
    """Apply `filter_panel` to every panel of `width` traces, and blend the results."""
    n_traces, n_times = section.shape
    width = min(width, n_traces)
    # A taper on the way in would raise the rank of straight events, so it is applied only here.
    blend = blend_weights(width).astype(section.dtype)
    spectra = np.moveaxis(stft.forward(section), 0, -1)
    filtered = np.zeros_like(spectra)
    coverage = np.zeros(n_traces, section.dtype)
    for panel in panels(n_traces, width):
        filtered[..., panel] += blend * filter_panel(spectra[..., panel], panel)
        coverage[panel] += blend
    return stft.inverse(np.moveaxis(filtered, -1, 0), n_times) / coverage[:, None]


def filter_fx_band(
    section: Array,
    window: int,
    width: int,
    band: tuple[float, float],
    filter_slices: Callable[[Array], Array],
) -> Array:
    """Filter the slices within `band` and drop the rest, bridging dead traces."""
    stft = STFT(window)
    # Bins are wide, so those just outside the band fade out instead of dropping at once.
    outside = np.maximum(band[0] - stft.frequencies, stft.frequencies - band[1])
    gains = (1 - window * outside).clip(0, 1)
    in_band = gains > 0

    def filter_panel(slices: Array, _: slice) -> Array:
        filtered = np.zeros_like(slices)
        filtered[:, in_band] = filter_slices(slices[:, in_band]) * gains[in_band, None]
        return filtered

    extent, amplitude = live_extent(section), live_rms(section)
    traces = section[extent] / amplitude
    dead = ~traces.any(axis=1, keepdims=True)
    signal = filter_fx(fill_dead_traces(traces), stft, width, filter_panel)
    if dead.any():
        # Interpolation is wrong for steep events; the filter's own output is a better stand-in.
        signal = filter_fx(np.where(dead, signal, traces), stft, width, filter_panel)
    output = np.zeros_like(section)
    output[extent] = amplitude * signal
    return output
