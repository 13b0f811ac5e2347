from . import datasets as datasets
from . import io as io
from . import metrics as metrics
from . import plotting as plotting
from . import velocity as velocity
from .comparison import compare as compare
from .comparison import summarize as summarize
from .deconvolution import FrequencyDecon as FrequencyDecon
from .deconvolution import GaborDecon as GaborDecon
from .deconvolution import PhaseRetrievalDeconv as PhaseRetrievalDeconv
from .deconvolution import SparseSpikeDecon as SparseSpikeDecon
from .deconvolution import SpikingDecon as SpikingDecon
from .denoising import AutomaticGain as AutomaticGain
from .denoising import BandpassFilter as BandpassFilter
from .denoising import FXDecon as FXDecon
from .denoising import GoDecDenoiser as GoDecDenoiser
from .denoising import SSADenoiser as SSADenoiser
from .resolution import GaborScaleFilter as GaborScaleFilter
from .resolution import ScaleFilter as ScaleFilter
from .tuning import AutoTuner as AutoTuner
from .velocity import MultiscaleSemblance as MultiscaleSemblance
from .velocity import NMOCorrection as NMOCorrection

__version__: str
