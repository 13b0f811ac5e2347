"""Hashes that change when a method does: its parameters, its user's code, its files and its state.

Stored studies, comparisons and stopped runs use them to tell whether their work still applies.
"""

import dis
import hashlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import is_dataclass
from functools import lru_cache, partial
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from xxhash import xxh3_64

from seisest._utils.describe import changed_params, describe

Fingerprint = dict[str, str]
"""The hash of the parameters and the code under `CODE`, and one for each piece of state.

The name of a piece is its place in the value, and has a slash.
"""
CODE = "code"
FILE_PARAMETERS = "wavelet velocities guide well checkshots deviation background table".split()  # noqa: SIM905
"""The parameters that may name an input file, or a list of them."""

# The outer values that count as a part of a function's code. Other values are its state.
_CONSTANTS = int, float, str, tuple, np.ndarray, FunctionType, partial
# A value with more pieces of state gets one hash for all, so that stored rows stay short.
_MAX_PIECES = 32
_SMALL_FILE_BYTES = 2**24
_INSTALLED = sysconfig.get_path("purelib"), sysconfig.get_path("platlib")


def fingerprint(value: Any) -> Fingerprint:
    state: Fingerprint = {}
    code = _Walk().text(value, "", state, frozenset())
    return {CODE: _hash(code)} | state


def differences(stored: Fingerprint, current: Fingerprint) -> list[str]:
    """The pieces that have changed. A piece that only one of the two has is no change."""
    return [name for name, mark in current.items() if stored.get(name, mark) != mark]


def logs_in(before: Fingerprint, after: Fingerprint) -> set[str]:
    """The pieces that a method changed by running, such as a log, a counter or a cache."""
    pieces = (name for name in before if "/" in name and not name.endswith("/input"))
    return {name for name in pieces if after.get(name) != before[name]}


def has_files_or_objects(marks: Fingerprint) -> bool:
    """Whether the method uses files, or objects of the user's own classes."""
    return any(name.endswith("/file") or "/attribute " in name for name in marks)


def checksum(*arrays: Any) -> str:
    """A hash of the exact bytes, which is fast enough for every trace of a survey."""
    hasher = xxh3_64()
    for array in arrays:
        hasher.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return hasher.hexdigest()


def file_checksum(path: Any) -> str:
    status = Path(path).stat()
    # A small file can be rewritten within one tick of the clock, so it is always read.
    hashed = _hashed_file if status.st_size > _SMALL_FILE_BYTES else _hashed_file.__wrapped__
    return hashed(Path(path).resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache
def _hashed_file(path: Path, *version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, xxh3_64).hexdigest()


class _Walk:
    def __init__(self) -> None:
        self.visited: dict[int, Any] = {}

    def text(self, value: Any, place: str, state: Fingerprint, parents: frozenset[int]) -> str:
        """The value's parameters and code as text. Its other pieces are added to `state`.

        Stored comparisons hold the hash of this text, so the text must not change.
        """
        if id(value) in parents:
            return "itself"
        parents |= {id(value)}
        # What cannot be pickled, such as a lock or an open file, is known by its class alone.
        with suppress(Exception):
            for name, piece in _with_keys(self._state_of(value)).items():
                inner: Fingerprint = {}
                text = self.text(piece, f"{place}/{name}", inner, parents)
                if len(inner) > _MAX_PIECES:
                    text, inner = f"{text}{inner}", {}
                state |= {f"{place}/{name}": _hash(text)} | inner
        if (parts := _parts(value)) is None:
            return describe(value)
        texts = (self.text(part, f"{place}/{n}", state, parents) for n, part in enumerate(parts))
        return f"({', '.join(texts)})"

    def _state_of(self, value: Any) -> dict[str, Any]:
        """What neither `_parts` nor `describe` tells of the value."""
        if isinstance(value, str | os.PathLike):
            if _is_file(value):
                return {"file": file_checksum(value)}
            return {} if isinstance(value, str) else {"file": os.fspath(value)}
        if isinstance(value, Real | list | tuple | dict | partial | CodeType | ModuleType | None):
            return {}
        if isinstance(value, set | frozenset):
            return {"members": sorted(map(describe, value))}
        if isinstance(value, bytes | complex):
            return {"value": repr(value)}
        if isinstance(value, np.ma.MaskedArray):
            return {"masked": [value.data, np.asarray(value.mask)]}
        if isinstance(value, np.ndarray):
            return {"values": repr(value.tolist()) if value.dtype.hasobject else checksum(value)}
        if hasattr(value, "to_csv") and not isinstance(value, type):
            columns = value.reset_index(allow_duplicates=True).items()
            return {"table": [value.attrs, *((name, each.to_numpy()) for name, each in columns)]}
        if id(value) in self.visited:
            return {}
        self.visited[id(value)] = value
        if isinstance(value, FunctionType):
            return _outer_state(value)
        return _class_state(value) if isinstance(value, type) else _object_state(value)


def _with_keys(pieces: dict[str, Any]) -> dict[str, Any]:
    """Each entry of a small dict is a piece too, since a method may write to only some of them."""
    dicts = {k: v for k, v in pieces.items() if isinstance(v, dict) and len(v) <= _MAX_PIECES}
    return pieces | {f"{name}[{key!r}]": each[key] for name, each in dicts.items() for key in each}


def _parts(value: Any) -> list[Any] | None:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, _pickled(value.__self__)]
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_names, value.co_consts]
    if isinstance(value, FunctionType) and _is_users(value):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, _constants(value)]
    if isinstance(value, type):
        members = (m for base in value.__mro__ if _is_users(base) for m in vars(base).values())
        return [value.__name__, *(member for member in members if isinstance(member, FunctionType))]
    if type(value).__name__ == "FrozenEstimator":
        return [_pickled(value.estimator)]
    if hasattr(value, "get_params"):
        return [type(value), changed_params(value)]
    if type(value).__module__.startswith("sklearn.metrics"):
        return [repr(value)]
    return None


