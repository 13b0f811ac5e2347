"""What a suite is, and the parts of the suites that look closely at one or two methods."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from optuna.distributions import CategoricalDistribution, FloatDistribution
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from sklearn.base import clone
from sklearn.utils import Bunch

import seisest as se
from seisest import datasets, metrics
from seisest._utils.warnings import holding_warnings
from seisest.base import SearchSpace, SectionTransformer
from seisest.dsp import TINY, Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.along_beds import mean_along_beds
from seisest.dsp.inversion.impedance import mirrored_band_pass
from seisest.dsp.moveout.surface_statics import textbook_delays

BAND = (5, 10, 60, 80)
"""The corners, in hertz, of the band in which results are held to a log."""
# Methods see this many traces on each side of a well.
_REACH = 32
# Impedance is not scored within this many seconds of a record's ends.
_MARGIN = 0.1


@dataclass(frozen=True, kw_only=True)
class Suite:
    cases: dict[str, Any]
    """Functions of ``random_state``; or fixed data, which is scored once."""
    metrics: Any
    methods: dict[str, Any] = field(default_factory=dict)
    """Scored at their defaults, and tuned."""
    untuned: dict[str, Any] = field(default_factory=dict)
    """Methods that are scored only as they are given."""
    directions: dict[str, Any] = field(default_factory=dict)
    scoring: Any = None
    quick_cases: dict[str, Any] = field(default_factory=dict)
    """A quick run skips a further part that has none."""
    about: str = ""
    sweep: tuple[float, ...] = ()
    """Input SNRs, for the first case."""
    further: tuple["Suite", ...] = ()
    """Parts with methods and metrics of their own, whose rows join its table."""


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


def refined_picks() -> dict[str, Any]:
    options = "refine", "anisotropy"
    return {
        f"{o}=True": se.MultiscaleSemblance(measure="auto").set_params(**{o: True}) for o in options
    }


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
        **refined_picks(),
    }
    return Suite(cases=cases, untuned=methods, metrics=["velocity_error"])


class _StackPowerStatics(se.ResidualStatics):
    """The textbook method, on the same picks."""

    _solver = staticmethod(textbook_delays)


def _by_gather(X: Any, misses: Array) -> tuple[Array, Array]:
    """In milliseconds, for the gathers of fair fold: each trace's miss, and its gather's mean."""
    groups = pd.Series(1e3 * misses).groupby(X.headers.CDP.to_numpy())
    is_full = (groups.transform("size") >= 0.4 * groups.size().max()).to_numpy()
    return 1e3 * misses[is_full], groups.transform("mean").to_numpy()[is_full]


def statics_error(statics: Any, X: Any, y: Any, *, delays: Array) -> float:
    """The rms of the delays that are left within the gathers, in milliseconds."""
    misses, means = _by_gather(X, statics.delays(X) - delays)
    return float(np.std(misses - means))


def false_structure(statics: Any, X: Any, y: Any, *, delays: Array) -> float:
    """The range of the delays that are left in the stack, in milliseconds."""
    return float(np.ptp(_by_gather(X, statics.delays(X) - delays)[1]))


def land_statics() -> Suite:
    line = datasets.make_land_line
    cases = {f"statics of {ms} ms": partial(line, statics=ms / 1e3) for ms in (0, 4, 8, 16)}
    methods = {"ResidualStatics": se.ResidualStatics(), "Stack power": _StackPowerStatics()}
    return Suite(
        cases=cases | {"statics of 8 ms, end-on": partial(line, spread="end-on")},
        untuned=methods,
        metrics=[statics_error, false_structure],
        directions={"statics_error": "minimize", "false_structure": "minimize"},
    )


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


class HighPass(SectionTransformer):
    """A zero-phase Butterworth filter, with its corner in hertz."""

    def __init__(self, corner: float = 20.0, order: float = 8.0, dt: float | None = None) -> None:
        self.corner = corner
        self.order = order
        self.dt = dt

    def search_space(self) -> SearchSpace:
        corners = FloatDistribution(2, 60, log=True)
        return {"corner": corners, "order": FloatDistribution(4, 16, log=True)}

    def _fit(self, section: Array) -> None:
        self.frequencies_ = fft.rfftfreq(2 * section.shape[1], self._sample_interval) + 1e-3

    def _transform(self, section: Array) -> Array:
        gains = 1 / (1 + (self.corner / self.frequencies_) ** self.order)
        return fft.irfft(fft.rfft(section, 2 * section.shape[1]) * gains)[:, : section.shape[1]]


class Fan(HighPass):
    """An f-k fan on the nearest regular offsets, inside an optional gain, and then a high-pass."""

    def __init__(
        self,
        velocity: float = 2000.0,
        has_gain: bool = True,
        corner: float = 5.0,
        order: float = 8.0,
        offsets: Any = None,
        dt: float | None = None,
    ) -> None:
        super().__init__(corner, order, dt)
        self.velocity = velocity
        self.has_gain = has_gain
        self.offsets = offsets

    def search_space(self) -> SearchSpace:
        fan = {"velocity": FloatDistribution(800, 16000, log=True)}
        return super().search_space() | fan | {"has_gain": CategoricalDistribution([True, False])}

    def _transform(self, section: Array) -> Array:
        offsets, n_times = np.asarray(self._geometry.offsets), section.shape[1]
        step = np.ptp(offsets) / (len(offsets) - 1)
        step = (
            step if np.diff(np.sort(offsets)).min() < step / 2 else np.diff(np.sort(offsets)).min()
        )
        distances = np.abs(np.arange(offsets.min(), offsets.max() + step, step)[:, None] - offsets)
        gain = np.sqrt(gaussian_filter1d(section**2, n_times / 40)) + 1e-3 * section.std() + TINY
        gain = gain if self.has_gain else 1
        shape = 2 * len(distances), 2 * n_times
        slowness = np.abs(fft.fftfreq(shape[0], step))[:, None] / self.frequencies_
        spectrum = fft.rfft2((section / gain)[distances.argmin(axis=1)], shape)
        passed = fft.irfft2(spectrum / (1 + (slowness * self.velocity) ** 6))
        return super()._transform(gain * passed[distances.argmin(axis=0), :n_times])


def ground_roll_suite() -> Suite:
    shot = datasets.make_shot_gather
    irregular = np.sort(np.random.default_rng(0).uniform(-900, 900, 64))
    return Suite(
        about="SNR in dB against the reflections, under ground roll that is 15 dB stronger.",
        cases={
            "aliased": shot,
            "irregular": partial(shot, offsets=irregular, scattering=0.3),
            "scattered": partial(shot, scattering=1),
            "coarse": partial(shot, offsets=60 * np.r_[-16:0, 1:25], scattering=0.5),
            "dense": partial(shot, offsets=8 * np.arange(1, 65)),
            "CMP gather": partial(datasets.make_cmp_gather, ground_roll=15, snr=20, target="clean"),
        },
        quick_cases={"32 traces": partial(shot, offsets=25 * np.arange(1, 33), n_times=300)},
        methods={"High-pass": HighPass(), "f-k fan": Fan()},
        untuned={"GroundRollFilter": se.GroundRollFilter()},
        metrics=["snr"],
        sweep=(0, 10, 20),
    )


class MeanAlongBeds(SectionTransformer):
    """Structure-oriented smoothing over `spread` traces, blended with the input by `strength`."""

    works_on_cubes = True

    def __init__(self, spread: float = 3.0, strength: float = 1.0, dt: float | None = None) -> None:
        self.spread = spread
        self.strength = strength
        self.dt = dt

    def search_space(self) -> SearchSpace:
        spreads = FloatDistribution(0.7, 10, log=True)
        return {"spread": spreads, "strength": FloatDistribution(0.5, 1.1)}

    def _fit(self, section: Array) -> None:
        self.period_ = dominant_period(section)

    def _transform(self, section: Array) -> Array:
        return self._transform_on(section, None)

    def _transform_on(self, section: Array, grid: Grid | None) -> Array:
        cube = section.reshape(*(grid or (1, -1)), section.shape[1])
        mean = mean_along_beds(cube, self.spread, self.period_).reshape(section.shape)
        return section + self.strength * (mean - section)


def shared_noise(cases: dict[str, Any]) -> Suite:
    untuned = {
        "GoDecDenoiser": se.GoDecDenoiser(),
        "Learned, migrated": se.LearnedDenoiser("migrated"),
    }
    rival = {"Mean along the beds": MeanAlongBeds()}
    return Suite(cases=cases, methods=rival, untuned=untuned, metrics=["snr"])


def well_case(name: str) -> Bunch:
    """The traces around a public well, with its ``tie``."""
    found = datasets.fetch_well(name)
    first, dt = max(0, found.trace - _REACH), found.seismic.dt
    data = found.seismic.data[first : found.trace + _REACH + 1]
    tie = se.WellTie(found.well, dt=dt, window=found.window, trace=found.trace - first, radius=0)
    # The suite scores the tie itself, so its warnings add nothing.
    with holding_warnings():
        tie.fit(data)
    return Bunch(data=data, target=tie.target_, target_kind="well", dt=dt, tie=tie)


def impedance_correlation(target: Array, estimate: Array, *, dt: float) -> float:
    """The correlation of the logarithms, in a band above the well's own low frequencies."""
    margin, corners = round(_MARGIN / dt), dt * np.array(BAND)
    pair = (mirrored_band_pass(np.log(x), corners, [0, 1, 1, 0]) for x in (target, estimate))
    return metrics.correlation(*(x[:, margin:-margin] for x in pair))


