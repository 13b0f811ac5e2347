"""Opening an optuna study, new or stored."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import optuna
from optuna.storages import BaseStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import TrialState

from seisest.tuning._identity import Identity

Storage = str | os.PathLike[str] | BaseStorage | None

STUDY_NAME = "seisest"
FORMAT_VERSION = 1
# A write takes milliseconds, so a lock this many seconds old was left by a killed process.
_STALE_LOCK_SECONDS = 5
_JOURNAL_START = b'{"op_code"'


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def open_study(storage: Storage) -> optuna.Study:
    study = optuna.create_study(
        study_name=STUDY_NAME, storage=_backend(storage), direction="maximize", load_if_exists=True
    )
    if study.user_attrs.get("seisest", {}).get("format", 0) > FORMAT_VERSION:
        raise ValueError("The stored study is from a newer seisest. Upgrade to resume it.")
    return study


def stored_seed(study: optuna.Study) -> int | None:
    return study.user_attrs.get("seisest", {}).get("seed")


def claim_study(study: optuna.Study, identity: Identity | None, seed: int) -> None:
    """Ready the study for more trials, if it is new or was made for the same `identity`."""
    facts = identity.facts if identity else {}
    if identity and (stored := study.user_attrs.get("seisest")):
        identity.check(stored["identity"], has_same_seed=stored["seed"] == seed)
        facts = stored["identity"] | facts
    record = {"format": FORMAT_VERSION, "seed": stored_seed(study) or seed, "identity": facts}
    if record != study.user_attrs.get("seisest"):
        study.set_user_attr("seisest", record)
    abandon_open_trials(study)
    # The same seed would make a resumed search repeat its first trials.
    offset_seed = np.random.SeedSequence([seed, len(study.trials)]).generate_state(1)[0]
    study.sampler = optuna.samplers.TPESampler(seed=int(offset_seed))


def in_memory(study: optuna.Study) -> optuna.Study:
    """A copy that needs no file or database."""
    with quiet_optuna():
        copy = open_study(None)
    copy.add_trials(study.trials)
    for name, value in study.user_attrs.items():
        copy.set_user_attr(name, value)
    return copy


def abandon_open_trials(study: optuna.Study) -> None:
    """Close the trials whose process was killed or interrupted."""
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
