"""SEG-Y and Seismic Unix files, well logs, velocity picks and wavelets."""

from seisest.io._errors import FormatError
from seisest.io._read import read
from seisest.io._section import Section
from seisest.io._write import write
from seisest.io.tables.picks import read_picks, write_picks
from seisest.io.tables.wavelets import read_wavelet, write_wavelet
from seisest.io.wells.read_well import read_well
from seisest.io.wells.well import Well

__all__ = [
    "FormatError",
    "Section",
    "Well",
    "read",
    "read_picks",
    "read_wavelet",
    "read_well",
    "write",
    "write_picks",
    "write_wavelet",
]
