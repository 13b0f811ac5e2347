"""Each published claim about the methods here, beside what we measure."""

import warnings
from collections.abc import Iterator
from functools import partial
from measuring import show

import numpy as np
from scipy import fft
from sklearn.utils import Bunch

import seisest as se
from seisest import datasets, metrics
from seisest.dsp.denoising.godec_sst import semi_soft_godec
from seisest.dsp.transforms.stft import STFT
from seisest.dsp.transforms.synchrosqueezing import Synchrosqueezer, wavelet_bank
from tests.cases import BERLAGE, MINIMUM, sparse_section
from tests.helpers import thinnest_bed

Claims = Iterator[dict[str, str]]


def row(claim: str, published: str, measured: str) -> dict[str, str]:
    return {"Claim": claim, "Published": published, "Measured": measured}


def literal_godec(trace: np.ndarray, domain: str) -> np.ndarray:
    """Rank 5 and a sparse threshold of 1e-5 on the magnitudes, with nothing added."""
    if domain == "STFT":
        plane = STFT(32).forward(trace[None])[0]
    elif domain == "CWT":
        bank = wavelet_bank(1024, 0.002, 32)
        plane = fft.ifft(2 * bank * fft.rfft(trace, 1024), 1024)[:, : len(trace)]
    else:
        plane = Synchrosqueezer(len(trace), 0.002, 32, 256).forward(trace)
    magnitude = np.abs(plane)
    low_rank = semi_soft_godec(magnitude, 5, 1e-5, 10, np.random.default_rng(0))[0]
    kept = low_rank * np.divide(plane, magnitude, out=np.zeros_like(plane), where=magnitude > 0)
    return (
        STFT(32).inverse(kept[None], len(trace))[0] if domain == "STFT" else kept.real.sum(axis=0)
    )


def denoising() -> Claims:
    model = datasets.make_events(random_state=0)
    for domain, claim in ("SST", "7 dB"), ("STFT", "far worse"), ("CWT", "far worse"):
        score = metrics.snr(model.target, [literal_godec(trace, domain) for trace in model.data])
        yield row(f"GoDec on the {domain}, as written", claim, f"{score:.1f} dB")
    whole = {"window": 1.0, "window_traces": 70, "dt": 0.002}
    rivals = {
        "f-x deconvolution": se.FXDecon(35, alpha=0.01, band=(1, 120), **whole),
        "f-x SSA": se.SSADenoiser(5, damping=None, band=(0, 250), **whole),
    }
    for name, rival in rivals.items():
        score = metrics.snr(model.target, rival.fit_transform(model.data))
        yield row(f"{name}, at the published settings", "near 0 dB", f"{score:.1f} dB")


def resolution() -> Claims:
    beds = datasets.make_thin_beds()
    sharpen = se.ScaleFilter(2, alpha=1e-10)
    cases = {
        "in the input": ("12 ms", beds.data),
        "at scale 2": ("6 ms", sharpen.fit_transform(beds.data)),
        "after frequency decon": ("8 ms", se.FrequencyDecon(alpha=1e-4).fit_transform(beds.data)),
    }
    for name, (claim, output) in cases.items():
        thinnest = 1e3 * thinnest_bed(output, beds)
        yield row(f"Thinnest bed at 30 Hz, {name}", claim, f"{thinnest:.0f} ms")

    wedge = datasets.make_wedge()
    tunings = (
        1e3 * wedge.thicknesses[x.max(axis=1).argmax()]
        for x in (wedge.data, sharpen.fit_transform(wedge.data))
    )
    thinner = np.divide(*tunings)
    yield row("A wedge tunes thinner at scale 2", "yes", f"{thinner:.1f} times as thin")
    pulse = datasets.make_events(times=[[0.5]], frequency=30, snr=None).data
    peak = fft.rfftfreq(4000, 0.002)[np.abs(fft.rfft(sharpen.fit_transform(pulse), 4000)).argmax()]
    yield row("A 30 Hz wavelet's peak frequency doubles", "60 Hz", f"{peak:.0f} Hz")

    for scale in 2, 3, 4:
        lead = np.mean([gabor_lead(q, scale) for q in (100, 50, 20)])
        yield row(
            f"Gabor scale filter over tuned Gabor decon, scale {scale}", "ahead", f"{lead:+.1f} dB"
        )
    model = datasets.make_spikes(n_traces=32, q=50, snr=20, random_state=0)
    fitted = se.GaborScaleFilter(2).fit(model.data), se.GaborDecon(alpha=1e-3).fit(model.data)
    ratios = (metrics.snr(f.transform(model.clean), f.transform(model.data)) for f in fitted)
    lead = np.subtract(*ratios)
    yield row("Its output is less noisy than unshaped Gabor decon's", "yes", f"by {lead:.0f} dB")


def gabor_lead(q: float, scale: float) -> float:
    make = partial(datasets.make_spikes, n_traces=32, q=q, snr=20, target_scale=scale)
    rival = se.AutoTuner(
        se.GaborDecon(scale=scale), scoring="scaled_snr", n_trials=30, random_state=0
    )
    model, methods = (
        make(random_state=0),
        (se.GaborScaleFilter(scale), rival.fit(make(random_state=1)).best_estimator_),
    )
    return np.subtract(
        *(metrics.scaled_snr(model.target, m.fit_transform(model.data)) for m in methods)
    )


