"""What other packages of seisest use of `io`, beyond its public names."""

from seisest.io._file import TraceFile
from seisest.io._groups import By, Groups, rows_where
from seisest.io._output import Output
from seisest.io._traces import are_live, check_one_start

__all__ = ["By", "Groups", "Output", "TraceFile", "are_live", "check_one_start", "rows_where"]
