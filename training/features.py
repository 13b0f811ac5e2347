"""Small geology, which a network takes for noise unless training shows it often.

Lengths are in traces and samples. Amplitudes are relative to the rms of the beds.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import expit

from seisest.datasets._geology import Earth
from seisest.datasets._noise import log_uniform
from seisest.dsp import Array

# The times and the amplitudes of a reflection, at each trace.
Event = tuple[Array, Array]


@dataclass(frozen=True)
class Features(Earth):
    period: float

    def compact_bodies(self) -> Array:
        """The reflectivity of round bodies. A channel that a line crosses looks like one."""
        count = self._count(6 * len(self.grid))
        events = [self._narrow(self._distance_from_point()) for _ in range(count)]
        return self._reflectivity_of(events)

    def long_bodies(self) -> Array:
        """The reflectivity of clinoforms, flat spots, crossing events and a cube's channels."""
        events = [self._plane() for _ in range(self._count(0.5))]
        for _ in range(self._count(0.5)):
            events += self._clinoforms()
        for _ in range(self._count(2 * (len(self.grid) - 1))):
            distance = self._distance_from_line(self.rng.uniform(0, 9), self.rng.uniform(4, 12))
            events.append(self._narrow(np.abs(distance)))
        return self._reflectivity_of(events)

    def disturbed(self, beds: Array) -> Array:
        """With pockmarks, short faults and weak changes of amplitude."""
        rng = self.rng
        shifts = np.zeros_like(beds)
        for _ in range(self._count(2.5)):
            pit = np.exp(-((self._distance_from_point() / log_uniform(rng, 1.6, 5)) ** 2))
            shifts += self._signed(0.12, 0.5) * self.period * pit * self._interval(6, 40)
        for _ in range(self._count(0.7)):
            distance = self._distance_from_line(rng.uniform(0, 3), 20)
            step = np.sign(distance) * np.exp(-np.abs(distance) / log_uniform(rng, 8, 40))
            shifts += self._signed(0.05, 0.25) * self.period * step * self._interval(10, 40)
        if shifts.any():
            places = np.indices(beds.shape, np.float32)
            places[-1] -= shifts
            beds = map_coordinates(beds, places, order=3, mode="nearest")
        for _ in range(self._count(0.5)):
            patch = expit(log_uniform(rng, 4, 15) - self._distance_from_point())
            beds = beds * (1 + self._signed(0.15, 0.6) * patch * self._interval(4, 12))
        return beds

    def chaotic_zone(self) -> tuple[Array, Array]:
        """A slump: where it lies, from 0 to 1, and its reflectivity."""
        rng = self.rng
        middle = rng.uniform(0.2, 0.8) * self.n_times + self._dip(0.02, 0.3)
        thickness = log_uniform(rng, 5, 20) * (1 + 0.4 * self._map(log_uniform(rng, 10, 40)))
        zone = expit(thickness - np.abs(self._times - middle))
        return zone, self._field(log_uniform(rng, 1.3, 3.5), 0)

    def empty_zone(self) -> Array:
        """From 0 to 1: water, basement, salt, or the whole record."""
        rng = self.rng
        if rng.random() < 0.3:
            return np.ones((*self.grid, self.n_times), np.float32)
        if rng.random() < 0.3:
            return expit(self._distance_from_line() / log_uniform(rng, 0.5, 6) + 0 * self._times)
        top = rng.uniform(0.3, 0.7) * self.n_times + rng.uniform(2, 10) * self._map(30)
        return expit(rng.choice([-1, 1]) * (self._times - top) / log_uniform(rng, 0.5, 8))

    def _reflectivity_of(self, events: list[Event]) -> Array:
        if not events:
            return np.zeros((*self.grid, self.n_times), np.float32)
        return self._spikes(*map(list, zip(*events, strict=True))).astype(np.float32)

    def _narrow(self, distance: Array) -> Event:
        radius, edge = log_uniform(self.rng, 1.1, 3.2), log_uniform(self.rng, 0.15, 0.6)
        # A cube shows a body on more traces, so a weaker one can be told from the noise.
        amplitude = self._signed(0.9, 2.8) / len(self.grid) ** 0.5
        return self._level_or_dipping(), amplitude * expit((radius - distance) / edge)

    def _plane(self) -> Event:
        rng = self.rng
        distance = self._distance_from_line()
        slope = rng.uniform(-0.25, 0.25) * self.period * (rng.random() < 0.6)
        outline = expit((log_uniform(rng, 8, 50) - np.abs(distance)) / log_uniform(rng, 0.3, 4))
        return rng.uniform(0, self.n_times) + slope * distance, self._signed(0.6, 2) * outline

    def _clinoforms(self) -> list[Event]:
        rng = self.rng
        middle, seaward = self._level_or_dipping(), self._distance_from_line(rng.uniform(0, 4), 20)
        width, height = log_uniform(rng, 6, 20), self._signed(0.8, 2.5) * self.period
        count, spacing = rng.integers(2, 7), width * rng.uniform(0.8, 2.5)
        strength, reach = self._signed(0.6, 1.8), width * rng.uniform(1, 1.8)
        places = spacing * (np.arange(count) - count / 2 + rng.normal(0, 0.15, count))
        return [
            (
                middle + height * np.tanh((seaward - place) / width),
                strength * rng.uniform(0.7, 1.3) * np.exp(-(((seaward - place) / reach) ** 2)),
            )
            for place in places
        ]

    def _level_or_dipping(self) -> Array:
        return self.rng.uniform(0, self.n_times) + self._dip(0.003, 0.2)

    def _interval(self, shortest: float, longest: float) -> Array:
        lags = self._times - self.rng.uniform(0, self.n_times)
        return np.exp(-((lags / log_uniform(self.rng, shortest, longest)) ** 2))

    def _signed(self, least: float, most: float) -> float:
        return float(self.rng.choice([-1, 1])) * log_uniform(self.rng, least, most)

    def _count(self, mean: float) -> int:
        """Most earths have few features of a kind, and some have many."""
        return int(self.rng.poisson(mean * self.rng.choice([0, 0.5, 1, 2.5])))
