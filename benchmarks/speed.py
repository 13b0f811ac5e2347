"""seisest beside its peers, on one thread. Needs the bench extra; `make speed` runs it."""

import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from io import StringIO
from itertools import product
from measuring import Work, best_times, field_window, peak_megabytes, show
from typing import Any

import numpy as np
import pandas as pd
from impedance import tuned_pylops
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from sklearn.utils import Bunch

import seisest as se
from seisest import datasets, metrics
from seisest.suites._parts import impedance_correlation, is_inside_the_mute, masked_snr


@dataclass
class Race:
    ours: Work
    theirs: Work
    judge: Callable[[Any, Any], tuple[str, str]]
    """Gives what it compared, and the value."""


def snr_lead(model: Bunch) -> Callable[..., tuple[str, str]]:
    return lead("SNR (dB)", partial(metrics.snr, model.target))


def lead(
    name: str, score: Callable[[Any], float], digits: int = 1
) -> Callable[..., tuple[str, str]]:
    """Only the difference, since a suite gives our own score over more realisations."""
    return lambda ours, theirs: (
        f"{name}, ours less theirs",
        f"{score(ours) - score(theirs):+z.{digits}f}",
    )


def denoising(size: int) -> Race:
    # pydrr was written for NumPy 1.
    vars(np).update(complex_=np.complex128, mat=np.asmatrix)
    import pydrr

    model = datasets.make_events(n_traces=70 * size, random_state=0)

    def theirs() -> np.ndarray:
        with redirect_stdout(StringIO()):
            tuned = {"N": 1, "K": 2, "n1win": 32, "n2win": 14, "n3win": 1}
            return pydrr.drr3d_win(model.data.T, 0, 70, model.dt, **tuned).squeeze().T

    return Race(lambda: se.GoDecDenoiser().fit_transform(model.data), theirs, snr_lead(model))


def cube_denoising(size: int) -> Race:
    vars(np).update(complex_=np.complex128, mat=np.asmatrix)
    import pydrr

    model = datasets.make_cube(n_times=128 * size, random_state=0)

    def theirs() -> np.ndarray:
        with redirect_stdout(StringIO()):
            tuned = {"N": 5, "K": 3, "n1win": 32, "n2win": 16, "n3win": 16}
            return pydrr.drr3d_win(model.data.T, 0, 80, model.dt, **tuned).T

    return Race(lambda: se.GoDecDenoiser().fit_transform(model.data), theirs, snr_lead(model))


def semblance(size: int, *, all_bands: bool) -> Race:
    import seiskit
    from seiskit.proc.velocity import semblance

    model = datasets.make_cmp_gather(
        offsets=np.linspace(25, 1500, 60 * size), n_times=1500, random_state=0
    )
    gather = seiskit.SeismicData(model.data, model.dt, pd.DataFrame({"offset": model.offsets}))
    settings = {"offsets": model.offsets, "dt": model.dt, "velocity_range": (1500, 3975)}
    ours = se.MultiscaleSemblance(**settings, **{} if all_bands else {"level": 0, "window": 0.022})

    def judge(mine: np.ndarray, theirs: tuple) -> tuple[str, str]:
        picks = mine if all_bands else ours.velocities_[mine.argmax(axis=0)]
        error = partial(metrics.velocity_error, reflector_times=model.reflector_times, dt=model.dt)
        their_picks = theirs[0][theirs[1].argmax(axis=1)]
        return lead("Velocity error (%)", partial(error, model.target))(picks, their_picks)

    work = ours.fit_predict if all_bands else ours.fit_transform
    return Race(
        partial(work, model.data), partial(semblance, gather, 1500, 3975, 100, 0.022), judge
    )


