"""Sharing the independent parts of one computation between threads.

The parts never depend on the number of threads, so neither does the result. joblib says how many
threads there are but does not run them: it looks for results every 10 ms, and a stage here often
takes less.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Part = TypeVar("Part")
Result = TypeVar("Result")

# A new thread sees the default, so parts do not share out their own work again.
_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Within this block, `for_each` runs on this many threads."""
    with one_library_thread(), ThreadPoolExecutor(count) as pool:
        token = _pool.set(pool if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


def one_library_thread() -> Any:
    """A block in which BLAS has one thread. More would fight ours, and could change rounding."""
    return _libraries().limit(limits=1)


def for_each(work: Callable[[Part], Result], parts: Iterable[Part]) -> list[Result]:
    return list(in_turn(work, parts))


def in_turn(work: Callable[[Part], Result], parts: Iterable[Part]) -> Iterator[Result]:
    """The results in order, each as soon as it is ready, so that they need not all be held."""
    pool = _pool.get()
    parts = list(parts)
    return pool.map(work, parts) if pool and len(parts) > 1 else map(work, parts)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
