"""Automatic parameter search."""

from seisest.tuning._auto_tuner import AutoTuner
from seisest.tuning._function_step import FunctionStep
from seisest.tuning._scoring import get_scorer
from seisest.tuning._space import search_space

__all__ = ["AutoTuner", "FunctionStep", "get_scorer", "search_space"]
