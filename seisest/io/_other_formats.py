"""Formats that we do not read, named by their first bytes."""

import re
from pathlib import Path

from seisest.io._errors import FormatError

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


def name_other_format(path: Path) -> FormatError | None:
    """For a file that no store could read."""
    with path.open("rb") as file:
        start = file.read(16)
    found = (what for form, what in _SIGNATURES.items() if re.match(form, start, re.DOTALL))
    what = next(found, _SEG_D if path.suffix.lower() in (".segd", ".sgd") else None)
    return FormatError(f"{path} is {what}.") if what else None
