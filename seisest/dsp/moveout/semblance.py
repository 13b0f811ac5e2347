"""Coherence along hyperbolas. Times are in samples, and velocities in offset units per sample."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled

N_LANES = 8

# Outputs that are summed together, so that their sums stay in the fastest cache.
_TILE = 64
# Loops run to a multiple of this, because a vector loop's remainder is slow.
_VECTOR = 32

# With fewer live traces than this, anything looks coherent.
MIN_FOLD = 4
# Windows with this share of the usual energy count as empty.
_EMPTY = 1e-6
_VELOCITIES_AT_ONCE = 10


# Steps of a moveout sum, on eight values at once.
#
# numba does not turn a loop over eight neighbours into SIMD, so this spells out the vector
# instructions. LLVM splits them on processors with narrower registers.


def _add_interpolated(_: Any, sums: Any, row: Any, trace: Any, sample: Any, fraction: Any) -> Any:
    """Add the interpolated samples, and their squares, to one row of `sums`.

    `sums` is ``(n_rows, 2, N_LANES)`` and `trace` ``(n_times, N_LANES)``; both must be contiguous
    float32, and nothing checks the bounds. It does the same as::

        values = trace[sample] + fraction * (trace[sample + 1] - trace[sample])
        sums[row] += values, values**2
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), N_LANES)
        fast = ("contract",)

        def two_vectors(position: int, index: Any) -> list[Any]:
            array_type = context.make_array(signature.args[position])
            array = array_type(context, builder, arguments[position])
            first = builder.gep(builder.bitcast(array.data, vector.as_pointer()), [index])
            return [first, builder.gep(first, [index.type(1)])]

        _, row, _, sample, fraction = arguments
        before, after = (builder.load(pointer, align=4) for pointer in two_vectors(2, sample))
        weights = builder.insert_element(vector(None), fraction, ir.IntType(32)(0))
        first_lane = ir.VectorType(ir.IntType(32), N_LANES)(None)
        weights = builder.shuffle_vector(weights, weights, first_lane)
        rise = builder.fmul(weights, builder.fsub(after, before), flags=fast)
        values = builder.fadd(before, rise, flags=fast)
        terms = values, builder.fmul(values, values, flags=fast)
        for pointer, term in zip(two_vectors(0, builder.add(row, row)), terms, strict=True):
            total = builder.fadd(builder.load(pointer, align=4), term, flags=fast)
            builder.store(total, pointer, align=4)

    return types.void(sums, types.intp, trace, types.intp, types.float32), generate


