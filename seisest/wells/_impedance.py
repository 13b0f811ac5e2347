"""Acoustic impedance from a stack and one well."""

import os
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, clone
from sklearn.utils.validation import check_is_fitted

from seisest._core.traces import Geometry, Traces, as_rows
from seisest._core.volume import Volume
from seisest._utils.files import PathLike
from seisest._utils.units import needed_dt
from seisest._utils.warnings import warn
from seisest.base import SeismicEstimator
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import restore_mutes
from seisest.dsp.inversion import impedance
from seisest.dsp.inversion.impedance import Stratigraphy
from seisest.dsp.inversion.logs import log_impedance
from seisest.dsp.inversion.tie import Fold, HeldOut
from seisest.exceptions import UnreliableResultWarning
from seisest.io import Well, read_well
from seisest.wells._well_tie import WellTie

# The noise is measured on this many traces on each side of the well, on a line and on a cube.
_LINE_REACH, _CUBE_REACH = 64, 16
# A well whose place is not given is sought among at most this many traces.
_MAX_SEARCHED = 1000
# Rocks differ from their surroundings by less than this in the logarithm of impedance.
_MAX_CONTRAST = 1.5


class ImpedanceInversion(OneToOneFeatureMixin, SeismicEstimator):
    """Turn a stacked line or cube into acoustic impedance, in kg/m3 times m/s.

    The wavelet, the prior and the noise all come from a well tie, so there is nothing to tune. The
    low frequencies come from that one well and are carried along the dips. They know no faults and
    no lateral change of the rock. An unreliable tie gives an `UnreliableResultWarning`.

    Parameters
    ----------
    well : Well, WellTie or path
        A `WellTie` brings its window and its trace. It is made again if it was fitted to other
        samples. A path is that of a LAS file.
    trace : int, optional
        The well's place among the traces, counted from 0; on a cube, inline after inline. Without
        any place, the trace that ties best is taken.
    cdp, inline, crossline : int, optional
        The well's place by its headers.
    checkshots : path or rows of (metres, seconds), optional
        For a `well` that is a path. The time-depth table of ``seisest tie`` will do.
    window : (float, float) or "auto"
        The times to tie, in seconds, as for `WellTie`.
    dt, t0 : float, optional
        Sample interval and start time in seconds; needed unless `X` supplies them.

    Attributes
    ----------
    tie_ : WellTie
    trace_ : int
        The well's trace.
    log_ : array of shape (n_times,)
        The well's own impedance, at the trace's samples.
    validation_correlation_ : float
        Of the result with the log, above the low frequencies, on blocks that the tie did not see.

    See Also
    --------
    WellTie : Check the tie first.
    seisest.plotting.plot_impedance : Draws the result with the log on it.

    Notes
    -----
    Each trace is first smoothed along the beds with the neighbours that resemble it, which spares
    faults. With the wavelet W, the power P of the log's reflectivity, and the power M of what the
    tie leaves unexplained, the posterior mean is::

        ln Z = lows + 2 integral of conj(W) P X / (|W|^2 P + M)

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
    # The neighbours, and the window in which their dips are measured.
    overlap_traces = 16

    def __init__(
        self,
        well: Well | WellTie | PathLike,
        *,
        trace: int | None = None,
        cdp: int | None = None,
        inline: int | None = None,
        crossline: int | None = None,
        checkshots: Any = None,
        window: Sequence[float] | Literal["auto"] = "auto",
        dt: float | None = None,
        t0: float = 0.0,
    ) -> None:
        self.well = well
        self.trace = trace
        self.cdp = cdp
        self.inline = inline
        self.crossline = crossline
        self.checkshots = checkshots
        self.window = window
        self.dt = dt
        self.t0 = t0

    def __sklearn_clone__(self) -> Self:
        """A fitted tie stays fitted, since it knows the well's trace."""
        return type(self)(**self.get_params(deep=False) | {"well": copy(self.well)})

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Tie the well, and follow the beds across all of `X`. `y` is ignored."""
        return self.fit_volume(Volume.of(self._check_traces(X, fitting=True)))

    def fit_volume(self, volume: Volume) -> Self:
        """What `streaming.run` calls in place of `fit`, since a file may not fit in memory."""
        known = volume.geometry
        t0 = known.t0 if known.t0 is not None else getattr(self.well, "t0", None)
        self._fitted_geometry = Geometry(known.dt, t0, known.unit)
        self.n_features_in_ = volume.n_times
        self._lines = volume.bins.inlines, volume.bins.crosslines
        self.tie_, place = self._tie(volume)
        self.trace_ = int(volume.bins.rows[place])
        problem, tie = self.tie_.target_.problem, self.tie_.target_.tie

        reach = _LINE_REACH if 1 in volume.bins.rows.shape else _CUBE_REACH
        near, centre = _around(place, reach)
        patch = _unbiased(volume.read(*near))
        self._level = float(patch[centre][problem.window].std())
        patch /= self._level
        self._smoother = impedance.BedSmoother.measure(patch, problem.window, problem.period)
        self._response = impedance.inversion_response(
            tie, patch[centre], problem.window, self._smoother
        )
        self._at_well = patch[centre].copy(), self._smoother.smoothed_spectra(patch)[centre].copy()
        self.log_ = np.exp(self._log_in_time())
        shape = *volume.bins.rows.shape, volume.n_times
        self._beds = Stratigraphy.follow(
            lambda *cuts: _unbiased(volume.read(*cuts)), shape, place, problem.period
        )
        self.__dict__.pop("validation_correlation_", None)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """The impedance of the fitted survey, or of a part of its cube. Mutes stay zero."""
        traces = self._check_traces(X)
        volume = Volume.of(traces)
        inlines, crosslines = self._indices_of(volume, is_part=traces.geometry.bins is not None)
        cube = _unbiased(volume.read(slice(None), slice(None))) / np.float32(self._level)
        spectra = self._smoother.spectra
        relative = spectra.traces_of(self._response * self._smoother.smoothed_spectra(cube))
        _check_contrasts(relative)
        lows = impedance.low_frequencies(np.log(self.log_), spectra.period)
        background = self._beds.carry(lows, inlines, crosslines)
        gridded = np.exp(background + relative.clip(-_MAX_CONTRAST, _MAX_CONTRAST))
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
        target, (trace, smoothed) = self.tie_.target_, self._at_well
        problem = replace(target.problem, traces=target.problem.traces[[target.place]])
        corners = target.corners(band)

        def pair_of(fold: Fold) -> tuple[Array, Array]:
            response = impedance.inversion_response(fold.tie, trace, fold.seen, self._smoother)
            estimate = self._smoother.spectra.traces_of(response * smoothed)
            both = np.array([estimate, impedance.integrated(fold.tie.reflectivity)])
            return tuple(impedance.mirrored_band_pass(both, corners, [0, 1, 1, 0]))

        return HeldOut.of(problem.held_out_folds, pair_of).correlation

    def fit_summary(self) -> str:
        """What the commands print."""
        return (
            f"The well is at trace {self.trace_}. There the impedance correlates with the log at "
            f"{self.validation_correlation_:.2f}, on blocks that the tie did not see."
        )

    def output_label(self) -> str:
        """The quantity and its unit, for a colour bar."""
        return "Acoustic impedance (kg/m3 x m/s)"

    def _fit(self, section: Array) -> None:
        self.fit_volume(Volume.of(Traces(section, self._fitted_geometry)))

    @property
    def _sample_interval(self) -> float | None:
        return self._geometry.dt or getattr(self.well, "dt", None)

    def _tie(self, volume: Volume) -> tuple[WellTie, tuple[int, int]]:
        """The tie, and the bin of its trace."""
        given = self._given_tie()
        dt = needed_dt(self._sample_interval, "An inversion")
        near = self._searched_bins(volume, given)
        traces, rows = as_rows(volume.read(*near)), volume.bins.rows[near].ravel()
        if hasattr(given, "target_") and given.target_.is_tied_to(traces[0], dt):
            tie, row = given, rows[0]
            tie.warn_if_doubtful()
        else:
            t0 = self._geometry.start_time or given.t0
            tie = clone(given).set_params(dt=dt, t0=t0, trace=None).fit(traces)
            row = rows[tie.trace_]
        inline, crossline = np.argwhere(volume.bins.rows == row)[0].tolist()
        return tie, (inline, crossline)

    def _given_tie(self) -> WellTie:
        well = self.well
        if isinstance(well, str | os.PathLike):
            well = read_well(well, checkshots=self.checkshots)
        elif self.checkshots is not None:
            raise ValueError("checkshots go with the path of a LAS file. A Well has its own.")
        if not isinstance(well, WellTie):
            return WellTie(well, window=self.window)
        is_auto = isinstance(self.window, str)
        return well if is_auto else clone(well).set_params(window=self.window)

    def _searched_bins(self, volume: Volume, given: WellTie) -> tuple[slice, slice]:
        headers = {"cdp": self.cdp, "inline": self.inline, "crossline": self.crossline}
        place, n_traces = volume.find(trace=self.trace, **headers), volume.bins.rows.max() + 1
        if not place and hasattr(given, "trace_"):
            if given.n_traces_in_ != n_traces:
                raise ValueError(
                    f"The tie was fitted to {given.n_traces_in_} traces, and there are {n_traces} "
                    "here. Give the well's trace among these."
                )
            place = volume.find(trace=given.trace_)
        if place:
            return _around(place, 0)[0]
        if place := volume.find(trace=given.trace):
            return _around(place, given.radius)[0]
        if n_traces > _MAX_SEARCHED:
            raise ValueError("Say where the well is: trace, cdp, or inline with crossline.")
        return slice(None), slice(None)

    def _log_in_time(self) -> Array:
        """The tied reflectivity's integral, at the level of the log itself."""
        well, target = self.tie_.well, self.tie_.target_
        logged = log_impedance(well.depth, well.slowness, well.density)
        times = np.linspace(*self.tie_.window_, len(target.seen))
        level = np.interp(times, self.tie_.time_depth_.time, logged).mean()
        log = impedance.integrated(target.tie.reflectivity)
        return log - log[target.seen].mean() + level

    def _indices_of(self, volume: Volume, is_part: bool) -> list[Array]:
        """In the fitted grid. A line has no numbers of its own, so it must be whole."""
        indices = []
        for fitted, own in zip(
            self._lines, (volume.bins.inlines, volume.bins.crosslines), strict=True
        ):
            if not (np.isin(own, fitted).all() and (is_part or len(own) == len(fitted))):
                raise ValueError(
                    "X is not the survey that was fitted, and the low frequencies belong to that "
                    "one. Use fit_transform."
                )
            order = np.argsort(fitted)
            indices.append(order[np.searchsorted(fitted, own, sorter=order)])
        return indices


def _around(place: tuple[int, int], reach: int) -> tuple[tuple[slice, slice], tuple[int, int]]:
    """The bins within `reach` of a place, and that place among them."""
    inlines, crosslines = (slice(max(0, at - reach), at + reach + 1) for at in place)
    return (inlines, crosslines), (place[0] - inlines.start, place[1] - crosslines.start)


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
