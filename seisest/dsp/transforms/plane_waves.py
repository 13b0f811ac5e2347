"""Shrinking the local plane waves of a line or cube.

At one time and frequency, the traces of a small window hold a few plane waves, each a peak in
wavenumber, while noise fills all wavenumbers. Windows are sine-tapered and overlap by half, which
makes them a tight frame: with all gains at 1 the result is the input.

The transforms are tiny and there are millions of them. So 16 run at once, through one list of
radix-2 butterflies.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisest.dsp import TINY, Array
from seisest.dsp.core import lanes
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, lanes_of, load, load_real, store

_Butterflies = tuple[Array, Array, Array]
"""An in-place FFT with bit-reversed output: each butterfly's two indices and twiddle factor."""


@dataclass(frozen=True)
class Windows:
    """Windows of `shape` traces, powers of two, that cover a grid and hang over its edges."""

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
        n_cells = cells.shape[2]
        if n_cells < N_LANES:
            repeated = np.arange(N_LANES) % n_cells
            cells, pilot, noise, tint = (x[..., repeated] for x in (cells, pilot, noise, tint))
        cells, pilot = (np.ascontiguousarray(x)[..., None].view(np.float32) for x in (cells, pilot))
        # The last block overlaps the one before it.
        firsts = np.arange(0, n_cells, N_LANES).clip(max=cells.shape[2] - N_LANES)
        noise, tint = (_in_lanes(x, firsts) for x in (noise, tint))
        result = np.empty_like(cells)
        blocks = np.zeros((3, *self.grid, 2 * N_LANES), np.float32)
        waves = np.empty((2, taper.size, 2 * N_LANES), np.float32)
        for block, first in enumerate(firsts.tolist()):
            _split(cells, first, blocks[0])
            if is_wiener:
                _split(pilot, first, blocks[1])
            _shrink(blocks, is_wiener, noise[block], tint[block], *geometry, waves)
            _join(blocks[2], first, result)
        return result.view(np.complex64)[..., :n_cells, 0]


def _in_lanes(values: Array, firsts: Array) -> Array:
    """With the cells of the last axis in blocks, and those on the first axis."""
    blocks = sliding_window_view(values, N_LANES, axis=-1)
    return np.ascontiguousarray(np.moveaxis(blocks, -2, 0)[firsts], np.float32)


def _bit_reversed(n: int) -> Array:
    return np.arange(n).reshape((2,) * (n.bit_length() - 1)).T.ravel()


@cache
def _butterflies(shape: tuple[int, int]) -> _Butterflies:
    """Decimation in frequency (Gentleman and Sande, 1966), along one axis and then the other."""
    points = np.arange(shape[0] * shape[1])
    stages = []
    for length, stride in (shape[0], shape[1]), (shape[1], 1):
        indices = points // stride % length
        for half in length >> np.arange(1, length.bit_length()):
            is_first = indices % (2 * half) < half
            twiddles = np.exp(-1j * np.pi * (indices[is_first] % half) / half).astype(np.complex64)
            stages.append((points[is_first], points[is_first] + half * stride, twiddles))
    firsts, seconds, twiddles = map(np.concatenate, zip(*stages, strict=True))
    return firsts, seconds, twiddles


@compiled
def _split(cells: Array, first: int, values: Array) -> None:
    """Copy the 16 cells from `first` on, of every trace, into complex lanes."""
    for x, y in np.ndindex(cells.shape[:2]):
        store(values, (x, y), lanes.from_pairs(load(cells, (x, y, first))))


@compiled
def _join(values: Array, first: int, cells: Array) -> None:
    """Undo `_split`, and leave `values` at zero."""
    for x, y in np.ndindex(cells.shape[:2]):
        store(cells, (x, y, first), lanes.to_pairs(load(values, (x, y))))
        store(values, (x, y), lanes_of(0j))


@compiled
def _shrink(
    blocks: Array,
    is_wiener: bool,
    noise: Array,
    tint: Array,
    inline_starts: Array,
    crossline_starts: Array,
    taper: Array,
    butterflies: _Butterflies,
    waves: Array,
) -> None:
    """`blocks` are the data, its pilot, and the sum that each filtered window is added to."""
    guide = int(is_wiener)
    for i in range(inline_starts.size):
        for j in range(crossline_starts.size):
            corner = inline_starts[i], crossline_starts[j]
            exposure = 0.0
            for which in range(guide + 1):
                exposure = _analyse(blocks, which, corner, taper, butterflies, waves)
            level = exposure * load_real(noise, (i, j))
            for k in range(taper.size):
                floor = level * load_real(tint, (min(k, tint.shape[0] - 1),))
                power = lanes.power(load(waves, (guide, k))) + TINY
                if is_wiener:
                    gain = power / (power + floor)
                else:
                    ratio = floor / lanes.maximum(power, floor)
                    gain = 1 - ratio * ratio
                store(waves, (0, k), gain * load(waves, (0, k)))
            _synthesise(waves, corner, taper, butterflies, blocks)


@compiled
def _analyse(
    blocks: Array,
    which: int,
    corner: tuple[int, int],
    taper: Array,
    butterflies: _Butterflies,
    waves: Array,
) -> float:
    """Store the wavenumbers of one window. Returns the power that unit noise has there."""
    exposure = 0.0
    for i in range(taper.shape[0]):
        for j in range(taper.shape[1]):
            x = corner[0] + i
            y = corner[1] + j
            value = lanes_of(0j)
            if 0 <= x < blocks.shape[1] and 0 <= y < blocks.shape[2]:
                value = taper[i, j] * load(blocks, (which, x, y))
                exposure += taper[i, j] * taper[i, j]
            store(waves, (which, i * taper.shape[1] + j), value)
    firsts, seconds, twiddles = butterflies
    for n in range(twiddles.size):
        upper = load(waves, (which, firsts[n]))
        lower = load(waves, (which, seconds[n]))
        store(waves, (which, firsts[n]), upper + lower)
        store(waves, (which, seconds[n]), (upper - lower) * twiddles[n])
    return exposure


@compiled
def _synthesise(
    waves: Array, corner: tuple[int, int], taper: Array, butterflies: _Butterflies, blocks: Array
) -> None:
    """Undo `_analyse` for the data, and add the window to the last of `blocks`."""
    firsts, seconds, twiddles = butterflies
    for n in range(twiddles.size - 1, -1, -1):
        upper = load(waves, (0, firsts[n]))
        lower = load(waves, (0, seconds[n])) * twiddles[n].conjugate()
        store(waves, (0, firsts[n]), upper + lower)
        store(waves, (0, seconds[n]), upper - lower)
    scale = 1 / taper.size
    for i in range(max(0, -corner[0]), min(taper.shape[0], blocks.shape[1] - corner[0])):
        for j in range(max(0, -corner[1]), min(taper.shape[1], blocks.shape[2] - corner[1])):
            index = 2, corner[0] + i, corner[1] + j
            value = scale * taper[i, j] * load(waves, (0, i * taper.shape[1] + j))
            store(blocks, index, load(blocks, index) + value)
