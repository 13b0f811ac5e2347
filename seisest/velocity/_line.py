"""Velocity analysis of every gather in a file."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest._core import executor
from seisest._core.pipelines import NativeStep, Traits, steps_of, takes_start_time, thawed
from seisest._core.traces import Traces, WholeLine
from seisest._utils.files import PathLike
from seisest._utils.fingerprints import Fingerprint
from seisest._utils.journal import Journal, keeping_journal
from seisest._utils.parallel import run_with_progress
from seisest._utils.units import check_is_time
from seisest._utils.validation import check_count, check_flag
from seisest._utils.warnings import HeldWarning, holding_warnings, merged, warn
from seisest.dsp import Array
from seisest.dsp.core.mutes import without_faint_mutes
from seisest.exceptions import HeaderWarning, UnreliableResultWarning
from seisest.io import Section
from seisest.io._formats import ReadOptions, open_store
from seisest.io._store import Store
from seisest.io._views import ScratchWriter
from seisest.io.geometry.groups import Groups, cmp_keys
from seisest.io.geometry.positions import Positions
from seisest.streaming._chunks import Piece
from seisest.streaming._pass import Pass, warnings_in
from seisest.streaming._plan import ByGroups, Chunk
from seisest.streaming._run import contents_of, job_identity
from seisest.velocity._field import VelocityField, dix, sample_times
from seisest.velocity._moveout_base import ALL_IS_MUTED
from seisest.velocity._neighbours import GatherPicks, filled, pooled, smoothed
from seisest.velocity._nmo import NMOCorrection
from seisest.velocity._refined import refined
from seisest.velocity._semblance import MultiscaleSemblance
from seisest.velocity._spectrum import Doubt, can_be_picked, find_doubt
from seisest.velocity._stack import Stack
from seisest.velocity._statics import ResidualStatics

_NOT_PICKED = HeldWarning(
    UnreliableResultWarning,
    "Too few live traces to pick, so the neighbours' velocities are used.",
    origin="not picked",
)

# A gather with fewer live traces than this, and than half the line's usual fold, is picked too
# poorly to use: its neighbours' velocities are better.
_TRUSTED_FOLD = 12
# One gather whose traces repeat their offsets this often is probably several.
_MAX_REPEATED_OFFSETS = 0.75
# Up to this share of lifted gathers, their neighbours bring them back.
_MAX_LIFTED = 0.25
# The most neighbours on each side, whose spectra are held at once.
_MAX_NEIGHBOURS = 50


@dataclass(frozen=True)
class LinePicker:
    """Picks one gather. A picker is sent to other processes, which read the file for themselves."""

    store: Store
    semblance: MultiscaleSemblance
    guide: VelocityField | None
    is_3d: bool
    min_fold: float
    zero_nan: bool
    statics: ResidualStatics | None = None

    def pick(self, piece: Piece) -> GatherPicks:
        """At as many samples as the file's traces have, from the gather's earliest start."""
        gather, n_times = self.read(piece), self.store.n_times
        assert gather.geometry.bin_numbers is not None
        cdp, inline, crossline = map(int, gather.geometry.bin_numbers[0])
        line, number = (inline, crossline) if self.is_3d else (0, cdp)
        times = sample_times(n_times, self.store.dt, gather.geometry.start_time)
        fold = int(gather.folds[0])
        unpicked = GatherPicks(line, number, cdp, times, fold, warnings=[_NOT_PICKED])
        with holding_warnings() as held:
            semblance = self.semblance_for(gather)
            if self.guide and not semblance.corridor:
                imposed = np.asarray(semblance.guide)[:n_times]
                etas = self.guide.etas_at(gather.geometry.bin_numbers[:1], times, "guide")
                etas = None if etas is None else etas[0]
                unpicked = replace(unpicked, velocities=imposed, etas=etas, warnings=held)
            has_moveout = gather.geometry.offsets is not None and gather.samples.any()
            if unpicked.fold < self.min_fold or not has_moveout:
                return unpicked
            spectra = semblance._learn(semblance._check_gather(gather.samples, fitting=True))
        with holding_warnings():
            if not can_be_picked(spectra):
                return unpicked
        spectrum = semblance._combined(spectra, semblance.weights_)
        picks = spectrum.pick()
        if doubt := find_doubt(spectra, semblance.weights_, spectrum, picks):
            held.append(HeldWarning(UnreliableResultWarning, doubt.message(spectrum), doubt.name))
        return replace(
            unpicked,
            velocities=picks[:n_times],
            confidence=spectrum.confidence(picks)[:n_times],
            spectrum=spectrum,
            # Pooling is the cure for scattered fast events, and a doubt would prevent it.
            doubt=None if doubt is Doubt.LIFTED else doubt,
            warnings=held,
            guide=None if spectrum.guide is None else spectrum.guide[:n_times],
            is_picked=True,
            has_multiples=spectrum.has_slower_events(picks),
            reverses=semblance.measure_ == "ab",
        )

    def read(self, piece: Piece) -> Traces:
        gather = piece.load(self.store, self.zero_nan).traces
        gather = gather.with_samples(without_faint_mutes(gather.samples))
        # The stack passes on their warnings.
        with holding_warnings():
            return executor.apply([self.statics] if self.statics else [], gather)

    def semblance_for(self, gather: Traces) -> MultiscaleSemblance:
        geometry = gather.geometry
        semblance = executor.bind(clone(self.semblance), geometry)
        if self.guide is None:
            return semblance
        times = sample_times(gather.samples.shape[1], self.store.dt, geometry.start_time)
        guide = self.guide.at(geometry.bin_numbers, times, geometry.length_unit, "guide")
        return semblance.set_params(guide=guide[0])


def analyze_line(
    path: PathLike,
    semblance: MultiscaleSemblance | None = None,
    *,
    guide: pd.DataFrame | PathLike | None = None,
    neighbors: int = 3,
    smoothing: int = 5,
    statics: bool | pd.DataFrame | PathLike = False,
    refine: bool = False,
    anisotropy: bool = False,
    steps: Any = None,
    pick_every: int = 10,
    dt: float | None = None,
    zero_nan: bool = False,
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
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
    statics : bool, DataFrame or path
        Measure the delays of a land line's shots and receivers as `ResidualStatics` does, or take
        them from its table. They are taken out before all else.
    refine, anisotropy : bool
        As for `MultiscaleSemblance`, whose own count too. The gathers of a line are refined
        together, so that the picks change smoothly along it.
    steps : estimator or Pipeline, optional
        Applied to the gathers before they are corrected and stacked, as `streaming.run` would.
        Those with ``velocities="auto"``, such as `RadonDemultiple`, get the line's picks.
    pick_every : int
        Samples between the rows of ``picks``.
    dt : float, optional
        Sample interval in seconds, in place of the file's.
    zero_nan : bool
        Read NaN and infinite samples as zero, instead of refusing them.
    n_jobs : int, optional
        Gathers analysed at once, through joblib.
    checkpoint : path, optional
        A file that keeps the finished gathers while the analysis runs. If it is stopped, the same
        call goes on from there. The stack grows in a hidden file beside it. Both are removed at
        the end.
    **options
        As for `io.read`.

    Returns
    -------
    Bunch
        ``stack``, a Section with a trace per gather; ``velocities`` and ``confidence``, of the same
        shape; ``picks``, a DataFrame; and ``example``, a Bunch with the ``gather`` (a Section),
        ``cdp``, ``name``, ``index`` in the stack and fitted ``semblance`` of one of the fullest.

        ``picks`` has ``cdp``, ``time``, ``velocity``, ``interval_velocity``, whether the gather was
        ``picked`` itself, ``confidence``, whether the interval velocity is only its floor
        (``interval_at_floor``), and in 3-D ``inline`` and ``crossline``.

        With `anisotropy`, ``picks`` has ``eta`` too. ``eta`` has the shape of ``velocities``, and
        ``statics`` is the fitted `ResidualStatics`; each is None if there is none.
    """
    check_count(pick_every, "pick_every")
    check_count(neighbors, "neighbors", at_least=0, at_most=_MAX_NEIGHBOURS)
    check_count(smoothing, "smoothing", at_least=0, at_most=_MAX_NEIGHBOURS)
    store = open_store(path, dt, **options)
    positions = Positions.read(store)
    groups = _find_gathers(path, store, positions)
    semblance = executor.copy_for(semblance or MultiscaleSemblance(measure="auto"), store.dt)
    field = None if guide is None else VelocityField.of(guide)
    min_fold = min(_TRUSTED_FOLD, np.median(groups.sizes) / 2)
    is_3d = len(groups.keys) > 1
    semblance.set_params(offsets=None, t0=0.0)
    for name, value in ("refine", refine), ("anisotropy", anisotropy):
        check_flag(value, name)
        semblance.set_params(**{name: value or getattr(semblance, name)})
    is_guided = field is not None or semblance.guide is not None
    is_imposed = is_guided and not semblance.corridor
    fitted = _steps_before_stack(steps, store.dt)
    whole_line = cache(partial(_whole_line, store, groups, positions, zero_nan))
    shifts = _fitted_statics(statics, whole_line, semblance, guide, n_jobs)
    if shifts and shifts._picks is not None and semblance.corridor and not is_guided:
        # They rest on all traces of a spread, and keep the picks of thin gathers from straying.
        field = VelocityField.of(shifts._picks)
    picker = LinePicker(store, semblance, field, is_3d, min_fold, zero_nan, shifts)
    nmo = NMOCorrection(max_stretch=semblance.max_stretch)
    first = [ResidualStatics(table=shifts.table_)] if shifts else []
    chain = [_WithoutFaintMutes(), *first, *fitted, nmo, Stack()]
    plan = ByGroups(store, chain, groups.with_axes(store, positions), None)
    shared = groups.with_axes(store, positions, is_shared=takes_start_time(fitted))
    choices = [semblance, field, neighbors, smoothing, zero_nan, *first]

    with _journal_at(checkpoint, store, steps, choices) as journal:
        picks = _pick(picker, plan, journal, neighbors, smoothing, n_jobs)
        if not any(gather.is_picked for gather in picks):
            raise ValueError(
                f"No gather in {path} has enough live traces at different offsets to pick. Check "
                "that the CDP and offset headers are set."
            )
        picks = list(filled(picks))
        if (semblance.refine or semblance.anisotropy) and not is_imposed:
            picks = refined(picks, whole_line(), groups.sizes, semblance, shifts, n_jobs)
        example = _example(picker, plan, picks)
        stack, held = _stack(_Picked(store, chain, shared, None, picks), journal, zero_nan, n_jobs)
        _check_something_is_stacked(picks, stack.data, is_3d)
        journal.is_complete = True
    _pass_on_warnings(picks, held, is_3d)
    tables = (_table(gather, is_3d, store.dt, pick_every) for gather in picks)
    return Bunch(
        stack=stack,
        velocities=np.array([gather.velocities for gather in picks]),
        eta=None if picks[0].etas is None else np.array([gather.etas for gather in picks]),
        statics=shifts,
        confidence=np.array([gather.confidence_at(gather.times) for gather in picks]),
        picks=pd.concat(tables, ignore_index=True),
        example=example,
    )


