"""Estimators that use a well."""

from seisest.wells._impedance import ImpedanceInversion
from seisest.wells._phase_rotation import PhaseRotation
from seisest.wells._well_tie import WellTie

__all__ = ["ImpedanceInversion", "PhaseRotation", "WellTie"]
