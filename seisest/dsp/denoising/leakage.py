"""How much signal a denoiser removed, measured without the truth.

Noise on one trace has nothing in common with the next trace, and a reflection has. So in each
window, what was removed is matched to the neighbouring input traces, at the best lag and phase. The
same match to the neighbours reversed in time tells how much chance alone explains. Loud windows are
levelled, so that first arrivals and ground roll do not hide what happens elsewhere.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import prod
from typing import NamedTuple, Self

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter, uniform_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.interpolation import interpolate_along
from seisest.dsp.core.mutes import alive_traces, live_rms
from seisest.dsp.denoising.along_beds import mean_along_beds
from seisest.dsp.transforms.stft import STFT, frame_length

WINDOW_PERIODS = 12
QUICK_SIGNIFICANCE = 1.0
"""The standard errors to subtract from a glance, which should err on the high side."""

# Standard errors that are taken off, which makes the result a lower bound.
_SIGNIFICANCE = 3.0
# The standard deviation of one window's two excesses, over the mean of a chance match at one lag.
_CHANCE_SCATTER = 4.0
# In a cube, neighbours lie this far apart, since migration makes nearer ones share their noise.
_CUBE_DISTANCE = 2
# Windows with less than this share of the loudest one's energy are silent.
_SILENCE = 1e-12
# A zone is one window long, and this many pairs of traces wide.
_ZONE_PAIRS = 16
# A slight leak shows only in this many pairs and windows.
_WIDE_PAIRS, _WIDE_CUBE_PAIRS, _WIDE_WINDOWS = 96, 768, 9
_MAX_VALUES = 2**20
_QUICK_VALUES = 2**15
_MIN_QUICK_PAIRS = 16
# A quick estimate also takes this many pairs that lost most energy.
_N_SUSPECTS = 4
# A quick estimate is made if the section has this many times its pairs.
_MIN_SAVING = 2

# Amplitudes are levelled over this many dominant periods.
_LEVEL_PERIODS = 6
# The reflections are a mean along the beds with this spread, of the traces from this distance on.
_SPREAD = 4.0
_GAP = 3
_SIMILARITY_SIGNIFICANCE = 2.0


# How much signal a denoiser removed, measured without the truth.


class Zone(NamedTuple):
    traces: slice
    times: slice
    leakage: float


@dataclass(frozen=True)
class Zones:
    """The cells in which leakage is measured. Their arrays are ``(n_traces, n_windows)``."""

    grid: Grid
    frames: STFT
    n_times: int

    @classmethod
    def of(cls, section: Array, period: float, grid: Grid | None) -> Self:
        n_traces, n_times = section.shape
        length = frame_length(WINDOW_PERIODS * period, n_times)
        frames = STFT(8 * fft.next_fast_len(length // 8, real=True), overlap=2)
        return cls(grid or Grid(1, n_traces), frames, n_times)

    @property
    def n_wide_pairs(self) -> int:
        return _WIDE_CUBE_PAIRS if self.grid.is_cube else _WIDE_PAIRS

    def energies(self, section: Array) -> Array:
        starts = np.arange(0, self.n_times, self.frames.hop)
        halves = np.add.reduceat(np.square(section), starts, axis=1, dtype=np.float64)
        return np.pad(halves, ((0, 0), (1, 0))) + np.pad(halves, ((0, 0), (0, 1)))

    def sums(self, cells: Array, n_traces: float, n_windows: int) -> Array:
        """Over a box around each cell. At an edge the box moves inwards, and stays as large."""
        side = round(np.sqrt(n_traces) if self.grid.is_cube else n_traces)
        sums = cells.reshape(*self.grid, -1)
        for axis, wanted in enumerate([side, side, n_windows]):
            count = sums.shape[axis]
            size = min(wanted | 1, count)
            centres = np.arange(count).clip(size // 2, count - 1 - (size - 1) // 2)
            sums = size * uniform_filter1d(sums, size, axis).take(centres, axis)
        return sums.reshape(cells.shape)

    def on_samples(self, cells: Array) -> Array:
        centres = self.frames.centres(cells.shape[1])
        return interpolate_along(cells, 1, centres, np.arange(self.n_times))


@dataclass(frozen=True)
class Leakage:
    pairs: Array
    """The rows of neighbouring traces, ``(n_pairs, 2)``."""
    zones: Zones
    sums: Array
    """For each pair and window, levelled: the removed energy that the neighbour matches; that
    which chance matches; the variance of their difference; all that was removed; and the data's."""
    measure_all: Callable[[], "Leakage"] | None = None
    """Set if this is only a glance."""

    @classmethod
    def of(cls, data: Array, removed: Array, period: float, grid: Grid | None = None) -> Self:
        pairs = _neighbours(data, grid)
        # A long line needs all its pairs no more than a cube does.
        step = -(-len(pairs) * data.shape[1] // _MAX_VALUES) or 1
        return cls.between(pairs[::step], data, removed, Zones.of(data, period, grid))

    @classmethod
    def at_a_glance(
        cls, data: Array, removed: Array, period: float, grid: Grid | None = None
    ) -> Self:
        """Of pairs from all over the section, and of those that lost most: a leak on only a few
        traces makes them lose much. A small section is taken whole."""
        pairs, zones = _neighbours(data, grid), Zones.of(data, period, grid)
        count = max(_QUICK_VALUES // data.shape[1], _MIN_QUICK_PAIRS)
        if len(pairs) <= _MIN_SAVING * count:
            return cls.between(pairs, data, removed, zones)
        losses = np.einsum("ij,ij->i", removed, removed)[pairs].max(axis=1)
        spread = np.linspace(0, len(pairs) - 1, count).astype(int)
        chosen = pairs[np.union1d(spread, losses.argsort()[-_N_SUSPECTS:])]
        measure_all = partial(cls.of, data, removed, period, grid)
        return replace(cls.between(chosen, data, removed, zones), measure_all=measure_all)

    @classmethod
    def between(cls, pairs: Array, data: Array, removed: Array, zones: Zones) -> Self:
        stft = zones.frames
        if not len(pairs):
            return cls(pairs, zones, np.zeros((5, 1, stft.n_frames(data.shape[1]))))
        unit = live_rms(data[pairs[:, 0]])
        blocks = trace_blocks(len(pairs), 4 * data.shape[1])
        sums = np.hstack([_window_sums(pairs[b], data, removed, unit, stft) for b in blocks])
        energies = sums[4]
        usual = np.median(energies[energies >= _SILENCE * energies.max()])
        levels = np.maximum(energies, usual) + TINY
        sums /= levels
        sums[2] /= levels
        return cls(pairs, zones, sums.reshape(5, len(pairs), 2, -1).sum(axis=2))

    def share(self, significance: float = _SIGNIFICANCE) -> float:
        """The share of the levelled energy that was removed though a neighbour holds it too."""
        return float(_shares(self.sums.sum(axis=(1, 2)), significance))

    def in_full(self) -> "Leakage":
        return self.measure_all() if self.measure_all else self

    def around(self, significance: float = _SIGNIFICANCE) -> Array:
        """`share`, around each trace and window."""
        return _shares(self._sums_around, significance)

    @property
    def removed_around(self) -> Array:
        """`removed_share`, around each trace and window."""
        return self._sums_around[3] / self._sums_around[4]

    @cached_property
    def _sums_around(self) -> Array:
        zones = self.zones
        cells = np.zeros((prod(zones.grid), 5, self.sums.shape[2]))
        np.add.at(cells, self.pairs[:, 0], self.sums.swapaxes(0, 1)[: len(self.pairs)])
        n_traces = zones.n_wide_pairs * len(cells) / max(len(self.pairs), 1)
        sums = np.array([zones.sums(x, n_traces, _WIDE_WINDOWS) for x in cells.swapaxes(0, 1)])
        # A silent zone must not count as one that lost everything.
        sums[4] = np.maximum(sums[4], 0.01 * _WIDE_PAIRS)
        return sums

    def usual(self) -> Array:
        """Around each trace, the median pair's share. Statics raise it, and a fault does not."""
        zones = self.zones
        if not len(self.pairs):
            return np.zeros(prod(zones.grid))
        order = self.pairs[:, 0].argsort(kind="stable")
        shares = _shares(self.sums.sum(axis=2), 0)[order]
        medians = median_filter(shares, min(zones.n_wide_pairs, len(shares)))
        return np.interp(np.arange(prod(zones.grid)), self.pairs[order, 0], medians)

    def worst_zone(self) -> Zone | None:
        """Zones here are small, since they point a user to a place."""
        count = max(1, len(self.pairs) // _ZONE_PAIRS)
        sums = np.add.reduceat(self.sums, _ZONE_PAIRS * np.arange(count), axis=1)
        sums[4] = np.maximum(sums[4], 0.01 * _ZONE_PAIRS)
        shares, hop = _shares(sums, _SIGNIFICANCE), self.zones.frames.hop
        across, window = (int(n) for n in np.unravel_index(shares.argmax(), shares.shape))
        if not shares.any():
            return None
        is_last = across == len(shares) - 1
        rows = self.pairs[across * _ZONE_PAIRS : None if is_last else (across + 1) * _ZONE_PAIRS]
        times = slice(max(window - 1, 0) * hop, (window + 1) * hop)
        return Zone(slice(int(rows.min()), int(rows.max()) + 1), times, float(shares.max()))

    @property
    def removed_share(self) -> float:
        """The share of the levelled energy that was removed, signal or not."""
        return float(self.sums[3].sum() / (self.sums[4].sum() + TINY))


def _neighbours(data: Array, grid: Grid | None) -> Array:
    grid = grid or Grid(1, len(data))
    return grid.pairs(alive_traces(data), _CUBE_DISTANCE if grid.is_cube else 1)


def _window_sums(pairs: Array, data: Array, removed: Array, unit: float, stft: STFT) -> Array:
    """The sums of a `Leakage` before they are levelled, with a row for each trace of each pair."""
    rows, indices = np.unique(pairs, return_inverse=True)
    inputs = stft.forward((data[rows] / unit).astype(np.float32))
    losses = stft.forward((removed[rows] / unit).astype(np.float32))
    indices = indices.reshape(-1, 2)
    own, beside = indices.ravel(), indices[:, ::-1].ravel()
    input_power, loss_power = _power(inputs), _power(losses)
    energies = input_power.sum(axis=-1, dtype=np.float64)
    lost = loss_power.sum(axis=-1, dtype=np.float64)
    norms = energies[beside] + TINY
    expected = np.einsum("ijk,ijk->ij", loss_power[own], input_power[beside]) / norms
    loss, neighbour = losses[own], inputs[beside]
    matched = _best_match(loss * neighbour.conj()) / norms
    by_chance = _best_match(loss * neighbour) / norms
    return np.array([matched, by_chance, expected**2, lost[own], energies[own]])


def _shares(sums: Array, significance: float) -> Array:
    matched, by_chance, variance, lost, energy = sums
    excess = (matched - by_chance - significance * _CHANCE_SCATTER * np.sqrt(variance)).clip(min=0)
    # Chance explains its share only of what is not signal, so a full match counts in full.
    return (excess * lost / ((lost - by_chance) * energy).clip(min=TINY)).clip(max=1)


def _best_match(cross: Array) -> Array:
    """The peak of the squared envelope of the correlation with this one-sided spectrum."""
    length = 2 * (cross.shape[-1] - 1)
    return _power(fft.ifft(cross, length, norm="forward")).max(axis=-1)


def _power(values: Array) -> Array:
    return values.real**2 + values.imag**2


# What a removed part has in common with the reflections, on levelled amplitudes.
#
# Arrays are cubes, ``(n_inlines, n_crosslines, n_times)``. A line is a cube of one inline.


def local_correlation(first: Array, second: Array, period: float, window: tuple[int, ...]) -> Array:
    """Its magnitude, under a triangular `window` of these half-widths."""

    def smoothed(values: Array) -> Array:
        return uniform_filter(uniform_filter(values, window), window)

    levels = _levels(np.square(first) + np.square(second), period)
    first, second = first / levels, second / levels
    energies = smoothed(first**2).clip(min=0) * smoothed(second**2).clip(min=0)
    return (np.abs(smoothed(first * second)) / np.sqrt(energies + 1e-20)).clip(max=1)


def dimmed_share(data: Array, removed: Array, period: float) -> float:
    """The share of the energy that is lost because all reflections have become weaker.

    One window cannot show a slight loss under strong noise, but the sum over all windows can. The
    reflections are taken from distant traces, whose noise a short filter has not mixed in.
    """
    if max(data.shape[:2]) <= _GAP:
        return 0.0
    levels = _levels(np.square(data), period)
    reflections = mean_along_beds(data / levels, _SPREAD, period, _GAP) / levels
    losses = np.einsum("ijk,ijk->ij", removed, reflections)
    loss = max(losses.sum() - _SIMILARITY_SIGNIFICANCE * losses.std() * np.sqrt(losses.size), 0)
    signal, energy = np.vdot(data, reflections), np.square(data / levels).sum()
    return float(loss * min(loss / signal, 1) / energy) if signal > 0 else 0.0


def _levels(power: Array, period: float) -> Array:
    """The local rms where it is above the usual one, and else the usual one."""
    local = uniform_filter1d(power, max(1, round(_LEVEL_PERIODS * period)))
    return np.sqrt(np.maximum(local, np.median(local[local >= 1e-12 * local.max()])) + TINY)
