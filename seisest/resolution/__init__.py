"""Bandwidth extension."""

from seisest.resolution._gabor_scale_filter import GaborScaleFilter
from seisest.resolution._inverse_q import InverseQFilter
from seisest.resolution._scale_filter import ScaleFilter

__all__ = ["GaborScaleFilter", "InverseQFilter", "ScaleFilter"]
