"""Velocity spectra and automatic picks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import CategoricalDistribution, FloatDistribution

from seisest._utils import limits
from seisest._utils.files import PathLike
from seisest._utils.units import to_samples
from seisest._utils.validation import (
    as_array,
    as_target,
    as_weights,
    check_count,
    check_flag,
    check_number,
    check_option,
    check_share,
    find_wavelet,
    is_auto,
)
from seisest._utils.warnings import warn
from seisest.base import SearchSpace
from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.measures import percent_error
from seisest.dsp.moveout.gathers import GatherLine, typical_period, without_strays
from seisest.dsp.moveout.multiscale import (
    GatherSpectra,
    MultiscalePlan,
    auto_level,
    combine,
    output_step,
    scan_coarsely,
)
from seisest.dsp.moveout.refinement import refine
from seisest.dsp.moveout.semblance import SemblanceKernel
from seisest.exceptions import UnreliableResultWarning
from seisest.velocity._field import as_offsets, as_velocity_function, check_strays, sample_times
from seisest.velocity._gather_base import GatherEstimator
from seisest.velocity._spectrum import (
    MEANINGLESS,
    Doubt,
    VelocitySpectrum,
    can_be_picked,
    find_doubt,
    within_corridor,
)

Weights = Literal["learned", "equal"]
Measure = Literal["semblance", "ab", "auto"]

# With a guide, "auto" scans this many times further than the corridor, to see what lies outside.
_GUIDE_MARGIN = 1.25

# "auto" tries AB if negating the far traces keeps this share of the coherence.
_POSSIBLE_REVERSAL = 0.9
# "auto" takes AB if semblance keeps less than this share along AB's picks.
_COLLAPSED_SHARE = 0.7


@dataclass(frozen=True)
class ScanSettings:
    given: Any
    """The estimator, whose parameters are checked as they are read."""
    dt: float
    t0: float
    offsets: Any
    measure: str

    def first_period(self, gather: Array) -> float:
        """The period until a coarse scan measures it. A window of the user's implies one."""
        if is_auto(self.given.window):
            return typical_period(gather)
        window = to_samples(self.given.window, "window", self.dt, gather.shape[1])
        period = window / check_number(self.given.n_periods, "n_periods", above=0)
        return float(max(min(period, gather.shape[1]), 1 / NYQUIST))

    def plan(self, gather: Array, period: float) -> MultiscalePlan:
        given = self.given
        check_option(given.weights, "weights", get_args(Weights))
        check_share(given.corridor, "corridor")
        window = check_number(given.n_periods, "n_periods", above=0) * period
        if not is_auto(given.window):
            window = to_samples(given.window, "window", self.dt)
        if is_auto(given.level):
            level = auto_level(period, given.weights == "learned")
        else:
            deepest = limits.wavelet_levels(gather.shape[1])
            level = check_count(given.level, "level", at_least=0, at_most=deepest)
        is_learned = given.weights == "learned" and level > 0
        step = output_step(period) if is_learned else 1
        kernel = SemblanceKernel(
            offsets=without_strays(as_offsets(self.offsets, len(gather))),
            start=check_number(self.t0, "t0") / self.dt,
            step=step,
            half_window=round(min(window / 2, gather.shape[1]) / step),
            max_stretch=check_number(given.max_stretch, "max_stretch", above=0),
            fits_gradient=self.measure == "ab",
            is_unbiased=is_learned,
        )
        scaling_filter = np.array(find_wavelet(given.wavelet).dec_lo)
        return MultiscalePlan(kernel, scaling_filter, level, period, bool(given.prefer_primaries))

    def velocity_range(self, guide: Array | None) -> tuple[float, float] | None:
        """The range that the parameters imply, per sample; None if the data must show it."""
        limits = self.given.velocity_range
        if not is_auto(limits):
            if np.shape(limits) != (2,) or not 0 < limits[0] < limits[1] < np.inf:
                raise ValueError(
                    f'velocity_range must be "auto" or two rising, positive velocities, such as '
                    f"(1400, 5000), not {limits!r}."
                )
            return limits[0] * self.dt, limits[1] * self.dt
        if guide is None:
            return None
        margin = _GUIDE_MARGIN * (1 + check_share(self.given.corridor, "corridor"))
        return guide.min() * self.dt / margin, guide.max() * self.dt * margin


class _Scan(NamedTuple):
    measure: str
    velocities: Array
    weights: Array
    spectra: GatherSpectra


