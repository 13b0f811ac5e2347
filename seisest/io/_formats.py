"""Choosing the format of an input by its content, and of an output by its name."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from seisest._utils.files import PathLike
from seisest._utils.unit_names import Unit
from seisest._utils.units import check_dt
from seisest._utils.warnings import warn
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io._npy import NpyStore
from seisest.io._other_formats import name_other_format
from seisest.io._store import UNFINISHED, Contents, Store, Writer
from seisest.io._views import WindowStore
from seisest.io.geometry.window import Range, Window
from seisest.io.segy.samples import format_code
from seisest.io.segy.store import SegyStore
from seisest.io.zarr.store import ZarrStore

# SEG-Y and SU have no signature, so they come last, and explain a file that nothing can read.
_FORMATS: list[type[Store]] = [ZarrStore, NpyStore, SegyStore]


class ReadOptions(TypedDict, total=False):
    """Every function that opens a file takes these. `io.read` describes them."""

    sample_format: str | None
    grid: str | Sequence[str | int] | None
    unit: Unit | None
    inlines: Range
    crosslines: Range
    cdps: Range
    times: Range


def open_store(
    path: PathLike,
    dt: float | None = None,
    *,
    sample_format: str | None = None,
    grid: str | Sequence[str | int] | None = None,
    unit: Unit | None = None,
    inlines: Range = None,
    crosslines: Range = None,
    cdps: Range = None,
    times: Range = None,
) -> Store:
    check_dt(dt)
    window = Window.of(inlines=inlines, crosslines=crosslines, cdps=cdps, times=times)
    if _is_draft(Path(path)):
        raise FormatError(f"{path} is the draft of an unfinished run. Give that command again.")
    code = None if sample_format is None else format_code(sample_format)
    try:
        store = next(filter(None, (kind.detect(Path(path), code) for kind in _FORMATS)))
    except FormatError as error:
        raise name_other_format(Path(path)) or error from None
    return WindowStore.of(store.with_sampling(dt, unit, grid), window)


def writer_for(path: Path, contents: Contents) -> Writer:
    """A name with no known suffix gets the format of the source, or else SEG-Y."""
    named = (kind for kind in _FORMATS if path.suffix.lower() in kind.suffixes)
    kind = next(named, _unnamed_format(contents.source))
    is_without_text = kind is NpyStore or path.suffix.lower() == ".su"
    if contents.stamp and is_without_text:
        warn(
            HeaderWarning, f"{path} has no text header to stamp. Its provenance file has the steps."
        )
    return kind.writer(path, contents)


def is_written_by_region(path: Path) -> bool:
    return any(
        kind.is_written_by_region and path.suffix.lower() in kind.suffixes for kind in _FORMATS
    )


def _is_draft(path: Path) -> bool:
    """An SU file has no header to say so, and is known by its name."""
    if path.name.startswith(".") and path.suffix == ".part":
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(UNFINISHED)) == UNFINISHED


def _unnamed_format(source: Store | None) -> type[Store]:
    """A folder is only written under a name that says so."""
    is_file = source is not None and not source.original.is_written_by_region
    return type(source.original) if source and is_file else SegyStore
