"""Every estimator and mode."""

from seisest import (
    AutomaticGain,
    BandpassFilter,
    EigenimageFilter,
    FrequencyDecon,
    FXDecon,
    GaborDecon,
    GaborScaleFilter,
    GoDecDenoiser,
    GroundRollFilter,
    InverseQFilter,
    LearnedDenoiser,
    MoveoutCorrected,
    MultiscaleSemblance,
    NMOCorrection,
    OptimizedSTransform,
    PhaseRetrievalDeconv,
    PhaseRotation,
    RadonDemultiple,
    ScaleFilter,
    SparseSpikeDecon,
    SpectralAttribute,
    SpikingDecon,
    SSADenoiser,
    SynchrosqueezedTransform,
    WaveletDenoiser,
)

ESTIMATORS = {
    "gain": AutomaticGain(),
    "bandpass": BandpassFilter(),
    "fx": FXDecon(),
    "ssa": SSADenoiser(),
    "godec": GoDecDenoiser(),
    "godec-fk": GoDecDenoiser(domain="fk"),
    "godec-stft": GoDecDenoiser(domain="stft"),
    "learned": LearnedDenoiser(),
    "learned-migrated": LearnedDenoiser("migrated", strength=0.9),
    "scale": ScaleFilter(),
    "scale-minimum": ScaleFilter(phase="minimum"),
    "scale-auto": ScaleFilter("auto"),
    "gabor-scale": GaborScaleFilter(),
    "inverse-q": InverseQFilter(80),
    "rotation": PhaseRotation(40),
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
    "radon": RadonDemultiple(3000, offsets=0.1, dt=0.002),
    "roll": GroundRollFilter(3000, offsets=0.1, dt=0.002, has_roll=True),
    "corrected": MoveoutCorrected(FXDecon(), 3000, offsets=0.1, dt=0.002),
    "godec-sst": GoDecDenoiser(domain="sst", n_passes=1),
    "eigenimage": EigenimageFilter(),
    "wavelet": WaveletDenoiser(),
    "wavelet-pca": WaveletDenoiser("pca", window_traces=4),
    "s-transform": OptimizedSTransform(),
    "synchrosqueezing": SynchrosqueezedTransform(n_frequencies=32, n_voices=4),
    "sweetness": SpectralAttribute("sweetness"),
    "c80": SpectralAttribute("c80", window="stockwell"),
}
# Of each class's first mode, which is the one that gets scikit-learn's checks.
MIXES_TRACES = {
    "fx",
    "ssa",
    "godec",
    "learned",
    "eigenimage",
    "nmo",
    "radon",
    "roll",
    "corrected",
    "semblance",
}


def keeps_traces(estimator):
    """Whether each sample of the output belongs to the same trace and time as in the input."""
    return not isinstance(estimator, MultiscaleSemblance | NMOCorrection)
