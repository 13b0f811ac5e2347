"""Noise attenuation and gain."""

from seisest.denoising._bandpass import BandpassFilter
from seisest.denoising._eigenimage import EigenimageFilter
from seisest.denoising._fx_decon import FXDecon
from seisest.denoising._gain import AutomaticGain
from seisest.denoising._godec import GoDecDenoiser
from seisest.denoising._interpolation import TraceInterpolator
from seisest.denoising._ssa import SSADenoiser
from seisest.denoising._wavelet import WaveletDenoiser

__all__ = [
    "AutomaticGain",
    "BandpassFilter",
    "EigenimageFilter",
    "FXDecon",
    "GoDecDenoiser",
    "SSADenoiser",
    "TraceInterpolator",
    "WaveletDenoiser",
]
