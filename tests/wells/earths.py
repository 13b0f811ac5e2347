"""Earths of known impedance, with traces 25 m apart and rock of 2500 m/s."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter, gaussian_filter1d, map_coordinates

from seisest import io

DT, FINE, SPACING = 0.004, 4, 25.0
ORIGIN, TURN = np.array([431_000.0, 6_780_000.0]), np.radians(20)
# The map directions in which inlines and crosslines are counted.
AXES = SPACING * np.array([[-np.sin(TURN), np.cos(TURN)], [np.cos(TURN), np.sin(TURN)]])
ALONG_LINE = 90 - np.degrees(TURN)


@dataclass
class Earth:
    """ "fault": hard rock is thrown by 100 ms. "gas": a soft sand. "dip": steep beds."""

    kind: str
    seed: int
    shape: tuple = (1, 200, 400)

    @cached_property
    def depth(self):
        return 1250 * DT * np.arange(self.shape[2] * FINE) / FINE

    @cached_property
    def log(self):
        rng, (_, n_traces, n_times) = np.random.default_rng(self.seed), self.shape
        line, trace = np.indices(self.shape[:2])[..., None]
        beds = np.cumsum(rng.laplace(size=FINE * (2 * n_times + 600)))
        beds -= gaussian_filter1d(beds, 60)
        age = np.arange(n_times * FINE) / FINE + 8 * np.sin(trace / 40) + 0.3 * line
        age -= 25 * (self.kind == "fault") * (trace + 0.3 * line > n_traces // 2)
        age += 0.6 * (self.kind == "dip") * trace
        log = np.log(3.4e6) + 0.0008 * age + 0.35 * (self.kind == "fault") * (age > 0.55 * n_times)
        log += np.interp((age + 300) * FINE, np.arange(len(beds)), 0.07 * beds / beds.std())
        return log - 0.2 * (self.kind == "gas") * (abs(age - 200) < 10) * (abs(trace - 40) < 30)

    @cached_property
    def data(self):
        lag = (np.pi * 25 * DT * np.arange(-120, 121) / FINE) ** 2
        wavelet = [[(1 - 2 * lag) * np.exp(-lag)]]
        clean = signal.fftconvolve(np.gradient(self.log, axis=2) / 2, wavelet, "same")[..., ::FINE]
        noise = gaussian_filter1d(np.random.default_rng(self.seed).normal(size=self.shape), 1)
        return np.squeeze(clean + 0.15 * clean.std() * noise / noise.std())

    def smoothed(self, samples):
        return np.squeeze(np.exp(gaussian_filter1d(self.log, samples * FINE)[..., ::FINE]))

    def worst_error(self, impedance):
        """Of the largest false body, as a share."""
        errors = np.reshape(impedance, self.data.shape) / self.smoothed(0.5) - 1
        return np.abs(gaussian_filter(errors, 3)[..., 30:-30]).max()

    def well(self, trace, line=0):
        slowness, checkshots = np.full(len(self.depth), 1 / 2500), np.array([[0.0, 0.0]])
        return io.Well(self.depth, slowness, np.exp(self.log[line, trace]) / 2500, checkshots)

    def write(self, path):
        positions = ORIGIN + np.indices(self.shape[:2]).reshape(2, -1).T @ AXES
        x, y = (100 * positions).round().T
        io.write(
            path, self.data, dt=DT, headers={"CDP_X": x, "CDP_Y": y, "SourceGroupScalar": -100}
        )
        return io.read(path)

    def write_slanted(self, path, head, degrees=35, azimuth=ALONG_LINE):
        """The logs of a straight hole from the bin `head`. Returns the rest, for `read_well`."""
        angle, heading = np.radians([degrees, azimuth])
        departures = np.outer(self.depth * np.tan(angle), [np.sin(heading), np.cos(heading)])
        places = head + departures @ np.linalg.inv(AXES)
        log = map_coordinates(self.log, [*places.T, range(len(places))], order=1, mode="nearest")
        write_las(path, DEPT=self.depth / np.cos(angle), DT=400 + 0 * log, RHOB=np.exp(log) / 2.5e6)
        position = (ORIGIN + head @ AXES).tolist()
        survey = [[depth, degrees, azimuth] for depth in (0, 3000)]
        return {"checkshots": [[0, 0]], "deviation": survey, "position": position}


def write_las(path, **curves):
    units = {"DT": "US/M", "RHOB": "G/CC", "DEVI": "DEG"}
    names = "".join(f"{name}.{units.get(name, 'M')} :\n" for name in curves)
    head = f"~V\nVERS. 2.0:\nWRAP. NO:\n~W\nNULL. -999.25:\n~C\n{names}~A"
    np.savetxt(Path(path), np.column_stack([*curves.values()]), "%.4f", header=head, comments="")
    return path
