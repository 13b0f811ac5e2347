"""What a trace's header says about its samples: whether they are live, and when they start."""

import numpy as np
import pandas as pd

from seisest.dsp import Array
from seisest.io._headers import DELAY, TIME_SCALAR

_MILLISECOND = 1e-3
# The standard's scalars, but for 1. Any other value is taken for junk.
_TIME_SCALARS = (10, 100, 1000, 10000)


def are_live(samples: Array) -> Array:
    """Whether each trace holds data."""
    return np.asarray(samples.any(axis=1))


def check_one_start(headers: pd.DataFrame, what: str) -> None:
    if headers[DELAY].nunique() > 1:
        raise ValueError(
            f"The traces of {what} start at different times. Shift them to one start, and set "
            f"their {DELAY} header to it."
        )


def delay_unit(header: np.void, is_segy: bool) -> float:
    """Seconds per count of the delay field. Only SEG-Y has a scalar for it."""
    scalar = int(header[TIME_SCALAR])
    if not is_segy or abs(scalar) not in _TIME_SCALARS:
        return _MILLISECOND
    return _MILLISECOND * scalar if scalar > 0 else _MILLISECOND / -scalar


def start_time(header: np.void, is_segy: bool) -> float:
    return round(int(header[DELAY]) * delay_unit(header, is_segy), 9)
