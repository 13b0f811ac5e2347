"""A land line whose shots and receivers have delays of their own."""

from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from sklearn.utils import Bunch

from seisest._utils.validation import Seed, as_generator, check_count, check_number, check_option
from seisest.datasets._models import checked_duration, make_events
from seisest.datasets._noise import add_noise
from seisest.datasets._ray_gather import Earth
from seisest.dsp import Array
from seisest.io import Section

Spread = Literal["split", "end-on"]

_STATION_SPACING = 60
# Receivers lie up to this many stations from their shot.
_REACH = 30
# The weathering gives shots and receivers this share of their variance, and changes over this many
# stations.
_SHARED, _WEATHERING_LENGTH = 0.36, 3
# The lateral changes of velocity and of depth: their shares, and their wavelengths in metres.
_VELOCITY_WAVE, _FOLD = (0.03, 4600), (0.025, 3100)
_FAULT_THROW = 0.008


def make_land_line(
    *,
    n_stations: int = 64,
    spread: Spread = "split",
    shot_step: int = 2,
    statics: float = 0.008,
    n_times: int = 600,
    dt: float = 0.004,
    frequency: float = 27.0,
    snr: float | None = -3.0,
    random_state: Seed = None,
) -> Bunch:
    """Shot records with surface-consistent statics, over a fold and a fault.

    Rays are traced through locally flat layers, whose velocity changes along the line. Stations are
    60 m apart, and offsets reach 1800 m.

    Parameters
    ----------
    n_stations : int
    spread : {"split", "end-on"}
        Whether receivers lie on both sides of the shot, or ahead of it.
    shot_step : int
        Stations from one shot to the next.
    statics : float
        The standard deviation of the shots' and of the receivers' delays, in seconds.
    n_times, dt, frequency, snr, random_state
        As for `make_ray_gather`.

    Returns
    -------
    Bunch
        ``data``, a Section in the order of its shots; ``clean``, the same without noise; and each
        trace's ``delays`` in seconds. ``target`` is the true stack, and it has a row for each CDP,
        as have the rms ``velocities``.

    Examples
    --------
    >>> from seisest.datasets import make_land_line
    >>> line = make_land_line(n_stations=16, n_times=200, random_state=0)
    >>> line.data.shape, line.target.shape
    ((120, 200), (28, 200))
    """
    check_count(n_stations, "n_stations", at_least=4, at_most=5000)
    check_count(shot_step, "shot_step", at_most=min(_REACH, n_stations))
    check_option(spread, "spread", get_args(Spread))
    check_number(statics, "statics", at_least=0)
    steps = np.r_[-_REACH:0, 1 : _REACH + 1][_REACH * (spread == "end-on") :]
    shots, steps = np.meshgrid(np.arange(0, n_stations, shot_step), steps, indexing="ij")
    is_on_line = (shots + steps >= 0) & (shots + steps < n_stations)
    shots, receivers = shots[is_on_line], (shots + steps)[is_on_line]
    cdps, gathers = np.unique(shots + receivers, return_inverse=True)
    offsets, places = _STATION_SPACING * (receivers - shots), _STATION_SPACING * cdps / 2

    rng = as_generator(random_state)
    earth = Earth.draw(checked_duration(len(shots), n_times, dt), 0, 0, 0, rng)
    faster, deeper = (
        1 + share * np.sin(2 * np.pi * (places / length + rng.random()))
        for share, length in (_VELOCITY_WAVE, _FOLD)
    )
    deeper += _FAULT_THROW * (places > rng.uniform(0.3, 0.7) * places[-1])
    distances = np.abs(offsets) / (faster * deeper)[gathers]
    events = [earth.reflection(layer, 0, distances, False) for layer in range(len(earth.times))]
    times, amplitudes = map(np.array, zip(*events, strict=True))
    of_shots, of_receivers = statics * _near_surface(n_stations, rng)
    delays = of_shots[shots] + of_receivers[receivers]

    def rendered(times: Array, amplitudes: Array) -> Bunch:
        return make_events(
            times=times,
            amplitudes=amplitudes,
            n_times=n_times,
            dt=dt,
            frequency=frequency,
            snr=None,
        )

    model = rendered(deeper[gathers] * times + delays, amplitudes)
    noisy = add_noise(
        model.clean, snr, noise="bandlimited", wavelet=model.wavelet, random_state=rng
    )
    headers = pd.DataFrame({"FieldRecord": shots // shot_step + 1, "CDP": cdps[gathers]})
    headers = headers.assign(
        offset=offsets, SourceX=_STATION_SPACING * shots, GroupX=_STATION_SPACING * receivers
    )
    data, clean = (Section(x, dt, headers=headers.copy()) for x in (noisy, model.clean))
    stack = rendered(earth.times[:, None] * deeper, earth.coefficients[:, None]).clean
    rms = np.interp(dt * np.arange(n_times) / deeper[:, None], earth.times, earth.rms_velocities)
    truth = {"target": stack, "velocities": faster[:, None] * rms, "delays": delays}
    return Bunch(data=data, clean=clean, target_kind="clean", dt=dt, **truth)


def _near_surface(n_stations: int, rng: np.random.Generator) -> Array:
    """A row for the shots and one for the receivers, each of zero mean and unit variance."""
    weathering = gaussian_filter1d(rng.standard_normal(n_stations), _WEATHERING_LENGTH)
    own = rng.standard_normal((2, n_stations))
    delays = np.sqrt(_SHARED) * weathering / weathering.std() + np.sqrt(1 - _SHARED) * own
    return (delays - delays.mean(axis=1, keepdims=True)) / delays.std(axis=1, keepdims=True)
