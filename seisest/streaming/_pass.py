"""One pass over a file: fit its steps, and then write each chunk that is not yet written."""

import shutil
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from seisest._core import executor
from seisest._core.pipelines import Traits, is_frozen, thawed
from seisest._core.provenance import input_files_of
from seisest._utils.describe import describe
from seisest._utils.files import remove, stored_bytes
from seisest._utils.fingerprints import file_checksum, fingerprint
from seisest._utils.journal import Entry, Journal
from seisest._utils.parallel import run_with_progress, warming_up
from seisest._utils.warnings import HeldWarning, holding_warnings, warn
from seisest.exceptions import SeisestWarning
from seisest.io._store import Store, Writer
from seisest.io._views import Crop
from seisest.io._volumes import StoredVolume
from seisest.streaming._chunks import Drafts, PieceResult, Worker
from seisest.streaming._plan import ByGroups, ByTiles, Chunk

_N_TRACES = 600


class Preview:
    """Keeps what the run itself made of the middle traces, so that the picture shows just that."""

    def __init__(self, store: Store, n_jobs: int | None = None) -> None:
        if cube := StoredVolume.find_cube(store, n_jobs):
            store, self.rows, self._first_trace = cube.store, cube.middle(), 0
        else:
            self._first_trace = max(0, (store.n_traces - _N_TRACES) // 2)
            self.rows = self._first_trace + np.arange(min(_N_TRACES, store.n_traces))
        self._before = store.finite_section(self.rows, zero_nan=True)
        self._denoised, self._after = self._before.data.copy(), self._before.data.copy()

    def take(self, results: list[PieceResult]) -> None:
        for rows, denoised, after in (result.shown for result in results if result.shown):
            indices = np.searchsorted(self.rows, rows)
            self._denoised[indices], self._after[indices] = denoised, after

    def sections(self, has_denoisers: bool) -> SimpleNamespace:
        before = self._before
        denoised = replace(before, data=self._denoised).aligned() if has_denoisers else None
        shown = {"before": before.aligned(), "after": replace(before, data=self._after).aligned()}
        return SimpleNamespace(**shown, denoised=denoised, first_trace=self._first_trace)


@dataclass(frozen=True)
class Pass:
    number: int
    plan: ByGroups
    chunks: list[Chunk]
    writers: list[Writer]
    drafts: list[Path]
    crop: Crop | None
    """The part of the result that is written."""
    label: str = "Processing"

    def run(
        self, journal: Journal, zero_nan: bool, n_jobs: int | None, shown: Preview | None = None
    ) -> tuple[list[Entry], int]:
        """Returns each chunk's entry in the journal, and how many had been written before."""
        plan, shown_rows = self.plan, shown.rows if shown else np.arange(0)
        drafts = Drafts([writer.for_workers() for writer in self.writers], self.drafts)
        side_files = {path: file_checksum(path) for path in input_files_of(plan.steps)}
        settings = plan.groups.keys, zero_nan, shown_rows, self.crop, side_files
        steps = plan.steps
        if len(plan.groups) > 1:
            steps = list(map(executor.for_many_gathers, steps))
        worker = Worker(plan.store, steps, drafts, *settings)
        done = self._start(journal, worker, n_jobs)
        n_resumed = len(done)

        def is_needed(number: int) -> bool:
            if number not in done or not len(shown_rows):
                return number not in done
            return any(worker.is_shown(piece).any() for piece in self.chunks[number]())

        needed = list(filter(is_needed, range(len(self.chunks))))
        tasks = (partial(worker, number, self.chunks[number]()) for number in needed)
        journal.flush_drafts = drafts.flush
        # A chunk that waited for an earlier one would be lost if the run were killed meanwhile.
        results = run_with_progress(tasks, len(needed), n_jobs, self.label, "chunk", in_order=False)
        for result in results:
            pieces = [drafts.write(piece) for piece in result.pieces]
            if shown:
                shown.take(pieces)
            done[result.number] = {
                "pass": self.number,
                "piece": result.number,
                "first": result.first_trace,
                "read": result.input_checksums,
                "written": [piece.receipts for piece in pieces],
                "warnings": [warning.to_json() for warning in result.warnings],
            }
            journal.progress = f"{len(done)} of {len(self.chunks)} chunks"
            journal.add(done[result.number])
        journal.commit()
        journal.flush_drafts = lambda: None
        plan.store.check_unchanged()
        for writer, draft in zip(self.writers, self.drafts, strict=True):
            writer.finish(draft)
        return [done[number] for number in sorted(done)], n_resumed

    def fit(self, zero_nan: bool, n_jobs: int | None) -> None:
        store, steps = self.plan.store, self.plan.steps
        if all(map(is_frozen, steps)):
            return
        if isinstance(self.plan, ByTiles) and self.plan.traits.is_tied_to_place:
            steps[0].fit_volume(replace(self.plan.cube, zero_nan=zero_nan))
        elif self.plan.traits.is_surface_consistent and len(steps) == 1:
            steps[0].fit_line(self.plan.whole_line(zero_nan), n_jobs)
        elif executor.needs_fitting(steps):
            with warming_up(partial(id, deepcopy(steps)), n_jobs):
                # These traces get their warnings when they are processed.
                with holding_warnings():
                    blocks = [p.load(store, zero_nan).traces for p in self.plan.pieces_to_fit()]
                executor.fit(steps, blocks)

    def frozen_steps(self, zero_nan: bool, n_jobs: int | None) -> list[Any]:
        """The fitted steps. Those that are fitted anew to each of many gathers stay as they are."""
        self.fit(zero_nan, n_jobs)
        plan = self.plan
        if len(plan.groups) == 1 and plan.traits.needs_whole_gathers:
            gather = next(plan.whole_groups()).load(plan.store, zero_nan).traces
            return executor.frozen_on_gather(plan.steps, gather)
        return [s if Traits.of(s).needs_whole_gathers else executor.frozen(s) for s in plan.steps]

    def _start(self, journal: Journal, worker: Worker, n_jobs: int | None) -> dict[int, Entry]:
        """Ready the drafts. Returns the entries of the chunks that they are verified to hold."""
        marks = [_fit_mark(thawed(step)) for step in self.plan.steps]
        head = {"fit": marks, "n_chunks": len(self.chunks)}
        stored, done = None, dict[int, Entry]()
        for entry in (entry for entry in journal.entries if entry.get("pass") == self.number):
            if "head" in entry:
                stored, done = entry["head"], {}
            else:
                done[entry["piece"]] = entry
        if done and stored == head:
            self._start_drafts(journal)
            if (verified := self._verified(done, worker, n_jobs)) is not None:
                return verified
            journal.say_starts_anew("its input changed")
        elif done:
            journal.say_starts_anew("its input changed, or its steps were fitted otherwise")
        journal.add({"pass": self.number, "head": head})
        journal.commit()
        for draft in self.drafts:
            remove(draft)
        self._start_drafts(journal)
        return {}

    def _start_drafts(self, journal: Journal) -> None:
        pairs = list(zip(self.writers, self.drafts, strict=True))
        shortfalls = {draft.parent: _lacking_bytes(writer, draft) for writer, draft in pairs}
        for folder, lacking in shortfalls.items():
            if lacking > 0 and lacking > journal.bytes_of_others(folder.stat().st_dev):
                raise OSError(
                    f"The output in {folder} needs {lacking / 1e6:,.1f} MB more than is free. "
                    "Make room."
                )
        if max(shortfalls.values()) > 0:
            journal.discard(own=False, others=True)
        for writer, draft in pairs:
            writer.start(draft)

    def _verified(
        self, done: dict[int, Entry], worker: Worker, n_jobs: int | None
    ) -> dict[int, Entry] | None:
        """Without the chunks that were damaged; None if the input of any has changed."""
        tasks = (partial(worker.verify, self.chunks[n](), entry) for n, entry in done.items())
        verdicts = list(run_with_progress(tasks, len(done), n_jobs, "Verifying", "chunk"))
        if not all(has_same_input for has_same_input, _ in verdicts):
            return None
        whole = {}
        for (number, entry), (_, is_written) in zip(done.items(), verdicts, strict=True):
            if is_written is None:
                is_written = worker.is_written(self.chunks[number](), entry)
            if is_written:
                whole[number] = entry
        if len(whole) < len(done):
            warn(
                SeisestWarning,
                f"An unfinished run was found, but {len(done) - len(whole)} of its {len(done)} "
                "finished chunks are gone or damaged. Those are computed again.",
            )
        return whole


def warnings_in(entry: Entry) -> list[HeldWarning]:
    return list(map(HeldWarning.from_json, entry["warnings"]))


def _lacking_bytes(writer: Writer, draft: Path) -> int:
    written = stored_bytes(draft.stat()) if draft.is_file() else 0
    return writer.n_traces * writer.trace_bytes - written - shutil.disk_usage(draft.parent).free


def _fit_mark(step: Any) -> str:
    """A hash of what the step has learned, and of the parameters that were decided for the line."""
    params = step.get_params(deep=False)
    learned = {name: value for name, value in vars(step).items() if name not in params}
    return sha256(f"{describe(step)} {fingerprint(learned)}".encode()).hexdigest()
