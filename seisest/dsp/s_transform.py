"""The S-transform with any Gaussian widths. A width is a standard deviation, in samples.

Each row is the analytic signal after a Gaussian band-pass of unit gain, so a cosine reads its
amplitude.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import LinearOperator, gmres

from seisest.dsp import Array

# Standard deviations of padding, beyond which a window no longer wraps around.
_PADDING = 5
# The inverse is exact if the rows cover every frequency at this share of the best coverage. If not,
# it returns the band that they cover to the second share.
_FULL_COVERAGE, _BAND_COVERAGE = 1e-4, 1e-2


def analytic_spectra(section: Array, n_fft: int) -> Array:
    """The non-negative half of the analytic signal's spectrum."""
    spectra = fft.rfft(section, n_fft)
    spectra[..., 1 : (n_fft + 1) // 2] *= 2
    return spectra


def padded_for(n_times: int, width: float) -> int:
    return 2 * fft.next_fast_len(
        (n_times + min(round(_PADDING * width), n_times) + 1) // 2, real=True
    )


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

    @property
    def n_fft(self) -> int:
        return padded_for(self.n_times, self.widths.max())

    def rows(self, section: Array) -> Iterator[Array]:
        """Each frequency's complex row, ``(n_traces, n_times)``. The next one overwrites it."""
        spectra = analytic_spectra(section, self.n_fft)
        work = np.empty((len(section), self.n_fft), spectra.dtype)

        def band(frequency: float, width: float) -> Array:
            bins, gains = self._passband(frequency, width)
            work[:] = 0
            np.multiply(spectra[:, bins], gains.astype(section.dtype), out=work[:, bins])
            return fft.ifft(work, overwrite_x=True)[:, : self.n_times]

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
        responses = np.zeros((len(self.widths), self.n_fft // 2 + 1))
        for row, (frequency, share) in enumerate(zip(self.frequencies, shares, strict=True)):
            summed += share * (cube[:, row] * self.carrier(row)).real
            for response, width in zip(responses, self.widths[:, row], strict=True):
                bins, gains = self._passband(frequency, width)
                response[bins] += share * gains
        # A trace cannot tell frequencies apart that are closer than one cycle in its length.
        seen = gaussian_filter1d(responses, self.n_fft / self.n_times / 2, mode="mirror")
        best = responses.max(axis=1, keepdims=True)
        if (seen < _FULL_COVERAGE * best).any():
            responses, seen = (np.maximum(x, _BAND_COVERAGE * best) for x in (responses, seen))

        def operator(gains: Array) -> LinearOperator:
            def apply(flat: Array) -> Array:
                spectra = fft.rfft(flat.reshape(shape), self.n_fft)
                parts = fft.irfft(spectra * gains[:, None])[..., : self.n_times]
                return np.einsum("pt,pit->it", self.weights, parts).ravel()

            return LinearOperator((summed.size, summed.size), apply, dtype=float)

        solution, _ = gmres(
            operator(responses),
            summed.ravel(),
            M=operator(1 / seen),
            rtol=1e-9,
            restart=60,
            maxiter=5,
        )
        return solution.reshape(shape)

    def _passband(self, frequency: float, width: float) -> tuple[slice, Array]:
        """The bins in which a Gaussian band-pass is above 1e-8, and its gains there."""
        n_fft = self.n_fft
        centre, sigma = frequency * n_fft, n_fft / (2 * np.pi * width)
        bins = np.arange(
            max(0, int(centre - 6 * sigma)), min(n_fft // 2, int(centre + 6 * sigma) + 1) + 1
        )
        return slice(bins[0], bins[-1] + 1), np.exp(-0.5 * ((bins - centre) / sigma) ** 2)
