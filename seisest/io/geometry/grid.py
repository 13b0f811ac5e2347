"""Finding the inline and crossline numbers, which each program stores in bytes of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from seisest.dsp import Array
from seisest.io.segy.headers import CROSSLINE, INLINE, field_name

GridFields = tuple[str, str]
"""The fields of the inline and of the crossline."""

STANDARD_GRID = (INLINE, CROSSLINE)
# Bytes 17 and 13. By the standard they hold a shot and a channel, which stacks often keep.
_SHOT_AND_CHANNEL = ("EnergySourcePoint", "TraceNumber")
_OTHER_GRIDS = [("221:4", "CDP"), ("221:4", "225:4"), ("FieldRecord", "CDP"), _SHOT_AND_CHANNEL]
GRID_FIELDS = list(dict.fromkeys(name for pair in [STANDARD_GRID, *_OTHER_GRIDS] for name in pair))
"""The fields that `find_grid` reads."""

MIN_FILL = 0.2
"""A survey fills at least this share of the rectangle around it."""
_BLOCK = 2**16
# Lines cross: on average, each has at least this many bins. A line's own CDP numbers give 1.
_MIN_CROSSINGS = 1.5
# In the place of a channel, a crossline counts through at least this many values.
_MIN_CHANNELS = 12
# Pre-stack bins hold at least this many traces. A 2-D shot has one or two in a CDP.
_MIN_FOLD = 4
# A line number is stray if it has at most this share of the usual number of traces.
_STRAY_SHARE = 0.2


def named_grid(names: str | Sequence[str | int]) -> GridFields:
    parts = names.split(",") if isinstance(names, str) else names
    if np.ndim(parts) != 1 or len(parts) != 2:
        raise ValueError(
            f'grid names the inline and crossline headers, such as "9,21", not {names!r}.'
        )
    return field_name(parts[0]), field_name(parts[1])


def find_grid(table: pd.DataFrame, is_prestack: bool) -> GridFields | None:
    """The standard's place if that is set; else the first usual one whose numbers form a grid."""
    if all(table[name].nunique() > 1 for name in STANDARD_GRID):
        return STANDARD_GRID
    for pair in _OTHER_GRIDS:
        inlines, crosslines = (table[name].to_numpy() for name in pair)
        counts = len(np.unique(inlines)), len(np.unique(crosslines))
        if min(counts) < 2 or (pair == _SHOT_AND_CHANNEL and counts[1] < _MIN_CHANNELS):
            continue
        n_bins = len(table) - table.duplicated(list(pair)).sum()
        has_its_fold = len(table) >= _MIN_FOLD * n_bins if is_prestack else len(table) == n_bins
        lines_cross = n_bins >= _MIN_CROSSINGS * max(counts)
        if has_its_fold and lines_cross and fills_grid(n_bins, inlines, crosslines):
            return pair
    return None


def fills_grid(n_bins: int, inlines: Array, crosslines: Array) -> bool:
    area = float(LineNumbers.of(inlines).count) * LineNumbers.of(crosslines).count
    return n_bins >= MIN_FILL * area


@dataclass(frozen=True)
class LineNumbers:
    first: int
    step: int
    count: int

    @classmethod
    def of(cls, numbers: Array) -> Self:
        """A stray number, which far fewer traces have than the others, goes to the nearest line."""
        lines, counts = distinct(numbers)
        usual = lines[counts > _STRAY_SHARE * np.median(counts)]
        step = max(1, int(np.gcd.reduce(usual - usual[0])))
        lowest, highest = cls(int(usual[0]), step, 0).indices(lines[[0, -1]]).tolist()
        return cls(int(usual[0]) + lowest * step, step, highest - lowest + 1)

    def indices(self, numbers: Array) -> Array:
        return (numbers.astype(np.int64) - self.first + self.step // 2) // self.step

    @property
    def numbers(self) -> Array:
        return self.first + self.step * np.arange(self.count)


def distinct(numbers: Array) -> tuple[Array, Array]:
    """The values in rising order and their counts, without a copy of all the numbers."""
    parts = [np.unique(numbers[block], return_counts=True) for block in small_blocks(len(numbers))]
    values, places = np.unique(np.concatenate([part[0] for part in parts]), return_inverse=True)
    return values.astype(np.int64), np.bincount(places, np.concatenate([part[1] for part in parts]))


def small_blocks(count: int) -> Iterator[slice]:
    return (slice(start, min(start + _BLOCK, count)) for start in range(0, count, _BLOCK))
