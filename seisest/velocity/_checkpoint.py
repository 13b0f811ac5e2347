"""Keeping the picks and the stacked traces of a line, so that a stopped analysis can go on."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.journal import Journal, keeping_journal
from seisest._utils.warnings import HeldWarning
from seisest.dsp import Array
from seisest.streaming._job import job_identity
from seisest.velocity._advice import Doubt
from seisest.velocity._line_worker import LineWorker
from seisest.velocity._neighbours import GatherPicks

Stacked = tuple[Array, Array, list[HeldWarning]]


class Checkpoint:
    """Without a journal it keeps nothing."""

    def __init__(self, journal: Journal | None, n_gathers: int, header_dtype: np.dtype) -> None:
        self._journal, self._n_gathers = journal, n_gathers
        entries = journal.entries if journal else []
        self.picks = [_to_picks(entry["picks"]) for entry in entries if "picks" in entry]
        self.stacked: list[Stacked] = [
            (
                _decoded(e["header"]).view(header_dtype),
                _decoded(e["trace"]),
                _decoded(e["warnings"]),
            )
            for e in entries
            if "trace" in e
        ]

    def add_picks(self, picks: GatherPicks) -> None:
        self.picks.append(picks)
        if self._journal:
            values = {field.name: _encoded(getattr(picks, field.name)) for field in fields(picks)}
            self._add(self._journal, {"picks": values})

    def add_stacked(self, stacked: Stacked) -> None:
        self.stacked.append(stacked)
        if self._journal:
            header, trace, warnings = stacked
            parts = {"header": header.view(np.uint8), "trace": trace, "warnings": warnings}
            self._add(self._journal, {name: _encoded(part) for name, part in parts.items()})

    def _add(self, journal: Journal, entry: dict[str, Any]) -> None:
        counts = len(self.picks), len(self.stacked), self._n_gathers
        journal.progress = "the picks of {} and the stacks of {} of {} gathers".format(*counts)
        journal.add({"piece": sum(counts[:2])} | entry)


@contextmanager
def checkpoint_at(
    path: PathLike | None, worker: LineWorker, n_gathers: int, options: list[Any]
) -> Iterator[Checkpoint]:
    store = worker.store
    dtype = store.headers(slice(0, 1)).dtype
    if path is None:
        yield Checkpoint(None, n_gathers, dtype)
        return
    identity = job_identity(store, worker.steps, [worker.semblance, worker.zero_nan, options], [])
    with keeping_journal(Path(path), identity, []) as journal:
        yield Checkpoint(journal, n_gathers, dtype)


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        content = base64.b64encode(value.tobytes()).decode()
        return {"dtype": value.dtype.str, "shape": value.shape, "bytes": content}
    if isinstance(value, list):
        return [warning.to_json() for warning in value]
    return value.name if isinstance(value, Doubt) else value


def _decoded(value: Any) -> Any:
    if isinstance(value, dict):
        content = bytearray(base64.b64decode(value["bytes"]))
        return np.frombuffer(content, value["dtype"]).reshape(value["shape"])
    if isinstance(value, list):
        return [HeldWarning.from_json(warning) for warning in value]
    return Doubt[value] if isinstance(value, str) else value


def _to_picks(values: dict[str, Any]) -> GatherPicks:
    return GatherPicks(**{name: _decoded(value) for name, value in values.items()})
