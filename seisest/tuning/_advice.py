"""Warnings about what a search found."""

import numpy as np
from sklearn.utils import Bunch

from seisest._utils.warnings import warn
from seisest.dsp.core.spectra import dominant_period
from seisest.exceptions import UnreliableResultWarning
from seisest.tuning._space import Params, is_scale

# A scale below this sharpens next to nothing.
_MIN_SCALE = 1.1
# A search is heading there once it has given up this share of the sharpening that it was given.
_GIVEN_UP = 0.5
# A smaller loss is within the scatter: as a share of a score, or in correlation with a well.
_MAX_LOSS = 0.02


def check_scale_has_a_goal(given: Params, best: Params, model: Bunch) -> None:
    """Against a target with the data's own wavelet, the best scale is no scale."""
    for name in filter(is_scale, given):
        start, end = given[name], best[name]
        if not (isinstance(start, int | float) and isinstance(end, int | float)):
            continue
        has_fallen = end < _MIN_SCALE or end - 1 < _GIVEN_UP * (start - 1)
        if has_fallen and start >= _MIN_SCALE and not _is_compressed(model):
            warn(
                UnreliableResultWarning,
                f"The search drove {name} from {start:g} to {end:.2f}, because the target's "
                "wavelet is no shorter than the data's. Make the target with target_scale, or "
                "give no target, to tune on twins.",
            )


def _is_compressed(model: Bunch) -> bool:
    data, target = (np.atleast_2d(np.asarray(x, float)) for x in (model.data, model.target))
    return dominant_period(data) > _MIN_SCALE * dominant_period(target)


def check_validation_confirms(tuned: float, given: float) -> None:
    if tuned < given - _MAX_LOSS * abs(given):
        warn(
            UnreliableResultWarning,
            f"On a realisation that the search did not see, its winner scores {tuned:.3g} and the "
            f"given parameters {given:.3g}: it fitted chance. Keep the given ones, or raise "
            "n_realizations.",
        )


def check_well_confirms(tuned: float, given: float) -> None:
    if tuned < given - _MAX_LOSS:
        warn(
            UnreliableResultWarning,
            "On the blocks that the search did not see, its winner matches the well at "
            f"{tuned:.2f} and the given parameters at {given:.2f}: it fitted chance. Keep the "
            "given ones, or search fewer parameters.",
        )
