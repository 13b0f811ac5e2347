"""SEG-Y and Seismic Unix files."""

from seisest.io._layout import FormatError
from seisest.io._picks import read_picks
from seisest.io._read import read
from seisest.io._section import Section
from seisest.io._write import write

__all__ = ["FormatError", "Section", "read", "read_picks", "write"]
