"""Automatic parameter search."""

from seisest.tuning._auto_tuner import AutoTuner

__all__ = ["AutoTuner"]
