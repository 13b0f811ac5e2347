"""What other packages of seisest use of `io`, beyond its public names."""

from seisest.io._options import ReadOptions
from seisest.io._stack import stacked_section
from seisest.io._store import Store
from seisest.io.geometry.alignment import TimeAxis
from seisest.io.geometry.grid import STANDARD_GRID
from seisest.io.geometry.groups import By, Groups, rows_where
from seisest.io.geometry.positions import Bins, Positions
from seisest.io.segy.headers import first_byte
from seisest.io.segy.output import Output
from seisest.io.segy.traces import are_live, mark_filled, offsets
from seisest.io.wells.checkshots import FOOT

__all__ = [
    "FOOT",
    "STANDARD_GRID",
    "Bins",
    "By",
    "Groups",
    "Output",
    "Positions",
    "ReadOptions",
    "Store",
    "TimeAxis",
    "are_live",
    "first_byte",
    "mark_filled",
    "offsets",
    "rows_where",
    "stacked_section",
]
