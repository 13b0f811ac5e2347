"""Acoustic impedance from a stack and its wells."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import combinations
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils.validation import check_is_fitted

from seisest._core.traces import Geometry, Traces, as_rows
from seisest._core.volume import Volume
from seisest._utils.files import PathLike
from seisest._utils.units import check_is_time, needed_dt
from seisest._utils.validation import check_flag
from seisest._utils.warnings import warn
from seisest.base import SeismicEstimator
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import restore_mutes
from seisest.dsp.inversion.impedance import (
    BedSmoother,
    Evidence,
    Inverse,
    integrated,
    mirrored_band_pass,
)
from seisest.dsp.inversion.stratigraphy import Stratigraphy, blend
from seisest.dsp.inversion.tie import Fold, HeldOut
from seisest.exceptions import UnreliableResultWarning
from seisest.io import Well
from seisest.io.wells.course import Course
from seisest.wells._background import Background, indices_in
from seisest.wells._tied_well import TiedWell, has_place_on_map, settings_of_each_well, tied_well
from seisest.wells._well_tie import MAX_PHASE_DIFFERENCE, WellTie

# The noise is measured on this many traces on each side of the well, on a line and on a cube.
_LINE_REACH, _CUBE_REACH = 64, 16
# Rocks differ from their surroundings by less than this in the logarithm of impedance.
_MAX_CONTRAST = 1.5
# Errors at a well are smoothed over this many dominant periods, so that thin beds do not count.
_BODY_PERIODS = 0.3
# A well is badly predicted if its error grows by this share when its own logs are left out.
_MAX_BLIND_LOSS = 0.05


class ImpedanceInversion(OneToOneFeatureMixin, SeismicEstimator):
    """Turn a stacked line or cube into acoustic impedance, in kg/m3 times m/s.

    The wavelet, the prior and the noise all come from well ties, so there is nothing to tune. The
    low frequencies come from the logs, and are carried along the beds. A well counts for less with
    distance and across faults. One well alone knows no fault's throw and no lateral change of the
    rock, and nothing checks its low frequencies.

    An `UnreliableResultWarning` tells of an unreliable tie, of wells whose phases disagree, and of
    a well that the others predict badly.

    Parameters
    ----------
    well : Well, WellTie or path; or a list of those
        A `WellTie` brings its window and its trace. It is made again if it was fitted to other
        samples. A path is that of a LAS file. With a list, the parameters from `trace` to `window`
        are lists too, with an entry for each well.
    trace : int, optional
        The well's place among the traces, counted from 0; on a cube, inline after inline. A well's
        own position is preferred. Without any place, the trace that ties best is taken.
    cdp, inline, crossline : int, optional
        The well's place by its headers. That of a well with a deviation survey is its head's.
    checkshots, deviation, position : optional
        As for `io.read_well`, for a `well` that is a path. The time-depth table of ``seisest tie``
        will do as checkshots.
    window : (float, float) or "auto"
        The times to tie, in seconds, as for `WellTie`.
    background : array, Section, DataArray or path, optional
        Your own low frequencies, in place of the logs'. It is impedance on the traces of `X`, or
        one trace for all. Unless it is an array, it may cover more, at any sample interval.
    relative : bool
        Give relative impedance, which needs no low frequencies. It is the natural logarithm of
        the impedance over its background, so 0.1 is about 10 % harder.
    dt, t0 : float, optional
        Sample interval and start time in seconds; needed unless `X` supplies them.

    Attributes
    ----------
    ties_ : list of WellTie
    traces_ : list of int
        Each well's trace. Along a slanted hole, it is the trace in the middle of the window.
    logs_ : array of shape (n_wells, n_times)
        Each well's own impedance, at the traces' samples.
    tie_, trace_, log_
        Those of the first well.
    validation_correlation_ : float
        Of the result with the logs, on blocks that the ties did not see. It does not cover the low
        frequencies.
    blind_errors_ : array of shape (n_wells,)
        The largest false body along each well, when its logs are left out of the wavelet and of
        the low frequencies. 0.1 is an error of 10 % in impedance. It is NaN if nothing else gives
        low frequencies at those times, as with one well and no `background`.

    See Also
    --------
    WellTie : Check the ties first.
    seisest.plotting.plot_impedance : Draws the result with the logs on it.

    Notes
    -----
    Each trace is first smoothed along the beds with the neighbours that resemble it, which spares
    faults. With the wavelet W, the power P of the log's reflectivity, and the power M of what the
    tie leaves unexplained, the posterior mean is::

        ln Z = lows + 2 integral of conj(W) P X / (|W|^2 P + M)

    The lows fill in what that filter lacks, below a third of the dominant frequency. In them, a
    well's weight is one over its squared distance, times about 0.001 for each fault on the way.
    That weighting is our own.

    References
    ----------
    Buland, A., and Omre, H., 2003. Bayesian linearized AVO inversion. Geophysics, 68, 185-198.

    Hale, D., 2009. Structure-oriented smoothing and semblance. CWP Report 635, Colorado School of
    Mines.

    Examples
    --------
    >>> from seisest import ImpedanceInversion, datasets
    >>> model = datasets.make_impedance_line(random_state=0)
    >>> inversion = ImpedanceInversion(model.well, trace=model.trace, dt=model.dt)
    >>> result = inversion.fit_transform(model.data)
    >>> bool(abs(result / model.target - 1).mean() < 0.06)
    True
    """

    is_tied_to_place = True
    works_on_cubes = True
    _depends_on_start_time = True
    _needs_time = True
    # The neighbours, and the window in which their dips are measured.
    overlap_traces = 16

    def __init__(
        self,
        well: Well | WellTie | PathLike | Sequence[Well | WellTie | PathLike],
        *,
        trace: int | Sequence[int | None] | None = None,
        cdp: int | Sequence[int | None] | None = None,
        inline: int | Sequence[int | None] | None = None,
        crossline: int | Sequence[int | None] | None = None,
        checkshots: Any = None,
        deviation: Any = None,
        position: Any = None,
        window: Sequence[Any] | Literal["auto"] = "auto",
        background: Any = None,
        relative: bool = False,
        dt: float | None = None,
        t0: float = 0.0,
    ) -> None:
        self.well = well
        self.trace = trace
        self.cdp = cdp
        self.inline = inline
        self.crossline = crossline
        self.checkshots = checkshots
        self.deviation = deviation
        self.position = position
        self.window = window
        self.background = background
        self.relative = relative
        self.dt = dt
        self.t0 = t0

    def __sklearn_clone__(self) -> Self:
        """A fitted tie stays fitted, since it knows the well's trace."""
        return type(self)(**self.get_params(deep=False) | {"well": copy(self.well)})

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Tie the wells, and follow the beds across all of `X`. `y` is ignored."""
        return self.fit_volume(Volume.of(self._check_traces(X, fitting=True)))

    def fit_volume(self, volume: Volume) -> Self:
        """What `streaming.run` calls in place of `fit`, since a file may not fit in memory."""
        known = volume.geometry
        check_is_time(known.unit, type(self).__name__)
        check_flag(self.relative, "relative")
        if self.relative and self.background is not None:
            raise ValueError("Relative impedance has no background. Leave one of the two out.")
        t0 = known.t0 if known.t0 is not None else self._of_given_ties("t0")
        self._fitted_geometry = Geometry(known.dt, t0, known.unit)
        dt = needed_dt(self._sample_interval, "An inversion")
        volume = replace(volume, geometry=replace(known, dt=dt, t0=self._geometry.start_time))
        self.n_features_in_ = volume.n_times
        self._lines = volume.bins.inlines, volume.bins.crosslines
        self._wells = [tied_well(settings, volume) for settings in self._settings]
        self.ties_ = [well.tie for well in self._wells]
        self.traces_ = [int(volume.bins.rows[well.bin]) for well in self._wells]
        self.logs_ = np.exp([well.log for well in self._wells])
        self.tie_, self.trace_, self.log_ = self.ties_[0], self.traces_[0], self.logs_[0]
        _check_phases_agree(self._wells)
        self._fit_filters(volume)
        self._fit_low_frequencies(volume)
        self.blind_errors_ = np.array([*map(self._blind_error, range(len(self._wells)))])
        self.__dict__.pop("validation_correlation_", None)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """The impedance of the fitted survey, or of a part of its cube. Mutes stay zero."""
        traces = self._check_traces(X)
        volume = Volume.of(traces)
        inlines, crosslines = self._indices_of(volume, is_part=traces.geometry.bins is not None)
        cube = self._levelled(volume, slice(None), slice(None))
        gridded = self._inverse.relative(self._smoother.smoothed_spectra(cube))
        _check_contrasts(gridded)
        gridded = gridded.clip(-_MAX_CONTRAST, _MAX_CONTRAST)
        if not self.relative:
            lows = self._lows(self._inverse, range(len(self._wells)), inlines, crosslines)
            if np.isnan(lows[cube.any(axis=2), 0]).any():
                raise ValueError("background is dead on some live traces. Fill those in.")
            gridded = np.nan_to_num(np.exp(lows + gridded))
        result, rows = np.zeros_like(traces.samples), volume.bins.rows
        result[rows[rows >= 0]] = gridded[rows >= 0]
        return traces.pack(restore_mutes(result, traces.samples))

    @cached_property
    def validation_correlation_(self) -> float:
        """The validation takes ten more ties, so it is computed when it is first asked for."""
        return self.validate()

    def validate(self, band: Sequence[float] | Literal["auto"] = "auto") -> float:
        """`validation_correlation_` in a band of your own, as for `metrics.well_correlation`."""
        check_is_fitted(self)

        def pair_of(number: int, fold: Fold) -> tuple[Array, Array]:
            own = Evidence(fold.tie, self._evidence[number].trace, fold.seen)
            others = [self._evidence[other] for other in self._trusted if other != number]
            estimate = self._inverse_from([own, *others]).relative(self._smoothed[number])
            both = np.array([estimate, integrated(fold.tie.reflectivity)])
            corners = self.ties_[number].target_.corners(band)
            return tuple(mirrored_band_pass(both, corners, [0, 1, 1, 0]))

        scores = []
        for number, target in enumerate(tie.target_ for tie in self.ties_):
            problem = replace(target.problem, traces=target.problem.traces[[target.place]])
            scores.append(HeldOut.of(problem.held_out_folds, partial(pair_of, number)).correlation)
        return float(np.average(scores, weights=[len(well.window) for well in self._wells]))

    def fit_summary(self) -> str:
        """What the commands print."""
        wells = "wells are at traces" if len(self.traces_) > 1 else "well is at trace"
        summary = (
            f"The {wells} {', '.join(map(str, self.traces_))}. There the impedance correlates with "
            f"the logs at {self.validation_correlation_:.2f}, on blocks that the ties did not see."
        )
        if self.relative:
            return summary
        if np.isnan(self.blind_errors_).all():
            return f"{summary} That does not cover the low frequencies, which nothing has checked."
        errors = ", ".join(
            f"{error:.0%}".replace("nan%", "unknown") for error in self.blind_errors_
        )
        return f"{summary} With its own logs left out, the largest error at each well is {errors}."

    def output_label(self) -> str:
        """The quantity and its unit, for a colour bar."""
        return "Relative impedance" if self.relative else "Acoustic impedance (kg/m3 x m/s)"

    def _logs_as_output(self) -> Array:
        logs = np.log(self.logs_)
        return logs - self._inverse.unresolved(logs) if self.relative else self.logs_

    def _fit(self, section: Array) -> None:
        self.fit_volume(Volume.of(Traces(section, self._fitted_geometry)))

    @property
    def _settings(self) -> list[dict[str, Any]]:
        return settings_of_each_well(self.get_params(deep=False))

    @property
    def _counts_traces(self) -> bool:
        return not all(map(has_place_on_map, self._settings))

    @property
    def _sample_interval(self) -> float | None:
        return self._geometry.dt or self._of_given_ties("dt")

    def _of_given_ties(self, name: str) -> float | None:
        wells = (settings["well"] for settings in self._settings)
        return next((getattr(well, name) for well in wells if isinstance(well, WellTie)), None)

    @property
    def _trusted(self) -> list[int]:
        """The wells that the wavelet comes from."""
        reliable = [number for number, tie in enumerate(self.ties_) if tie.reliable_]
        return reliable or list(range(len(self.ties_)))

    def _levelled(self, volume: Volume, inlines: slice, crosslines: slice) -> Array:
        return _unbiased(volume.read(inlines, crosslines)) / np.float32(self._level)

    def _fit_filters(self, volume: Volume) -> None:
        best = max(self._wells, key=lambda well: well.tie.validation_correlation_)
        reach = _LINE_REACH if 1 in volume.bins.rows.shape else _CUBE_REACH
        self._level = 1.0
        read = partial(self._levelled, volume)
        self._level = float(best.course.traces_in(read)[0, best.window].std())
        patch = read(*Course.vertical(best.bin, 1).box(reach))
        smoother = self._smoother = BedSmoother.measure(patch, best.window, best.tie.target_.period)

        def read_smoothed(inlines: slice, crosslines: slice) -> Array:
            return smoother.spectra.traces_of(smoother.smoothed_spectra(read(inlines, crosslines)))

        self._evidence, self._smoothed = [], []
        for well in self._wells:
            (trace,), (smoothed,) = (
                well.course.traces_in(read),
                well.course.traces_in(read_smoothed, margin=self.overlap_traces),
            )
            self._evidence.append(Evidence(well.tie.target_.tie, trace, well.window))
            self._smoothed.append(smoother.spectra.of(smoothed))
        self._inverse = self._inverse_from([self._evidence[number] for number in self._trusted])

    def _inverse_from(self, wells: list[Evidence]) -> Inverse:
        """One well's low frequencies may be far off, so the seismic data gives all that it can."""
        has_good_lows = self.background is not None or (len(self._wells) > 1 and not self.relative)
        return Inverse.of(wells, self._smoother, has_good_lows)

    def _fit_low_frequencies(self, volume: Volume) -> None:
        self._background, self._carriers = None, []
        if self.background is not None:
            self._background = background = Background.of(self.background, volume)
            at_wells = np.array([self._along(x, background.logarithm) for x in self._wells])
            wanted = np.log(self.logs_) - self._inverse.relative(np.array(self._smoothed))
            self._lift = self._inverse.lift_for(at_wells, wanted, self._is_logged)
        elif not self.relative:
            shape, bins = (*volume.bins.rows.shape, volume.n_times), [x.bin for x in self._wells]
            period = self._smoother.spectra.period
            beds = Stratigraphy.measure(partial(self._levelled, volume), shape, bins, period)
            self._carriers = [beds.carrier(x.bin, x.course.places, x.window) for x in self._wells]

    def _lows(
        self, inverse: Inverse, wells: Sequence[int], inlines: Array, crosslines: Array
    ) -> Array:
        """The logarithm's, at these indices of the fitted grid."""
        if self._background:
            return inverse.unresolved(self._background.logarithm(inlines, crosslines), self._lift)
        logs = inverse.unresolved(np.log(self.logs_[list(wells)]))
        return blend([self._carriers[number] for number in wells], list(logs), inlines, crosslines)

    @property
    def _is_logged(self) -> Array:
        return np.array([np.isin(range(self.n_features_in_), x.window) for x in self._wells])

    def _along(self, well: TiedWell, values_at: Callable[[Array, Array], Array]) -> Array:
        """`values_at` gives a cube for some indices of inlines and of crosslines."""
        inlines, crosslines = (np.arange(len(numbers)) for numbers in self._lines)
        return well.course.traces_in(lambda a, b: values_at(inlines[a], crosslines[b]))[0]

    def _blind_error(self, number: int) -> float:
        well, everyone = self._wells[number], range(len(self._wells))
        others = [other for other in everyone if other != number]
        if self.relative or not (others or self._background):
            return np.nan

        def error_with(inverse: Inverse, lows: Array) -> float:
            errors = lows + inverse.relative(self._smoothed[number]) - np.log(self.logs_[number])
            smooth = gaussian_filter1d(errors, _BODY_PERIODS * inverse.spectra.period)
            return float(np.abs(np.expm1(smooth[times])).max())

        times = well.window
        if not self._background:
            # Beyond the other logs, nothing is predicted.
            logged = list(self._is_logged[others] * 1.0)
            shares = self._along(well, partial(blend, [self._carriers[n] for n in others], logged))
            if not len(times := times[shares[times] > 0.5]):
                return np.nan
        teachers = [other for other in self._trusted if other != number] or others or [number]
        blind = self._inverse_from([self._evidence[other] for other in teachers])
        error = error_with(blind, self._along(well, partial(self._lows, blind, others)))
        least = error_with(self._inverse, self._inverse.unresolved(np.log(self.logs_[number])))
        if error > least + _MAX_BLIND_LOSS:
            _warn_of_bad_prediction(_name_of(well, number), error, least, bool(self._background))
        return error

    def _indices_of(self, volume: Volume, is_part: bool) -> list[Array]:
        """In the fitted grid. A line has no numbers of its own, so it must be whole."""
        pairs = list(zip(self._lines, (volume.bins.inlines, volume.bins.crosslines), strict=True))
        for fitted, own in pairs:
            if not (np.isin(own, fitted).all() and (is_part or len(own) == len(fitted))):
                raise ValueError(
                    "X is not the survey that was fitted, and the low frequencies belong to that "
                    "one. Use fit_transform."
                )
        return [indices_in(fitted, own) for fitted, own in pairs]


