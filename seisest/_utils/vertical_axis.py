"""The vertical axis of traces, and reading it from the coordinate of an array or a store."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from seisest._utils.unit_names import SECONDS, Unit

NAMES = ("twt", "samples", "time", "depth", "t", "z")
"""Of a vertical dimension."""
PER_COUNT = SECONDS | {"km": 1.0, "kft": 1.0, "m": 1e-3, "ft": 1e-3}
"""Seconds, or thousands of the unit of depth, for each count of a stated unit."""
LENGTHS: dict[str, Unit] = {"m": "m", "km": "m", "ft": "ft", "kft": "ft"}

# segysak's names, which count milliseconds, or whole units of depth.
_IN_THOUSANDTHS = ("twt", "samples", "depth")
_COUNTS = ("sample", "samples", "index", "count", "1")
# A step of this size or more, with no unit stated, is not in seconds.
_MAX_SECONDS = 0.1
# Steps may differ by this share, as rounded coordinates do.
_STEP_TOLERANCE = 0.01


@dataclass(frozen=True)
class VerticalAxis:
    """Time or depth, its step and its start. Each is None where the source does not state it."""

    unit: Unit | None = None
    dt: float | None = None
    t0: float | None = None

    @classmethod
    def of_coordinate(
        cls, name: str, values: NDArray[Any], stated: str, dt: float | None = None
    ) -> Self:
        """`stated` is the coordinate's unit. Without one, `dt` settles what it counts."""
        stated = "s" if values.dtype.kind in "mM" else stated
        unit = LENGTHS.get(stated, "s") if stated in PER_COUNT else None
        unit = unit or ("m" if name.lower() == "depth" else None)
        if stated in _COUNTS or len(values) < 2:
            return cls(unit)
        if stated not in ("", *PER_COUNT):
            raise ValueError(
                f'{name} has the unit {stated!r}. Set its attrs["units"] to "s", "ms", "m" or "ft".'
            )
        times = values - values[0] if values.dtype.kind == "M" else values
        times = times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times.astype(float)
        step = (times[-1] - times[0]) / (len(times) - 1)
        if not (step > 0 and np.allclose(np.diff(times), step, rtol=_STEP_TOLERANCE, atol=0)):
            raise ValueError(f"{name} must rise in even steps. Sort it, or resample with X.interp.")
        usual = 1e-3 if name.lower() in _IN_THOUSANDTHS or step >= _MAX_SECONDS else 1
        if dt and np.isclose(step, [dt, 1], rtol=_STEP_TOLERANCE, atol=0).any():
            usual = dt / step
        factor = PER_COUNT.get(stated, usual)
        return cls(unit, float(f"{step * factor:.7g}"), round(float(times[0]) * factor, 9))