def at_wells(sharpeners: dict[str, Any]) -> list[Suite]:
    cases = {name: well_case(name) for name in ("L-30", "Torosa-1", "Boreas-1")}
    fields = {"well_gain": "gain", "low": "low", "high": "high", "outside": "outside_after"}
    figures: dict[str, Any] = {name: _part_of_gain(field) for name, field in fields.items()}
    figures["ceiling"] = _part_of_gain("ceiling")
    directions: dict[str, Any] = dict.fromkeys(figures, "maximize") | {"outside": "minimize"}
    sharpened = Suite(
        cases={name: Bunch(**case, before=case.data) for name, case in cases.items()},
        quick_cases={"Torosa-1": Bunch(**cases["Torosa-1"], before=cases["Torosa-1"].data)},
        untuned=sharpeners,
        metrics=figures | {"well_correlation": partial(metrics.well_correlation, band=BAND)},
        directions=directions,
    )
    return [sharpened, *(_tie(name, case) for name, case in cases.items())]


def _part_of_gain(field: str) -> Any:
    def figure(estimate: Array, *, tie: Any, before: Array) -> float:
        return getattr(metrics.well_gain(tie, before, estimate, band=BAND), field)

    return figure


def _tie(name: str, case: Bunch) -> Suite:
    def learned(attribute: str) -> Any:
        return lambda estimator, X, y: getattr(estimator, attribute)

    of_tie = {
        "fit": learned("correlation_"),
        "validation": learned("validation_correlation_"),
        "chance": learned("chance_correlation_"),
        "phase": learned("phase_"),
    }
    return Suite(
        cases={f"tie at {name}": case},
        untuned={"WellTie": case.tie},
        metrics=of_tie,
        directions={"fit": "maximize", "validation": "maximize"},
    )
