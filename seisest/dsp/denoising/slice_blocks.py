"""Frequency slices in blocks of 16, at unit norm, as the compiled kernels take them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core import lanes
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, lanes_of, load, store

# Added to a slice's energy, so that an empty one has a norm to divide by.
_MIN_ENERGY = 1e-30


@dataclass(frozen=True)
class SliceBlocks:
    values: Array
    """``(n_blocks, width, 2 * N_LANES)``: complex lanes, with zeros after the last slice."""
    norms: Array
    """``(n_blocks, N_LANES)``."""
    chosen: Array
    """Which of the slices these are, counted through all their axes."""
    shape: tuple[int, ...]
    """The shape of all the slices together."""

    @classmethod
    def of(cls, slices: Array, chosen: Array | None = None) -> Self:
        """`slices` run across traces along their last axis."""
        columns = np.ascontiguousarray(np.moveaxis(slices, -1, 0), np.complex64)
        columns = columns.reshape(len(columns), -1, 1).view(np.float32)
        # Unsigned, so that the kernels need not look for negative indices.
        chosen = (np.arange(columns.shape[1]) if chosen is None else chosen).astype(np.uintp)
        n_blocks = -(-len(chosen) // N_LANES)
        values = np.zeros((n_blocks, len(columns), 2 * N_LANES), np.float32)
        norms = np.empty((n_blocks, N_LANES), np.float32)
        _gather(columns, chosen, values, norms)
        return cls(values, norms, chosen, slices.shape)

    def as_slices(self, values: Array) -> Array:
        """From results like `values`, slices at their own norms; zero where none was chosen."""
        slices = np.zeros((self.shape[-1], *self.shape[:-1]), np.complex64)
        columns = slices.reshape(len(slices), -1, 1).view(np.float32)
        _scatter(values, self.norms, self.chosen, columns)
        return np.moveaxis(slices, 0, -1)


@compiled
def _gather(columns: Array, chosen: Array, values: Array, norms: Array) -> None:
    for block in range(values.shape[0]):
        first = block * N_LANES
        energy = lanes_of(_MIN_ENERGY)
        for x in range(values.shape[1]):
            for lane in range(min(N_LANES, chosen.size - first)):
                values[block, x, lane] = columns[x, chosen[first + lane], 0]
                values[block, x, N_LANES + lane] = columns[x, chosen[first + lane], 1]
        for x in range(values.shape[1]):
            energy += lanes.power(load(values, (block, x)))
        store(norms, (block,), lanes.sqrt(energy))
        scale = 1 / lanes.sqrt(energy)
        for x in range(values.shape[1]):
            store(values, (block, x), scale * load(values, (block, x)))


@compiled
def _scatter(values: Array, norms: Array, chosen: Array, columns: Array) -> None:
    for block in range(values.shape[0]):
        first = block * N_LANES
        for x in range(values.shape[1]):
            for lane in range(min(N_LANES, chosen.size - first)):
                norm = norms[block, lane]
                columns[x, chosen[first + lane], 0] = norm * values[block, x, lane]
                columns[x, chosen[first + lane], 1] = norm * values[block, x, N_LANES + lane]
