"""The pieces of work in a run. They do not depend on the workers, so neither does the result."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from seisest._core import executor
from seisest._core.pipelines import leading_denoisers, unfitted_copy
from seisest._core.traces import Geometry, Traces
from seisest._core.traits import Traits
from seisest._utils.nulls import without_nulls
from seisest._utils.warnings import HeldWarning, holding_warnings
from seisest.dsp import Array
from seisest.dsp.core.mutes import alive_traces
from seisest.dsp.core.threads import one_library_thread
from seisest.io._internal import Alignment, Gathers, Store, TimeAxis, Writer, mark_filled, offsets


class Loaded(NamedTuple):
    """Some traces of a file as they are stored, and as steps take them."""

    headers: Array
    samples: Array
    alignment: Alignment
    traces: Traces

    def stacked(
        self, store: Store, keys: tuple[str, ...], stack: Array, folds: Array, number: int
    ) -> tuple[Array, Array]:
        gathers = Gathers(self.headers, self.alignment, store.n_times, store.ordinary_code, keys)
        return gathers.stacked(self.traces.groups, stack, folds, first_number=number + 1)


@dataclass(frozen=True)
class Piece:
    """Traces that are processed together: a gather, a stretch of a line, or a tile."""

    rows: Array
    """The file's traces to read, in rising order."""
    kept: slice | Array
    """The part of those to write. The others are overlap."""
    axis: TimeAxis | None = None
    geometry: Geometry | None = None
    """What the plan knows of the traces; None if they are only copied."""
    group: int = 0
    """The number of their line or gather."""

    def load(self, store: Store, zero_nan: bool) -> Loaded:
        assert self.geometry is not None
        records = store.records(self.rows)
        headers = records["header"]
        samples = store.made_finite(store.samples_of(records), self.rows, zero_nan)
        samples = without_nulls(samples, store.path.name, self.rows)
        alignment = store.alignment(headers, self.axis)
        distances = offsets(headers[alignment.kept])
        known = distances if distances.any() else None
        geometry = self.geometry.overridden(t0=alignment.axis.t0, offsets=known)
        return Loaded(headers, samples, alignment, Traces(alignment.apply(samples), geometry))


class PieceResult(NamedTuple):
    rows: Array
    """Of the output."""
    contents: list[Array]
    """The bytes of those rows, for the output and for the noise file if there is one."""
    denoised: Array | None = None
    """Those rows after the denoising steps alone, if they are to be shown."""


@dataclass(frozen=True)
class Worker:
    """It is sent to other processes, which read the input for themselves."""

    store: Store
    steps: list[Any]
    writers: list[Writer]
    keys: tuple[str, ...]
    zero_nan: bool
    shown_rows: Array

    def __call__(self, pieces: list[Piece]) -> tuple[list[PieceResult], list[HeldWarning]]:
        traits = Traits.of_all(self.steps)
        with one_library_thread(), holding_warnings() as held:
            if traits.stacks_gathers:
                return [self._stack(piece) for piece in pieces], held
            return [self._process(piece, traits.fills_traces) for piece in pieces], held

    def _copy(self, rows: Array) -> PieceResult:
        records = self.store.records(rows)
        if len(self.writers) == 1 and (content := self.writers[0].copy(records)) is not None:
            return PieceResult(rows, [content])
        # Dead traces keep whatever they hold, as long as it is finite.
        stored = self.store.decode(records)
        if not np.isfinite(stored).all():
            samples = self.store.made_finite(self.store.samples_of(records), rows, self.zero_nan)
            stored = np.where(np.isfinite(stored), stored, samples)
        return PieceResult(rows, self._pack(records["header"], stored, stored))

    def _process(self, piece: Piece, fills_traces: bool) -> PieceResult:
        if piece.geometry is None or not self.steps:
            return self._copy(piece.rows)
        headers, samples, alignment, traces = piece.load(self.store, self.zero_nan)
        if not alignment.kept.any():
            return self._copy(piece.rows)
        rows, kept = piece.rows[piece.kept], piece.kept
        steps, denoised = self.steps, None
        if len(self.shown_rows) and np.isin(rows, self.shown_rows).any():
            denoisers = leading_denoisers(steps)
            traces, steps = executor.apply(denoisers, traces), steps[len(denoisers) :]
            denoised = alignment.undo(traces.samples, samples)[kept]
        result = alignment.undo(executor.apply(steps, traces).samples, samples)
        _check_finite(result[kept], rows)
        if fills_traces:
            is_filled = alive_traces(result) & ~alive_traces(samples)
            mark_filled(headers, is_filled, alignment.axis.t0, self.store.is_segy)
        contents = self._pack(headers[kept], samples[kept], result[kept])
        return PieceResult(rows, contents, denoised)

    def _stack(self, piece: Piece) -> PieceResult:
        loaded = piece.load(self.store, self.zero_nan)
        gather = executor.apply(self.steps[:-1], loaded.traces)
        stack = executor.stack(gather, unfitted_copy(self.steps[-1]).fit_transform)
        _check_finite(stack, piece.rows)
        headers, trace = loaded.stacked(self.store, self.keys, stack, gather.folds, piece.group)
        return PieceResult(np.array([piece.group]), self._pack(headers, trace, trace))

    def _pack(self, headers: Array, samples: Array, result: Array) -> list[Array]:
        sections = [result, samples - result] if len(self.writers) > 1 else [result]
        return [writer.pack(headers, x) for writer, x in zip(self.writers, sections, strict=True)]


def _check_finite(result: Array, rows: Array) -> None:
    if not np.isfinite(result).all():
        raise ValueError(
            f"The steps made NaN or infinity of traces {rows[0]} to {rows[-1]}. Check their "
            "parameters, and those traces' amplitudes."
        )
