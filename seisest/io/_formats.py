"""Opening a file: the format of an input is known by its content, and that of an output by its
name.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict, Unpack

from seisest._utils.files import PathLike, is_zarr
from seisest._utils.unit_names import Unit
from seisest._utils.units import check_dt
from seisest._utils.warnings import warn
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io._npy import NpyStore
from seisest.io._section import Section
from seisest.io._store import UNFINISHED, Contents, Store, Writer
from seisest.io._views import WindowStore
from seisest.io.geometry.positions import Range, Window
from seisest.io.segy.samples import format_code
from seisest.io.segy.store import SegyStore
from seisest.io.zarr.store import ZarrStore

_VIA_ARRAY = "and pass the array to an estimator or to io.write"
_SEG_D = "a SEG-D field record. Convert it to SEG-Y, as with segdread of Seismic Unix"
_SIGNATURES = {
    rb"\x89HDF\r\n\x1a\n": f"an HDF5 or netCDF-4 file. Open it with xarray or h5py, {_VIA_ARRAY}",
    rb"CDF[\x01\x02\x05]": f"a netCDF file. Open it with xarray, {_VIA_ARRAY}",
    rb"\x55\x3a.\x00|\x3a\x55\x00": f"a SEG-2 field record. Read it with obspy.read, {_VIA_ARRAY}",
    # A storage unit's label, or a file number and a format code in binary-coded decimals.
    rb".{4}SD[0-3]\.\d": _SEG_D,
    rb"..[\x80\x90][\x15\x22\x24\x36\x38\x42\x44\x48\x58\x80]": _SEG_D,
    rb"VBS\x00": "a ZGY cube. Export it as SEG-Y",
    rb"\x1f\x8b\x08|PK\x03\x04": "a compressed archive. Unpack it",
}

# SEG-Y and SU have no signature, so they come last, and explain a file that nothing can read.
_FORMATS: list[type[Store]] = [ZarrStore, NpyStore, SegyStore]


def name_other_format(path: Path) -> FormatError | None:
    """For a file that no store could read."""
    if path.is_dir():
        return None
    with path.open("rb") as file:
        start = file.read(16)
    found = (what for form, what in _SIGNATURES.items() if re.match(form, start, re.DOTALL))
    what = next(found, _SEG_D if path.suffix.lower() in (".segd", ".sgd") else None)
    return FormatError(f"{path} is {what}.") if what else None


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
    if Path(path).is_dir() and not is_zarr(Path(path)):
        raise FormatError(
            f"{path} is a folder without a zarr.json, so it is no Zarr store. Name a file, or copy "
            "the store again."
        )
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


def read(path: PathLike, *, dt: float | None = None, **options: Unpack[ReadOptions]) -> Section:
    """Read a SEG-Y, SU or .npy file or a Zarr store, with its traces in the file's order.

    The format and the byte order are found from the content. Traces that are flagged dead
    read as zeros, and integer samples get their weighting factor.

    Parameters
    ----------
    path : str or path
    dt : float, optional
        Sample interval in seconds, in place of the file's. It is needed if the file has none, or
        two that disagree.
    sample_format : str, optional
        In place of a SEG-Y file's own label: "ibm", "ieee", or a numpy name such as "int16".
    grid : str or pair, optional
        The headers of the inline and the crossline, each by name, first byte or BYTE:WIDTH, such
        as ``"9,21"``. By default the usual places are tried.
    unit : {"s", "m", "ft"}, optional
        Of the vertical axis. For depths, `dt` and ``t0`` are in thousands of the unit, so a step
        of 5 m is 0.005. By default it is seconds, unless the traces are flagged as depth data.
    inlines, crosslines, cdps, times : pairs, optional
        Read only this window; see `Section.select`. It starts on a whole millisecond.

    Returns
    -------
    Section
        Its ``data`` is float32, or float64 if that would round the file's values.

    Raises
    ------
    FormatError
        If the file is not seismic data, or is damaged.
    """
    return open_store(path, dt, **options).section()
