"""The estimators that text may name: seisest's own, and those that installed packages offer."""

from collections.abc import Iterable
from importlib.metadata import entry_points

import seisest
from seisest._utils.validation import suggest

_GROUP = "seisest.estimators"


def known_names() -> list[str]:
    return [*_built_in(), *entry_points(group=_GROUP).names]


def find_estimator(name: str, own: Iterable[type] = ()) -> type:
    given = {kind.__name__: kind for kind in own}
    if name in given or name in _built_in():
        return given.get(name) or getattr(seisest, name)
    offered = entry_points(group=_GROUP)
    if name in offered.names:
        return offered[name].load()
    raise ValueError(f"There is no estimator {name!r}. {suggest(name, [*given, *known_names()])}")


def _built_in() -> list[str]:
    classes = (name for name in dir(seisest) if name[0].isupper())
    return [name for name in classes if name not in ("AutoTuner", "FunctionStep")]