@dataclass(frozen=True)
class _Picked(ByGroups):
    """Each gather is a chunk, and brings its picks to the steps that would pick for themselves."""

    picks: list[GatherPicks]

    def chunks(self) -> list[Chunk]:
        return [partial(self._pieces, [ends]) for ends in pairwise(self.groups.bounds.tolist())]

    def piece(self, start: int, stop: int, overlap: int = 0) -> Piece:
        piece = super().piece(start, stop, overlap)
        assert piece.geometry is not None
        axis = piece.axis or self.store
        times = sample_times(axis.n_times, self.store.dt, axis.t0)
        velocities = self.picks[piece.group].moveout_at(times)
        return replace(piece, geometry=replace(piece.geometry, velocities=velocities))


class _WithoutFaintMutes(NativeStep, BaseEstimator):
    """The steps see each gather as the picker saw it."""

    overlap_traces = 0
    needs_whole_gathers = True

    def fit(self, X: Any) -> Self:
        return self

    def transform(self, X: Array) -> Array:
        return without_faint_mutes(X)


@contextmanager
def _journal_at(path: PathLike | None, store: Store, steps: Any, choices: Any) -> Iterator[Journal]:
    """Without a checkpoint, the stack is made in a temporary folder."""
    if path is None:
        with TemporaryDirectory() as folder:
            yield Journal(Path(folder, "journal").resolve(), dict)
        return
    # A gather's picks depend on its neighbours' traces, so the input is verified as a whole.
    content = {"input: traces": store.checksum()}

    def identify() -> Fingerprint:
        return job_identity(store, steps, choices, []) | content

    with keeping_journal(Path(path), identify) as journal:
        yield journal


