"""What a long job has finished, kept in a file so that the same job can go on from there.

The first line says which job it is. Each further line is one finished piece, as JSON.
"""

import json
import os
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from seisest._utils.files import remove
from seisest._utils.fingerprints import differences
from seisest._utils.warnings import warn
from seisest.exceptions import SeisestWarning

Entry = dict[str, Any]

# Pieces that come faster than this are forced to the disk together.
_COMMIT_SECONDS = 0.25
# The same job would meet these again, so its work is not worth keeping.
_LASTING_ERRORS = ValueError, TypeError, FileExistsError


class Journal:
    def __init__(self, file: BinaryIO, path: Path, identity: Entry) -> None:
        self.path, self._file = path, file
        self.entries: list[Entry] = []
        self.drafts: list[Path] = []
        """The files that the entries speak of."""
        self.flush_drafts: Callable[[], None] = lambda: None
        self.progress = ""
        """How much is done, in words; empty if nothing is."""
        self._head: Entry = {"identity": json.loads(json.dumps(identity))}
        self._pending: list[Entry] = []
        self._committed_at = time.monotonic()

    @property
    def token(self) -> str:
        """It is new each time that the job starts anew."""
        return self._head["token"]

    def resume_or_start(self, drafts: list[Path]) -> None:
        head, *entries = _read(self._file) or [{}]
        old, new = head.get("identity", {}), self._head["identity"]
        self.drafts = drafts
        if (
            changed := [name.partition(":")[0] for name in differences(old, new)]
            if old
            else ["job"]
        ):
            if any("piece" in entry for entry in entries):
                self.say_starts_anew(f"its {' and '.join(changed)} changed")
            known = (self.path.with_name(Path(name).name) for name in head.get("drafts", []))
            self.start_anew([draft for draft in known if draft.suffix == ".part"])
        else:
            self._head, self.entries = head, entries
            self._rewrite()

    def say_starts_anew(self, cause: str) -> None:
        warn(SeisestWarning, f"An unfinished run was found, but {cause}, so this one starts anew.")

    def start_anew(self, other_drafts: list[Path] | None = None) -> None:
        for draft in *self.drafts, *(other_drafts or ()):
            remove(draft)
        self._head |= {"token": secrets.token_hex(8), "drafts": [d.name for d in self.drafts]}
        self.entries, self._pending = [], []
        self._rewrite()

    def add(self, entry: Entry) -> None:
        self._pending.append(entry)
        if time.monotonic() - self._committed_at > _COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        """The drafts reach the disk first, so no entry can speak of data that was lost."""
        if pending := self._pending:
            self.flush_drafts()
            self._pending = []
            self._append(pending)
            self.entries += pending
        self._committed_at = time.monotonic()

    def _rewrite(self) -> None:
        self._file.truncate(0)
        self._append([self._head, *self.entries])

    def _append(self, entries: list[Entry]) -> None:
        self._file.write("".join(json.dumps(entry) + "\n" for entry in entries).encode())


@contextmanager
def keeping_journal(path: Path, identity: Entry, drafts: list[Path]) -> Iterator[Journal]:
    """The journal and the drafts stay only if the block is stopped after some work was done."""
    with path.open("a+b", buffering=0) as file:
        _lock(file, path)
        journal, is_kept = Journal(file, path, identity), False
        try:
            journal.resume_or_start(drafts)
            yield journal
        except BaseException as error:
            with suppress(OSError):
                journal.commit()
            has_work = any("piece" in entry for entry in journal.entries)
            if is_kept := has_work and not isinstance(error, _LASTING_ERRORS):
                files = " and ".join(str(each) for each in (*drafts, path) if each.exists())
                error.add_note(
                    f"Kept {journal.progress or 'the finished work'}. Give the same command to go "
                    f"on, or delete {files}."
                )
            raise
        finally:
            if not is_kept:
                file.close() if sys.platform == "win32" else None
                for each in *drafts, path:
                    remove(each)


def has_token(path: Path, token: str) -> bool:
    """Whether this process sees the journal of that very job."""
    try:
        with path.open("rb") as file:
            return token.encode() in file.readline()
    except OSError:
        return False


def _read(file: BinaryIO) -> list[Entry]:
    """Up to the first line that was cut short."""
    file.seek(0)
    entries = []
    with suppress(ValueError):
        for line in file.read().split(b"\n")[:-1]:
            entries.append(json.loads(line))
    return entries


def _lock(file: BinaryIO, path: Path) -> None:
    """The system lifts the lock when its process ends, however that happens."""
    if os.name != "posix":
        return
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise OSError(
            f"Another run is writing this output, and holds {path}. Wait for it, or stop it."
        ) from None
    except OSError:
        # Some network file systems have no locks.
        return
