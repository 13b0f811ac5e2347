"""Sums across a gather along ``t^2 = t0^2 + delay^2``, with linear interpolation.

Times are in samples. Each function takes several velocities at once, so that a trace is fetched
from memory once for all of them. `delays` is ``(n_velocities, n_traces)``, and `spans` adds an axis
with the first and the stop of the outputs that each trace takes part in. Output k has
``t0 = start + k * step``. The results are ``(n_velocities, n_signals, 2, n_outputs)``: the sums of
the values, and of their squares.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.moveout.simd import N_LANES, add_interpolated, copy_lanes

# Outputs that are summed together, so that their sums stay in the fastest cache.
_TILE = 128
# Loops run to a multiple of this, because a vector loop's remainder is slow.
_VECTOR = 32


def prepare_sums(signals: Array, start: float, step: int) -> Callable[[Array, Array], Array]:
    """A function of `delays` and `spans`, for signals ``(n_signals, n_traces, n_times)``."""
    n_signals, n_traces, n_times = signals.shape
    grid: tuple[Any, ...] = np.float32(start), np.float32(step), -(-n_times // step)
    if n_signals == 1:
        # With its slope beside it, a sample is interpolated from one fetch.
        pairs = np.empty((n_traces, n_times), np.complex64)
        pairs.real, pairs.imag = signals[0], np.diff(signals[0], append=np.float32(0))
        return partial(_sum_one, pairs.view(np.int64), *grid)
    return partial(_sum_many, _interleave(signals), n_signals, *grid)


@compiled
def _locate(
    first: int,
    count: int,
    start: float,
    step: float,
    delay: float,
    last: int,
    samples: Array,
    fractions: Array,
) -> None:
    """Store the sample before each arrival, and the fraction of a sample beyond it."""
    squared = np.float32(delay * delay)
    for k in range(count):
        time = np.float32(np.int32(first + k)) * step + start
        position = np.sqrt(time * time + squared) - start
        sample = max(min(np.int32(position), np.int32(last)), np.int32(0))
        samples[k], fractions[k] = sample, position - np.float32(np.int32(sample))


@compiled
def _sum_one(
    pairs: Array, start: float, step: float, n_out: int, delays: Array, spans: Array
) -> Array:
    room = n_out + _VECTOR
    sums = np.zeros((len(delays), 1, 2, room), np.float32)
    samples, fractions = np.empty(room, np.uint32), np.empty(room, np.float32)
    fetched = np.empty(room, np.int64)
    halves = fetched.view(np.float32)
    for trace in range(len(pairs)):
        row = pairs[trace]
        for v in range(len(delays)):
            first, count = spans[v, trace, 0], spans[v, trace, 1] - spans[v, trace, 0]
            padded = -(-count // _VECTOR) * _VECTOR
            _locate(first, padded, start, step, delays[v, trace], len(row) - 1, samples, fractions)
            _fetch(row, samples, padded, fetched)
            fetched[count:padded] = 0
            stack, energy = sums[v, 0, 0, first:], sums[v, 0, 1, first:]
            for k in range(padded):
                value = halves[2 * k] + fractions[k] * halves[2 * k + 1]
                stack[k] += value
                energy[k] += value * value
    return sums[:, :, :, :n_out]


@compiled
def _fetch(row: Array, samples: Array, count: int, fetched: Array) -> None:
    """``fetched[:count] = row[samples[:count]]``. Most of it is stretches of neighbours."""
    for block in range(count // N_LANES):
        k = N_LANES * block
        if samples[k + N_LANES - 1] == samples[k] + N_LANES - 1:
            copy_lanes(fetched, k, row, samples[k])
        else:
            for lane in range(N_LANES):
                fetched[k + lane] = row[samples[k + lane]]


@compiled
def _interleave(signals: Array) -> Array:
    """Groups of signals as neighbours in memory, with a silent sample to interpolate towards."""
    n_signals, n_traces, n_times = signals.shape
    lanes = np.zeros((-(-n_signals // N_LANES), n_traces, n_times + 1, N_LANES), np.float32)
    for trace in range(n_traces):
        for number in range(n_signals):
            source = signals[number, trace]
            lane = lanes[number // N_LANES, trace].ravel()[number % N_LANES :]
            for t in range(n_times):
                lane[N_LANES * t] = source[t]
    return lanes


@compiled
def _sum_many(
    lanes: Array, n_signals: int, start: float, step: float, n_out: int, delays: Array, spans: Array
) -> Array:
    sums = np.empty((len(delays), n_signals, 2, n_out), np.float32)
    samples, fractions = np.empty(_TILE, np.uint32), np.empty(_TILE, np.float32)
    last = lanes.shape[2] - 2
    for group in range(len(lanes)):
        for tile in range(0, n_out, _TILE):
            totals = np.zeros((len(delays) * _TILE, 2, N_LANES), np.float32)
            for trace in range(lanes.shape[1]):
                values = lanes[group, trace]
                for v in range(len(delays)):
                    first = max(spans[v, trace, 0], tile)
                    count = min(spans[v, trace, 1], tile + _TILE) - first
                    _locate(first, count, start, step, delays[v, trace], last, samples, fractions)
                    row = v * _TILE + first - tile
                    for k in range(count):
                        add_interpolated(totals, row + k, values, samples[k], fractions[k])
            for v in range(len(delays)):
                for lane in range(min(N_LANES, n_signals - group * N_LANES)):
                    out = sums[v, group * N_LANES + lane, :, tile:]
                    for k in range(min(_TILE, n_out - tile)):
                        out[0, k] = totals[v * _TILE + k, 0, lane]
                        out[1, k] = totals[v * _TILE + k, 1, lane]
    return sums
