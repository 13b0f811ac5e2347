"""The most that a user may ask for. Each is far beyond any use, so more is taken for a slip.

Windows, ranks and filter lengths need none: they are cut to the data.
"""

PASSES = 100
ITERATIONS = 100_000
SCAN_POINTS = 10_000
"""Velocities or frequencies in a scan."""
VOICES = 1_000
SMOOTHING = 1_000
DECIBELS = 1_000
REALIZATIONS = 10_000
REFLECTORS = 100_000
SAMPLES = 10**9
"""In a synthetic."""
WAVELET_SAMPLES = 10**6
JOBS = 1_000
MIN_LEVELS = 8
"""Wavelet levels that are allowed on any trace, so that one search space suits them all."""


def wavelet_levels(n_times: int) -> int:
    """Each level halves the band, so after these nothing is left to split."""
    return max(MIN_LEVELS, (n_times - 1).bit_length())
