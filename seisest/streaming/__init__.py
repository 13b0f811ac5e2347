"""Files larger than memory, a part at a time."""

from seisest.streaming._info import info
from seisest.streaming._run import run
from seisest.streaming._sample import sample

__all__ = ["info", "run", "sample"]
