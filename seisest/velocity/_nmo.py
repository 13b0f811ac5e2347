"""Normal moveout correction."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin

from seisest._utils.validation import check_number, is_auto
from seisest.dsp import Array
from seisest.dsp.moveout.gathers import invert_samples, resample
from seisest.velocity._field import as_velocity_function, sample_times
from seisest.velocity._moveout_base import MoveoutEstimator, Velocities


class NMOCorrection(OneToOneFeatureMixin, MoveoutEstimator):
    """Move each reflection in a CMP gather to its zero-offset time.

    Mutes move with the data, and dead traces stay zero.

    Parameters
    ----------
    velocities : "auto", MultiscaleSemblance, float, array, rows of (time, velocity), or picks
        Stacking velocities. A `MultiscaleSemblance` picks them on each gather, and its parameters
        are tuned as nested ones; "auto" is one with ``measure="auto"``. An array has a value for
        each sample. Picks are a file or table as of `io.read_picks`, and are interpolated to each
        trace's CDP.
    eta : "auto", float, array, or rows of (time, eta)
        For moveout that is no hyperbola. "auto" takes the eta of the picks, or of a
        `MultiscaleSemblance` with ``anisotropy=True``, and is otherwise 0.
    offsets, dt, t0
        As for `MultiscaleSemblance`.
    max_stretch : float or None
        Samples are muted where they would be stretched by more than this share. None mutes only
        where hyperbolas cross.

    Attributes
    ----------
    velocities_, eta_ : arrays of shape (n_times,)

    See Also
    --------
    MultiscaleSemblance : Picks the velocities.
    Stack : Averages the corrected traces.

    Notes
    -----
    On the trace at offset x, with ``q = x^2 / v(t0)^2``::

        output(t0) = input(sqrt(t0^2 + q - 2 eta q^2 / (t0^2 + (1 + 2 eta) q)))

    References
    ----------
    Alkhalifah, T., and Tsvankin, I., 1995. Velocity analysis for transversely isotropic media.
    Geophysics, 60, 1550-1566.

    Dix, C. H., 1955. Seismic velocities from surface measurements. Geophysics, 20, 68-86.
    doi:10.1190/1.1438126

    Taner, M. T., and Koehler, F., 1969. Velocity spectra: Digital computer derivation and
    applications of velocity functions. Geophysics, 34, 859-881. doi:10.1190/1.1440058

    Examples
    --------
    >>> from seisest import NMOCorrection, datasets, metrics
    >>> gather = datasets.make_cmp_gather(snr=None, random_state=0)
    >>> nmo = NMOCorrection(gather.target, offsets=gather.offsets, dt=gather.dt)
    >>> flat = nmo.fit_transform(gather.data)
    >>> metrics.correlation(flat[0, 400:], flat[-1, 400:]) > 0.9
    True
    """

    _needs_time = True

    def __init__(
        self,
        velocities: Velocities = "auto",
        *,
        eta: ArrayLike | Literal["auto"] = "auto",
        offsets: ArrayLike | None = None,
        dt: float | None = None,
        t0: float = 0.0,
        max_stretch: float | None = 0.5,
    ) -> None:
        self.velocities = velocities
        self.eta = eta
        self.offsets = offsets
        self.dt = dt
        self.t0 = t0
        self.max_stretch = max_stretch

    def transform(self, X: ArrayLike) -> Any:
        """The corrected gather, or gathers."""
        return self._by_gathers(X, NMOCorrection._correct)

    def inverse_transform(self, X: ArrayLike) -> Any:
        """Put the moveout back. What was muted stays zero."""
        if is_auto(self.velocities) and not self._is_as_fitted(self._check_traces(X)):
            raise ValueError(
                "Corrected gathers cannot be picked, and only the fitted one's picks are known. "
                "Give the velocities, or take one gather at a time."
            )
        return self._by_gathers(X, NMOCorrection._restore)

    def _correct(self, gather: Array) -> Array:
        return resample(gather, self._arrivals(len(gather), self._stretch_limit))

    def _restore(self, gather: Array) -> Array:
        return resample(gather, invert_samples(self._arrivals(len(gather), self._stretch_limit)))

    def _fit(self, section: Array) -> None:
        self._fit_velocities(section, self._stretch_limit)
        self.eta_ = np.atleast_2d(self._etas).mean(axis=0)

    def _given_etas(self, n_times: int, otherwise: Array) -> Array:
        if is_auto(self.eta):
            return otherwise
        times = sample_times(n_times, self._dt, self._geometry.start_time)
        return as_velocity_function(self.eta, "eta", times, "eta")

    @property
    def _stretch_limit(self) -> float:
        if self.max_stretch is None:
            return np.inf
        return check_number(self.max_stretch, "max_stretch", above=0)
