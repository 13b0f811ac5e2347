"""Measures against a well, the only proof that lifted frequencies are real."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisest.dsp import TINY, Array
from seisest.dsp.core.spectra import mean_power, padded_length
from seisest.dsp.inversion.tie import Fold, HeldOut, at_zero_phase, band_passed, best_filtered
from seisest.metrics._well_target import WellTarget


class WellGain(NamedTuple):
    """What `well_gain` gives. ``float()`` of it is the gain."""

    gain: float
    """The correlation of the result, less that of the input."""
    low: float
    high: float
    """The ends of the gain's 90 % interval."""
    before: float
    after: float
    """The two held-out correlations."""
    outside_before: float
    outside_after: float
    """The share of each trace's energy outside the band, which the gain does not see."""
    ceiling: float
    """The gain of the best smooth zero-phase filter, fitted on the answer."""

    @property
    def interval(self) -> tuple[float, float]:
        return self.low, self.high

    def __float__(self) -> float:
        return self.gain


def well_gain(
    tie: Any,
    before: ArrayLike,
    after: ArrayLike,
    *,
    band: Sequence[float] | Literal["auto"] = "auto",
) -> WellGain:
    """How much better a result agrees with the well than its input did.

    Both traces and the log's reflectivity are band-passed alike. The well is tied anew for each of
    ten folds, and a fold is scored only on the blocks that its tie did not see. A gain is shown
    only if the whole interval lies above zero.

    Parameters
    ----------
    tie : fitted WellTie
    before, after : sections
        The traces that were tied, and the same traces processed.
    band : four floats or "auto"
        As for `well_correlation`.
    """
    target = _as_target(tie)
    corners, folds = target.corners(band), target.problem.held_out_folds
    old, new = target.searched_traces(before, "before"), target.searched_traces(after, "after")

    def pair_of(traces: Array, fold: Fold) -> tuple[Array, Array]:
        truth = band_passed(fold.tie.reflectivity, corners)
        trace = band_passed(traces[fold.tie.trace], corners)
        return at_zero_phase(trace, truth, fold.seen, target.period), truth

    of_old, of_new = (HeldOut.of(folds, partial(pair_of, traces)) for traces in (old, new))
    best = best_filtered(folds, partial(pair_of, old), target.period)
    low, high = of_new.interval_of_gain(of_old, target.period).tolist()
    return WellGain(
        gain=of_new.correlation - of_old.correlation,
        low=low,
        high=high,
        before=of_old.correlation,
        after=of_new.correlation,
        outside_before=_share_outside(old[target.place, target.seen], corners),
        outside_after=_share_outside(new[target.place, target.seen], corners),
        ceiling=best.correlation - of_old.correlation,
    )


def _share_outside(trace: Array, corners: Array) -> float:
    """Beyond the middles of the band's two flanks."""
    n_fft = padded_length(len(trace))
    power, frequencies = mean_power(trace[None], n_fft), np.fft.rfftfreq(n_fft)
    low, high = corners.reshape(2, 2).mean(axis=1)
    return float(power[(frequencies < low) | (frequencies > high)].sum() / (power.sum() + TINY))


def well_correlation(
    target: Any, estimate: ArrayLike, *, band: Sequence[float] | Literal["auto"] = "auto"
) -> float:
    """The correlation of the tied trace with a broad-band synthetic from the well.

    The estimate first gets the constant phase and small lag that suit it best. It is not
    band-passed, so whatever it holds outside the band lowers the score. To learn whether a method
    gains, use `well_gain`.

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
    target = _as_target(target)
    return pd.DataFrame(target.by_band(target.searched_traces(estimate)))


def _as_target(target: Any) -> WellTarget:
    target = getattr(target, "target_", target)
    if not isinstance(target, WellTarget):
        raise TypeError("target must be a fitted WellTie, as from WellTie(well).fit(X).")
    return target
