"""A CMP gather traced through flat layers, with its water layer's multiples."""

from dataclasses import dataclass
from typing import Self, get_args

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from seisest._utils.validation import Seed, as_generator, check_number, check_option
from seisest.datasets._gathers import GatherTarget, checked_offsets
from seisest.datasets._models import checked_duration, make_events
from seisest.datasets._noise import add_noise
from seisest.dsp import Array

_WATER_VELOCITY = 1500.0
_WEATHERING_VELOCITY = 1600.0
_WEATHERING_TIME = 0.1
_NEW_FORMATION = 0.06
_SINES = np.sin(np.linspace(0, 0.996 * np.pi / 2, 150))[:, None]
# The two-way time through a layer, in seconds. Each varies by up to two thirds of it.
_LAYER_TIME = 0.012
# The ranges of the sediments' first velocity, and of its rise in a second.
_TOP_VELOCITIES = (1750.0, 2000.0)
_GRADIENTS = (550.0, 850.0)
# The share by which a formation's velocity leaves the trend, as a standard deviation.
_FORMATION_SPREAD = 0.06
# The range of times at which an inversion starts, and how long it lasts.
_INVERSION_TOPS = (1.0, 1.6)
_INVERSION_TIME = 0.6
# The standard deviations of the reflection coefficients, and of their gradients with angle.
_REFLECTIVITY = 0.035
_AVO_SPREAD = 0.04
# The two-term law of amplitudes holds to 45 degrees, which is this squared sine.
_MAX_AVO_SINE = 0.5
# Beyond this squared sine a ray is taken to be refracted.
_GRAZING_SINE = 0.9
_MAX_BOUNCES = 5
_DIRECT_AMPLITUDE = 0.3
_HEAD_AMPLITUDE = 0.1
# The layers that carry head waves, if they are faster than all above them.
_REFRACTORS = (1, 20, 50)

Event = tuple[Array, Array]
"""A time and an amplitude on each trace."""


def make_ray_gather(
    *,
    offsets: ArrayLike | None = None,
    n_times: int = 750,
    dt: float = 0.004,
    water_time: float = 0.0,
    sea_floor: float = 0.35,
    inversion: float = 0.0,
    polarity_reversal: bool = False,
    statics: float = 0.002,
    frequency: float = 25.0,
    snr: float | None = 5.0,
    target: GatherTarget = "velocity",
    random_state: Seed = None,
) -> Bunch:
    """A gather with bent rays, amplitudes that change with angle, first arrivals and multiples.

    The layers are flat, and 12 ms thick. Amplitudes are as after a correction for spreading.

    Parameters
    ----------
    offsets : array of shape (n_traces,), optional
        By default 60 of them, from 100 to 2460 m.
    n_times : int
    dt, frequency : float
        Sample interval in seconds, and the Ricker wavelet's peak frequency in hertz.
    water_time : float
        Two-way time through the water, in seconds. 0 is land, which has no multiples.
    sea_floor : float
        Its reflection coefficient.
    inversion : float
        The share by which interval velocity drops, for 0.6 s.
    polarity_reversal : bool
        Amplitudes change linearly with offset, to their negative on the farthest trace.
    statics : float
        The standard deviation of each trace's delay, in seconds.
    snr : float or None
        Of the primaries over noise in their band, in dB.
    target : {"velocity", "clean"}
    random_state : int or Generator, optional

    Returns
    -------
    Bunch
        ``data``, which holds the ``primaries``, ``multiples``, ``first_arrivals`` and noise;
        ``clean``, the primaries and first arrivals; ``target``, ``dt``, ``offsets``, the rms
        ``velocities`` of each sample, and the ``reflector_times`` at which they can be measured.

    Examples
    --------
    >>> from seisest.datasets import make_ray_gather
    >>> make_ray_gather(water_time=0.45, random_state=0).data.shape
    (60, 750)
    """
    check_option(target, "target", get_args(GatherTarget))
    offsets = checked_offsets(100 + 40.0 * np.arange(60) if offsets is None else offsets)
    duration = checked_duration(len(offsets), n_times, dt)
    check_number(water_time, "water_time", at_least=0)
    check_number(sea_floor, "sea_floor", at_least=-1, at_most=1)
    check_number(inversion, "inversion", at_least=0, at_most=0.9)
    rng = as_generator(random_state)
    earth = Earth.draw(duration, water_time, sea_floor, inversion, rng)
    distances = np.abs(offsets)
    delays = rng.normal(0, check_number(statics, "statics", at_least=0), len(offsets))

    def rendered(events: list[Event]) -> Bunch:
        times, amplitudes = map(np.array, zip(*events or [(distances, 0 * distances)], strict=True))
        shape = {"n_times": n_times, "dt": dt, "frequency": frequency, "snr": None}
        return make_events(times=times + delays, amplitudes=amplitudes, **shape)  # type: ignore[arg-type]

    def reflections(bounces: range) -> list[Event]:
        return [
            earth.reflection(layer, count, distances, polarity_reversal)
            for count in bounces
            for layer in np.flatnonzero(earth.times + count * water_time < duration).tolist()
        ]

    model = rendered(reflections(range(1)))
    primaries = model.clean
    multiples = rendered(reflections(range(1, 1 + _MAX_BOUNCES * (water_time > 0)))).clean
    first_arrivals = rendered(earth.first_arrivals(distances)).clean
    noisy = add_noise(primaries, snr, noise="bandlimited", wavelet=model.wavelet, random_state=rng)
    velocities = np.interp(dt * np.arange(n_times), earth.times, earth.rms_velocities)
    clean = primaries + first_arrivals
    # The mute leaves few traces above these times, and the record's end below them.
    is_measurable = (earth.times > 0.13 * duration) & (earth.times < 0.92 * duration)
    return Bunch(
        data=noisy + multiples + first_arrivals,
        target=(velocities if target == "velocity" else clean).copy(),
        target_kind=target,
        dt=dt,
        clean=clean,
        primaries=primaries,
        multiples=multiples,
        first_arrivals=first_arrivals,
        wavelet=model.wavelet,
        offsets=offsets,
        velocities=velocities,
        reflector_times=earth.times[is_measurable],
    )


