"""Deconvolution: from traces towards reflectivity."""

from seisest.deconvolution._frequency import FrequencyDecon
from seisest.deconvolution._gabor import GaborDecon
from seisest.deconvolution._phase_retrieval import PhaseRetrievalDeconv
from seisest.deconvolution._sparse_spike import SparseSpikeDecon
from seisest.deconvolution._spiking import SpikingDecon
from seisest.wells import WellTie

__all__ = [
    "FrequencyDecon",
    "GaborDecon",
    "PhaseRetrievalDeconv",
    "SparseSpikeDecon",
    "SpikingDecon",
    "WellTie",
]
