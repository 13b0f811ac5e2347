"""Every estimator and mode."""

from seisest import (
    AutomaticGain,
    BandpassFilter,
    FrequencyDecon,
    FXDecon,
    GaborDecon,
    GaborScaleFilter,
    GoDecDenoiser,
    MultiscaleSemblance,
    NMOCorrection,
    PhaseRetrievalDeconv,
    ScaleFilter,
    SparseSpikeDecon,
    SpikingDecon,
    SSADenoiser,
)

ESTIMATORS = {
    "gain": AutomaticGain(),
    "bandpass": BandpassFilter(),
    "fx": FXDecon(),
    "ssa": SSADenoiser(),
    "godec": GoDecDenoiser(),
    "godec-stft": GoDecDenoiser(domain="stft"),
    "scale": ScaleFilter(),
    "scale-minimum": ScaleFilter(phase="minimum"),
    "gabor-scale": GaborScaleFilter(),
    "spiking": SpikingDecon(),
    "frequency": FrequencyDecon(phase="minimum"),
    "gabor-decon": GaborDecon(scale=1.5),
    "sparse-spike": SparseSpikeDecon(),
    "blind": PhaseRetrievalDeconv(),
    "blind-sparse": PhaseRetrievalDeconv(mode="sparse"),
    "blind-published": PhaseRetrievalDeconv(mode="published"),
    "semblance": MultiscaleSemblance(offsets=2.0, dt=0.002),
    "semblance-ab": MultiscaleSemblance(
        offsets=2.0, dt=0.002, measure="ab", velocity_range=(900, 4000)
    ),
    "nmo": NMOCorrection(3000, offsets=0.1, dt=0.002),
}
MIXES_TRACES = {"fx", "ssa", "godec", "nmo", "semblance", "semblance-ab"}


def keeps_traces(estimator):
    """Whether each sample of the output belongs to the same trace and time as in the input."""
    return not isinstance(estimator, MultiscaleSemblance | NMOCorrection)
