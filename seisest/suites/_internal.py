"""What other packages of seisest use of `suites`, beyond its public names."""

from seisest.suites._catalog import find_suite
