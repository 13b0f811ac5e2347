"""The error of velocity picks."""

import numpy as np
from numpy.typing import ArrayLike

from seisest._utils.units import needed_dt
from seisest.dsp.core.measures import percent_error


def velocity_error(
    target: ArrayLike,
    estimate: ArrayLike,
    *,
    reflector_times: ArrayLike | None = None,
    dt: float | None = None,
) -> float:
    """The mean absolute error of velocities, in percent; lower is better.

    Parameters
    ----------
    target, estimate : arrays of shape (n_times,)
        Samples where `target` is zero are left out. NaN picks give an infinite error.
    reflector_times : array, optional
        Score only at these times, in seconds from the first sample: between reflections the data
        says nothing about velocity. It needs `dt`.

    Examples
    --------
    >>> from seisest.metrics import velocity_error
    >>> velocity_error([2000, 3000], [2020, 2910])
    2.0
    """
    truth, picks = np.asarray(target, dtype=np.float64), np.asarray(estimate, dtype=np.float64)
    if truth.ndim != 1 or truth.shape != picks.shape:
        raise ValueError(
            f"target has shape {truth.shape} and estimate has {picks.shape}. Give one velocity per "
            "sample in each, as from predict."
        )
    if reflector_times is not None:
        samples = np.asarray(reflector_times) / needed_dt(dt, "reflector_times")
        truth, picks = (np.interp(samples, np.arange(len(v)), v) for v in (truth, picks))
    return percent_error(truth, picks)
