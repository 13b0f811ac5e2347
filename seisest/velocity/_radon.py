"""Removing multiples by their moveout."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import FloatDistribution
from sklearn.base import OneToOneFeatureMixin

from seisest._utils.validation import check_number
from seisest._utils.warnings import warn
from seisest.base import SearchSpace
from seisest.dsp import Array
from seisest.dsp.core.mutes import alive_traces
from seisest.dsp.moveout.demultiple import MAX_STRETCH, MIN_OFFSETS, Demultiple
from seisest.exceptions import SignalLossWarning, UnreliableResultWarning
from seisest.velocity._moveout_base import MoveoutEstimator, Velocities

# Velocities are checked if less than this share of the corrected gather's energy is left.
_MIN_KEPT = 0.9
# The rest must stack this many times better than noise, and with this share of the fold for each
# share of the energy that was removed.
_MIN_STACK_GAIN = 1.5
_MIN_FOLD_SHARE = 0.14
# Velocities are also suspect if less than this share is left, however it stacks.
_NEXT_TO_NOTHING = 0.1


class RadonDemultiple(OneToOneFeatureMixin, MoveoutEstimator):
    """Remove the multiples from an uncorrected CMP gather.

    After NMO, primaries are flat and multiples bend down. The gather is fitted by few parabolas::

        d(t, x) = sum_q m(t - q x^2, q)

    Those that bend are subtracted, with their moveout restored, so the rest is not resampled. The
    band, the range of q and the sparsity come from the data. Nothing is removed beyond a stretch of
    0.5, nor are multiples with the primaries' own moveout, as in shallow water.

    Parameters
    ----------
    velocities : "auto", MultiscaleSemblance, float, array, rows of (time, velocity), or picks
        Of the primaries, as for `NMOCorrection`. Primaries that are picked too fast are removed.
    offsets, dt, t0
        As for `MultiscaleSemblance`. Offsets may be irregular.
    cut : float
        The least bend of a multiple across the spread, in dominant periods. Raise it for velocities
        that are rough.

    Attributes
    ----------
    velocities_ : array of shape (n_times,)

    See Also
    --------
    MultiscaleSemblance : Picks the primaries.
    MoveoutCorrected : For random noise on a gather.

    Notes
    -----
    The solver, which stores no matrix, and the rules that set its parameters are our own.

    References
    ----------
    Hampson, D., 1986. Inverse velocity stacking for multiple elimination. Journal of the Canadian
    Society of Exploration Geophysicists, 22, 44-55.

    Sacchi, M. D., and Ulrych, T. J., 1995. High-resolution velocity gathers and offset space
    reconstruction. Geophysics, 60, 1169-1177.

    Beck, A., and Teboulle, M., 2009. A fast iterative shrinkage-thresholding algorithm for linear
    inverse problems. SIAM Journal on Imaging Sciences, 2, 183-202. doi:10.1137/080716542

    Examples
    --------
    >>> from seisest import RadonDemultiple, datasets
    >>> gather = datasets.make_ray_gather(water_time=0.9, statics=0, snr=None, random_state=0)
    >>> output = RadonDemultiple(offsets=gather.offsets, dt=gather.dt).fit_transform(gather.data)
    >>> left = output - (gather.data - gather.multiples)
    >>> bool(left.var() < 0.1 * gather.multiples.var())
    True
    """

    def __init__(
        self,
        velocities: Velocities = "auto",
        *,
        offsets: ArrayLike | None = None,
        dt: float | None = None,
        t0: float = 0.0,
        cut: float = 0.5,
    ) -> None:
        self.velocities = velocities
        self.offsets = offsets
        self.dt = dt
        self.t0 = t0
        self.cut = cut

    def search_space(self) -> SearchSpace:
        return super().search_space() | {"cut": FloatDistribution(0.25, 2.0, log=True)}

    def transform(self, X: ArrayLike) -> Any:
        """The gather, or gathers, without their multiples."""
        return self._by_gathers(X, RadonDemultiple._subtract)

    def _fit(self, section: Array) -> None:
        check_number(self.cut, "cut", above=0)
        self._fit_velocities(section, MAX_STRETCH)

    def _subtract(self, gather: Array) -> Array:
        moveout = self._distances(len(gather)), self._arrivals(len(gather), MAX_STRETCH)
        start, slowest = self._geometry.start_time / self._dt, self.velocities_.min() * self._dt
        parts = Demultiple(gather, *moveout, start, slowest, self.cut)
        if not (parts.n_offsets and self._has_velocities):
            return gather.copy()
        if parts.n_offsets < MIN_OFFSETS:
            warn(
                UnreliableResultWarning,
                f"{parts.n_offsets} offsets cannot tell multiples from primaries, so nothing "
                "is removed. Merge the gather with its neighbours.",
            )
        else:
            _check_primaries_are_left(parts.flat, parts.flat - parts.flat_multiples)
        return parts.primaries()


def _check_primaries_are_left(before: Array, after: Array) -> None:
    kept = np.square(after).sum() / np.square(before).sum()
    least_gain = max(_MIN_STACK_GAIN, _MIN_FOLD_SHARE * (1 - kept) * alive_traces(before).sum())
    stacks_well = np.square(after.sum(axis=0)).sum() > least_gain * np.square(after).sum()
    if kept < (_NEXT_TO_NOTHING if stacks_well else _MIN_KEPT):
        warn(
            SignalLossWarning,
            f"RadonDemultiple removed {1 - kept:.0%} of the energy, and little that is flat is "
            "left. The velocities are probably too fast, so that primaries pass for multiples. "
            "Check them and their unit.",
        )
