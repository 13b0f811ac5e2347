"""The suites' cases, methods and metrics."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d
from sklearn.pipeline import make_pipeline
from sklearn.utils import Bunch

import seisest as se
from seisest import datasets
from seisest._utils.validation import suggest
from seisest.suites import _parts as parts
from seisest.suites._field import field_suite
from seisest.suites._parts import Suite, ground_roll_suite, shared_noise

_GAIN_SAMPLES = 60


def _denoising() -> Suite:
    layers = datasets.make_layers
    cube = cache(partial(datasets.make_cube, snr=10, random_state=0))
    return Suite(
        about="SNR in dB against the noise-free section; masked_snr is on the dead traces alone.",
        cases={
            "two events, -4 dB": datasets.make_events,
            "layers, 0 dB": layers,
            "layers, 20 dB": partial(layers, snr=20),
            "layers with bursts": partial(layers, noise="erratic", snr=-3.8),
            "layers, noise in band": partial(layers, noise="bandlimited"),
            "one trace, -4 dB": partial(datasets.make_events, times=[[0.25], [0.5], [0.75]]),
        },
        quick_cases={"small layers, 0 dB": partial(layers, n_traces=32, n_times=300)},
        methods={
            "GoDecDenoiser": se.GoDecDenoiser(),
            "LearnedDenoiser": se.LearnedDenoiser(),
            "GoDec, stft": se.GoDecDenoiser(domain="stft"),
            "GoDec, sst (published)": se.GoDecDenoiser(domain="sst"),
            "SSADenoiser": se.SSADenoiser(),
            "FXDecon": se.FXDecon(),
            "EigenimageFilter": se.EigenimageFilter(),
            "Wavelet, trace": se.WaveletDenoiser(),
            "Wavelet, multivariate": se.WaveletDenoiser("multivariate"),
            "Wavelet, pca": se.WaveletDenoiser("pca"),
            "BandpassFilter": se.BandpassFilter(),
        },
        metrics=["snr"],
        sweep=(-10, -5, 0, 5, 10, 20),
        further=(
            parts.signal_kept(),
            parts.cubes(),
            shared_noise(_with_shared_noise()),
            parts.interpolation("cube", cube),
        ),
    )


def _with_shared_noise() -> dict[str, Any]:
    migrated: dict[str, Any] = {"noise": "migrated", "snr": 6}
    return {
        "layers, migrated noise": partial(datasets.make_layers, **migrated),
        "cube, migrated noise": partial(datasets.make_cube, **migrated),
        "cube, footprint": partial(datasets.make_cube, noise="footprint", snr=15),
    }


def _attenuated(make: Callable[..., Bunch], q: float, **case: Any) -> Bunch:
    """Attenuated and then gained, as a stack is; the target is the section without attenuation."""
    model = make(q=q, **case)
    model.target = make(**case).clean
    wanted = gaussian_filter1d(np.square(model.target).mean(axis=0), _GAIN_SAMPLES)
    gain = np.sqrt(wanted / gaussian_filter1d(np.square(model.clean).mean(axis=0), _GAIN_SAMPLES))
    model.update(data=gain * model.data, clean=gain * model.clean)
    return model


def _resolution() -> Suite:
    spikes = partial(datasets.make_spikes, n_traces=32, target_scale=2)
    layers = partial(datasets.make_layers, frequency=30, target_scale=2)
    lossy = partial(datasets.make_spikes, n_traces=32, n_times=750)
    return Suite(
        about="SNR in dB against the section with a wavelet half as long, after the best gain. "
        'For "undo Q" and "ungained", the target is the section without its attenuation. '
        "thinnest_bed is in seconds, and q_error in percent.",
        cases={
            "spikes, 20 dB": partial(spikes, snr=20),
            "spikes, no noise": spikes,
            "spikes, 5 dB": partial(spikes, snr=5),
            "Q 100, 20 dB": partial(spikes, q=100, snr=20),
            "Q 50, 20 dB": partial(spikes, q=50, snr=20),
            "Q 20, 20 dB": partial(spikes, q=20, snr=20),
            "layers, 5 dB": partial(layers, snr=5),
            "undo Q 100": partial(_attenuated, lossy, 100, snr=20),
            "undo Q 50": partial(_attenuated, lossy, 50, snr=20),
        },
        quick_cases={"small layers, Q 50, 20 dB": partial(layers, n_traces=32, q=50, snr=20)},
        methods={
            "ScaleFilter": se.ScaleFilter(2),
            "GaborScaleFilter": se.GaborScaleFilter(2),
            "ScaleFilter along beds": se.ScaleFilter(2, along_beds=True),
            "GoDec + ScaleFilter": make_pipeline(se.GoDecDenoiser(), se.ScaleFilter(2)),
            "FrequencyDecon": se.FrequencyDecon(scale=2),
            "GaborDecon": se.GaborDecon(scale=2),
            "SpikingDecon": se.SpikingDecon(scale=2),
            "InverseQFilter": se.InverseQFilter(dispersion=False),
        },
        metrics=["scaled_snr", "snr"],
        scoring="scaled_snr",
        sweep=(0, 5, 10, 20, 30, 40),
        further=(parts.thin_beds(), parts.inverse_q(False), parts.inverse_q(True)),
    )


def unreliable(estimator: Any, X: Any, y: Any) -> float:
    return 1 - getattr(estimator, "reliable_", np.nan)


def _deconvolution() -> Suite:
    berlage = datasets.berlage(50, dt=0.002)
    minimum = datasets.minimum_phase(datasets.ricker(40, dt=0.002))
    rotated = datasets.rotate_phase(datasets.ricker(40, dt=0.002), 60)
    layers = partial(datasets.make_layers, n_traces=48, target="reflectivity")
    sparse = partial(layers, reflectivity="sparse")
    return Suite(
        about="Correlation with the true reflectivity, and the wavelet's SNR in dB, both after the "
        "best shift and sign. unreliable: the share of fits that warn of the wavelet's phase.",
        cases={
            "sparse, Berlage, 5 dB": partial(sparse, wavelet=berlage, snr=5),
            "sparse, maximum phase, 0 dB": partial(sparse, wavelet=minimum[::-1], snr=0),
            "one sparse trace, 20 dB": partial(sparse, n_traces=1, wavelet=rotated, snr=20),
            "dense, minimum phase, 20 dB": partial(layers, wavelet=minimum, snr=20),
        },
        quick_cases={
            "12 sparse traces, 5 dB": partial(sparse, n_traces=12, wavelet=berlage, snr=5)
        },
        methods={
            "PhaseRetrievalDeconv": se.PhaseRetrievalDeconv(),
            "PhaseRetrieval, dense": se.PhaseRetrievalDeconv(mode="dense"),
            "PhaseRetrieval, published": se.PhaseRetrievalDeconv(mode="published"),
            "SparseSpikeDecon, zero phase": se.SparseSpikeDecon(),
            "SpikingDecon": se.SpikingDecon(),
            "FrequencyDecon": se.FrequencyDecon(),
            "FrequencyDecon, minimum phase": se.FrequencyDecon(phase="minimum"),
            "GaborDecon": se.GaborDecon(),
        },
        metrics=["reflectivity_correlation", "wavelet_snr", unreliable],
        directions={"unreliable": "minimize"},
        sweep=(-5, 0, 5, 10, 20),
    )


def _velocity() -> Suite:
    gather = partial(datasets.make_cmp_gather, snr=-4)
    rays, ordinary = datasets.make_ray_gather, se.MultiscaleSemblance(level=0)
    return Suite(
        about="Mean velocity error in percent at the reflectors; lower is better. All use one "
        'picker; "Strongest events" has no preference for primaries. masked_snr is in dB inside '
        "the stretch mute, and given_velocities is the same with the true velocities. "
        "statics_error and false_structure are the milliseconds left in gathers and in the stack.",
        cases={
            "-4 dB": gather,
            "1.4 dB": partial(gather, snr=1.4),
            "-10 dB": partial(gather, snr=-10),
            "-15 dB": partial(gather, snr=-15),
            "ground roll": partial(gather, ground_roll=25),
            "Q 60": partial(gather, q=60),
            "polarity reversal": partial(gather, polarity_reversal=True),
            "multiples": partial(gather, n_multiples=10),
            "ray-traced, land": rays,
            "ray-traced, 0.45 s of water": partial(rays, water_time=0.45, sea_floor=0.6),
        },
        quick_cases={
            "32 traces, ground roll": partial(gather, offsets=30 * np.arange(1, 33), ground_roll=25)
        },
        methods={
            "MultiscaleSemblance": se.MultiscaleSemblance(),
            'measure="auto"': se.MultiscaleSemblance(measure="auto"),
            "Equal weights (published)": se.MultiscaleSemblance(weights="equal"),
            "AB": se.MultiscaleSemblance(measure="ab"),
            "Ordinary semblance": ordinary,
            "10-60 Hz + ordinary": make_pipeline(se.BandpassFilter((10, 60), taper=0.1), ordinary),
        },
        untuned={"Strongest events": se.MultiscaleSemblance(prefer_primaries=False)}
        | parts.refined_picks(),
        metrics=["velocity_error"],
        scoring="velocity_error",
        sweep=(-20, -15, -10, -5, 0),
        further=(
            parts.hard_picks(),
            parts.land_statics(),
            parts.demultiple(),
            parts.irregular_gathers(),
        ),
    )


def _time_frequency() -> Suite:
    signal = datasets.make_test_signal
    transform = partial(se.OptimizedSTransform, frequencies=signal().frequencies, output="energy")
    return Suite(
        about="Correlation with the ideal energy, and Renyi entropy in bits (less is sharper).",
        cases={
            f"{name}, {'no noise' if snr is None else f'{snr} dB'}": partial(signal, name, snr=snr)
            for snr in (None, 10)
            for name in ("S1", "S2", "S3")
        },
        quick_cases={"S1, 10 dB": partial(signal, "S1", snr=10)},
        methods={
            "OptimizedSTransform": transform(),
            "Row entropy (published)": transform(window="published"),
            "Column entropy (published)": transform(window="published-time"),
            "S-transform": transform(window="stockwell"),
            "STFT": transform(window=0.02),
        },
        metrics=[
            "time_frequency_correlation",
            "renyi_entropy",
            "instantaneous_frequency_correlation",
        ],
        sweep=(-5, 0, 5, 10, 20),
    )


_SUITES = {
    "denoising": _denoising,
    "resolution": _resolution,
    "deconvolution": _deconvolution,
    "velocity": _velocity,
    "ground-roll": ground_roll_suite,
    "time-frequency": _time_frequency,
}
NAMES = tuple(_SUITES)
"""The suites on synthetics, which need no download."""


def find_suite(name: str) -> Suite:
    suites = _SUITES | {"field": field_suite}
    if name not in suites:
        raise ValueError(f"There is no suite {name!r}. {suggest(name, suites)}")
    return suites[name]()
