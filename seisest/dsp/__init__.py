"""Signal processing on plain arrays. Internal: nothing here is a public name.

Sections are ``(n_traces, n_times)``. Times are in samples and frequencies in cycles per sample, so
nothing here needs a sample interval.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

NYQUIST = 0.5
# The median magnitude of unit Gaussian noise.
GAUSSIAN_MAD = 0.6745
# Added to a divisor that can be zero. It is lost beside any real power, and float32 still holds it.
TINY = 1e-30
