"""The sparse part of a section: what is far stronger on one trace than on its neighbours."""

from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Literal

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.blocks import by_blocks, trace_blocks
from seisest.dsp.core.grid import Grid

# A burst has this many times its neighbours' energy, before and after the signal is taken out.
_FIRST_BURST_RATIO = 4.0
_BURST_RATIO = 3.0
# The ratio for a single sample: four standard deviations, which Gaussian noise rarely reaches.
_SPIKE_RATIO = 16.0
# Traces in the median, before and after. A burst may cover just under half of them.
_FIRST_NEIGHBOURS = 7
_NEIGHBOURS = 9
_MIN_ENERGY = 1e-10
# Blocks are this many times smaller than usual where neighbours are compared.
_COPIES = 4


def guess_bursts(
    section: Array, window: int, alpha: float, grid: Grid | None = None, step: int = 1
) -> Array:
    """Bursts and spikes in a section of unit rms whose signal is still unknown.

    Energies are compared every `step` samples.
    """
    energy = _local_energy(section, window, step)
    # The running maximum finds a steep event on the neighbours, where it comes earlier or later.
    reach = window // step | 1
    nearby = by_blocks(lambda rows: _running(np.maximum, energy[rows], reach), *energy.shape)
    reference = _quieter_median(nearby, _FIRST_NEIGHBOURS, grid)
    return _excess(section, energy / _FIRST_BURST_RATIO, alpha**2 * reference, step)


def find_bursts(
    residual: Array,
    signal: Array,
    window: int,
    alpha: float,
    grid: Grid | None = None,
    step: int = 1,
) -> Array:
    """Bursts and spikes in what is left of a section of unit rms once `signal` is taken out."""
    energy = _local_energy(residual, window, step)
    lines = _local_energy(signal, window, step).reshape(*(grid or (1, -1)), energy.shape[1])
    around = _across(_mean_of, lines, _NEIGHBOURS, "symmetric").reshape(energy.shape)
    reference = np.maximum(_quieter_median(energy, _NEIGHBOURS, grid), around)
    return _excess(residual, energy / _BURST_RATIO, alpha**2 * reference, step)


def _quieter_median(values: Array, count: int, grid: Grid | None) -> Array:
    """Of `count` neighbours along either axis. Asking both would keep a bad line."""
    cube = values.reshape(*(grid or (1, -1)), values.shape[1])
    median = _across(_median_of, cube, count)
    if len(cube) > 1:
        along_crosslines = _across(_median_of, cube.swapaxes(0, 1), count).swapaxes(0, 1)
        np.minimum(median, along_crosslines, out=median)
    return median.reshape(values.shape)


def _across(
    combine: Callable[[list[Array]], Array],
    lines: Array,
    count: int,
    mirror: Literal["reflect", "symmetric"] = "reflect",
) -> Array:
    """Combine each trace with its neighbours on its line, `count` in all, mirrored at the ends."""
    n_lines, n_traces, n_times = lines.shape
    rows = np.pad(np.arange(n_traces), count // 2, mode=mirror)
    result = np.empty(lines.shape, lines.dtype)
    # All the shifted copies of a block must stay in the cache together.
    size = _COPIES * n_times
    step = max(1, next(trace_blocks(1, size)).stop // n_traces)
    groups = (slice(first, first + step) for first in range(0, n_lines, step))
    for group, block in product(groups, trace_blocks(n_traces, size)):
        padded = lines[group].take(rows[block.start : block.stop + count - 1], axis=1)
        length = padded.shape[1] - count + 1
        result[group, block] = combine([padded[:, k : k + length] for k in range(count)])
    return result


def _median_of(arrays: list[Array]) -> Array:
    """A bubble sort of whole arrays, far faster than scipy's running median."""
    half = len(arrays) // 2
    for last in range(len(arrays) - 1, half, -1):
        for k in range(last - 1):
            arrays[k : k + 2] = np.minimum(*arrays[k : k + 2]), np.maximum(*arrays[k : k + 2])
        arrays[last - 1] = np.minimum(*arrays[last - 1 : last + 1])
    return reduce(np.maximum, arrays[: half + 1])


def _mean_of(arrays: list[Array]) -> Array:
    return reduce(np.add, arrays) / len(arrays)


def _local_energy(section: Array, window: int, step: int) -> Array:
    length = window // 2 // step | 1

    def energy(block: slice) -> Array:
        squares = np.square(section[block])
        sums = squares[:, ::step].copy() if step > 1 else squares
        for first in range(1, step):
            part = squares[:, first::step]
            sums[:, : part.shape[1]] += part
        return np.maximum(_running(np.add, sums, length) / (length * step), _MIN_ENERGY)

    return by_blocks(energy, *section.shape)


def _running(combine: np.ufunc, values: Array, length: int) -> Array:
    """Over `length` samples around each, an odd number. It doubles the span at every step."""
    n_times = values.shape[1]
    spans = np.pad(values, ((0, 0), (length // 2, length // 2)), mode="symmetric")
    result = spans[:, :n_times]
    covered = span = 1
    while 2 * span <= length:
        spans = combine(spans[:, :-span], spans[:, span:])
        span *= 2
        if length & span:
            result = combine(result, spans[:, covered : covered + n_times])
            covered += span
    return result


def _excess(residual: Array, burstiness: Array, reference: Array, step: int) -> Array:
    """What lies above the `reference` energy, as a burst or as a single spike."""
    excess = np.zeros_like(residual)
    for block in trace_blocks(*residual.shape):
        values = residual[block]
        limits = np.where(burstiness[block] > reference[block], -1, _SPIKE_RATIO * reference[block])
        # Few samples exceed anything, so only those are worked on.
        is_loud = np.square(values) > limits.repeat(step, axis=1)[:, : values.shape[1]]
        traces, times = np.divmod(np.flatnonzero(is_loud), values.shape[1])
        loud = values[traces, times]
        loudness = np.maximum(burstiness[block][traces, times // step], loud**2 / _SPIKE_RATIO)
        usual = reference[block][traces, times // step]
        excess[block][traces, times] = loud * (1 - (usual / loudness) ** 2)
    return excess
