"""One pass over a file: fit its steps, and then write each chunk that is not yet written."""

import shutil
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from seisest._core import executor
from seisest._utils.describe import describe
from seisest._utils.files import remove
from seisest._utils.fingerprints import fingerprint
from seisest._utils.journal import Entry, Journal
from seisest._utils.parallel import run_with_progress, warming_up
from seisest._utils.warnings import HeldWarning, holding_warnings, merged
from seisest.io._store import Writer
from seisest.io._views import Crop
from seisest.streaming._chunks import Drafts, Worker
from seisest.streaming._plan import ByGroups, ByTiles, Chunk
from seisest.streaming._preview import Preview


class StartAnew(Exception):
    """What the journal holds does not fit this run."""


@dataclass(frozen=True)
class Pass:
    number: int
    plan: ByGroups
    chunks: list[Chunk]
    writers: list[Writer]
    drafts: list[Path]
    crop: Crop | None
    """The part of the result that is written."""

    def run(
        self, journal: Journal, zero_nan: bool, n_jobs: int | None, shown: Preview | None
    ) -> tuple[list[HeldWarning], int]:
        """Returns the steps' warnings, and how many chunks had been written before."""
        done = self._start(journal)
        n_resumed = len(done)
        drafts = Drafts(
            [w.for_workers() for w in self.writers], self.drafts, journal.path, journal.token
        )
        shown_rows = shown.rows if shown else np.arange(0)
        plan = self.plan
        worker = Worker(
            plan.store, plan.steps, drafts, plan.groups.keys, zero_nan, shown_rows, self.crop
        )

        def is_needed(number: int) -> bool:
            if number not in done or not len(shown_rows):
                return number not in done
            return any(worker.is_shown(piece).any() for piece in self.chunks[number]())

        needed = list(filter(is_needed, range(len(self.chunks))))
        tasks = (partial(worker, number, self.chunks[number]()) for number in needed)
        journal.flush_drafts = drafts.flush
        # A chunk that waited for an earlier one would be lost if the run were killed meanwhile.
        results = run_with_progress(
            tasks, len(needed), n_jobs, "Processing", "chunk", in_order=False
        )
        for result in results:
            for piece in result.pieces:
                drafts.write(piece)
                if shown:
                    shown.take(piece)
            warnings = [warning.to_json() for warning in result.warnings]
            entry = {"pass": self.number, "piece": result.number, "first": result.first_trace}
            done[result.number] = entry | {"warnings": warnings}
            journal.progress = f"{len(done)} of {len(self.chunks)} chunks"
            journal.add(done[result.number])
        journal.commit()
        plan.store.check_unchanged()
        return self._merged(done), n_resumed

    def fit(self, zero_nan: bool, n_jobs: int | None) -> None:
        store, steps = self.plan.store, self.plan.steps
        if isinstance(self.plan, ByTiles) and self.plan.traits.is_tied_to_place:
            steps[0].fit_volume(replace(self.plan.cube, zero_nan=zero_nan))
        elif executor.needs_fitting(steps):
            with warming_up(steps, n_jobs):
                # These traces get their warnings when they are processed.
                with holding_warnings():
                    blocks = [p.load(store, zero_nan).traces for p in self.plan.pieces_to_fit()]
                executor.fit(steps, blocks)

    def _start(self, journal: Journal) -> dict[int, Entry]:
        """The entries of the chunks that are written, by their numbers."""
        fit = [_fit_mark(step) for step in self.plan.steps]
        head = {"pass": self.number, "fit": fit, "n_chunks": len(self.chunks)}
        own = [entry for entry in journal.entries if entry["pass"] == self.number]
        if own and not all(draft.exists() for draft in self.drafts):
            raise StartAnew("some of its files are gone")
        if own and own[0] != head:
            raise StartAnew("its steps were fitted with another result")
        for writer, draft in zip(self.writers, self.drafts, strict=True):
            _check_space(writer, draft)
            if not own:
                remove(draft)
                writer.start(draft)
        if not own:
            journal.add(head)
            journal.commit()
        return {entry["piece"]: entry for entry in own[1:]}

    def _merged(self, done: dict[int, Entry]) -> list[HeldWarning]:
        """One warning of each kind, in the order of the chunks."""
        entries = (done[number] for number in sorted(done))
        held = [(e["first"], HeldWarning.from_json(w)) for e in entries for w in e["warnings"]]
        where = " (From trace {}; in {} of {} chunks.)" if len(done) > 1 else ""
        return merged(held, lambda text, at: text + where.format(at[0], len(at), len(done)))


def _check_space(writer: Writer, draft: Path) -> None:
    written = 512 * getattr(draft.stat(), "st_blocks", 0) if draft.is_file() else 0
    needed, free = writer.n_traces * writer.trace_bytes, shutil.disk_usage(draft.parent).free
    if needed - written > free:
        raise OSError(
            f"The output in {draft.parent} needs {(needed - written) / 1e9:.2f} GB, and "
            f"{free / 1e9:.2f} GB is free. Make room."
        )


def _fit_mark(step: Any) -> str:
    """Of what the step has learned, and of the parameters that were decided for the line."""
    params = step.get_params(deep=False)
    learned = {name: value for name, value in vars(step).items() if name not in params}
    return sha256(f"{describe(step)} {fingerprint(learned)}".encode()).hexdigest()