@dataclass(frozen=True)
class Earth:
    times: Array
    """Two-way, to each layer's base."""
    velocities: Array
    coefficients: Array
    gradients: Array

    @classmethod
    def draw(
        cls,
        duration: float,
        water_time: float,
        sea_floor: float,
        inversion: float,
        rng: np.random.Generator,
    ) -> Self:
        if not (water_time or _WEATHERING_TIME) < duration <= 1e3 * _LAYER_TIME:
            raise ValueError("The record must reach below the top layer, and last at most 12 s.")
        times = np.arange(water_time or _WEATHERING_TIME, duration, _LAYER_TIME)
        count = len(times)
        times[1:] += _LAYER_TIME / 3 * rng.uniform(-1, 1, count - 1)
        formations = np.cumsum(rng.random(count) < _NEW_FORMATION)
        velocities = rng.uniform(*_TOP_VELOCITIES) + rng.uniform(*_GRADIENTS) * (times - times[0])
        velocities *= 1 + rng.normal(0, _FORMATION_SPREAD, count + 1)[formations]
        below_top = times - rng.uniform(*_INVERSION_TOPS)
        velocities[(below_top > 0) & (below_top < _INVERSION_TIME)] *= 1 - inversion
        velocities[0] = _WATER_VELOCITY if water_time else _WEATHERING_VELOCITY
        coefficients = rng.laplace(0, _REFLECTIVITY / np.sqrt(2), count)
        gradients = rng.normal(-coefficients, _AVO_SPREAD)
        if water_time:
            coefficients[0] = sea_floor
        return cls(times, velocities, coefficients, gradients)

    @property
    def thicknesses(self) -> Array:
        return np.diff(self.times, prepend=0)

    @property
    def rms_velocities(self) -> Array:
        return np.sqrt(np.cumsum(self.velocities**2 * self.thicknesses) / self.times)

    def reflection(self, layer: int, bounces: int, distances: Array, reverses: bool) -> Event:
        """From a layer's base, after this many further bounces in the water."""
        legs, speeds = self.thicknesses[: layer + 1], self.velocities[: layer + 1]
        legs[0] *= 1 + bounces
        sines = _SINES * speeds / speeds.max()
        slants = legs / np.sqrt(1 - sines**2)
        reaches = (slants * speeds * sines).sum(axis=1)
        # In squares, the curve is nearly straight between rays.
        times = np.sqrt(np.interp(distances**2, reaches**2, slants.sum(axis=1) ** 2))
        incidence = np.interp(distances, reaches, sines[:, -1]) ** 2
        avo = self.gradients[layer] * incidence.clip(max=_MAX_AVO_SINE)
        amplitudes = self.coefficients[layer] + avo
        if reverses:
            amplitudes = self.coefficients[layer] * (1 - 2 * distances / distances.max())
        # A deeper reflection's bounces may come on its way down or up.
        n_paths = 1 + bounces * (layer > 0)
        arrives = (incidence < _GRAZING_SINE) & (distances <= reaches[-1])
        return times, arrives * amplitudes * n_paths * (-self.coefficients[0]) ** bounces

    def first_arrivals(self, distances: Array) -> list[Event]:
        events = [(distances / self.velocities[0], np.full(len(distances), _DIRECT_AMPLITUDE))]
        for layer in _REFRACTORS:
            if layer >= len(self.times) or self.velocities[layer] <= self.velocities[:layer].max():
                continue
            legs, speeds = self.thicknesses[:layer], self.velocities[:layer]
            sines = speeds / self.velocities[layer]
            cosines = np.sqrt(1 - sines**2)
            critical = (legs * speeds * sines / cosines).sum()
            times = distances / self.velocities[layer] + legs @ cosines
            events.append((times, _HEAD_AMPLITUDE * (distances > critical)))
        return events
