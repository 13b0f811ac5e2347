"""What a stored study was made for, so that its scores are never mixed with another search's."""

import hashlib
import sys
from dataclasses import dataclass
from functools import partial
from types import CodeType, FunctionType
from typing import Any, Self

from sklearn.utils import Bunch

from seisest._utils.describe import describe, digest
from seisest._utils.fingerprints import fingerprint
from seisest._utils.warnings import warn
from seisest.exceptions import SeisestWarning

_DATA = "data set"
_TWINS = "twins"
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_BYTECODE = f"scoring bytecode {_PYTHON}"
_FUNCTIONS = f"function in the estimator (Python {_PYTHON})"


@dataclass(frozen=True)
class Identity:
    facts: dict[str, str]
    """A study may lack some of them, if an earlier release or another Python made it."""

    @classmethod
    def of(
        cls, models: list[Bunch], seed: int, estimator: Any, scoring: Any, search_space: Any
    ) -> Self:
        bytecodes: list[bytes] = []
        scoring = tuple(scoring) if isinstance(scoring, list) else scoring
        functions = [v for v in estimator.get_params().values() if isinstance(v, FunctionType)]
        facts = {
            _DATA: digest(*(array for model in models for array in (model.data, model.target))),
            "estimator": describe(estimator),
            "scoring": describe(scoring),
            "scoring function": _hash(_contents(scoring, bytecodes, set()).encode()),
            _BYTECODE: _hash(b"".join(bytecodes)),
            _FUNCTIONS: fingerprint(functions),
            "search space": describe(search_space and dict(search_space)),
        }
        originals = [model.get("twin_of") for model in models]
        facts[_TWINS] = f"{seed} {originals}" if all(originals) else ""
        return cls(facts)

    def check(self, stored: dict[str, str], has_same_seed: bool) -> None:
        changed = [name for name, fact in self.facts.items() if stored.get(name, fact) != fact]
        # Twins are made by a denoiser, so they change whenever that is corrected.
        if changed == [_DATA] and self.facts[_TWINS] and has_same_seed:
            warn(
                SeisestWarning,
                "The stored trials were scored on twins that differ from today's, as after an "
                "upgrade. They are kept. If they were not of this same data, give a new storage.",
            )
        elif changed:
            kinds = (_DATA if name == _TWINS else name for name in changed)
            causes = dict.fromkeys("scoring" if "scoring" in kind else kind for kind in kinds)
            raise ValueError(
                f"The stored study was made for a different {' and '.join(causes)}, so its scores "
                "do not apply. Give a new storage or study_name, or restore what it was made for, "
                "the seed included."
            )


def _contents(value: Any, bytecodes: list[bytes], seen: set[int]) -> str:
    """What tells a scoring from another of the same name. Bytecode goes to `bytecodes`.

    Stored studies hold the hash of this text, so it must not change.
    """

    def listed(*parts: Any) -> str:
        return ", ".join(_contents(part, bytecodes, seen | {id(value)}) for part in parts)

    if id(value) in seen:
        return "itself"
    if isinstance(value, partial):
        return listed(value.func, *value.args, *sorted(value.keywords.items()))
    if isinstance(value, tuple):
        return f"({listed(*value)})"
    if isinstance(value, CodeType):
        bytecodes.append(value.co_code)
        return listed(value.co_names, value.co_consts)
    if isinstance(value, FunctionType) and _is_improvised(value):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        numbers = [number for number in used if isinstance(number, int | float)]
        return listed(value.__code__, value.__defaults__, value.__kwdefaults__, *cells, *numbers)
    if type(value).__module__.startswith("sklearn.metrics"):
        return repr(value)
    return describe(value)


def _is_improvised(function: FunctionType) -> bool:
    """A function in a module is known by its name, so that upgrading the module does no harm."""
    return "<" in function.__qualname__ or function.__module__ == "__main__"


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
