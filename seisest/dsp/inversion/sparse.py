"""Sparse deconvolution with a known wavelet, by ADMM.

It minimises ``|y - w * x|^2 / 2 + penalty(x)`` over the live samples of each trace. The penalty is
``threshold |x|_1``, or ``threshold^2 sum(log(1 + |x| / threshold))`` by reweighting. Wavelets have
unit norm. The convolution is circular on padded traces, so that each step is one FFT each way;
samples that were not recorded are filled with the model's own prediction, and so exert no pull.
"""

import numpy as np
from scipy import fft

from seisest.dsp import Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.mutes import live_mask

# ADMM's over-relaxation, the usual choice for speed.
_RELAXATION = 1.6
# Steps between refills of the unrecorded samples and, with the log penalty, reweightings.
_ROUND = 8
# ADMM converges fastest with its parameter at this share of the threshold.
_COUPLING_PER_THRESHOLD = 0.5
# The least parameter, which keeps the division by the wavelet's spectrum stable.
_MIN_COUPLING = 1e-4


class SpikeSolver:
    """The state of the iteration, so that it can go on with another wavelet or threshold."""

    def __init__(self, traces: Array, half_length: int, *, reach_outside: bool) -> None:
        """With `reach_outside`, reflectors just beyond the live samples may explain their ends."""
        n_times = traces.shape[1]
        self.n_fft = 2 * fft.next_fast_len(-(-n_times // 2) + half_length, real=True)
        padding = ((0, 0), (0, self.n_fft - n_times))
        self.live = np.pad(live_mask(traces), padding)
        self.filled = np.pad(traces, padding)
        self.spikes, self._dual = np.zeros((2, *self.filled.shape), traces.dtype)
        self._barrier = np.where(self.live | reach_outside, 0, np.inf).astype(traces.dtype)

    def spectrum(self, wavelet: Array) -> Array:
        """The spectrum, on the padded traces' grid, of a wavelet centred on its middle sample."""
        padded = np.pad(wavelet.astype(self.filled.dtype), (0, self.n_fft - len(wavelet)))
        return fft.rfft(np.roll(padded, -(len(wavelet) // 2)))

    def iterate(
        self, source: Array, threshold: float, n_steps: int, *, log_penalty: bool, coupling: float
    ) -> Array:
        """Take `n_steps` with the wavelet spectrum `source`, and return the residual.

        The log penalty spares strong spikes the shrinkage that the l1 norm gives them all.
        """
        limits = self._barrier + threshold / coupling
        if log_penalty:
            limits /= 1 + np.abs(self.spikes) / threshold
        inverse = 1 / (np.abs(source) ** 2 + coupling)
        pull = fft.rfft(self.filled) * (source.conj() * inverse)
        inertia = coupling * inverse
        anchor = self.spikes - self._dual
        for _ in range(n_steps):
            spectra = fft.rfft(anchor)
            spectra *= inertia
            spectra += pull
            _shrink(fft.irfft(spectra, overwrite_x=True), limits, self.spikes, self._dual, anchor)
        model = fft.irfft(fft.rfft(self.spikes) * source, overwrite_x=True)
        np.copyto(self.filled, model, where=~self.live)
        return self.filled - model


@compiled
def _shrink(fitted: Array, limits: Array, spikes: Array, dual: Array, anchor: Array) -> None:
    relaxation = fitted.dtype.type(_RELAXATION)
    for i in range(len(fitted)):
        for t in range(fitted.shape[1]):
            value = spikes[i, t] + dual[i, t] + relaxation * (fitted[i, t] - spikes[i, t])
            excess = min(max(value, -limits[i, t]), limits[i, t])
            dual[i, t], spikes[i, t], anchor[i, t] = excess, value - excess, value - excess - excess


def deconvolve(
    section: Array,
    wavelet: Array,
    threshold: float,
    n_steps: int,
    *,
    log_penalty: bool = False,
    reach_outside: bool = False,
) -> Array:
    """The reflectivity of a section of unit rms."""
    coupling = max(_COUPLING_PER_THRESHOLD * threshold, _MIN_COUPLING)
    reflectivity = np.empty_like(section)
    for block in trace_blocks(len(section), 8 * section.shape[1]):
        solver = SpikeSolver(section[block], len(wavelet) // 2, reach_outside=reach_outside)
        source = solver.spectrum(wavelet)
        for done in range(0, n_steps, _ROUND):
            steps = min(_ROUND, n_steps - done)
            solver.iterate(source, threshold, steps, log_penalty=log_penalty, coupling=coupling)
        reflectivity[block] = solver.spikes[:, : section.shape[1]]
    return reflectivity
