"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from seisest._utils.stopping import check_not_stopped

PathLike = str | os.PathLike[str]


@contextmanager
def replace_on_success(path: PathLike, overwrite: bool = True) -> Iterator[BinaryIO]:
    """A file to write, which takes the name `path` only once it is complete."""
    target = Path(path).resolve()
    _check_writable(path)
    draft = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        check_not_stopped()
        if not overwrite and _took_free_name(draft, target):
            return
        check_outputs([path], [], overwrite)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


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
    if target.exists() and not target.is_file():
        raise IsADirectoryError(f"Cannot write {path}: it is not a file. Give a file name.")
    try:
        # Only a trial tells, on a network drive or a read-only mount.
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise type(error)(
            f"Cannot write {path}: its folder cannot be written ({error.strerror}). Choose another."
        ) from None
