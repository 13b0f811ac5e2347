"""Velocity analysis: from CMP gathers to picks and a stack."""

from seisest.velocity._functions import interval_velocities, stack
from seisest.velocity._line import analyze_line
from seisest.velocity._nmo import NMOCorrection
from seisest.velocity._semblance import MultiscaleSemblance

__all__ = ["MultiscaleSemblance", "NMOCorrection", "analyze_line", "interval_velocities", "stack"]
