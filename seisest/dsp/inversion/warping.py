"""The smooth delay that best matches a synthetic to one of several traces.

Dynamic programming (as in Hale, 2013) finds the trace, the phase and the piecewise-linear delay
that maximise::

    correlation - energy_weight * energy of the synthetic - stiffness * mean(slope^2)
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seisest.dsp import Array

FINE = 8
"""A log's series has this many samples for each of the seismic's."""

_STEPS_PER_PERIOD = 32
_STIFFNESS = 50.0
# Without this weight, the log's strong events would be pulled into the window.
_ENERGY_WEIGHT = 0.35


def sample_at(fine: Array, samples: Array) -> Array:
    """A log's series at these fractional samples of the seismic; zero outside it."""
    return np.interp(samples * FINE, np.arange(len(fine)), fine, 0, 0)


@dataclass(frozen=True)
class Warper:
    """Times are in samples."""

    times: Array
    """The samples that the search may look at."""
    knots: Array
    period: float
    max_shift: float
    max_stretch: float

    @property
    def shifts(self) -> Array:
        step = self.period / _STEPS_PER_PERIOD
        count = round(self.max_shift / step)
        return step * np.arange(-count, count + 1)

    def likeliest(self, analytic: Array, traces: Array, count: int) -> Array:
        """The traces that match best with no stretch."""
        moved = sample_at(analytic, self.times - self.shifts[:, None])
        matches = np.abs(moved @ _unit_rows(traces[:, self.times]).T).max(axis=0)
        return np.argsort(-matches)[:count]

    def solve(self, analytic: Array, traces: Array, phases: Array) -> tuple[int, Array]:
        """The best trace, and its delay at each knot. `analytic` is the synthetic's signal."""
        shifts = self.shifts
        step = self.period / _STEPS_PER_PERIOD
        reach = int(self.max_stretch * (self.knots[1] - self.knots[0]) / step)
        moves = np.arange(-reach, reach + 1)
        origins = np.arange(len(shifts))[:, None] - moves
        is_possible = (origins >= 0) & (origins < len(shifts))
        origins = origins.clip(0, len(shifts) - 1)
        observed = _unit_rows(traces[:, self.times])
        analytic = analytic / max(np.linalg.norm(sample_at(analytic.real, self.times)), 1e-30)

        # For each trace, phase and delay at the newest knot: the best total, and how it came.
        totals = np.zeros((len(traces), len(phases), len(shifts)))
        choices = []
        for first, last in pairwise(self.knots):
            inside = (self.times >= first) & (self.times < last)
            shares = (self.times[inside] - first) / (last - first)
            delays = shifts[:, None, None] - step * moves[:, None] * (1 - shares)
            moved = sample_at(analytic, self.times[inside] - delays)
            matches = np.moveaxis(moved @ observed[:, inside].T, -1, 0)[:, None]
            # An analytic signal has twice the energy of its real part.
            costs = _ENERGY_WEIGHT / 2 * np.square(np.abs(moved)).sum(axis=-1)
            costs += _STIFFNESS * (step * moves / (last - first)) ** 2 / (len(self.knots) - 1)
            gains = (matches * np.exp(1j * phases)[:, None, None]).real
            candidates = totals[..., origins] + gains - np.where(is_possible, costs, np.inf)
            totals = candidates.max(axis=-1)
            choices.append(candidates.argmax(axis=-1))

        trace, phase, state = np.unravel_index(totals.argmax(), totals.shape)
        path = [state]
        for choice in reversed(choices):
            path.append(origins[path[-1], choice[trace, phase, path[-1]]])
        return int(trace), shifts[path[::-1]]


def _unit_rows(rows: Array) -> Array:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-30)
