"""Taking a whole file through an estimator."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Unpack

import seisest
from seisest._core import executor
from seisest._core.pipelines import Traits, leading_denoisers, steps_of, unfitted_copy
from seisest._core.provenance import (
    check_provenance_paths,
    files_read_by,
    provenance_path,
    write_provenance,
)
from seisest._utils.describe import describe
from seisest._utils.files import PathLike, check_outputs, hidden_beside, naming_in_errors, together
from seisest._utils.fingerprints import Fingerprint, fingerprint
from seisest._utils.journal import Entry, Journal, keeping_journal
from seisest._utils.parallel import check_jobs
from seisest._utils.units import is_same_interval
from seisest._utils.validation import check_count
from seisest._utils.warnings import HeldWarning, merged, repeating_warnings, warn
from seisest.exceptions import UnreliableResultWarning
from seisest.io._formats import ReadOptions, is_written_by_region, open_store, writer_for
from seisest.io._store import Contents, Store, Writer
from seisest.io._views import Crop, ScratchStore, ScratchWriter, WindowStore
from seisest.io.geometry.groups import By, header_names
from seisest.io.geometry.positions import Window
from seisest.streaming._pass import Pass, Preview, warnings_in
from seisest.streaming._plan import ByGroups, ByTiles, copies, plan_pass

# Samples that are read above and below a window in time: twice the longest usual filter.
_TIME_HALO = 128
# The passes over the file that is only fitted on are numbered from here, apart from the others.
_FIRST_FIT_PASS = 1000


@dataclass
class Outcome:
    first_plan: ByGroups
    last_plan: ByGroups
    """The plan of the pass that applied the last step."""
    n_traces: int = 0
    n_resumed: int = 0
    fit_warnings: list[HeldWarning] = field(default_factory=list)
    """The user has seen these already, when the steps were fitted."""
    warnings: list[HeldWarning] = field(default_factory=list)
    """The warnings of the chunks, which the user has not seen yet."""
    preview: Preview | None = None


@dataclass(frozen=True)
class Job:
    source: Store
    steps: list[Any]
    outputs: list[Path]
    """The result, and any noise file."""
    window: Window
    by: By
    chunk_traces: int | None
    zero_nan: bool
    stamp: tuple[str, ...]
    journal: Journal
    first_pass: int = 0
    """Two jobs can share a journal if their passes have different numbers."""

    @cached_property
    def drafts(self) -> list[Path]:
        return [self.journal.draft_for(path) for path in self.outputs]

    def run(self, n_jobs: int | None, has_preview: bool) -> Outcome:
        """Leaves the finished outputs in `drafts`."""
        outcome = None
        for each, is_last_with_steps in self._passes(n_jobs):
            outcome = outcome or Outcome(each.plan, each.plan)
            shown = None
            # Workers may be unable to reach the stack, and copying it is no work for them.
            is_copy_of_stack = not each.plan.steps and Traits.of_all(self.steps[-1:]).stacks_gathers
            jobs = 1 if is_copy_of_stack else n_jobs
            if is_last_with_steps:
                outcome.last_plan, outcome.n_traces = each.plan, each.writers[0].n_traces
                if has_preview:
                    outcome.preview = shown = Preview(_cropped(each.plan, each.crop), jobs)
            with repeating_warnings() as of_fit:
                each.fit(self.zero_nan, n_jobs)
            entries, n_resumed = each.run(self.journal, self.zero_nan, jobs, shown)
            outcome.fit_warnings += of_fit
            outcome.warnings += _merged_warnings(entries)
            outcome.n_resumed += n_resumed
        assert outcome is not None
        self.journal.is_complete = True
        return outcome

    def frozen_steps(self, n_jobs: int | None) -> list[Any]:
        """The steps as a run would fit them. No output is written."""
        frozen = []
        for each, _ in self._passes(n_jobs, has_output=False):
            frozen += each.frozen_steps(self.zero_nan, n_jobs)
            if len(frozen) == len(self.steps):
                break
            each.run(self.journal, self.zero_nan, n_jobs)
        return frozen

    def _passes(self, n_jobs: int | None, has_output: bool = True) -> Iterator[tuple[Pass, bool]]:
        """Each is planned once the one before it has run, and says if it applies the last step."""
        store, steps, by, number = self._with_halo(), self.steps, self.by, self.first_pass
        while True:
            plan = plan_pass(store, steps, by, self.chunk_traces, n_jobs)
            steps, by = steps[len(plan.steps) :], "auto"
            # A stack is small, and is cut to the window and previewed in a pass of its own.
            if has_output and not (steps or plan.traits.stacks_gathers):
                break
            contents, path = contents_of(plan, None), self._scratches(number)[0]
            writer = ScratchWriter.plan(contents)
            yield Pass(number, plan, plan.chunks(), [writer], [path], None), False
            store, number = ScratchStore.of(path, writer, contents), number + 1
        yield from self._last_passes(number, plan)

    def _last_passes(self, number: int, plan: ByGroups) -> Iterator[tuple[Pass, bool]]:
        """A format that is written by regions takes the steps' result from a scratch file."""
        has_halo = bool(self.steps and self.window)
        crop = Crop.of(plan.store, self.window) if has_halo else None
        contents = replace(contents_of(plan, crop), stamp=self.stamp)
        is_copy = not plan.steps and crop is None and len(self.outputs) == 1
        writers: list[Writer] = []
        drafts = []
        for output, draft, scratch in zip(
            self.outputs, self.drafts, self._scratches(number), strict=True
        ):
            is_direct = is_copy or not is_written_by_region(output)
            writers.append(
                writer_for(output, contents) if is_direct else ScratchWriter.plan(contents)
            )
            drafts.append(draft if is_direct else scratch)
        chunks = copies(writers[0].regions()) or plan.chunks()
        yield Pass(number, plan, chunks, writers, drafts, crop), True
        for output, draft, writer, path in zip(
            self.outputs, self.drafts, writers, drafts, strict=True
        ):
            if isinstance(writer, ScratchWriter):
                number += 1
                copying = plan_pass(ScratchStore.of(path, writer, contents), [], "auto", None)
                final = writer_for(output, replace(contents_of(copying, None), stamp=self.stamp))
                yield Pass(number, copying, copies(final.regions()), [final], [draft], None), False

    def _with_halo(self) -> Store:
        traits = Traits.of_all(self.steps)
        # Moveout carries a reflection far in time, so gathers are read whole.
        window = replace(self.window, times=None) if traits.needs_whole_gathers else self.window
        return WindowStore.of(self.source, window, self._halo, _TIME_HALO * bool(self.steps))

    @property
    def _halo(self) -> int:
        is_on_grid = self.by == "auto" and (self.window.inlines or self.window.crosslines)
        each = [Traits.of(step) for step in self.steps]
        return sum(
            traits.overlap_on_cubes
            if is_on_grid and traits.works_on_cubes
            else traits.overlap_traces
            for traits in each
            if not traits.needs_whole_gathers
        )

    def _scratches(self, number: int) -> list[Path]:
        return [self.journal.draft_for(path, f".{number}") for path in self.outputs]


