"""The sparse part of a section: what is far stronger on one trace than on its neighbours."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisest.dsp import Array
from seisest.dsp.core.blocks import Mirror, by_blocks, mirrored
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.order import order_statistics

# A burst has this many times its neighbours' energy, before and after the signal is taken out.
_FIRST_BURST_RATIO = 4.0
_BURST_RATIO = 3.0
# The ratio for a single sample: four standard deviations, which Gaussian noise rarely reaches.
_SPIKE_RATIO = 16.0
# Traces in the median, before and after. A burst may cover just under half of them.
_FIRST_NEIGHBOURS = 7
_NEIGHBOURS = 9
_MIN_ENERGY = 1e-10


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
    rows = np.arange(len(signal)).reshape(grid or (1, -1))
    around = _means(
        _local_energy(signal, window, step), _neighbours(rows, _NEIGHBOURS, "symmetric")
    )
    reference = np.maximum(_quieter_median(energy, _NEIGHBOURS, grid), around)
    return _excess(residual, energy / _BURST_RATIO, alpha**2 * reference, step)


def _quieter_median(values: Array, count: int, grid: Grid | None) -> Array:
    """The lower of two medians of `count` neighbours, one along each axis. Asking both axes would
    keep a bad line."""
    cube = values.reshape(*(grid or (1, -1)), values.shape[1])
    rows = np.arange(len(values)).reshape(cube.shape[:2])
    median = order_statistics(values, _neighbours(rows, count, "reflect"), count // 2)
    if len(cube) > 1:
        across = _neighbours(rows.T, count, "reflect").reshape(*rows.T.shape, count).swapaxes(0, 1)
        other = order_statistics(values, across.reshape(-1, count), count // 2)
        np.minimum(median, other, out=median)
    return median


def _neighbours(rows: Array, count: int, mode: Mirror) -> Array:
    """For each trace, the `count` rows around it on its line, which is mirrored at its ends."""
    padded = mirrored(rows, count // 2, count // 2, mode)
    return sliding_window_view(padded, count, axis=1).reshape(-1, count).copy()


@compiled
def _means(values: Array, neighbours: Array) -> Array:
    means = np.zeros_like(values)
    for trace in range(len(values)):
        for row in neighbours[trace]:
            for t in range(values.shape[1]):
                means[trace, t] += values[row, t]
    return means / np.float32(neighbours.shape[1])


def _local_energy(section: Array, window: int, step: int) -> Array:
    length = window // 2 // step | 1

    def energy(block: slice) -> Array:
        sums = _sums_of_squares(np.ascontiguousarray(section[block]), step)
        return np.maximum(_running(np.add, sums, length) / (length * step), _MIN_ENERGY)

    return by_blocks(energy, *section.shape)


@compiled
def _sums_of_squares(section: Array, step: int) -> Array:
    sums = np.zeros((len(section), -(-section.shape[1] // step)), section.dtype)
    for trace in range(len(section)):
        values, totals = section[trace], sums[trace]
        for first in range(step):
            part = values[first::step]
            for k in range(part.size):
                totals[k] += part[k] * part[k]
    return sums


def _running(combine: np.ufunc, values: Array, length: int) -> Array:
    """Over `length` samples around each, an odd number. It doubles the span at every step."""
    n_times = values.shape[1]
    spans = mirrored(values, length // 2, length // 2, "symmetric")
    result = spans[:, :n_times]
    covered = span = 1
    while 2 * span <= length:
        spans = combine(spans[:, :-span], spans[:, span:])
        span *= 2
        if length & span:
            result = combine(result, spans[:, covered : covered + n_times])
            covered += span
    return result


@compiled
def _excess(residual: Array, burstiness: Array, reference: Array, step: int) -> Array:
    """What lies above the `reference` energy, as a burst or as a single spike."""
    excess = np.zeros_like(residual)
    one, per_spike = np.float32(1), np.float32(1 / _SPIKE_RATIO)
    for trace in range(len(residual)):
        values, usual, energies = residual[trace], reference[trace], burstiness[trace]
        for first in range(step):
            part, output = values[first::step], excess[trace, first::step]
            for k in range(part.size):
                loudness = max(energies[k], part[k] * part[k] * per_spike)
                if loudness > usual[k]:
                    ratio = usual[k] / loudness
                    output[k] = part[k] * (one - ratio * ratio)
    return excess
