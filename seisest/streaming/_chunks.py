"""The pieces of work in a run. They do not depend on the workers, so neither does the result."""

import errno
import os
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisest._core import executor
from seisest._core.pipelines import Traits, leading_denoisers, thawed, unfitted_copy
from seisest._core.traces import Geometry, Traces
from seisest._utils.files import NO_LOCKS
from seisest._utils.fingerprints import file_checksum
from seisest._utils.nulls import without_nulls
from seisest._utils.warnings import HeldWarning, holding_warnings
from seisest.dsp import Array
from seisest.dsp.core.blocks import one_library_thread
from seisest.dsp.core.mutes import alive_traces
from seisest.io._section import Gathers
from seisest.io._store import Records, Store, Writer, records_checksum
from seisest.io._views import Crop
from seisest.io.geometry.alignment import Alignment, TimeAxis
from seisest.io.segy.traces import mark_filled, offsets, stations

_NOT_WRITABLE = errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOENT, *NO_LOCKS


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

    def checksum(self, records: Records) -> str:
        """A hash of all that the piece's result depends on, apart from the steps."""
        order = self.geometry.groups if self.geometry else []
        axis = astuple(self.axis) if self.axis else ()
        places = self.rows, self.rows[self.kept], [self.group, *axis]
        return records_checksum(records, *places, *order)

    def load(self, store: Store, zero_nan: bool, records: Records = None) -> Loaded:
        assert self.geometry is not None
        records = store.records(self.rows) if records is None else records
        headers = records["header"]
        samples = store.made_finite(store.samples_of(records), self.rows, zero_nan)
        samples = without_nulls(samples, store.path.name, self.rows)
        alignment = store.alignment(headers, self.axis)
        distances = offsets(headers[alignment.kept])
        known = distances if distances.any() else None
        places = stations(headers[alignment.kept])
        geometry = self.geometry.overridden(t0=alignment.axis.t0, offsets=known, stations=places)
        return Loaded(headers, samples, alignment, Traces(alignment.apply(samples), geometry))


class PieceResult(NamedTuple):
    rows: Array
    """The rows of the output that the piece fills."""
    contents: list[Array]
    """The bytes of those rows, for the output and any noise file. None are left once written."""
    shown: tuple[Array, Array, Array] | None = None
    """The rows that are to be shown, and their samples after the denoising steps and after all."""
    receipts: tuple[str, ...] = ()
    """One from each writer, once the rows are written."""


class ChunkResult(NamedTuple):
    number: int
    first_trace: int
    input_checksums: list[str]
    pieces: list[PieceResult]
    warnings: list[HeldWarning]


@dataclass(frozen=True)
class Drafts:
    """The unfinished outputs. Whichever process can reach them writes them."""

    writers: list[Writer]
    paths: list[Path]

    def write(self, piece: PieceResult, must_lock: bool = False) -> PieceResult:
        if not piece.contents:
            return piece
        parts = zip(self.writers, self.paths, piece.contents, strict=True)
        receipts = (writer.write(path, piece.rows, each, must_lock) for writer, path, each in parts)
        return piece._replace(rows=piece.rows[:0], contents=[], receipts=tuple(receipts))

    def write_if_reachable(self, piece: PieceResult) -> PieceResult:
        """A worker that cannot see, write or lock the drafts sends its result back instead."""
        try:
            return self.write(piece, must_lock=True) if self.are_reachable else piece
        except OSError as error:
            if error.errno not in _NOT_WRITABLE:
                raise
            return piece

    @property
    def are_reachable(self) -> bool:
        """The drafts' names hold the job's token, so no other machine has files of the same
        names."""
        return all(map(os.path.exists, self.paths))

    def hold(self, rows: Array, receipts: list[str]) -> bool:
        parts = zip(self.writers, self.paths, receipts, strict=True)
        return all(writer.holds(path, rows, receipt) for writer, path, receipt in parts)

    def flush(self) -> None:
        for writer, path in zip(self.writers, self.paths, strict=True):
            writer.flush(path)


