"""Opening an optuna study, and checking that a stored one was made for this search."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

import optuna
import sklearn
from optuna.storages import BaseStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import TrialState
from sklearn.utils import Bunch

from seisest._utils.describe import describe, digest
from seisest._utils.fingerprints import CODE, Fingerprint, differences, fingerprint
from seisest._utils.warnings import warn
from seisest.exceptions import SeisestWarning, UnreliableResultWarning
from seisest.tuning._scoring import Scorer

_DATA = "data set"
_TWINS = "twins"
_FUNCTION = "function in the estimator"
_PYTHON = f"Python {sys.version_info.major}.{sys.version_info.minor}"
# Bytecode changes with Python, and scikit-learn wraps the methods of a user's class in its own.
_LIBRARIES = f"{_PYTHON}, scikit-learn {sklearn.__version__}"

Storage = str | os.PathLike[str] | BaseStorage | None

FORMAT_VERSION = 1
# A write takes milliseconds, so a lock this many seconds old was left by a killed process.
_STALE_LOCK_SECONDS = 5
_JOURNAL_START = b'{"op_code"'
# A study that holds no signs negated these, and raised every other scoring.
_NEGATED_WITHOUT_SIGNS = "renyi_entropy", "thinnest_bed", "velocity_error"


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
        arrays = (x for m in self.models for x in (m.data, *m.get("nudged", [m.target])))
        originals = [model.get("twin_of") for model in self.models]
        functions = [v for v in self.estimator.get_params().values() if isinstance(v, FunctionType)]
        return self._fingerprints() | {
            _DATA: digest(*arrays),
            _TWINS: f"{self.seed} {originals}" if all(originals) else "",
            "estimator": describe(self.estimator),
            "scoring": describe(self.scoring),
            "search space": describe(self.search_space and dict(self.search_space)),
            f"{_FUNCTION} ({_PYTHON})": fingerprint(functions)[CODE],
        }

    def check(
        self, stored: Fingerprint, has_same_seed: bool, scores_agree: Callable[[], bool]
    ) -> None:
        """`scores_agree` tells whether some stored trials get the same scores today."""
        changed = differences(stored, self.facts)
        # A cache, a log or a new comment changes a fingerprint, and no score.
        is_only_code = all(_PYTHON in name and not name.startswith("search") for name in changed)
        if changed and is_only_code and scores_agree():
            return
        # Twins and draws of noise change whenever the methods that make them are corrected.
        if changed == [_DATA] and self.facts[_TWINS] and has_same_seed:
            warn(
                SeisestWarning,
                "The stored trials were scored on twins that differ from today's, as after an "
                "upgrade. They are kept. If they were not of this same data, give a new storage.",
            )
        elif changed:
            kinds = [_DATA if name == _TWINS else name.partition(" (")[0] for name in changed]
            kinds = [kind for kind in kinds if kind != "estimator" or _FUNCTION not in kinds]
            raise ValueError(
                f"The stored study was made for a different {' and '.join(dict.fromkeys(kinds))}, "
                "so its scores do not apply. Give a new storage or study_name, or restore what it "
                "was made for, the seed included."
            )
        elif self._cannot_be_compared_with(stored) and not scores_agree():
            warn(
                SeisestWarning,
                "The stored trials get other scores today, because of an upgrade or another "
                "scoring function. They are kept. If you changed the scoring, give a new storage.",
            )

    def _cannot_be_compared_with(self, stored: Fingerprint) -> bool:
        has_fingerprints = any(_LIBRARIES in name for name in stored)
        return _has_no_lasting_name(self.scoring) and not has_fingerprints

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


def _has_no_lasting_name(scoring: Any) -> bool:
    """Whether the scoring is a lambda, a partial, an object, or a function of a script."""
    if isinstance(scoring, list | tuple):
        return any(map(_has_no_lasting_name, scoring))
    name = getattr(scoring, "__qualname__", "<unnamed>")
    return callable(scoring) and ("<" in name or scoring.__module__ == "__main__")


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def open_study(storage: Storage, name: str, n_objectives: int) -> optuna.Study:
    directions = [optuna.study.StudyDirection.MAXIMIZE] * n_objectives
    study = optuna.create_study(
        study_name=name, storage=_backend(storage), directions=directions, load_if_exists=True
    )
    if study.trials and "seisest" not in study.user_attrs:
        raise ValueError(f"The stored study {name!r} is not seisest's. Give another study_name.")
    if study.user_attrs.get("seisest", {}).get("format", 0) > FORMAT_VERSION:
        raise ValueError("The stored study is from a newer seisest. Upgrade to resume it.")
    return study


def stored_seed(study: optuna.Study) -> int | None:
    return study.user_attrs.get("seisest", {}).get("seed")


def is_on_twins(study: optuna.Study) -> bool:
    """Whether the study was begun without `estimated_error`. It must then go on as it began."""
    return "seisest" in study.user_attrs and not study.user_attrs["seisest"].get("by_risk")


def claim_study(
    study: optuna.Study,
    identity: Identity | None,
    seed: int,
    scorers: list[Scorer],
    scores_agree: Callable[[], bool],
) -> list[Scorer]:
    """Ready the study for more trials, if it is new or was made for the same `identity`.

    Returns the scorers with the signs that the study's scores have.
    """
    facts = identity.facts if identity else {}
    if identity and (stored := study.user_attrs.get("seisest")):
        identity.check(stored["identity"], stored["seed"] == seed, scores_agree)
        facts = stored["identity"] | facts
        scorers = _with_signs(scorers, stored.get("signs"))
    record = {
        "format": FORMAT_VERSION,
        "seed": stored_seed(study) or seed,
        "identity": facts,
        "signs": [scorer.sign for scorer in scorers],
    }
    if identity and "probes" in identity.models[0]:
        record["by_risk"] = True
    if record != study.user_attrs.get("seisest"):
        study.set_user_attr("seisest", record)
    _abandon_open_trials(study)
    return scorers


def in_memory(study: optuna.Study) -> optuna.Study:
    """A copy that needs no file or database."""
    with quiet_optuna():
        copy = open_study(None, study.study_name, len(study.directions))
    copy.add_trials(study.trials)
    for name, value in study.user_attrs.items():
        copy.set_user_attr(name, value)
    return copy


def _with_signs(scorers: list[Scorer], signs: list[int] | None) -> list[Scorer]:
    signs = signs or [-1 if scorer.name in _NEGATED_WITHOUT_SIGNS else 1 for scorer in scorers]
    stored = [replace(scorer, sign=sign) for scorer, sign in zip(scorers, signs, strict=True)]
    if stored != scorers:
        warn(
            UnreliableResultWarning,
            "The stored study drove its scoring in the opposite direction, and goes on as it "
            "began. Its winner is then the worst setting. Give a new storage or study_name.",
        )
    return stored


def _abandon_open_trials(study: optuna.Study) -> None:
    """Earlier releases stored a trial when it started, so a kill left it open."""
    for _ in study.get_trials(deepcopy=False, states=[TrialState.WAITING]):
        study.ask()
    for trial in study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
        study.tell(trial.number, state=TrialState.FAIL)


def _backend(storage: Storage) -> str | BaseStorage | None:
    if storage is None or isinstance(storage, BaseStorage):
        return storage
    if isinstance(storage, str) and "://" in storage:
        try:
            return RDBStorage(storage)
        except Exception as error:
            # Each database's driver has errors of its own.
            raise ValueError(
                f"Cannot open the storage's database: {str(error).splitlines()[0]}. Check its URL; "
                "one for a file in an existing folder is like sqlite:///study.db."
            ) from None
    path = Path(storage)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        _mend_journal(path)
    lock = JournalFileOpenLock(str(path), grace_period=_STALE_LOCK_SECONDS)
    return JournalStorage(JournalFileBackend(str(path), lock))


def _mend_journal(path: Path) -> None:
    """Drop a last line that was cut short, which would spoil the next one."""
    with path.open("r+b") as file:
        if not _JOURNAL_START.startswith(file.read(len(_JOURNAL_START))):
            raise ValueError(
                f"{path} is not a tuning journal. Give a new file's name or, for a database, a URL "
                "such as sqlite:///study.db."
            )
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)
