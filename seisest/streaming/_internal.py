"""What other packages of seisest use of `streaming`, beyond its public names."""

from seisest.streaming._preview import preview

__all__ = ["preview"]
