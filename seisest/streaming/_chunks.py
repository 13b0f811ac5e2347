"""The pieces of work in a run. They do not depend on the workers, so neither does the result."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seisest._core.containers import off_grid
from seisest._utils.warnings import Remark, holding_warnings
from seisest.dsp import Array
from seisest.dsp.core.threads import one_library_thread
from seisest.io._internal import Groups, Output, Store, TimeAxis, are_live, mark_filled
from seisest.streaming._steps import Block, Steps


@dataclass(frozen=True)
class Piece:
    """Traces that are processed together, as places in the groups' order, and those to keep."""

    read: range
    kept: range

    def locate(self, groups: Groups) -> "Located":
        start = self.read.start
        kept = slice(self.kept.start - start, self.kept.stop - start)
        rows = groups.rows(start, self.read.stop)
        return Located(rows, kept, groups.axis_at(start), place=groups.place_at(start))


@dataclass(frozen=True)
class Located:
    rows: Array
    """The file's traces to read."""
    kept: slice | Array
    """The part of those to write."""
    axis: TimeAxis | None = None
    is_processed: bool = True
    bins: Array | None = None
    """In a tile, each bin's place among `rows`, or -1."""
    place: Array | None = None
    """Of a gather, as in `Groups`."""


@dataclass(frozen=True)
class Done:
    rows: Array
    contents: list[Array]
    """The bytes of those rows, for the output and for the noise file if there is one."""
    remarks: list[Remark]


def chunks_of(groups: Groups, size: int, overlap: int) -> list[list[Located]]:
    plan = _plan_chunks(groups, size, overlap)
    return [[piece.locate(groups) for piece in chunk] for chunk in plan]


def chunks_left_out(groups: Groups, size: int) -> list[list[Located]]:
    """The traces of no group, which are only copied."""
    parts = (
        groups.left_out[start : start + size] for start in range(0, len(groups.left_out), size)
    )
    return [[Located(rows, slice(None), is_processed=False)] for rows in parts]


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

    file: Store
    steps: Steps
    outputs: list[Output]
    zero_nan: bool

    def __call__(self, pieces: list[Located]) -> Done:
        """Process each piece's rows, and keep its slice of them."""
        with one_library_thread(), holding_warnings() as remarks:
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
            result = self._transform(samples, headers, piece)[kept]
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

    def _transform(self, samples: Array, headers: Array, piece: Located) -> Array:
        """The headers of traces that were filled change in place."""
        alignment = self.file.alignment(headers, piece.axis)
        if not alignment.kept.any():
            return samples
        block = Block.of(self.file, samples, headers, alignment, piece.place)
        if piece.bins is None:
            result = self.steps.transform(block)
        else:
            cube = self.steps.transform(block.on_grid(piece.bins))
            result = off_grid(cube.reshape(piece.bins.size, -1), piece.bins, len(samples))
        result = alignment.undo(result, samples)
        if self.steps.fills_traces:
            is_filled = are_live(result) & ~are_live(samples)
            mark_filled(headers, is_filled, alignment.axis.t0, self.file.is_segy)
        return result

    def _can_copy(self, records: Array) -> bool:
        source, output = self.file.layout, self.outputs[0].layout
        if self.steps.parts or len(self.outputs) > 1 or source.record != output.record:
            return False
        # IBM floats are stored as integers here, and have no NaN.
        return source.sample_format == output.sample_format and (
            records["samples"].dtype.kind != "f" or bool(np.isfinite(records["samples"]).all())
        )
