"""Choosing the format of an input by its content, and of an output by its name."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from seisest._utils.files import PathLike
from seisest._utils.unit_names import Unit
from seisest._utils.units import check_dt
from seisest.io._errors import FormatError
from seisest.io._npy import NpyStore
from seisest.io._other_formats import name_other_format
from seisest.io._store import Contents, Store, Writer
from seisest.io.segy.samples import format_code
from seisest.io.segy.store import SegyStore

# SEG-Y and SU have no signature, so they come last, and explain a file that nothing can read.
_FORMATS: list[type[Store]] = [NpyStore, SegyStore]


class ReadOptions(TypedDict, total=False):
    """Every function that opens a file takes these. `io.read` describes them."""

    sample_format: str | None
    grid: str | Sequence[str | int] | None
    unit: Unit | None


def open_store(
    path: PathLike,
    dt: float | None = None,
    *,
    sample_format: str | None = None,
    grid: str | Sequence[str | int] | None = None,
    unit: Unit | None = None,
) -> Store:
    check_dt(dt)
    code = None if sample_format is None else format_code(sample_format)
    try:
        store = next(filter(None, (kind.detect(Path(path), code) for kind in _FORMATS)))
    except FormatError as error:
        raise name_other_format(Path(path)) or error from None
    return store.with_sampling(dt, unit, grid)


def writer_for(path: Path, contents: Contents) -> Writer:
    """A name with no known suffix gets the format of the source, or else SEG-Y."""
    named = (kind for kind in _FORMATS if path.suffix.lower() in kind.suffixes)
    kind = next(named, type(contents.source) if contents.source else SegyStore)
    return kind.writer(path, contents)
