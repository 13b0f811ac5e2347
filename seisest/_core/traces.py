"""Traces with their geometry: what every step is applied to, whatever held them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from seisest._utils.unit_names import Unit
from seisest._utils.validation import is_auto
from seisest.dsp import Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import alive_traces

MIN_LINES = 6
"""A cube has at least this many lines each way. Fewer are processed one by one."""


@dataclass(frozen=True)
class Bins:
    """The traces of a 3-D stack on their grid."""

    rows: Array
    """``(n_inlines, n_crosslines)``; -1 where the survey has no trace."""
    inlines: Array
    crosslines: Array

    @property
    def is_narrow(self) -> bool:
        """Whether the inlines are too short to be processed, and the crosslines are not."""
        return self.rows.shape[1] < MIN_LINES <= self.rows.shape[0]


@dataclass(frozen=True)
class Geometry:
    """What is known of some traces; None where nothing is."""

    dt: float | None = None
    t0: float | None = None
    unit: Unit = "s"
    offsets: Any = None
    length_unit: str | None = None
    """The unit of the offsets and of the map positions."""
    velocities: Any = None
    """A gather's stacking velocities, if they have been picked."""
    bin_numbers: Array | None = None
    """Each trace's CDP, inline and crossline."""
    stations: Array | None = None
    """Each trace's source X and Y, receiver X and Y, and shot number."""
    map_positions: Array | None = None
    """Each trace's X and Y."""
    groups: list[Array] = field(default_factory=list)
    """The rows of each line or gather, in spatial order; none if all form one, as they are."""
    bins: Bins | None = None

    def overridden(self, **given: Any) -> Self:
        """The one rule for geometry: what the user gave wins, and the traces supply the rest."""
        return replace(self, **{k: value for k, value in given.items() if not is_unset(k, value)})

    def of_rows(self, rows: Array) -> Self:
        """The geometry of one line or gather."""
        names = "offsets", "bin_numbers", "stations", "map_positions"
        by_trace = {name: getattr(self, name) for name in names}
        own = {name: values[rows] for name, values in by_trace.items() if values is not None}
        return replace(self, **own, groups=[], bins=None)

    @property
    def lines(self) -> list[Array]:
        """The groups or, where a survey is too narrow for those, the lines that run along it."""
        is_narrow = self.bins and max(map(len, self.groups), default=MIN_LINES) < MIN_LINES
        if not (self.bins and is_narrow and len(self.bins.rows) >= MIN_LINES):
            return self.groups
        return [rows[rows >= 0] for rows in self.bins.rows.T if rows.max() >= 0]

    @property
    def start_time(self) -> float:
        return self.t0 or 0.0

    @property
    def grid(self) -> Grid | None:
        """The cube's grid; None unless the traces are worth processing as a cube."""
        return grid_of(self.bins)


def is_unset(name: str, value: Any) -> bool:
    """Whether a parameter has the default by which it asks for the traces' own value."""
    defaults = {"t0": 0, "unit": "s"}
    return value is None or is_auto(value) or (name in defaults and value == defaults[name])


def grid_of(bins: Bins | None) -> Grid | None:
    return Grid(*bins.rows.shape) if bins and min(bins.rows.shape) >= MIN_LINES else None


@dataclass(frozen=True)
class Traces:
    samples: Any
    """``(n_traces, n_times)``, on one time axis."""
    geometry: Geometry = field(default_factory=Geometry)

    def select(self, rows: Array) -> "Traces":
        """One line or gather."""
        return Traces(self.samples[rows], self.geometry.of_rows(rows))

    def with_samples(self, samples: Array) -> Self:
        return replace(self, samples=samples)

    @property
    def groups(self) -> list[Array]:
        """The rows of each line or gather, also if there is only one."""
        return self.geometry.groups or [np.arange(len(self.samples))]

    @property
    def folds(self) -> Array:
        """The live traces in each group."""
        is_alive = alive_traces(self.samples)
        return np.array([is_alive[rows].sum() for rows in self.groups])

    @property
    def in_spatial_order(self) -> Array:
        """The samples, group after group."""
        groups = self.geometry.groups
        return self.samples[np.concatenate(groups)] if groups else self.samples

    @property
    def array(self) -> Array:
        """The samples as a cube if they have bins, with a dead trace in each empty one."""
        if self.geometry.bins is None:
            return self.samples
        rows = self.geometry.bins.rows
        if self._fills_bins_in_order(rows):
            return self.samples.reshape(*rows.shape, -1)
        cube = self.samples[rows]
        cube[rows < 0] = 0
        return cube

    def from_bins(self, gridded: Array) -> Array:
        """From a row for each bin, inline after inline, to a row for each of the traces."""
        assert self.geometry.bins is not None
        rows, gridded = self.geometry.bins.rows.ravel(), as_rows(gridded)
        if self._fills_bins_in_order(rows):
            return gridded
        section = np.zeros((len(self.samples), gridded.shape[-1]), gridded.dtype)
        section[rows[rows >= 0]] = gridded[rows >= 0]
        return section

    def _fills_bins_in_order(self, rows: Array) -> bool:
        return np.array_equal(rows.ravel(), np.arange(len(self.samples)))


@dataclass(frozen=True)
class WholeLine:
    """The geometry of all traces, whose samples are read only when they are needed."""

    geometry: Geometry
    rows: Array
    read_rows: Callable[[Array], Array]

    @classmethod
    def of(cls, traces: Traces) -> Self:
        """Without dead traces, whose headers are often blank."""
        is_alive = alive_traces(traces.samples)
        rows = np.flatnonzero(is_alive | ~is_alive.any())
        return cls(traces.geometry.of_rows(rows), rows, traces.samples.__getitem__)

    def select(self, indices: Array) -> Self:
        return replace(self, geometry=self.geometry.of_rows(indices), rows=self.rows[indices])

    def read(self) -> Array:
        return self.read_rows(self.rows)


def as_rows(array: Array) -> Array:
    """A line as it is, or a cube inline after inline."""
    return array.reshape(-1, array.shape[-1])


def unless_as_stored(groups: list[Array], n_traces: int) -> list[Array]:
    """No groups in place of one that holds all traces in their order, which saves copying them."""
    return [] if len(groups) == 1 and np.array_equal(groups[0], np.arange(n_traces)) else groups
