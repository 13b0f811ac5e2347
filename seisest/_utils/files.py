"""Outputs that appear whole or not at all, and never at the cost of a file of the user's."""

import errno
import json
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from hashlib import sha256
from pathlib import Path
from threading import Lock
from typing import BinaryIO, NamedTuple, Self, TypeVar

from seisest._utils.stopping import check_not_stopped, signals_deferred

PathLike = str | os.PathLike[str]
Held = TypeVar("Held")

NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP
"""The errors of a network file system that has no locks."""
# File systems allow 255, and a hidden name adds to it.
_MAX_NAME_BYTES = 200
# The largest usual memory page. A client of NFS writes whole pages.
_PAGE_BYTES = 2**16
# The files of a store as seisest writes it: the descriptions of its arrays, and their chunks.
_ARRAY = (
    "(amplitude|trace_mask|headers|segy_file_header|unassigned_header_bytes|cdp_x|cdp_y"
    "|inline|crossline|cdp|trace|time|depth)"
)
_STORE_ATTRIBUTES = {"apiVersion", "createdOn", "name", "attributes", "seisest"}
_PART_OF_STORE = re.compile(
    rf"({_ARRAY}/)?(zarr\.json|\.z(group|array|attrs|metadata))|{_ARRAY}/c?[\d./]*"
)


class Naming(NamedTuple):
    """How a finished draft takes its name, and gives it back if the other outputs get none."""

    draft: Path
    target: Path
    status: list[int]
    """The draft's inode, size and date, which tell it from any other file of the target's name."""

    @classmethod
    def of(cls, draft: Path, path: PathLike) -> Self:
        return cls(draft, Path(path).resolve(), _status(draft))

    @property
    def replaced(self) -> Path:
        """Where the earlier file of that name waits until all outputs have theirs."""
        return self.draft.with_suffix(".old")

    def take(self, overwrite: bool) -> None:
        draft, target = self.draft, self.target
        if not overwrite and _linked(target, draft):
            draft.unlink()
            return
        check_outputs([target], [], overwrite)
        if are_files := target.is_file() and draft.is_file():
            shutil.copymode(target, draft)
        if target.exists() and not (are_files and _linked(self.replaced, target)):
            target.rename(self.replaced)
        draft.replace(target)

    def undo(self) -> None:
        if self.target.exists() and _status(self.target) == self.status:
            remove(self.draft)
            self.target.rename(self.draft)
        if self.replaced.exists() and not self.target.exists():
            self.replaced.rename(self.target)
        remove(self.replaced)


class Batch:
    """Outputs that take their names together."""

    def __init__(self) -> None:
        self.drafts: list[tuple[Path, PathLike, bool]] = []
        self.own_drafts: list[Path] = []
        self.stale: list[Path] = []
        self.held = ExitStack()
        """What must last until the outputs have their names, such as the journal of their job."""
        self.around_naming: Callable[[list[Naming]], AbstractContextManager[object]] = nullcontext

    def adopt(self, draft: Path, path: PathLike, overwrite: bool) -> None:
        """A finished file or folder, which its maker removes if it gets no name."""
        self.drafts.append((draft, path, overwrite))

    def publish(self) -> None:
        check_not_stopped()
        for _, path, overwrite in self.drafts:
            check_outputs([path], [], overwrite)
        namings = [Naming.of(draft, path) for draft, path, _ in self.drafts]
        with signals_deferred(), self.held, self.around_naming(namings):
            try:
                for naming, (_, _, overwrite) in zip(namings, self.drafts, strict=True):
                    naming.take(overwrite)
            except BaseException:
                for naming in namings:
                    naming.undo()
                raise
            for path in *(naming.replaced for naming in namings), *self.stale:
                remove(path)


_batch: ContextVar[Batch | None] = ContextVar("batch", default=None)


@contextmanager
def together() -> Iterator[Batch]:
    """Files that are written in this block appear at its end: all of them, or none."""
    if outer := _batch.get():
        yield outer
        return
    token = _batch.set(batch := Batch())
    try:
        with batch.held:
            yield batch
            batch.publish()
    finally:
        _batch.reset(token)
        for draft in batch.own_drafts:
            remove(draft)


@contextmanager
def until_named(manager: AbstractContextManager[Held]) -> Iterator[Held]:
    """Like ``with manager``, but inside `together` it lasts until the outputs have their names."""
    with ExitStack() as own:
        batch = _batch.get()
        yield (batch.held if batch else own).enter_context(manager)


@contextmanager
def drafting(path: PathLike, overwrite: bool = True) -> Iterator[Path]:
    """A hidden name to write to. What is written takes the name `path` once it is complete."""
    _check_writable(path)
    draft = hidden_beside(path, f"{secrets.token_hex(4)}.part")
    with naming_in_errors(path), together() as batch:
        batch.own_drafts.append(draft)
        yield draft
        batch.adopt(draft, path, overwrite)


