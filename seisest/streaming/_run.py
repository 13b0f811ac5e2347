"""Taking a whole file through an estimator."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Unpack

import seisest
from seisest._core import executor
from seisest._core.pipelines import leading_denoisers, steps_of
from seisest._core.provenance import check_provenance_paths, files_read_by, write_provenance
from seisest._core.traits import Traits
from seisest._utils.describe import describe
from seisest._utils.files import PathLike, check_outputs, hidden_beside, naming_in_errors, together
from seisest._utils.journal import keeping_journal
from seisest._utils.parallel import check_jobs
from seisest._utils.validation import check_count
from seisest.io._formats import ReadOptions, open_store
from seisest.io.geometry.groups import By, header_names
from seisest.io.geometry.window import Window
from seisest.streaming._job import Job, job_identity
from seisest.streaming._plan import ByTiles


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
    n_resumed: int = 0
    """The chunks that a stopped run had already written."""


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
    stamp: bool = False,
    **options: Unpack[ReadOptions],
) -> RunReport:
    """Fit once on blocks from across a file, then process it in chunks and write the result.

    Headers are kept as by `io.write`. The output appears only when it is complete. Traces that
    start at different times are aligned for the steps, and auxiliary ones pass through unchanged.

    If the run is stopped, its finished chunks stay in hidden files beside the output, and the same
    call goes on from there. A file ``OUTPUT.toml`` says how the output was made.

    Parameters
    ----------
    estimator : transformer, Pipeline, fitted AutoTuner or None
        A copy is given the file's ``dt`` and fitted. None copies or converts the file. Chunks
        overlap by each step's ``overlap_traces``, or by 32 for a step without that attribute.
        Steps after a `Stack` are fitted to the stack, which is kept beside `output` meanwhile.
    source, output : str or path
        SEG-Y, SU or .npy files, or Zarr stores.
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
        Chunks processed at once, through joblib. Workers read `source` themselves, and write
        their own chunks where they can reach the output.
    preview : bool
        Also keep the middle traces in the report, as `plotting.plot_overview` takes them.
        ``denoised`` is the result of the leading denoisers, or None if there are none.
    stamp : bool
        Also write the steps into the free lines of the text header.
    **options
        As for `io.read`. With ``inlines``, ``crosslines``, ``cdps`` or ``times``, only that window
        is written. The steps are fitted to it, and also see a halo around it.

    Examples
    --------
    >>> from seisest import ScaleFilter, datasets, io, streaming
    >>> io.write("in.sgy", datasets.make_layers(snr=10, random_state=0).data, dt=0.002)
    >>> streaming.run(ScaleFilter(scale="auto"), "in.sgy", "out.sgy").n_traces
    128
    """
    window, reading = Window.split_from(options)
    store = open_store(source, dt, **reading)
    paths = [Path(path) for path in (output, noise) if path is not None]
    inputs = [source, *files_read_by(estimator).values()]
    # Whether the outputs exist is checked later, since those of a killed run are its own drafts.
    check_outputs(paths, inputs, overwrite=True)
    check_jobs(n_jobs)
    if chunk_traces is not None:
        check_count(chunk_traces, "chunk_traces")
    fitted = None if estimator is None else executor.copy_for(estimator, store.dt)
    steps = steps_of(fitted)
    ends_in_stack = Traits.of_all(steps[-1:]).stacks_gathers
    if noise is not None and ends_in_stack:
        raise ValueError(
            "The noise file holds what the steps after the stack remove, and there are none. Add "
            "one, or leave out noise (--noise)."
        )
    if (window.inlines or window.crosslines or window.cdps) and any(map(_counts_traces, steps)):
        raise ValueError(
            "A window changes how the traces are counted. Place the well by its cdp, or by its "
            "inline and crossline, instead of its trace."
        )
    lines = (f"seisest {seisest.__version__}", *map(describe, steps_of(estimator))) if stamp else ()
    settings = {"by": str(by), "dt": dt, "chunk_traces": chunk_traces} | asdict(window) | reading
    choices = [header_names(by), chunk_traces, asdict(window), lines, zero_nan]
    identify = partial(job_identity, store, estimator, choices, paths)

    with (
        naming_in_errors(paths[0]),
        keeping_journal(hidden_beside(paths[0], "journal"), identify) as journal,
    ):
        check_outputs(paths, inputs, overwrite)
        check_provenance_paths(paths, [*inputs, *paths], overwrite)
        job = Job(store, steps, paths, window, by, chunk_traces, zero_nan, lines, journal)
        outcome = job.run(n_jobs, preview)
        held = outcome.fit_warnings + outcome.warnings
        facts = settings | {"warnings": [warning.message for warning in held]}
        with together() as batch:
            batch.around_naming = journal.naming
            check_provenance_paths(paths, [], overwrite)
            for path, draft, holds in zip(paths, job.drafts, ("result", "noise"), strict=False):
                batch.adopt(draft, path, overwrite)
                write_provenance(path, estimator, fitted, store.path, {"holds": holds} | facts)
    for warning in outcome.warnings:
        warning.give()

    plan, first = outcome.last_plan, outcome.first_plan
    has_denoisers = not ends_in_stack and bool(leading_denoisers(plan.steps) or not plan.steps)
    sections = outcome.preview.sections(has_denoisers) if outcome.preview else None
    grid = plan.cube.bins.rows.shape if isinstance(plan, ByTiles) else None
    grid = grid if grid and min(grid) > 1 else None
    n_groups = 1 if isinstance(first, ByTiles) else len(first.groups)
    return RunReport(
        fitted, outcome.n_traces, store.dt, first.by, n_groups, grid, sections, outcome.n_resumed
    )


def _counts_traces(step: Any) -> bool:
    has_headers = any(
        getattr(step, name, None) is not None for name in ("cdp", "inline", "crossline")
    )
    return Traits.of(step).is_tied_to_place and not has_headers
