"""A stacked line or cube on its grid, of which any part can be read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from seisest._core.traces import Geometry, Traces
from seisest._utils.validation import check_count
from seisest.dsp import Array
from seisest.io.geometry.positions import Bins

_HEADERS = "cdp", "inline", "crossline"


@dataclass(frozen=True)
class Volume:
    """A line is a cube of one inline, whose crosslines count its traces."""

    bins: Bins
    geometry: Geometry
    """Only its `dt`, `t0`, `unit` and `bin_numbers` apply."""
    n_times: int
    read_rows: Callable[[Array], Array]
    """The samples of some traces, whose rows rise."""

    @classmethod
    def of(cls, traces: Traces) -> Self:
        geometry = traces.geometry
        bins = geometry.bins or bins_of_line(traces.groups)
        return cls(bins, geometry, traces.samples.shape[1], traces.samples.__getitem__)

    def read(self, inlines: slice, crosslines: slice) -> Array:
        """A cube, with a dead trace in each empty bin."""
        rows = self.bins.rows[inlines, crosslines]
        wanted = np.sort(rows[rows >= 0])
        cube = np.zeros((*rows.shape, self.n_times), np.float32)
        if len(wanted):
            cube[rows >= 0] = self.read_rows(wanted)[np.searchsorted(wanted, rows[rows >= 0])]
        return cube

    def find(self, **place: int | None) -> tuple[int, int] | None:
        """The bin of a ``trace``, a ``cdp``, or an ``inline`` and ``crossline``; if any is set."""
        given = {name: value for name, value in place.items() if value is not None}
        if not given:
            return None
        rows = self.bins.rows
        is_there = rows >= 0
        for name, value in given.items():
            numbers = rows if name == "trace" else self._numbers(name)
            is_there &= numbers == check_count(value, name, at_least=-(2**31))
            if not is_there.any():
                low, high = numbers[rows >= 0].min(), numbers[rows >= 0].max()
                raise ValueError(f"No trace has {name} {value}. Choose from {low} to {high}.")
        if is_there.sum() > 1:
            raise ValueError(f"{is_there.sum()} traces lie there. Give inline and crossline.")
        inline, crossline = np.argwhere(is_there)[0].tolist()
        return inline, crossline

    def _numbers(self, name: str) -> Array:
        if name != "cdp" and len(self.bins.rows) > 1:
            grids = np.meshgrid(self.bins.inlines, self.bins.crosslines, indexing="ij", copy=False)
            return grids[name == "crossline"]
        if self.geometry.bin_numbers is None:
            raise ValueError(f"The traces have no {name} numbers. Give the well's trace instead.")
        return self.geometry.bin_numbers[self.bins.rows, _HEADERS.index(name)]


def bins_of_line(groups: list[Array]) -> Bins:
    if len(groups) > 1:
        raise ValueError(
            f"The traces form {len(groups)} gathers or separate lines, and this needs one "
            "stacked line or cube. Stack the gathers, or choose one line."
        )
    return Bins(groups[0][None], np.zeros(1, int), np.arange(len(groups[0])))
