"""Cases and scores beyond the suites'. Defaults were not chosen on these seeds."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest import MultiscaleSemblance, RadonDemultiple, datasets, io, metrics
from seisest.suites._catalog import find_suite
from seisest.suites._parts import hard_picks, is_inside_the_mute, marine_gather, masked_snr

RICKER, BERLAGE = datasets.ricker(40, dt=0.002), datasets.berlage(50, dt=0.002)
MINIMUM = datasets.minimum_phase(RICKER)
FIVE_WAVELETS = [RICKER, MINIMUM, MINIMUM[::-1], datasets.rotate_phase(RICKER, 60), BERLAGE]


def mean_snr(
    estimator: BaseEstimator, make: Callable[..., Bunch], seeds: Iterable[int] = range(5)
) -> float:
    models = (make(random_state=seed) for seed in seeds)
    return float(
        np.mean([metrics.snr(m.target, clone(estimator).fit_transform(m.data)) for m in models])
    )


def sparse_section(
    wavelet: np.ndarray,
    seed: int,
    snr: float,
    n_traces: int = 128,
    n_spikes: int = 10,
    noise: str = "white",
) -> Bunch:
    """Spikes in 512 samples, folded by 12 samples and faulted by 8, with amplitudes that vary."""
    rng, x = np.random.default_rng(seed), np.arange(n_traces)
    samples = rng.choice(np.arange(30, 482), (n_spikes, 1), replace=False)
    samples = samples + np.round(12 * np.sin(2 * np.pi * x / 128)) + 8 * (x > 70)
    amplitudes = rng.uniform(0.2, 1, (n_spikes, 1)) * rng.choice([-1, 1], (n_spikes, 1))
    amplitudes = amplitudes * (1 + 0.3 * np.sin(x / 16 + rng.uniform(0, 6, (n_spikes, 1))))
    options = {
        "n_times": 512,
        "wavelet": wavelet,
        "target": "reflectivity",
        "snr": snr,
        "noise": noise,
    }
    return datasets.make_events(
        times=0.002 * samples, amplitudes=amplitudes, random_state=rng, **options
    )


def cube_case(kind: str, random_state: int) -> Bunch:
    """With "bursts", one trace in twenty has 24 samples at 8 times the signal's rms."""
    snr = {"0 dB": 0, "10 dB": 10, "in band": 0, "bursts": 10, "no noise": None}[kind]
    noise = "bandlimited" if kind == "in band" else "white"
    model = datasets.make_cube(snr=snr, noise=noise, random_state=random_state)
    if kind == "bursts":
        rng = np.random.default_rng(random_state)
        traces = model.data.reshape(-1, model.data.shape[-1])
        envelope = np.hanning(24) / np.sqrt(np.mean(np.hanning(24) ** 2))
        for trace in rng.permutation(len(traces))[: len(traces) // 20]:
            first = rng.integers(traces.shape[1] - 24)
            traces[trace, first : first + 24] += rng.normal(0, 8 * model.target.std() * envelope)
    return model


POSEIDON = {
    "Torosa-1": ("Torosa1Decim.LAS", "Torosa1_TZV_DEPTH_CS_CALIBRATED_LOGS.LAS", "Torosa1"),
    "Boreas-1": ("Boreas1Decim.las", "Boreas1_vel.txt", "Boreas1"),
}


def poseidon_well(folder: Path, name: str) -> tuple[io.Well, io.Section]:
    logs, checkshots, stem = POSEIDON[name]
    well = io.read_well(folder / "wells" / logs, checkshots=folder / "wells" / checkshots)
    return well, io.read(folder / "wells" / f"{stem}_seismic_alongwell_0_0.sgy")


def wrong_well(well: io.Well, window: tuple[float, float], share: float) -> io.Well:
    """With the logs in the window upside down, and rolled by this share of it."""
    inside = np.flatnonzero((well.times > window[0] - 0.02) & (well.times < window[1] + 0.02))
    order = np.arange(len(well.depth))
    order[inside] = np.roll(inside[::-1], round(share * len(inside)))
    return replace(well, slowness=well.slowness[order], density=well.density[order])


def synthetic_well(reflectivity: np.ndarray, snr: float, random_state: int) -> Bunch:
    """A well with this reflectivity at 2 ms, and a trace that is 20 ms later and 1.5 % longer."""
    rng = np.random.default_rng(random_state)
    fine = (np.arange(16 * len(reflectivity)) + 0.5) * 0.002 / 16
    impedance = np.exp(2 * np.cumsum(reflectivity)).repeat(16)
    well = io.Well(
        depth=500 + 1250 * fine,
        slowness=np.full(len(fine), 1 / 2500),
        density=2200 * impedance,
        checkshots=np.array([[500, 0.3], [500 + 1250 * fine[-1], 0.3 + fine[-1]]]),
    )
    times = 0.002 * np.arange(len(reflectivity))
    times = 0.32 + times + 0.015 * (times - times.mean())
    wavelet = datasets.rotate_phase(datasets.ricker(30, dt=0.002), rng.uniform(-180, 180))
    model = datasets.make_events(
        times=times[:, None],
        amplitudes=reflectivity[:, None],
        n_times=len(reflectivity) + 300,
        wavelet=wavelet,
        snr=None,
    )
    logged = model.clean[0, 170 : 150 + len(reflectivity)]
    model.data = model.clean + rng.normal(0, logged.std() / 10 ** (snr / 20), model.clean.shape)
    model.well = well
    return model


def snr_with_any_decay(target: np.ndarray, estimate: np.ndarray) -> float:
    """After the gain, smooth in time, that suits the estimate best."""
    sums = (gaussian_filter1d((estimate * x).sum(axis=0), 100) for x in (target, estimate))
    return metrics.snr(target, estimate * next(sums) / next(sums))


def _rms_of(intervals: np.ndarray) -> np.ndarray:
    return np.sqrt(np.cumsum(intervals**2.0) / np.arange(1, len(intervals) + 1))


_TIMES = 0.002 * np.arange(1, 1025)
_INVERSION = np.select([_TIMES < 0.3, _TIMES < 0.8, _TIMES < 1.4], [2200, 3600, 2000], 3200)
_SALT = np.select([_TIMES < 0.9, _TIMES < 1.3], [1800 + 400 * _TIMES, 4500], 2800)
_HARD_FLOOR = np.where(_TIMES < 0.8, 1500, 2760 + 300 * _TIMES)
_hyperbolas = partial(datasets.make_cmp_gather, snr=-4)
_velocity_cases = find_suite("velocity").cases
GATHERS = {
    "hyperbolas, -4 dB": _velocity_cases["-4 dB"],
    "hyperbolas, -15 dB": _velocity_cases["-15 dB"],
    "hyperbolas, ground roll": _velocity_cases["ground roll"],
    "hyperbolas, inversion": partial(_hyperbolas, velocities=_rms_of(_INVERSION)),
    "hyperbolas, salt": partial(_hyperbolas, velocities=_rms_of(_SALT)),
    "hyperbolas, reversal": _velocity_cases["polarity reversal"],
    "hyperbolas, multiples": _velocity_cases["multiples"],
    "hyperbolas, fast rock": partial(_hyperbolas, n_multiples=30, velocities=_rms_of(_HARD_FLOOR)),
    "land": _velocity_cases["ray-traced, land"],
    "0.45 s of water": _velocity_cases["ray-traced, 0.45 s of water"],
    **hard_picks().cases,
}


def picking_error(name: str, seeds: Iterable[int] = range(8), **params: object) -> float:
    errors = []
    for gather in (GATHERS[name](random_state=seed) for seed in seeds):
        semblance = MultiscaleSemblance(offsets=gather.offsets, dt=gather.dt, **params)
        picks = semblance.fit_predict(gather.data)
        times = {"reflector_times": gather.reflector_times, "dt": gather.dt}
        errors.append(metrics.velocity_error(gather.target, picks, **times))
    return float(np.mean(errors))


def snr_inside_the_mute(gather: Bunch, truth: np.ndarray, estimate: np.ndarray) -> float:
    return masked_snr(truth, estimate, mask=is_inside_the_mute(gather))


def demultiple_snr(
    water_time: float, seed: int, has_multiples: bool = True, **case: object
) -> float:
    """Of the primaries over what else is left, with true velocities and no noise."""
    gather = marine_gather(water_time, has_multiples, random_state=seed, **case)
    demultiple = RadonDemultiple(gather.velocities, offsets=gather.offsets, dt=gather.dt)
    return masked_snr(gather.target, demultiple.fit_transform(gather.data), mask=gather.mask)
