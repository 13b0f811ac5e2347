"""Running tasks through joblib, with a progress bar on a terminal."""

import ctypes
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import tqdm

from seisest._utils import limits
from seisest._utils.stopping import check_not_stopped, end_with
from seisest._utils.validation import check_count
from seisest.dsp.core.blocks import Block, shared_by_threads

Task = Callable[[], Any]

_TASKS_PER_WORKER = 24


def run_with_progress(
    tasks: Iterable[Task],
    total: int,
    n_jobs: int | None,
    label: str,
    unit: str,
    in_order: bool = True,
) -> Iterator[Any]:
    """`run_tasks` with a progress bar, and with few tasks and results in memory at a time."""
    remaining, size = iter(tasks), _TASKS_PER_WORKER * effective_n_jobs(n_jobs)
    with progress_bar(label, total, unit) as progress:
        while batch := list(islice(remaining, size)):
            for result in run_tasks(batch, n_jobs, in_order):
                check_not_stopped()
                progress.update()
                yield result


@contextmanager
def warming_up(task: Task, n_jobs: int | None) -> Iterator[None]:
    """Start the workers, and have each do a task that imports, while other work goes on."""
    count = effective_n_jobs(n_jobs)
    pending = run_tasks([task] * count, n_jobs) if count > 1 else []
    try:
        yield
    finally:
        list(pending)


def progress_bar(label: str, total: int, unit: str, done: int = 0) -> tqdm:
    """The bar shows only on a terminal, once the work has taken a second."""
    style: dict[str, Any] = {"disable": None, "delay": 1, "leave": None, "dynamic_ncols": True}
    return tqdm(desc=label, total=total, initial=done, unit=unit, **style)


def run_tasks(tasks: Iterable[Task], n_jobs: int | None, in_order: bool = True) -> Iterable[Any]:
    """Each task's result as soon as it is done, and `in_order` those before it too."""
    check_jobs(n_jobs)
    _pass_on_lost_tasks(get_active_backend()[0])
    # On Dask, joblib would group slow tasks as it did the quick ones of an earlier call.
    options = {"batch_size": 1, "initializer": end_with, "initargs": (os.getpid(),)}
    return_as = "generator" if in_order else "generator_unordered"
    try:
        parallel = Parallel(n_jobs, return_as=return_as, **options)
    except ValueError:
        # This backend can only return all results at once.
        parallel = Parallel(n_jobs, **options)
    return parallel(delayed(_bundle(task))() for task in tasks)


def check_jobs(n_jobs: int | None) -> None:
    if n_jobs is not None:
        check_count(n_jobs, "n_jobs", at_least=-limits.JOBS, at_most=limits.JOBS)
    if n_jobs == 0:
        raise ValueError("n_jobs=0 would do no work. Give a number of jobs, or -1 for every core.")


def _pass_on_lost_tasks(backend: Any) -> None:
    """joblib's Dask backend would wait for ever for a task that killed its workers."""
    if not hasattr(backend, "client") or "submit" in vars(backend):
        return

    def submit(batch: Any, callback: Any) -> Any:
        future = type(backend).submit(backend, batch, callback)
        future.add_done_callback(lambda done: (error := done.exception()) and callback(error))
        return future

    backend.submit = submit


def _bundle(task: Task) -> Task:
    """joblib's Dask backend hangs on a function without a name. And it would park large arguments
    on one worker, to be lost with it, so they stay inside the function."""
    bundled: Any = partial(_run_task, task, os.getpid(), _working_folder())
    bundled.__name__ = "seisest"
    return bundled


def _run_task(task: Task, driver: int, folder: str) -> Any:
    _keep_freed_memory()
    if folder == _working_folder() and driver == os.getpid():
        return task()
    with _working_in(folder)():
        return task()


def _working_folder() -> str:
    try:
        return str(Path.cwd())
    except FileNotFoundError:
        return ""


@cache
def _working_in(folder: str) -> Block:
    """A worker stays in the folder that it started in, where a step's files are other files."""

    @shared_by_threads
    @contextmanager
    def block() -> Iterator[None]:
        before = _working_folder()
        with suppress(OSError):
            os.chdir(folder)
        try:
            yield
        finally:
            with suppress(OSError):
                os.chdir(before)

    return block


@cache
def _keep_freed_memory() -> None:
    """Dask tells glibc to return freed memory at once, so every new array costs page faults.

    This restores the largest thresholds that glibc would reach by itself.
    """
    trim_threshold, mmap_threshold = -1, -3
    if "MALLOC_TRIM_THRESHOLD_" in os.environ:
        with suppress(OSError, AttributeError):
            set_option = ctypes.CDLL("libc.so.6").mallopt
            set_option(mmap_threshold, 32 * 2**20)
            set_option(trim_threshold, 64 * 2**20)