@dataclass(frozen=True)
class Worker:
    """Processes chunks. A worker is sent to other processes, which read the input for
    themselves."""

    store: Store
    steps: list[Any]
    drafts: Drafts
    keys: tuple[str, ...]
    zero_nan: bool
    shown_rows: Array
    """The rows of the output that the preview shows."""
    crop: Crop | None
    side_files: dict[Path, str]
    """The files that the steps read, with their checksums where the run was started."""

    def __call__(self, number: int, pieces: list[Piece]) -> ChunkResult:
        work = self._stack if self._stacks else self._process
        input_checksums, results = [], []
        self._check_side_files()
        with one_library_thread(), holding_warnings() as held:
            for piece in self._wanted(pieces):
                records = self.store.records(piece.rows)
                input_checksums.append(piece.checksum(records))
                results.append(self.drafts.write_if_reachable(work(piece, records)))
        self._check_side_files()
        first_trace = int(pieces[0].rows[pieces[0].kept][0])
        return ChunkResult(number, first_trace, input_checksums, results, held)

    def verify(self, pieces: list[Piece], entry: dict[str, Any]) -> tuple[bool, bool | None]:
        """Whether a finished chunk has the same input, and whether the drafts still hold it.

        The second is None if this process cannot see the drafts.
        """
        read = [piece.checksum(self.store.records(piece.rows)) for piece in self._wanted(pieces)]
        if read != entry["read"] or not self.drafts.are_reachable:
            return read == entry["read"], None
        return True, self.is_written(pieces, entry)

    def is_written(self, pieces: list[Piece], entry: dict[str, Any]) -> bool:
        rows = (np.array([p.group]) if self._stacks else self._output_rows(p) for p in pieces)
        written = [each[each >= 0] for each in rows if (each >= 0).any()]
        return all(map(self.drafts.hold, written, entry["written"]))

    def is_shown(self, piece: Piece) -> Array:
        """For each of the rows that the piece keeps."""
        return np.isin(self._output_rows(piece), self.shown_rows)

    @property
    def _stacks(self) -> bool:
        return Traits.of_all(self.steps).stacks_gathers

    def _wanted(self, pieces: list[Piece]) -> list[Piece]:
        return [piece for piece in pieces if (self._output_rows(piece) >= 0).any()]

    def _check_side_files(self) -> None:
        for path, expected in self.side_files.items():
            if not path.is_file() or file_checksum(path) != expected:
                raise OSError(
                    f"{path} is not the file that the run began with: it has changed, or a worker "
                    "cannot see it. Keep it unchanged, where all workers can read it."
                )

    def _output_rows(self, piece: Piece) -> Array:
        """-1 for a trace of the halo around a window."""
        rows = piece.rows[piece.kept]
        return rows if self.crop is None or self.crop.rows is None else self.crop.rows.index(rows)

    def _copy(self, piece: Piece, records: Records) -> PieceResult:
        rows, (writer, *others) = piece.rows[piece.kept], self.drafts.writers
        records = records if len(rows) == len(piece.rows) else self.store.records(rows)
        if not (others or self.crop) and (content := writer.copy(records)) is not None:
            return PieceResult(rows, [content])
        # Dead traces keep whatever they hold, as long as it is finite.
        stored = self.store.decode(records)
        if not np.isfinite(stored).all():
            samples = self.store.made_finite(self.store.samples_of(records), rows, self.zero_nan)
            stored = np.where(np.isfinite(stored), stored, samples)
        return self._pack(self._output_rows(piece), records["header"], stored, stored)

    def _process(self, piece: Piece, records: Records) -> PieceResult:
        if piece.geometry is None or not self.steps:
            return self._copy(piece, records)
        headers, samples, alignment, traces = piece.load(self.store, self.zero_nan, records)
        if not alignment.kept.any():
            return self._copy(piece, records)
        rows, kept, is_shown = self._output_rows(piece), piece.kept, self.is_shown(piece)
        denoisers = leading_denoisers(self.steps) if is_shown.any() else []
        denoised = executor.apply(denoisers, traces)
        processed = executor.apply(self.steps[len(denoisers) :], denoised)
        result = alignment.undo(processed.samples, samples)
        _check_finite(result[kept], piece.rows[kept])
        if Traits.of_all(self.steps).fills_traces:
            is_filled = alive_traces(result) & ~alive_traces(samples)
            mark_filled(headers, is_filled, alignment.axis.t0, self.store.is_segy)
        packed = self._pack(rows, headers[kept], samples[kept], result[kept])
        if not is_shown.any():
            return packed
        times = self.crop.samples if self.crop else slice(None)
        stages = alignment.undo(denoised.samples, samples), result
        middle, last = (stage[kept][is_shown, times] for stage in stages)
        return packed._replace(shown=(rows[is_shown], middle, last))

    def _stack(self, piece: Piece, records: Records) -> PieceResult:
        loaded = piece.load(self.store, self.zero_nan, records)
        gather = executor.apply(self.steps[:-1], loaded.traces)
        stack = executor.stack(gather, unfitted_copy(thawed(self.steps[-1])).fit_transform)
        _check_finite(stack, piece.rows)
        headers, trace = loaded.stacked(self.store, self.keys, stack, gather.folds, piece.group)
        return self._pack(np.array([piece.group]), headers, trace, trace)

    def _pack(self, rows: Array, headers: Array, samples: Array, result: Array) -> PieceResult:
        if self.crop:
            inside = rows >= 0
            rows, headers = rows[inside], self.crop.restated(headers[inside])
            samples, result = (x[inside, self.crop.samples] for x in (samples, result))
        writers = self.drafts.writers
        sections = [result, samples - result] if len(writers) > 1 else [result]
        contents = [w.pack(headers, x) for w, x in zip(writers, sections, strict=True)]
        return PieceResult(rows, contents)


def _check_finite(result: Array, rows: Array) -> None:
    if not np.isfinite(result).all():
        raise ValueError(
            f"The steps made NaN or infinity of traces {rows[0]} to {rows[-1]}. Check their "
            "parameters, and those traces' amplitudes."
        )
