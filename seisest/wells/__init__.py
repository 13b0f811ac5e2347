"""Estimators that use a well."""

from seisest.wells._well_tie import WellTie

__all__ = ["WellTie"]
