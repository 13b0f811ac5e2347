from ._corrected import MoveoutCorrected as MoveoutCorrected
from ._dix import interval_velocities as interval_velocities
from ._line import analyze_line as analyze_line
from ._nmo import NMOCorrection as NMOCorrection
from ._radon import RadonDemultiple as RadonDemultiple
from ._semblance import MultiscaleSemblance as MultiscaleSemblance
from ._stack import Stack as Stack
from ._stack import stack as stack
