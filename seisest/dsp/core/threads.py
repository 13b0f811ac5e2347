"""Keeping the numerical libraries to one thread."""

from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


def one_library_thread() -> Any:
    """A block in which BLAS has one thread. More would fight other jobs, and change rounding."""
    return _libraries().limit(limits=1)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
