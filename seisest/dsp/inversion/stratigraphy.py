"""Carrying logs away from their wells along the beds, on a coarse lattice of traces and times.

Times are in samples. A bed's lag is how much later it lies at a trace than at the well.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates, median_filter
from scipy.special import logsumexp

from seisest.dsp import Array
from seisest.dsp.core.interpolation import interpolate_along
from seisest.dsp.core.mutes import alive_traces
from seisest.dsp.denoising.along_beds import likeness, local_dips

# The lattice has about this many nodes at most, whatever the size of the survey.
_MAX_NODES = 2**12
# A line is read in parts of this many traces, each with a margin for the dips' window.
_PART_TRACES = 1024
_MARGIN = 12
# Traces this far apart are compared, since migration blurs a fault.
_FAULT_LAG = 3
# Noise alone lowers their correlation by this much.
_CHANCE_DROP = 0.2
# A fault is smoothed over this many periods, since some beds across it match by chance.
_FAULT_PERIODS = 4
# A well's weight falls by e to this power, for each unit of correlation that is lost on the way.
_FAULT_COST = 4.0


class Step(NamedTuple):
    """From a node to the next along an axis. Each array has a value for each of the times."""

    onward: Array
    """When the first node's beds reach the second."""
    back: Array
    """When the second node's beds reach the first."""
    faults: Array
    """The correlation that is lost on the way."""
    live_share: float


@dataclass(frozen=True)
class Lattice:
    nodes: tuple[Array, Array]
    """Its inlines and crosslines, as indices."""
    times: Array

    def spread(self, values: Array, inlines: Array, crosslines: Array, n_times: int) -> Array:
        """From the lattice to these indices of the grid."""
        values = interpolate_along(values, 0, self.nodes[0], inlines)
        values = interpolate_along(values, 1, self.nodes[1], crosslines)
        return interpolate_along(values, 2, self.times, np.arange(n_times))

    def along(self, values: Array, places: Array) -> Array:
        """At a fractional bin for each sample."""
        points = *places.T, np.arange(len(places))
        axes = zip(points, (*self.nodes, self.times), strict=True)
        indices = [np.interp(point, knots, np.arange(len(knots))) for point, knots in axes]
        return map_coordinates(values, indices, order=1)


@dataclass(frozen=True)
class Carrier:
    """How the beds of one well lie on the lattice, and how much that well counts there."""

    lattice: Lattice
    lags: Array
    log_weights: Array
    ages: Array
    """The lattice's time of the bed at each sample of the hole. They differ if it is slanted."""

    def carry(self, series: Array, inlines: Array, crosslines: Array) -> Array:
        lags = self.lattice.spread(self.lags, inlines, crosslines, len(series))
        return np.interp(np.arange(len(series)) - lags, self.ages, series)


def blend(
    carriers: Sequence[Carrier], series: Sequence[Array], inlines: Array, crosslines: Array
) -> Array:
    """A series at each well, as their weighted mean lies at these indices of the grid."""
    if len(carriers) == 1:
        return carriers[0].carry(series[0], inlines, crosslines)
    log_total = logsumexp([carrier.log_weights for carrier in carriers], axis=0)
    sums, totals = np.zeros((2, len(inlines), len(crosslines), len(series[0])))
    for carrier, own in zip(carriers, series, strict=True):
        shares = np.exp(carrier.log_weights - log_total)
        weights = carrier.lattice.spread(shares, inlines, crosslines, len(own))
        sums += weights * carrier.carry(own, inlines, crosslines)
        totals += weights
    return sums / totals


