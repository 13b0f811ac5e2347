"""How loops that numpy cannot vectorise are compiled."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing import parent_process
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from tqdm import tqdm

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: with it a kernel rounds differently when new and when loaded from the cache,
# and workers would not write the same bytes.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _FirstCompilation(event.Listener):
    """Explains the wait on a terminal, once. A kernel from the cache gives no such event."""

    has_spoken = False

    def on_start(self, started: event.Event) -> None:
        is_ours = started.data["dispatcher"].py_func.__module__.startswith("seisest.")
        is_seen = sys.stderr is not None and sys.stderr.isatty() and parent_process() is None
        if is_ours and is_seen and not self.has_spoken:
            type(self).has_spoken = True
            tqdm.write("Compiling seisest's kernels. Later runs skip this.", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _FirstCompilation())


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the result beside the source or in the user's cache."""
    # numba would notice a change in the kernel's own file alone, and not in what the kernel calls.
    # It names the cached files after the function, so a new name makes it compile again.
    function.__qualname__ += f"_{_source_fingerprint()}"
    try:
        kernel = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        # Neither place can be written, so every process compiles for itself.
        return cast(Function, numba.njit(**_OPTIONS)(function))
    if stored := getattr(kernel, "_cache", None):
        stored.save_overload = _unless_full()(stored.save_overload)
    return cast(Function, kernel)


@contextmanager
def _unless_full() -> Iterator[None]:
    """A kernel that finds no room in the cache is only compiled again next time."""
    with suppress(OSError):
        yield


@cache
def _source_fingerprint() -> str:
    """A hash of all of `dsp`, since kernels use nothing of seisest beyond that package."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]
