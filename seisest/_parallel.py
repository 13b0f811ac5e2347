"""Running tasks through joblib, with a progress bar on a terminal."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from joblib import Parallel, effective_n_jobs
from tqdm import tqdm

# Tasks in a round, per worker. More keeps workers busier, and holds more results in memory.
_TASKS_PER_WORKER = 16


def run_in_order(
    tasks: Iterable[Any], total: int, n_jobs: int | None, label: str, unit: str
) -> Iterator[Any]:
    """Each task's result, as soon as those before it are done."""
    remaining, size = iter(tasks), _TASKS_PER_WORKER * effective_n_jobs(n_jobs)
    with progress_bar(label, total, unit) as progress:
        while batch := list(islice(remaining, size)):
            for result in Parallel(n_jobs, return_as=_earliest_results())(batch):
                progress.update()
                yield result


def progress_bar(label: str, total: int, unit: str, done: int = 0) -> tqdm:
    """It shows only on a terminal, once the work has taken a second."""
    return tqdm(desc=label, total=total, initial=done, unit=unit, disable=None, delay=1, leave=None)


def _earliest_results() -> str:
    try:
        Parallel(return_as="generator")
    except ValueError:
        # This backend can only return a whole round.
        return "list"
    return "generator"
