"""Velocity spectra and automatic picks."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import CategoricalDistribution, FloatDistribution

from seisest._validation import (
    as_target,
    as_weights,
    check_count,
    check_dt,
    check_number,
    check_option,
    check_share,
    find_wavelet,
    is_auto,
    needed_dt,
    to_samples,
)
from seisest.base import SearchSpace, SeismicEstimator
from seisest.dsp import Array
from seisest.dsp.gathers import typical_period
from seisest.dsp.measures import percent_error
from seisest.dsp.semblance import MIN_FOLD, Scan
from seisest.velocity._geometry import as_offsets, as_velocity_function, sample_times
from seisest.velocity._scanner import Analysis, Scanner, along, auto_level, combine, output_step

Weights = Literal["learned", "equal"]
Measure = Literal["semblance", "ab"]

# A warning is due if this share of the picks' coherence lies on the edge of the range.
_MAX_ON_EDGE = 0.15
# A gather is flat if it has this share of that coherence with no correction at all.
_FLAT_SHARE = 0.98
# With a guide, "auto" scans this many times further than the corridor, to see what lies outside.
_GUIDE_MARGIN = 1.25


class MultiscaleSemblance(SeismicEstimator):
    """A velocity spectrum summed over wavelet bands, and a velocity function picked from it.

    Each band is scanned along ``t^2 = t0^2 + offset^2 / velocity^2``. Bands that ground roll or
    noise dominate are incoherent there, so `fit` gives them little weight: no band-pass needs
    choosing. Multiples are as coherent as primaries, and capture the picks unless a `guide` is
    given.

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
    measure : {"semblance", "ab"}
        "ab" allows amplitudes a trend with offset, such as a polarity reversal, and is less sharp.
    window : float or "auto"
        Length of the semblance window in seconds. "auto" is `n_periods` dominant periods.
    n_periods : float
    max_stretch : float
        Samples are left out where moveout would stretch them by more than this share.
    guide : float, array of shape (n_times,), or rows of (time, velocity), optional
        A rough velocity function. If its shape fits the gather, the picks keep that shape and
        ignore events off it, even if its level is wrong.
    corridor : float
        Picks stay within this share of the guide.

    Attributes
    ----------
    velocities_ : array of shape (n_velocities,)
    weights_ : array of shape (n_bands,)
        From high frequencies to low; they add up to 1.

    Examples
    --------
    >>> from seisest import datasets
    >>> gather = datasets.make_cmp_gather(snr=-4, random_state=0)
    >>> semblance = MultiscaleSemblance(offsets=gather.offsets, dt=gather.dt).fit(gather.data)
    >>> semblance.transform(gather.data).shape
    (100, 1024)
    >>> np.allclose(semblance.predict(gather.data)[100:900], gather.target[100:900], rtol=0.02)
    True
    """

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
        guide: ArrayLike | None = None,
        corridor: float = 0.1,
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

    def transform(self, X: ArrayLike) -> Array:
        """The velocity spectrum, ``(n_velocities, n_times)``, from 0 to 1."""
        return self._spectrum(self._analyse(self._check_section(X)))

    def band_spectra(self, X: ArrayLike) -> Array:
        """Each band's own spectrum, ``(n_bands, n_velocities, n_times)``.

        With learned weights, noise averages zero in them, so some values are negative.
        """
        analysis = self._analyse(self._check_section(X))
        return analysis.expand(analysis.spectra).astype(analysis.gather.dtype, order="C")

    def predict(self, X: ArrayLike) -> Array:
        """A smooth stacking velocity for every sample; NaN if too few traces are live."""
        return self._pick(self._analyse(self._check_section(X)))

    def fit_transform(self, X: ArrayLike, y: ArrayLike | None = None) -> Array:
        """`fit` and then `transform`, in one scan."""
        check_dt(self.dt)
        return self._spectrum(self._learn(self._check_section(X, fitting=True)))

    def fit_predict(self, X: ArrayLike, y: ArrayLike | None = None) -> Array:
        """`fit` and then `predict`, in one scan."""
        check_dt(self.dt)
        return self._pick(self._learn(self._check_section(X, fitting=True)))

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Minus the picks' mean error in percent, against the true velocity of each sample.

        `y` may also be rows of (time, velocity). Samples where it is zero are left out.
        `sample_weight` has a weight per sample.
        """
        picks = self.predict(X)
        if np.shape(y)[1:] == (2,) != np.shape(X)[1:]:
            y = as_velocity_function(y, "y", sample_times(len(picks), self._dt, self.t0))
        truth = as_target(y, np.shape(X))
        return -percent_error(truth, picks, as_weights(sample_weight, len(picks), "samples"))

    def search_space(self) -> SearchSpace:
        space: SearchSpace = {"max_stretch": FloatDistribution(0.2, 1.5, log=True)}
        if is_auto(self.window):
            space["n_periods"] = FloatDistribution(0.3, 3.0, log=True)
        if self.level != 0:
            space["wavelet"] = CategoricalDistribution(["db2", "db4", "db8"])
        return space

    def _fit(self, section: Array) -> None:
        self._learn(section)

    def _learn(self, gather: Array) -> Analysis:
        self._dt = needed_dt(self.dt, "Velocity analysis")
        self._guide = None
        if self.guide is not None:
            times = sample_times(gather.shape[1], self._dt, self.t0)
            self._guide = as_velocity_function(self.guide, "guide", times)
        count = check_count(self.n_velocities, "n_velocities", at_least=2)
        limits = self._given_range()
        self._scanner = self._build_scanner(gather, self._first_period(gather))
        earlier = None
        # Ordinary semblance over a given range is just that, at its own speed.
        if limits is None or self.level != 0:
            survey = self._scanner.survey(gather, limits)
            limits = limits or (survey.slowest, survey.fastest)
            self._scanner, earlier = self._build_scanner(gather, survey.period), survey.analysis
        self.velocities_ = np.geomspace(*limits, count) / self._dt
        analysis = replace(self._analyse(gather), earlier=earlier)
        self.weights_ = analysis.learn_weights()
        return analysis

    def _first_period(self, gather: Array) -> float:
        """The period until a survey measures it. A window of the user's implies one."""
        if is_auto(self.window):
            return typical_period(gather)
        window = to_samples(self.window, "window", self.dt, gather.shape[1])
        return float(
            np.clip(
                window / check_number(self.n_periods, "n_periods", above=0),
                2,
                max(gather.shape[1], 2),
            )
        )

    def _build_scanner(self, gather: Array, period: float) -> Scanner:
        check_option(self.weights, "weights", get_args(Weights))
        check_option(self.measure, "measure", get_args(Measure))
        check_share(self.corridor, "corridor")
        window = check_number(self.n_periods, "n_periods", above=0) * period
        if not is_auto(self.window):
            window = to_samples(self.window, "window", self.dt)
        if is_auto(self.level):
            level = auto_level(period, self.weights == "learned")
        else:
            level = check_count(self.level, "level", at_least=0)
        is_learned = self.weights == "learned" and level > 0
        step = output_step(period) if is_learned else 1
        scan = Scan(
            offsets=as_offsets(self.offsets, len(gather)),
            start=check_number(self.t0, "t0") / self._dt,
            step=step,
            half_window=round(min(window / 2, gather.shape[1]) / step),
            max_stretch=check_number(self.max_stretch, "max_stretch", above=0),
            fits_gradient=self.measure == "ab",
            is_unbiased=is_learned,
        )
        return Scanner(scan, np.array(find_wavelet(self.wavelet).dec_lo), level, period)

    def _given_range(self) -> tuple[float, float] | None:
        """The range that the parameters imply, per sample."""
        given: Any = self.velocity_range
        if not is_auto(given):
            if np.shape(given) != (2,) or not 0 < given[0] < given[1] < np.inf:
                raise ValueError(
                    f'velocity_range must be "auto" or two rising, positive velocities, such as '
                    f"(1400, 5000), not {given!r}."
                )
            return given[0] * self._dt, given[1] * self._dt
        if self._guide is None:
            return None
        margin = _GUIDE_MARGIN * (1 + check_share(self.corridor, "corridor"))
        return self._guide.min() * self._dt / margin, self._guide.max() * self._dt * margin

    def _analyse(self, gather: Array) -> Analysis:
        scan = replace(self._scanner.scan, offsets=as_offsets(self.offsets, len(gather)))
        return Analysis(replace(self._scanner, scan=scan), gather, self.velocities_ * self._dt)

    def _spectrum(self, analysis: Analysis) -> Array:
        spectrum = analysis.expand(combine(analysis.spectra, self.weights_)).clip(0, 1)
        return np.ascontiguousarray(spectrum, analysis.gather.dtype)

    def _pick(self, analysis: Analysis) -> Array:
        distances = np.abs(analysis.scanner.scan.offsets[analysis.gather.any(axis=1)])
        if len(distances) < MIN_FOLD or np.ptp(distances) == 0:
            warnings.warn(
                f"The gather has {len(distances)} live traces at {len(set(distances))} offsets, "
                "too few to show moveout, so its picks are NaN. Merge it with its neighbours.",
                stacklevel=3,
            )
            return np.full(analysis.gather.shape[1], np.nan)
        spectrum, picker = combine(analysis.spectra, self.weights_), analysis.picker
        if self._guide is None:
            rows = picker.pick(spectrum)
        else:
            guide = np.log(self._guide[:: self._scanner.scan.step] / self.velocities_[0])
            rows = picker.pick(
                spectrum, guide / picker.row_step, np.log1p(self.corridor) / picker.row_step
            )
        flat = combine(analysis.flat_spectra(), self.weights_)
        self._advise(rows, along(spectrum, rows), flat[0])
        picks = analysis.expand(self.velocities_[0] * np.exp(picker.row_step * rows))
        if self._guide is None:
            return picks
        return picks.clip(self._guide / (1 + self.corridor), self._guide * (1 + self.corridor))

    def _advise(self, rows: Array, picked: Array, flat: Array) -> None:
        strength = picked.clip(min=0)
        on_edge = strength[(rows < 1) | (rows > len(self.velocities_) - 2)].sum()
        if not strength.any():
            warnings.warn(
                f"Nothing is coherent from {self.velocities_[0]:.4g} to "
                f"{self.velocities_[-1]:.4g}, so the picks mean nothing. Velocities are in the "
                "offsets' unit per second: check both, and t0.",
                stacklevel=4,
            )
        elif flat.sum() >= _FLAT_SHARE * picked.sum() > 0:
            warnings.warn(
                "The gather is already flat: no velocity aligns it better than none. Undo its NMO "
                "correction, or check the offsets.",
                stacklevel=4,
            )
        elif on_edge > _MAX_ON_EDGE * strength.sum():
            warnings.warn(
                f"Picks lie on the edge of the range, {self.velocities_[0]:.4g} to "
                f"{self.velocities_[-1]:.4g}. Widen velocity_range, or check the offsets' unit.",
                stacklevel=4,
            )