def synchrosqueezing(size: int) -> Race:
    from ssqueezepy import issq_cwt, ssq_cwt

    data = datasets.make_events(n_traces=70 * size, n_times=501, random_state=0).data

    def ours() -> np.ndarray:
        transform = se.SynchrosqueezedTransform(n_voices=32, output="complex")
        return transform.inverse_transform(transform.fit_transform(data))

    judge = lead("SNR there and back (dB)", partial(metrics.snr, data), digits=0)
    return Race(
        ours, lambda: np.array([issq_cwt(plane) for plane in ssq_cwt(data, nv=32)[0]]), judge
    )


def s_transform(size: int, *, attribute: bool, is_alike: bool = True) -> Race:
    from stockwell.st import st

    # The cube race has fewer traces, so that ten times as many still fit in memory.
    data = datasets.make_layers(
        n_traces=(200 if attribute else 50) * size, n_times=1000, snr=20, random_state=0
    ).data
    frequencies = fft.rfftfreq(1000, 0.002)
    if attribute:
        # With "stockwell", the same window and all 501 frequencies; else its own, and far fewer.
        given = {"window": "stockwell", "frequencies": frequencies} if is_alike else {}
        ours = se.SpectralAttribute("peak_frequency", dt=0.002, **given)

        def agreement(mine: np.ndarray, theirs: np.ndarray) -> tuple[str, str]:
            gaps = np.abs(mine - theirs)[:, 100:900]
            return "Samples within 1 Hz of theirs (%)", f"{100 * np.mean(gaps <= 1):.0f}"

        return Race(
            partial(ours.fit_transform, data),
            lambda: np.array([frequencies[np.abs(st(trace)).argmax(axis=0)] for trace in data]),
            agreement,
        )
    ours = se.OptimizedSTransform(dt=0.002, frequencies=frequencies, window="stockwell")

    def judge(*cubes: np.ndarray) -> tuple[str, str]:
        inner = (cube[0, 20:300, 200:800] for cube in cubes)
        return "Agreement (dB)", f"{metrics.snr(*inner):.0f}"

    return Race(
        partial(ours.fit_transform, data), lambda: np.array([np.abs(st(t)) for t in data]), judge
    )


