"""SEG-Y and Seismic Unix files, well logs, velocity picks and wavelets."""

from seisest.io._layout import FormatError
from seisest.io._picks import read_picks, write_picks
from seisest.io._read import read
from seisest.io._read_well import read_well
from seisest.io._section import Section
from seisest.io._wavelets import read_wavelet, write_wavelet
from seisest.io._well import Well
from seisest.io._write import write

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
