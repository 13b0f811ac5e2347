"""Our methods at their defaults against tuned baselines, in dB. It fails if a race is lost."""

import sys
import warnings
from itertools import product
from measuring import show
from typing import Any

import seisest as se
from seisest import datasets, metrics
from seisest.exceptions import RingingWarning
from seisest.suites._catalog import find_suite

N_TRIALS = 25
# Untuned, GoDec may be this far behind the better of its tuned rivals.
GODEC_MARGIN = 0.3


def row(case: str, ours: float, rivals: dict[str, float], margin: float = 0) -> dict[str, Any]:
    # A method that failed has no score, and then the race is not won.
    is_won = all(ours > score - margin for score in rivals.values())
    return {"Case": case, "Ours": ours, **rivals, "Result": "held" if is_won else "LOST"}


def godec_race(case: str, make_model: Any) -> dict[str, Any]:
    rivals = {
        name: se.AutoTuner(rival, n_trials=N_TRIALS, n_realizations=1)
        for name, rival in {"SSA, tuned": se.SSADenoiser(), "f-x, tuned": se.FXDecon()}.items()
    }
    methods = {"ours": se.GoDecDenoiser(), **rivals}
    results = se.compare(methods, {case: make_model}, n_repeats=3, random_state=0)
    scores = se.summarize(results).snr[case]
    others = {name: scores[name] for name in ("unprocessed", *rivals)}
    return row(f"GoDecDenoiser, {case}", scores["ours"], others, GODEC_MARGIN)


def gabor_race(q: float, snr: float) -> dict[str, Any]:
    """The rival also gets the best overall gain."""
    practice, model = (
        datasets.make_spikes(n_traces=32, q=q, snr=snr, target_scale=2, random_state=seed)
        for seed in (100, 0)
    )
    tuner = se.AutoTuner(
        se.GaborDecon(scale=2), scoring="scaled_snr", n_trials=N_TRIALS, random_state=0
    )
    rival = tuner.fit(practice.data, practice.target).best_estimator_
    ours = metrics.snr(model.target, se.GaborScaleFilter(2).fit_transform(model.data))
    theirs = metrics.scaled_snr(model.target, rival.fit_transform(model.data))
    return row(f"GaborScaleFilter(2), Q {q}, {snr} dB", ours, {"Gabor decon, tuned": theirs})


if __name__ == "__main__":
    # A scale of 2 on noisy data does ring.
    warnings.simplefilter("ignore", RingingWarning)
    cases = find_suite("denoising").cases
    denoising = [godec_race(case, make) for case, make in cases.items() if "one trace" not in case]
    show(denoising)
    sharpening = [gabor_race(q, snr) for q, snr in product([100, 50, 20], [20, 5])]
    show(sharpening)
    if lost := [race["Case"] for race in denoising + sharpening if race["Result"] == "LOST"]:
        sys.exit(f"Lost to a baseline: {'; '.join(lost)}.")
