"""Interval velocities from stacking velocities."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from seisest._utils.validation import check_number
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import UnreliableResultWarning
from seisest.velocity._geometry import as_velocity_function, sample_times


def interval_velocities(
    velocities: ArrayLike, *, dt: float, t0: float = 0.0, min_velocity: float | None = None
) -> Array:
    """Dix's interval velocities, which here are never imaginary.

    Picks that fall too fast have no real interval velocity. They are first replaced by the nearest
    function, in least squares, whose intervals are all at least `min_velocity`, with an
    `UnreliableResultWarning`. Dix's formula magnifies every wiggle of the picks, so smooth the
    result before you read it.

    Parameters
    ----------
    velocities : array of shape (n_times,)
        Stacking (rms) velocities.
    dt, t0 : float
        Sample interval and time of the first sample, in seconds.
    min_velocity : float, optional
        By default half the slowest stacking velocity.

    Returns
    -------
    array of shape (n_times,)
        The velocity between each sample and the one before; the first is its stacking velocity.

    Examples
    --------
    >>> from seisest.velocity import interval_velocities
    >>> interval_velocities([2000, 2000, 2500], dt=0.01).round()
    array([2000., 2000., 2915.])
    """
    intervals, is_at_floor = dix(velocities, dt, t0, min_velocity)
    if is_at_floor.any():
        first, last = t0 + dt * np.flatnonzero(is_at_floor)[[0, -1]]
        warn(
            UnreliableResultWarning,
            f"{is_at_floor.sum()} interval velocities from {first:g} to {last:g} s sit on their "
            "floor: the picks fall faster than rock allows, as on multiples. Pick them again.",
        )
    return intervals


def dix(
    velocities: ArrayLike, dt: float, t0: float, min_velocity: float | None = None
) -> tuple[Array, Array]:
    """The interval velocities, and whether each sits on the floor."""
    times = sample_times(np.size(velocities), check_number(dt, "dt", above=0), t0)
    if np.ndim(velocities) != 1:
        raise ValueError("velocities must have one value per sample. Convert one gather at a time.")
    rms = as_velocity_function(velocities, "velocities", times)
    slowest = rms.min() / 2 if min_velocity is None else min_velocity
    floor = check_number(slowest, "min_velocity", above=0) ** 2
    excess = isotonic_regression((rms**2 - floor) * times.clip(min=0)).x
    gains = np.diff(excess, prepend=excess[0])
    has_interval = (times >= dt * (1 - 1e-9)) & (times > t0)
    intervals = np.where(has_interval, np.sqrt(floor + gains / dt), rms.clip(min=slowest))
    return intervals, has_interval & (gains <= 0)
