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
from multiprocessing import parent_process
from typing import Any

_WATCH_SECONDS = 0.5
# From a terminal's Ctrl-C, a batch system, and a terminal that closes. Windows lacks the last.
_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]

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

    # One that is ignored, as under nohup, stays so.
    heeded = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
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
    """A request to stop that comes within this block acts at its end.

    A signal mask would not do: another thread takes the signal, and Python still runs the handler.
    """
    came: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    # A handler of None was set outside Python, and could not be put back.
    numbers = [n for n in _SIGNALS if is_main and signal.getsignal(n) is not None]
    handlers = {n: signal.signal(n, lambda number, _: came.append(number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for each in came:
            signal.raise_signal(each)


def check_not_stopped() -> None:
    if _requested.is_set():
        raise KeyboardInterrupt


def acknowledge_stop() -> None:
    """The work has stopped, and what it has reached may now be saved."""
    _requested.clear()


def end_with(parent: int) -> None:
    """Run in a new worker, which would otherwise idle for minutes after its parent was killed."""

    def watch(first_seen: int) -> None:
        if (creator := parent_process()) and creator.sentinel is not None:
            # A fork server stays as long as its workers do, but their pipe from the parent closes.
            creator.join()
        else:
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
