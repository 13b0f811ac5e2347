"""The suite on public field data, in cases whose answer is known all the same."""

from functools import partial
from typing import Any

import numpy as np
from scipy import fft
from sklearn.pipeline import make_pipeline
from sklearn.utils import Bunch

import seisest as se
from seisest import datasets, metrics
from seisest._utils.unit_names import FOOT
from seisest.dsp import Array
from seisest.suites._parts import Suite, at_wells, interpolation, shared_noise

# A part of the USGS line with clear reflections and little noise.
_WINDOW = np.s_[120:248, 250:750]
_PENOBSCOT_WINDOW = np.s_[380:508, 300:800]
# The blur's gain falls to 1/e at this frequency, in hertz.
_BLUR_FREQUENCY = 35.0
_BLUR_SNR = 20
# The scale that undoes it best.
_BLUR_SCALE = 1.3
# The moveout that the marine gather is given back: seconds, and metres per second.
_RESTORED = np.array([[1.9, 1500], [2.5, 1560], [4, 1850], [5, 2080], [7, 2450]])
# The gather is scored between the sea floor and the last clear primary.
_PRIMARY_TIMES = (1.9, 5.0)


def field_suite() -> Suite:
    line = datasets.fetch_usgs_line()
    window = line.data[_WINDOW]
    noisy = partial(datasets.make_noisy, window, snr=0)
    return Suite(
        about="Public field data. snr: against the data before noise was added at 0 dB, or "
        "migrated noise at 6 dB. "
        "scaled_snr: against the data before it was blurred. main_lobe (ms), side_energy and echo: "
        "ringing. well_gain: the held-out gain in correlation with a well in 5-10-60-80 Hz, from "
        "low to high, where the best filter gains the ceiling; outside: the share of the energy "
        "beyond that band. well_correlation: with that synthetic, not band-passed. "
        "velocity_error: percent, on a "
        "corrected marine gather that was given a known moveout. masked_snr: on dead traces. Only "
        "the first two are tuned.",
        cases={"white noise": noisy, "noise in band": partial(noisy, noise="bandlimited")},
        quick_cases={"white noise": partial(datasets.make_noisy, window[:32, :250], snr=0)},
        methods={
            "GoDecDenoiser": se.GoDecDenoiser(),
            "LearnedDenoiser": se.LearnedDenoiser(),
            "GoDec, fk": se.GoDecDenoiser(domain="fk"),
            "SSADenoiser": se.SSADenoiser(),
            "FXDecon": se.FXDecon(),
            "BandpassFilter": se.BandpassFilter(),
        },
        metrics=["snr"],
        sweep=(-5, 0, 5, 10),
        further=(
            shared_noise({"migrated noise": partial(noisy, snr=6, noise="migrated")}),
            _blur(window, line.dt),
            _ringing(window, line.dt),
            *at_wells(_sharpeners()),
            _gather(),
            interpolation("window", partial(Bunch, data=window, target=window)),
            _whole_line(line.data, line.dt),
        ),
    )


def blurred(section: Array, dt: float, random_state: int) -> Bunch:
    """The blur test: field data as the known answer, dulled, and with noise."""
    n_fft = 2 * section.shape[1]
    gains = np.exp(-((fft.rfftfreq(n_fft, dt) / _BLUR_FREQUENCY) ** 2))
    dull = fft.irfft(fft.rfft(section, n_fft) * gains)[:, : section.shape[1]]
    noisy = datasets.add_noise(dull, _BLUR_SNR, random_state=random_state)
    return Bunch(data=noisy, target=section, dt=dt)


def high_cut(section: Array, dt: float, passed: float, cut: float) -> Array:
    gains = np.interp(np.fft.rfftfreq(section.shape[1], dt), [passed, cut], [1, 0])
    return np.fft.irfft(np.fft.rfft(section) * gains, section.shape[1])


