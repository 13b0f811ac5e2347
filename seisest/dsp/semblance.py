"""Coherence along hyperbolas. Times are in samples, and velocities in offset units per sample."""

from dataclasses import dataclass

import numpy as np

from seisest.dsp import Array
from seisest.dsp.compiler import compiled
from seisest.dsp.lanes import N_LANES, add_interpolated

# With fewer live traces than this, anything looks coherent.
MIN_FOLD = 4
# Windows with this share of the usual energy count as empty.
_EMPTY = 1e-6
# Output times that are summed together, so that their sums stay in the fastest cache.
_TILE = 256


@dataclass(frozen=True)
class Scan:
    """How a gather is scanned."""

    offsets: Array
    start: float
    """The time of the first sample."""
    half_window: int
    max_stretch: float
    fits_gradient: bool
    """AB semblance, which allows amplitudes a linear trend with offset."""
    is_unbiased: bool
    """Whether to take out each trace's match with itself, and weigh by fold."""

    def __call__(self, bands: Array, live: Array, velocities: Array) -> Array:
        """The spectrum of each band of unit rms, ``(n_bands, n_velocities, n_times)``."""
        distances = np.abs(self.offsets)
        signals = [live, *bands]
        if self.fits_gradient:
            x = (distances / distances.max()).astype(np.float32)[:, None]
            signals += [x * signal for signal in signals] + [x**2 * live]
        # A silent sample at the end lets the last one be interpolated.
        n_traces, n_times = live.shape
        lanes = np.zeros((-(-len(signals) // N_LANES), n_traces, n_times + 1, N_LANES), np.float32)
        for number, signal in enumerate(signals):
            lanes[number // N_LANES, :, :-1, number % N_LANES] = signal
        full_fold = max(int(live.any(axis=1).sum()), 1)
        spectra = np.empty((len(bands), len(velocities), n_times), np.float32)
        for row, velocity in enumerate(velocities):
            sums = _moveout_sums(lanes, distances / velocity, self.start, 1 + self.max_stretch)
            options = self.half_window, full_fold, self.fits_gradient, self.is_unbiased
            _coherence(sums, *options, spectra[:, row])
        return spectra


@compiled
def _moveout_sums(lanes: Array, delays: Array, start: float, max_ratio: float) -> Array:
    """Sums over traces of the values and their squares along ``t^2 = t0^2 + delay^2``."""
    n_times = lanes.shape[2] - 1
    sums = np.zeros((len(lanes), n_times, 2, N_LANES), np.float32)
    samples, fractions = np.empty(_TILE, np.int32), np.empty(_TILE, np.float32)
    origin, end = np.float32(start), start + n_times - 1
    for tile in range(0, n_times, _TILE):
        for trace, delay in enumerate(delays):
            # Earlier times are stretched too far, and later ones arrive after the record's end.
            earliest = delay / np.sqrt(max_ratio**2 - 1) - start
            latest = np.sqrt(max(end**2 - delay**2, 0.0)) - start
            first = max(tile, int(np.ceil(min(earliest, n_times))))
            count = min(tile + _TILE, n_times, int(np.floor(latest)) + 1) - first
            squared_delay = np.float32(delay**2)
            for k in range(count):
                time = np.float32(first + k) + origin
                position = np.sqrt(time * time + squared_delay) - origin
                samples[k] = max(min(np.int32(position), np.int32(n_times - 1)), np.int32(0))
                fractions[k] = position - np.float32(samples[k])
            for group in range(len(lanes)):
                totals, values = sums[group], lanes[group, trace]
                for k in range(count):
                    add_interpolated(totals, first + k, values, samples[k], fractions[k])
    return sums


@compiled
def _coherence(
    sums: Array,
    half_window: int,
    full_fold: int,
    fits_gradient: bool,
    is_unbiased: bool,
    out: Array,
) -> None:
    """Store each band's coherence. The lanes are in the order that `Scan` packs them."""
    n_bands, n_times = out.shape
    fold = _lane(sums, 0, 0)
    empty = _EMPTY * full_fold**2 * (2 * half_window + 1)
    min_fold = min(MIN_FOLD, max(full_fold, 2)) - 0.5
    self_match = np.float32(is_unbiased)
    matched, possible = (
        np.zeros(n_times + 2 * half_window + 1),
        np.zeros(n_times + 2 * half_window + 1),
    )
    for band in range(n_bands):
        stack, energy = _lane(sums, 1 + band, 0), _lane(sums, 1 + band, 1)
        if fits_gradient:
            explained = _line_energy(sums, band, n_bands)
            numerator, denominator = explained * explained * fold, explained * energy * fold
        else:
            numerator = stack * stack - self_match * energy
            denominator = (fold - self_match) * energy
        above = below = 0.0
        for t in range(n_times + half_window):
            if t < n_times and fold[t] > min_fold:
                above, below = above + numerator[t], below + denominator[t]
            matched[t + half_window + 1], possible[t + half_window + 1] = above, below
        width = 2 * half_window + 1
        for t in range(n_times):
            ratio = (matched[t + width] - matched[t]) / (possible[t + width] - possible[t] + empty)
            out[band, t] = ratio * (fold[t] / full_fold if is_unbiased else 1.0)


@compiled
def _lane(sums: Array, number: int, kind: int) -> Array:
    return sums[number // N_LANES, :, kind, number % N_LANES].copy()


@compiled
def _line_energy(sums: Array, band: int, n_bands: int) -> Array:
    """The energy of the least-squares line through a band's amplitudes against offset."""
    fold = np.maximum(_lane(sums, 0, 0), np.float32(1))
    stack, moment = _lane(sums, 1 + band, 0), _lane(sums, n_bands + 2 + band, 0)
    middle = _lane(sums, n_bands + 1, 0) / fold
    spread = (
        np.abs(_lane(sums, 2 * n_bands + 2, 0) - fold * middle * middle) + np.float32(1e-5) * fold
    )
    return stack * stack / fold + (moment - middle * stack) ** 2 / spread
