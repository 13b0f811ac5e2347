"""Surface-consistent residual statics."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from seisest._core import executor
from seisest._core.traces import Traces, WholeLine
from seisest._utils.files import PathLike
from seisest._utils.parallel import run_with_progress
from seisest._utils.units import needed_dt
from seisest._utils.warnings import holding_warnings, warn
from seisest.base import SeismicEstimator
from seisest.dsp import TINY, Array
from seisest.dsp.core.blocks import by_blocks, one_library_thread
from seisest.dsp.core.interpolation import interpolate
from seisest.dsp.core.mutes import alive_traces
from seisest.dsp.core.statics import delayed
from seisest.dsp.moveout.gathers import GatherLine
from seisest.dsp.moveout.surface_statics import station_delays
from seisest.exceptions import HeaderWarning, UnreliableResultWarning
from seisest.io.tables.statics import KINDS, checked_statics, read_statics
from seisest.velocity._field import sample_times
from seisest.velocity._semblance import MultiscaleSemblance
from seisest.velocity._stations import DelayIndex, Stations
from seisest.velocity._stretches import Stretch, stretches_of

# Neighbouring gathers are merged until they have about this many traces, and then picked.
_PICKED_FOLD = 60
# Picks in one length of the farthest offset, and in their running median.
_N_PICKS = 5
# The refined picks are kept at this step, in gathers and in samples.
_PICK_STEP = 8


class ResidualStatics(SeismicEstimator):
    """Measure a delay for each shot and receiver of a land line, and take it out of their traces.

    It takes uncorrected gathers with their headers, in any order, and needs no velocities. Stations
    are known by ``SourceX``, ``SourceY``, ``GroupX`` and ``GroupY``; or else by ``FieldRecord``,
    ``CDP`` and ``offset``. Where neighbouring traces share no signal it changes nothing, and warns.
    A 3-D survey is refused.

    Parameters
    ----------
    semblance : MultiscaleSemblance, optional
        It picks the first velocities, by default with ``measure="auto"``.
    table : DataFrame or path, optional
        Delays to apply in place of measured ones: a `table_`, or a file from ``seisest velan``.
    dt : float, optional
        Sample interval in seconds, in place of the headers'.

    Attributes
    ----------
    table_ : DataFrame
        For each ``station``, "shot" or "receiver": its ``x`` and ``y``, and its ``delay`` in
        seconds. Without positions it has the ``cdp`` at which it stands, and a shot's ``record``.

    See Also
    --------
    seisest.velocity.analyze_line : With ``statics=True``, it also picks and stacks.

    Notes
    -----
    The model of a reflection's time is::

        t = moveout(t0, offset) + delay(shot) + delay(receiver)

    Delays that change slowly over two spreads cannot be told from structure and velocity, and are
    left in the data. The first delays from neighbouring traces, and the refinement by bands, are
    our own.

    References
    ----------
    Taner, M. T., Koehler, F., and Alhilali, K. A., 1974. Estimation and correction of near-surface
    time anomalies. Geophysics, 39, 441-463.

    Ronen, J., and Claerbout, J. F., 1985. Surface-consistent residual statics estimation by
    stack-power maximization. Geophysics, 50, 2759-2767.

    Examples
    --------
    >>> from seisest import ResidualStatics, datasets, metrics
    >>> line = datasets.make_land_line(n_stations=32, n_times=300, random_state=0)
    >>> statics = ResidualStatics().fit(line.data)
    >>> metrics.correlation(line.delays, statics.delays(line.data)) > 0.8
    True
    """

    overlap_traces = 0
    is_surface_consistent = True
    _solver = staticmethod(station_delays)
    _needs_time = True

    def __init__(
        self,
        semblance: MultiscaleSemblance | None = None,
        *,
        table: pd.DataFrame | PathLike | None = None,
        dt: float | None = None,
    ) -> None:
        self.semblance = semblance
        self.table = table
        self.dt = dt

    def transform(self, X: ArrayLike) -> Any:
        """The traces, each earlier by its delay. Mutes move with them."""
        traces = self._check_traces(X)
        samples, lags = traces.samples, self._delays(traces) / self._dt
        if not lags.any():
            return traces.pack(samples.copy())
        return traces.pack(by_blocks(lambda b: delayed(samples[b], -lags[b]), *samples.shape))

    def delays(self, X: ArrayLike) -> Array:
        """The seconds by which each trace of `X` is late."""
        return self._delays(self._check_traces(X))

    def fit_summary(self) -> str:
        """What the commands print."""
        counts = (np.count_nonzero(self.table_.station == kind) for kind in KINDS)
        size = 1e3 * np.sqrt(np.mean(self.table_.delay**2))
        return "{} shots and {} receivers have delays of {:.1f} ms rms.".format(*counts, size)

    def fit_line(self, line: WholeLine, n_jobs: int | None = None) -> Self:
        """`fit`, for a file that is read in stretches. The commands call it."""
        self._fitted_geometry = replace(line.geometry.of_rows(np.arange(0)), offsets=None)
        # Delays go by the headers alone, so they fit traces of any length.
        self.__dict__.pop("n_features_in_", None)
        self._picks = None
        if self.table is None:
            line = replace(line, geometry=self._with_given(line.geometry))
            self.table_, self._picks = self._measure(line, n_jobs)
        elif isinstance(self.table, pd.DataFrame):
            self.table_ = checked_statics(self.table)
        else:
            self.table_ = read_statics(self.table)
        self._index = DelayIndex.of(self.table_)
        return self

    @property
    def _dt(self) -> float:
        return needed_dt(self._sample_interval, type(self).__name__)

    def _fit_traces(self, traces: Traces) -> None:
        self.fit_line(WholeLine.of(traces))

    def _fit(self, section: Array) -> None:
        raise NotImplementedError("Statics are fitted to traces with their headers.")

    def _delays(self, traces: Traces) -> Array:
        delays = self._index.of_traces(traces.geometry)
        if np.isnan(delays[:, alive_traces(traces.samples)]).any():
            warn(
                HeaderWarning,
                "Some traces have a shot or receiver that the statics do not know, which gets no "
                "delay. Fit on this line, or check that the table is this line's.",
            )
        return np.nansum(delays, axis=0)

    def _measure(self, line: WholeLine, n_jobs: int | None) -> tuple[pd.DataFrame, Any]:
        """The table, and the picks that were refined with it; None if some stretch has none."""
        stations = Stations.of(line.geometry)
        semblance = (
            MultiscaleSemblance(measure="auto") if self.semblance is None else self.semblance
        )
        if not isinstance(semblance, MultiscaleSemblance):
            raise TypeError(f"semblance must be a MultiscaleSemblance or None, not {semblance!r}.")
        semblance = executor.copy_for(semblance, self._dt)
        semblance.set_params(offsets=None, t0=0.0, refine=False, anisotropy=False)
        assert line.geometry.bin_numbers is not None
        cdps = line.geometry.bin_numbers[:, 0]
        stretches = list(stretches_of(line, np.arange(len(cdps)), stations.cdp_spacing * cdps))
        own = [stations.of_traces[:, stretch.rows] for stretch in stretches]
        tasks = (
            partial(_solve, self._solver, stretch, rows, stations.places[rows], semblance)
            for stretch, rows in zip(stretches, own, strict=True)
        )
        results = list(run_with_progress(tasks, len(own), n_jobs, "Statics", "stretch"))
        if refused := [cdps[s.rows] for s, r in zip(stretches, results, strict=True) if r is None]:
            warn(
                UnreliableResultWarning,
                f"Neighbouring traces share too little signal between CDPs {refused[0][0]:g} and "
                f"{refused[-1][-1]:g}, so statics would only align noise, and none are measured "
                "there. Remove ground roll and noise first, and check the headers.",
            )
        solved = [(rows, result[0]) for rows, result in zip(own, results, strict=True) if result]
        delays = _blended(solved, (stations.table.station == KINDS[0]).to_numpy())
        table = stations.table.assign(delay=self._dt * delays)
        if refused:
            return table, None
        picks = pd.concat(result[1] for result in results if result)
        return table, picks.groupby(["cdp", "time"], as_index=False).mean()


def _solve(
    solver: Any, stretch: Stretch, stations: Array, places: Array, semblance: MultiscaleSemblance
) -> tuple[Array, pd.DataFrame] | None:
    """The delays in samples, for the stations in rising order, and a table of picks.

    Both arrays are ``(2, n_traces)``.
    """
    found = [np.unique(rows, return_index=True, return_inverse=True)[1:] for rows in stations]
    along = [own[firsts] for own, (firsts, _) in zip(places, found, strict=True)]
    indices = np.array([inverse for _, inverse in found])
    # Rough velocities will do, so the picker's doubts are no concern.
    with one_library_thread(), holding_warnings():
        result = solver(stretch.read(), indices, along, partial(_pick, stretch, semblance))
    if result is None:
        return None
    geometry = stretch.source.geometry
    assert geometry.dt is not None
    assert geometry.bin_numbers is not None
    times = sample_times(result.velocities.shape[1], geometry.dt, geometry.start_time)[::_PICK_STEP]
    cdps = np.unique(geometry.bin_numbers[:, 0])
    rows = pd.MultiIndex.from_product([cdps[::_PICK_STEP], times], names=["cdp", "time"])
    velocities = result.velocities[::_PICK_STEP, ::_PICK_STEP].ravel() / geometry.dt
    return result.delays, pd.DataFrame({"velocity": velocities}, rows).reset_index()


def _pick(stretch: Stretch, semblance: MultiscaleSemblance, line: GatherLine) -> Array:
    """A running median of the picks on a few merged gathers that have the line's full fold."""
    geometry = stretch.source.geometry
    folds = np.bincount(line.gathers, alive_traces(line.samples))
    reach = int(np.clip(_PICKED_FOLD / folds.max() / 2, 1, 3))
    merged = np.convolve(np.pad(folds, reach), np.ones(2 * reach + 1), "valid")
    full = np.flatnonzero(merged >= 0.6 * merged.max())
    count = max(_N_PICKS, round(_N_PICKS * np.ptp(line.places[full]) / line.far))
    chosen = np.unique(full[np.linspace(0, len(full) - 1, count).astype(int)])
    picks = []
    for gather in chosen:
        rows = np.flatnonzero(np.abs(line.gathers - gather) <= reach)
        traces = Traces(line.samples[rows], geometry.of_rows(rows))
        picks.append(executor.copy_for(semblance, geometry.dt).fit_predict(traces))
    steady = median_filter(np.array(picks), (_N_PICKS, 1), mode="mirror")
    return interpolate(line.places, line.places[chosen], steady) * geometry.dt


def _blended(solved: list[tuple[Array, Any]], is_shot: Array) -> Array:
    """A station counts most in the stretch that has most of its traces."""
    sums, weights = np.zeros((2, len(is_shot)))
    for stations, delays in solved:
        rows, counts = np.unique(stations, return_counts=True)
        # Any constant can move from the receivers to the shots, so it is matched in the overlap.
        signs, shared = np.where(is_shot[rows], 1, -1), np.minimum(weights[rows], counts**2.0)
        misses = shared * signs * (sums[rows] / (weights[rows] + TINY) - delays)
        moved = np.mean(
            [misses[signs == s].sum() / (shared[signs == s].sum() + TINY) for s in (1, -1)]
        )
        sums[rows] += counts**2.0 * (delays + signs * moved)
        weights[rows] += counts**2.0
    return sums / (weights + TINY)
