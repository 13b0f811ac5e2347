"""The wells of an inversion: from what the user gave, to logs at the samples of a volume."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from seisest._core.map_grid import MapGrid
from seisest._core.traces import as_rows
from seisest._core.volume import Volume
from seisest._utils.validation import is_auto
from seisest.dsp import Array
from seisest.dsp.inversion.impedance import integrated
from seisest.dsp.inversion.logs import log_impedance
from seisest.io import read_well
from seisest.io.wells.course import Course, can_be_placed, check_one_trace_will_do, placed
from seisest.metrics._well_site import check_is_well, tied_shifts, without_horizontal
from seisest.wells._well_tie import WellTie

# A well whose place is not given is sought among at most this many traces.
_MAX_SEARCHED = 1000
_OF_FILE = "checkshots", "deviation", "position"
_PLACE = "trace", "cdp", "inline", "crossline"


@dataclass(frozen=True)
class TiedWell:
    tie: WellTie
    course: Course

    @property
    def window(self) -> Array:
        return self.tie.target_.seen

    @property
    def bin(self) -> tuple[int, int]:
        return self.course.middle(self.window)

    @property
    def log(self) -> Array:
        """The logarithm of impedance: the tied reflectivity's integral, at the log's own level."""
        well, times = without_horizontal(self.tie.well)
        target, (first, last) = self.tie.target_, self.tie.window_
        shifts = tied_shifts(times, target.tie, target.dt, first - target.dt * self.window[0])
        logged = log_impedance(well.depth, well.slowness, well.density)
        level = np.interp(np.linspace(first, last, len(self.window)), times + shifts, logged).mean()
        log = integrated(target.tie.reflectivity)
        return log - log[self.window].mean() + level


def settings_of_each_well(params: dict[str, Any]) -> list[dict[str, Any]]:
    """With a list of wells, each of their parameters is a list too."""
    settings = {name: params[name] for name in ("well", "window", *_OF_FILE, *_PLACE)}
    if not isinstance(wells := params["well"], list | tuple):
        return [settings]
    if not wells:
        raise ValueError("well is an empty list. Give at least one well.")
    window = settings["window"]
    if is_auto(window) or all(isinstance(time, int | float) for time in window):
        settings["window"] = len(wells) * [window]
    for name, values in settings.items():
        is_list = isinstance(values, list | tuple | np.ndarray)
        if values is not None and not (is_list and len(values) == len(wells)):
            raise ValueError(
                f"There are {len(wells)} wells, so {name} must be a list with an entry for each, "
                f"not {values!r}. Write None for a well that needs none."
            )
    return [
        {name: None if values is None else values[number] for name, values in settings.items()}
        for number in range(len(wells))
    ]


def has_place_on_map(settings: dict[str, Any]) -> bool:
    """Whether the well can be found in a window of the survey, which numbers its traces anew."""
    well = getattr(settings["well"], "well", settings["well"])
    places = (
        *(settings[name] for name in ("position", *_PLACE[1:])),
        getattr(well, "position", None),
    )
    return any(place is not None for place in places)


def tied_well(settings: dict[str, Any], volume: Volume) -> TiedWell:
    """The volume's geometry must have `dt` and `t0`."""
    given, dt, t0 = _given_tie(settings), volume.geometry.dt, volume.geometry.t0
    assert dt is not None
    fresh = clone(given).set_params(dt=dt, t0=t0, trace=None)
    place = volume.find(**{name: settings[name] for name in _PLACE})
    head = place or volume.find(trace=given.trace)
    if can_be_placed(given.well, bool(head)) and (grid := MapGrid.of(volume)):
        # Only a tie of the user's own searches around the hole, and only if no place is named.
        radius = 0 if place or not isinstance(settings["well"], WellTie) else given.radius
        tie = fresh.set_params(well=placed(given.well, grid, head), radius=radius)._fit_on_map(grid)
        site = tie.target_.site
        return TiedWell(tie, site.course.moved(site.shifts[tie.target_.place]))
    near = _searched_bins(volume, given, place)
    traces, rows = as_rows(volume.read(*near)), volume.bins.rows[near].ravel()
    if len(rows) == 1 < volume.bins.rows.size:
        check_one_trace_will_do(given.well, has_trace=True)
    if hasattr(given, "target_") and given.target_.is_tied_to(traces[0], dt):
        tie, row = given, rows[0]
        tie.warn_if_doubtful()
    else:
        tie = fresh.fit(traces)
        row = rows[tie.trace_]
    inline, crossline = np.argwhere(volume.bins.rows == row)[0].tolist()
    return TiedWell(tie, Course.vertical((inline, crossline), volume.n_times))


def _given_tie(settings: dict[str, Any]) -> WellTie:
    well, window = settings["well"], settings["window"]
    of_file = {name: settings[name] for name in _OF_FILE if settings[name] is not None}
    if isinstance(well, str | os.PathLike):
        well = read_well(well, **of_file)
    elif of_file:
        raise ValueError(f"{min(of_file)} goes with the path of a LAS file. A Well has its own.")
    if not isinstance(well, WellTie):
        check_is_well(well)
        return WellTie(well, window=window)
    return well if is_auto(window) else clone(well).set_params(window=window)


def _searched_bins(
    volume: Volume, given: WellTie, place: tuple[int, int] | None
) -> tuple[slice, slice]:
    n_traces = volume.bins.rows.max() + 1
    if not place and hasattr(given, "trace_"):
        if given.n_traces_in_ != n_traces:
            raise ValueError(
                f"The tie was fitted to {given.n_traces_in_} traces, and there are {n_traces} "
                "here. Give the well's trace among these."
            )
        place = volume.find(trace=given.trace_)
    if place:
        return Course.vertical(place, 1).box(0)
    if place := volume.find(trace=given.trace):
        return Course.vertical(place, 1).box(given.radius)
    if n_traces > _MAX_SEARCHED:
        raise ValueError(
            "Say where the well is: trace, cdp, or inline with crossline; or position, if the "
            "headers have X and Y."
        )
    return slice(None), slice(None)
