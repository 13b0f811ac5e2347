"""Bandwidth extension."""

from seisest.resolution._scale_filter import ScaleFilter

__all__ = ["ScaleFilter"]
