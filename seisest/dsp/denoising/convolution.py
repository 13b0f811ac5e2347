"""A network's layer: a convolution of many channels, with zeros beyond the edges.

Three taps along the crosslines take half the multiplications by Winograd's minimal filtering (Lavin
and Gray, 2016). Six neighbours are mixed into six rows. Each row is convolved along the other axes
alone, and the six results are mixed into four outputs.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, lanes_of, load_real, maximum, multiply_add, store

# Samples that are computed together. Their sums just fill the processor's registers.
_RUN = 6
_N_ROWS, _N_OUTPUTS = 6, 4
# From the three taps to each row's one.
_TAP_MIXING = (
    np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
)


@dataclass(frozen=True)
class Convolution:
    kernels: Array
    """``(n_rows, n_blocks, n_inline_taps, n_time_taps * n_in, N_LANES)``. One tap has one row."""
    starts: Array
    """The bias, ``(n_blocks, N_LANES)``."""
    floor: np.float32
    n_out: int

    @classmethod
    def of(cls, kernel: Array, bias: Array | None) -> Self:
        """`kernel` is ``(1 or 3, 3, 3, n_in, n_out)`` or one tap. With a bias, it is rectified."""
        n_in, n_out = kernel.shape[-2:]
        mixing = _TAP_MIXING if kernel.shape[1] > 1 else np.ones((1, 1))
        spare = (0, -n_in % N_LANES), (0, -n_out % N_LANES)
        rows = np.pad(np.tensordot(mixing, kernel, (1, 1)), [(0, 0)] * 3 + [*spare])
        rows = rows.reshape(*rows.shape[:2], -1, rows.shape[-1] // N_LANES, N_LANES)
        starts = np.pad(np.zeros(n_out) if bias is None else bias, spare[1])
        return cls(
            np.ascontiguousarray(np.moveaxis(rows, 3, 1), np.float32),
            starts.reshape(-1, N_LANES).astype(np.float32),
            np.float32(-np.inf if bias is None else 0),
            n_out,
        )

    def __call__(self, values: Array) -> Array:
        """`values` are ``(n_cubes, n_inlines, n_crosslines, n_times, n_in)``."""
        n_times, n_in = values.shape[3:]
        spare = (0, max(_RUN - n_times, 0)), (0, -n_in % N_LANES)
        if np.any(spare):
            values = np.pad(values, [(0, 0)] * 3 + [*spare])
        values = np.ascontiguousarray(values)
        result = np.empty((*values.shape[:4], *self.starts.shape), np.float32)
        if len(self.kernels) == 1:
            samples, sums = (
                values.reshape(1, -1, values.shape[4]),
                result.reshape(-1, *self.starts.shape),
            )
            _convolve_row(samples, self.kernels[0], self.starts, self.floor, sums)
        else:
            for cube, output in zip(values, result, strict=True):
                blocks = cube.reshape(*cube.shape[:3], -1, N_LANES)
                _convolve(blocks, self.kernels, self.starts, self.floor, output)
        return result.reshape(*result.shape[:4], -1)[..., :n_times, : self.n_out]


@compiled
def _convolve(cube: Array, kernels: Array, starts: Array, floor: np.float32, output: Array) -> None:
    n_inlines, n_crosslines, n_times, n_blocks, _ = cube.shape
    n_taps = kernels.shape[2]
    rows = np.zeros((_N_ROWS, n_taps, n_times + 2, n_blocks, N_LANES), np.float32)
    by_channel = rows.reshape(_N_ROWS, n_taps, n_times + 2, -1)
    sums = np.empty((_N_ROWS, *output.shape[2:]), np.float32)
    no_starts, no_floor = np.zeros_like(starts), np.float32(-np.inf)
    for x in range(n_inlines):
        for y in range(0, n_crosslines, _N_OUTPUTS):
            for tap in range(n_taps):
                _mix_inputs(cube, x + tap - n_taps // 2, y - 1, rows, tap)
            for row in range(_N_ROWS):
                _convolve_row(by_channel[row], kernels[row], no_starts, no_floor, sums[row])
            _mix_outputs(sums, starts, floor, output[x, y : y + _N_OUTPUTS])


@compiled
def _mix_inputs(cube: Array, x: int, y: int, rows: Array, tap: int) -> None:
    """Of the six crosslines from `y` on. One sample at each end of the rows stays zero."""
    for t, block in np.ndindex(cube.shape[2:4]):
        a, b = _read(cube, x, y, t, block), _read(cube, x, y + 1, t, block)
        c, d = _read(cube, x, y + 2, t, block), _read(cube, x, y + 3, t, block)
        e, f = _read(cube, x, y + 4, t, block), _read(cube, x, y + 5, t, block)
        even, odd, far_even, far_odd = e - 4 * c, d - 4 * b, e - c, 2 * (d - b)
        store(rows, (0, tap, t + 1, block), 4 * a - 5 * c + e)
        store(rows, (1, tap, t + 1, block), even + odd)
        store(rows, (2, tap, t + 1, block), even - odd)
        store(rows, (3, tap, t + 1, block), far_even + far_odd)
        store(rows, (4, tap, t + 1, block), far_even - far_odd)
        store(rows, (5, tap, t + 1, block), 4 * b - 5 * d + f)


@compiled
def _read(cube: Array, x: int, y: int, t: int, block: int) -> Any:
    is_inside = 0 <= x < cube.shape[0] and 0 <= y < cube.shape[1]
    return load_real(cube, (x, y, t, block)) if is_inside else lanes_of(0)


@compiled
def _mix_outputs(sums: Array, starts: Array, floor: np.float32, output: Array) -> None:
    for t, block in np.ndindex(sums.shape[1:3]):
        first, second = load_real(sums, (1, t, block)), load_real(sums, (2, t, block))
        third, fourth = load_real(sums, (3, t, block)), load_real(sums, (4, t, block))
        bias = load_real(starts, (block,))
        even, odd = first + second + bias, first - second + bias
        far_even, far_odd = third + fourth, third - fourth
        values = (
            even + far_even + load_real(sums, (0, t, block)),
            odd + 2 * far_odd,
            even + 4 * far_even,
            odd + 8 * far_odd + load_real(sums, (5, t, block)),
        )
        for y in range(len(output)):
            store(output, (y, t, block), maximum(values[y], floor))


@compiled
def _convolve_row(
    rows: Array, kernel: Array, starts: Array, floor: np.float32, output: Array
) -> None:
    """`rows` has one for each tap along the inlines.

    The taps along time and the channels lie in one stretch of memory, so they share a loop.
    """
    n_times = len(output)
    for run in range(0, n_times, _RUN):
        t = min(run, n_times - _RUN)
        for block in range(len(kernel)):
            a = b = c = d = e = f = load_real(starts, (block,))
            for tap in range(kernel.shape[1]):
                samples = rows[tap, t:]
                # k runs on past a sample's channels, into those of the later taps.
                for k in range(np.uint64(kernel.shape[2])):
                    weights = load_real(kernel, (block, tap, k))
                    a = multiply_add(samples[0, k], weights, a)
                    b = multiply_add(samples[1, k], weights, b)
                    c = multiply_add(samples[2, k], weights, c)
                    d = multiply_add(samples[3, k], weights, d)
                    e = multiply_add(samples[4, k], weights, e)
                    f = multiply_add(samples[5, k], weights, f)
            store(output, (t, block), maximum(a, floor))
            store(output, (t + 1, block), maximum(b, floor))
            store(output, (t + 2, block), maximum(c, floor))
            store(output, (t + 3, block), maximum(d, floor))
            store(output, (t + 4, block), maximum(e, floor))
            store(output, (t + 5, block), maximum(f, floor))
