"""What a long job has finished, kept in a file so that the same job can go on from there.

Each line is an entry in JSON, with the token of its job. A job's drafts have that token in their
names. The work of another job stays until this job has finished, or has been stopped with work of
its own, so a call that is refused loses nothing.
"""

import json
import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from seisest._utils.files import Naming, hidden_beside, locked, remove, stored_bytes, until_named
from seisest._utils.fingerprints import Fingerprint, differences, logs_in
from seisest._utils.warnings import warn
from seisest.exceptions import SeisestWarning

Entry = dict[str, Any]

# Pieces that come faster than this are forced to the disk together.
_COMMIT_SECONDS = 0.25
# The same job would meet these again, so its unfinished work is not worth keeping.
_LASTING_ERRORS = ValueError, TypeError


class Journal:
    def __init__(self, path: Path, identify: Callable[[], Fingerprint]) -> None:
        self.path, self._identify = path, identify
        self.flush_drafts: Callable[[], None] = lambda: None
        self.progress = ""
        """How much is done, in words."""
        self.is_complete = False
        """Whether only the naming of the outputs is left."""
        self._all, self._pending = _read(path), list[Entry]()
        self._committed_at = time.monotonic()
        self._has_begun = self._has_said = self._has_noted_logs = False
        self._identity, self.token, self._changed = identify(), secrets.token_hex(8), list[str]()
        with_work = {entry.get("job") for entry in self._all if "piece" in entry}
        identities = {e.get("job"): e["identity"] for e in self._all if "identity" in e}
        for token, stored in identities.items():
            changed = [name.partition(":")[0] for name in differences(stored, self._identity)]
            if token in with_work and not changed:
                self.token, self._identity = str(token), stored
            elif token in with_work:
                # The journals of release 0.3.0 have no tokens, and another identity.
                self._changed = list(dict.fromkeys(changed)) if token else ["version"]
        self.is_resumed = self.token in with_work
        for entry in self.entries:
            for draft, target, status in entry.get("namings", ()):
                # The job was killed while its outputs took their names.
                Naming(path.parent / draft, path.parent / target, status).undo()

    @property
    def entries(self) -> list[Entry]:
        """The entries of this job."""
        return [entry for entry in self._all if entry.get("job") == self.token]

    def draft_for(self, output: Path, label: str = "") -> Path:
        """A hidden name beside the output, which belongs to this job alone."""
        draft = hidden_beside(output, f"{self.token}{label}.part")
        self.add({"drafts": [self._name_of(draft)]})
        self.commit()
        return draft

    def add(self, entry: Entry) -> None:
        if not (self.is_resumed or self._has_begun):
            self._has_begun = True
            self._pending.append({"identity": self._identity})
        # A call that is refused gets no further than naming its drafts.
        if self._changed and not (self.is_resumed or "drafts" in entry):
            self.say_starts_anew(f"its {' and '.join(self._changed)} changed")
        if "piece" in entry and not self._has_noted_logs:
            self._forget_logs(is_first_piece=True)
        self._pending.append(entry)
        if time.monotonic() - self._committed_at > _COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        """Write the new entries, after the drafts that they describe have reached the disk."""
        if self._pending:
            self.flush_drafts()
            pending, self._pending = [{"job": self.token} | entry for entry in self._pending], []
            self._write(pending, "a")
            self._all += pending
        self._committed_at = time.monotonic()

    @contextmanager
    def naming(self, namings: list[Naming]) -> Iterator[None]:
        """If the job is killed while its outputs take their names, its resume undoes that."""
        names = [[*map(self._name_of, each[:2]), each.status] for each in namings]
        self.add({"namings": names, "drafts": [draft for draft, _, _ in names]})
        self.commit()
        yield
        self.discard(own=True, others=True)

    def say_starts_anew(self, cause: str) -> None:
        if not self._has_said:
            self._has_said = True
            found = f"An unfinished run was found, but {cause}"
            warn(SeisestWarning, f"{found}, so this one starts anew.")

    def bytes_of_others(self, device: int) -> int:
        """The room that `discard` would free on this disk, at least."""
        drafts = self._drafts_in([entry for entry in self._all if entry.get("job") != self.token])
        files = (draft.stat() for draft in drafts if draft.is_file())
        return sum(stored_bytes(status) for status in files if status.st_dev == device)

    def discard(self, own: bool, others: bool) -> None:
        """Remove the entries and the drafts of this job, or of the others, or of all."""
        gone = [e for e in self._all if (own if e.get("job") == self.token else others)]
        for draft in self._drafts_in(gone):
            remove(draft)
            remove(draft.with_suffix(".old"))
        self._all = [e for e in self._all if not (own if e.get("job") == self.token else others)]
        if not self._all:
            self.path.unlink(missing_ok=True)
        elif gone:
            self._write(self._all, "w")

    def close_after(self, error: BaseException) -> None:
        with suppress(OSError):
            if self.entries:
                self._forget_logs(is_first_piece=False)
            self.commit()
        has_work = any("piece" in entry for entry in self.entries)
        is_hopeless = isinstance(error, _LASTING_ERRORS) and not self.is_complete
        is_kept = has_work and (self.is_resumed or not is_hopeless)
        self.discard(own=not is_kept, others=is_kept)
        if is_kept:
            drafts = self._drafts_in([entry for entry in self._all if "namings" not in entry])
            files = (each for each in (*drafts, self.path) if each.exists())
            error.add_note(
                f"Kept {self.progress or 'the finished work'}. Give the same command to go on, or "
                f"delete {' and '.join(map(str, files))}."
            )

    def _forget_logs(self, is_first_piece: bool) -> None:
        """Drop from the identity what the steps change by running, so that the job can resume.

        A file that changes after the first piece stays, since the user may have edited it.
        """
        logs, self._has_noted_logs = logs_in(self._identity, self._identify()), True
        logs = {name for name in logs if is_first_piece or not name.endswith("/file")}
        self._identity = {name: mark for name, mark in self._identity.items() if name not in logs}
        self._pending.append({"identity": self._identity})

    def _drafts_in(self, entries: list[Entry]) -> list[Path]:
        paths = (self.path.parent / name for entry in entries for name in entry.get("drafts", ()))
        return [p for p in dict.fromkeys(paths) if p.name.startswith(".") and p.suffix == ".part"]

    def _name_of(self, path: Path) -> str:
        """Files beside the journal go by their names, so that a copied folder uses its own."""
        return path.name if path.parent == self.path.parent else str(path)

    def _write(self, entries: list[Entry], mode: str) -> None:
        with self.path.open(mode) as file:
            file.writelines(json.dumps(entry) + "\n" for entry in entries)


def keeping_journal(
    path: Path, identify: Callable[[], Fingerprint]
) -> AbstractContextManager[Journal]:
    """The journal and its drafts stay only if the job is stopped after some work was done."""
    return until_named(_opened(path.resolve(), identify))


@contextmanager
def _opened(path: Path, identify: Callable[[], Fingerprint]) -> Iterator[Journal]:
    with locked(path, f"Another run is writing this output, and holds {path}."):
        journal = Journal(path, identify)
        try:
            yield journal
        except BaseException as error:
            journal.close_after(error)
            raise
        journal.discard(own=True, others=True)


def _read(path: Path) -> list[Entry]:
    """Up to the first line that was cut short. The file is cut there too, for the next line."""
    if not path.exists():
        return []
    content, entries, length = path.read_bytes().rstrip(b"\0"), [], 0
    if not any(content.startswith(key[: len(content)]) for key in (b'{"job"', b'{"identity"')):
        raise FileExistsError(f"{path} exists, and is no checkpoint. Give a new file's name.")
    with suppress(ValueError):
        for line in content.split(b"\n")[:-1]:
            entries.append(json.loads(line))
            length += len(line) + 1
    os.truncate(path, length)
    return entries
