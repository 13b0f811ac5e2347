"""Velocity analysis of every gather in a file."""

from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from seisest._utils.files import PathLike
from seisest._utils.parallel import run_in_order
from seisest._utils.validation import check_count
from seisest._utils.warnings import Remark, by_origin, holding_warnings, warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io import Section
from seisest.io._internal import (
    STANDARD_GRID,
    Groups,
    Positions,
    ReadOptions,
    Store,
    stacked_section,
)
from seisest.velocity._advice import Doubt
from seisest.velocity._field import VelocityField
from seisest.velocity._functions import dix
from seisest.velocity._line_worker import LineWorker
from seisest.velocity._neighbours import GatherPicks, filled, pooled, smoothed
from seisest.velocity._semblance import MultiscaleSemblance

# A gather with fewer live traces than this, and than half the line's usual fold, is picked too
# poorly to use: its neighbours' velocities are better.
_TRUSTED_FOLD = 12
# One gather whose traces repeat their offsets this often is probably several.
_MAX_REPEATED_OFFSETS = 0.75
# The most neighbours on each side, whose spectra are held at once.
_MAX_NEIGHBOURS = 50


def analyze_line(
    path: PathLike,
    semblance: MultiscaleSemblance | None = None,
    *,
    guide: pd.DataFrame | PathLike | None = None,
    neighbors: int = 3,
    smoothing: int = 5,
    steps: Any = None,
    pick_every: int = 10,
    dt: float | None = None,
    zero_nan: bool = False,
    n_jobs: int | None = None,
    **options: Unpack[ReadOptions],
) -> Bunch:
    """Pick and stack every CMP gather of a SEG-Y or SU file, holding only a few at a time.

    Traces are grouped by inline and crossline if the file has them, or else by ``CDP``, in any
    order. A gather that is dead, or of low fold, takes its velocities from its neighbours, with a
    warning.

    Parameters
    ----------
    path : str or path
    semblance : MultiscaleSemblance, optional
        The settings, by default with ``measure="auto"``. Offsets, sample interval and start time
        come from the headers.
    guide : DataFrame or path, optional
        Picks, as of `io.read_picks`. They are interpolated between gathers.
    neighbors : int
        Gathers on each side, along the line or inline, whose spectra are pooled before picking.
        Gathers whose numbers lie far apart, or whose velocities clearly differ, are kept apart.
    smoothing : int
        Gathers on each side over which the picks are then averaged.
    steps : estimator or Pipeline, optional
        Applied to each gather before it is corrected and stacked. Those with ``velocities="auto"``,
        such as `RadonDemultiple`, get the line's picks.
    pick_every : int
        Samples between the rows of ``picks``.
    dt : float, optional
        Sample interval in seconds, in place of the file's.
    zero_nan : bool
        Read NaN and infinite samples as zero, instead of refusing them.
    n_jobs : int, optional
        Gathers analysed at once, through joblib.
    **options
        ``sample_format``, ``grid`` and ``unit``, as for `io.read`.

    Returns
    -------
    Bunch
        ``stack``, a Section with a trace per gather; ``velocities`` and ``confidence``, of the same
        shape; ``picks``, a DataFrame; and ``example``, a Bunch with the ``gather`` (a Section),
        ``cdp``, ``name``, ``index`` in the stack and fitted ``semblance`` of one of the fullest.

        ``picks`` has ``cdp``, ``time``, ``velocity``, ``interval_velocity``, whether the gather was
        ``picked`` itself, ``confidence``, whether the interval velocity is only its floor
        (``interval_at_floor``), and in 3-D ``inline`` and ``crossline``.
    """
    check_count(pick_every, "pick_every")
    check_count(neighbors, "neighbors", at_least=0, at_most=_MAX_NEIGHBOURS)
    check_count(smoothing, "smoothing", at_least=0, at_most=_MAX_NEIGHBOURS)
    file = Store.open(path, dt, **options)
    positions = Positions.read(file)
    groups = _find_gathers(path, file, positions)
    assert groups.places is not None
    # The order of a gather's traces does not matter here, and the file's own is read fastest.
    gathers = list(zip(map(np.sort, groups), groups.places, strict=True))
    semblance = semblance or MultiscaleSemblance(measure="auto")
    worker = LineWorker(
        file,
        semblance,
        None if guide is None else VelocityField.of(guide),
        steps,
        is_3d=len(groups.keys) > 1,
        min_fold=min(_TRUSTED_FOLD, np.median(groups.sizes) / 2),
        zero_nan=zero_nan,
    )

    tasks = (partial(worker.pick, *gather) for gather in gathers)
    alone = run_in_order(tasks, len(gathers), n_jobs, "Picking", "gather")
    picks = list(smoothed(pooled(alone, neighbors), smoothing, semblance.corridor))
    if not any(gather.is_picked for gather in picks):
        raise ValueError(
            f"No gather in {path} has enough live traces at different offsets to pick. Check that "
            "the CDP and offset headers are set."
        )
    picks = list(filled(picks))
    velocities = np.array([gather.velocities for gather in picks])
    stacks = (
        partial(worker.stack, *gather, v) for gather, v in zip(gathers, velocities, strict=True)
    )
    traces, remarks = zip(
        *run_in_order(stacks, len(gathers), n_jobs, "Stacking", "gather"), strict=True
    )

    names = [_name(gather, worker.is_3d) for gather in picks]
    _check_something_is_stacked(picks, traces, names)
    _pass_on_warnings(picks, remarks, names)
    stack = _stack_section(file, positions, groups, np.array(traces), picks)
    tables = (
        _table(gather, place, worker.is_3d, file.dt, pick_every)
        for gather, (_, place) in zip(picks, gathers, strict=True)
    )
    file.check_unchanged()
    return Bunch(
        stack=stack,
        velocities=velocities,
        confidence=np.array([gather.confidence_at(gather.times) for gather in picks]),
        picks=pd.concat(tables, ignore_index=True),
        example=_example(worker, gathers, picks, names),
    )


