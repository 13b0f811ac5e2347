"""Requests to stop, which must not be lost and must leave nothing behind.

A signal becomes a KeyboardInterrupt wherever the program happens to be. Inside the compiler's
callbacks Python drops that exception, so the request is also noted, and long work asks for it.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_WATCH_SECONDS = 0.5
# From a terminal's Ctrl-C, a batch system, and a terminal that closes. Windows lacks the last.
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")

_requested = threading.Event()


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Within this block, each of those signals ends the work with a KeyboardInterrupt."""

    def interrupt(*_: Any) -> None:
        _requested.set()
        raise KeyboardInterrupt

    def report_unless_noted(dropped: Any) -> None:
        if dropped.exc_type is not KeyboardInterrupt:
            report(dropped)

    numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
    # One that is ignored, as under nohup, stays so.
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, interrupt) for number in heeded}
    report = sys.unraisablehook
    sys.unraisablehook = report_unless_noted
    try:
        yield
        check_not_stopped()
    except Exception:
        # A compilation that was cut short fails in ways of its own.
        check_not_stopped()
        raise
    finally:
        sys.unraisablehook = report
        for number, handler in handlers.items():
            signal.signal(number, handler)
        acknowledge_stop()


@contextmanager
def signals_deferred() -> Iterator[None]:
    """A request to stop that comes within this block acts at its end."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [getattr(signal, n) for n in _SIGNALS])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def check_not_stopped() -> None:
    if _requested.is_set():
        raise KeyboardInterrupt


def acknowledge_stop() -> None:
    """The work has stopped, and what it has reached may now be saved."""
    _requested.clear()


def end_with(parent: int) -> None:
    """Run in a new worker, which would otherwise idle for minutes after its parent was killed."""

    def watch(first_seen: int) -> None:
        while os.getppid() == first_seen and _exists(parent):
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()


def _exists(process: int) -> bool:
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    return True
