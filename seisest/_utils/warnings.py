"""Giving warnings, and carrying them back from the parts of a long job."""

import sys
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType
from typing import Any, TypeVar

from seisest import exceptions

Label = TypeVar("Label")

# A warning points at the first caller outside these packages: the user's own line.
_LIBRARIES = {"seisest", "sklearn", "joblib"}


def warn(category: type[Warning], message: str) -> None:
    warning: Any = category(message)
    frame: FrameType = sys._getframe(1)
    warning._origin = frame.f_code.co_filename, frame.f_lineno
    level = 2
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)  # noqa: TID251


@dataclass(frozen=True)
class Remark:
    """A warning that was held back. It can be sent between processes."""

    category: type[Warning]
    message: str
    origin: Hashable
    """The line that gave it. Remarks with one origin differ only in their figures."""


@contextmanager
def holding_warnings() -> Iterator[list[Remark]]:
    """A list that, once the block has ended, holds the warnings that were given in it."""
    remarks: list[Remark] = []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield remarks
    for warning in caught or []:
        origin = getattr(warning.message, "_origin", (warning.filename, warning.lineno))
        remarks.append(Remark(_portable(warning.category), str(warning.message), origin))


def by_origin(remarks: Iterable[tuple[Label, Remark]]) -> Iterator[tuple[Remark, list[Label]]]:
    """The first remark of each origin, with the labels of all the parts that gave one like it."""
    firsts: dict[Hashable, Remark] = {}
    labels: dict[Hashable, list[Label]] = defaultdict(list)
    for label, remark in remarks:
        firsts.setdefault(remark.origin, remark)
        labels[remark.origin].append(label)
    return ((remark, labels[origin]) for origin, remark in firsts.items())


def _portable(category: type[Warning]) -> type[Warning]:
    """Another library's class may need more than a message, so its built-in base stands in."""
    modules = "builtins", exceptions.__name__
    return next(base for base in category.__mro__ if base.__module__ in modules)