def _whole_line(store: Store, groups: Groups, positions: Positions, zero_nan: bool) -> WholeLine:
    aligned = groups.with_axes(store, positions, is_shared=True)
    return ByGroups(store, [], aligned, None).whole_line(zero_nan)


def _fitted_statics(
    given: Any,
    whole_line: Callable[[], WholeLine],
    semblance: MultiscaleSemblance,
    guide: Any,
    n_jobs: int | None,
) -> ResidualStatics | None:
    table = given if isinstance(given, pd.DataFrame | str | os.PathLike) else None
    if table is None:
        check_flag(given, "statics")
        if not given:
            return None
    picker = clone(semblance).set_params(**{} if guide is None else {"guide": guide})
    return ResidualStatics(picker, table=table).fit_line(whole_line(), n_jobs)


def _pick(
    picker: LinePicker,
    plan: ByGroups,
    journal: Journal,
    neighbors: int,
    smoothing: int,
    n_jobs: int | None,
) -> list[GatherPicks]:
    picks = [GatherPicks.from_json(entry["picks"]) for entry in journal.entries if "picks" in entry]
    n_gathers, n_done = len(plan.groups), len(picks)
    # The next gather needs the spectra of some that are finished.
    first = max(0, n_done - neighbors - smoothing) if n_done < n_gathers else n_gathers
    tasks = (partial(picker.pick, piece) for piece in plan.whole_groups(first))
    alone = run_with_progress(tasks, n_gathers - first, n_jobs, "Picking", "gather")
    found = smoothed(pooled(alone, neighbors), smoothing, picker.semblance.corridor)
    for gather in islice(found, n_done - first, None):
        journal.progress = f"the picks of {len(picks) + 1} of {n_gathers} gathers"
        journal.add({"piece": len(picks), "picks": gather.to_json()})
        picks.append(gather)
    return picks


