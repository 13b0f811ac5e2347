"""Opening an optuna study, new or stored."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import optuna
from optuna.storages import BaseStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import TrialState

from seisest._utils.warnings import warn
from seisest.exceptions import UnreliableResultWarning
from seisest.tuning._identity import Identity
from seisest.tuning._scoring import Scorer

Storage = str | os.PathLike[str] | BaseStorage | None

FORMAT_VERSION = 1
# A write takes milliseconds, so a lock this many seconds old was left by a killed process.
_STALE_LOCK_SECONDS = 5
_JOURNAL_START = b'{"op_code"'
# A study that holds no signs negated these, and raised every other scoring.
_NEGATED_WITHOUT_SIGNS = "renyi_entropy", "thinnest_bed", "velocity_error"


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


def claim_study(
    study: optuna.Study, identity: Identity | None, seed: int, scorers: list[Scorer]
) -> list[Scorer]:
    """Ready the study for more trials, if it is new or was made for the same `identity`.

    Returns the scorers with the signs that the study's scores have.
    """
    facts = identity.facts if identity else {}
    if identity and (stored := study.user_attrs.get("seisest")):
        identity.check(stored["identity"], has_same_seed=stored["seed"] == seed)
        # A piece that a recorded identity lacks may be a log, which the trials have changed.
        is_recorded = identity.is_recorded_in(stored["identity"])
        newer = {k: v for k, v in facts.items() if k in stored["identity"] or not is_recorded}
        facts = stored["identity"] | newer
        scorers = _with_signs(scorers, stored.get("signs"))
    record = {
        "format": FORMAT_VERSION,
        "seed": stored_seed(study) or seed,
        "identity": facts,
        "signs": [scorer.sign for scorer in scorers],
    }
    if record != study.user_attrs.get("seisest"):
        study.set_user_attr("seisest", record)
    _abandon_open_trials(study)
    return scorers


def forget_logs(study: optuna.Study, identity: Identity | None) -> None:
    """Call it after a trial. What the estimator changes by running must not bar a resume."""
    if identity and (logs := identity.logs()):
        record = study.user_attrs["seisest"]
        facts = {name: fact for name, fact in record["identity"].items() if name not in logs}
        study.set_user_attr("seisest", record | {"identity": facts})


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
