"""What other packages of seisest use of `io`, beyond its public names."""

from seisest.io._alignment import TimeAxis
from seisest.io._checkshots import FOOT
from seisest.io._file import TraceFile
from seisest.io._grid import STANDARD_GRID
from seisest.io._groups import By, Groups, rows_where
from seisest.io._headers import first_byte
from seisest.io._options import ReadOptions
from seisest.io._output import Output
from seisest.io._positions import Bins, Positions
from seisest.io._stack import stacked_section
from seisest.io._traces import are_live, mark_filled, offsets

__all__ = [
    "FOOT",
    "STANDARD_GRID",
    "Bins",
    "By",
    "Groups",
    "Output",
    "Positions",
    "ReadOptions",
    "TimeAxis",
    "TraceFile",
    "are_live",
    "first_byte",
    "mark_filled",
    "offsets",
    "rows_where",
    "stacked_section",
]
