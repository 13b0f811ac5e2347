"""Normal moveout and its inverse. Times are in samples, velocities in offset units per sample."""

import numpy as np
from scipy.ndimage import map_coordinates

from seisest.dsp import Array
from seisest.dsp.core.mutes import live_spans

REVERSIBLE_ORDER = 5
"""The order of a spline that can be applied and undone. A cubic dulls the top third of the band."""


def arrival_samples(offsets: Array, velocities: Array, start: float, max_stretch: float) -> Array:
    """For each trace and zero-offset sample, the sample at which it arrives; NaN where muted.

    `velocities` are one function for all traces, or one for each.
    """
    times = start + np.arange(velocities.shape[-1])
    arrivals = np.sqrt(times**2 + offsets[:, None] ** 2 * velocities**-2.0)
    usable = (times >= 0) & (arrivals / (1 + max_stretch) <= times)
    # Where velocity rises steeply, hyperbolas cross. The deeper one keeps the data.
    later = np.minimum.accumulate(arrivals[:, ::-1], axis=1)[:, ::-1]
    return np.where(usable & (arrivals <= later), arrivals - start, np.nan)


def invert_samples(arrivals: Array) -> Array:
    """For each recorded sample, the zero-offset sample that `arrival_samples` takes it to."""
    samples = np.arange(arrivals.shape[1])
    sources = np.full(arrivals.shape, np.nan)
    for source, row in zip(sources, arrivals, strict=True):
        if (usable := ~np.isnan(row)).any():
            source[:] = np.interp(samples, row[usable], samples[usable], np.nan, np.nan)
    return sources


def resample(section: Array, positions: Array, order: int = 3) -> Array:
    """Each trace at its own positions, by a spline; zero at NaN and beyond its live samples."""
    output = np.zeros_like(section)
    for i, (start, stop) in enumerate(zip(*live_spans(section), strict=True)):
        inside = (positions[i] >= start) & (positions[i] <= stop - 1)
        if inside.any():
            wanted = [positions[i, inside] - start]
            live = section[i, start:stop]
            output[i, inside] = map_coordinates(live, wanted, order=order, mode="mirror")
    return output


def nearest_samples(section: Array, positions: Array) -> Array:
    """Like `resample`, but rough and fast."""
    inside = positions <= section.shape[1] - 1
    indices = np.where(inside, positions + 0.5, 0).astype(np.intp)
    return inside * np.take_along_axis(section, indices, axis=1)
