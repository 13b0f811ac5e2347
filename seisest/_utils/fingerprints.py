"""A short text that changes when a method or a metric does, its user's own code included."""

import dis
import hashlib
import inspect
import sys
import sysconfig
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from seisest._utils.describe import changed_params, describe

# Lists and dicts that a function refers to are left out, since they are often logs or caches.
_CONSTANTS = int, float, str, tuple, np.ndarray, FunctionType, partial


def fingerprint(value: Any) -> str:
    return hashlib.sha256(_contents(value, set()).encode()).hexdigest()[:12]


def fitted_fingerprint(estimator: Any) -> str:
    """Of what it has learned."""
    params = estimator.get_params(deep=False)
    return _state({name: value for name, value in vars(estimator).items() if name not in params})


def _contents(value: Any, seen: set[int]) -> str:
    if id(value) in seen:
        return "itself"
    if (parts := _parts(value)) is None:
        return describe(value)
    return f"({', '.join(_contents(part, seen | {id(value)}) for part in parts)})"


def _parts(value: Any) -> list[Any] | None:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, _state(value.__self__)]
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_names, value.co_consts]
    if isinstance(value, FunctionType) and _is_users(value):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, _constants(value)]
    if isinstance(value, type):
        members = (m for base in value.__mro__ if _is_users(base) for m in vars(base).values())
        return [value.__name__, *(member for member in members if isinstance(member, FunctionType))]
    if type(value).__name__ == "FrozenEstimator":
        return [_state(value.estimator)]
    if hasattr(value, "get_params"):
        return [type(value), changed_params(value)]
    if type(value).__module__.startswith("sklearn.metrics"):
        return [repr(value)]
    return None


def _state(trained: Any) -> str:
    """What an object has learned, if it can be pickled."""
    import joblib

    with suppress(Exception):
        return joblib.hash(trained)
    return type(trained).__name__


def _constants(function: FunctionType) -> dict[str, Any]:
    """The outer values that the function reads and does not assign."""
    outer = inspect.getclosurevars(function)
    assigned = {op.argval for op in dis.get_instructions(function) if "STORE" in op.opname}
    used = sorted({**outer.globals, **outer.nonlocals}.items())
    return {name: v for name, v in used if name not in assigned and isinstance(v, _CONSTANTS)}


def _is_users(code: Any) -> bool:
    """Installed code is known by its name."""
    package = (code.__module__ or "").split(".")[0]
    if package == "seisest" or package in sys.stdlib_module_names:
        return False
    path = getattr(sys.modules.get(package), "__file__", None) or ""
    return not path.startswith((sysconfig.get_path("purelib"), sysconfig.get_path("platlib")))