@dataclass(frozen=True)
class Stratigraphy:
    lattice: Lattice
    steps: tuple[dict[tuple[int, ...], Step], ...]
    """For each axis, by the step's first node."""
    period: float

    @classmethod
    def measure(
        cls,
        read: Callable[[slice, slice], Array],
        shape: tuple[int, ...],
        wells: Sequence[tuple[int, int]],
        period: float,
    ) -> Self:
        """`read` gives the cube between some inlines and crosslines. Each well gets a node."""
        n_each_way = _MAX_NODES ** (1 / max(1, sum(count > 1 for count in shape[:2])))
        inlines, crosslines = (
            np.union1d(np.arange(0, count, int(np.ceil(count / n_each_way))), [*own, count - 1])
            for count, own in zip(shape, zip(*wells, strict=True), strict=False)
        )
        lattice = Lattice((inlines, crosslines), np.arange(0, shape[2] + period, period))
        return cls(lattice, tuple(_steps(read, lattice, axis, period) for axis in (0, 1)), period)

    def carrier(self, well: tuple[int, int], places: Array, logged: Array) -> Carrier:
        """`places` are the hole's bins at each sample, and `logged` the samples that have logs."""
        lattice, times = self.lattice, self.lattice.times
        lags, faults = self._outwards_from(well)
        ages = np.maximum.accumulate(np.arange(len(places)) - lattice.along(lags, places))
        # A slanted hole may itself have crossed a fault.
        faults = np.abs(faults - np.interp(times - lags, ages, lattice.along(faults, places)))
        across, along = (np.interp(times - lags, ages, column) for column in places.T)
        squares = (lattice.nodes[0][:, None, None] - across) ** 2
        squares += (lattice.nodes[1][:, None] - along) ** 2
        unlogged = np.abs(times - lags - (times - lags).clip(*ages[logged[[0, -1]]]))
        log_weights = -np.log1p(squares) - _FAULT_COST * faults - 2 * unlogged / self.period
        return Carrier(lattice, lags, log_weights.astype(np.float32), ages)

    def _outwards_from(self, well: tuple[int, int]) -> Array:
        """The lags, and the faults on the way. A node takes the mean of its inner neighbours."""
        nodes, times = self.lattice.nodes, self.lattice.times
        found = np.zeros((2, len(nodes[0]), len(nodes[1]), len(times)), np.float32)
        centre = [int(np.searchsorted(each, at)) for each, at in zip(nodes, well, strict=True)]
        outwards = [
            [*range(c, len(n)), *range(c - 1, -1, -1)] for n, c in zip(nodes, centre, strict=True)
        ]
        for node in product(*outwards):
            ways, weights = [], []
            for axis in (axis for axis in (0, 1) if node[axis] != centre[axis]):
                is_past_well, inner = node[axis] > centre[axis], list(node)
                inner[axis] += -1 if is_past_well else 1
                step = self.steps[axis][tuple(inner) if is_past_well else node]
                inner_times = step.back if is_past_well else step.onward
                lags, faults = (np.interp(inner_times, times, x) for x in found[:, *inner])
                ways.append([lags + times - inner_times, faults + step.faults])
                weights.append(np.log(step.live_share + 1e-6) - _FAULT_COST * ways[-1][1])
            if ways:
                shares = np.exp(weights - np.max(weights, axis=0))
                found[:, *node] = np.sum(ways * shares[:, None], axis=0) / shares.sum(axis=0)
        return found


def _steps(
    read: Callable[[slice, slice], Array], lattice: Lattice, axis: int, period: float
) -> dict[tuple[int, ...], Step]:
    steps: dict[tuple[int, ...], Step] = {}
    along, times = lattice.nodes[axis].tolist(), lattice.times
    for number, line in enumerate(lattice.nodes[1 - axis].tolist() if len(along) > 1 else []):
        parts = []
        for start in range(0, along[-1] + 1, _PART_TRACES):
            first = max(0, start - _MARGIN)
            cuts = slice(first, start + _PART_TRACES + _MARGIN), slice(line, line + 1)
            traces = read(*(cuts if axis == 0 else cuts[::-1])).swapaxes(axis, 1)[0]
            kept = slice(start - first, start - first + _PART_TRACES)
            parts.append([x[kept] for x in _survey_of_line(traces, times, period)])
        dips, faults, is_live = map(np.concatenate, zip(*parts, strict=True))
        dips = (dips[1:] + dips[:-1]) / 2
        for index, (first, last) in enumerate(pairwise(along)):
            onward, back = times, times
            for ahead, behind in zip(dips[first:last], dips[first:last][::-1], strict=True):
                onward = onward + np.interp(onward, times, ahead)
                back = back - np.interp(back, times, behind)
            step = Step(onward, back, faults[first:last].sum(0), is_live[first : last + 1].mean())
            steps[(index, number) if axis == 0 else (number, index)] = step
    return steps


def _survey_of_line(traces: Array, times: Array, period: float) -> tuple[Array, Array, Array]:
    """For each trace: its dips, the correlation that is lost after it, and whether it is live."""
    traces = np.ascontiguousarray(traces / (np.abs(traces).max() or 1))
    dips, samples = local_dips(traces[None], period)[0], np.arange(traces.shape[1])
    faults = np.zeros((len(traces), len(times)), np.float32)
    if len(traces) > _FAULT_LAG:
        alike = interpolate_along(likeness(traces, dips, _FAULT_LAG, period), 1, samples, times)
        usual = median_filter(np.nan_to_num(alike), (2 * _MARGIN - 5, 1), mode="mirror")
        drops = np.nan_to_num(usual - alike - _CHANCE_DROP).clip(min=0)
        # A fault parts several pairs in a row, and one bad trace does not.
        drops = median_filter(drops, (_FAULT_LAG, 1), mode="nearest")
        faults[_FAULT_LAG // 2 :][: len(drops)] = gaussian_filter1d(drops, _FAULT_PERIODS)
    return interpolate_along(dips, 1, samples, times), faults, alive_traces(traces)
