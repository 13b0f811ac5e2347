"""How much signal a denoiser removed, measured without the truth.

Noise on one trace has nothing in common with the next trace, and a reflection has. So in each
window, what was removed is matched to the neighbouring input traces, at the best lag and phase. The
same match to the neighbours reversed in time tells how much chance alone explains.
"""

import numpy as np
from scipy import fft

from seisest.dsp import TINY, Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import alive_traces, live_rms
from seisest.dsp.transforms.stft import STFT, frame_length

WINDOW_PERIODS = 12
_MAX_VALUES = 2**20
_QUICK_VALUES = 2**15
_MIN_QUICK_PAIRS = 16
# Standard errors that are taken off, which makes the result a lower bound.
_SIGNIFICANCE = 3.0
# The standard deviation of one window's two excesses, over the mean of a chance match at one lag.
_CHANCE_SCATTER = 4.0
# In a cube, neighbours lie this far apart, since migration makes nearer ones share their noise.
_CUBE_DISTANCE = 2
# A quick estimate also takes this many pairs that lost most energy.
_N_SUSPECTS = 4
# Standard errors that are subtracted from a quick estimate.
_QUICK_SIGNIFICANCE = 1.0
# A quick estimate is made if the section has this many times its pairs.
_MIN_SAVING = 3


def leaked_share(
    data: Array,
    removed: Array,
    period: float,
    significance: float = _SIGNIFICANCE,
    grid: Grid | None = None,
) -> float:
    """The share of the data's energy that was removed though a neighbouring trace holds it too."""
    pairs = _neighbours(data, grid)
    # A long line needs all its pairs no more than a cube does.
    step = -(-len(pairs) * data.shape[1] // _MAX_VALUES) or 1
    return _leak_between(pairs[::step], data, removed, period, significance)


def leak_beyond(
    limit: float, data: Array, removed: Array, period: float, grid: Grid | None = None
) -> float:
    """`leaked_share`, or 0 if a quick look shows that it lies below the `limit`.

    That look takes pairs from all over the section, and those that lost most: a leak on only a few
    traces makes them lose much.
    """
    pairs = _neighbours(data, grid)
    count = max(_QUICK_VALUES // data.shape[1], _MIN_QUICK_PAIRS)
    if len(pairs) > _MIN_SAVING * count:
        losses = np.einsum("ij,ij->i", removed, removed)[pairs].max(axis=1)
        spread = np.linspace(0, len(pairs) - 1, count).astype(int)
        chosen = np.union1d(spread, losses.argsort()[-_N_SUSPECTS:])
        if _leak_between(pairs[chosen], data, removed, period, _QUICK_SIGNIFICANCE) < limit:
            return 0.0
    return leaked_share(data, removed, period, grid=grid)


def _neighbours(data: Array, grid: Grid | None) -> Array:
    grid = grid or Grid(1, len(data))
    return grid.pairs(alive_traces(data), _CUBE_DISTANCE if grid.is_cube else 1)


def _leak_between(
    pairs: Array, data: Array, removed: Array, period: float, significance: float
) -> float:
    if not len(pairs):
        return 0.0
    length = frame_length(WINDOW_PERIODS * period, data.shape[1])
    stft = STFT(8 * fft.next_fast_len(length // 8, real=True), overlap=2)
    unit = live_rms(data[pairs[:, 0]])

    def sums(block: slice) -> Array:
        rows, places = np.unique(pairs[block], return_inverse=True)
        inputs = stft.forward((data[rows] / unit).astype(np.float32))
        losses = stft.forward((removed[rows] / unit).astype(np.float32))
        input_power, loss_power = _power(inputs), _power(losses)
        places = places.reshape(-1, 2)
        own, beside = places.ravel(), places[:, ::-1].ravel()
        norms = input_power.sum(axis=-1, dtype=np.float64)[beside] + TINY
        expected = np.einsum("ijk,ijk->ij", loss_power[own], input_power[beside])
        loss, neighbour = losses[own], inputs[beside]
        matched = (_best_match(loss * neighbour.conj()) / norms).sum()
        by_chance = (_best_match(loss * neighbour) / norms).sum()
        lost = loss_power.sum(axis=(1, 2), dtype=np.float64)[own].sum()
        return np.array([matched, by_chance, np.square(expected / norms).sum(), lost, norms.sum()])

    blocks = trace_blocks(len(pairs), 4 * data.shape[1])
    matched, by_chance, variance, lost, energy = np.sum([sums(block) for block in blocks], axis=0)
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
