"""An interpreted surface."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from seisest._utils.unit_names import Unit
from seisest.dsp import Array
from seisest.io._map import Map

Statistic = Literal["rms", "mean", "min", "max"]


@dataclass(frozen=True, eq=False, repr=False)
class Horizon:
    """A time for each of some bins, as `read_horizon` returns it. ``len()`` counts its points.

    Attributes
    ----------
    inlines, crosslines, times : arrays of shape (n_points,)
        Times are in seconds, and depths in thousands of their unit, as in a `Section`.
    x, y : arrays of shape (n_points,), or None
    unit : {"s", "m", "ft"} or None
        Of the vertical axis, if the file states it.
    """

    inlines: Array
    crosslines: Array
    times: Array
    x: Array | None = None
    y: Array | None = None
    unit: Unit | None = None

    def __post_init__(self) -> None:
        columns = self.inlines, self.crosslines, self.times, self.x, self.y
        if len({len(column) for column in columns if column is not None}) > 1:
            raise ValueError("A Horizon needs one inline, crossline and time for each point.")

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"Horizon({len(self)} points)"

    def extract(
        self,
        X: Any,
        *,
        window: Sequence[float] | None = None,
        statistic: Statistic = "rms",
        attribute: Any = None,
        dt: float | None = None,
        t0: float = 0.0,
    ) -> Map:
        """A map of `X` at the horizon, or in a window around it.

        Parameters
        ----------
        X : cube, Section, DataArray or path
            A file or a lazy array is read in parts, so it may be larger than memory. The lines of
            a plain array count from 0, unless the horizon's grid has just the array's shape.
        window : (float, float), optional
            The start and the end in seconds from the horizon. ``(-0.02, 0.02)`` is centred on it.
        statistic : {"rms", "mean", "min", "max"}
            What is taken of the window.
        attribute : estimator, optional
            It works trace by trace, as `SpectralAttribute` does. Its result is mapped in place of
            the amplitudes. A copy of it is fitted to `X`.
        dt, t0 : float, optional
            Sample interval and start time in seconds; needed unless `X` supplies them.

        Examples
        --------
        >>> import numpy as np
        >>> from seisest import io
        >>> ramps = np.ones((2, 2, 1)) * np.arange(50)
        >>> horizon = io.Horizon(inlines=[0, 1], crosslines=[0, 1], times=[0.1, 0.102])
        >>> horizon.extract(ramps, dt=0.004).values.round(2)
        array([[25. ,  nan],
               [ nan, 25.5]])
        """
        # The one import against the layers: users expect this method, and it reads any container.
        from seisest.streaming._maps import extract_maps, volume_of

        return extract_maps(volume_of(X, dt, t0, self), self, window, statistic, [attribute])[0]
