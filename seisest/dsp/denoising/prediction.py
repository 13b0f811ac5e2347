"""Linear prediction along frequency slices (Canales, 1984; Gulunay, 1986).

The filter a minimises ``|x[k] - sum_j a[j] x[k - j]|^2 + damping |a|^2``, summed over the traces k
in both directions.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisest.dsp import Array


def predict_slices(slices: Array, length: int, alpha: float) -> Array:
    """Each value as predicted from the `length` values on either side of it.

    `alpha` is the damping, relative to the slice's power.
    """
    width = slices.shape[-1]
    length = min(length, width // 2)
    if length == 0:
        return slices
    # A straight event obeys the same filter backwards, conjugated, so one fit serves both ways.
    mirrored = slices[..., ::-1].conj()
    windows = sliding_window_view(slices, width - length, axis=-1)
    mirrored_windows = sliding_window_view(mirrored, width - length, axis=-1)
    equations = np.concatenate([windows, mirrored_windows], axis=-1)
    products = equations.conj() @ equations.swapaxes(-1, -2)
    normal, wanted = products[..., :-1, :-1], products[..., :-1, -1:]
    precision = np.finfo(slices.dtype)
    power = np.trace(normal, axis1=-2, axis2=-1).real[..., None, None] / length
    damping = max(alpha, 100 * float(precision.eps)) * power + precision.eps**2
    taps = np.linalg.solve(normal + damping * np.eye(length, dtype=power.dtype), wanted)

    predicted = np.zeros_like(slices)
    predicted[..., length:] += (taps * windows[..., :-1, :]).sum(axis=-2)
    predicted[..., :-length] += (
        (taps * mirrored_windows[..., :-1, :]).sum(axis=-2)[..., ::-1].conj()
    )
    predicted[..., length:-length] /= 2
    return predicted