def _stack(
    plan: _Picked, journal: Journal, zero_nan: bool, n_jobs: int | None
) -> tuple[Section, list[list[HeldWarning]]]:
    """The stack, and the steps' warnings on each gather."""
    writer = ScratchWriter.plan(contents_of(plan, None))
    draft = journal.draft_for(journal.path.with_name(journal.path.name.removeprefix(".")))
    stacking = Pass(0, plan, plan.chunks(), [writer], [draft], None, "Stacking")
    stacking.fit(zero_nan, n_jobs)
    entries, _ = stacking.run(journal, zero_nan, n_jobs)
    records = np.fromfile(draft, writer.record)
    stack = plan.store.as_stack().section_of(records["header"], records["samples"].copy())
    return stack, list(map(warnings_in, entries))


def _steps_before_stack(estimator: Any, dt: float) -> list[Any]:
    steps = steps_of(executor.copy_for(estimator, dt))
    for step in map(thawed, steps):
        if isinstance(step, ResidualStatics):
            raise ValueError(
                "Statics must be taken out before the picks are made, and steps come after. Pass "
                "statics=True (--statics) instead of that step."
            )
        if isinstance(step, NMOCorrection) or Traits.of(step).stacks_gathers:
            raise ValueError(
                f"{type(step).__name__} does not give an uncorrected gather, which the stack "
                "needs. Leave it out."
            )
    return steps


