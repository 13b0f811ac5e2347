"""The measures that papers take from image processing."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter

from seisest._utils.validation import as_pair
from seisest.dsp import Array
from seisest.io._containers import as_traces

# The window and the two stabilisers of Wang et al. (2004), as scikit-image has them.
_WINDOW = 7
_K1, _K2 = 0.01, 0.03


def rmse(target: ArrayLike, estimate: ArrayLike) -> float:
    """The root of the mean squared error, in the data's unit; lower is better."""
    target, estimate = as_pair(target, estimate)
    return float(np.sqrt(np.mean((target - estimate) ** 2)))


def psnr(target: ArrayLike, estimate: ArrayLike) -> float:
    """Peak signal-to-noise ratio in dB: the target's range, from lowest to highest, over `rmse`.

    Examples
    --------
    >>> from seisest.metrics import psnr
    >>> round(psnr([1, -1], [1.2, -0.8]), 6)
    20.0
    """
    target, estimate = as_pair(target, estimate)
    extent, error = _range_of(target), rmse(target, estimate)
    return float(20 * np.log10(extent / error)) if error else np.inf


def ssim(target: ArrayLike, estimate: ArrayLike) -> float:
    """The mean structural similarity of Wang et al. (2004); 1 is a perfect match.

    The window has 7 samples along each axis of a line or cube, and skips an axis that is shorter.
    The range is the target's.
    """
    traces = as_traces(target, "target")
    x, y = (traces.with_samples(each).array for each in as_pair(target, estimate))
    size = [_WINDOW if count >= _WINDOW else 1 for count in x.shape]
    if (count := np.prod(size)) == 1:
        raise ValueError(f"ssim needs {_WINDOW} samples or more, and target has shape {x.shape}.")
    extent = _range_of(x)
    x, y = x / extent, y / extent
    inside = tuple(slice(n // 2, length - n // 2) for n, length in zip(size, x.shape, strict=True))
    products = x, y, x * x + y * y, x * y
    mean_x, mean_y, squares, cross = (uniform_filter(each, size)[inside] for each in products)
    variances = (squares - mean_x**2 - mean_y**2) * count / (count - 1)
    covariance = (cross - mean_x * mean_y) * count / (count - 1)
    levels = (2 * mean_x * mean_y + _K1**2) / (mean_x**2 + mean_y**2 + _K1**2)
    return float(np.mean(levels * (2 * covariance + _K2**2) / (variances + _K2**2)))


def _range_of(target: Array) -> float:
    if not np.ptp(target):
        raise ValueError("target is constant, so it has no range. Use rmse.")
    return float(np.ptp(target))
