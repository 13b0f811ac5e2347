"""Choosing and tuning without a truth, against doing so with it. Needs SEISEST_TEST_DATA.

Give "choice", "tuning", "luck" or "cost" to measure only that.
"""

import sys
import warnings
from functools import partial
from itertools import product
from measuring import field_file, show
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.ndimage import gaussian_filter
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

import seisest as se
from seisest import datasets
from tests.without_truth import NOISES, SETTINGS, clean_cubes, clean_lines, error_db, with_noise

SEED = 2100
N_TRIALS = 30
FOLDER = field_file("usgs_npra_31-81.sgy").parents[1]
DENOISERS = {
    "`GoDecDenoiser`": se.GoDecDenoiser(),
    "`LearnedDenoiser`": se.LearnedDenoiser(),
    '`LearnedDenoiser("migrated")`': se.LearnedDenoiser("migrated"),
    "`SSADenoiser`": se.SSADenoiser(),
    "`FXDecon`": se.FXDecon(),
    "`EigenimageFilter`": se.EigenimageFilter(),
    "`WaveletDenoiser`": se.WaveletDenoiser(),
    "`BandpassFilter`": se.BandpassFilter(),
}


def in_parallel(work: Any, tasks: Any) -> pd.DataFrame:
    def quietly(*task: Any) -> dict[str, Any]:
        with warnings.catch_warnings(action="ignore"):
            return work(*task)

    return pd.DataFrame(Parallel(-1)(delayed(quietly)(*task) for task in tasks))


def lost_by_choosing(name: str, clean: np.ndarray, kind: str, dt: float) -> dict[str, Any]:
    data = with_noise(clean, kind, SEED, dt)
    errors = np.array([error_db(setting, data, clean) for setting in SETTINGS])
    methods = {str(number): setting for number, setting in enumerate(SETTINGS)}
    scores = se.compare(methods, {"x": data}, n_repeats=2, random_state=SEED).groupby("method")
    guesses = scores[["estimated_error", "snr"]].mean().loc[list(methods)]
    by_risk, by_twins = errors[[guesses.estimated_error.argmin(), guesses.snr.argmax()]]
    return {
        "name": name,
        "noise": kind,
        "risk": by_risk - errors.min(),
        "twins": by_twins - errors.min(),
    }


def choice() -> None:
    groups = {
        f"Lines, {1000 * dt:g} ms": (clean_lines(FOLDER, SEED, dt), dt)
        for dt in (0.004, 0.001, 0.008)
    }
    groups["Cubes, 4 ms"] = clean_cubes(FOLDER, SEED), 0.004
    rows = []
    for label, (sections, dt) in groups.items():
        tasks = ((*section, kind, dt) for section, kind in product(sections.items(), NOISES))
        lost = in_parallel(lost_by_choosing, tasks)
        by_case = lost.pivot_table(["risk", "twins"], "noise", "name")
        print(label, by_case.round(2).to_string(), sep="\n")
        by_noise = lost.groupby("noise")[["risk", "twins"]].mean()
        rows.append(
            {
                "Data": label,
                "By the estimated error": lost.risk.mean(),
                "Its worst noise": by_noise.risk.max(),
                "Its worst case": lost.risk.max(),
                "By twins": lost.twins.mean(),
            }
        )
    show(rows, "choosing")


def gained_by_tuning(
    name: str, case: str, estimator: BaseEstimator, data: np.ndarray, target: np.ndarray
) -> dict[str, Any]:
    space = {key: each for key, each in se.search_space(estimator).items() if "__scale" not in key}
    tuner = se.AutoTuner(estimator, space, n_trials=N_TRIALS, random_state=SEED)
    blind, ideal = tuner.fit(data).best_estimator_, tuner.fit(data, target).best_estimator_
    given, blind, ideal = (error_db(each, data, target) for each in (estimator, blind, ideal))
    return {"name": name, "case": case, "gain": given - blind, "ideal": given - ideal}


def tuning() -> None:
    lines, tasks = clean_lines(FOLDER, SEED), []
    for (line, clean), kind in product(lines.items(), NOISES):
        data = with_noise(clean, kind, SEED)
        tasks += [(name, f"{line}, {kind}", each, data, clean) for name, each in DENOISERS.items()]
    size = {"n_traces": 128, "n_times": 300, "dt": 0.004, "frequency": 25, "target_scale": 1.5}
    for make, kind, name in product(
        [datasets.make_layers, datasets.make_geology], NOISES, list(DENOISERS)[:3:2]
    ):
        model = make(**size, random_state=SEED)
        pipeline = make_pipeline(DENOISERS[name], se.ScaleFilter(1.5))
        data, case = with_noise(model.clean, kind, SEED), f"{make.__name__}, {kind}"
        tasks.append((f"{name} and `ScaleFilter(1.5)`", case, pipeline, data, model.target))
    found = in_parallel(gained_by_tuning, tasks)
    is_short = (found.ideal > 1) & (found.gain < 0.7 * found.ideal)
    print(found[is_short | (found.gain < -0.2)].round(2).to_string())
    rows = []
    for name, cases in [*found.groupby("name", sort=False), ("All", found)]:
        large = cases[cases.ideal > 1]
        share = f"{large.gain.sum() / large.ideal.sum():.0%} in {len(large)}" if len(large) else ""
        figures = {"Mean gain": cases.gain.mean(), "With the truth": cases.ideal.mean()}
        rest = {"Worst gain": cases.gain.min(), "Share of gains over 1 dB": share}
        rows.append({"Method": name, "Cases": len(cases)} | figures | rest)
    show(rows, "twins")


def differs_from_itself(seed: int) -> dict[str, bool]:
    case = {"x": partial(datasets.make_layers, n_traces=32, n_times=150, snr=10)}
    tuner = partial(se.AutoTuner, se.SSADenoiser(), n_trials=10)
    rivals = {"A": tuner(random_state=2 * seed), "B": tuner(random_state=2 * seed + 1)}
    run = partial(se.compare, rivals, case, n_repeats=10, metrics=["snr"], random_state=seed)
    tests = {"One search": run(), "`retune=True`": run(retune=True)}
    return {name: se.significance(x, "A").p_value["x", "B"] < 0.05 for name, x in tests.items()}


def luck() -> None:
    runs = in_parallel(differs_from_itself, ([SEED + number] for number in range(60)))
    show(
        [
            {"Tuning": name, "Runs with p < 0.05": f"{runs[name].sum()} of {len(runs)}"}
            for name in runs
        ],
        "luck",
    )


def cost() -> None:
    """Naming the SNR as the scoring makes a search run on twins."""
    methods = DENOISERS | {
        "A function": se.FunctionStep(gaussian_filter, {"sigma": (0.1, 4.0)}, sigma=1.0)
    }
    line, rows = se.io.read(field_file("usgs_npra_31-81.sgy")).data[:, 250:750], []

    def trial_time(method: BaseEstimator, data: np.ndarray, scoring: Any) -> float:
        tuner = se.AutoTuner(method, scoring=scoring, n_trials=40, random_state=0).fit(data)
        # The first trial also measures the noise, or compiles.
        return sum(trial.duration.total_seconds() for trial in tuner.study_.trials[1:])

    for name in "`GoDecDenoiser`", "`SSADenoiser`", "A function":
        rows.append({"Method": name})
        for label, data in ("One block", line[:128]), ("Four blocks", line):
            by_risk, on_twins = (trial_time(methods[name], data, x) for x in (None, "snr"))
            rows[-1][label] = by_risk / on_twins
    show(rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in choice, tuning, luck, cost:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
