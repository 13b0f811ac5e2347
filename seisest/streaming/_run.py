"""Taking a whole file through an estimator."""

import shutil
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any, Unpack

import numpy as np

from seisest._core import executor
from seisest._core.pipelines import leading_denoisers, steps_of, with_sample_interval
from seisest._core.traits import Traits
from seisest._utils.files import PathLike, check_outputs
from seisest._utils.parallel import run_in_order, warming_up
from seisest._utils.validation import check_count
from seisest._utils.warnings import by_origin, holding_warnings, warn
from seisest.io._internal import By, Contents, ReadOptions, Store, Writer, open_store, writer_for
from seisest.streaming._chunks import Worker
from seisest.streaming._plan import ByGroups, ByTiles, plan_pass
from seisest.streaming._preview import Preview


@dataclass(frozen=True)
class RunReport:
    """What `run` did."""

    estimator: Any
    """The fitted copy."""
    n_traces: int
    """In the output."""
    dt: float
    by: tuple[str, ...] | None
    """The headers that kept traces apart; None if the steps work trace by trace."""
    n_groups: int
    grid: tuple[int, ...] | None = None
    """The numbers of inlines and crosslines, if the file was processed as a cube."""
    preview: SimpleNamespace | None = None
    """If it was asked for: Sections ``before``, ``after`` and ``denoised``, and ``first_trace``."""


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
    preview: bool = False,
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
        Steps after a `Stack` are fitted to the stack, which is kept beside `output` meanwhile.
    source, output : str or path
        SEG-Y, SU or .npy files.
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
        Chunks processed at once, through joblib. Workers read `source` themselves.
    preview : bool
        Also keep the middle traces in the report, as `plotting.plot_overview` takes them.
        ``denoised`` is the result of the leading denoisers, or None if there are none.
    **options
        ``sample_format``, ``grid`` and ``unit``, as for `io.read`.

    Examples
    --------
    >>> from seisest import ScaleFilter, datasets, io, streaming
    >>> io.write("in.sgy", datasets.make_layers(snr=10, random_state=0).data, dt=0.002)
    >>> streaming.run(ScaleFilter(scale="auto"), "in.sgy", "out.sgy").n_traces
    128
    """
    store = open_store(source, dt, **options)
    paths = [Path(path) for path in (output, noise) if path is not None]
    check_outputs(paths, [source], overwrite)
    if chunk_traces is not None:
        check_count(chunk_traces, "chunk_traces")
    estimator = None if estimator is None else with_sample_interval(estimator, store.dt)
    steps = steps_of(estimator)
    ends_in_stack = Traits.of_all(steps[-1:]).stacks_gathers
    if noise is not None and ends_in_stack:
        raise ValueError(
            "The noise file holds what the steps after the stack remove, and there are none. Add "
            "one, or leave out noise (--noise)."
        )
    work = partial(_run_pass, zero_nan=zero_nan, overwrite=overwrite, n_jobs=n_jobs)

    with ExitStack() as scratch:
        plan = first = plan_pass(store, steps, by, chunk_traces)
        while steps := steps[len(plan.steps) :]:
            folder = scratch.enter_context(TemporaryDirectory(".part", ".", paths[0].parent))
            work(plan, [Path(folder, "traces")])
            store = _reopened(Path(folder, "traces"), store)
            plan = plan_pass(store, steps, "auto", chunk_traces)
        shown = Preview(store) if preview and not ends_in_stack else None
        n_traces = work(plan, paths, shown)

    sections = None
    if preview:
        written = _reopened(paths[0], store)
        shown = shown or Preview(written)
        has_denoisers = not ends_in_stack and bool(leading_denoisers(plan.steps) or not plan.steps)
        sections = shown.sections(written.samples(shown.rows), has_denoisers)
    grid = plan.cube.bins.rows.shape if isinstance(plan, ByTiles) else None
    n_groups = 1 if isinstance(first, ByTiles) else len(first.groups)
    return RunReport(estimator, n_traces, store.dt, first.by, n_groups, grid, sections)


def _run_pass(
    plan: ByGroups,
    paths: list[Path],
    shown: Preview | None = None,
    *,
    zero_nan: bool,
    overwrite: bool,
    n_jobs: int | None,
) -> int:
    """Fit the plan's steps, and write their result. Returns its number of traces."""
    store, steps = plan.store, plan.steps
    writers = [_writer(plan, path) for path in paths]
    if executor.needs_fitting(steps):
        with warming_up(steps, n_jobs):
            # These traces get their warnings when they are processed.
            with holding_warnings():
                blocks = [piece.load(store, zero_nan).traces for piece in plan.pieces_to_fit()]
            executor.fit(steps, blocks)
    shown_rows = shown.rows if shown else np.arange(0)
    worker = Worker(store, steps, writers, plan.groups.keys, zero_nan, shown_rows)
    n_chunks, chunks = plan.chunks()
    tasks = (partial(worker, chunk) for chunk in chunks)

    held = []
    with ExitStack() as stack:
        drafts = (
            writer.create(path, overwrite) for writer, path in zip(writers, paths, strict=True)
        )
        outputs = [stack.enter_context(draft) for draft in drafts]
        for results, warnings in run_in_order(tasks, n_chunks, n_jobs, "Processing", "chunk"):
            held += [(int(results[0].rows[0]), warning) for warning in warnings]
            for result in results:
                for write, content in zip(outputs, result.contents, strict=True):
                    write(result.rows, content)
                if shown:
                    shown.take(result)
        store.check_unchanged()
        # So that neither output appears if the other cannot.
        check_outputs(paths, [], overwrite)
    for warning, firsts in by_origin(held):
        where = f" (From trace {firsts[0]}; in {len(set(firsts))} of {n_chunks} chunks.)"
        warn(warning.category, warning.message + (where if n_chunks > 1 else ""))
    return writers[0].n_traces


def _writer(plan: ByGroups, path: Path) -> Writer:
    source, n_traces = plan.store, plan.store.n_traces
    if plan.traits.stacks_gathers:
        source, n_traces = source.as_stack(), len(plan.groups)
    first_header = source.headers(slice(0, 1))[0]
    shape = n_traces, source.n_times
    contents = Contents(shape, source.dt, source.is_double, source, first_header)
    writer = writer_for(path, contents)
    needed, free = n_traces * writer.trace_bytes, shutil.disk_usage(path.resolve().parent).free
    if needed > free:
        raise OSError(
            f"{path} needs {needed / 1e9:.2f} GB, and {free / 1e9:.2f} GB is free. Make room."
        )
    return writer


def _reopened(path: Path, source: Store) -> Store:
    """An output, read as its source was. The source has had the warnings that they share."""
    with holding_warnings():
        return open_store(path, source.dt, grid=source.grid_fields, unit=source.unit)
