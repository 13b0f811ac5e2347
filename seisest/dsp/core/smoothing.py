"""scipy's Gaussian filter in single precision, where it is many times faster."""

from collections.abc import Sequence

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled


def gaussian_smoothed(values: Array, deviations: Sequence[float], truncate: float) -> Array:
    """Of complex values, with a deviation for each axis, and mirrored edges."""
    parts = np.ascontiguousarray(values, np.complex64)[..., None].view(np.float32)
    for axis, deviation in enumerate(deviations):
        if (count := values.shape[axis]) > 1:
            reach = int(truncate * deviation + 0.5)
            weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
            weights = (weights / weights.sum()).astype(np.float32)
            padded = parts.take(np.pad(np.arange(count), reach, "symmetric"), axis)
            stride = parts.strides[axis] // parts.itemsize
            rows = padded.reshape(-1, (count + 2 * reach) * stride)
            parts = _correlate(rows, weights, stride).reshape(parts.shape)
    return parts.view(np.complex64)[..., 0]


@compiled
def _correlate(rows: Array, weights: Array, stride: int) -> Array:
    """With taps that lie `stride` apart."""
    sums = np.zeros((len(rows), rows.shape[1] - (len(weights) - 1) * stride), np.float32)
    for number in range(len(rows)):
        totals = sums[number]
        for tap, weight in enumerate(weights):
            values = rows[number, tap * stride :]
            for k in range(len(totals)):
                totals[k] += weight * values[k]
    return sums