def job_identity(
    source: Store, estimator: Any, options: Any, outputs: list[Path], teacher: Store | None = None
) -> Fingerprint:
    """What must be the same for a stopped job to go on. The traces are verified chunk by chunk."""
    layout, status = source.layout, source.status
    file_header = layout and layout.file_header + layout.trailer
    reading = source.dt, source.t0, source.unit, source.grid_fields, source.format_name
    facts = {
        "input": [source.path, status.st_size, status.st_mtime_ns, file_header],
        "options": [reading, source.n_traces, source.n_times, fingerprint(options)],
        "outputs": [path.resolve() for path in outputs],
        "file to fit on": teacher and [teacher.path, teacher.status.st_mtime_ns],
        "version": seisest.__version__,
    }
    identity = {name: sha256(repr(fact).encode()).hexdigest() for name, fact in facts.items()}
    steps = fingerprint([unfitted_copy(step) for step in steps_of(estimator)])
    return identity | {f"steps: {name}": mark for name, mark in steps.items()}


def _merged_warnings(entries: list[Entry]) -> list[HeldWarning]:
    held = ((entry["first"], warning) for entry in entries for warning in warnings_in(entry))
    where = " (From trace {}; in {} of {} chunks.)" if len(entries) > 1 else ""
    return merged(held, lambda text, at: text + where.format(at[0], len(at), len(entries)))


def _cropped(plan: ByGroups, crop: Crop | None) -> Store:
    return plan.store if crop is None else WindowStore.cropped(plan.store, crop)


