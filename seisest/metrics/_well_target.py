"""A well beside seismic traces: setting up their tie, and scoring other results against it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from seisest._utils.units import to_band
from seisest._utils.validation import check_count, check_number, is_auto
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.measures import cosine
from seisest.dsp.core.mutes import alive_traces, live_rms
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.inversion.logs import log_impedance, longest_interval
from seisest.dsp.inversion.tie import (
    Tie,
    TieProblem,
    agreement,
    at_zero_phase,
    band_passed,
    broad_corners,
    chance_correlation,
    fine_reflectivity,
    narrow_bands,
)
from seisest.io import Well
from seisest.io._containers import as_traces

MAX_STRETCH = 0.03
"""Sonic and seismic velocities differ by a few percent. More lets a wrong well fit."""

_MAX_SHIFT = 0.04
# The sonic drifts, so the shift grows by a share of the time from a checkshot, up to a limit.
_SONIC_DRIFT = 0.03
_MAX_AUTO_SHIFT = 0.1
# The window keeps this many dominant periods from the logs' ends, where the synthetic lacks half.
_END_PERIODS = 0.5
# A tie needs this many dominant periods. With fewer, the wavelet alone could fit them.
_MIN_PERIODS = 6
# The window keeps to the density log if that gives this many periods, or half of the sonic's.
_AMPLE_PERIODS = 12


def set_up_tie(
    well: Any,
    section: Array,
    dt: float,
    t0: float,
    window: Any = "auto",
    max_shift: Any = "auto",
    max_stretch: float = MAX_STRETCH,
) -> TieProblem:
    if not isinstance(well, Well):
        raise TypeError(f"well must be a Well, not {type(well).__name__}. Use io.read_well(path).")
    positions = (well.times - t0) / dt
    n_times = section.shape[1]
    logged = slice(*np.clip(positions[[0, -1]], 0, n_times).astype(int))
    traces = without_clear_bias(section.astype(np.float64))
    if not traces[:, logged].any():
        raise ValueError(
            f"The logs span {well.times[0]:.3f} to {well.times[-1]:.3f} s, where the traces, from "
            f"{t0:g} to {t0 + dt * n_times:g} s, hold nothing. Check the checkshots, dt and t0."
        )
    traces /= live_rms(traces[:, logged])
    period = dominant_period(traces[:, logged])
    if is_auto(window):
        first, last = _logged_span(well, positions, period)
    elif np.shape(window) == (2,):
        first, last = ((check_number(time, "window") - t0) / dt for time in window)
    else:
        raise ValueError(f'window must be "auto" or a start and an end in seconds, not {window!r}.')
    times = np.arange(max(round(first), logged.start), min(round(last), logged.stop))
    if len(times) < _MIN_PERIODS * period or not traces[:, times].any():
        raise ValueError(
            f"Logs, traces and window share {len(times) * dt:.3f} s, and a tie needs "
            f"{_MIN_PERIODS * period * dt:.3f} s. The logs span {well.times[0]:.3f} to "
            f"{well.times[-1]:.3f} s: give a window within that, in seconds."
        )
    if is_auto(max_shift):
        assert well.checkshots is not None
        stations = np.atleast_2d(well.checkshots)[:, 1]
        ends = t0 + dt * times[[0, len(times) // 2, -1], None]
        distance = np.abs(ends - stations).min(axis=1).max()
        max_shift = min(_MAX_SHIFT + _SONIC_DRIFT * distance, _MAX_AUTO_SHIFT)
    coefficients = np.diff(log_impedance(well.depth, well.slowness, well.density)) / 2
    return TieProblem(
        fine_reflectivity((positions[1:] + positions[:-1]) / 2, coefficients, n_times),
        traces,
        times,
        dominant_period(traces[:, times]),
        check_number(max_shift, "max_shift", at_least=0, at_most=1) / dt,
        check_number(max_stretch, "max_stretch", at_least=0, at_most=0.2),
    )


def _logged_span(well: Well, positions: Array, period: float) -> tuple[float, float]:
    def span(is_logged: Array) -> Array:
        return np.interp(longest_interval(well.depth, is_logged), well.depth, positions)

    has_sonic = np.isfinite(well.slowness)
    first, last = span(has_sonic)
    if well.density is not None:
        both = span(has_sonic & np.isfinite(well.density))
        wanted = min(_AMPLE_PERIODS, (last - first) / period / 2)
        if np.ptp(both) >= max(_MIN_PERIODS + 2 * _END_PERIODS, wanted) * period:
            first, last = both
    return first + _END_PERIODS * period, last - _END_PERIODS * period


@dataclass(frozen=True)
class WellTarget:
    """A tied log, as what a processed section should resemble at the well."""

    tie: Tie
    problem: TieProblem
    rows: Array
    """The rows of the problem's traces in the section."""
    dt: float
    seen: Array
    """The samples that the tie was made on. A result's phase is settled on them too."""
    scored: Array

    @classmethod
    def folds(cls, X: Any, well: Any, dt: float | None = None) -> list[tuple[Self, Self]]:
        """For each of two ties on alternate blocks: a target on those, and one on the others.

        `well` is a `Well`, or a `WellTie` with its settings.
        """
        traces = as_traces(X)
        section = traces.samples
        settings = well.get_params() if hasattr(well, "get_params") else {"well": well}
        dt = settings.get("dt") or traces.geometry.dt or dt
        if dt is None:
            raise ValueError("A well needs dt. Pass a Section as X, or WellTie(well, dt=dt) as y.")
        t0 = settings.get("t0") or traces.geometry.t0 or 0.0
        given = {key: settings[key] for key in {"window", "max_shift", "max_stretch"} & {*settings}}
        rows = rows_near(section, settings.get("trace"), settings.get("radius", 0))
        problem = set_up_tie(settings["well"], section[rows], dt, t0, **given)
        odd, even = problem.folds()
        pairs = []
        for seen, unseen in (odd, even), (even, odd):
            tie = renumbered(problem.solve(seen), rows)
            target = cls(tie, problem, rows, dt, seen, scored=seen)
            pairs.append((target, replace(target, scored=unseen)))
        return pairs

    @property
    def period(self) -> float:
        return self.problem.period

    @property
    def place(self) -> int:
        """The index of the tied trace among the traces that were searched."""
        return int(np.searchsorted(self.rows, self.tie.trace))

    def is_tied_to(self, trace: Array, dt: float) -> bool:
        own = self.problem.traces[self.place]
        is_alike = own.shape == trace.shape and self.dt == dt
        return is_alike and cosine(own, without_clear_bias(trace[None])[0]) > 1 - 1e-9

    def corners(self, band: Any) -> Array:
        if is_auto(band):
            return broad_corners(self.period)
        return np.array(to_band(band, self.dt, (4,)))

    def score(self, X: Any, band: Any = "auto") -> float:
        return agreement(*self._pair(X, self.corners(band)), self.scored)

    def searched_traces(self, X: Any, name: str = "estimate") -> Array:
        """The traces of `X` that the tie could choose from."""
        section = as_traces(X, name).samples
        if section.shape[1] != len(self.tie.reflectivity) or len(section) <= self.rows[-1]:
            raise ValueError(f"{name} has shape {section.shape}. Pass the traces that were tied.")
        return without_clear_bias(section[self.rows].astype(np.float64))

    def by_band(self, X: Any) -> list[dict[str, float]]:
        trace, _ = self._pair(X, broad_corners(self.period))
        rows = []
        for corners in narrow_bands(self.period):
            ours = band_passed(trace, corners)
            logs = band_passed(self.tie.reflectivity, corners)
            low, high = corners.reshape(2, 2).mean(axis=1) / self.dt
            correlation = agreement(ours, logs, self.scored)
            chance = chance_correlation(ours[self.scored], logs[self.scored])
            rows.append({"low": low, "high": high, "correlation": correlation, "chance": chance})
        return rows

    def confirmed_top(self, X: Any) -> float:
        """In hertz, the top of the highest band that agrees beyond chance, or else infinity."""
        tops = [band["high"] for band in self.by_band(X) if band["correlation"] > band["chance"]]
        return float(max(tops, default=np.inf))

    def synthetic(self) -> Array:
        """At zero phase, over the broad band."""
        return band_passed(self.tie.reflectivity, broad_corners(self.period))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """What a stored study knows it by."""
        return np.asarray(self.tie.reflectivity[self.scored], dtype)

    def _pair(self, X: Any, corners: Array) -> tuple[Array, Array]:
        trace = self.searched_traces(X)[self.place]
        synthetic = band_passed(self.tie.reflectivity, corners)
        return at_zero_phase(trace, synthetic, self.seen, self.period), synthetic


def is_well(value: Any) -> bool:
    return isinstance(value, Well) or isinstance(getattr(value, "well", None), Well)


def rows_near(section: Array, trace: Any, radius: Any) -> Array:
    """The live traces within `radius` of `trace`; all of them without one."""
    rows = np.flatnonzero(alive_traces(section))
    if trace is not None:
        check_count(trace, "trace", at_least=0, at_most=len(section) - 1)
        rows = rows[np.abs(rows - trace) <= check_count(radius, "radius", at_least=0)]
    if not len(rows):
        raise ValueError("All traces around the well are dead. Choose others.")
    return rows


def renumbered(tie: Tie, rows: Array) -> Tie:
    return replace(tie, trace=int(rows[tie.trace]))
