"""A trace's DC bias: a constant that the recording added, as radar and some digitisers do."""

import numpy as np

from seisest.dsp import TINY, Array
from seisest.dsp.core.blocks import by_blocks, trace_blocks
from seisest.dsp.core.mutes import live_spans, restore_mutes
from seisest.dsp.core.spectra import span_tapers, tapered_means

_N_SEGMENTS = 12
_SIGNIFICANCE = 5.0
# The least samples in a segment. With fewer, a few waves would pass for a bias.
_MIN_SAMPLES = 16
# Where the power changes by more than this factor down a trace, the loud part's mean would be a
# large bias for the quiet part.
_MAX_EVEN_POWER = 1e3
# Below this share of a trace's mean square, a variance is rounding.
_ROUNDING = 1e-14


def clear_bias(section: Array) -> Array:
    """Each trace's bias on its live samples, where it is beyond doubt; else zero.

    Ordinary traces have none, and so are not changed by it.
    """
    biases, is_clear, _ = _segment_statistics(section)
    if not is_clear.any():
        return np.zeros((1, 1), section.dtype)
    return restore_mutes(np.broadcast_to((biases * is_clear)[:, None], section.shape), section)


def without_clear_bias(section: Array) -> Array:
    bias = clear_bias(section)
    return section - bias if bias.any() else section


def without_any_bias(section: Array) -> Array:
    """Each trace less the best estimate of its bias, for spectra, in which a slight one shows."""
    biases, _, is_uneven = _segment_statistics(section)
    for block in trace_blocks(*section.shape):
        tapered = tapered_means(section[block], span_tapers(section[block], 0.5))
        biases[block] = np.where(is_uneven[block], biases[block], tapered)
    return restore_mutes(section - biases[:, None], section)


def _segment_statistics(section: Array) -> tuple[Array, Array, Array]:
    """Each trace's mean, with its quiet segments weighing most; whether that is certainly not
    zero; and whether the segments differ greatly in power."""
    n_traces, n_times = section.shape
    count = max(1, min(_N_SEGMENTS, n_times // _MIN_SAMPLES))
    edges = np.linspace(0, n_times, count + 1).round().astype(int)
    starts, stops = live_spans(section)
    lengths = np.diff(edges.clip(starts[:, None], stops[:, None]), axis=1)

    def sums(block: slice) -> Array:
        values = section[block].astype(np.float64)
        return np.stack([np.add.reduceat(x, edges[:-1], axis=1) for x in (values, values**2)], 1)

    means, squares = by_blocks(sums, n_traces, n_times).swapaxes(0, 1)
    means /= lengths.clip(min=1)
    squares /= lengths.clip(min=1)
    usable = lengths >= _MIN_SAMPLES
    unit = squares.max(axis=1, keepdims=True)
    unit[unit == 0] = 1
    variances = ((squares - means**2) / unit).clip(min=_ROUNDING)

    weights = usable * lengths / variances
    total = weights.sum(axis=1) + TINY
    biases = (weights * means).sum(axis=1) / total
    n_usable = usable.sum(axis=1)
    # White noise gives a scatter of 1, and slow waves more.
    scatter = (weights * (means - biases[:, None]) ** 2 / unit).sum(axis=1) / (n_usable - 1).clip(1)
    is_clear = biases**2 / unit[:, 0] * total > _SIGNIFICANCE**2 * scatter.clip(min=1)
    is_enough = n_usable >= _N_SEGMENTS // 2
    loudest = variances.max(axis=1, where=usable, initial=0)
    is_uneven = loudest > _MAX_EVEN_POWER * variances.min(axis=1, where=usable, initial=1)
    return biases, is_clear & is_enough, is_uneven & is_enough
