"""Sending a command's work to processes, or to a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_CONNECT_SECONDS = 10


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[int]:
    """Point joblib at the cluster, if there is one, and give the `n_jobs` to pass on."""
    if jobs == 0:
        raise ValueError("--jobs 0 would do no work. Give a number of processes, or -1 for all.")
    if scheduler is None:
        yield jobs
        return
    from joblib import parallel_config

    with _without_logs(), _connect(scheduler) as client:
        from distributed import KilledWorker

        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise OSError(
                f"The scheduler has no workers. Start one: dask worker {scheduler}"
            ) from None
        try:
            with parallel_config("dask"):
                yield -1
        except KilledWorker as error:
            raise OSError(
                "Several Dask workers died on the same chunk, probably for lack of memory. Give "
                "each worker more memory."
            ) from error
        except Exception as error:
            if client.status == "running" and "Cancelled" not in type(error).__name__:
                raise
            raise OSError(f"The Dask scheduler at {scheduler} was lost. Start it again.") from error


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask. Run: pip install 'seisest[dask]'") from None
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS)
    except OSError:
        raise OSError(
            f"No Dask scheduler answers at {scheduler}. Start one: dask scheduler"
        ) from None


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs a traceback for each message that a lost scheduler does not take."""
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)
