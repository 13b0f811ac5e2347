"""Every estimator and mode, as a function of the number of traces that it will see."""

from seisest import (
    AutomaticGain,
    BandpassFilter,
    FrequencyDecon,
    FXDecon,
    GaborDecon,
    GaborScaleFilter,
    GoDecDenoiser,
    PhaseRetrievalDeconv,
    ScaleFilter,
    SparseSpikeDecon,
    SpikingDecon,
    SSADenoiser,
)

ESTIMATORS = {
    "gain": lambda _: AutomaticGain(),
    "bandpass": lambda _: BandpassFilter(),
    "fx": lambda _: FXDecon(),
    "ssa": lambda _: SSADenoiser(),
    "godec": lambda _: GoDecDenoiser(),
    "godec-stft": lambda _: GoDecDenoiser(domain="stft"),
    "scale": lambda _: ScaleFilter(),
    "scale-minimum": lambda _: ScaleFilter(phase="minimum"),
    "gabor-scale": lambda _: GaborScaleFilter(),
    "spiking": lambda _: SpikingDecon(),
    "frequency": lambda _: FrequencyDecon(phase="minimum"),
    "gabor-decon": lambda _: GaborDecon(scale=1.5),
    "sparse-spike": lambda _: SparseSpikeDecon(),
    "blind": lambda _: PhaseRetrievalDeconv(),
    "blind-sparse": lambda _: PhaseRetrievalDeconv(mode="sparse"),
    "blind-published": lambda _: PhaseRetrievalDeconv(mode="published"),
}
MIXES_TRACES = {"fx", "ssa", "godec"}


def keeps_traces(estimator):
    """Whether each sample of the output belongs to the same trace and time as in the input."""
    return True
