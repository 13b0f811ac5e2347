"""Choosing the Gaussian widths that concentrate a few traces' time-frequency energy best.

Each width minimises an entropy of the energy: Renyi's of order 3 over a sub-band (Baraniuk et al.,
2001) or, as published, Shannon's along a row or a column (Radad, Gholami and Siahkoohi, 2015).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.ndimage import uniform_filter1d
from scipy.special import entr

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.spectra import mean_power, padded_length
from seisest.dsp.transforms.s_transform import STransform, analytic_spectra, padded_for

_N_ANCHORS = 96
_N_AVERAGED = 5
# A narrow sub-band's standard deviation over the top of the signal's band.
_SHARE_OF_TOP = 0.13
# The standard deviation of a wide sub-band over that of a narrow one.
_WIDENING = 4.0
# The widths that are tried, in units of the inverse of that deviation.
_TRIAL_WIDTHS = np.geomspace(0.1, 2.5, 10)
# A trace is at least this many widths long; in longer windows its ends would dim its middle.
_WINDOWS_PER_TRACE = 10
# Sub-bands with less than this share of the strongest one's energy are ignored.
_MIN_BAND_ENERGY = 1e-3
# Neighbouring sub-bands' widths are blended over this share of their deviation.
_BLENDING = 0.7


@dataclass(frozen=True)
class WidthSearch:
    traces: Array
    """Live, float32 and of unit rms."""

    widening: float = 1.0

    @cached_property
    def top(self) -> float:
        """The frequency below which nearly all the signal lies."""
        power = mean_power(self.traces, padded_length(self.traces.shape[1]))
        # This leaves little of white noise, even on one trace.
        signal = (uniform_filter1d(power, 9) - 2 * np.quantile(power, 0.3)).clip(min=0) + TINY
        frequencies = np.linspace(0, NYQUIST, len(power))
        return float(np.interp(0.99, np.cumsum(signal) / signal.sum(), frequencies))

    @property
    def band_width(self) -> float:
        longest = max(self.traces.shape[1] / _WINDOWS_PER_TRACE, 10)
        return self.widening * max(_SHARE_OF_TOP * self.top, _TRIAL_WIDTHS[-1] / longest)

    @property
    def trials(self) -> Array:
        return _TRIAL_WIDTHS / self.band_width

    def by_band_entropy(self, frequencies: Array) -> Array:
        """The widths from narrow sub-bands or from wide ones, whichever concentrate more in all.

        Narrow ones part tones from bursts; on a single broad band they ring, and favour long
        windows.
        """
        searches = self, replace(self, widening=_WIDENING)
        candidates = [search._band_widths() for search in searches]
        best = min(candidates, key=lambda widths_at: self._entropy(widths_at(self._anchors)))
        return best(frequencies)

    def _band_widths(self) -> Callable[[Array], Array]:
        """For each sub-band, the width at which its spectrogram has the least Renyi entropy."""
        n_fft = padded_for(self.traces.shape[1], self.trials[-1])
        spectra = analytic_spectra(self.traces, n_fft)
        centres = np.arange(self.band_width / 2, NYQUIST + self.band_width / 2, self.band_width)
        distances = (fft.rfftfreq(n_fft) - centres[:, None]) / self.band_width
        energies = np.exp(-(distances**2)) @ np.abs(spectra.T) ** 2
        strengths = energies.sum(axis=1) + TINY
        kept = np.flatnonzero(strengths >= _MIN_BAND_ENERGY * strengths.max())
        costs = [
            [energies[k] @ self._band_entropies(spectra, centres[k], width) for k in kept]
            for width in self.trials
        ]
        best = self._best_log_widths(np.array(costs))

        def widths_at(frequencies: Array) -> Array:
            distances = (frequencies[:, None] - centres[kept]) / (_BLENDING * self.band_width)
            nearness = np.exp((np.min(distances**2, axis=1, keepdims=True) - distances**2) / 2)
            return np.exp((nearness * strengths[kept]) @ best / (nearness @ strengths[kept]))

        return widths_at

    def by_row_entropy(self, frequencies: Array) -> Array:
        """As published: for each frequency, the width at which its row has the least entropy."""
        best = self._best_log_widths(np.array([_shannon(self._energy(w), 2) for w in self.trials]))
        return np.exp(np.interp(frequencies, self._anchors, uniform_filter1d(best, _N_AVERAGED)))

    def by_column_entropy(self) -> Array:
        """As published: for each time, the width at which its spectrum has the least entropy."""
        best = self._best_log_widths(np.array([_shannon(self._energy(w), 1) for w in self.trials]))
        return np.exp(uniform_filter1d(best, max(1, round(1 / self.band_width))))

    def blend_weights(self, widths: Array) -> Array:
        """The share of each trial width that makes up each of `widths`."""
        identity = np.eye(len(self.trials))
        return np.array([np.interp(np.log(widths), np.log(self.trials), row) for row in identity])

    @property
    def _anchors(self) -> Array:
        return np.linspace(0, min(NYQUIST, 1.2 * self.top), _N_ANCHORS)

    def _energy(self, widths: Array | float) -> Array:
        ones = np.ones((1, self.traces.shape[1]))
        transform = STransform(self._anchors, np.full((1, _N_ANCHORS), widths), ones)
        return np.stack([np.abs(row) ** 2 for row in transform.rows(self.traces)], axis=1)

    def _entropy(self, widths: Array) -> float:
        energy = self._energy(widths) * widths[:, None]
        shares = energy / (energy.sum(axis=(1, 2), keepdims=True) + TINY)
        return -float(np.log2((shares * shares * shares).sum(axis=(1, 2)) + TINY).mean())

    def _best_log_widths(self, costs: Array) -> Array:
        """The minimum of a cubic spline through each column of costs."""
        fine = np.log(np.geomspace(self.trials[0], self.trials[-1], 100))
        return fine[CubicSpline(np.log(self.trials), costs)(fine).argmin(axis=0)]

    def _band_entropies(self, spectra: Array, centre: float, width: float) -> Array:
        """Order-3 Renyi entropy of each trace's sub-band, on a grid just fine enough for it."""
        n_fft = 2 * (spectra.shape[1] - 1)
        band, window = self.band_width * n_fft, n_fft / (2 * np.pi * width)
        # Two Gaussians multiply to a third, which is narrower and lies between them.
        spread = np.hypot(band, window)
        sigma, step = band * window / spread, 0.7 * window
        reach = np.ceil(2.5 * spread / step)
        distances = step * np.arange(-reach, reach + 1)
        middles = (centre * n_fft + distances * (band / spread) ** 2)[:, None]
        bins = middles.round().astype(int) + np.arange(-int(3 * sigma) - 1, int(3 * sigma) + 2)
        squares = ((bins - middles) / sigma) ** 2 + (distances[:, None] / spread) ** 2
        gains = np.exp(-0.5 * squares)
        gains *= (bins >= 0) & (bins < spectra.shape[1])
        length = fft.next_fast_len(round(1.3 * bins.shape[1]))
        cells = fft.ifft(spectra.take(bins, 1, mode="clip") * gains.astype(np.float32), length)
        shares = (cells.real**2 + cells.imag**2).reshape(len(spectra), -1)
        shares /= shares.sum(axis=1, keepdims=True) + TINY
        # Without a floor, the cubes underflow into slow arithmetic.
        shares += 1e-12
        third_moments = np.einsum("ij,ij,ij->i", shares, shares, shares)
        return np.log2(step / length) - np.log2(third_moments) / 2


def _shannon(energy: Array, axis: int) -> Array:
    """The entropy along `axis`, averaged over traces."""
    return entr(energy / (energy.sum(axis=axis, keepdims=True) + TINY)).sum(axis=axis).mean(axis=0)
