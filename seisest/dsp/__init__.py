"""Signal processing on plain arrays. Internal: nothing here is a public name.

Sections are ``(n_traces, n_times)``. Times are in samples and frequencies in cycles per sample, so
nothing here needs a sample interval.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

NYQUIST = 0.5
