"""Velocity analysis of every gather in a file."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils import Bunch

from seisest._files import PathLike
from seisest._parallel import run_in_order
from seisest._validation import check_count
from seisest._warnings import Remark, by_origin, holding_warnings, warn
from seisest.dsp import Array
from seisest.dsp.core.interpolation import interpolate
from seisest.exceptions import HeaderWarning, UnreliableResultWarning
from seisest.io import Section
from seisest.io._internal import (
    Groups,
    Positions,
    ReadOptions,
    TraceFile,
    are_live,
    stacked_section,
)
from seisest.velocity._functions import interval_velocities, stack
from seisest.velocity._geometry import as_velocity_function, sample_times
from seisest.velocity._nmo import NMOCorrection
from seisest.velocity._semblance import MultiscaleSemblance

# A gather with fewer live traces than this, and than half the line's usual fold, is picked too
# poorly to use: its neighbours' velocities are better.
_TRUSTED_FOLD = 12
# One gather whose traces repeat their offsets this often is probably several.
_MAX_REPEATED_OFFSETS = 0.75
_NOT_PICKED = Remark(
    UnreliableResultWarning,
    "Too few live traces to pick, so the neighbours' velocities are used.",
    origin="not picked",
)


def analyze_line(
    path: PathLike,
    semblance: MultiscaleSemblance | None = None,
    *,
    guide: pd.DataFrame | None = None,
    pick_every: int = 10,
    dt: float | None = None,
    zero_nan: bool = False,
    n_jobs: int | None = None,
    **options: Unpack[ReadOptions],
) -> Bunch:
    """Pick and stack every CMP gather of a SEG-Y or SU file, holding only a few at a time.

    Traces are grouped by their ``CDP`` header, in any order. A gather that is dead, or of low fold,
    takes its velocities from its neighbours, with a warning.

    Parameters
    ----------
    path : str or path
    semblance : MultiscaleSemblance, optional
        The settings. Offsets, sample interval and start time come from the headers.
    guide : DataFrame, optional
        As from `io.read_picks`. With a ``cdp`` column, it is interpolated between gathers.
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
        ``stack``, a Section with a trace per CDP; ``velocities``, of the same shape; ``picks``, a
        DataFrame of ``cdp``, ``time``, ``velocity``, ``interval_velocity``, and whether the gather
        was ``picked`` itself; and ``example``, a Bunch with the ``gather`` (a Section), ``cdp``,
        fitted ``semblance`` of one of the fullest gathers.
    """
    check_count(pick_every, "pick_every")
    file = TraceFile.open(path, dt, **options)
    if file.unit != "s":
        raise ValueError(f"{path} is in depth, so it has no moveout. Use gathers in time.")
    positions = Positions.read(file)
    table = positions.table[positions.is_placed]
    if not table.offset.any():
        raise ValueError(
            f"The offsets in {path} are all zero, as in a stack, and its coordinates give none. "
            "Use pre-stack gathers, or set them: io.write(path, data, like=section, "
            'headers={"offset": offsets}).'
        )
    groups = Groups.of(positions, ["CDP"])
    # The order of a gather's traces does not matter here, and the file's own is read fastest.
    gathers = {int(positions.table.CDP[rows[0]]): np.sort(rows) for rows in groups}
    if len(gathers) == 1 and table.offset.duplicated().mean() > _MAX_REPEATED_OFFSETS:
        warn(
            HeaderWarning,
            f"All {len(table)} traces of {path} have one CDP number, so they are taken as one "
            "gather. If they are not, set the CDP header.",
        )
    usual_fold = np.median([len(rows) for rows in gathers.values()])
    line = _Line(file, semblance or MultiscaleSemblance(), guide, zero_nan)
    min_fold = min(_TRUSTED_FOLD, usual_fold / 2)
    tasks = (partial(line.analyze, cdp, rows, min_fold) for cdp, rows in gathers.items())
    results = list(run_in_order(tasks, len(gathers), n_jobs, "Picking", "gather"))
    _fill_gaps(line, results, gathers)
    _pass_on_warnings(results)

    picked = [result for result in results if result.is_picked]
    middle = np.median([result.cdp for result in picked])
    example = max(picked, key=lambda result: (result.fold, -abs(result.cdp - middle))).cdp
    starts = np.nan_to_num(positions.starts, nan=np.inf)
    firsts = file.section(np.array([rows[starts[rows].argmin()] for rows in gathers.values()]))
    folds = np.array([result.fold for result in results])
    traces = np.array([result.trace for result in results])
    file.check_unchanged()
    return Bunch(
        stack=stacked_section(firsts, traces, folds, groups.keys),
        velocities=np.array([result.velocities for result in results]),
        picks=pd.concat([r.table(file.dt, pick_every) for r in results], ignore_index=True),
        example=line.example(example, gathers[example]),
    )


@dataclass
class _Result:
    cdp: int
    t0: float
    fold: int
    velocities: Array
    trace: Array
    is_picked: bool
    remarks: list[Remark]

    def table(self, dt: float, step: int) -> pd.DataFrame:
        times = sample_times(len(self.trace), dt, self.t0)[::step]
        velocities = self.velocities[::step]
        return pd.DataFrame(
            {
                "cdp": self.cdp,
                "time": times.round(12),
                "velocity": velocities,
                "interval_velocity": interval_velocities(velocities, dt=step * dt, t0=self.t0),
                "picked": self.is_picked,
            }
        )


@dataclass(frozen=True)
class _Line:
    file: TraceFile
    semblance: MultiscaleSemblance
    guide: pd.DataFrame | None
    zero_nan: bool

    def analyze(self, cdp: int, rows: Array, min_fold: float) -> _Result:
        gather = self.read(rows)
        fold = int(are_live(gather.data).sum())
        n_times = self.file.n_times
        velocities = np.full(n_times, np.nan)
        remarks: list[Remark] = []
        if fold >= min_fold and gather.offsets.any():
            with holding_warnings() as remarks:
                velocities = self._semblance(cdp, gather).fit_predict(gather.data)[:n_times]
        if np.isnan(velocities).any():
            return _Result(
                cdp, gather.t0, fold, velocities, np.zeros(n_times), False, [_NOT_PICKED]
            )
        trace = self.stack(gather, velocities)
        if not trace.any():
            raise ValueError(
                f"Velocities near {np.median(velocities):.4g} mute all of CDP {cdp}. Give the "
                "guide or range in the offsets' unit per second."
            )
        return _Result(cdp, gather.t0, fold, velocities, trace, True, remarks)

    def example(self, cdp: int, rows: Array) -> Bunch:
        gather = self.read(rows)
        return Bunch(
            cdp=cdp, gather=gather, semblance=self._semblance(cdp, gather).fit(gather.data)
        )

    def stack(self, gather: Section, velocities: Array) -> Array:
        """As long as the file's traces, from the gather's earliest start. So are `velocities`."""
        if not gather.offsets.any():
            return stack(gather.data)[: self.file.n_times]
        velocities = np.pad(velocities, (0, gather.data.shape[1] - len(velocities)), "edge")
        nmo = NMOCorrection(velocities, max_stretch=self.semblance.max_stretch, **_geometry(gather))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return stack(nmo.fit_transform(gather.data))[: self.file.n_times]

    def read(self, rows: Array) -> Section:
        return self.file.finite_section(rows, self.zero_nan).aligned()

    def _semblance(self, cdp: int, gather: Section) -> MultiscaleSemblance:
        semblance = clone(self.semblance).set_params(**_geometry(gather))
        if self.guide is None:
            return semblance
        guide = self.guide if "cdp" in self.guide else self.guide.assign(cdp=cdp)
        cdps = np.unique(guide.cdp)
        near = cdps[max(0, np.searchsorted(cdps, cdp) - 1) :][:2]
        times = sample_times(gather.data.shape[1], gather.dt, gather.t0)
        functions = [as_velocity_function(guide[guide.cdp == n], "guide", times) for n in near]
        return semblance.set_params(guide=interpolate([cdp], near, np.array(functions))[0])


def _geometry(gather: Section) -> dict:
    return {"offsets": gather.offsets, "dt": gather.dt, "t0": gather.t0}


def _fill_gaps(line: _Line, results: list[_Result], gathers: dict[int, Array]) -> None:
    """Give each gather that was not picked the velocities of its neighbours, and stack it."""
    picked = [result for result in results if result.is_picked]
    if not picked:
        raise ValueError(
            f"No gather in {line.file.path} has enough live traces at different offsets to pick. "
            "Check that the CDP and offset headers are set."
        )
    cdps = np.array([result.cdp for result in picked])
    elapsed = line.file.dt * np.arange(line.file.n_times)
    for result in results:
        if not result.is_picked:
            near = picked[max(0, int(np.searchsorted(cdps, result.cdp)) - 1) :][:2]
            rows = [np.interp(result.t0 + elapsed, n.t0 + elapsed, n.velocities) for n in near]
            knots = np.array([n.cdp for n in near])
            result.velocities = interpolate([result.cdp], knots, np.array(rows))[0]
            result.trace = line.stack(line.read(gathers[result.cdp]), result.velocities)


def _pass_on_warnings(results: list[_Result]) -> None:
    """One warning for each kind of remark, not one for each gather."""
    remarks = ((result.cdp, remark) for result in results for remark in result.remarks)
    for remark, (first, *others) in by_origin(remarks):
        more = f" and {len(others)} more" if others else ""
        warn(remark.category, f"CDP {first}{more}: {remark.message}")
