"""A synthetic 3-D stack."""

from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.utils import Bunch

from seisest._utils.validation import Seed, as_generator, check_count, check_size
from seisest.datasets._section import make_stack, place_spikes

_THICKNESS = (1, 3)
_NEAR_FAULT = 3
# Lengths are in traces and times in samples, so that dips do not change with the cube's size.
# Layers reach this far beyond both ends of the record.
_MARGIN = 40
# The dome's standard deviation, and its height at the top and at the base.
_DOME_WIDTH = 13
_DOME_HEIGHTS = (5, 14)
# The dip along the inline axis at the top and at the base, and that along the crossline axis.
_INLINE_DIPS = (0.05, 0.25)
_CROSSLINE_DIP = -0.1
# Each fault's normal in degrees, its distance from the middle at the top and base, and its throw.
_FAULTS = ((20, (-16, -4), 3.3), (120, (14, 4), -2.4))
# The channel's depth as a share of the record, its half-width, its meanders and its strength.
_CHANNEL_DEPTH = 0.45
_CHANNEL_WIDTH = 2.5
_MEANDER_SIZE = 8
_MEANDER_LENGTH = 6
_CHANNEL_STRENGTH = 2
# A layer's amplitude varies by this share, with wavenumbers of about this many radians per trace.
_AMPLITUDE_CHANGE = 0.25
_AMPLITUDE_WAVENUMBER = 0.08


def make_cube(
    *,
    n_inlines: int = 48,
    n_crosslines: int = 48,
    n_times: int = 128,
    dt: float = 0.004,
    frequency: float = 30.0,
    snr: float | None = 0.0,
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """A 3-D stack of dense layers with a dome, two dipping faults and a channel.

    Parameters
    ----------
    n_inlines, n_crosslines, n_times : int
        Shape of the cube.
    dt, frequency, snr, random_state, **options
        See `make_section`, also for ``wavelet``, ``q``, ``noise``, ``target`` and ``target_scale``.

    Returns
    -------
    Bunch
        As from `make_section`, with cubes in place of sections, and ``near_faults``: whether each
        sample lies within three traces of a fault.

    Examples
    --------
    >>> from seisest.datasets import make_cube
    >>> make_cube(snr=5, random_state=0).data.shape
    (48, 48, 128)
    """
    shape = check_count(n_inlines, "n_inlines"), check_count(n_crosslines, "n_crosslines")
    check_size(shape[0] * shape[1], n_times)
    rng = as_generator(random_state)
    x, y = (np.indices(shape) - np.reshape(shape, (2, 1, 1)) / 2).reshape(2, -1)
    n_samples = n_times + 2 * _MARGIN
    dome = np.exp(-(x**2 + y**2) / (2 * _DOME_WIDTH**2))
    meander = _MEANDER_SIZE * np.sin(x / _MEANDER_LENGTH)
    channel = expit(2 * (_CHANNEL_WIDTH - np.abs(y - meander)))

    def past_faults(depth: Any) -> list[Any]:
        angles = np.radians([angle for angle, _, _ in _FAULTS])
        traces = [np.interp(depth, (0, 1), distances) for _, distances, _ in _FAULTS]
        return [np.cos(a) * x + np.sin(a) * y - at for a, at in zip(angles, traces, strict=True)]

    reflectivity = np.zeros((len(x), n_samples))
    tops = np.cumsum(rng.uniform(*_THICKNESS, n_samples))
    for top in tops[tops < n_samples]:
        depth = (top - _MARGIN) / n_times
        times = top - np.interp(depth, (0, 1), _DOME_HEIGHTS) * dome
        times += np.interp(depth, (0, 1), _INLINE_DIPS) * x + _CROSSLINE_DIP * y
        for distance, (*_, throw) in zip(past_faults(depth), _FAULTS, strict=True):
            times += throw * (distance > 0)
        phases = rng.normal(0, _AMPLITUDE_WAVENUMBER, 2) @ [x, y] + rng.uniform(0, 2 * np.pi)
        amplitudes = rng.laplace() * (1 + _AMPLITUDE_CHANGE * np.sin(phases))
        if abs(depth - _CHANNEL_DEPTH) * n_times < np.mean(_THICKNESS):
            amplitudes += _CHANNEL_STRENGTH * channel
        reflectivity += place_spikes(times[None], amplitudes[None], n_samples)

    options |= {"frequency": frequency, "snr": snr, "random_state": rng}
    model = make_stack(reflectivity.reshape(*shape, -1), dt=dt, margin=_MARGIN, **options)
    distances = np.abs(past_faults(np.arange(n_times)[:, None] / n_times)).min(axis=0)
    model.near_faults = (distances.T <= _NEAR_FAULT).reshape(*shape, n_times)
    return model
