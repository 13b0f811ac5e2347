"""Taking a whole file through an estimator."""

import os
import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Unpack

from seisest._utils.files import PathLike, check_outputs, replace_on_success
from seisest._utils.parallel import run_in_order, warming_up
from seisest._utils.validation import check_count
from seisest._utils.warnings import Remark, by_origin, warn
from seisest.io._internal import By, Output, ReadOptions, Store
from seisest.streaming._chunks import Done, Worker
from seisest.streaming._plan import plan_work
from seisest.streaming._steps import Steps


@dataclass(frozen=True)
class RunReport:
    """What `run` did."""

    estimator: Any
    """The fitted copy."""
    n_traces: int
    dt: float
    by: tuple[str, ...] | None
    """The headers that kept traces apart; None if the steps work trace by trace."""
    n_groups: int
    grid: tuple[int, ...] | None = None
    """The numbers of inlines and crosslines, if the file was processed as a cube."""


def run(
    estimator: Any,
    source: PathLike,
    output: PathLike,
    *,
    by: By = "auto",
    noise: PathLike | None = None,
    dt: float | None = None,
    zero_nan: bool = False,
    overwrite: bool = False,
    chunk_traces: int | None = None,
    n_jobs: int | None = None,
    **options: Unpack[ReadOptions],
) -> RunReport:
    """Fit once on blocks from across a file, then process it in chunks and write the result.

    Headers are kept as by `io.write`. The output appears only when it is complete. Traces that
    start at different times are aligned for the steps, and auxiliary ones pass through unchanged.

    Parameters
    ----------
    estimator : transformer, Pipeline, fitted AutoTuner or None
        A copy is given the file's ``dt`` and fitted. None copies or converts the file. Chunks
        overlap by each step's ``overlap_traces``, or by 32 for a step without that attribute.
    source, output : str or path
        SEG-Y, SU or .npy files.
    by : header name, list of them, "auto" or None
        Steps never mix traces that differ in these headers. "auto" takes the gathers or lines that
        the file is sorted by, if any; and a 3-D stack as one cube, if a step ``works_on_cubes``.
    noise : str or path, optional
        Also write the input less the output.
    dt : float, optional
        Sample interval in seconds, in place of the file's.
    zero_nan : bool
        Read NaN and infinite samples as zero, instead of refusing them.
    overwrite : bool
        Replace outputs that exist. The source is never replaced.
    chunk_traces : int, optional
        By default as many as hold a million samples, or seven million in a tile of a cube.
    n_jobs : int, optional
        Chunks processed at once, through joblib. Workers read `source` themselves.
    **options
        ``sample_format``, ``grid`` and ``unit``, as for `io.read`.

    Examples
    --------
    >>> from seisest import ScaleFilter, datasets, io, streaming
    >>> io.write("in.sgy", datasets.make_layers(snr=10, random_state=0).data, dt=0.002)
    >>> streaming.run(ScaleFilter(scale="auto"), "in.sgy", "out.sgy").n_traces
    128
    """
    file = Store.open(source, dt, **options)
    paths = [Path(path) for path in (output, noise) if path is not None]
    check_outputs(paths, [source], overwrite)
    outputs = [_plan_output(file, path) for path in paths]
    steps = Steps.of(estimator, file.dt)
    if chunk_traces is not None:
        check_count(chunk_traces, "chunk_traces")
    work = plan_work(file, steps, by, chunk_traces)
    if steps.parts:
        with warming_up(steps, n_jobs):
            steps.fit(work.blocks_to_fit(zero_nan))

    worker = Worker(file, steps, outputs, zero_nan)
    n_chunks, chunks = work.chunks()
    tasks = (partial(worker, chunk) for chunk in chunks)
    results = run_in_order(tasks, n_chunks, n_jobs, "Processing", "chunk")
    for remark, firsts in by_origin(_write(file, paths, outputs, results, overwrite)):
        where = f" (From trace {firsts[0]}; in {len(set(firsts))} of {n_chunks} chunks.)"
        warn(remark.category, remark.message + (where if n_chunks > 1 else ""))
    return RunReport(steps.estimator, file.n_traces, file.dt, work.by, work.n_groups, work.grid)


def _plan_output(file: Store, path: Path) -> Output:
    output = Output.like(file, path)
    needed = file.n_traces * output.layout.record.itemsize
    free = shutil.disk_usage(path.resolve().parent).free
    if needed > free:
        raise OSError(
            f"{path} needs {needed / 1e9:.2f} GB, and {free / 1e9:.2f} GB is free. Make room."
        )
    return output


def _write(
    source: Store,
    paths: list[Path],
    outputs: list[Output],
    results: Iterable[Done],
    overwrite: bool,
) -> list[tuple[int, Remark]]:
    """Write every result in its place. Returns the warnings, each with its chunk's first trace."""
    remarks = []
    with ExitStack() as stack:
        files = [stack.enter_context(replace_on_success(path, overwrite)) for path in paths]
        for file, output in zip(files, outputs, strict=True):
            output.begin(file, source.n_traces)
        for done in results:
            remarks += [(int(done.rows[0]), remark) for remark in done.remarks]
            for file, output, content in zip(files, outputs, done.contents, strict=True):
                output.place(file, done.rows, content)
                _start_writing_to_disk(file)
        source.check_unchanged()
        # So that neither output appears if the other cannot.
        check_outputs(paths, [], overwrite)
    return remarks


def _start_writing_to_disk(file: BinaryIO) -> None:
    """Then little is left to wait for at the end, and the output does not fill the cache."""
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
