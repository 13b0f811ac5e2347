"""Measures of quality. Those that need the truth take ``(target, estimate)``."""

from seisest.metrics._no_truth import leakage, ringing
from seisest.metrics._resolution import reflectivity_correlation, thinnest_bed, wavelet_snr
from seisest.metrics._sections import (
    correlation,
    neighbor_correlation,
    scaled_snr,
    snr,
    spectral_bandwidth,
    spectral_centroid,
)
from seisest.metrics._time_frequency import (
    instantaneous_frequency_correlation,
    renyi_entropy,
    time_frequency_correlation,
)
from seisest.metrics._velocity import velocity_error
from seisest.metrics._wells import well_correlation, well_correlation_by_band

__all__ = [
    "correlation",
    "instantaneous_frequency_correlation",
    "leakage",
    "neighbor_correlation",
    "reflectivity_correlation",
    "renyi_entropy",
    "ringing",
    "scaled_snr",
    "snr",
    "spectral_bandwidth",
    "spectral_centroid",
    "thinnest_bed",
    "time_frequency_correlation",
    "velocity_error",
    "wavelet_snr",
    "well_correlation",
    "well_correlation_by_band",
]
