"""Setting up a well tie: the traces at the well, the window, and the logs as a reflectivity."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from seisest._core.map_grid import MapGrid
from seisest._core.traces import Traces
from seisest._core.volume import Volume
from seisest._utils.units import check_is_time
from seisest._utils.validation import check_count, check_number, is_auto
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import alive_traces, live_rms
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.inversion.logs import log_impedance, longest_interval
from seisest.dsp.inversion.tie import (
    Tie,
    TieProblem,
    fine_reflectivity,
)
from seisest.io import Well
from seisest.io.wells.course import Course, can_be_placed, check_one_trace_will_do, placed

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

N_BESIDE = 4
"""A picture shows this many traces on each side of the tied one."""


@dataclass(frozen=True)
class Site:
    """The traces that a tie may choose from: stored ones, or those along a hole and beside it."""

    rows: Array
    """Each one's row. Along a hole, it is the row in the middle of the window."""
    course: Course | None = None
    shifts: Any = None
    """How many bins each lies from the hole."""
    nearby: Any = None
    """The rows of the bins around the hole, and the first of those bins."""

    def traces(self, read_rows: Callable[[Array], Array]) -> Array:
        if self.course is None:
            return read_rows(self.rows)
        rows, corner = self.nearby

        def read(inlines: slice, crosslines: slice) -> Array:
            part = rows[inlines, crosslines]
            wanted, places = np.unique(part.clip(min=part.max() * (part < 0)), return_inverse=True)
            traces = without_clear_bias(read_rows(wanted))
            return traces[places.reshape(part.shape)] * (part >= 0)[..., None]

        return self.course.moved(-corner).traces_in(read, self.shifts)

    def beside(self, place: int) -> Self:
        """The traces along the line on each side of one of these, with it in the middle."""
        shifts = self.shifts[place] + np.outer(np.arange(-N_BESIDE, N_BESIDE + 1), [0, 1])
        return replace(self, shifts=shifts)


def site_in_traces(
    well: Any, traces: Traces, trace: Any, radius: Any, **limits: Any
) -> tuple[Site, TieProblem]:
    """The geometry must have `dt`. `limits` are the window, the largest shift and the stretch."""
    check_is_well(well)
    section, geometry = traces.samples, traces.geometry
    assert geometry.dt is not None
    check_is_time(geometry.unit, "A well tie")
    if trace is not None:
        check_count(trace, "trace", at_least=0, at_most=len(section) - 1)
    if geometry.map_positions is not None and can_be_placed(well, trace is not None):
        volume = Volume.of(traces)
        if grid := MapGrid.of(volume):
            return site_on_map(placed(well, grid, volume.find(trace=trace)), grid, radius, **limits)
    if len(section) > 1:
        check_one_trace_will_do(well, trace is not None)
    rows = np.flatnonzero(alive_traces(section))
    if trace is not None:
        rows = rows[np.abs(rows - trace) <= check_count(radius, "radius", at_least=0)]
    if not len(rows):
        raise ValueError("All traces around the well are dead. Choose others.")
    return Site(rows), _set_up_tie(well, section[rows], geometry.dt, geometry.start_time, **limits)


def site_on_map(well: Well, grid: MapGrid, radius: Any, **limits: Any) -> tuple[Site, TieProblem]:
    """For a well with a position."""
    volume, reach = grid.volume, check_count(radius, "radius", at_least=0)
    dt, t0, rows = volume.geometry.dt, volume.geometry.start_time, volume.bins.rows
    assert dt is not None
    course = Course.of(well, grid, well.times)
    problem = _set_up_tie(well, course.traces_in(volume.read), dt, t0, **limits)
    if np.ptp(course.places, axis=0).any():
        # The tie moves the logs in time, and so moves the place of the hole at each time.
        course = Course.of(
            well, grid, well.times + tied_shifts(well.times, problem.solve(), dt, t0)
        )
    course.check_stays_near(well, problem.window)
    middle = course.middle(problem.window)
    box = Course.vertical(middle, 1).box(reach)
    bins = np.argwhere(rows[box] >= 0) + [cut.start for cut in box]
    shifts = bins - middle
    is_near = np.hypot(*shifts.T) <= reach
    box = course.box(reach + N_BESIDE + 1)
    nearby = rows[box].copy(), np.array([cut.start for cut in box])
    site = Site(rows[*bins[is_near].T], course, shifts[is_near], nearby)
    return site, _set_up_tie(well, site.traces(volume.read_rows), dt, t0, **limits)


def tied_shifts(times: Array, tie: Tie, dt: float, t0: float) -> Array:
    """How much later these times of the logs lie in the traces, in seconds."""
    samples = np.arange(len(tie.delays))
    return dt * np.interp((times - t0) / dt, samples - tie.delays, tie.delays)


def check_is_well(well: Any) -> None:
    if not isinstance(well, Well):
        raise TypeError(f"well must be a Well, not {type(well).__name__}. Use io.read_well(path).")


def _set_up_tie(
    well: Well,
    section: Array,
    dt: float,
    t0: float,
    window: Any = "auto",
    max_shift: Any = "auto",
    max_stretch: float = MAX_STRETCH,
) -> TieProblem:
    well, times = without_horizontal(well)
    positions = (times - t0) / dt
    span = f"The logs span {times[0]:.3f} to {times[-1]:.3f} s"
    n_times = section.shape[1]
    logged = slice(*np.clip(positions[[0, -1]], 0, n_times).astype(int))
    traces = without_clear_bias(section.astype(np.float64))
    if not traces[:, logged].any():
        raise ValueError(
            f"{span}, where the traces, from {t0:g} to {t0 + dt * n_times:g} s, hold nothing. "
            "Check the checkshots, dt and t0."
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
            f"{_MIN_PERIODS * period * dt:.3f} s. {span}: give a window within that, in seconds."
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


def without_horizontal(well: Well) -> tuple[Well, Array]:
    """The well with gaps in its logs where the hole is horizontal, and the times of its depths."""
    times, is_kept = well.times, well.is_descending
    if is_kept.all():
        return well, times
    if np.isfinite(well.slowness[is_kept]).sum() < 2:
        raise ValueError("The logs lie in a horizontal hole, which cuts no beds. Tie a pilot hole.")
    first, last = np.flatnonzero(is_kept)[[0, -1]]
    cut = slice(first, last + 1)
    slowness, density = (
        None if log is None else np.where(is_kept, log, np.nan)[cut]
        for log in (well.slowness, well.density)
    )
    logs: dict[str, Any] = {"depth": well.depth[cut], "slowness": slowness, "density": density}
    return replace(well, **logs), np.maximum.accumulate(times[cut])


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
