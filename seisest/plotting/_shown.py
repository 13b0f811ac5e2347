"""Whatever holds the traces, as an array to draw with what its axes mean."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from seisest._core.containers import unpack
from seisest._utils.units import Unit
from seisest._utils.validation import as_section
from seisest.dsp import Array
from seisest.io import Section


@dataclass(frozen=True)
class Shown:
    values: Array
    """A line, or a cube."""
    dt: float | None
    t0: float
    unit: Unit
    lines: tuple[Array, Array] | None
    """The numbers of a cube's inlines and crosslines."""

    @classmethod
    def of(
        cls, X: Any, dt: float | None = None, t0: float = 0.0, unit: Unit = "s", name: str = "X"
    ) -> Self:
        """What is given here comes before what `X` knows."""
        traces = unpack(X)
        facts = traces.facts
        values = traces.as_array(as_section(traces.samples, name))
        lines = (traces.bins.inlines, traces.bins.crosslines) if traces.bins else None
        unit = facts.unit if unit == "s" else unit
        return cls(values, facts.dt if dt is None else dt, t0 or facts.t0 or 0.0, unit, lines)

    @property
    def line(self) -> Array:
        """Of a cube, the middle inline."""
        return self.values[len(self.values) // 2] if self.lines else self.values

    @property
    def section(self) -> Array:
        return self.values.reshape(-1, self.values.shape[-1])

    def alongside(self, X: Any, given: Any, name: str) -> Array:
        """The values of `X`, a result for the traces that were `given` to make this."""
        if isinstance(given, Section) and not isinstance(X, Section) and np.shape(X) == given.shape:
            X = replace(given, data=np.asarray(X))
        values = Shown.of(X, name=name).values
        if values.shape != self.values.shape:
            raise ValueError(
                f"before has shape {self.values.shape} and after has {values.shape}. Pass the same "
                "traces."
            )
        return values
