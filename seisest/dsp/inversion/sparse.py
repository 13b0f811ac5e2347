"""Sparse deconvolution with a known wavelet, by ADMM.

It minimises ``|y - w * x|^2 / 2 + penalty(x)`` over the live samples of each trace. The penalty is
``threshold |x|_1``, or ``threshold^2 sum(log(1 + |x| / threshold))`` by reweighting. Wavelets have
unit norm. The convolution is circular on padded traces, so that each step is one FFT each way;
samples that were not recorded are filled with the model's own prediction, and so exert no pull.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from seisest.dsp import Array
from seisest.dsp.core.circulant import (
    PANEL_TRACES,
    PanelFilter,
    as_panels,
    as_traces,
    fast_length,
    filtering,
)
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


def centred_spectrum(wavelet: Array, n_fft: int, dtype: DTypeLike) -> Array:
    """The spectrum of a wavelet whose middle sample lies at time zero."""
    padded = np.zeros(n_fft, dtype)
    padded[np.arange(len(wavelet)) - len(wavelet) // 2] = wavelet
    return fft.rfft(padded)


@dataclass(frozen=True)
class Operators:
    """The filters of an iteration, for one wavelet and one value of ADMM's parameter."""

    coupling: float
    model: PanelFilter
    pull: PanelFilter
    inertia: PanelFilter

    @classmethod
    def of(cls, source: Array, coupling: float) -> Self:
        coupling = float(coupling)
        inverse = 1 / (np.abs(source) ** 2 + coupling)
        return cls(coupling, *map(filtering, [source, source.conj() * inverse, coupling * inverse]))


class SpikeSolver:
    """The state of the iteration, so that it can go on with another wavelet or threshold."""

    def __init__(self, traces: Array, n_fft: int, *, reach_outside: bool) -> None:
        """With `reach_outside`, reflectors just beyond the live samples may explain their ends."""
        self._n_traces = len(traces)
        self._filled = as_panels(traces, n_fft)
        self._is_unrecorded = as_panels(live_mask(traces).astype(traces.dtype), n_fft) == 0
        self._spikes, self._dual, self._barrier = np.zeros((3, *self._filled.shape), traces.dtype)
        if not reach_outside:
            self._barrier[self._is_unrecorded] = np.inf

    @property
    def filled(self) -> Array:
        return as_traces(self._filled, self._n_traces)

    @property
    def spikes(self) -> Array:
        return as_traces(self._spikes, self._n_traces)

    def iterate(
        self, operators: Operators, threshold: float, n_steps: int, *, log_penalty: bool
    ) -> None:
        """The log penalty spares strong spikes the shrinkage that the l1 norm gives them all."""
        limits = self._barrier + threshold / operators.coupling
        if log_penalty:
            limits /= 1 + np.abs(self._spikes) / threshold
        pull, anchor = operators.pull(self._filled), self._spikes - self._dual
        for _ in range(n_steps):
            state = operators.inertia(anchor), pull, limits, self._spikes, self._dual, anchor
            _shrink(*(values.ravel() for values in state))

    def refill(self, operators: Operators) -> Array:
        """Predict the samples that were not recorded. Returns the residual, as panels."""
        model = operators.model(self._spikes)
        np.copyto(self._filled, model, where=self._is_unrecorded)
        return np.subtract(self._filled, model, out=model)


@compiled
def _shrink(
    held: Array, pull: Array, limits: Array, spikes: Array, dual: Array, anchor: Array
) -> None:
    relaxation = held.dtype.type(_RELAXATION)
    for k in range(len(held)):
        value = spikes[k] + dual[k] + relaxation * (held[k] + pull[k] - spikes[k])
        excess = min(max(value, -limits[k]), limits[k])
        dual[k], spikes[k], anchor[k] = excess, value - excess, value - excess - excess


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
    n_fft = fast_length(section.shape[1] + len(wavelet) - 1)
    operators = Operators.of(centred_spectrum(wavelet, n_fft, section.dtype), coupling)
    reflectivity = np.empty_like(section)
    for first in range(0, len(section), PANEL_TRACES):
        block = slice(first, first + PANEL_TRACES)
        solver = SpikeSolver(section[block], n_fft, reach_outside=reach_outside)
        for done in range(0, n_steps, _ROUND):
            if done:
                solver.refill(operators)
            steps = min(_ROUND, n_steps - done)
            solver.iterate(operators, threshold, steps, log_penalty=log_penalty)
        reflectivity[block] = solver.spikes[:, : section.shape[1]]
    return reflectivity
