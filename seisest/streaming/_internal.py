"""What other packages of seisest use of `streaming`, beyond its public names."""

from seisest.streaming._around import rows_around
from seisest.streaming._preview import preview
from seisest.streaming._tiles import Cube

__all__ = ["Cube", "preview", "rows_around"]
