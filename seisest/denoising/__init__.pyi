from ._bandpass import BandpassFilter as BandpassFilter
from ._eigenimage import EigenimageFilter as EigenimageFilter
from ._fx_decon import FXDecon as FXDecon
from ._gain import AutomaticGain as AutomaticGain
from ._godec import GoDecDenoiser as GoDecDenoiser
from ._interpolation import TraceInterpolator as TraceInterpolator
from ._ssa import SSADenoiser as SSADenoiser
from ._wavelet import WaveletDenoiser as WaveletDenoiser
