"""Cutting a large line or cube into slabs that are denoised apart, and blended where they overlap.

The cuts depend on the data alone, so the result is the same however many jobs share the slabs.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from seisest.dsp import Array

# Fewer samples than this are not worth a job of their own.
_MIN_SAMPLES = 2**18
# A slab is at least this many overlaps thick, which bounds the work done twice.
_MIN_OVERLAPS = 8
# Beyond two slabs, each gets this many samples.
_USUAL_SAMPLES = 2**21


def slabs(n_lines: int, samples_per_line: int, overlap: int) -> Iterator[tuple[slice, Array]]:
    """Each slab's lines (or a line's traces) and their weights, which add up to 1."""
    total = n_lines * samples_per_line
    most = min(total // _MIN_SAMPLES, n_lines // (_MIN_OVERLAPS * overlap))
    # An even number keeps two jobs equally busy.
    count = max(1, min(most, max(2, total // _USUAL_SAMPLES)) // 2 * 2)
    return overlapping_parts(n_lines, count, overlap)


def overlapping_parts(n_lines: int, count: int, overlap: int) -> Iterator[tuple[slice, Array]]:
    cuts = np.linspace(0, n_lines - overlap, count + 1).round().astype(int)
    ramp = np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap) ** 2
    for first, last in pairwise(cuts.tolist()):
        weights = np.ones(last + overlap - first, np.float32)
        if first > 0:
            weights[:overlap] = ramp
        if last + overlap < n_lines:
            weights[-overlap:] = ramp[::-1]
        yield slice(first, last + overlap), weights
