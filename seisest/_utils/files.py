"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO

from seisest._utils.stopping import check_not_stopped, signals_deferred

PathLike = str | os.PathLike[str]

# File systems allow 255, and a hidden name adds to it.
_MAX_NAME_BYTES = 200


class Batch:
    """Outputs that take their names together."""

    def __init__(self) -> None:
        self.drafts: list[tuple[Path, PathLike, bool]] = []
        self.own_drafts: list[Path] = []
        self.stale: list[Path] = []

    def adopt(self, draft: Path, path: PathLike, overwrite: bool) -> None:
        """A finished file or folder, which its maker removes if it gets no name."""
        self.drafts.append((draft, path, overwrite))

    def publish(self) -> None:
        check_not_stopped()
        for _, path, overwrite in self.drafts:
            check_outputs([path], [], overwrite)
        with signals_deferred():
            # Those that must not replace a file can still fail, so they go first.
            for draft, path, overwrite in sorted(self.drafts, key=lambda each: each[2]):
                _take_name(draft, path, overwrite)
            for path in self.stale:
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
        yield batch
        batch.publish()
    finally:
        _batch.reset(token)
        for draft in batch.own_drafts:
            remove(draft)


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


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _take_name(draft: Path, path: PathLike, overwrite: bool) -> None:
    target = Path(path).resolve()
    if not overwrite and _took_free_name(draft, target):
        draft.unlink()
        return
    check_outputs([path], [], overwrite)
    old = hidden_beside(target, f"{secrets.token_hex(4)}.old")
    if target.is_dir() or (draft.is_dir() and target.exists()):
        target.rename(old)
    elif target.exists():
        shutil.copymode(target, draft)
    draft.replace(target)
    remove(old)


def _took_free_name(draft: Path, target: Path) -> bool:
    """Unlike a rename, a link fails if the name exists. Some file systems have no links."""
    try:
        target.hardlink_to(draft)
    except OSError:
        return False
    return True


def write_text(path: PathLike, text: str) -> None:
    with replace_on_success(path) as file:
        file.write(text.encode())


def read_text(path: PathLike, may_be_cut: bool = False) -> str:
    """The text with plain newlines, from UTF-8, UTF-16, UTF-32 or the Windows code page.

    With `may_be_cut`, the file may end in the middle of a character.
    """
    raw = Path(path).read_bytes()
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(raw, final=not may_be_cut)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise ValueError(f"{path} is not a text file. Check the path, or save it as UTF-8.")
    return text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def check_outputs(
    outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None], overwrite: bool
) -> None:
    """Refuse, before any work is done, outputs that would fail or would destroy something."""
    sources = [Path(path) for path in inputs if path is not None]
    seen = set()
    for path in (Path(path) for path in outputs if path is not None):
        _check_writable(path)
        if path.resolve() in seen:
            raise ValueError(f"{path} is named for two outputs. Give each its own name.")
        seen.add(path.resolve())
        if any(
            source.is_dir() and source.resolve() in path.resolve().parents for source in sources
        ):
            raise FileExistsError(f"{path} lies inside an input. Choose another output.")
        if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
            raise FileExistsError(
                f"{path} is an input, which is never replaced. Choose another output."
            )
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists. Give another name, or pass --overwrite.")


def _check_writable(path: PathLike) -> None:
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist. Create it first.")
    is_store = target.suffix.lower() in (".zarr", ".mdio") and is_zarr(target)
    if target.exists() and not (target.is_file() or is_store):
        raise IsADirectoryError(f"Cannot write {path}: it is not a file. Give a file name.")
    try:
        # Only a trial tells, on a network drive or a read-only mount.
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise type(error)(
            f"Cannot write {path}: its folder cannot be written ({error.strerror}). Choose another."
        ) from None
