"""Moveout of a gather, and preparing a gather for a velocity scan."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, map_coordinates

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.mutes import live_rms, live_spans, live_traces, remove_means, spread_traces
from seisest.dsp.core.spectra import centroid

_N_SEGMENTS = 8
_MIN_SEGMENT = 64
_N_TRACES = 32
_N_GATHERS = 9
# An offset is stray if it is this many times the next, and at most one in this many is beyond it.
_STRAY_FACTOR, _TRACES_PER_STRAY = 3.0, 10
# Coherence does not count below this share of the peak power.
_SILENCE = 1e-5
# Gain stops at this share of a band's median trace power.
_BALANCE_FLOOR = 1e-4

REVERSIBLE_ORDER = 5
"""The order of a spline that can be applied and undone. A cubic dulls the top third of the band."""


# Preparing a gather for a velocity scan.


def are_strays(offsets: Array) -> Array:
    """The few offsets that lie far beyond all others, as a wrong header gives."""
    distances = np.sort(np.abs(offsets))
    farthest = distances[-1 - len(distances) // _TRACES_PER_STRAY :]
    gaps = np.flatnonzero((farthest[1:] > _STRAY_FACTOR * farthest[:-1]) & (farthest[:-1] > 0))
    return np.abs(offsets) > (farthest[gaps[0]] if len(gaps) else np.inf)


def without_strays(offsets: Array) -> Array:
    """Strays become the farthest of the others, so that they set no scale."""
    far = np.abs(offsets[~are_strays(offsets)]).max()
    return offsets.clip(-far, far)


def typical_period(gather: Array) -> float:
    """The dominant period in most of the gather, whatever the order of its traces."""
    few = remove_means(spread_traces(gather, _N_TRACES))
    power = np.abs(_segment_spectra((few / live_rms(few)).astype(np.float32))) ** 2
    power = live_traces(power.reshape(-1, power.shape[-1]))
    return _peak_period(np.sort(power.T)[:, len(power) // 2]) if power.size else 2 / NYQUIST


def coherent_period(corrected: Array) -> float:
    """The period at which a moveout-corrected gather is most coherent.

    Ground roll does not set it, however strong. It is shorter in cleaner data, which bears finer
    picks.
    """
    spectra = _segment_spectra(corrected)
    energy = (np.abs(spectra) ** 2).sum(axis=0)
    pairs = np.abs(spectra.sum(axis=0)) ** 2 - energy
    return _peak_period((pairs / (energy + _SILENCE * energy.max() + TINY)).mean(axis=0))


def _segment_spectra(gather: Array) -> Array:
    length = min(max(gather.shape[1] // _N_SEGMENTS, _MIN_SEGMENT), gather.shape[1])
    n_segments, n_left_over = divmod(gather.shape[1], length)
    segments = gather[:, n_left_over:].reshape(len(gather), n_segments, length)
    return fft.rfft(segments * np.hanning(length + 2)[1:-1].astype(gather.dtype))


def _peak_period(spectrum: Array) -> float:
    smooth = gaussian_filter1d(spectrum.astype(np.float64), 1, mode="mirror")
    weights = (smooth - (np.median(smooth) + smooth.max()) / 2).clip(min=0)
    return 1 / max(centroid(np.linspace(0, NYQUIST, len(smooth)), weights), NYQUIST / len(smooth))


def balance(bands: Array, starts: Array, stops: Array, half_window: int) -> Array:
    """Divide the live samples by their running rms, so that no trace or time dominates."""
    balanced = np.zeros(bands.shape, np.float32)
    for band, output in zip(bands, balanced, strict=True):
        powers = (np.einsum("ij,ij->i", band, band) / (stops - starts).clip(min=1))[stops > 0]
        floor = _BALANCE_FLOOR * float(np.median(powers)) if powers.size else 0.0
        _divide_by_running_rms(band, starts, stops, half_window, floor + TINY, output)
    return balanced


@compiled
def _divide_by_running_rms(
    band: Array, starts: Array, stops: Array, half_window: int, floor: float, output: Array
) -> None:
    width = 2 * half_window + 1
    energies = np.zeros(band.shape[1] + width)
    ahead, ends = energies[half_window + 1 :], energies[width:]
    for i in range(len(band)):
        values, balanced = band[i, starts[i] : stops[i]].copy(), output[i, starts[i] : stops[i]]
        energy = 0.0
        for t in range(len(values) + half_window):
            if t < len(values):
                energy += values[t] * values[t]
            ahead[t] = energy
        for t in range(len(values)):
            count = min(t, half_window) + min(len(values) - t, half_window + 1)
            power = np.float32(ends[t] - energies[t]) / np.float32(count) + np.float32(floor)
            balanced[t] = values[t] / np.sqrt(power)


def independent_samples(bands: Array, window: int, step: int) -> Array:
    """How many independent values each band has on every `step`-th sample of a window."""
    n_fft = fft.next_fast_len(bands.shape[-1] + window, real=True)
    lags = fft.irfft((np.abs(fft.rfft(bands, n_fft)) ** 2).sum(axis=1), n_fft)[:, :window:step]
    lags, count = lags / (lags[:, :1] + TINY), lags.shape[1]
    return count / (2 * lags**2 @ (1 - np.arange(count) / count) - 1).clip(min=1)


# Normal moveout and its inverse. Times are in samples, velocities in offset units per sample.


def arrival_samples(
    offsets: Array, velocities: Array, start: float, max_stretch: float, etas: Array | float = 0.0
) -> Array:
    """For each trace and zero-offset sample, the sample at which it arrives; NaN where muted.

    `velocities` and `etas` are one function for all traces, or one for each.
    """
    times = start + np.arange(velocities.shape[-1])
    squares = offsets[:, None] ** 2 * velocities**-2.0
    if np.any(etas):
        squares = squares - 2 * etas * squares**2 / (times**2 + (1 + 2 * etas) * squares + TINY)
    arrivals = np.sqrt(times**2 + squares)
    usable = (times >= 0) & (arrivals / (1 + max_stretch) <= times)
    # Where velocity rises steeply, hyperbolas cross. The deeper one keeps the data.
    later = np.minimum.accumulate(arrivals[:, ::-1], axis=1)[:, ::-1]
    return np.where(usable & (arrivals <= later), arrivals - start, np.nan)


def invert_samples(arrivals: Array) -> Array:
    """For each recorded sample, the zero-offset sample that `arrival_samples` takes it to."""
    samples = np.arange(arrivals.shape[1])
    sources = np.full(arrivals.shape, np.nan)
    for source, row in zip(sources, arrivals, strict=True):
        if (usable := ~np.isnan(row)).any():
            source[:] = np.interp(samples, row[usable], samples[usable], np.nan, np.nan)
    return sources


def resample(section: Array, positions: Array, order: int = 3) -> Array:
    """Each trace at its own positions, by a spline; zero at NaN and beyond its live samples."""
    output = np.zeros_like(section)
    for i, (start, stop) in enumerate(zip(*live_spans(section), strict=True)):
        inside = (positions[i] >= start) & (positions[i] <= stop - 1)
        if inside.any():
            wanted = [positions[i, inside] - start]
            live = section[i, start:stop]
            output[i, inside] = map_coordinates(live, wanted, order=order, mode="mirror")
    return output


def nearest_samples(section: Array, positions: Array) -> Array:
    """Like `resample`, but rough and fast."""
    inside = positions <= section.shape[1] - 1
    indices = np.where(inside, positions + 0.5, 0).astype(np.intp)
    return inside * np.take_along_axis(section, indices, axis=1)


@dataclass(frozen=True)
class GatherLine:
    """Neighbouring CMP gathers on one time axis."""

    samples: Array
    distances: Array
    gathers: Array
    """Each trace's gather, counted from 0 in rising order. No gather is empty."""
    places: Array
    """Each gather's place along the line, in the offsets' unit."""
    start: float

    @classmethod
    def of_one(cls, gather: Array, distances: Array, start: float) -> Self:
        return cls(gather, distances, np.zeros(len(gather), int), np.zeros(1), start)

    @property
    def far(self) -> float:
        return float(self.distances.max())

    @cached_property
    def spans(self) -> tuple[Array, Array]:
        return live_spans(self.samples)

    @cached_property
    def slots(self) -> Array:
        """Each gather's rows, filled up with -1."""
        ranks = np.arange(len(self.gathers)) - np.searchsorted(self.gathers, self.gathers)
        slots = np.full((len(self.places), ranks.max() + 1), -1)
        slots[self.gathers, ranks] = np.arange(len(ranks))
        return slots

    def balanced(self, half_window: float) -> Array:
        traces = remove_means((self.samples / live_rms(self.samples)).astype(np.float32))
        return balance(traces[None], *self.spans, round(half_window))[0]

    def coherent_period(self, velocities: Array, max_stretch: float) -> float:
        """The median over a few full gathers. `velocities` has a function for each gather."""
        folds = np.bincount(self.gathers)
        full = np.flatnonzero(folds >= np.median(folds))
        periods = []
        for gather in full[:: -(-len(full) // _N_GATHERS)]:
            rows = self.gathers == gather
            traces = remove_means(self.samples[rows] / live_rms(self.samples[rows]))
            moveout = self.distances[rows], velocities[gather], self.start, max_stretch
            periods.append(coherent_period(nearest_samples(traces, arrival_samples(*moveout))))
        return float(np.median(periods))
