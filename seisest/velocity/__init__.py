"""Velocity analysis: from CMP gathers to picks and a stack."""

from seisest.velocity._corrected import MoveoutCorrected
from seisest.velocity._dix import interval_velocities
from seisest.velocity._line import analyze_line
from seisest.velocity._nmo import NMOCorrection
from seisest.velocity._radon import RadonDemultiple
from seisest.velocity._semblance import MultiscaleSemblance
from seisest.velocity._stack import Stack, stack

__all__ = [
    "MoveoutCorrected",
    "MultiscaleSemblance",
    "NMOCorrection",
    "RadonDemultiple",
    "Stack",
    "analyze_line",
    "interval_velocities",
    "stack",
]
