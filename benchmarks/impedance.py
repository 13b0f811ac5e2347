"""`ImpedanceInversion` against integration at wells, and against PyLops tuned on the truth."""

import warnings
from collections.abc import Iterator
from functools import cache, partial
from itertools import product
from measuring import Work, show
from typing import Any

import numpy as np
from scipy import fft
from sklearn.utils import Bunch

import seisest as se
from seisest import datasets
from seisest.dsp.core.filtering import phase_rotated
from seisest.dsp.inversion import impedance
from seisest.dsp.inversion.tie import HeldOut
from seisest.suites._parts import BAND, impedance_correlation, well_case
from tests.wells.earths import DT, Earth

# For each form: its weights, the powers of ten at which their search starts, and fixed settings.
FORMS: dict[str, tuple[dict[str, float], dict[str, Any]]] = {
    "by trace": ({"epsI": -1.5}, {"explicit": True}),
    "Laplacian": ({"epsR": -0.5, "damp": -1.5}, {"iter_lim": 80}),
    "blocky": (
        {"epsR": 0, "epsRL1": -2, "damp": -1},
        {"mu": 1.0, "niter_outer": 5, "niter_inner": 2, "iter_lim": 15},
    ),
}
SEEDS = range(50, 55)


def tuned_pylops(model: Bunch, tie: se.WellTie, form: str) -> Work:
    """With the tie's wavelet and our low frequencies. Its weights climb in half decades."""
    from pylops.avo.poststack import PoststackInversion

    padded = np.pad(tie.gain_ * tie.wavelet_, 8)
    # Its centred difference dulls the high frequencies, so the wavelet is lifted by as much.
    lift = 0.5 / np.sinc(2 * fft.rfftfreq(len(padded)).clip(max=0.36))
    spectrum = lift * fft.rfft(padded)
    level = np.abs(spectrum).max()
    wavelet = fft.irfft(spectrum / level, len(padded))
    ours = se.ImpedanceInversion(tie).fit_transform(model.data)
    corners = model.dt * np.array([3, 5])
    background = impedance.mirrored_band_pass(np.log(ours), corners, [1, 0])
    starts, fixed = FORMS[form]

    def invert(powers: tuple[float, ...]) -> np.ndarray:
        weights = dict(zip(starts, 10.0 ** np.array(powers), strict=True))
        data, start = model.data.T / level, background.T.copy()
        return np.exp(PoststackInversion(data, wavelet, m0=start, **weights, **fixed)[0].T)

    @cache
    def score(powers: tuple[float, ...]) -> float:
        return impedance_correlation(model.target, invert(powers), dt=model.dt)

    def neighbours(powers: tuple[float, ...]) -> Iterator[tuple[float, ...]]:
        for step, direction in product((0.5, -0.5), np.eye(len(powers))):
            yield tuple(powers + step * direction)

    best = tuple(starts.values())
    while score(better := max(neighbours(best), key=score)) > score(best) + 5e-4:
        best = better
    return partial(invert, best)


def on_the_faulted_line(snr: float) -> dict[str, Any]:
    scores = []
    for seed in SEEDS:
        model = datasets.make_impedance_line(snr=snr, random_state=seed)
        tie = se.WellTie(model.well, dt=model.dt, trace=model.trace, radius=0).fit(model.data)
        outputs = [se.ImpedanceInversion(tie).fit_transform(model.data)]
        outputs += [tuned_pylops(model, tie, form)() for form in FORMS]
        scores.append([impedance_correlation(model.target, x, dt=model.dt) for x in outputs])
    names = "ImpedanceInversion", *(f"PyLops, {form}" for form in FORMS)
    means = (f"{mean:.3f}" for mean in np.mean(scores, axis=0))
    return {"Input SNR (dB)": snr, **dict(zip(names, means, strict=True))}


def at_well(name: str) -> dict[str, Any]:
    case = well_case(name)
    problem = case.target.problem
    corners = case.target.corners(BAND)

    def integrated_and_log(fold: Any) -> tuple[np.ndarray, ...]:
        trace = phase_rotated(problem.traces[[fold.tie.trace]], -fold.tie.phase)[0]
        both = np.array([impedance.integrated(x) for x in (trace, fold.tie.reflectivity)])
        return tuple(impedance.mirrored_band_pass(both, corners, [0, 1, 1, 0]))

    ours = se.ImpedanceInversion(case.tie).fit(case.data).validate(BAND)
    plain = HeldOut.of(problem.held_out_folds, integrated_and_log).correlation
    return {"Well": name, "ImpedanceInversion": f"{ours:.3f}", "Integration": f"{plain:.3f}"}


def beyond_a_fault() -> list[dict[str, Any]]:
    errors: dict[str, list[float]] = {}
    for earth in (Earth("fault", seed) for seed in SEEDS):
        one: dict[str, Any] = {"well": earth.well(40), "trace": 40}
        for name, settings in {
            "One well": one,
            "A well on each side": {"well": [earth.well(40), earth.well(160)], "trace": [40, 160]},
            "One well and the true background": one | {"background": earth.smoothed(12)},
        }.items():
            result = se.ImpedanceInversion(**settings, dt=DT).fit_transform(earth.data)
            errors.setdefault(name, []).append(100 * earth.worst_error(result))
    return [
        {"Low frequencies": name, "Mean (%)": f"{np.mean(x):.1f}", "Worst (%)": f"{max(x):.1f}"}
        for name, x in errors.items()
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    show([at_well(name) for name in ("L-30", "Torosa-1", "Boreas-1")], "impedance_at_wells")
    show(beyond_a_fault(), "impedance_fault")
    show([on_the_faulted_line(snr) for snr in (20, 10, 3)], "impedance_line")
