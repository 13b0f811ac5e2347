"""A part of a survey, by ranges of header numbers and of time."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import ceil, floor, inf
from typing import Any, Self

import numpy as np

from seisest.dsp import Array
from seisest.io.geometry.grid import GridFields, distinct

Range = tuple[float | None, float | None] | float | None
"""Both ends belong to it. An end of None is open, and one number is a range of its own."""

# A time within this share of a sample of a range's end is inside.
_TOLERANCE = 1e-3
# A halo starts on a multiple of this many lines or samples from the survey's start, so that the
# steps' own windows lie as in a run on the whole.
_LINE_STEP, _CDP_STEP, _SAMPLE_STEP = 16, 48, 96


@dataclass(frozen=True)
class Window:
    inlines: tuple[float, float] | None = None
    crosslines: tuple[float, float] | None = None
    cdps: tuple[float, float] | None = None
    times: tuple[float, float] | None = None

    @classmethod
    def of(cls, **ranges: Range) -> Self:
        return cls(**{name: _checked(name, ends) for name, ends in ranges.items()})

    @classmethod
    def split_from(cls, options: Mapping[str, Any]) -> tuple[Self, dict[str, Any]]:
        """The window that some options of a reader give, and the other options."""
        names = [field.name for field in fields(cls)]
        others = {name: value for name, value in options.items() if name not in names}
        return cls.of(**{name: options.get(name) for name in names}), others

    def __bool__(self) -> bool:
        return any(getattr(self, field.name) for field in fields(self))

    def lateral(self, grid: GridFields) -> dict[str, tuple[str, tuple[float, float]]]:
        """For each header that it limits, the range's name and its ends."""
        names = zip([*grid, "CDP"], ["inlines", "crosslines", "cdps"], strict=True)
        return {field: (name, ends) for field, name in names if (ends := getattr(self, name))}

    def holds(self, columns: Any, grid: GridFields, halo: int = 0) -> Array:
        """For each trace, whether it lies in the window or within `halo` lines of it."""
        is_inside = np.ones(len(columns), bool)
        for field, (name, (low, high)) in self.lateral(grid).items():
            values = np.asarray(columns[field])
            numbers = distinct(values)[0]
            first, stop = int(np.sum(numbers < low)), int(np.sum(numbers <= high))
            if not numbers.any():
                raise ValueError(
                    f"The traces have no {name[:-1]} numbers. Use another range, or name their "
                    "headers with grid (--grid)."
                )
            if first == stop:
                raise ValueError(
                    f"No trace has {name} from {low:g} to {high:g}. Choose from {numbers[0]} to "
                    f"{numbers[-1]}."
                )
            step = 1 if not halo else _CDP_STEP if name == "cdps" else _LINE_STEP
            is_inside &= values >= numbers[max(0, (first - halo) // step * step)]
            is_inside &= values <= numbers[min(stop + halo, len(numbers)) - 1]
        if not is_inside.any():
            raise ValueError("No trace lies in all of those ranges. Widen one of them.")
        return is_inside

    def samples(self, starts: tuple[float, float], dt: float, n_times: int, halo: int = 0) -> slice:
        """For traces that start from the first to the second of `starts`, in seconds."""
        if self.times is None:
            return slice(0, n_times)
        first = ceil(max(0, (self.times[0] - starts[1]) / dt - _TOLERANCE))
        stop = floor(min(n_times - 1, (self.times[1] - starts[0]) / dt + _TOLERANCE)) + 1
        if first >= stop:
            raise ValueError(
                "No sample has times from {:g} to {:g}. ".format(*self.times)
                + f"Choose from {starts[0]:g} to {starts[1] + (n_times - 1) * dt:g}, in seconds."
            )
        first = max(0, (first - halo) // _SAMPLE_STEP * _SAMPLE_STEP) if halo else first
        return slice(first, min(stop + halo, n_times))


def _checked(name: str, given: Any) -> tuple[float, float] | None:
    if given is None:
        return None
    ends: Any = (given, given) if np.ndim(given) == 0 else given
    try:
        low, high = ends
        low, high = -inf if low is None else float(low), inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low <= high:
        raise ValueError(
            f"{name} must be a first and a last value, in rising order, not {given!r}."
        )
    return low, high