def _copy_lanes(_: Any, target: Any, to: Any, source: Any, start: Any) -> Any:
    """``target[to : to + N_LANES] = source[start : start + N_LANES]``, for contiguous int64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def pointer(position: int) -> Any:
            array_type = context.make_array(signature.args[position])
            array = array_type(context, builder, arguments[position])
            first = builder.gep(array.data, [arguments[position + 1]])
            return builder.bitcast(first, ir.VectorType(ir.IntType(64), N_LANES).as_pointer())

        builder.store(builder.load(pointer(2), align=8), pointer(0), align=8)

    return types.void(target, types.intp, source, types.intp), generate


copy_lanes: Any = intrinsic(_copy_lanes)
add_interpolated: Any = intrinsic(_add_interpolated)


# Sums across a gather along ``t^2 = t0^2 + delay^2``, with linear interpolation.
#
# Times are in samples. Each function takes several velocities at once, so that a trace is fetched
# from memory once for all of them. `delays` is ``(n_velocities, n_traces)``, and `spans` adds an
# axis with the first and the stop of the outputs that each trace takes part in. Output k has ``t0 =
# start + k * step``. The results are ``(n_velocities, n_signals, 2, n_outputs)``: the sums of the
# values, and of their squares.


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
    lanes = np.empty((-(-n_signals // N_LANES), n_traces, n_times + 1, N_LANES), np.float32)
    for trace in range(n_traces):
        lanes[:, trace] = 0
        for number in range(n_signals):
            source = signals[number, trace]
            lane = lanes[number // N_LANES, trace].ravel()[number % N_LANES :]
            for t in range(np.uintp(n_times)):
                lane[np.uintp(N_LANES) * t] = source[t]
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
                    for k in range(np.uintp(max(count, 0))):
                        add_interpolated(totals, row + np.intp(k), values, samples[k], fractions[k])
            for v in range(len(delays)):
                for lane in range(min(N_LANES, n_signals - group * N_LANES)):
                    out = sums[v, group * N_LANES + lane, :, tile:]
                    own = totals[v * _TILE :, :, lane]
                    for k in range(np.uintp(min(_TILE, n_out - tile))):
                        out[0, k], out[1, k] = own[k, 0], own[k, 1]
    return sums


# Coherence along hyperbolas.


@dataclass(frozen=True)
class SemblanceKernel:
    """Measures the coherence of bands along hyperbolas, for one geometry and window."""

    offsets: Array
    start: float
    """The time of the first sample."""
    step: int
    """Samples from one output to the next."""
    half_window: int
    """In outputs."""
    max_stretch: float
    fits_gradient: bool
    """AB semblance, which allows amplitudes a linear trend with offset."""
    is_unbiased: bool
    """Whether to take out each trace's match with itself, and weigh by fold."""

    def __call__(self, bands: Array, live_spans: tuple[Array, Array], velocities: Array) -> Array:
        """The spectrum of each band of unit rms, ``(n_bands, n_velocities, n_outputs)``."""
        n_bands, n_out = len(bands), -(-bands.shape[2] // self.step)
        distances = np.abs(self.offsets)
        x = distances / distances.max()
        delays = distances / velocities[:, None]
        spans = self._spans(delays, *live_spans)
        full_fold = max(int(np.count_nonzero(live_spans[1])), 1)
        empty = _EMPTY * full_fold**2
        if self.fits_gradient:
            bands = np.concatenate([bands, x.astype(np.float32)[:, None] * bands])
        sum_along = prepare_sums(bands, self.start, self.step)

        spectra = np.empty((n_bands, len(velocities), n_out), np.float32)
        for first in range(0, len(velocities), _VELOCITIES_AT_ONCE):
            rows = slice(first, first + _VELOCITIES_AT_ONCE)
            sums = sum_along(delays[rows], spans[rows])
            fold = _sum_over_spans(spans[rows], np.ones(len(x)), n_out)[:, None].astype(np.float32)
            stack, energy = sums[:, :n_bands, 0], sums[:, :n_bands, 1]
            usable = fold >= min(MIN_FOLD, max(full_fold, 2))
            if self.fits_gradient:
                explained = _line_energy(stack, sums[:, n_bands:, 0], spans[rows], x)
                matched, possible = fold * explained**2, fold * explained * energy
            elif self.is_unbiased:
                matched, possible = stack**2 - energy, (fold - 1) * energy
            else:
                matched, possible = stack**2, fold * energy
            ratios = _window_ratio(matched, possible, usable, self.half_window, empty)
            if self.is_unbiased:
                ratios *= fold / np.float32(full_fold)
            spectra[:, rows] = ratios.swapaxes(0, 1)
        return spectra

    def _spans(self, delays: Array, starts: Array, stops: Array) -> Array:
        """The outputs whose arrivals are live on each trace, and not stretched too far."""
        ends = (self.start + np.array([starts, stops - 1])).clip(min=0)
        earliest, latest = (np.sqrt((end**2 - delays**2).clip(min=0)) for end in ends)
        earliest = np.maximum(earliest, delays / np.sqrt((1 + self.max_stretch) ** 2 - 1))
        arrives = self.start + stops - 1 >= delays
        stop = np.where(arrives, np.floor((latest - self.start) / self.step) + 1, 0)
        stop = stop.clip(0, -(-stops // self.step))
        first = np.ceil((earliest - self.start) / self.step).clip(0, stop)
        return np.stack([first, stop], axis=-1).astype(np.int64)


def _line_energy(stack: Array, moment: Array, spans: Array, x: Array) -> Array:
    """The energy of the least-squares line through the amplitudes against `x`."""
    n_outputs = stack.shape[-1]
    fold, total, squares = (_sum_over_spans(spans, x**n, n_outputs)[:, None] for n in range(3))
    middle = total / fold.clip(min=1)
    spread = np.abs(squares - middle * total) + 1e-6 * fold.clip(min=1)
    fold, middle, spread = (values.astype(np.float32) for values in (fold, middle, spread))
    return stack**2 / fold.clip(min=1) + (moment - middle * stack) ** 2 / spread


@compiled
def _sum_over_spans(spans: Array, values: Array, n_out: int) -> Array:
    """For each velocity and output, the sum of `values` over the traces that take part."""
    sums = np.zeros((len(spans), n_out + 1))
    for v in range(len(spans)):
        for trace, value in enumerate(values):
            sums[v, spans[v, trace, 0]] += value
            sums[v, spans[v, trace, 1]] -= value
        total = 0.0
        for k in range(n_out):
            total += sums[v, k]
            sums[v, k] = total
    return sums[:, :n_out]


@compiled
def _window_ratio(
    above: Array, below: Array, usable: Array, half_window: int, empty: float
) -> Array:
    """The ratio of two running sums over the usable outputs, kept in double precision."""
    n_out, width = above.shape[2], 2 * half_window + 1
    ratios = np.empty(above.shape, np.float32)
    top, bottom = np.zeros(n_out + width), np.zeros(n_out + width)
    top_ahead, bottom_ahead = top[half_window + 1 :], bottom[half_window + 1 :]
    top_end, bottom_end = top[width:], bottom[width:]
    for v in range(above.shape[0]):
        for band in range(above.shape[1]):
            upper = lower = 0.0
            for k in range(n_out + half_window):
                if k < n_out and usable[v, 0, k]:
                    upper, lower = upper + above[v, band, k], lower + below[v, band, k]
                top_ahead[k], bottom_ahead[k] = upper, lower
            for k in range(n_out):
                divisor = np.float32(bottom_end[k] - bottom[k] + empty * width)
                ratios[v, band, k] = np.float32(top_end[k] - top[k]) / divisor
    return ratios
