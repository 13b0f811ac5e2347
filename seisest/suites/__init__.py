"""Standard benchmarks: every method and baseline, default and tuned, on fixed synthetic cases."""

from seisest.suites._catalog import NAMES
from seisest.suites._run import run, write_report

__all__ = ["NAMES", "run", "write_report"]