def _find_gathers(path: PathLike, file: Store, positions: Positions) -> Groups:
    if file.unit != "s":
        raise ValueError(f"{path} is in depth, so it has no moveout. Use gathers in time.")
    table = positions.table[positions.is_placed]
    if not table.offset.any():
        raise ValueError(
            f"The offsets in {path} are all zero, as in a stack, and its coordinates give "
            "none. Use pre-stack gathers, or set them: io.write(path, data, like=section, "
            'headers={"offset": offsets}).'
        )
    by_cdp = Groups.of(positions, ["CDP"])
    by_bin = Groups.of(positions, list(STANDARD_GRID))
    # A 2-D line may keep other numbers in those fields, which part its gathers into single traces.
    is_3d = (positions.grid or len(by_bin) > len(by_cdp)) and np.median(by_bin.sizes) > 1
    groups = by_bin if is_3d else by_cdp
    if len(groups) == 1 and table.offset.duplicated().mean() > _MAX_REPEATED_OFFSETS:
        warn(
            HeaderWarning,
            f"All {len(table)} traces of {path} have one CDP number, so they are taken as one "
            "gather. If they are not, set the CDP header.",
        )
    return groups


def _name(gather: GatherPicks, is_3d: bool) -> str:
    return f"Inline {gather.line}, crossline {gather.number}" if is_3d else f"CDP {gather.number}"


def _check_something_is_stacked(picks: list[GatherPicks], traces: Any, names: list[str]) -> None:
    for gather, trace, name in zip(picks, traces, names, strict=True):
        if gather.is_picked and not trace.any():
            raise ValueError(
                f"Velocities near {np.median(gather.at(gather.times)):.4g} mute all of {name}. "
                "Give the guide or range in the offsets' unit per second."
            )


def _pass_on_warnings(picks: list[GatherPicks], later: Any, names: list[str]) -> None:
    """One warning for each kind of remark, not one for each gather."""

    def still_holds(remark: Remark, gather: GatherPicks) -> bool:
        return remark.origin is not Doubt.NOISE or gather.doubt is Doubt.NOISE

    remarks = (
        (name, remark)
        for gather, of_steps, name in zip(picks, later, names, strict=True)
        for remark in gather.remarks + of_steps
        if still_holds(remark, gather)
    )
    for remark, (first, *others) in by_origin(remarks):
        more = f" and {len(others)} more" if others else ""
        warn(remark.category, f"{first}{more}: {remark.message}")


def _stack_section(
    file: Store, positions: Positions, groups: Groups, traces: Array, picks: list[GatherPicks]
) -> Section:
    starts = np.nan_to_num(positions.starts, nan=np.inf)
    firsts = file.section(np.array([rows[starts[rows].argmin()] for rows in groups]))
    return stacked_section(firsts, traces, np.array([gather.fold for gather in picks]), groups.keys)


def _table(gather: GatherPicks, place: Array, is_3d: bool, dt: float, step: int) -> pd.DataFrame:
    times = gather.times[::step]
    velocities = gather.at(times)
    intervals, is_at_floor = dix(velocities, step * dt, times[0])
    columns = {
        "cdp": place[0],
        "time": times.round(12),
        "velocity": velocities,
        "interval_velocity": intervals,
        "picked": gather.is_picked,
        "confidence": gather.confidence_at(times).round(3),
        "interval_at_floor": is_at_floor,
    }
    return pd.DataFrame(columns | ({"inline": place[1], "crossline": place[2]} if is_3d else {}))


def _example(
    worker: LineWorker,
    gathers: list[tuple[Array, Array]],
    picks: list[GatherPicks],
    names: list[str],
) -> Bunch:
    picked = [index for index, gather in enumerate(picks) if gather.is_picked]
    middle = np.median(picked)
    index = max(picked, key=lambda index: (picks[index].fold, -abs(index - middle)))
    rows, place = gathers[index]
    gather = worker.read(rows)
    with holding_warnings():
        semblance = worker.semblance_for(gather, place).fit(gather.data)
    return Bunch(
        cdp=int(place[0]), name=names[index], index=index, gather=gather, semblance=semblance
    )
