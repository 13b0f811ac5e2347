"""How much signal a denoiser removed, measured without the truth.

Noise on one trace has nothing in common with the next trace, and a reflection has. So in each
window, what was removed is matched to the neighbouring input traces, at the best lag and phase. The
same match to the neighbours reversed in time tells how much chance alone explains.
"""

import numpy as np
from scipy import fft

from seisest.dsp import TINY, Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.mutes import live_rms
from seisest.dsp.transforms.stft import STFT, frame_length

# A window's length in dominant periods. Longer lowers chance, and misses shifts that change.
WINDOW_PERIODS = 12
# Standard errors that are taken off, which makes the result a lower bound.
_SIGNIFICANCE = 3.0
# The standard deviation of one window's two excesses, over the mean of a chance match at one lag.
_CHANCE_SCATTER = 4.0


def leaked_share(
    data: Array, removed: Array, period: float, significance: float = _SIGNIFICANCE
) -> float:
    """The share of the data's energy that was removed though a neighbouring trace holds it too."""
    alive = np.flatnonzero(data.any(axis=1))
    length = frame_length(WINDOW_PERIODS * period, data.shape[1])
    stft = STFT(8 * fft.next_fast_len(length // 8, real=True), overlap=2)
    unit = live_rms(data)
    matched = by_chance = variance = lost = energy = 0.0
    for block in trace_blocks(len(alive) - 1, 4 * data.shape[1]):
        rows = alive[block.start : block.stop + 1]
        inputs, losses = (
            stft.forward((x[rows] / unit).astype(np.float32)) for x in (data, removed)
        )
        input_power, loss_power = _power(inputs), _power(losses)
        norms = input_power.sum(axis=-1, dtype=np.float64) + TINY
        for own, beside in (slice(1, None), slice(-1)), (slice(-1), slice(1, None)):
            expected = np.einsum("ijk,ijk->ij", loss_power[own], input_power[beside])
            matched += (_best_match(losses[own] * inputs[beside].conj()) / norms[beside]).sum()
            by_chance += (_best_match(losses[own] * inputs[beside]) / norms[beside]).sum()
            variance += np.square(expected / norms[beside]).sum()
            lost += loss_power[own].sum(dtype=np.float64)
            energy += norms[beside].sum()
    excess = matched - by_chance - significance * _CHANCE_SCATTER * np.sqrt(variance)
    if excess <= 0:
        return 0.0
    # Chance explains its share only of what is not signal, so a full match counts in full.
    return float(min(excess * lost / (lost - by_chance) / energy, 1))


def _best_match(cross: Array) -> Array:
    """The peak of the squared envelope of the correlation with this one-sided spectrum."""
    length = 2 * (cross.shape[-1] - 1)
    return _power(fft.ifft(cross, length, norm="forward")).max(axis=-1)


def _power(values: Array) -> Array:
    return values.real**2 + values.imag**2
