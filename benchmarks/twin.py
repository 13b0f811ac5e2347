"""Tuning on a twin against tuning on the truth, in dB. Needs SEISEST_TEST_DATA."""

from functools import partial
from itertools import product
from measuring import show, usgs_line
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import make_pipeline
from sklearn.utils import Bunch

import seisest as se
from seisest import datasets

WINDOWS = (120, 250), (300, 750), (380, 150)
N_TRIALS = 40


def carry_over(
    name: str, estimator: BaseEstimator, model: Bunch, scale: float = 1
) -> dict[str, Any]:
    def score(candidate: BaseEstimator) -> float:
        return clone(candidate).fit(model.data).score(model.data, model.target)

    tuner = se.AutoTuner(estimator, n_trials=N_TRIALS, n_realizations=2, random_state=0)
    twins = partial(datasets.make_twin, model.data, target_scale=scale)
    reached, ideal = score(tuner.fit(twins).best_estimator_), tuner.fit(model).best_score_
    return {"name": name, "loss": ideal - reached, "gain": reached - score(estimator)}


def tasks() -> list[Any]:
    line, found = usgs_line().data, []
    for (trace, sample), noise, snr in product(WINDOWS, ["white", "bandlimited"], [0, 6]):
        window = line[trace : trace + 128, sample : sample + 500]
        model = datasets.make_noisy(window, snr=snr, noise=noise, random_state=0)
        for denoiser in se.GoDecDenoiser(), se.SSADenoiser(), se.FXDecon():
            found.append(delayed(carry_over)(f"{type(denoiser).__name__}, field", denoiser, model))
    for make, scale, snr in product(
        [datasets.make_layers, datasets.make_events], [1.5, 2], [5, 20]
    ):
        model = make(frequency=30, snr=snr, target_scale=scale, random_state=0)
        pipeline = make_pipeline(se.GoDecDenoiser(), se.ScaleFilter(scale))
        found.append(delayed(carry_over)("GoDec + ScaleFilter, synthetics", pipeline, model, scale))
    return found


if __name__ == "__main__":
    results = pd.DataFrame(Parallel(-1)(tasks()))
    show(
        [
            {
                "Method": name,
                "Cases": len(cases),
                "Mean loss": cases.loss.mean(),
                "Worst loss": cases.loss.max(),
                "Mean gain": cases.gain.mean(),
                "Worst gain": cases.gain.min(),
            }
            for name, cases in results.groupby("name", sort=False)
        ],
        "twins",
    )
