"""Samples that stand for "no value", such as -999.25 and 1e30."""

import numpy as np

from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import UnreliableResultWarning

_USUAL_NULLS = (-999.25, -999.0, -9999.0, -99999.0)
# A null is this many times larger than every other value. A wave's peak has neighbours near it.
_MIN_GAP = 50.0
_MIN_USUAL_GAP = 2.0
_MAX_KINDS = 3
# With fewer other samples than this, the data's own level is not known.
_MIN_OTHERS = 100
_GLANCE_STEP = 13


def without_nulls(section: Array, name: str = "X", rows: Array | None = None) -> Array:
    """With zeros for any nulls, and a warning. `rows` are the traces' numbers in a file."""
    for _ in range(_MAX_KINDS):
        peak = max(section.max(initial=0), section.min(initial=0), key=abs)
        limit = abs(float(peak)) / (_MIN_USUAL_GAP if peak in _USUAL_NULLS else _MIN_GAP)
        glance = section[:, ::_GLANCE_STEP]
        if np.abs(glance).max(initial=0, where=glance != peak) > limit:
            break
        is_null = section == peak
        others = np.where(is_null, 0, section)
        n_others = np.count_nonzero(others)
        if n_others < max(_MIN_OTHERS, is_null.sum()) or np.abs(others).max() > limit:
            break
        trace, sample = np.unravel_index(is_null.argmax(), section.shape)
        warn(
            UnreliableResultWarning,
            f"{name} has {peak:g} at trace {trace if rows is None else rows[trace]}, sample "
            f"{sample} (counted from 0), far beyond all other values. It seems to be a null, so "
            f"all {is_null.sum()} such samples are read as zero. If it is real, clip it first.",
        )
        section = others
    return section
