"""The S-transform with any Gaussian widths. A width is a standard deviation, in samples.

Each row is the analytic signal after a Gaussian band-pass of unit gain, so a cosine reads its
amplitude.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.special import entr

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.spectra import mean_power, padded_length

# Standard deviations of padding, beyond which a window no longer wraps around.
_PADDING = 5
# The inverse is exact if the rows cover every frequency at this share of the best coverage.
_FULL_COVERAGE = 1e-4
# If not, it returns the band that they cover to this share.
_BAND_COVERAGE = 1e-2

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


# The S-transform with any Gaussian widths.


def analytic_spectra(section: Array, n_fft: int) -> Array:
    """The non-negative half of the analytic signal's spectrum."""
    spectra = fft.rfft(section, n_fft)
    spectra[..., 1 : (n_fft + 1) // 2] *= 2
    return spectra


def padded_for(n_times: int, width: float) -> int:
    length = n_times + min(round(_PADDING * width), n_times)
    return 2 * fft.next_fast_len((length + 1) // 2, real=True)


@dataclass(frozen=True)
class STransform:
    """A blend of transforms, each with a width per frequency and a weight per time.

    Widths that vary only with frequency need a single one.
    """

    frequencies: Array
    widths: Array
    """``(n_parts, n_frequencies)``"""
    weights: Array
    """``(n_parts, n_times)``"""

    @property
    def n_times(self) -> int:
        return self.weights.shape[1]

    def rows(self, section: Array) -> Iterator[Array]:
        """Each frequency's complex row, ``(n_traces, n_times)``. The next one overwrites it."""

        @cache
        def buffers(n_fft: int) -> tuple[Array, Array]:
            spectra = analytic_spectra(section, n_fft)
            return spectra, np.empty((len(section), n_fft), spectra.dtype)

        def band(frequency: float, width: float) -> Array:
            n_fft, bins, gains = self._passband(frequency, width)
            spectra, work = buffers(n_fft)
            _fill_band(work, spectra, bins.start, (gains / n_fft).astype(section.dtype))
            return fft.ifft(work, norm="forward", overwrite_x=True)[:, : self.n_times]

        weights = self.weights.astype(section.dtype)
        for frequency, widths in zip(self.frequencies, self.widths.T, strict=True):
            if len(widths) == 1:
                yield band(frequency, widths[0])
            else:
                parts = zip(weights, widths, strict=True)
                yield np.sum([weight * band(frequency, width) for weight, width in parts], axis=0)

    def carrier(self, row: int) -> Array:
        """What a row is divided by so that its phase refers to the first sample."""
        return np.exp(2j * np.pi * self.frequencies[row] * np.arange(self.n_times))

    def inverse(self, cube: Array) -> Array:
        """The section behind complex rows that were divided by their carriers.

        The rows add up to a filtered section. It was cut at the trace ends, so dividing spectra
        would be wrong there; it only preconditions the exact solution.
        """
        spacing = np.gradient(self.frequencies) if len(self.frequencies) > 1 else np.ones(1)
        shares = spacing * np.exp(np.log(self.widths).mean(axis=0))
        shape = len(cube), self.n_times
        summed = np.zeros(shape)
        for row, share in enumerate(shares):
            summed += share * (cube[:, row] * self.carrier(row)).real
        if not np.isfinite(summed).all():
            return summed
        n_fft = 2 * fft.next_fast_len(self.n_times, real=True)
        responses = np.array([self._summed_response(part, shares, n_fft) for part in self.widths])
        # A trace cannot tell frequencies apart that are closer than one cycle in its length.
        seen = gaussian_filter1d(responses, n_fft / self.n_times, mode="mirror")
        best = responses.max(axis=1, keepdims=True)
        if (seen < _FULL_COVERAGE * best).any():
            responses, seen = (np.maximum(x, _BAND_COVERAGE * best) for x in (responses, seen))

        def operator(gains: Array) -> LinearOperator:
            def apply(flat: Array) -> Array:
                spectra = fft.rfft(flat.reshape(shape), n_fft)
                parts = fft.irfft(spectra * gains[:, None])[..., : self.n_times]
                return np.einsum("pt,pit->it", self.weights, parts).ravel()

            return LinearOperator((summed.size, summed.size), apply, dtype=float)

        system, preconditioner = operator(responses), operator(1 / seen)
        solution, _ = gmres(
            system, summed.ravel(), M=preconditioner, rtol=1e-9, restart=60, maxiter=5
        )
        return solution.reshape(shape)

    def _summed_response(self, widths: Array, shares: Array, n_fft: int) -> Array:
        """The filter that the rows add up to, exact at the lags within a trace."""
        by_length: dict[int, Array] = {}
        for frequency, width, share in zip(self.frequencies, widths, shares, strict=True):
            length, bins, gains = self._passband(frequency, width)
            by_length.setdefault(length, np.zeros(length // 2 + 1))[bins] += share * gains
        lags, pulse = np.arange(1 - self.n_times, self.n_times), np.zeros(n_fft)
        for response in by_length.values():
            pulse[lags] += fft.irfft(response)[lags]
        return fft.rfft(pulse).real

    def _passband(self, frequency: float, width: float) -> tuple[int, slice, Array]:
        """A band-pass's FFT length, the bins in which it is above 1e-8, and its gains there."""
        # Widths are rounded up to a power of two, so that few lengths are needed.
        n_fft = padded_for(self.n_times, 2 ** max(2, math.ceil(math.log2(width))))
        centre, sigma = frequency * n_fft, n_fft / (2 * np.pi * width)
        first = max(0, int(centre - 6 * sigma))
        last = min(n_fft // 2, int(centre + 6 * sigma) + 1)
        gains = np.exp(-0.5 * ((np.arange(first, last + 1) - centre) / sigma) ** 2)
        return n_fft, slice(first, last + 1), gains


@compiled
def _fill_band(work: Array, spectra: Array, first: int, gains: Array) -> None:
    for i in range(len(work)):
        work[i] = 0
        source, band = spectra[i, first:], work[i, first:]
        for k in range(len(gains)):
            band[k] = source[k] * gains[k]


@compiled
def store_magnitudes(row: Array, factors: Array, cube: Array, number: int) -> None:
    """``cube[:, number] = factors * abs(row)``, in one pass."""
    for i in range(len(row)):
        # This tells the compiler that the samples are neighbours; nothing is copied.
        values, out, factor = np.ascontiguousarray(row[i]), cube[i, number], factors[i, 0]
        for t in range(len(values)):
            real, imaginary = values[t].real, values[t].imag
            out[t] = factor * np.sqrt(real * real + imaginary * imaginary)


# Choosing the Gaussian widths that concentrate a few traces' time-frequency energy best.
#
# Each width minimises an entropy of the energy: Renyi's of order 3 over a sub-band (Baraniuk et
# al., 2001) or, as published, Shannon's along a row or a column (Radad, Gholami and Siahkoohi,
# 2015).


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
