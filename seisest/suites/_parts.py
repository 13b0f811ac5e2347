"""Further parts of the suites, which look closely at one or two methods."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import Bunch

import seisest as se
from seisest import datasets, metrics
from seisest.dsp import Array
from seisest.suites._suite import Suite


def delayed(section: Array, lags: Array) -> Array:
    """Each trace later by its own lag, in samples."""
    n_fft = 2 * section.shape[1]
    turns = np.exp(-2j * np.pi * np.outer(lags, np.fft.rfftfreq(n_fft)))
    return np.fft.irfft(np.fft.rfft(section, n_fft) * turns)[:, : section.shape[1]]


def uneven_layers(kind: str, snr: float | None, random_state: int) -> Bunch:
    """64 traces with "statics" of 4 ms rms, "gains" of log deviation 0.5, or a tenth "reversed"."""
    rng = np.random.default_rng(random_state)
    clean = datasets.make_layers(snr=None, random_state=random_state).data[:64]
    if kind == "statics":
        clean = delayed(clean, 2 * rng.standard_normal(64))
    elif kind == "gains":
        clean = clean * np.exp(0.5 * rng.standard_normal((64, 1)))
    else:
        clean = clean * np.where(rng.random((64, 1)) < 0.1, -1, 1)
    return Bunch(data=datasets.add_noise(clean, snr, random_state=rng), target=clean)


def signal_kept() -> Suite:
    cases = {
        "two events, no noise": partial(datasets.make_events, snr=None),
        "layers, no noise": partial(datasets.make_layers, snr=None),
    }
    for kind in "statics", "gains", "reversed":
        cases[f"{kind}, no noise"] = partial(uneven_layers, kind, None)
        cases[f"{kind}, 5 dB"] = partial(uneven_layers, kind, 5)
    methods = {"GoDecDenoiser": se.GoDecDenoiser(), "LearnedDenoiser": se.LearnedDenoiser()}
    return Suite(cases=cases, untuned=methods, metrics=["snr"])


def cubes() -> Suite:
    cases = {
        "cube, 0 dB": datasets.make_cube,
        "cube, 10 dB": partial(datasets.make_cube, snr=10),
        "cube, noise in band": partial(datasets.make_cube, noise="bandlimited"),
        "cube with bursts": partial(datasets.make_cube, noise="erratic"),
        "cube, no noise": partial(datasets.make_cube, snr=None),
    }
    methods = {"GoDecDenoiser": se.GoDecDenoiser(), "GoDec, fx": se.GoDecDenoiser(domain="fx")}
    methods["LearnedDenoiser"] = se.LearnedDenoiser()
    return Suite(cases=cases, untuned=methods, metrics=["snr"])


def missing(kind: float | str, shape: tuple[int, ...], random_state: int) -> Array:
    """A share of the inner traces at random, or a "gap": 5 wide on a line, 8 by 8 in a cube."""
    rng = np.random.default_rng(random_state)
    dead = np.zeros(shape, bool)
    if isinstance(kind, str):
        width = 5 if len(shape) == 1 else 8
        corner = (rng.integers(n // 4, 3 * n // 4 - width) for n in shape)
        dead[*(slice(first, first + width) for first in corner)] = True
    else:
        inner = (slice(1, -1),) * len(shape)
        dead[inner] = rng.random(dead[inner].shape) < kind
    return dead


def masked_snr(target: Array, estimate: Array, *, mask: Array) -> float:
    return metrics.snr(target[mask], estimate[mask])


def interpolation(name: str, make: Callable[[], Bunch]) -> Suite:
    def with_dead_traces(kind: float | str, random_state: int) -> Bunch:
        model = make()
        dead = missing(kind, model.data.shape[:-1], random_state)
        return Bunch(data=model.data * ~dead[..., None], target=model.target, mask=dead)

    kinds: dict[str, float | str] = {"30 % dead": 0.3, "50 % dead": 0.5, "a gap": "gap"}
    cases = {f"{name}, {label}": partial(with_dead_traces, kind) for label, kind in kinds.items()}
    methods = {"TraceInterpolator": se.TraceInterpolator()}
    return Suite(cases=cases, untuned=methods, metrics=[masked_snr])


def thin_beds() -> Suite:
    cases = {
        "beds, no noise": datasets.make_thin_beds(),
        "beds, opposite polarity": datasets.make_thin_beds(amplitudes=(1, -1)),
        "beds, 20 dB": datasets.make_thin_beds(snr=20, random_state=0),
    }
    methods = {
        'ScaleFilter("auto")': se.ScaleFilter("auto"),
        "GaborScaleFilter": se.GaborScaleFilter(2),
        "FrequencyDecon": se.FrequencyDecon(scale=2),
    }
    return Suite(cases=cases, untuned=methods, metrics=["thinnest_bed"])


def inverse_q(dispersion: bool) -> Suite:
    def ungained(q: float, random_state: int) -> Bunch:
        make = partial(datasets.make_spikes, n_traces=32, n_times=750, random_state=random_state)
        return Bunch(data=make(q=q, dispersion=dispersion, snr=20).data, target=make().data, q=q)

    def q_error(estimator: Any, X: Array, y: Array, *, q: float) -> float:
        return 100 * abs(estimator.q_ / q - 1)

    label = "with dispersion" if dispersion else "no dispersion"
    cases = {f"ungained, Q {q}, {label}": partial(ungained, q) for q in (30, 50, 100, 150)}
    methods = {"InverseQFilter": se.InverseQFilter(dispersion=dispersion)}
    return Suite(
        cases=cases,
        untuned=methods,
        metrics=["scaled_snr", q_error],
        directions={"q_error": "minimize"},
    )


def hard_picks() -> Suite:
    rays = datasets.make_ray_gather
    cases = {
        "land, inversion": partial(rays, inversion=0.35),
        "land, reversal": partial(rays, polarity_reversal=True),
        "0.2 s of water": partial(rays, water_time=0.2, sea_floor=0.5),
        "0.9 s of water": partial(rays, water_time=0.9, sea_floor=0.6),
        "0.45 s of water, inversion": partial(rays, water_time=0.45, sea_floor=0.5, inversion=0.3),
    }
    methods = {
        'measure="auto"': se.MultiscaleSemblance(measure="auto"),
        "Strongest events": se.MultiscaleSemblance(measure="auto", prefer_primaries=False),
    }
    return Suite(cases=cases, untuned=methods, metrics=["velocity_error"])


def is_inside_the_mute(gather: Bunch) -> Array:
    nmo = se.NMOCorrection(gather.velocities, offsets=gather.offsets, dt=gather.dt)
    return nmo.inverse_transform(nmo.fit_transform(np.ones_like(gather.data))) != 0


def irregular_offsets(seed: int) -> Array:
    return np.random.default_rng(seed).uniform(100, 2460, 60)


def marine_gather(water_time: float, has_multiples: bool = True, **case: Any) -> Bunch:
    """Primaries and multiples alone, under a hard sea floor. The target is the primaries."""
    case = {"water_time": water_time, "sea_floor": 0.6, "statics": 0} | case
    gather = datasets.make_ray_gather(target="clean", **case)
    data = gather.primaries + has_multiples * gather.multiples
    gather.update(data=data, target=gather.primaries, mask=is_inside_the_mute(gather))
    return gather


def demultiple() -> Suite:
    # Each realisation has its own velocities, and `compare` gives a method only dt and offsets.
    def given_velocities(radon: Any, X: Any, y: Any, *, velocities: Array, mask: Array) -> float:
        output = clone(radon).set_params(velocities=velocities).fit_transform(X)
        return masked_snr(y, output, mask=mask)

    cases = {f"multiples of {t} s": partial(marine_gather, t) for t in (0.2, 0.45, 0.9)} | {
        "multiples of 0.45 s, statics": partial(marine_gather, 0.45, statics=0.002),
        "multiples of 0.9 s, irregular": partial(marine_gather, 0.9, offsets=irregular_offsets(0)),
        "no multiples": partial(marine_gather, 0.45, has_multiples=False),
    }
    methods = {"RadonDemultiple": se.RadonDemultiple()}
    return Suite(
        cases=cases,
        untuned=methods,
        metrics=[masked_snr, given_velocities],
        directions={"given_velocities": "maximize"},
    )


def noisy_irregular_gather(snr: float, random_state: int) -> Bunch:
    case: dict[str, Any] = {"statics": 0, "snr": None, "random_state": random_state}
    gather = datasets.make_ray_gather(offsets=np.sort(irregular_offsets(random_state)), **case)
    noise = datasets.add_noise(gather.primaries, snr, random_state=random_state) - gather.primaries
    gather.update(data=gather.clean + noise, target=gather.clean, target_kind="clean")
    return Bunch(**gather, mask=is_inside_the_mute(gather))


def irregular_gathers() -> Suite:
    cases = {f"irregular gather, {snr} dB": partial(noisy_irregular_gather, snr) for snr in (0, 30)}
    godec = se.GoDecDenoiser()
    methods = {"GoDecDenoiser": godec, "GoDec in MoveoutCorrected": se.MoveoutCorrected(godec)}
    return Suite(cases=cases, untuned=methods, metrics=[masked_snr])