def deconvolution() -> Claims:
    def wavelet_snr(wavelet: np.ndarray, mode: str, **case: float) -> float:
        sections = (sparse_section(wavelet, seed, **case).data for seed in range(5))
        decon = se.PhaseRetrievalDeconv(mode=mode)
        return float(
            np.median([metrics.wavelet_snr(wavelet, decon.fit(x).wavelet_) for x in sections])
        )

    cases = {
        "Berlage wavelet from 11 spikes, 5 % noise": (
            "recovered",
            BERLAGE,
            {"snr": 26, "n_traces": 1, "n_spikes": 11},
        ),
        "From a 512 x 512 section at 5 dB": ("recovered", BERLAGE, {"snr": 5, "n_traces": 512}),
        "At 0 dB": ("acceptable", BERLAGE, {"snr": 0, "n_traces": 512}),
        "A maximum-phase wavelet from amplitudes alone": (
            "recovered",
            MINIMUM[::-1],
            {"snr": 60, "n_traces": 1, "n_spikes": 1},
        ),
    }
    for name, (claim, wavelet, case) in cases.items():
        published, default = (wavelet_snr(wavelet, mode, **case) for mode in ("published", "auto"))
        yield row(name, claim, f"{published:.0f} dB") | {"With our default": f"{default:.0f} dB"}
    model = sparse_section(BERLAGE, 0, snr=0, n_spikes=51)
    outputs = (
        se.PhaseRetrievalDeconv(mode="published", beta=b).fit_transform(model.data)
        for b in (0.2, 0)
    )
    gain = np.subtract(*(metrics.reflectivity_correlation(model.target, x) for x in outputs))
    claim = "Total variation raises the correlation (51 spikes, 0 dB)"
    yield row(claim, "yes", f"by {gain:.2f}") | {"With our default": ""}


def peak_error(case: dict, **params: object) -> float:
    """The error of the spectrum's highest value at each time, as published: no smoothing."""
    errors = []
    for seed in range(5):
        gather = datasets.make_cmp_gather(**case, random_state=seed)
        geometry = {"offsets": gather.offsets, "dt": gather.dt, "velocity_range": (1500, 3600)}
        scan = se.MultiscaleSemblance(**geometry, weights="equal", window=0.004, **params)
        spectrum, between = scan.fit_transform(gather.data), slice(75, 960)
        errors.append(
            metrics.velocity_error(
                gather.target[between], scan.velocities_[spectrum.argmax(axis=0)][between]
            )
        )
    return float(np.mean(errors))


def velocity() -> Claims:
    quiet = {"snr": 1.4}
    cases = {
        "1.4 dB": (quiet, "8 %", "2 %"),
        "-1 dB": ({"snr": -1}, "10 %", "3.5 %"),
        "-4 dB": ({"snr": -4}, "12 %", "4.5 %"),
        "ground roll": (quiet | {"ground_roll": 15}, "11 %", "8 %"),
    }
    for name, (case, ordinary, multiscale) in cases.items():
        yield row(f"Ordinary semblance, {name}", ordinary, f"{peak_error(case, level=0):.1f} %")
        yield row(f"Multiscale, {name}", multiscale, f"{peak_error(case, level=3):.1f} %")
    error = peak_error(quiet, level=3, wavelet="db20")
    yield row("Multiscale with the db20 wavelet, 1.4 dB", "23 %", f"{error:.1f} %")
    error = peak_error(quiet, level=0, measure="ab")
    yield row("AB semblance, 1.4 dB", "below ordinary", f"{error:.1f} %")


def concentration(model: Bunch, window: str | float) -> np.ndarray:
    grid = {"frequencies": model.frequencies, "dt": model.dt}
    energy = se.OptimizedSTransform(window=window, output="energy", **grid).fit_transform(
        model.data
    )
    return np.array(
        [
            metrics.time_frequency_correlation(model.target, energy),
            metrics.instantaneous_frequency_correlation(model.target, energy),
            2 ** metrics.renyi_entropy(energy, **grid),
        ]
    )


def time_frequency() -> Claims:
    models = [datasets.make_test_signal(name) for name in ("S1", "S2", "S3")]
    windows = 0.02, "stockwell", "published", "optimized"
    scores = np.array(
        [np.mean([concentration(m, window) for m in models], axis=0) for window in windows]
    )
    claims = {
        "2-D correlation": ("0.65", "0.79", "1", ""),
        "Frequency-track correlation": ("0.42", "0.95", "1", ""),
        "Area covered": ("1", "0.52", "0.24", ""),
    }
    methods = "STFT", "S-transform", "optimised", "our default"
    for (name, published), column in zip(claims.items(), scores.T, strict=True):
        for method, claim, value in zip(methods, published, column / column[:3].max(), strict=True):
            yield row(f"{name}: {method}", claim, f"{value:.2f}")

    gas = datasets.make_gas_sand(random_state=0)
    beside = np.roll(gas.shadow, 50, axis=0)
    found = {
        f: se.SpectralAttribute(dt=gas.dt, frequency=f).fit(gas.data).attributes(gas.data)
        for f in (15, 40)
    }
    contrast = found[15].sweetness[gas.sand].mean() / found[15].sweetness[~gas.sand].mean()
    yield row("Sweetness of gas, over that of the rest", "high", f"{contrast:.1f}")
    shadows = {
        "amplitude at 15 Hz": ("strong", found[15].iso_frequency),
        "amplitude at 40 Hz": ("gone", found[40].iso_frequency),
        "C80": ("low", found[15].c80),
    }
    for name, (claim, section) in shadows.items():
        ratio = section[gas.shadow].mean() / section[beside].mean()
        yield row(f"The shadow's {name}, over that of the rock beside", claim, f"{ratio:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in denoising, resolution, deconvolution, velocity, time_frequency:
        show(list(part()), f"claims_{part.__name__}")
