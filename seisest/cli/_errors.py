"""Errors and warnings as single lines, without tracebacks."""

import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import wraps
from typing import Any

import typer

from seisest._utils.stopping import stopping_on_signals
from seisest._utils.text import printable

INTERRUPTED = 130
"""The exit status after a request to stop."""


def report_plainly(command: Callable[..., None]) -> Callable[..., None]:
    """Turn what bad input raises into one line and exit status 1."""

    @wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = lambda message, *_, **__: _complain("Warning", message)
            try:
                with stopping_on_signals():
                    command(*args, **kwargs)
            except (ValueError, TypeError, OSError, MemoryError) as error:
                _complain("Error", _explain(error))
                raise typer.Exit(1) from None
            except BrokenExecutor:
                _complain(
                    "Error", "A worker was killed, probably for lack of memory. Use fewer --jobs."
                )
                raise typer.Exit(1) from None
            except KeyboardInterrupt:
                _complain("Error", "Interrupted. No unfinished file was kept.")
                raise typer.Exit(INTERRUPTED) from None

    return run


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error)


def _complain(kind: str, message: object) -> None:
    # The terminal may have closed, which must not keep a result from being saved.
    with suppress(OSError):
        typer.echo(f"{kind}: {printable(' '.join(str(message).split()))}", err=True)
