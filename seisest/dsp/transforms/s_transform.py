"""The S-transform with any Gaussian widths. A width is a standard deviation, in samples.

Each row is the analytic signal after a Gaussian band-pass of unit gain, so a cosine reads its
amplitude.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import LinearOperator, gmres

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled

# Standard deviations of padding, beyond which a window no longer wraps around.
_PADDING = 5
# The inverse is exact if the rows cover every frequency at this share of the best coverage.
_FULL_COVERAGE = 1e-4
# If not, it returns the band that they cover to this share.
_BAND_COVERAGE = 1e-2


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