@contextmanager
def locked(path: Path, refusal: str) -> Iterator[None]:
    """Keep other jobs from the file. The system lifts the lock if the process is killed."""
    from filelock import FileLock, Timeout

    lock_path = hidden_beside(path.with_name(path.name.removeprefix(".")), "lock")
    lock = FileLock(lock_path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise OSError(f"{refusal} Wait for it, or stop it.") from None
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
    try:
        yield
    finally:
        with suppress(OSError):
            lock_path.unlink()
        lock.release()


_one_thread_writes = Lock()


@contextmanager
def writing_range(path: Path, start: int, stop: int, must_lock: bool) -> Iterator[BinaryIO]:
    """The open file, with a lock on the pages of these bytes, which other machines may share.

    Windows needs no lock, since its shares write exact bytes.
    """
    # A process loses its locks on a file when any of its threads closes that file.
    with _one_thread_writes, path.open("r+b") as file:
        if os.name == "posix":
            import fcntl

            first = start // _PAGE_BYTES * _PAGE_BYTES
            length = -(-stop // _PAGE_BYTES) * _PAGE_BYTES - first
            try:
                fcntl.lockf(file, fcntl.LOCK_EX, length, first)
            except OSError as error:
                if must_lock or error.errno not in NO_LOCKS:
                    raise
        yield file


@contextmanager
def naming_in_errors(path: PathLike) -> Iterator[None]:
    """An error of the system, such as a full disk, names the output and not its hidden draft."""
    try:
        yield
    except OSError as error:
        if error.errno and str(error.filename or ".part").endswith(".part"):
            error.filename = str(path)
        raise


@contextmanager
def replace_on_success(path: PathLike, overwrite: bool = True) -> Iterator[BinaryIO]:
    with drafting(path, overwrite) as draft, draft.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def hidden_beside(path: PathLike, ending: str) -> Path:
    target = Path(path).resolve()
    name = os.fsencode(target.name)
    is_short = len(name) <= _MAX_NAME_BYTES
    return target.with_name(f".{target.name if is_short else sha256(name).hexdigest()}.{ending}")


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup"))


def stored_bytes(status: os.stat_result) -> int:
    """The room that a file takes on its disk, which is less than its size while it has gaps."""
    return 512 * status.st_blocks if hasattr(status, "st_blocks") else status.st_size


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _linked(new: Path, existing: Path) -> bool:
    """Unlike a rename, a link fails if the name exists. Some file systems have no links."""
    try:
        new.hardlink_to(existing)
    except OSError:
        return False
    return True


def _status(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_ino, status.st_size, status.st_mtime_ns]


def write_text(path: PathLike, text: str) -> None:
    with replace_on_success(path) as file:
        file.write(text.encode())


def check_outputs(
    outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None], overwrite: bool
) -> None:
    """Refuse, before any work is done, outputs that would fail or would destroy something."""
    sources = [Path(path) for path in inputs if path is not None]
    seen = set()
    for path in (Path(path) for path in outputs if path is not None):
        if path.resolve() in seen:
            raise ValueError(f"{path} is named for two outputs. Give each its own name.")
        seen.add(path.resolve())
        if any(
            source.is_dir() and source.resolve() in path.resolve().parents for source in sources
        ):
            raise FileExistsError(f"{path} lies inside an input. Choose another output.")
        if inside := [each for each in sources if path.resolve() in each.resolve().parents]:
            raise FileExistsError(f"{path} holds the input {inside[0]}. Choose another output.")
        if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
            raise FileExistsError(
                f"{path} is an input, which is never replaced. Choose another output."
            )
        _check_writable(path)
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists. Give another name, or pass --overwrite.")


def _check_writable(path: PathLike) -> None:
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist. Create it first.")
    is_store = target.suffix.lower() in (".zarr", ".mdio") and is_zarr(target)
    if target.exists() and not (target.is_file() or is_store):
        raise IsADirectoryError(f"Cannot write {path}: it is not a file. Give a file name.")
    if is_store and (others := _not_of_a_store(target)):
        raise FileExistsError(
            f"{path} also holds {', '.join(others[:3])}, which would be lost if it were replaced. "
            "Move those, or choose another output."
        )
    try:
        # Only a trial tells, on a network drive or a read-only mount.
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise type(error)(
            f"Cannot write {path}: its folder cannot be written ({error.strerror}). Choose another."
        ) from None


def _not_of_a_store(store: Path) -> list[str]:
    """The arrays, files and attributes of a Zarr store that seisest would not write."""
    others = set()
    for folder, _, names in os.walk(store):
        inside = Path(folder).relative_to(store)
        for name in names:
            if not _PART_OF_STORE.fullmatch(part := (inside / name).as_posix()):
                first = part.split("/")[0]
                others.add(part if _PART_OF_STORE.fullmatch(f"{first}/zarr.json") else first)
    with suppress(OSError, ValueError):
        attributes = json.loads((store / "zarr.json").read_bytes()).get("attributes", {})
        others |= {f"the attribute {name!r}" for name in attributes.keys() - _STORE_ATTRIBUTES}
    return sorted(others)
