"""The Radon transform along ``t = tau + q shape(x)``, on any offsets. Times are in samples.

At each frequency, a trace is a polynomial in its phase step from one q to the next. Horner's rule
evaluates that, so no matrix is stored.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled

# The model's Nyquist frequency is this many times the band's top.
_OVERSAMPLING = 1.1


@dataclass(frozen=True)
class Radon:
    shape: Array
    """Each trace's moveout for a q of 1."""
    moveouts: Array
    """The values of q, evenly spaced."""
    n_times: int
    top: float
    """The highest frequency that is modelled."""

    @cached_property
    def step(self) -> int:
        """Samples from one tau to the next."""
        return max(1, int(1 / (2 * _OVERSAMPLING * self.top)))

    @cached_property
    def n_taus(self) -> int:
        """With room for the steepest event not to wrap around."""
        reach = self.n_times + np.ptp(self.moveouts) * self.shape.max()
        return fft.next_fast_len(int(reach / self.step) + 1, real=True)

    def forward(self, model: Array) -> Array:
        spectra = fft.rfft(model)[:, : self._phases.shape[1]]
        traces = _joined(_polynomials(_parts(spectra), self._turns)) * self._first_turn
        return fft.irfft(traces, self.n_taus * self.step)[:, : self.n_times]

    def back_project(self, traces: Array, weights: Array) -> Array:
        """The adjoint times `step`, after `weights` on each trace's spectrum."""
        spectra = fft.rfft(traces, self.n_taus * self.step)[:, : self._phases.shape[1]]
        spectra *= weights * self._first_turn.conj()
        sums = _power_sums(_parts(spectra), self._turns, len(self.moveouts))
        return fft.irfft(_joined(sums), self.n_taus)

    def inverse_density(self, damping: float) -> Array:
        """Weights that make `back_project` a rough inverse.

        They are one over how many traces look alike to each, at each frequency.
        """
        count = len(self.moveouts)
        centred = self._turn(np.ptp(self.moveouts))
        triangle = (1 - np.abs(np.arange(1 - count, count)) / count).astype(np.float32)
        sums = _power_sums(_parts(centred), self._turns, len(triangle)) * triangle[:, None]
        density = (_joined(_polynomials(sums, self._turns)) * centred.conj()).real
        return 1 / (density + np.float32(damping * count))

    @cached_property
    def _phases(self) -> Array:
        frequencies = fft.rfftfreq(self.n_taus * self.step)
        return -2 * np.pi * np.outer(self.shape, frequencies[frequencies <= self.top])

    @cached_property
    def _turns(self) -> Array:
        return _parts(self._turn(self.moveouts[1] - self.moveouts[0]))

    @cached_property
    def _first_turn(self) -> Array:
        return self._turn(self.moveouts[0])

    def _turn(self, moveout: float) -> Array:
        return np.exp(1j * moveout * self._phases).astype(np.complex64)


def _parts(values: Array) -> Array:
    """Real and imaginary parts apart, so that the kernels' loops are vectorised."""
    return np.array([values.real, values.imag], np.float32)


def _joined(parts: Array) -> Array:
    return parts[0] + np.complex64(1j) * parts[1]


@compiled
def _polynomials(coefficients: Array, turns: Array) -> Array:
    """For each trace, the sum over q of ``coefficients[q] turn^q``."""
    values = np.zeros(turns.shape, np.float32)
    for trace in range(turns.shape[1]):
        real, imag = values[0, trace], values[1, trace]
        cos, sin = turns[0, trace], turns[1, trace]
        for q in range(coefficients.shape[1] - 1, -1, -1):
            add_real, add_imag = coefficients[0, q], coefficients[1, q]
            for f in range(len(real)):
                turned = real[f] * cos[f] - imag[f] * sin[f]
                imag[f] = real[f] * sin[f] + imag[f] * cos[f] + add_imag[f]
                real[f] = turned + add_real[f]
    return values


@compiled
def _power_sums(values: Array, turns: Array, count: int) -> Array:
    """For each q, the sum over traces of ``value turn^-q``. It overwrites `values`."""
    sums = np.zeros((2, count, turns.shape[2]), np.float32)
    for trace in range(turns.shape[1]):
        real, imag = values[0, trace], values[1, trace]
        cos, sin = turns[0, trace], turns[1, trace]
        for q in range(count):
            sum_real, sum_imag = sums[0, q], sums[1, q]
            for f in range(len(real)):
                sum_real[f] += real[f]
                sum_imag[f] += imag[f]
                turned = real[f] * cos[f] + imag[f] * sin[f]
                imag[f] = imag[f] * cos[f] - real[f] * sin[f]
                real[f] = turned
    return sums
