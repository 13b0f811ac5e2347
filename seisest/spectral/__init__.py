"""Time-frequency transforms, and attributes of local spectra."""

from seisest.spectral._attribute import SpectralAttribute
from seisest.spectral._s_transform import OptimizedSTransform
from seisest.spectral._synchrosqueezing import SynchrosqueezedTransform

__all__ = ["OptimizedSTransform", "SpectralAttribute", "SynchrosqueezedTransform"]
