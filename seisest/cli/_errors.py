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
            except BrokenPipeError:
                # A reader such as `head` has seen enough, and Typer then ends without a word.
                raise
            except (ValueError, TypeError, OSError, MemoryError) as error:
                _complain("Error", _explain(error) + _notes(error))
                raise typer.Exit(1) from None
            except BrokenExecutor as error:
                cause = "A worker was killed, probably for lack of memory. Use fewer --jobs."
                _complain("Error", cause + _notes(error))
                raise typer.Exit(1) from None
            except KeyboardInterrupt as error:
                kept = _notes(error) or " No unfinished file was kept."
                _complain("Error", f"Interrupted.{kept}")
                raise typer.Exit(INTERRUPTED) from None

    return run


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error)


def _notes(error: BaseException | None) -> str:
    """What was kept. An error can be replaced by another while the work is wound up."""
    if error is None:
        return ""
    own = "".join(f" {note}" for note in getattr(error, "__notes__", ()))
    return own or _notes(error.__context__)


def _complain(kind: str, message: object) -> None:
    # The terminal may have closed, which must not keep a result from being saved.
    with suppress(OSError):
        typer.echo(f"{kind}: {printable(' '.join(str(message).split()))}", err=True)
