"""A run as a chain of passes, with the hidden files that let it go on after a stop."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

import seisest
from seisest._core.pipelines import steps_of, unfitted_copy
from seisest._core.traits import Traits
from seisest._utils.fingerprints import Fingerprint, fingerprint
from seisest._utils.journal import Entry, Journal
from seisest._utils.warnings import HeldWarning, merged, repeating_warnings
from seisest.io._formats import is_written_by_region, writer_for
from seisest.io._store import Contents, Store, Writer
from seisest.io._views import Crop, ScratchStore, ScratchWriter, WindowStore
from seisest.io.geometry.groups import By
from seisest.io.geometry.window import Window
from seisest.streaming._pass import Pass, warnings_in
from seisest.streaming._plan import ByGroups, copies, plan_pass
from seisest.streaming._preview import Preview

# Samples that are read above and below a window in time: twice the longest usual filter.
_TIME_HALO = 128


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

    @cached_property
    def drafts(self) -> list[Path]:
        return [self.journal.draft_for(path) for path in self.outputs]

    def run(self, n_jobs: int | None, has_preview: bool) -> Outcome:
        """Leaves the finished outputs in `drafts`."""
        outcome = None
        for each, is_last_with_steps in self._passes(n_jobs):
            outcome = outcome or Outcome(each.plan, each.plan)
            shown = None
            if is_last_with_steps:
                outcome.last_plan, outcome.n_traces = each.plan, each.writers[0].n_traces
                if has_preview:
                    outcome.preview = shown = Preview(_cropped(each.plan, each.crop), n_jobs)
            with repeating_warnings() as of_fit:
                each.fit(self.zero_nan, n_jobs)
            entries, n_resumed = each.run(self.journal, self.zero_nan, n_jobs, shown)
            outcome.fit_warnings += of_fit
            outcome.warnings += _merged_warnings(entries)
            outcome.n_resumed += n_resumed
        assert outcome is not None
        self.journal.is_complete = True
        return outcome

    def _passes(self, n_jobs: int | None) -> Iterator[tuple[Pass, bool]]:
        """Each is planned once the one before it has run, and says if it applies the last step."""
        store, steps, by, number = self._with_halo(), self.steps, self.by, 0
        while True:
            plan = plan_pass(store, steps, by, self.chunk_traces, n_jobs)
            steps, by = steps[len(plan.steps) :], "auto"
            # A stack is small, and is cut to the window and previewed in a pass of its own.
            if not (steps or plan.traits.stacks_gathers):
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


def job_identity(source: Store, estimator: Any, options: Any, outputs: list[Path]) -> Fingerprint:
    """What must be the same for a stopped job to go on. The traces are verified chunk by chunk."""
    layout, status = source.layout, source.status
    file_header = layout and layout.file_header + layout.trailer
    reading = source.dt, source.t0, source.unit, source.grid_fields, source.format_name
    facts = {
        "input": [source.path, status.st_size, status.st_mtime_ns, file_header],
        "options": [reading, source.n_traces, source.n_times, fingerprint(options)],
        "outputs": [path.resolve() for path in outputs],
        "version": seisest.__version__,
    }
    identity = {name: sha256(repr(fact).encode()).hexdigest() for name, fact in facts.items()}
    steps = fingerprint(steps_of(unfitted_copy(estimator)))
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
