"""Giving warnings, and carrying them back from the parts of a long job."""

import builtins
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from types import FrameType
from typing import Any, TypeVar
from zlib import crc32

from seisest import exceptions
from seisest.dsp.core.blocks import shared_by_threads

Label = TypeVar("Label")

# A warning points at the first caller outside these packages: the user's own line.
_LIBRARIES = {"seisest", "sklearn", "joblib", "contextlib"}


def warn(category: type[Warning], message: str) -> None:
    caller = sys._getframe(1)
    _give(category, message, _origin(caller.f_code.co_filename, caller.f_lineno, message))


def _origin(filename: str, line: int, message: str) -> str:
    """One line can give several warnings, which differ in more than their figures."""
    words = "".join(filter(str.isalpha, message))
    return f"{filename}:{line}:{crc32(words.encode()):x}"


def _give(category: type[Warning], message: str, origin: str) -> None:
    warning: Any = category(message)
    warning._origin = origin
    frame: FrameType = sys._getframe(1)
    level = 2
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)  # noqa: TID251


@dataclass(frozen=True)
class HeldWarning:
    """A warning that has not been shown yet, in a form that can be sent between processes."""

    category: type[Warning]
    message: str
    origin: str
    """Where it was first given. Warnings with one origin differ only in their figures."""

    def give(self) -> None:
        _give(self.category, self.message, self.origin)

    def to_json(self) -> list[str]:
        return [self.category.__name__, self.message, self.origin]

    @classmethod
    def from_json(cls, parts: list[str]) -> "HeldWarning":
        name, message, origin = parts
        category = getattr(exceptions, name, None) or getattr(builtins, name)
        return cls(category, message, origin)


_held: ContextVar[list[HeldWarning] | None] = ContextVar("held", default=None)


@contextmanager
def holding_warnings() -> Iterator[list[HeldWarning]]:
    """A list that takes the warnings which this thread gives in the block, so that none shows."""
    held: list[HeldWarning] = []
    token = _held.set(held)
    try:
        with _diverting_warnings():
            yield held
    finally:
        _held.reset(token)


@contextmanager
def repeating_warnings() -> Iterator[list[HeldWarning]]:
    """Hold the block's warnings as `holding_warnings` does, and give them at its end."""
    held: list[HeldWarning] = []
    try:
        with holding_warnings() as held:
            yield held
    finally:
        for warning in held:
            warning.give()


@shared_by_threads
@contextmanager
def _diverting_warnings() -> Iterator[None]:
    def divert(
        message: Any, category: type[Warning], filename: str, lineno: int, *rest: Any
    ) -> None:
        if (held := _held.get()) is None:
            show(message, category, filename, lineno, *rest)
        else:
            origin = getattr(message, "_origin", None) or _origin(filename, lineno, str(message))
            held.append(HeldWarning(_portable(category), str(message), origin))

    with warnings.catch_warnings():
        for category in UserWarning, RuntimeWarning:
            warnings.simplefilter("always", category)
        show, warnings.showwarning = warnings.showwarning, divert  # type: ignore[assignment]
        yield


def merged(
    held: Iterable[tuple[Label, HeldWarning]], reword: Callable[[str, list[Label]], str]
) -> list[HeldWarning]:
    """One warning of each origin, from the labelled parts of a job.

    `reword` takes the first message, and the labels of all the parts that gave such a warning.
    """
    found: dict[str, tuple[HeldWarning, dict[Label, None]]] = {}
    for label, warning in held:
        found.setdefault(warning.origin, (warning, {}))[1][label] = None
    return [
        replace(warning, message=reword(warning.message, list(labels)))
        for warning, labels in found.values()
    ]


def _portable(category: type[Warning]) -> type[Warning]:
    """Another library's class may need more than a message, so its built-in base stands in."""
    modules = "builtins", exceptions.__name__
    return next(base for base in category.__mro__ if base.__module__ in modules)
