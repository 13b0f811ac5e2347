"""A denoiser's error without a truth: Stein's (1981) unbiased estimate of its risk.

For data X with Gaussian noise, a denoiser f, and a new draw z of that noise, the squared error is::

    |X - f(X)|^2 - |z|^2 + 2 z . (f(X + e z) - f(X)) / e

The last term is the noise that f lets through, found by nudging its input (Ramani, Blu and Unser,
2008). Bursts are not Gaussian, so they are first taken out of the X in the first term.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import nnls

from seisest.dsp import TINY, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import restore_mutes
from seisest.dsp.denoising.data_noise import DataNoise
from seisest.dsp.denoising.godec import learned_denoiser

SHARED_RANGE = 0.6, 1.2
"""The true power of the shared noise lies between these multiples of the model's. The model errs
on the high side, since weak crossing events look like such noise."""

# A smaller nudge would measure the small jumps of adaptive methods.
_NUDGE = 0.2
# The check of the level reads up to this many times too low.
_CHECK_MARGIN = 1.2


class Risk(NamedTuple):
    error: float
    """Over the energy of the data."""
    slope: float
    """The error is linear in the power of the shared noise. Twice that power adds this much."""

    @classmethod
    def median(cls, risks: list[Self]) -> Self:
        """One draw in several can tip an adaptive method into another mode, so no mean is used."""
        return cls(*np.median(risks, axis=0).tolist())

    def across_range(self) -> Array:
        """The error at each end of `SHARED_RANGE`."""
        return self.error + self.slope * (np.array(SHARED_RANGE) - 1)

    def most_behind(self, rival: Self) -> float:
        """The excess over the rival's error, at the worse end of `SHARED_RANGE`."""
        return float(np.max(self.across_range() - rival.across_range()))


@dataclass(frozen=True)
class Probe:
    """Some data with one new draw of its noise. All arrays are ``(n_traces, n_times)``."""

    data: Array
    bursts: Array
    white: Array
    shared: Array

    @property
    def nudged(self) -> Array:
        return (self.data + _NUDGE * (self.white + self.shared)).astype(self.data.dtype)

    def risk(self, output: Array, nudged_output: Array) -> Risk:
        """From what a denoiser makes of `data` and of `nudged`."""
        response = (nudged_output - output) / _NUDGE
        white, shared = (
            _dot(z, 2 * response - z) / self._energy for z in (self.white, self.shared)
        )
        # A bias is neither signal nor noise, so a method may keep it or remove it.
        removed = without_clear_bias(restore_mutes(self.data - self.bursts - output, self.data))
        return Risk(_dot(removed, removed) / self._energy + white + shared, shared)

    @cached_property
    def _energy(self) -> float:
        unbiased = without_clear_bias(self.data)
        return _dot(unbiased, unbiased)

    def best_blend(self, outputs: list[Array], nudged_outputs: list[Array]) -> Array:
        """The weighted mean of these outputs and the data that has the least risk."""
        steady, noise = self.data - self.bursts, self.white + self.shared
        parts = [steady, *outputs]
        responses = [
            noise,
            *((b - a) / _NUDGE for a, b in zip(outputs, nudged_outputs, strict=True)),
        ]
        products = np.array([[_dot(a, b) for b in parts] for a in parts])
        # Each part's product with the clean section, as Stein's lemma gives it.
        with_clean = products[0] - [_dot(noise, response) for response in responses]
        root = np.linalg.cholesky(products + 1e-9 * products[0, 0] * np.eye(len(parts)))
        weights = nnls(root.T, np.linalg.solve(root, with_clean))[0] + TINY
        return np.average(parts, axis=0, weights=weights)


def plausible_noise(cube: Array) -> DataNoise:
    """The model of the noise, made weaker where the data clearly holds less.

    On nearly clean data the model takes faults for noise. If it is right, a denoiser removes about
    as much from the data as it removes in addition once a draw of the noise has been added.
    """
    noise, rows = DataNoise.measure(cube), cube.reshape(-1, cube.shape[2])
    drawn = np.add(*noise.draw(np.random.default_rng(0))).reshape(rows.shape)
    denoise = learned_denoiser(rows, Grid.of(cube) if len(cube) > 1 else None, "migrated")
    rests = (x - noise.bursts.reshape(rows.shape) - denoise(x) for x in (rows, rows + drawn))
    before, after = (_dot(rest, rest) for rest in rests)
    return noise.weakened(min(_CHECK_MARGIN * before / max(after - before, TINY), 1))


def _dot(first: Array, second: Array) -> float:
    return float(np.einsum("i,i", first.ravel(), second.ravel(), dtype=np.float64))