def _pickled(trained: Any) -> str:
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


def _outer_state(function: FunctionType) -> dict[str, Any]:
    """The function's other outer values, and what it takes from the user's own modules."""
    outer = dict(inspect.getclosurevars(function).nonlocals)
    if not _is_users(function):
        return outer
    code = list(_instructions(function.__code__))
    names = {op.argval for op in code if op.opname == "LOAD_GLOBAL"} & function.__globals__.keys()
    outer |= {name: function.__globals__[name] for name in sorted(names)} | vars(function)
    for level, op in zip(code, code[2:], strict=False):
        if op.opname == "IMPORT_NAME":
            with suppress(ImportError):
                outer |= _imported(op.argval, level.argval, function.__globals__.get("__package__"))
    used = [op.argval for op in code if op.opname in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM")]
    modules = {name: value for name, value in outer.items() if isinstance(value, ModuleType)}
    searched = set()
    while modules:
        name, module = modules.popitem()
        if module not in searched and _is_users(module):
            searched.add(module)
            members = {f"{name}.{key}": vars(module)[key] for key in used if key in vars(module)}
            modules |= {k: v for k, v in members.items() if isinstance(v, ModuleType)}
            outer |= members
    counted = _constants(function)
    return {k: v for k, v in outer.items() if k not in counted and not isinstance(v, ModuleType)}


def _imported(name: str, level: int, package: str | None) -> dict[str, ModuleType]:
    """The module that an import inside a function names, if it is one of the user's own."""
    spec = None if level else find_spec(name.partition(".")[0])
    if level or (spec and _is_users_package(spec.name, spec.origin)):
        return {name: import_module("." * level + name, package)}
    return {}


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """With those of inner functions and comprehensions."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _class_state(kind: type) -> dict[str, Any]:
    """The class attributes, properties and static methods that the user wrote."""
    return {
        name: getattr(member, "fget", getattr(member, "__func__", member))
        for base in filter(_is_users, reversed(kind.__mro__))
        for name, member in vars(base).items()
        if not isinstance(member, FunctionType)
        and not (name.startswith(("__", "_abc", "_sklearn")) or name.endswith("_request"))
    }


def _object_state(value: Any) -> dict[str, Any]:
    if isinstance(value, MethodType):
        return {"inner": value.__self__}
    if hasattr(value, "__wrapped__"):
        return {"inner": value.__wrapped__}
    if type(value).__name__ == "FrozenEstimator":
        return {"inner": value.estimator}
    if hasattr(value, "get_params"):
        params, told = value.get_params(deep=False), changed_params(value)
        plain = {name for name, param in params.items() if _is_plain(param)}
        files = [file for name in FILE_PARAMETERS for file in files_in(params.get(name))]
        state = {name: v for name, v in vars(value).items() if name not in plain | told.keys()}
        return state | ({"input": list(map(file_checksum, files))} if files else {})
    if hasattr(value, "__array__") and not is_dataclass(value):
        return {"array": np.asarray(value)}
    # What pickle would store, but walked here, so that lambdas and local classes count too.
    _, arguments, attributes, items, pairs = (*value.__reduce_ex__(4), None, None, None)[:5]
    label = "attribute" if _is_users(type(value)) else "field"
    named = attributes if isinstance(attributes, dict) else {"": attributes}
    contents = {"contents": [arguments, list(items or ()), list(pairs or ())]}
    if label == "attribute":
        contents["names"] = sorted(named)
    return contents | {f"{label} {name}": piece for name, piece in named.items()}


def files_in(value: Any) -> list[Path]:
    """The files that a parameter's value names."""
    return [Path(x) for x in (value if isinstance(value, list | tuple) else [value]) if _is_file(x)]


def with_paths(value: Any, change: Callable[[Path], Path]) -> Any:
    """A parameter's value, with each name of a file changed if that gives an existing file."""
    if isinstance(value, list | tuple):
        return [with_paths(item, change) for item in value]
    is_name = isinstance(value, str | os.PathLike)
    return str(path) if is_name and os.path.exists(path := change(Path(value))) else value  # noqa: PTH110


def _is_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and os.path.isfile(value)  # noqa: PTH113


def _is_plain(value: Any) -> bool:
    return isinstance(value, Real | str | None) and not _is_file(value)


def _is_users(code: Any) -> bool:
    """Whether the user wrote this function, class or module. Other code counts by its name."""
    module = code.__name__ if isinstance(code, ModuleType) else code.__module__
    package = (module or "").split(".")[0]
    return _is_users_package(package, getattr(sys.modules.get(package), "__file__", None))


def _is_users_package(name: str, path: str | None) -> bool:
    is_known = name == "seisest" or name in sys.stdlib_module_names
    return not (is_known or (path or "").startswith(_INSTALLED))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]