def _find_gathers(path: PathLike, store: Store, positions: Positions) -> Groups:
    check_is_time(store.unit, "Velocity analysis")
    table = positions.table[positions.is_placed]
    if not table.offset.any():
        raise ValueError(
            f"The offsets in {path} are all zero, as in a stack, and its coordinates give "
            "none. Use pre-stack gathers, or set them: io.write(path, data, like=section, "
            'headers={"offset": offsets}).'
        )
    groups = Groups.of(positions, cmp_keys(positions))
    if len(groups) == 1 and table.offset.duplicated().mean() > _MAX_REPEATED_OFFSETS:
        warn(
            HeaderWarning,
            f"All {len(table)} traces of {path} have one CDP number, so they are taken as one "
            "gather. If they are not, set the CDP header.",
        )
    return groups


def _name(gather: GatherPicks, is_3d: bool) -> str:
    return f"Inline {gather.line}, crossline {gather.number}" if is_3d else f"CDP {gather.number}"


def _check_something_is_stacked(picks: list[GatherPicks], traces: Any, is_3d: bool) -> None:
    for gather, trace in zip(picks, traces, strict=True):
        if gather.is_picked and not trace.any():
            raise ValueError(
                f"Velocities near {np.median(gather.at(gather.times)):.4g} mute all of "
                f"{_name(gather, is_3d)}. Give the guide or range in the offsets' unit per second."
            )


def _pass_on_warnings(picks: list[GatherPicks], of_steps: Any, is_3d: bool) -> None:
    """One warning of each kind, not one for each gather."""
    n_lifted = sum(w.origin == Doubt.LIFTED.name for gather in picks for w in gather.warnings)
    # Every line's fold tapers off at its ends, so thin gathers there are no fault.
    usual = np.median([gather.fold for gather in picks])
    full = [index for index, gather in enumerate(picks) if not 0 < gather.fold < usual]
    picks = [
        gather
        if full[0] <= index <= full[-1]
        else replace(
            gather, warnings=[w for w in gather.warnings if w.origin != _NOT_PICKED.origin]
        )
        for index, gather in enumerate(picks)
    ]
    are_few_lifted = n_lifted <= _MAX_LIFTED * sum(gather.is_picked for gather in picks)
    held = (
        (_name(gather, is_3d), warning)
        for gather, later in zip(picks, of_steps, strict=True)
        for warning in gather.warnings + later
        # Pooling with its neighbours may have lifted a gather out of the noise.
        if warning.origin != Doubt.NOISE.name or gather.doubt is Doubt.NOISE
        if not (warning.origin == Doubt.LIFTED.name and are_few_lifted)
        # That is usual for a gather of a few far traces, and else an error of the whole line.
        if warning.message != ALL_IS_MUTED
    )

    def with_names(message: str, names: list[str]) -> str:
        more = f" and {len(names) - 1} more" if names[1:] else ""
        return f"{names[0]}{more}: {message}"

    for warning in merged(held, with_names):
        warning.give()


def _table(gather: GatherPicks, is_3d: bool, dt: float, step: int) -> pd.DataFrame:
    times = gather.times[::step]
    velocities = gather.at(times)
    intervals, is_at_floor = dix(velocities, step * dt, times[0])
    columns = {
        "cdp": gather.cdp,
        "time": times.round(12),
        "velocity": velocities,
        "interval_velocity": intervals,
        "picked": gather.is_picked,
        "confidence": gather.confidence_at(times).round(3),
        "interval_at_floor": is_at_floor,
    }
    if gather.etas is not None:
        columns["eta"] = gather.etas[::step].round(4)
    position = {"inline": gather.line, "crossline": gather.number} if is_3d else {}
    return pd.DataFrame(columns | position)


def _example(picker: LinePicker, plan: ByGroups, picks: list[GatherPicks]) -> Bunch:
    picked = [index for index, gather in enumerate(picks) if gather.is_picked]
    middle = np.median(picked)
    index = max(picked, key=lambda index: (picks[index].fold, -abs(index - middle)))
    piece = plan.piece(*plan.groups.bounds[index : index + 2])
    traces = picker.read(piece)
    with holding_warnings():
        semblance = picker.semblance_for(traces).fit(traces.samples)
    stored = plan.store.aligned_section(piece.rows, piece.axis, zero_nan=True)
    gather = replace(stored, data=traces.samples)
    name = _name(picks[index], picker.is_3d)
    return Bunch(cdp=picks[index].cdp, name=name, index=index, gather=gather, semblance=semblance)
