"""Errors and warnings as single lines, without tracebacks."""

import signal
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from functools import wraps
from typing import Any

import typer


def report_plainly(command: Callable[..., None]) -> Callable[..., None]:
    """Turn what bad input raises into one line and exit status 1."""

    @wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = lambda message, *_, **__: _say("Warning", message)
            # A batch system's request to stop should clean up as Ctrl-C does.
            handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
            try:
                command(*args, **kwargs)
            except (ValueError, TypeError, OSError, MemoryError) as error:
                _say("Error", _explain(error))
                raise typer.Exit(1) from None
            except BrokenExecutor:
                _say("Error", "A worker was killed, probably for lack of memory. Use fewer --jobs.")
                raise typer.Exit(1) from None
            except KeyboardInterrupt:
                _say("Error", "Interrupted. No unfinished file was kept.")
                raise typer.Exit(130) from None
            finally:
                signal.signal(signal.SIGTERM, handler)

    return run


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error)


def _say(kind: str, message: object) -> None:
    typer.echo(f"{kind}: {' '.join(str(message).split())}", err=True)
