"""How loops that numpy cannot vectorise are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: with it a kernel rounds differently when new and when loaded from the cache,
# and workers would not write the same bytes.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the result beside the source or in the user's cache."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        # Neither place can be written, so every process compiles for itself.
        return cast(Function, numba.njit(**_OPTIONS)(function))
