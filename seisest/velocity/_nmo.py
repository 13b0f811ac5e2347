"""Normal moveout correction."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin

from seisest._units import needed_dt
from seisest._validation import check_number, is_auto
from seisest._warnings import warn
from seisest.dsp import Array
from seisest.dsp.moveout.nmo import arrival_samples, invert_samples, nearest_samples, resample
from seisest.exceptions import SignalLossWarning
from seisest.velocity._gather_base import GatherEstimator
from seisest.velocity._geometry import as_offsets, as_velocity_function, sample_times
from seisest.velocity._semblance import MultiscaleSemblance


class NMOCorrection(OneToOneFeatureMixin, GatherEstimator):
    """Move each reflection in a CMP gather to its zero-offset time.

    Mutes move with the data, and dead traces stay zero.

    Parameters
    ----------
    velocities : "auto", float, array of shape (n_times,), or rows of (time, velocity)
        Stacking velocities. "auto" picks them in `fit`, with `MultiscaleSemblance`.
    offsets, dt, t0
        As for `MultiscaleSemblance`.
    max_stretch : float or None
        Samples are muted where they would be stretched by more than this share. None mutes only
        where hyperbolas cross.

    Attributes
    ----------
    velocities_ : array of shape (n_times,)

    Examples
    --------
    >>> from seisest import datasets, metrics
    >>> gather = datasets.make_cmp_gather(snr=None, random_state=0)
    >>> nmo = NMOCorrection(gather.target, offsets=gather.offsets, dt=gather.dt)
    >>> flat = nmo.fit_transform(gather.data)
    >>> metrics.correlation(flat[0, 400:], flat[-1, 400:]) > 0.9
    True
    """

    def __init__(
        self,
        velocities: ArrayLike | Literal["auto"] = "auto",
        *,
        offsets: ArrayLike | None = None,
        dt: float | None = None,
        t0: float = 0.0,
        max_stretch: float | None = 0.5,
    ) -> None:
        self.velocities = velocities
        self.offsets = offsets
        self.dt = dt
        self.t0 = t0
        self.max_stretch = max_stretch

    def transform(self, X: ArrayLike) -> Any:
        """The corrected gather, or gathers."""
        return self._by_gathers(X, "_correct")

    def inverse_transform(self, X: ArrayLike) -> Any:
        """Put the moveout back. What was muted stays zero."""
        if is_auto(self.velocities) and not self._is_as_fitted(self._check_traces(X)):
            raise ValueError(
                "Corrected gathers cannot be picked, and only the fitted one's picks are known. "
                "Give the velocities, or take one gather at a time."
            )
        return self._by_gathers(X, "_restore")

    def _correct(self, gather: Array) -> Array:
        return resample(gather, self._arrivals(len(gather)))

    def _restore(self, gather: Array) -> Array:
        return resample(gather, invert_samples(self._arrivals(len(gather))))

    def _fit(self, section: Array) -> None:
        times = sample_times(
            section.shape[1], needed_dt(self._sample_interval, "NMO correction"), self._start_time
        )
        as_offsets(self._offsets, len(section))
        if self.max_stretch is not None:
            check_number(self.max_stretch, "max_stretch", above=0)
        if is_auto(self.velocities):
            semblance = MultiscaleSemblance(
                offsets=self._offsets, dt=self._sample_interval, t0=self._start_time
            )
            # A gather too sparse to pick has been warned of, and is left where it is.
            self.velocities_ = np.nan_to_num(semblance.fit_predict(section), nan=np.inf)
        else:
            self.velocities_ = as_velocity_function(self.velocities, "velocities", times)
            if section.any() and not nearest_samples(section, self._arrivals(len(section))).any():
                warn(
                    SignalLossWarning,
                    "These velocities mute every sample. They are in the offsets' unit per second: "
                    "check both, and t0.",
                )

    def _arrivals(self, n_traces: int) -> Array:
        dt = needed_dt(self._sample_interval, "NMO correction")
        offsets = as_offsets(self._offsets, n_traces)
        return arrival_samples(
            offsets, self.velocities_ * dt, self._start_time / dt, self.max_stretch or np.inf
        )