class MultiscaleSemblance(GatherEstimator):
    """A velocity spectrum summed over wavelet bands, and a velocity function picked from it.

    Each band is scanned along ``t^2 = t0^2 + offset^2 / velocity^2``. Bands that ground roll or
    noise dominate are incoherent there, so `fit` gives them little weight: no band-pass needs
    choosing. Multiples are as coherent as primaries, but slower, so the picks follow the fastest
    distinct trend. Meaningless picks get an `UnreliableResultWarning`.

    Parameters
    ----------
    offsets : array of shape (n_traces,) or float
        Source-receiver distances, in any order and of either sign; or the spacing of regular ones,
        which start one spacing from the source. Velocities are in their unit per second.
    dt, t0 : float
        Sample interval and time of the first sample, in seconds.
    velocity_range : (float, float) or "auto"
        "auto" brackets the `guide`, or else what a coarse scan of all velocities finds.
    n_velocities : int
        They are spaced geometrically, and picks fall between them.
    wavelet : str
        An orthogonal wavelet of PyWavelets.
    level : int or "auto"
        Levels of the undecimated transform. 0 gives ordinary semblance.
    weights : {"learned", "equal"}
        "equal" is the published method: the mean of ordinary semblance in every detail and
        approximation. "learned" also balances amplitudes, and takes out the bias of low fold.
    measure : {"semblance", "ab", "auto"}
        "ab" allows amplitudes a trend with offset, such as a polarity reversal, and is less sharp.
        "auto" takes "ab" if polarity reverses, so that semblance collapses along AB's picks.
    window : float or "auto"
        Length of the semblance window in seconds. "auto" is `n_periods` dominant periods.
    n_periods : float
        The length of an automatic window, in dominant periods.
    max_stretch : float
        Samples are left out where moveout would stretch them by more than this share.
    guide : float, array of shape (n_times,), rows of (time, velocity), or picks, optional
        A rough velocity function. If its shape fits the gather, the picks keep that shape and
        ignore events off it, even if its level is wrong.
    corridor : float
        Picks stay within this share of the guide.
    prefer_primaries : bool
        Without a guide, pass over strong, slow events for weaker, faster ones. Turn it off where
        the faster ones are dipping events or diffractions.
    refine : bool
        Refine the picks off the grid, by the phase of each trace in narrow bands, from low to high.
        Multiples are taken out for this, if the gather has any.
    anisotropy : bool
        Refine, and fit eta too. The picks are then NMO velocities, which flatten far offsets only
        together with `eta_`.

    Attributes
    ----------
    velocities_ : array of shape (n_velocities,)
    weights_ : array of shape (n_bands,)
        From high frequencies to low; they add up to 1.
    measure_ : {"semblance", "ab"}
    eta_ : array of shape (n_times,)
        That of the fitted gather, with `anisotropy`; otherwise zero.

    See Also
    --------
    NMOCorrection : Flattens the gather with the picks.
    seisest.velocity.analyze_line : Picks and stacks every gather of a file.

    Notes
    -----
    For the N amplitudes a on a hyperbola, summed over a window in time::

        semblance = sum((sum over traces of a)^2) / (N sum(sum over traces of a^2))

    The sum over bands with equal weights is the published method. The learned weights, the picker,
    the refinement and the confidence are our own.

    References
    ----------
    Multiresolution seismic velocity analysis in the undecimated discrete wavelet transform domain
    (our translation from Persian). Graduate University of Advanced Technology, Kerman; Journal of
    Research on Applied Geophysics. Its authors and year were not found.

    Taner, M. T., and Koehler, F., 1969. Velocity spectra: Digital computer derivation and
    applications of velocity functions. Geophysics, 34, 859-881. doi:10.1190/1.1440058

    Neidell, N. S., and Taner, M. T., 1971. Semblance and other coherency measures for multichannel
    data. Geophysics, 36, 482-497. doi:10.1190/1.1440186

    Fomel, S., 2009. Velocity analysis using AB semblance. Geophysical Prospecting, 57, 311-321.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest import MultiscaleSemblance, datasets
    >>> gather = datasets.make_cmp_gather(snr=-4, random_state=0)
    >>> semblance = MultiscaleSemblance(offsets=gather.offsets, dt=gather.dt).fit(gather.data)
    >>> semblance.transform(gather.data).shape
    (100, 1024)
    >>> np.allclose(semblance.predict(gather.data)[100:900], gather.target[100:900], rtol=0.02)
    True
    """

    _needs_time = True

    def __init__(
        self,
        *,
        offsets: ArrayLike | None = None,
        dt: float | None = None,
        t0: float = 0.0,
        velocity_range: Sequence[float] | Literal["auto"] = "auto",
        n_velocities: int = 100,
        wavelet: str = "db2",
        level: int | Literal["auto"] = "auto",
        weights: Weights = "learned",
        measure: Measure = "semblance",
        window: float | Literal["auto"] = "auto",
        n_periods: float = 1.2,
        max_stretch: float = 0.5,
        guide: ArrayLike | PathLike | None = None,
        corridor: float = 0.1,
        prefer_primaries: bool = True,
        refine: bool = False,
        anisotropy: bool = False,
    ) -> None:
        self.offsets = offsets
        self.dt = dt
        self.t0 = t0
        self.velocity_range = velocity_range
        self.n_velocities = n_velocities
        self.wavelet = wavelet
        self.level = level
        self.weights = weights
        self.measure = measure
        self.window = window
        self.n_periods = n_periods
        self.max_stretch = max_stretch
        self.guide = guide
        self.corridor = corridor
        self.prefer_primaries = prefer_primaries
        self.refine = refine
        self.anisotropy = anisotropy

    def transform(self, X: ArrayLike) -> Array:
        """The velocity spectrum, ``(n_velocities, n_times)``, from 0 to 1."""
        return self._spectrum(self._scan(self._check_gather(X)))

    def band_spectra(self, X: ArrayLike) -> Array:
        """Each band's own spectrum, ``(n_bands, n_velocities, n_times)``.

        With learned weights, noise averages zero in them, so some values are negative.
        """
        spectra = self._scan(self._check_gather(X))
        return spectra.expand(spectra.by_band).astype(spectra.gather.dtype, order="C")

    def predict(self, X: ArrayLike) -> Array:
        """A smooth stacking velocity for every sample; NaN if too few traces are live."""
        return self._pick(self._scan(self._check_gather(X)))[0]

    def confidence(self, X: ArrayLike) -> Array:
        """How far each sample's pick can be trusted, from 0 to 1.

        It is the pick's share of the best coherence at its time, times how clearly it beats a pick
        that is 4 % off. It is a rough guide, and no probability. It is zero throughout if the
        gather is only noise, or already flat.
        """
        spectra = self._scan(self._check_gather(X))
        picks, doubt = self._grid_picks(spectra)
        if np.isnan(picks).any() or doubt in MEANINGLESS:
            return np.zeros_like(picks)
        return self._combined(spectra, self.weights_).confidence(picks)

    def fit_transform(self, X: ArrayLike, y: ArrayLike | None = None) -> Array:  # type: ignore[override]
        """`fit` and then `transform`, in one scan."""
        return self._spectrum(self._learn_with_eta(self._check_gather(X, fitting=True)))

    def fit_predict(self, X: ArrayLike, y: ArrayLike | None = None) -> Array:
        """`fit` and then `predict`, in one scan."""
        picks, self.eta_ = self._pick(self._learn(self._check_gather(X, fitting=True)))
        return picks

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Minus the picks' mean error in percent, against the true velocity of each sample.

        `y` may also be rows of (time, velocity). Samples where it is zero are left out.
        `sample_weight` has a weight per sample.
        """
        picks = self.predict(X)
        if np.shape(y)[1:] == (2,) != np.shape(X)[1:]:
            times = sample_times(len(picks), self._dt, self._geometry.start_time)
            y = as_velocity_function(y, "y", times)
        truth = as_target(y, as_array(X).shape)
        return -percent_error(truth, picks, as_weights(sample_weight, len(picks), "samples"))

    def search_space(self) -> SearchSpace:
        space: SearchSpace = {"max_stretch": FloatDistribution(0.2, 1.5, log=True)}
        if is_auto(self.window):
            space["n_periods"] = FloatDistribution(0.3, 3.0, log=True)
        if self.level != 0:
            space["wavelet"] = CategoricalDistribution(["db2", "db4", "db8"])
        return space

    def _check_gather(self, X: ArrayLike, fitting: bool = False) -> Array:
        traces = self._check_traces(X, fitting=fitting)
        if len(traces.groups) > 1:
            raise ValueError(
                f"X holds {len(traces.groups)} gathers. Pass one, or use velocity.analyze_line."
            )
        if not self._is_as_fitted(traces):
            raise ValueError("X has other offsets or another start than in fit. Fit on X.")
        return traces.samples

    def _fit(self, section: Array) -> None:
        self._learn_with_eta(section)

    def _learn_with_eta(self, gather: Array) -> GatherSpectra:
        spectra = self._learn(gather)
        self.eta_ = self._pick(spectra)[1] if self.anisotropy else np.zeros(gather.shape[1])
        return spectra

    @property
    def _given_velocities(self) -> Any:
        return self.guide

    def _learn(self, gather: Array) -> GatherSpectra:
        self._guide = None
        if self.guide is not None:
            self._guide = self._velocity_functions("guide", gather.shape[1]).mean(axis=0)
        check_option(self.measure, "measure", get_args(Measure))
        check_flag(self.refine, "refine")
        check_flag(self.anisotropy, "anisotropy")
        check_strays(as_offsets(self._geometry.offsets, len(gather)))
        is_chosen = not is_auto(self.measure)
        scan = self._scan_by(self.measure, gather) if is_chosen else self._best_scan(gather)
        self.measure_, self.velocities_, self.weights_, spectra = scan
        self._plan = spectra.plan
        return spectra

    def _best_scan(self, gather: Array) -> _Scan:
        plain = self._scan_by("semblance", gather)
        if plain.spectra.reversal_gain(plain.weights) < _POSSIBLE_REVERSAL:
            return plain
        ab = self._scan_by("ab", gather)
        semblance, of_ab = (self._combined(scan.spectra, scan.weights) for scan in (plain, ab))
        kept, best = (semblance.along(spectrum.pick()).mean() for spectrum in (of_ab, semblance))
        return plain if kept >= _COLLAPSED_SHARE * best else ab

    def _scan_by(self, measure: str, gather: Array) -> _Scan:
        most = limits.SCAN_POINTS
        count = check_count(self.n_velocities, "n_velocities", at_least=2, at_most=most)
        dt, geometry = self._dt, self._geometry
        settings = ScanSettings(self, dt, geometry.start_time, geometry.offsets, measure)
        bounds = settings.velocity_range(self._guide)
        plan = settings.plan(gather, settings.first_period(gather))
        earlier = None
        # Ordinary semblance over a given range is just that, at its own speed.
        if bounds is None or self.level != 0:
            coarse = scan_coarsely(plan, gather, bounds)
            bounds = bounds or (coarse.slowest, coarse.fastest)
            plan, earlier = settings.plan(gather, coarse.period), coarse.spectra
        velocities = np.geomspace(*bounds, count) / dt
        spectra = GatherSpectra(plan, gather, velocities * dt, earlier=earlier)
        return _Scan(measure, velocities, spectra.learn_weights(), spectra)

    def _scan(self, gather: Array) -> GatherSpectra:
        offsets = without_strays(as_offsets(self._geometry.offsets, len(gather)))
        plan = replace(self._plan, kernel=replace(self._plan.kernel, offsets=offsets))
        return GatherSpectra(plan, gather, self.velocities_ * self._dt)

    def _spectrum(self, spectra: GatherSpectra) -> Array:
        spectrum = spectra.expand(combine(spectra.by_band, self.weights_)).clip(0, 1)
        return np.ascontiguousarray(spectrum, spectra.gather.dtype)

    def _combined(self, spectra: GatherSpectra, weights: Array) -> VelocitySpectrum:
        spectrum = VelocitySpectrum.of(spectra, weights, self._dt)
        return replace(spectrum, guide=self._guide, corridor=self.corridor)

    def _pick(self, spectra: GatherSpectra) -> tuple[Array, Array]:
        """The velocities and the etas."""
        picks, _ = self._grid_picks(spectra)
        if self._guide is not None and not self.corridor:
            return picks, self._etas_of_picks(len(picks)).mean(axis=0)
        if not (self.refine or self.anisotropy) or np.isnan(picks).any():
            return picks, np.zeros(len(picks))
        kernel = spectra.plan.kernel
        found = refine(
            GatherLine.of_one(spectra.gather, np.abs(kernel.offsets), kernel.start),
            picks[None] * self._dt,
            max_stretch=self.max_stretch,
            fits_eta=self.anisotropy,
            follows_amplitudes=kernel.fits_gradient,
            has_multiples=self._combined(spectra, self.weights_).has_slower_events(picks),
        )
        picks = within_corridor(found.velocities[0] / self._dt, self._guide, self.corridor)
        return picks, found.etas[0]

    def _grid_picks(self, spectra: GatherSpectra) -> tuple[Array, Doubt | None]:
        if not can_be_picked(spectra):
            return np.full(spectra.gather.shape[1], np.nan), None
        spectrum = self._combined(spectra, self.weights_)
        picks = spectrum.pick()
        if doubt := find_doubt(spectra, self.weights_, spectrum, picks):
            warn(UnreliableResultWarning, doubt.message(spectrum))
        return picks, doubt