def sparse_deconvolution(size: int) -> Race:
    import pylops

    wavelet = datasets.ricker(30, dt=0.002, length=0.12)
    data = datasets.make_spikes(
        n_traces=256 * size, n_times=512, wavelet=wavelet, snr=20, random_state=0
    ).data
    ours = se.SparseSpikeDecon(wavelet, alpha=0.1)
    penalty = ours.fit(data).penalty_
    operator = pylops.signalprocessing.Convolve1D(data.shape, wavelet, len(wavelet) // 2)
    step = 1 / np.abs(fft.rfft(wavelet, 4096)).max() ** 2

    def theirs() -> np.ndarray:
        fista = pylops.optimization.sparsity.fista
        return fista(operator, data.ravel(), niter=300, eps=2 * penalty, alpha=step)[0]

    def judge(*outputs: np.ndarray) -> tuple[str, str]:
        costs = [
            np.sum((operator @ x.ravel() - data.ravel()) ** 2) / 2 + penalty * np.abs(x).sum()
            for x in outputs
        ]
        return "Objective, ours over theirs", f"{costs[0] / costs[1]:.4f}"

    return Race(partial(ours.fit_transform, data), theirs, judge)


def demultiple(size: int) -> Race:
    """The peer gets the same correction, gain and cut, and its penalty is tuned on the truth."""
    import pylops

    offsets = np.linspace(100, 2460, 60 * size)
    model = datasets.make_ray_gather(
        offsets=offsets, water_time=0.45, sea_floor=0.6, statics=0, random_state=0
    )
    data = model.primaries + model.multiples
    geometry = {"offsets": offsets, "dt": model.dt}
    ours = se.RadonDemultiple(model.velocities, **geometry)
    moveouts = np.arange(-24, 205, 2.0)
    # Its table and step are made once, outside the race. It counts offsets in their own steps.
    spacing = (offsets[1] - offsets[0]) / offsets.max()
    radon = pylops.signalprocessing.Radon2D(
        np.arange(750.0),
        offsets / offsets.max(),
        moveouts * spacing,
        "parabolic",
        centeredh=False,
        engine="numba",
    )
    step = 1 / (len(offsets) * len(moveouts))

    def theirs() -> np.ndarray:
        nmo = se.NMOCorrection(model.velocities, **geometry).fit(data)
        flat = nmo.transform(data)
        operator = pylops.Diagonal((flat != 0).astype(float)) @ radon
        fista = pylops.optimization.sparsity.fista
        found = fista(operator, flat.ravel(), niter=100, eps=flat.std(), alpha=step)[0]
        spreads = ((flat != 0) * (offsets[:, None] / offsets.max()) ** 2).max(axis=0)
        is_bent = np.outer(moveouts, spreads) > 8
        return data - nmo.inverse_transform(
            (operator @ (found * is_bent.ravel())).reshape(flat.shape)
        )

    judge = lead("SNR (dB)", partial(masked_snr, model.primaries, mask=is_inside_the_mute(model)))
    return Race(partial(ours.fit_transform, data), theirs, judge)


def block_matching(size: int, *, case: str) -> Race:
    """BM3D is given the noise's true spectrum, and its best profile; BM4D, the noise's level.

    Their licence keeps them out of the bench extra, so they are raced only if they are installed.
    """
    vars(np).update(trapz=np.trapezoid)
    from bm3d import bm3d
    from bm4d import bm4d

    if case == "cube":
        model = datasets.make_cube(n_times=128 * size, random_state=0)
    elif case == "layers":
        model = datasets.make_layers(n_traces=128 * size, snr=0, random_state=0)
    else:
        name, noise = case.split(", ")
        window = np.tile(field_window(name), (size, 1))
        model = datasets.make_noisy(window, snr=0, noise=noise, random_state=0)
    unit = np.abs(model.data).max()
    noise = (model.data - model.target) / unit

    def theirs() -> np.ndarray:
        if case == "cube":
            return unit * bm4d(model.data / unit, noise.std())
        power = gaussian_filter1d(np.square(np.abs(fft.fft(noise))).mean(axis=0), 3, mode="wrap")
        spectrum = len(noise) * np.tile(power, (len(noise), 1))
        return unit * bm3d(model.data / unit, spectrum, "vn_old")

    ours = partial(se.LearnedDenoiser().fit_transform, model.data)
    return Race(ours, theirs, snr_lead(model))


def learned_and_classical(size: int, *, noise: Any) -> Race:
    window = np.tile(field_window("faulted"), (size, 1))
    kind = "white" if noise == "random" else noise
    model = datasets.make_noisy(window, snr=6, noise=kind, random_state=0)
    ours, theirs = se.LearnedDenoiser(noise), se.GoDecDenoiser()
    works = partial(ours.fit_transform, model.data), partial(theirs.fit_transform, model.data)
    return Race(*works, snr_lead(model))


def ground_roll(size: int) -> Race:
    """It is given the velocities, so the time is without the picking."""
    model = datasets.make_shot_gather(n_times=750 * size, random_state=0)
    ours = se.GroundRollFilter(model.velocities, offsets=model.offsets, dt=model.dt)
    works = (partial(step.fit_transform, model.data) for step in (ours, se.GoDecDenoiser()))
    return Race(*works, snr_lead(model))


def impedance(size: int) -> Race:
    """The peer gets our wavelet and background, and weights that were tuned on the truth."""
    model = datasets.make_impedance_line(n_traces=160 * size, random_state=0)
    tie = se.WellTie(model.well, dt=model.dt, trace=model.trace, radius=0).fit(model.data)
    ours = partial(se.ImpedanceInversion(tie).fit_transform, model.data)
    # Only the smaller case is raced.
    theirs = tuned_pylops(model, tie, "Laplacian") if size == 1 else ours

    judge = lead("Correlation", partial(impedance_correlation, model.target, dt=model.dt), digits=3)
    return Race(ours, theirs, judge)


def scale_filter(size: int) -> Race:
    data = datasets.make_spikes(n_traces=500 * size, snr=20, random_state=0).data.astype(np.float32)
    ours = se.ScaleFilter().fit(data)
    return Race(
        partial(ours.transform, data), lambda: fft.irfft(fft.rfft(data)), lambda *_: ("", "")
    )


RACES = {
    "`GoDecDenoiser()`, 70 x 500": ("pydrr, tuned", denoising),
    "`GoDecDenoiser()`, 48 x 48 x 128": ("pydrr in 3-D, tuned", cube_denoising),
    "Ordinary semblance, 60 x 1500 x 100": ("seiskit", partial(semblance, all_bands=False)),
    "All bands, fit and picks": ("seiskit, one band", partial(semblance, all_bands=True)),
    "Synchrosqueezing and back, 70 x 501": ("ssqueezepy", synchrosqueezing),
    "S-transform, 50 x 501 x 1000": ("stockwell", partial(s_transform, attribute=False)),
    "Peak frequency, 200 x 1000, the same work": (
        "stockwell",
        partial(s_transform, attribute=True),
    ),
    "Peak frequency at our defaults": (
        "stockwell",
        partial(s_transform, attribute=True, is_alike=False),
    ),
    "`SparseSpikeDecon`, 256 x 512": ("PyLops FISTA", sparse_deconvolution),
    "`RadonDemultiple`, 60 x 750": ("PyLops Radon and FISTA, tuned", demultiple),
    "`GroundRollFilter`, a shot": ("`GoDecDenoiser()`", ground_roll),
    "`ImpedanceInversion`, 160 x 400": ("PyLops, Laplacian, tuned", impedance),
    "`ScaleFilter.transform`, 500 x 1000": ("bare FFT and inverse", scale_filter),
} | {
    f'`LearnedDenoiser("{noise}")`, faulted window': (
        "`GoDecDenoiser()`",
        partial(learned_and_classical, noise=noise),
    )
    for noise in ("random", "migrated")
}
if find_spec("bm3d"):
    FIELD = product(["USGS", "Penobscot", "faulted"], ["white", "bandlimited"])
    for case in *map(", ".join, FIELD), "layers", "cube":
        peer = "BM4D, given the noise" if case == "cube" else "BM3D, given the noise"
        RACES[f"`LearnedDenoiser()`, {case}"] = peer, partial(block_matching, case=case)


def run_race(name: str) -> dict[str, Any]:
    peer, make_race = RACES[name]
    race = make_race(1)
    ours, theirs = best_times(race.ours, race.theirs)
    small, large = best_times(race.ours, make_race(10).ours, seconds=1)
    measure, value = race.judge(race.ours(), race.theirs())
    return {
        "Work": name,
        "Peer": peer,
        "Ours (ms)": f"{1e3 * ours:.0f}",
        "Times as fast": f"{float(f'{theirs / ours:.2g}'):g}",
        "Output compared by": measure,
        "Value": value,
        "Our peak (MB)": f"{peak_megabytes(race.ours):.0f}",
        "Their peak (MB)": f"{peak_megabytes(race.theirs):.0f}",
        "Our time's growth": f"{large / small:.1f}",
    }


def start_up() -> list[dict[str, Any]]:
    commands = {
        "import sklearn.pipeline": ["-c", "import sklearn.pipeline"],
        "import seisest": ["-c", "import seisest"],
        "from seisest import GoDecDenoiser": ["-c", "from seisest import GoDecDenoiser"],
        "seisest --help": ["-m", "seisest", "--help"],
    }
    run = partial(subprocess.run, check=True, capture_output=True)
    times = best_times(*(partial(run, [sys.executable, *c]) for c in commands.values()), seconds=6)
    return [
        {"Start-up": f"`{name}`", "Over `import sklearn.pipeline`": taken / times[0]}
        for name, taken in zip(commands, times, strict=True)
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    wanted = sys.argv[1:]
    names = [name for name in RACES if not wanted or any(word in name for word in wanted)]
    show([run_race(name) for name in names], "speed")
    if not wanted:
        show(start_up())
