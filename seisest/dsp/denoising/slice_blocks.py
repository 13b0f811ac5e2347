"""Frequency slices in blocks of 16, at unit norm, as the compiled kernels take them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES

# Added to a slice's energy, so that an empty one has a norm to divide by.
_MIN_ENERGY = 1e-60


@dataclass(frozen=True)
class SliceBlocks:
    values: Array
    """``(n_blocks, width, 2 * N_LANES)``: complex lanes, with zeros after the last slice."""
    norms: Array
    """``(n_blocks, N_LANES)``."""
    chosen: Array
    """Which of the slices these are, counted through all their axes."""
    shape: tuple[int, ...]
    """Of all the slices."""

    @classmethod
    def of(cls, slices: Array, chosen: Array | None = None) -> Self:
        """`slices` run across traces along their last axis."""
        columns = np.ascontiguousarray(np.moveaxis(slices, -1, 0), np.complex64)
        columns = columns.reshape(len(columns), -1).view(np.float32)
        chosen = np.arange(columns.shape[1] // 2) if chosen is None else chosen
        n_blocks = -(-len(chosen) // N_LANES)
        values = np.zeros((n_blocks, len(columns), 2 * N_LANES), np.float32)
        norms = np.ones((n_blocks, N_LANES))
        _gather(columns, chosen, values, norms)
        return cls(values, norms, chosen, slices.shape)

    def unblocked(self, by_block: Array) -> Array:
        """From real lanes, ``(n_blocks, n, N_LANES)``, a row of n for each chosen slice."""
        return by_block.swapaxes(1, 2).reshape(-1, by_block.shape[1])[: len(self.chosen)]

    def as_slices(self, values: Array) -> Array:
        """From results like `values`, slices at their own norms; zero where none was chosen."""
        slices = np.zeros((self.shape[-1], *self.shape[:-1]), np.complex64)
        _scatter(values, self.norms, self.chosen, slices.reshape(len(slices), -1).view(np.float32))
        return np.moveaxis(slices, 0, -1)


@compiled
def _gather(columns: Array, chosen: Array, values: Array, norms: Array) -> None:
    for n in range(chosen.size):
        block = n // N_LANES
        lane = n % N_LANES
        place = 2 * chosen[n]
        energy = _MIN_ENERGY
        for x in range(columns.shape[0]):
            real = np.float64(columns[x, place])
            imag = np.float64(columns[x, place + 1])
            energy += real * real + imag * imag
        norms[block, lane] = energy**0.5
        scale = np.float32(1 / norms[block, lane])
        for x in range(columns.shape[0]):
            values[block, x, lane] = scale * columns[x, place]
            values[block, x, N_LANES + lane] = scale * columns[x, place + 1]


@compiled
def _scatter(values: Array, norms: Array, chosen: Array, columns: Array) -> None:
    for n in range(chosen.size):
        block = n // N_LANES
        lane = n % N_LANES
        norm = np.float32(norms[block, lane])
        for x in range(columns.shape[0]):
            columns[x, 2 * chosen[n]] = norm * values[block, x, lane]
            columns[x, 2 * chosen[n] + 1] = norm * values[block, x, N_LANES + lane]
