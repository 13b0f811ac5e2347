"""One value for each bin of a survey."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from seisest._utils.files import PathLike, write_text
from seisest.dsp import Array


@dataclass(frozen=True, eq=False, repr=False)
class Map(NDArrayOperatorsMixin):
    """What `Horizon.extract` gives. numpy takes it as an array, and `plotting.plot_map` draws it.

    Attributes
    ----------
    values : array of shape (n_inlines, n_crosslines)
        NaN where the horizon has no point, or the survey has no live sample.
    inlines, crosslines : arrays
        The numbers of its rows and of its columns.
    label : str
        The quantity and its unit.
    points : DataFrame
        A row for each value that is not NaN: ``Inline``, ``Crossline``, ``X`` and ``Y`` if the
        horizon has them, ``Z`` in milliseconds or in the unit of depth, and ``Value``.
    """

    values: Array
    inlines: Array
    crosslines: Array
    label: str
    points: pd.DataFrame

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Arithmetic gives a plain array."""
        arrays = (each.values if isinstance(each, Map) else each for each in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __repr__(self) -> str:
        return f"Map({self.label!r}, shape={self.shape})"

    def write(self, path: PathLike) -> None:
        """Write `points` as columns of text under one heading line, which starts with #."""
        write_points(path, self.points)


def write_points(path: PathLike, points: pd.DataFrame) -> None:
    rows = points.to_csv(
        sep=" ", index=False, na_rep="1e30", float_format="%.10g", lineterminator="\n"
    )
    write_text(path, f"# {rows}")
