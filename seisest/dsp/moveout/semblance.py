"""Coherence along hyperbolas. Times are in samples, and velocities in offset units per sample."""

from dataclasses import dataclass

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.moveout.hyperbolas import prepare_sums

# With fewer live traces than this, anything looks coherent.
MIN_FOLD = 4
# Windows with this share of the usual energy count as empty.
_EMPTY = 1e-6
_VELOCITIES_AT_ONCE = 10


@dataclass(frozen=True)
class SemblanceKernel:
    """Measures the coherence of bands along hyperbolas, for one geometry and window."""

    offsets: Array
    start: float
    """The time of the first sample."""
    step: int
    """Samples from one output to the next."""
    half_window: int
    """In outputs."""
    max_stretch: float
    fits_gradient: bool
    """AB semblance, which allows amplitudes a linear trend with offset."""
    is_unbiased: bool
    """Whether to take out each trace's match with itself, and weigh by fold."""

    def __call__(self, bands: Array, live_spans: tuple[Array, Array], velocities: Array) -> Array:
        """The spectrum of each band of unit rms, ``(n_bands, n_velocities, n_outputs)``."""
        n_bands, n_out = len(bands), -(-bands.shape[2] // self.step)
        distances = np.abs(self.offsets)
        x = distances / distances.max()
        delays = distances / velocities[:, None]
        spans = self._spans(delays, *live_spans)
        full_fold = max(int(np.count_nonzero(live_spans[1])), 1)
        empty = _EMPTY * full_fold**2
        if self.fits_gradient:
            bands = np.concatenate([bands, x.astype(np.float32)[:, None] * bands])
        sum_along = prepare_sums(bands, self.start, self.step)

        spectra = np.empty((n_bands, len(velocities), n_out), np.float32)
        for first in range(0, len(velocities), _VELOCITIES_AT_ONCE):
            rows = slice(first, first + _VELOCITIES_AT_ONCE)
            sums = sum_along(delays[rows], spans[rows])
            fold = _sum_over_spans(spans[rows], np.ones(len(x)), n_out)[:, None].astype(np.float32)
            stack, energy = sums[:, :n_bands, 0], sums[:, :n_bands, 1]
            usable = fold >= min(MIN_FOLD, max(full_fold, 2))
            if self.fits_gradient:
                explained = _line_energy(stack, sums[:, n_bands:, 0], spans[rows], x)
                matched, possible = fold * explained**2, fold * explained * energy
            elif self.is_unbiased:
                matched, possible = stack**2 - energy, (fold - 1) * energy
            else:
                matched, possible = stack**2, fold * energy
            ratios = _window_ratio(matched, possible, usable, self.half_window, empty)
            if self.is_unbiased:
                ratios *= fold / np.float32(full_fold)
            spectra[:, rows] = ratios.swapaxes(0, 1)
        return spectra

    def _spans(self, delays: Array, starts: Array, stops: Array) -> Array:
        """The outputs whose arrivals are live on each trace, and not stretched too far."""
        ends = (self.start + np.array([starts, stops - 1])).clip(min=0)
        earliest, latest = (np.sqrt((end**2 - delays**2).clip(min=0)) for end in ends)
        earliest = np.maximum(earliest, delays / np.sqrt((1 + self.max_stretch) ** 2 - 1))
        arrives = self.start + stops - 1 >= delays
        stop = np.where(arrives, np.floor((latest - self.start) / self.step) + 1, 0)
        stop = stop.clip(0, -(-stops // self.step))
        first = np.ceil((earliest - self.start) / self.step).clip(0, stop)
        return np.stack([first, stop], axis=-1).astype(np.int64)


def _line_energy(stack: Array, moment: Array, spans: Array, x: Array) -> Array:
    """The energy of the least-squares line through the amplitudes against `x`."""
    n_outputs = stack.shape[-1]
    fold, total, squares = (_sum_over_spans(spans, x**n, n_outputs)[:, None] for n in range(3))
    middle = total / fold.clip(min=1)
    spread = np.abs(squares - middle * total) + 1e-6 * fold.clip(min=1)
    fold, middle, spread = (values.astype(np.float32) for values in (fold, middle, spread))
    return stack**2 / fold.clip(min=1) + (moment - middle * stack) ** 2 / spread


@compiled
def _sum_over_spans(spans: Array, values: Array, n_out: int) -> Array:
    """For each velocity and output, the sum of `values` over the traces that take part."""
    sums = np.zeros((len(spans), n_out + 1))
    for v in range(len(spans)):
        for trace, value in enumerate(values):
            sums[v, spans[v, trace, 0]] += value
            sums[v, spans[v, trace, 1]] -= value
        total = 0.0
        for k in range(n_out):
            total += sums[v, k]
            sums[v, k] = total
    return sums[:, :n_out]


@compiled
def _window_ratio(
    above: Array, below: Array, usable: Array, half_window: int, empty: float
) -> Array:
    """The ratio of two running sums over the usable outputs, kept in double precision."""
    n_out, width = above.shape[2], 2 * half_window + 1
    ratios = np.empty(above.shape, np.float32)
    top, bottom = np.zeros(n_out + width), np.zeros(n_out + width)
    top_ahead, bottom_ahead = top[half_window + 1 :], bottom[half_window + 1 :]
    top_end, bottom_end = top[width:], bottom[width:]
    for v in range(above.shape[0]):
        for band in range(above.shape[1]):
            upper = lower = 0.0
            for k in range(n_out + half_window):
                if k < n_out and usable[v, 0, k]:
                    upper, lower = upper + above[v, band, k], lower + below[v, band, k]
                top_ahead[k], bottom_ahead[k] = upper, lower
            for k in range(n_out):
                divisor = np.float32(bottom_end[k] - bottom[k] + empty * width)
                ratios[v, band, k] = np.float32(top_end[k] - top[k]) / divisor
    return ratios
