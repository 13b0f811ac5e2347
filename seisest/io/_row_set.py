"""Some of a file's traces, held as runs so that a large set is cheap to send to a worker."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisest.dsp import Array


@dataclass(frozen=True)
class RowSet:
    starts: Array
    """The first row of each run."""
    bounds: Array
    """How many rows come before each run, and how many there are in all."""

    @classmethod
    def of(cls, is_chosen: Array) -> Self:
        edges = np.flatnonzero(np.diff(is_chosen, prepend=False, append=False))
        return cls(edges[::2], np.r_[0, np.cumsum(edges[1::2] - edges[::2])])

    def __len__(self) -> int:
        return int(self.bounds[-1])

    def take(self, indices: Array) -> Array:
        """The rows at these places in the set."""
        runs = np.searchsorted(self.bounds, indices, side="right") - 1
        return self.starts[runs] + indices - self.bounds[runs]

    def index(self, rows: Array) -> Array:
        """The place of each row in the set; -1 if it is not in it."""
        runs = (np.searchsorted(self.starts, rows, side="right") - 1).clip(min=0)
        places = self.bounds[runs] + rows - self.starts[runs]
        return np.where((rows >= self.starts[runs]) & (places < self.bounds[runs + 1]), places, -1)
