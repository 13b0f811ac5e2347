"""From logs in depth to reflectivity in time. Depths are in metres and times in seconds."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d, median_filter

from seisest.dsp import Array

_SPIKE_LENGTH = 2.0
_SCATTER_LENGTHS = 15
_DRIFT_SMOOTHING = 50.0
# Spikes are clipped at this many standard deviations of the scatter.
_SPIKE_LIMIT = 3.0
_SIGMA_PER_MAD = 1.4826
# Density is this factor times this power of velocity (Gardner, Gardner and Gregory, 1974).
_GARDNER_FACTOR = 310.0
_GARDNER_POWER = 0.25
# A longer gap, in metres, ends a logged interval.
_MAX_GAP = 30.0


def sonic_times(depth: Array, slowness: Array, vertical: Array) -> Array:
    """Two-way, from the first depth. `vertical` has the vertical depth of each."""
    return 2 * cumulative_trapezoid(_cleaned(depth, slowness), vertical, initial=0)


def two_way_times(depth: Array, slowness: Array, vertical: Array, checkshots: Array) -> Array:
    """The checkshots have vertical depths."""
    times = sonic_times(depth, slowness, vertical)
    # A horizontal hole may rise again.
    stations, reached = np.maximum.accumulate(checkshots[:, 0]), np.maximum.accumulate(vertical)
    arrivals, (top, base) = checkshots[:, 1], reached[[0, -1]]
    # The log's own ends count as stations where checkshots lie on both sides of them.
    knots = np.union1d(stations, [top, base])
    knots = knots[(knots >= max(stations[0], top)) & (knots <= min(stations[-1], base))]
    if len(knots):
        sonic = np.interp(knots, reached, np.maximum.accumulate(times))
        drift = np.interp(vertical, knots, np.interp(knots, stations, arrivals) - sonic)
        sigma = _DRIFT_SMOOTHING / np.median(np.diff(depth))
        return times + gaussian_filter1d(drift, sigma, mode="nearest")
    # All stations lie beyond one end, so the log is continued to the nearest at its slowness there.
    end = 0 if stations[-1] < top else -1
    near = np.abs(depth - depth[end]) <= _DRIFT_SMOOTHING
    distance = vertical[end] - stations[-1 - end]
    gap_time = 2 * distance * _cleaned(depth, slowness)[near].mean()
    return times - times[end] + arrivals[-1 - end] + gap_time


def log_impedance(depth: Array, slowness: Array, density: Array | None) -> Array:
    """Where there is no density, it follows the velocity, and joins the measured one smoothly."""
    log_velocity = -np.log(_cleaned(depth, slowness))
    usual = np.log(_GARDNER_FACTOR) + _GARDNER_POWER * log_velocity
    if density is None or not np.isfinite(density).any():
        return log_velocity + usual
    known = np.isfinite(density)
    departure = np.log(_cleaned(depth, density)) - usual
    return log_velocity + usual + np.interp(depth, depth[known], departure[known])


def longest_interval(depth: Array, is_logged: Array) -> tuple[float, float]:
    """The top and base of the longest stretch with no long gap."""
    logged = depth[is_logged]
    if not len(logged):
        return depth[0], depth[0]
    breaks = np.flatnonzero(np.diff(logged) > _MAX_GAP)
    tops, bases = logged[np.r_[0, breaks + 1]], logged[np.r_[breaks, -1]]
    longest = np.argmax(bases - tops)
    return float(tops[longest]), float(bases[longest])


def _cleaned(depth: Array, log: Array) -> Array:
    """With gaps bridged and spikes clipped."""
    known = np.isfinite(log)
    filled = np.interp(depth, depth[known], log[known])
    size = max(5, int(_SPIKE_LENGTH / np.median(np.diff(depth))) | 1)
    median = median_filter(filled, size, mode="nearest")
    scatter = median_filter(np.abs(filled - median), _SCATTER_LENGTHS * size, mode="nearest")
    limit = _SPIKE_LIMIT * _SIGMA_PER_MAD * scatter
    return median + np.clip(filled - median, -limit, limit)
