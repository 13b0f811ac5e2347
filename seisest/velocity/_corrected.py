"""Any estimator, inside a moveout correction that is then undone."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from sklearn.base import OneToOneFeatureMixin

from seisest._core import executor
from seisest._core.pipelines import Traits, leading_denoisers, steps_of
from seisest._core.traces import Geometry, Traces
from seisest._utils.warnings import holding_warnings
from seisest.dsp import Array
from seisest.dsp.core.mutes import live_mask, restore_mutes
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.moveout.gathers import REVERSIBLE_ORDER, invert_samples, resample
from seisest.velocity._moveout_base import MoveoutEstimator, Velocities

_BLEND_SAMPLES = 5
_POWER_PERIODS = 3
# Beyond this stretch the linear correction takes over.
_MAX_STRETCH = 0.5
# Among first arrivals, that power may be this many times the nearer traces'.
_NOISE_MARGIN = 1.5
# The direct wave is at least this share of the first stacking velocity.
_SLOWEST_DIRECT = 0.7


class MoveoutCorrected(OneToOneFeatureMixin, MoveoutEstimator):
    """Run an estimator on a CMP gather while its reflections are flat.

    Denoisers that mix traces take them to be evenly spaced, and remove reflections where they are
    not. Flat reflections look alike at any offsets. The traces are sorted by distance, corrected,
    processed and put back.

    Where NMO would stretch by more than 0.5, a second pass uses a linear correction, which flattens
    the direct wave and wide-angle reflections. Among those, a denoiser may remove little more than
    it does from nearer traces at that time, so bursts there stay.

    Parameters
    ----------
    estimator : estimator or Pipeline
        It turns a section into another of the same shape, and is fitted to each gather.
    velocities : "auto", MultiscaleSemblance, float, array, rows of (time, velocity), or picks
        As for `NMOCorrection`.
    offsets, dt, t0
        As for `MultiscaleSemblance`.

    Attributes
    ----------
    velocities_ : array of shape (n_times,)

    See Also
    --------
    GoDecDenoiser : The usual estimator to wrap.
    RadonDemultiple : For multiples.

    Notes
    -----
    Within the stretch mute::

        output = NMO^-1(estimator(NMO(X)))

    References
    ----------
    Filtering inside a reversible correction is common practice. The second pass is our own.

    Taner, M. T., and Koehler, F., 1969. Velocity spectra: Digital computer derivation and
    applications of velocity functions. Geophysics, 34, 859-881. doi:10.1190/1.1440058

    Examples
    --------
    >>> import numpy as np
    >>> from seisest import GoDecDenoiser, MoveoutCorrected, datasets, metrics
    >>> offsets = np.random.default_rng(0).uniform(20, 1000, 64)
    >>> gather = datasets.make_cmp_gather(offsets=offsets, snr=0, random_state=0)
    >>> denoiser = MoveoutCorrected(GoDecDenoiser(), offsets=offsets, dt=gather.dt)
    >>> metrics.snr(gather.clean, denoiser.fit_transform(gather.data)) > 12
    True
    """

    _needs_time = True

    def __init__(
        self,
        estimator: Any,
        velocities: Velocities = "auto",
        *,
        offsets: ArrayLike | None = None,
        dt: float | None = None,
        t0: float = 0.0,
    ) -> None:
        self.estimator = estimator
        self.velocities = velocities
        self.offsets = offsets
        self.dt = dt
        self.t0 = t0

    @property
    def target_kind(self) -> str | None:
        return "clean" if self._only_denoises else None

    @property
    def fills_traces(self) -> bool:
        return Traits.of_all(steps_of(self.estimator)).fills_traces

    def transform(self, X: ArrayLike) -> Any:
        """The processed gather, or gathers, with their moveout."""
        return self._by_gathers(X, MoveoutCorrected._process)

    @property
    def _only_denoises(self) -> bool:
        steps = steps_of(self.estimator)
        return leading_denoisers(steps) == steps

    def _fit(self, section: Array) -> None:
        if isinstance(self.estimator, type) or not hasattr(self.estimator, "fit_transform"):
            raise TypeError(
                f"estimator must be one such as GoDecDenoiser(), not {self.estimator!r}."
            )
        self._fit_velocities(section, _MAX_STRETCH)

    def _process(self, gather: Array) -> Array:
        if not gather.any():
            return gather.copy()
        arrivals = self._arrivals(len(gather), _MAX_STRETCH)
        inside, is_covered = self._while_moved(gather, arrivals, invert_samples(arrivals))
        core = minimum_filter1d(is_covered.astype(gather.dtype), _BLEND_SAMPLES)
        shares = uniform_filter1d(core, _BLEND_SAMPLES)
        # Reflections are not flat in this pass, and the warnings would be of them.
        with holding_warnings():
            outside = self._while_shifted(gather)
        output = shares * inside + (1 - shares) * outside
        is_dead = ~gather.any(axis=1, keepdims=True)
        filled = output * is_dead * self.fills_traces
        if self._only_denoises:
            is_inside = (core > 0) & ~is_dead
            output = gather - self._sparing_first_arrivals(gather, gather - output, is_inside)
        return restore_mutes(output, gather) + filled

    def _sparing_first_arrivals(self, gather: Array, removed: Array, is_inside: Array) -> Array:
        """Among them, `removed` is scaled down where it is louder than on nearer traces."""
        width = max(1, round(_POWER_PERIODS * dominant_period(gather)))
        times = self._geometry.start_time / self._dt + np.arange(gather.shape[1])
        is_late = is_inside & (times > self._direct_times(gather) / _SLOWEST_DIRECT + width)
        energies = uniform_filter1d((is_late * removed**2).sum(axis=0, dtype=float), width)
        counts = uniform_filter1d(is_late.sum(axis=0, dtype=float), width)
        known = np.flatnonzero((counts >= 1) & (energies > 0))
        if not known.size:
            return removed
        limits = _NOISE_MARGIN * np.interp(times, times[known], energies[known] / counts[known])
        scales = limits / np.maximum(uniform_filter1d(removed**2, width), limits)
        return np.where(is_late, removed, scales.astype(removed.dtype) * removed)

    def _direct_times(self, gather: Array) -> Array:
        """A column of them, in samples."""
        return self._distances(len(gather))[:, None] / (self.velocities_[0] * self._dt)

    def _while_shifted(self, gather: Array) -> Array:
        n_times = gather.shape[1]
        takes_part = gather.any(axis=1, keepdims=True) | self.fills_traces
        delays = self._direct_times(gather).clip(max=n_times) * takes_part
        leads = np.ceil(delays.max()) - delays
        padded = np.pad(gather, ((0, 0), (0, int(np.ceil(leads.max())) + 1)))
        samples = np.arange(padded.shape[1])
        result, is_covered = self._while_moved(padded, samples - leads, samples + leads)
        return np.where(is_covered, result, padded)[:, :n_times]

    def _while_moved(self, gather: Array, there: Array, back: Array) -> tuple[Array, Array]:
        """The estimator's result, and the samples that it covers."""
        order = self._distances(len(gather)).argsort(kind="stable")
        moved = resample(gather, there, REVERSIBLE_ORDER)
        steps = steps_of(executor.copy_for(self.estimator, self._dt))
        flat = Traces(moved[order], Geometry(self._dt, self._geometry.t0))
        moved[order] = executor.fit_apply(steps, flat).samples
        is_covered = resample(live_mask(moved).astype(gather.dtype), back, order=1) > 0
        return resample(moved, back, REVERSIBLE_ORDER), is_covered
