"""Following the beds away from a well, on a coarse lattice of traces and times.

A bed's lag is how much later it lies at a trace than at the well, in samples.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Self

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.interpolation import interpolate_along
from seisest.dsp.denoising.along_beds import local_dips

Reader = Callable[[slice, slice], Array]
"""A function that gives the cube between some inlines and some crosslines."""

# The lattice has at most this many nodes, whatever the size of the survey.
_MAX_NODES = 2**12
_MIN_NODE_STEP = 4
# A line is read in parts of this many traces, each with a margin for the dips' window.
_PART_TRACES = 1024
_MARGIN = 12


@dataclass(frozen=True)
class Stratigraphy:
    nodes: tuple[Array, Array]
    """The lattice's inlines and crosslines, as indices."""
    times: Array
    lags: Array
    """``(n_inlines, n_crosslines, n_times)`` on the lattice."""

    @classmethod
    def follow(
        cls, read: Reader, shape: tuple[int, ...], well: tuple[int, int], period: float
    ) -> Self:
        """Outwards from the well. A node takes the mean of the ways from its inner neighbours."""
        n_each_way = _MAX_NODES ** (1 / max(1, sum(count > 1 for count in shape[:2])))
        nodes = [_nodes(count, at, n_each_way) for count, at in zip(shape, well, strict=False)]
        times = np.arange(0, shape[2] + period, period)
        ways = [_ways_inwards(read, nodes, axis, well[axis], times, period) for axis in (0, 1)]
        lags = np.zeros((len(nodes[0]), len(nodes[1]), len(times)), np.float32)
        centre = [int(np.searchsorted(each, at)) for each, at in zip(nodes, well, strict=True)]
        outwards = [
            [*range(c, len(n)), *range(c - 1, -1, -1)] for n, c in zip(nodes, centre, strict=True)
        ]
        for node in product(*outwards):
            found, weights = [], []
            for axis in (axis for axis in (0, 1) if node[axis] != centre[axis]):
                inner = list(node)
                inner[axis] += np.sign(centre[axis] - node[axis])
                inner_times, live_share = ways[axis][node]
                found.append(times - inner_times + np.interp(inner_times, times, lags[*inner]))
                weights.append(live_share + 1e-6)
            if found:
                lags[node] = np.average(found, axis=0, weights=weights)
        return cls((nodes[0], nodes[1]), times, lags)

    def carry(self, series: Array, inlines: Array, crosslines: Array) -> Array:
        """A series at the well, as it lies at these indices of the grid."""
        samples = np.arange(len(series))
        lags = interpolate_along(self.lags, 0, self.nodes[0], inlines)
        lags = interpolate_along(lags, 1, self.nodes[1], crosslines)
        return np.interp(samples - interpolate_along(lags, 2, self.times, samples), samples, series)


def _nodes(count: int, well: int, most: float) -> Array:
    step = max(_MIN_NODE_STEP, int(np.ceil(count / most)))
    return np.union1d(np.arange(well % step, count, step), [0, count - 1])


def _ways_inwards(
    read: Reader, nodes: list[Array], axis: int, well: int, times: Array, period: float
) -> dict[tuple[int, ...], tuple[Array, float]]:
    """Along one axis, for each node: where its beds reach the next node towards the well.

    Each also has the share of the traces on that way that are live.
    """
    ways: dict[tuple[int, ...], tuple[Array, float]] = {}
    along = nodes[axis].tolist()
    for number, line in enumerate(nodes[1 - axis].tolist() if len(along) > 1 else []):
        dips, is_live = _dips_of_line(read, axis, line, along[-1] + 1, times, period)
        for index, (first, last) in enumerate(pairwise(along)):
            is_past_well = first >= well
            inner_times = times
            for trace in range(last - 1, first - 1, -1) if is_past_well else range(first, last):
                dip = np.interp(inner_times, times, dips[trace] + dips[trace + 1]) / 2
                inner_times = inner_times - dip if is_past_well else inner_times + dip
            outer = index + is_past_well
            node = (outer, number) if axis == 0 else (number, outer)
            ways[node] = inner_times, is_live[first : last + 1].mean()
    return ways


def _dips_of_line(
    read: Reader, axis: int, line: int, n_traces: int, times: Array, period: float
) -> tuple[Array, Array]:
    """At these times; and which traces are live."""
    dips, is_live = [], []
    for start in range(0, n_traces, _PART_TRACES):
        first = max(0, start - _MARGIN)
        cuts = slice(first, start + _PART_TRACES + _MARGIN), slice(line, line + 1)
        traces = read(*(cuts if axis == 0 else cuts[::-1])).swapaxes(axis, 1)
        kept = slice(start - first, start - first + _PART_TRACES)
        found = local_dips(traces / (np.abs(traces).max() or 1), period)[0, kept]
        dips.append(interpolate_along(found, 1, np.arange(traces.shape[2]), times))
        is_live.append(traces[0, kept].any(axis=1))
    return np.concatenate(dips), np.concatenate(is_live)
