"""What a stored study was made for, so that its scores are never mixed with another search's."""

import sys
from dataclasses import dataclass
from functools import cached_property
from types import FunctionType
from typing import Any

import sklearn
from sklearn.utils import Bunch

from seisest._utils.describe import describe, digest
from seisest._utils.fingerprints import CODE, Fingerprint, differences, fingerprint, without_logs
from seisest._utils.warnings import warn
from seisest.exceptions import SeisestWarning

_DATA = "data set"
_TWINS = "twins"
_PYTHON = f"Python {sys.version_info.major}.{sys.version_info.minor}"
# Bytecode changes with Python, and scikit-learn wraps the methods of a user's class in its own.
_LIBRARIES = f"{_PYTHON}, scikit-learn {sklearn.__version__}"


@dataclass
class Identity:
    models: list[Bunch]
    seed: int
    estimator: Any
    scoring: Any
    search_space: Any

    @cached_property
    def facts(self) -> Fingerprint:
        """A study may lack some of them, if an earlier release or another Python made it."""
        arrays = (array for model in self.models for array in (model.data, model.target))
        originals = [model.get("twin_of") for model in self.models]
        functions = [v for v in self.estimator.get_params().values() if isinstance(v, FunctionType)]
        return self._fingerprints() | {
            _DATA: digest(*arrays),
            _TWINS: f"{self.seed} {originals}" if all(originals) else "",
            "estimator": describe(self.estimator),
            "scoring": describe(self.scoring),
            "search space": describe(self.search_space and dict(self.search_space)),
            f"function in the estimator ({_PYTHON})": fingerprint(functions)[CODE],
        }

    def logs(self) -> set[str]:
        """The facts that the trials themselves have changed."""
        return self.facts.keys() - without_logs(self.facts, self._fingerprints()).keys()

    def check(self, stored: Fingerprint, has_same_seed: bool) -> None:
        changed = differences(stored, self.facts)
        # Twins are made by a denoiser, so they change whenever that is corrected.
        if changed == [_DATA] and self.facts[_TWINS] and has_same_seed:
            warn(
                SeisestWarning,
                "The stored trials were scored on twins that differ from today's, as after an "
                "upgrade. They are kept. If they were not of this same data, give a new storage.",
            )
        elif changed:
            kinds = (_DATA if name == _TWINS else name.partition(" (")[0] for name in changed)
            raise ValueError(
                f"The stored study was made for a different {' and '.join(dict.fromkeys(kinds))}, "
                "so its scores do not apply. Give a new storage or study_name, or restore what it "
                "was made for, the seed included."
            )
        elif _is_improvised(self.scoring) and not self.is_recorded_in(stored):
            warn(
                SeisestWarning,
                "The stored study is from before an upgrade, and cannot tell whether its scoring "
                "function has changed since. Its trials are kept. If it has, give a new storage.",
            )

    @staticmethod
    def is_recorded_in(stored: Fingerprint) -> bool:
        """Whether the study holds fingerprints that today's can be compared with."""
        return any(_LIBRARIES in name for name in stored)

    def _fingerprints(self) -> Fingerprint:
        scorings = self.scoring if isinstance(self.scoring, list | tuple) else [self.scoring]
        parts = {
            "estimator": sklearn.clone(self.estimator),
            "scoring": scorings,
            "search space": sklearn.clone(dict(self.search_space or {}), safe=False),
        }
        return {
            f"{part} ({_LIBRARIES}) {name}": mark
            for part, value in parts.items()
            for name, mark in fingerprint(value).items()
        }


def _is_improvised(scoring: Any) -> bool:
    """Whether its name does not tell it from another, as that of a module's function would."""
    if isinstance(scoring, list | tuple):
        return any(map(_is_improvised, scoring))
    name = getattr(scoring, "__qualname__", "<unnamed>")
    return callable(scoring) and ("<" in name or scoring.__module__ == "__main__")
