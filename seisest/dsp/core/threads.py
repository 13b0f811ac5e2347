"""Settings of the whole process, which the threads of a job must share."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController

Block = Callable[[], AbstractContextManager[Any]]


def shared_by_threads(setting: Block) -> Block:
    """The first thread to enter makes the setting, and the last to leave undoes it.

    If each thread undid it for itself, the one that came second would restore the first's setting.
    """
    lock, undo, n_inside = Lock(), ExitStack(), 0

    @contextmanager
    def block() -> Iterator[None]:
        nonlocal n_inside
        with lock:
            if not n_inside:
                undo.enter_context(setting())
            n_inside += 1
        try:
            yield
        finally:
            with lock:
                n_inside -= 1
                if not n_inside:
                    undo.close()

    return block


@shared_by_threads
def one_library_thread() -> AbstractContextManager[Any]:
    """A block in which BLAS has one thread. More would fight other jobs, and change rounding."""
    return _libraries().limit(limits=1)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
