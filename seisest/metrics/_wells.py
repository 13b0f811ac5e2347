"""Measures against a well, the only proof that lifted frequencies are real."""

from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from seisest._core.ties import WellTarget


def well_correlation(
    target: Any, estimate: ArrayLike, *, band: Sequence[float] | Literal["auto"] = "auto"
) -> float:
    """The correlation of the tied trace with a broad-band synthetic from the well.

    A section that truly resolves more scores higher than its input. The estimate first gets the
    constant phase and small lag that suit it best.

    Parameters
    ----------
    target : fitted WellTie
    estimate : section
        The traces that were tied, processed.
    band : four floats or "auto"
        The synthetic's corners in hertz. "auto" is 0.2, 0.4, 2.4 and 3.2 times the dominant
        frequency of the data that was tied.
    """
    return _as_target(target).score(estimate, band)


def well_correlation_by_band(target: Any, estimate: ArrayLike) -> pd.DataFrame:
    """Which frequencies agree with the well. The parameters are those of `well_correlation`.

    Returns
    -------
    DataFrame
        Each band's ``low`` and ``high`` edge in hertz, its ``correlation``, and the ``chance``
        level that a wrong log exceeds one time in twenty. A band below that is not confirmed.
    """
    return pd.DataFrame(_as_target(target).by_band(estimate))


def _as_target(target: Any) -> WellTarget:
    target = getattr(target, "target_", target)
    if not isinstance(target, WellTarget):
        raise TypeError("target must be a fitted WellTie, as from WellTie(well).fit(X).")
    return target
