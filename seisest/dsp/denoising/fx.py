"""Filtering across traces, one frequency at a time, in overlapping patches."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.mutes import alive_traces, fill_dead_traces, live_extent, live_rms
from seisest.dsp.transforms.stft import STFT

PanelFilter = Callable[[Array, int], Array]
"""Filters one panel's slices, ``(n_frames, n_frequencies, width)``, given its number."""

# Fewer samples than this are not worth a job of their own.
_MIN_SAMPLES = 2**18
# A slab is at least this many overlaps thick, which bounds the work done twice.
_MIN_OVERLAPS = 8
# Beyond two slabs, each gets this many samples.
_USUAL_SAMPLES = 2**21


# Filtering across traces, one frequency at a time, in overlapping patches.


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
    spectra = stft.forward(section)
    places = list(panels(n_traces, width))
    coverage = np.zeros(n_traces, section.dtype)
    for panel in places:
        coverage[panel] += blend
    filtered = np.zeros(spectra.shape, spectra.dtype)
    for number, panel in enumerate(places):
        result = filter_panel(np.moveaxis(spectra[panel], 0, -1), number)
        filtered[panel] += np.moveaxis(result, -1, 0) * (blend / coverage[panel])[:, None, None]
    return stft.inverse(filtered, n_times)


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
    gains = gains.astype(section.dtype)
    passed = np.flatnonzero(gains)
    in_band = slice(passed[0], passed[-1] + 1)

    def filter_panel(slices: Array, _: int) -> Array:
        filtered = np.zeros_like(slices)
        filtered[:, in_band] = filter_slices(slices[:, in_band])
        filtered *= gains[:, None]
        return filtered

    extent, amplitude = live_extent(section), live_rms(section)
    traces = section[extent] / amplitude
    dead = ~alive_traces(traces)[:, None]
    signal = filter_fx(fill_dead_traces(traces), stft, width, filter_panel)
    if dead.any():
        # Interpolation is wrong for steep events; the filter's own output is a better stand-in.
        signal = filter_fx(np.where(dead, signal, traces), stft, width, filter_panel)
    output = np.zeros_like(section)
    output[extent] = amplitude * signal
    return output


# Cutting a large line or cube into slabs that are denoised apart, and blended where they overlap.
#
# The cuts depend on the data alone, so the result is the same however many jobs share the slabs.


def slabs(n_lines: int, samples_per_line: int, overlap: int) -> Iterator[tuple[slice, Array]]:
    """Each slab's lines (or a line's traces) and their weights, which add up to 1."""
    total = n_lines * samples_per_line
    most = min(total // _MIN_SAMPLES, n_lines // (_MIN_OVERLAPS * overlap))
    # An even number keeps two jobs equally busy.
    count = max(1, min(most, max(2, total // _USUAL_SAMPLES)) // 2 * 2)
    return overlapping_parts(n_lines, count, overlap)


def overlapping_parts(n_lines: int, count: int, overlap: int) -> Iterator[tuple[slice, Array]]:
    cuts = np.linspace(0, n_lines - overlap, count + 1).round().astype(int)
    ramp = np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap) ** 2
    for first, last in pairwise(cuts.tolist()):
        weights = np.ones(last + overlap - first, np.float32)
        if first > 0:
            weights[:overlap] = ramp
        if last + overlap < n_lines:
            weights[-overlap:] = ramp[::-1]
        yield slice(first, last + overlap), weights
