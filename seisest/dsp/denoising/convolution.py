"""A network's layer: a convolution of many channels, with zeros beyond the edges."""

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, load_real, maximum, multiply_add, store

# Samples that are computed together. Their sums just fill the processor's registers.
_RUN = 6


def apply_layer(values: Array, kernel: Array, bias: Array | None) -> Array:
    """`values` are ``(n_cubes, *shape, n_in)``, and `kernel` is ``(*taps, n_in, n_out)``.

    A layer with a bias is also rectified.
    """
    *taps, _, n_out = kernel.shape
    *shape, n_times, _ = values.shape
    n_blocks = -(-n_out // N_LANES)
    by_block = np.zeros((*kernel.shape[:-1], n_blocks * N_LANES), np.float32)
    by_block[..., :n_out] = kernel
    by_block = by_block.reshape(*taps[:2], -1, n_blocks, N_LANES).transpose(3, 0, 1, 2, 4).copy()
    starts = np.zeros((n_blocks, N_LANES), np.float32)
    starts.flat[:n_out] = 0 if bias is None else bias
    floor = np.float32(-np.inf if bias is None else 0)

    margins = [[count // 2, count // 2] for count in taps]
    margins[2][1] += max(_RUN - n_times, 0)
    result = np.empty((*shape, max(n_times, _RUN), n_blocks, N_LANES), np.float32)
    for cube, output in zip(values, result, strict=True):
        padded = np.pad(cube, [*margins, [0, 0]]) if np.any(margins) else cube
        _convolve(np.ascontiguousarray(padded), by_block, starts, floor, output)
    return result.reshape(*result.shape[:4], -1)[..., :n_times, :n_out]


@compiled
def _convolve(
    padded: Array, kernel: Array, starts: Array, floor: np.float32, output: Array
) -> None:
    """The taps along time and the channels lie in one stretch of memory, so they share a loop."""
    n_times = output.shape[2]
    for x, y in np.ndindex(output.shape[:2]):
        for block in range(len(kernel)):
            for run in range(0, n_times, _RUN):
                t = min(run, n_times - _RUN)
                a = b = c = d = e = f = load_real(starts, (block,))
                for i in range(kernel.shape[1]):
                    for j in range(kernel.shape[2]):
                        rows = padded[x + i, y + j, t:]
                        # k runs on past a row's end, into the rows of the later taps.
                        for k in range(np.uint64(kernel.shape[3])):
                            weights = load_real(kernel, (block, i, j, k))
                            a = multiply_add(rows[0, k], weights, a)
                            b = multiply_add(rows[1, k], weights, b)
                            c = multiply_add(rows[2, k], weights, c)
                            d = multiply_add(rows[3, k], weights, d)
                            e = multiply_add(rows[4, k], weights, e)
                            f = multiply_add(rows[5, k], weights, f)
                store(output, (x, y, t, block), maximum(a, floor))
                store(output, (x, y, t + 1, block), maximum(b, floor))
                store(output, (x, y, t + 2, block), maximum(c, floor))
                store(output, (x, y, t + 3, block), maximum(d, floor))
                store(output, (x, y, t + 4, block), maximum(e, floor))
                store(output, (x, y, t + 5, block), maximum(f, floor))
