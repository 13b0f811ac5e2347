"""Removing ground roll from shot and CMP gathers."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, clone

from seisest._core.executor import fitted_to_gather
from seisest._core.traces import Traces
from seisest._utils.validation import is_auto
from seisest._utils.warnings import holding_warnings, warn
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import alive_traces, live_mask, live_rms, restore_mutes
from seisest.dsp.moveout.gathers import are_strays
from seisest.dsp.moveout.ground_roll import MIN_CONTRAST, MIN_TRACES, Roll, RollSearch
from seisest.exceptions import UnreliableResultWarning
from seisest.velocity._field import as_offsets, check_strays
from seisest.velocity._moveout_base import MoveoutEstimator, Velocities

# The most gathers of a line that are searched for roll.
_N_DECIDING = 9
# A warning is due if this share of a gather is a guess.
_MAX_GUESSED = 0.2
_MIN_SAMPLES = 16


class GroundRollFilter(OneToOneFeatureMixin, MoveoutEstimator):
    """Remove the ground roll from an uncorrected shot or CMP gather.

    The roll is not modelled, so it may be aliased or scattered, and offsets may be irregular. The
    reflections are modelled instead, from the traces and frequencies that are quiet. What they do
    not explain is removed where it is loud or of low frequency, and slower than reflections.

    The first arrivals near the source go too, so pick first breaks before. Where roll covers all
    traces around, the output is a weak, smooth guess: `is_guessed` says where. Gathers without roll
    come back unchanged.

    Parameters
    ----------
    velocities : "auto", MultiscaleSemblance, float, array, rows of (time, velocity), or picks
        Of the reflections, as for `NMOCorrection`. Rough ones will do.
    offsets, dt, t0
        As for `MultiscaleSemblance`. On a split spread, give the offsets their signs.
    has_roll : bool or "auto"
        "auto" looks for low frequencies that stand 11 dB out along a slow line from the source. For
        several gathers it decides once, by the median of nine. True filters in any case.

    Attributes
    ----------
    velocities_ : array of shape (n_times,)
    has_roll_ : bool
    contrast_ : float
        By how many dB the roll stands out; NaN unless `has_roll` is "auto".

    See Also
    --------
    MoveoutCorrected : For the random noise that is left.
    RadonDemultiple : For multiples.

    Notes
    -----
    In short frames along the hyperbolas, and at each frequency, 28 traces are modelled as::

        data = a few plane waves + noise with its own variance on every trace

    The plane waves' power and the variances are learned by maximum likelihood. The reflections are
    then their Wiener estimate.

    References
    ----------
    The method is our own.

    Examples
    --------
    >>> from seisest import GroundRollFilter, datasets
    >>> shot = datasets.make_shot_gather(ground_roll=15, random_state=0)
    >>> fitted = GroundRollFilter(offsets=shot.offsets, dt=shot.dt).fit(shot.data)
    >>> fitted.has_roll_, fitted.score(shot.data, shot.target) > 10
    (True, True)
    """

    def __init__(
        self,
        velocities: Velocities = "auto",
        *,
        offsets: ArrayLike | None = None,
        dt: float | None = None,
        t0: float = 0.0,
        has_roll: bool | Literal["auto"] = "auto",
    ) -> None:
        self.velocities = velocities
        self.offsets = offsets
        self.dt = dt
        self.t0 = t0
        self.has_roll = has_roll

    @property
    def target_kind(self) -> str | None:
        return "clean"

    def transform(self, X: ArrayLike) -> Any:
        """The gather, or gathers, without their ground roll."""
        return self._by_gathers(X, GroundRollFilter._subtract)

    def is_guessed(self, X: ArrayLike) -> Array:
        """Whether roll hides the reflections at each sample, so that the output is a guess."""
        found = self._by_gathers(X, lambda fitted, gather: 1.0 * fitted._roll(gather).is_guessed)
        return np.asarray(found) > 0.5

    def line_parameters(self, gathers: list[Traces]) -> dict[str, Any]:
        """What is decided once for these gathers, because one gather's evidence is thin."""
        if not is_auto(self.has_roll):
            return {}
        return {"has_roll": self._contrast_of(gathers) >= MIN_CONTRAST}

    def _fit_traces(self, traces: Traces) -> None:
        super()._fit_traces(traces)
        if len(traces.groups) > 1 and is_auto(self.has_roll):
            self.contrast_ = self._contrast_of([traces.select(rows) for rows in traces.groups])
            self.has_roll_ = self.contrast_ >= MIN_CONTRAST

    @property
    def _for_each_gather(self) -> Self:
        is_decided = self._fitted_to_line
        return clone(self).set_params(has_roll=self.has_roll_) if is_decided else self

    def _contrast_of(self, gathers: list[Traces]) -> float:
        folds = np.array([gather.folds[0] for gather in gathers])
        full = np.flatnonzero(folds >= max(np.median(folds), MIN_TRACES))
        chosen = full[np.linspace(0, len(full) - 1, min(len(full), _N_DECIDING)).astype(int)]
        with holding_warnings():
            contrasts = [fitted_to_gather(self, gathers[number]).contrast_ for number in chosen]
        return float(np.median(contrasts)) if contrasts else 0.0

    def _fit(self, section: Array) -> None:
        if not (is_auto(self.has_roll) or isinstance(self.has_roll, bool | np.bool_)):
            raise TypeError(f'has_roll must be True, False or "auto", not {self.has_roll!r}.')
        self.has_roll_, self.contrast_ = bool(self.has_roll), np.nan
        check_strays(as_offsets(self._geometry.offsets, len(section)))
        # Rough velocities will do, so the picker's doubts are no concern.
        with holding_warnings():
            self._fit_velocities(section, max_stretch=np.inf)
        if is_auto(self.has_roll):
            search = self._search(section, self._rows(section))
            self.contrast_ = search.contrast() if search else 0.0
            self.has_roll_ = self.contrast_ >= MIN_CONTRAST

    def _rows(self, gather: Array) -> Array:
        """The live traces, in order of offset."""
        offsets = as_offsets(self._geometry.offsets, len(gather))
        is_used = alive_traces(gather) & (np.ptp(gather, axis=1) > 0) & ~are_strays(offsets)
        order = offsets.argsort(kind="stable")
        return order[is_used[order]]

    def _search(self, gather: Array, rows: Array) -> RollSearch | None:
        if len(rows) < MIN_TRACES or gather.shape[1] < _MIN_SAMPLES or not self._has_velocities:
            return None
        offsets, start = as_offsets(self._geometry.offsets, len(gather)), self._geometry.start_time
        traces = without_clear_bias(gather[rows]) / live_rms(gather)
        return RollSearch.of(traces, offsets[rows], self.velocities_ * self._dt, start / self._dt)

    def _roll(self, gather: Array) -> Roll:
        roll, rows = Roll(np.zeros_like(gather), np.zeros(gather.shape, bool)), self._rows(gather)
        if self.has_roll_ and (search := self._search(gather, rows)):
            found = search.roll()
            roll.samples[rows] = live_rms(gather) * found.samples
            roll.is_guessed[rows] = found.is_guessed & live_mask(gather[rows])
        elif self.has_roll_ and len(rows):
            warn(
                UnreliableResultWarning,
                f"The gather has {len(rows)} live traces, and keeps its ground roll: that needs "
                f"{MIN_TRACES} at different offsets. Filter the shots before they are sorted.",
            )
        return roll

    def _subtract(self, gather: Array) -> Array:
        roll = self._roll(gather)
        guessed = roll.is_guessed.sum() / max(live_mask(gather).sum(), 1)
        if guessed > _MAX_GUESSED:
            warn(
                UnreliableResultWarning,
                f"Ground roll hides the reflections in {guessed:.0%} of the gather. The output "
                "there is a weak guess, which a gain makes look like reflections. Mute it: "
                "GroundRollFilter.is_guessed says where it is.",
            )
        return restore_mutes(gather - roll.samples, gather)
