"""Shrinking the local plane waves of a line or cube.

At one time and frequency, the traces of a small window hold a few plane waves, each a peak in
wavenumber, while noise fills all wavenumbers. Windows are sine-tapered and overlap by half, which
makes them a tight frame: with all gains at 1 the result is the input.

The transforms are tiny and there are millions of them. So a block of them runs at once through one
list of radix-2 butterflies, and every innermost loop compiles to SIMD.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.threads import for_each

# Transforms at once: enough to fill the vector units, few enough to stay in the cache.
_LANES = 64
# Keeps the gain of a silent cell defined.
_MIN_POWER = np.float32(1e-30)


class _Butterflies(NamedTuple):
    """An FFT in place, which leaves wavenumbers in bit-reversed order."""

    firsts: Array
    seconds: Array
    twiddles: Array


@dataclass(frozen=True)
class Windows:
    """Of `shape` traces, powers of two, that cover a grid and hang over its edges."""

    shape: tuple[int, int]
    grid: tuple[int, int]

    def starts(self, axis: int) -> Array:
        hop = self.shape[axis] // 2
        return np.arange(-hop, self.grid[axis], max(hop, 1))

    def middles(self, axis: int) -> Array:
        return self.starts(axis) + (self.shape[axis] - 1) / 2

    def wavenumbers(self) -> Array:
        """In radians per trace along each axis, ``(2, n)``, in the order that `tint` needs."""
        axes = (2 * np.pi * _bit_reversed(n) / n for n in self.shape)
        return np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1))

    def threshold(self, cells: Array, noise: Array, tint: Array) -> Array:
        """Scale each plane wave of power P by ``1 - (noise / P)^2``, or by 0 below the noise.

        `cells` is ``(*grid, n_cells)``, complex. `noise` is its power in each window and cell, and
        `tint` scales that for each wavenumber and cell.
        """
        return self._filter(cells, cells, False, noise, tint)

    def wiener(self, cells: Array, pilot: Array, noise: Array, tint: Array) -> Array:
        """Scale each plane wave by ``P / (P + noise)``, where P is its power in the `pilot`."""
        return self._filter(cells, pilot, True, noise, tint)

    def _filter(
        self, cells: Array, pilot: Array, is_wiener: bool, noise: Array, tint: Array
    ) -> Array:
        tapers = (np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in self.shape)
        taper = np.outer(*tapers).astype(np.float32)
        geometry = self.starts(0), self.starts(1), taper, _butterflies(self.shape)
        noise, tint = (np.ascontiguousarray(x, np.float32) for x in (noise, tint))
        result = np.zeros_like(cells)
        for_each(
            lambda first: _shrink(cells, pilot, is_wiener, noise, tint, *geometry, first, result),
            range(0, cells.shape[2], _LANES),
        )
        return result


def _bit_reversed(n: int) -> Array:
    return np.arange(n).reshape((2,) * (n.bit_length() - 1)).T.ravel()


@cache
def _butterflies(shape: tuple[int, int]) -> _Butterflies:
    """Decimation in frequency (Gentleman and Sande, 1966), along one axis and then the other."""
    points = np.arange(shape[0] * shape[1])
    stages = []
    for length, stride in (shape[0], shape[1]), (shape[1], 1):
        places = points // stride % length
        for half in length >> np.arange(1, length.bit_length()):
            is_first = places % (2 * half) < half
            twiddles = np.exp(-1j * np.pi * (places[is_first] % half) / half).astype(np.complex64)
            stages.append((points[is_first], points[is_first] + half * stride, twiddles))
    return _Butterflies(*map(np.concatenate, zip(*stages, strict=True)))


@compiled
def _shrink(
    cells: Array,
    pilot: Array,
    is_wiener: bool,
    noise: Array,
    tint: Array,
    inline_starts: Array,
    crossline_starts: Array,
    taper: Array,
    butterflies: _Butterflies,
    first: int,
    result: Array,
) -> None:
    """Add every window of one block of cells to `result`."""
    waves = np.empty((taper.size, 2 * _LANES), np.float32)
    guide = np.empty((taper.size, 2 * _LANES), np.float32) if is_wiener else waves
    for i in range(len(inline_starts)):
        for j in range(len(crossline_starts)):
            corner = inline_starts[i], crossline_starts[j], first
            exposure = _analyse(cells, corner, taper, butterflies, waves)
            if is_wiener:
                _analyse(pilot, corner, taper, butterflies, guide)
            levels = noise[i, j, first : first + _LANES]
            for k in range(taper.size):
                tints = tint[k % len(tint), first : first + _LANES]
                _apply_gains(waves[k], guide[k], is_wiener, exposure, levels, tints)
            _synthesise(waves, corner, taper, butterflies, result)


@compiled
def _apply_gains(
    waves: Array, guide: Array, is_wiener: bool, exposure: np.float32, levels: Array, tints: Array
) -> None:
    for lane in range(len(levels)):
        power = guide[lane] * guide[lane] + guide[_LANES + lane] * guide[_LANES + lane]
        ratio = exposure * levels[lane] * tints[lane] / (power + _MIN_POWER)
        one = np.float32(1)
        gain = one / (one + ratio) if is_wiener else max(one - ratio * ratio, np.float32(0))
        waves[lane] *= gain
        waves[_LANES + lane] *= gain


@compiled
def _analyse(
    cells: Array,
    corner: tuple[int, int, int],
    taper: Array,
    butterflies: _Butterflies,
    waves: Array,
) -> np.float32:
    """Store a window's wavenumbers: a row for each, of real parts and then imaginary ones.

    Returns the power that unit noise has there.
    """
    exposure = np.float32(0)
    for point in range(taper.size):
        i, j = divmod(point, taper.shape[1])
        row = waves[point]
        for lane in range(2 * _LANES):
            row[lane] = 0
        if 0 <= corner[0] + i < cells.shape[0] and 0 <= corner[1] + j < cells.shape[1]:
            weight = taper[i, j]
            exposure += weight * weight
            values = cells[corner[0] + i, corner[1] + j, corner[2] : corner[2] + _LANES]
            for lane in range(len(values)):
                row[lane] = weight * values[lane].real
                row[_LANES + lane] = weight * values[lane].imag
    for n in range(len(butterflies.twiddles)):
        upper = waves[butterflies.firsts[n]]
        lower = waves[butterflies.seconds[n]]
        twiddle = butterflies.twiddles[n]
        for lane in range(_LANES):
            real = upper[lane] - lower[lane]
            imag = upper[_LANES + lane] - lower[_LANES + lane]
            upper[lane] += lower[lane]
            upper[_LANES + lane] += lower[_LANES + lane]
            lower[lane] = real * twiddle.real - imag * twiddle.imag
            lower[_LANES + lane] = real * twiddle.imag + imag * twiddle.real
    return exposure


@compiled
def _synthesise(
    waves: Array,
    corner: tuple[int, int, int],
    taper: Array,
    butterflies: _Butterflies,
    result: Array,
) -> None:
    """Undo `_analyse`, and add the window to `result`."""
    for n in range(len(butterflies.twiddles) - 1, -1, -1):
        upper = waves[butterflies.firsts[n]]
        lower = waves[butterflies.seconds[n]]
        twiddle = butterflies.twiddles[n]
        for lane in range(_LANES):
            real = lower[lane] * twiddle.real + lower[_LANES + lane] * twiddle.imag
            imag = lower[_LANES + lane] * twiddle.real - lower[lane] * twiddle.imag
            lower[lane] = upper[lane] - real
            lower[_LANES + lane] = upper[_LANES + lane] - imag
            upper[lane] += real
            upper[_LANES + lane] += imag
    for point in range(taper.size):
        i, j = divmod(point, taper.shape[1])
        if 0 <= corner[0] + i < result.shape[0] and 0 <= corner[1] + j < result.shape[1]:
            weight = taper[i, j] / np.float32(taper.size)
            row = waves[point]
            values = result[corner[0] + i, corner[1] + j, corner[2] : corner[2] + _LANES]
            for lane in range(len(values)):
                values[lane] += complex(weight * row[lane], weight * row[_LANES + lane])
