"""What other packages of seisest use of `io`, beyond its public names."""

from seisest.io._formats import ReadOptions, is_written_by_region, open_store, writer_for
from seisest.io._horizon import Statistic
from seisest.io._map import write_points
from seisest.io._section import HeaderTable, aligned_by
from seisest.io._stack import Gathers
from seisest.io._store import Contents, Store, Writer
from seisest.io._views import Crop, ScratchStore, ScratchWriter, WindowStore
from seisest.io.geometry.alignment import Alignment, TimeAxis
from seisest.io.geometry.grid import LineNumbers
from seisest.io.geometry.groups import By, Groups, cmp_keys, header_names, rows_where
from seisest.io.geometry.positions import MIN_LINES, Bins, Positions
from seisest.io.geometry.survey import Survey
from seisest.io.geometry.window import Window
from seisest.io.segy.headers import first_byte
from seisest.io.segy.traces import mark_filled, offsets