def _name_of(well: TiedWell, number: int) -> str:
    return well.tie.well.name or f"well {number + 1}"


def _check_phases_agree(wells: list[TiedWell]) -> None:
    phases = [(_name_of(x, n), x.tie.phase_) for n, x in enumerate(wells) if x.tie.reliable_]
    for (one, first), (other, second) in combinations(phases, 2):
        if abs((first - second + 180) % 360 - 180) > MAX_PHASE_DIFFERENCE:
            warn(
                UnreliableResultWarning,
                f"The wells' phases disagree: {first:z.0f} degrees at {one}, and {second:z.0f} at "
                f"{other}. Their shared wavelet suits neither. Look at each tie, and leave out the "
                "worse well or give it another window.",
            )
            return


def _warn_of_bad_prediction(name: str, error: float, least: float, has_background: bool) -> None:
    source, cure = "the other wells", "A fault or a change of the rock lies between them. Add wells"
    if has_background:
        source, cure = "background", "Check that it is in kg/m3 x m/s, and at the right times"
    warn(
        UnreliableResultWarning,
        f"With low frequencies from {source}, {name} is badly predicted: its largest error is "
        f"{error:.0%}, and {least:.0%} with its own. Expect false bodies of that size away from "
        f"the wells. {cure}, or use relative=True.",
    )


def _unbiased(cube: Array) -> Array:
    return without_clear_bias(as_rows(cube)).reshape(cube.shape)


def _check_contrasts(relative: Array) -> None:
    if (largest := np.abs(relative).max()) > _MAX_CONTRAST:
        warn(
            UnreliableResultWarning,
            f"Some amplitudes ask for an impedance {np.exp(min(largest, 20)):.3g} times that of "
            "their surroundings, and were clipped: they are far louder than those that were tied. "
            "Correct the decay or remove the bursts first, or invert only the logged times.",
        )
