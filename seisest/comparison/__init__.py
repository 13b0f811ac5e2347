"""Scoring methods against each other."""

from seisest.comparison._compare import compare
from seisest.comparison._summary import summarize

__all__ = ["compare", "summarize"]
