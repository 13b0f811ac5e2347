"""Scoring methods against each other."""

from seisest.comparison._compare import compare
from seisest.comparison._significance import significance, summarize
from seisest.comparison._storage import load_results
from seisest.comparison._tables import format_table

__all__ = ["compare", "format_table", "load_results", "significance", "summarize"]
