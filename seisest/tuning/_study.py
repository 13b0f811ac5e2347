"""Opening an optuna study, new or stored."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.storages import BaseStorage
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

Storage = str | os.PathLike[str] | BaseStorage | None

STUDY_NAME = "seisest"
FORMAT_VERSION = 1


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def digest(*arrays: Any) -> str:
    """A fingerprint of the values, whatever holds them."""
    fingerprint = hashlib.sha256()
    for array in arrays:
        values = np.ascontiguousarray(array, dtype="<f4")
        fingerprint.update(repr(values.shape).encode() + values.tobytes())
    return fingerprint.hexdigest()


def open_study(storage: Storage, identity: dict[str, str], seed: int) -> optuna.Study:
    """The study in `storage`, which must have been made for the same `identity`, or a new one."""
    study = optuna.create_study(
        study_name=STUDY_NAME, storage=_backend(storage), direction="maximize", load_if_exists=True
    )
    stored = study.user_attrs
    if not stored:
        study.set_user_attr("identity", {"format": FORMAT_VERSION} | identity)
    elif stored["identity"]["format"] > FORMAT_VERSION:
        raise ValueError(f"The study in {storage} is from a newer seisest. Upgrade to resume it.")
    elif changed := [key for key in identity if stored["identity"][key] != identity[key]]:
        raise ValueError(
            f"The study in {storage} was made for different {' and '.join(changed)}, so its scores "
            "do not apply. Give a new storage, or restore what it was made for."
        )
    for trial in study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
        # Its process was killed.
        study.tell(trial.number, state=TrialState.FAIL)
    # The same seed would make a resumed search repeat its first trials.
    offset_seed = np.random.SeedSequence([seed, len(study.trials)]).generate_state(1)[0]
    study.sampler = optuna.samplers.TPESampler(seed=int(offset_seed))
    return study


def _backend(storage: Storage) -> str | BaseStorage | None:
    if storage is None or isinstance(storage, BaseStorage):
        return storage
    if isinstance(storage, str) and "://" in storage:
        return storage
    Path(storage).parent.mkdir(parents=True, exist_ok=True)
    return JournalStorage(JournalFileBackend(os.fspath(storage)))
