"""Random stacks with varied geology."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter
from scipy.special import expit
from sklearn.utils import Bunch

from seisest._utils.validation import Seed, as_generator, check_count, check_size
from seisest.datasets._noise import gaussian_field, log_uniform
from seisest.datasets._section import make_stack, place_spikes
from seisest.dsp import TINY, Array

# Strata are oversampled this many times, and then interpolated linearly.
_OVERSAMPLING = 6
# The strata repeat after the record's length and this many samples.
_SPARE_AGES = 32

# Samples of earth above and below the record, whose reflections reach into it.
_MARGIN = 24


# The reflectivity of a random earth, on a line or a cube. Lengths are in traces and samples.
#
# Flat strata are drawn first. Folds and faults then give each sample of the record an age, at which
# the strata are read (Wu et al., 2019).


@dataclass(frozen=True)
class Earth:
    rng: np.random.Generator
    grid: tuple[int, ...]
    """The number of traces along each lateral axis: one for a line, and two for a cube."""
    n_times: int

    def reflectivity(self) -> Array:
        """With unit rms."""
        rng = self.rng
        reflectivity = self._sequence()
        if rng.random() < 0.3:
            relief = rng.uniform(2, 20) * self._map(log_uniform(rng, 8, 40))
            is_older = self._times > rng.uniform(0.3, 0.7) * self.n_times + relief
            older = log_uniform(rng, 0.4, 2.5) * self._sequence()
            reflectivity = np.where(is_older, older, reflectivity)
        if rng.random() < 0.2:
            # Multiples and reflections from outside the plane cross the beds.
            reflectivity += log_uniform(rng, 0.08, 0.8) * self._sequence()
        if rng.random() < 0.25:
            reflectivity += log_uniform(rng, 0.7, 4) * self._diffractions()
        if rng.random() < 0.45:
            # Migration has a limited lateral resolution.
            reflectivity = gaussian_filter(reflectivity, (*self._lengths(rng.uniform(0.3, 1)), 0))
        reflectivity *= np.exp(rng.uniform(0, 0.6) * self._field(40, log_uniform(rng, 12, 50)))
        return _unit(reflectivity)

    def isolated_events(self) -> Array:
        """A few straight or hyperbolic events, which may cross or end. It has unit rms."""
        rng = self.rng
        times, amplitudes = [], []
        for _ in range(rng.integers(1, 9)):
            arrival = rng.uniform(0.15, 0.85) * self.n_times + self._dip(0.01, 1.2)
            if rng.random() < 0.5:
                moveout = self._hyperbola(self._distance_from_point(), rng.uniform(0.5, 3))
                arrival = arrival + moveout - moveout.mean()
            amplitude = rng.choice([-1, 1]) * log_uniform(rng, 0.25, 1)
            amplitude *= 1 + rng.choice([0, 0.1, 0.3]) * self._map(log_uniform(rng, 10, 60))
            if rng.random() < 0.15:
                amplitude *= expit(self._distance_from_line() / log_uniform(rng, 0.2, 4))
            times.append(arrival)
            amplitudes.append(amplitude)
        return _unit(self._spikes(times, amplitudes))

    def _sequence(self) -> Array:
        strata = self._strata()
        n_fine = _OVERSAMPLING * strata.shape[-1]
        fine = fft.irfft(fft.rfft(strata), n_fine)
        positions = _OVERSAMPLING * (self._folded_ages() + self._throws())
        whole = np.floor(positions)
        above, below = (
            np.take_along_axis(fine, (whole.astype(int) + step) % n_fine, -1) for step in (0, 1)
        )
        return _unit(above + (positions - whole) * (below - above))

    def _strata(self) -> Array:
        """The reflectivity at each trace and age."""
        rng = self.rng
        shape = *self.grid, fft.next_fast_len(self.n_times + _SPARE_AGES, real=True)
        is_bed = rng.random(shape[-1]) < log_uniform(rng, 0.04, 2)
        is_bed[rng.integers(shape[-1], size=3)] = True
        beds = _unit(rng.laplace(size=shape[-1]) * is_bed)

        def along_beds(length: float, thickness: float = 0) -> Array:
            return gaussian_field(rng, shape, (*self._lengths(length), thickness))

        change = max(rng.uniform(-0.15, 0.6), 0)
        strata = beds * (1 + change * along_beds(log_uniform(rng, 5, 60)))
        if rng.random() < 0.7:
            lenses = log_uniform(rng, 0.1, 1.3) * along_beds(log_uniform(rng, 5, 30))
            roughness = log_uniform(rng, 0.03, 0.5) * along_beds(log_uniform(rng, 1, 5))
            strata += (lenses + roughness) * np.exp(rng.uniform(0, 0.7) * along_beds(30, 12) - 0.2)
        for _ in range(rng.poisson(len(self.grid) * rng.choice([0.3, 3, 14]))):
            strength = rng.choice([-1, 1]) * rng.uniform(1, 7)
            strata[..., rng.integers(shape[-1])] += strength * self._channel()[..., 0]
        return strata

    def _channel(self) -> Array:
        rng = self.rng
        meander = rng.uniform(0, 8) * (rng.random() < 0.7), rng.uniform(4, 12)
        distance = np.abs(self._distance_from_line(*meander))
        return expit((log_uniform(rng, 1.2, 6) - distance) / log_uniform(rng, 0.08, 0.7))

    def _folded_ages(self) -> Array:
        rng = self.rng
        thickening = 1 + rng.normal(0, 0.4) * (self._times / self.n_times - 0.5)
        length = log_uniform(rng, 7, 50)
        folds = min(length * log_uniform(rng, 0.02, 0.9), 16) * self._field(length, 100)
        ages = self._times + thickening * self._dip(0.02, 0.8) + folds
        if rng.random() < 0.7:
            wrinkles = self._field(log_uniform(rng, 1.5, 6), log_uniform(rng, 8, 60))
            ages += log_uniform(rng, 0.03, 0.6) * wrinkles
        return ages

    def _throws(self) -> Array:
        """The summed shift across faults, and across flexures, which are faults with a width."""
        rng = self.rng
        throws = np.zeros((*self.grid, self.n_times), np.float32)
        for _ in range(rng.poisson(rng.choice([0.5, 2, 4]))):
            depth = self._times - rng.uniform(0, self.n_times)
            distance = self._distance_from_line(rng.uniform(0, 4), rng.uniform(12, 40))
            distance = distance + rng.normal(0, rng.choice([0.05, 0.3])) * depth
            width = 0.01 if rng.random() < 0.75 else log_uniform(rng, 1.5, 10)
            throw = rng.choice([-1, 1]) * log_uniform(rng, 0.7, 8) * (1 + 0.3 * self._map(30))
            fade = np.exp(-((depth / log_uniform(rng, 60, 800)) ** 2))
            throws += throw * fade * (distance / width).clip(-0.5, 0.5)
        return throws

    def _diffractions(self) -> Array:
        rng = self.rng
        times, amplitudes = [], []
        for _ in range(rng.integers(1, 8)):
            distance = self._distance_from_point()
            moveout = self._hyperbola(distance, rng.uniform(0.7, 2.5))
            times.append(rng.uniform(0, self.n_times) + moveout)
            amplitudes.append(rng.normal() * np.exp(-distance / log_uniform(rng, 10, 60)))
        return self._spikes(times, amplitudes)

    def _spikes(self, times: list[Array], amplitudes: list[Array]) -> Array:
        rows = (np.reshape(values, (len(times), -1)) for values in (times, amplitudes))
        return place_spikes(next(rows), next(rows), self.n_times).reshape(*self.grid, -1)

    def _hyperbola(self, distance: Array, slope: float) -> Array:
        apex = log_uniform(self.rng, 20, 250)
        return np.hypot(apex, slope * distance) - apex

    def _dip(self, least: float, most: float) -> Array:
        """A plane through the middle of the grid."""
        slopes = [self.rng.normal() * log_uniform(self.rng, least, most) for _ in self.grid]
        return np.tensordot(np.array(slopes, np.float32), self._offsets(np.divide(self.grid, 2)), 1)

    def _distance_from_point(self) -> Array:
        return np.linalg.norm(self._offsets(self.rng.uniform(0, self.grid)), axis=0)

    def _distance_from_line(self, meander_size: float = 0, meander_length: float = 1) -> Array:
        """Signed, from a winding line on the map. Some lines run along an axis of the grid."""
        rng = self.rng
        offsets = self._offsets(rng.uniform(0, self.grid))
        if len(offsets) == 1:
            return offsets[0]
        angle = rng.uniform(0, np.pi) if rng.random() < 0.75 else rng.integers(2) * np.pi / 2
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        across, along = cos * offsets[0] + sin * offsets[1], cos * offsets[1] - sin * offsets[0]
        return across + meander_size * np.sin(along / meander_length)

    def _offsets(self, point: Array) -> Array:
        """From `point` to each trace, ``(n_axes, *grid, 1)``."""
        return (np.indices(self.grid).T - point).T[..., None].astype(np.float32)

    def _lengths(self, length: float) -> Array:
        """Inlines and crosslines are often not equally far apart."""
        return length * np.exp(self.rng.normal(0, 0.25, len(self.grid)))

    def _field(self, length: float, duration: float) -> Array:
        shape = *self.grid, self.n_times
        return gaussian_field(self.rng, shape, (*self._lengths(length), duration))

    def _map(self, length: float) -> Array:
        return gaussian_field(self.rng, (*self.grid, 1), (*self._lengths(length), 0))

    @property
    def _times(self) -> Array:
        return np.arange(self.n_times, dtype=np.float32)


def _unit(values: Array) -> Array:
    return (values / np.sqrt(np.mean(np.square(values)) + TINY)).astype(np.float32)


# Random stacks with varied geology.


def make_geology(
    *,
    n_traces: int | tuple[int, int] = 128,
    n_times: int = 256,
    dt: float = 0.004,
    frequency: float = 35.0,
    snr: float | None = 0.0,
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """A line or cube of another earth for each seed.

    It draws folds, faults, flexures, unconformities, channels, beds that come and go, crossing
    events and diffractions. `LearnedDenoiser` was trained on this geology, so a comparison on it
    favours that method.

    Parameters
    ----------
    n_traces : int, or (n_inlines, n_crosslines) for a cube
    n_times : int
    dt, frequency, snr, random_state, **options
        See `make_section`, also for ``wavelet``, ``q``, ``noise``, ``target`` and ``target_scale``.

    Returns
    -------
    Bunch
        As from `make_section`.

    Examples
    --------
    >>> from seisest.datasets import make_geology
    >>> make_geology(n_traces=(20, 30), noise="footprint", snr=15, random_state=0).data.shape
    (20, 30, 256)
    """
    grid = tuple(check_count(n, "n_traces") for n in np.ravel(np.array(n_traces, object)))
    if len(grid) not in (1, 2):
        raise ValueError(f"n_traces must be one number, or two for a cube, not {n_traces!r}.")
    check_size(int(np.prod(grid)), n_times)
    rng = as_generator(random_state)
    reflectivity = Earth(rng, grid, n_times + 2 * _MARGIN).reflectivity().astype(np.float64)
    options |= {"frequency": frequency, "snr": snr, "random_state": rng}
    return make_stack(reflectivity, dt=dt, margin=_MARGIN, **options)
