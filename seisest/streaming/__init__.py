"""Files larger than memory, a part at a time."""

from seisest.streaming._info import info
from seisest.streaming._plan import sample
from seisest.streaming._run import RunReport, run

__all__ = ["RunReport", "info", "run", "sample"]
