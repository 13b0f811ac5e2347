"""How close an estimate is to its target."""

import numpy as np

from seisest.dsp import Array


def snr_db(target: Array, estimate: Array, trace_weights: Array | float = 1.0) -> float:
    """Energy of the target over energy of the error, in dB; infinite if there is no error."""
    target = target.astype(np.float64)
    signal = np.sum(np.square(target).sum(axis=-1) * trace_weights)
    error = np.sum(np.square(target - estimate).sum(axis=-1) * trace_weights)
    if error == 0:
        return np.inf
    return float(10 * np.log10(signal / error)) if signal > 0 else -np.inf


def cosine(first: Array, second: Array) -> float:
    """The normalised inner product; 0 if either array is all zero."""
    first, second = first.astype(np.float64), second.astype(np.float64)
    norms = np.linalg.norm(first) * np.linalg.norm(second)
    return float(np.clip(np.vdot(first, second) / norms, -1, 1)) if norms > 0 else 0.0