def contents_of(plan: ByGroups, crop: Crop | None) -> Contents:
    source = _cropped(plan, crop)
    n_traces = source.n_traces
    if plan.traits.stacks_gathers:
        source, n_traces = source.as_stack(), len(plan.groups)
    first_header = source.headers(slice(0, 1))[0]
    shape = n_traces, source.n_times
    return Contents(shape, source.dt, source.is_double, source, first_header, source, source.unit)


@dataclass(frozen=True)
class RunReport:
    """What `run` did."""

    estimator: Any
    """The fitted copy."""
    n_traces: int
    """The number of traces in the output."""
    dt: float
    by: tuple[str, ...] | None
    """The headers that kept traces apart; None if the steps work trace by trace."""
    n_groups: int
    grid: tuple[int, ...] | None = None
    """The numbers of inlines and crosslines, if the file was processed as a cube."""
    preview: SimpleNamespace | None = None
    """If it was asked for: Sections ``before``, ``after`` and ``denoised``, and ``first_trace``."""
    n_resumed: int = 0
    """The chunks that a stopped run had already written."""


def run(
    estimator: Any,
    source: PathLike,
    output: PathLike,
    *,
    fit_on: PathLike | None = None,
    by: By = "auto",
    noise: PathLike | None = None,
    dt: float | None = None,
    zero_nan: bool = False,
    overwrite: bool = False,
    chunk_traces: int | None = None,
    n_jobs: int | None = None,
    preview: bool = False,
    stamp: bool = False,
    **options: Unpack[ReadOptions],
) -> RunReport:
    """Fit once on blocks from across a file, then process it in chunks and write the result.

    Headers are kept as by `io.write`. The output appears only when it is complete. Traces that
    start at different times are aligned for the steps, and auxiliary ones pass through unchanged.

    If the run is stopped, its finished chunks stay in hidden files beside the output, and the same
    call verifies them and goes on. A file ``OUTPUT.toml`` says how the output was made.

    Parameters
    ----------
    estimator : transformer, Pipeline, fitted AutoTuner or None
        A copy is given the file's ``dt`` and fitted. None copies or converts the file. Chunks
        overlap by each step's ``overlap_traces``, or by 32 for a step without that attribute.
        Steps after a `Stack` are fitted to the stack, which is kept beside `output` meanwhile.
        A ``FrozenEstimator`` of scikit-learn, alone or as a step, is applied as it was fitted.
    source, output : str or path
        SEG-Y, SU or .npy files, or Zarr stores.
    fit_on : str or path, optional
        Fit on this file instead, so that several files get one filter. It is read with the same
        options, and needs the sample interval and the trace length of `source`.
    by : header name, list of them, "auto" or None
        Steps never mix traces that differ in these headers. "auto" takes the gathers or lines that
        the file is sorted by, if any; and a 3-D stack as one cube, if a step ``works_on_cubes``.
    noise : str or path, optional
        Also write the input less the output; after a `Stack`, the stack less the output.
    dt : float, optional
        Sample interval in seconds, in place of the file's.
    zero_nan : bool
        Read NaN and infinite samples as zero, instead of refusing them.
    overwrite : bool
        Replace outputs that exist. The source is never replaced.
    chunk_traces : int, optional
        By default as many as hold a million samples, or seven million in a tile of a cube.
    n_jobs : int, optional
        Chunks processed at once, through joblib. Workers read `source` themselves, and write
        their own chunks where they can reach the output.
    preview : bool
        Also keep the middle traces in the report, as `plotting.plot_overview` takes them.
        ``denoised`` is the result of the leading denoisers, or None if there are none.
    stamp : bool
        Also write the steps into the free lines of the text header.
    **options
        As for `io.read`. With ``inlines``, ``crosslines``, ``cdps`` or ``times``, only that window
        is written. The steps are fitted to it, and also see a halo around it. Of `fit_on`, they are
        fitted to the same times on all traces.

    Examples
    --------
    >>> from seisest import ScaleFilter, datasets, io, streaming
    >>> io.write("in.sgy", datasets.make_layers(snr=10, random_state=0).data, dt=0.002)
    >>> streaming.run(ScaleFilter(scale="auto"), "in.sgy", "out.sgy").n_traces
    128
    """
    window, reading = Window.split_from(options)
    store = open_store(source, dt, **reading)
    paths = [Path(path) for path in (output, noise) if path is not None]
    teacher = None if fit_on is None else open_store(fit_on, dt, **reading)
    inputs = [source, fit_on, *files_read_by(estimator)]
    # Whether the outputs exist is checked later, since those of a killed run are its own drafts.
    check_outputs(paths, inputs, overwrite=True)
    check_outputs([*paths, *map(provenance_path, paths)], [], overwrite=True)
    check_jobs(n_jobs)
    if chunk_traces is not None:
        check_count(chunk_traces, "chunk_traces")
    fitted = None if estimator is None else executor.copy_for(estimator, store.dt)
    steps = steps_of(fitted)
    if teacher:
        _check_can_teach(teacher, store, steps)
    ends_in_stack = Traits.of_all(steps[-1:]).stacks_gathers
    if noise is not None and ends_in_stack:
        raise ValueError(
            "The noise file holds what the steps after the stack remove, and there are none. Add "
            "one, or leave out noise (--noise)."
        )
    if (window.inlines or window.crosslines or window.cdps) and any(map(_counts_traces, steps)):
        raise ValueError(
            "A window changes how the traces are counted. Place the well by its cdp, or by its "
            "inline and crossline, instead of its trace."
        )
    lines = (f"seisest {seisest.__version__}", *map(describe, steps_of(estimator))) if stamp else ()
    settings = {"by": str(by), "dt": dt, "chunk_traces": chunk_traces} | asdict(window) | reading
    settings |= {"fitted_on": teacher and teacher.path.resolve()}
    choices = [header_names(by), chunk_traces, asdict(window), lines, zero_nan]
    identify = partial(job_identity, store, estimator, choices, paths, teacher)

    with (
        naming_in_errors(paths[0]),
        keeping_journal(hidden_beside(paths[0], "journal"), identify) as journal,
    ):
        check_outputs(paths, inputs, overwrite)
        check_provenance_paths(paths, inputs, estimator, overwrite)
        job = Job(store, steps, paths, window, by, chunk_traces, zero_nan, lines, journal)
        with repeating_warnings() as of_teacher:
            if teacher:
                times = Window(times=window.times)
                fitting = replace(job, source=teacher, window=times, first_pass=_FIRST_FIT_PASS)
                job = replace(job, steps=fitting.frozen_steps(n_jobs))
        outcome = job.run(n_jobs, preview)
        held = of_teacher + outcome.fit_warnings + outcome.warnings
        facts = settings | {"warnings": [warning.message for warning in held]}
        with together() as batch:
            batch.around_naming = journal.naming
            check_provenance_paths(paths, [], estimator, overwrite)
            for path, draft, holds in zip(paths, job.drafts, ("result", "noise"), strict=False):
                batch.adopt(draft, path, overwrite)
                write_provenance(path, estimator, fitted, store.path, {"holds": holds} | facts)
    for warning in outcome.warnings:
        warning.give()

    plan, first = outcome.last_plan, outcome.first_plan
    has_denoisers = not ends_in_stack and bool(leading_denoisers(plan.steps) or not plan.steps)
    sections = outcome.preview.sections(has_denoisers) if outcome.preview else None
    grid = plan.cube.bins.rows.shape if isinstance(plan, ByTiles) else None
    grid = grid if grid and min(grid) > 1 else None
    n_groups = 1 if isinstance(first, ByTiles) else len(first.groups)
    return RunReport(
        fitted, outcome.n_traces, store.dt, first.by, n_groups, grid, sections, outcome.n_resumed
    )


def _check_can_teach(teacher: Store, source: Store, steps: list[Any]) -> None:
    if not steps:
        raise ValueError("There are no steps to fit. Add one, or leave out fit_on (--fit-on).")
    is_alike = is_same_interval(teacher.dt, source.dt) and teacher.unit == source.unit
    if not (is_alike and teacher.n_times == source.n_times):
        fitted, given = (
            f"{each.path.name} has {each.n_times} samples at {each.dt:g} {each.unit}"
            for each in (teacher, source)
        )
        raise ValueError(
            f"{fitted}, and {given}, so what is fitted on one does not suit the other. Resample or "
            "cut them alike, or leave out fit_on (--fit-on)."
        )
    learns_times = any(Traits.of(step).depends_on_start_time for step in steps)
    if learns_times and abs(teacher.t0 - source.t0) > source.dt / 2:
        warn(
            UnreliableResultWarning,
            f"{teacher.path.name} starts at {teacher.t0:g} {source.unit}, and {source.path.name} "
            f"at {source.t0:g}, so what is learned is applied at the wrong times. Cut them alike, "
            "or leave out fit_on (--fit-on).",
        )


def _counts_traces(step: Any) -> bool:
    return getattr(step, "_counts_traces", False)