def restored_gather() -> Bunch:
    """Real multiples with a known answer: flat primaries are given an assumed moveout."""
    flat = datasets.fetch_marine_gather()
    offsets = FOOT * flat.offsets
    nmo = se.NMOCorrection(_RESTORED, offsets=offsets, dt=flat.dt, max_stretch=None).fit(flat.data)
    gather = Bunch(data=nmo.inverse_transform(flat.data), offsets=offsets, dt=flat.dt)
    times = np.arange(*_PRIMARY_TIMES, flat.dt)
    return Bunch(**gather, target=nmo.velocities_, target_kind="velocity", reflector_times=times)


def _blur(window: Array, dt: float) -> Suite:
    kinds = se.ScaleFilter, se.GaborScaleFilter, se.FrequencyDecon, se.GaborDecon
    methods = {f"{kind.__name__}({_BLUR_SCALE})": kind(scale=_BLUR_SCALE) for kind in kinds}
    along_beds = se.ScaleFilter(_BLUR_SCALE, along_beds=True)
    return Suite(
        cases={"blur test": partial(blurred, window[:96], dt)},
        quick_cases={"blur test": partial(blurred, window[:32, :250], dt)},
        methods=methods | {f"ScaleFilter({_BLUR_SCALE}) along beds": along_beds},
        metrics=["scaled_snr"],
        scoring="scaled_snr",
    )


def _sharpeners() -> dict[str, Any]:
    return {
        'ScaleFilter("auto")': se.ScaleFilter("auto"),
        'GaborScaleFilter("auto")': se.GaborScaleFilter("auto"),
        'ScaleFilter("auto") along beds': se.ScaleFilter("auto", along_beds=True),
        "ScaleFilter(2)": se.ScaleFilter(2),
        "GaborScaleFilter(2)": se.GaborScaleFilter(2),
        "FrequencyDecon": se.FrequencyDecon(),
        "GaborDecon": se.GaborDecon(),
        "SpikingDecon": se.SpikingDecon(),
        "InverseQFilter": se.InverseQFilter(dispersion=False),
    }


def _ringing(window: Array, dt: float) -> Suite:
    figures = {
        "main_lobe": lambda estimate: 1e3 * metrics.ringing(estimate, dt=dt).main_lobe,
        "side_energy": lambda estimate: metrics.ringing(estimate, dt=dt).side_energy,
        "echo": lambda estimate: metrics.ringing(estimate, dt=dt).echo,
    }
    quick_cases = {"ringing": Bunch(data=window, target=window, dt=dt)}
    cut = high_cut(window, dt, 42, 45)
    penobscot = datasets.fetch_penobscot_line().data[_PENOBSCOT_WINDOW]
    others = {"cut at 45 Hz": cut, "Penobscot ringing": penobscot}
    cases = quick_cases | {name: Bunch(data=x, target=x, dt=dt) for name, x in others.items()}
    return Suite(
        cases=cases,
        quick_cases=quick_cases,
        untuned=_sharpeners(),
        metrics=figures,
        directions=dict.fromkeys(figures, "minimize"),
    )


def _whole_line(section: Array, dt: float) -> Suite:
    cases = {"whole line": Bunch(data=section, target=section, dt=dt)}
    methods = _sharpeners() | {
        "GoDec + ScaleFilter(1.5)": make_pipeline(se.GoDecDenoiser(), se.ScaleFilter(1.5)),
        "PhaseRetrievalDeconv": se.PhaseRetrievalDeconv(),
    }
    figures = ["neighbor_correlation", "spectral_centroid"]
    return Suite(cases=cases, untuned=methods, metrics=figures)


def _gather() -> Suite:
    cases = {"restored gather": restored_gather()}
    ordinary = se.MultiscaleSemblance(level=0)
    methods = {
        "MultiscaleSemblance": se.MultiscaleSemblance(),
        "refine=True": se.MultiscaleSemblance(refine=True),
        "Strongest events": se.MultiscaleSemblance(prefer_primaries=False),
        "Ordinary semblance": ordinary,
        "10-60 Hz + ordinary": make_pipeline(se.BandpassFilter((10, 60), taper=0.1), ordinary),
    }
    return Suite(cases=cases, quick_cases=cases, untuned=methods, metrics=["velocity_error"])
