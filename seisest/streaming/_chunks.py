"""The pieces of work in a run. They do not depend on the workers, so neither does the result."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from threadpoolctl import ThreadpoolController

from seisest._warnings import Remark, holding_warnings
from seisest.dsp import Array
from seisest.io._internal import Groups, Output, TimeAxis, TraceFile, offsets
from seisest.streaming._steps import Block, Steps


@dataclass(frozen=True)
class Piece:
    """Traces that are processed together, as places in the groups' order, and those to keep."""

    read: range
    kept: range

    def locate(self, groups: Groups) -> "Located":
        start = self.read.start
        kept = slice(self.kept.start - start, self.kept.stop - start)
        return Located(groups.rows(start, self.read.stop), kept, groups.axis_at(start))


@dataclass(frozen=True)
class Located:
    rows: Array
    """The file's traces to read."""
    kept: slice
    """The part of those to write."""
    axis: TimeAxis | None = None
    is_processed: bool = True


@dataclass(frozen=True)
class Done:
    rows: Array
    contents: list[Array]
    """The bytes of those rows, for the output and for the noise file if there is one."""
    remarks: list[Remark]


def locate_chunks(groups: Groups, size: int, overlap: int) -> list[list[Located]]:
    """All the work of a run. The traces of no group are only copied."""
    chunks = [
        [piece.locate(groups) for piece in chunk] for chunk in _plan_chunks(groups, size, overlap)
    ]
    for start in range(0, len(groups.left_out), size):
        rows = groups.left_out[start : start + size]
        chunks.append([Located(rows, slice(None), is_processed=False)])
    return chunks


def _plan_chunks(groups: Groups, size: int, overlap: int) -> list[list[Piece]]:
    """Large groups are cut, with `overlap`; small ones share a chunk of about `size`."""
    chunks: list[list[Piece]] = [[]]
    for first, last in pairwise(groups.bounds.tolist()):
        for start, stop in pairwise([*range(first, last, size), last]):
            if chunks[-1] and stop - chunks[-1][0].kept.start > size:
                chunks.append([])
            read = range(max(first, start - overlap), min(last, stop + overlap))
            chunks[-1].append(Piece(read, range(start, stop)))
    return chunks


@dataclass(frozen=True)
class Worker:
    """It is sent to other processes, which read the input for themselves."""

    file: TraceFile
    steps: Steps
    outputs: list[Output]
    zero_nan: bool

    def __call__(self, pieces: list[Located]) -> Done:
        """Process each piece's rows, and keep its slice of them."""
        # More threads would fight the other workers, and could change the rounding.
        with _thread_pools().limit(limits=1), holding_warnings() as remarks:
            packed = [self._process(piece) for piece in pieces]
        return Done(
            np.concatenate([piece.rows[piece.kept] for piece in pieces]),
            [
                np.concatenate(parts) if len(parts) > 1 else parts[0]
                for parts in zip(*packed, strict=True)
            ],
            remarks,
        )

    def _process(self, piece: Located) -> list[Array]:
        rows, kept = piece.rows, piece.kept
        records = self.file.records(rows)
        if self._can_copy(records):
            return [self.outputs[0].restate(records)]
        headers = self.file.headers_of(records, rows)
        samples = self.file.made_finite(self.file.samples_of(records), rows, self.zero_nan)
        if not self.steps.parts:
            stored = self.file.stored_samples_of(records)
            result = samples = np.where(np.isfinite(stored), stored, samples)
        elif piece.is_processed:
            result = self._transform(samples, headers, piece.axis)[kept]
        else:
            result = samples
        if not np.isfinite(result).all():
            raise ValueError(
                f"The steps made NaN or infinity of traces {rows[0]} to {rows[-1]}. Check their "
                "parameters, and those traces' amplitudes."
            )
        sections = [result, samples[kept] - result] if len(self.outputs) > 1 else [result]
        return [
            out.pack(headers[kept], section)
            for out, section in zip(self.outputs, sections, strict=True)
        ]

    def _transform(self, samples: Array, headers: Array, axis: TimeAxis | None) -> Array:
        alignment = self.file.alignment(headers, axis)
        if not alignment.kept.any():
            return samples
        block = Block(alignment.apply(samples), alignment.axis.t0, offsets(headers[alignment.kept]))
        return alignment.undo(self.steps.transform(block), samples)

    def _can_copy(self, records: Array) -> bool:
        source, output = self.file.layout, self.outputs[0].layout
        if self.steps.parts or len(self.outputs) > 1 or source.record != output.record:
            return False
        # IBM floats are stored as integers here, and have no NaN.
        return source.sample_format == output.sample_format and (
            records["samples"].dtype.kind != "f" or bool(np.isfinite(records["samples"]).all())
        )


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
