"""The scale filters along the beds, against a denoiser before them. Needs SEISEST_TEST_DATA.

Give "quality", "guards" or "cost" to measure only that.
"""

import sys
import warnings
from functools import partial
from itertools import product
from measuring import best_times, field_file, peak_megabytes, show
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sklearn.pipeline import make_pipeline

import seisest as se
from seisest import metrics
from tests import sharpening_cases as cases

SEED = 1300
FOLDER = field_file("usgs_npra_31-81.sgy").parents[1]
FILTERS = se.ScaleFilter, se.GaborScaleFilter
SNRS = 5, 10, 20


def methods(noise: str, scale: Any = 2) -> dict[str, Any]:
    options = {"along_beds": True, "noise": noise}
    return {
        "`ScaleFilter`": se.ScaleFilter(scale),
        "Learned, then `ScaleFilter`": make_pipeline(
            se.LearnedDenoiser(noise), se.ScaleFilter(scale)
        ),
        "Along the beds": se.ScaleFilter(scale, **options),
        "Gabor, along the beds": se.GaborScaleFilter(scale, **options),
    }


def scores(model: Any, snr: float, kind: str, seed: int, scale: Any = 2) -> dict[str, float]:
    warnings.simplefilter("ignore")
    data, noise = cases.with_noise(model["clean"], snr, kind, seed), cases.NOISES[kind]
    where = model.get("near", ...)

    def score(method: Any, section: np.ndarray = data) -> float:
        return metrics.scaled_snr(model["target"][where], method.fit_transform(section)[where])

    found = {name: score(method) for name, method in methods(noise, scale).items()}
    if scale != "auto":
        denoised = se.LearnedDenoiser(noise).fit_transform(data)
        grid = product(FILTERS, (1.7, 2, 2.4), 10.0 ** np.arange(-8, -1))
        best = max(score(kind(scale, alpha=alpha), denoised) for kind, scale, alpha in grid)
        found["Learned, then either, tuned"] = best
    return found


def quality() -> None:
    seeds = range(SEED, SEED + 3)

    def of(make: Any, kinds: Any = cases.NOISES) -> list[tuple]:
        settings = enumerate(product(seeds, SNRS, kinds), SEED)
        return [(model, snr, kind, n) for n, (_, snr, kind) in settings for model in make(n)]

    def blurred(corner: float) -> list[tuple]:
        models = ({"clean": cases.dulled(x, corner), "target": x} for x in windows)
        return [(model, 10, kind, SEED, "auto") for model, kind in product(models, cases.NOISES)]

    lines, windows = partial(cases.lines, FOLDER), cases.field_windows(FOLDER)
    groups = {
        "Layers, white noise at 5 dB": [
            (cases.layers(seed), 5, "white", seed) for seed in range(SEED, SEED + 100)
        ],
        **{f"Lines, {kind} noise": of(lines, [kind]) for kind in cases.NOISES},
        "Cubes": of(cases.cubes)[:18],
        "Layers, Q 50": of(lambda seed: [cases.layers(seed, q=50)])[:18],
        "Beside a fault, line": of(lambda seed: [cases.faulted(seed)])[:9],
        "Beside a fault, cube": of(lambda seed: [cases.faulted(seed, 32)])[:9],
        'Dulled field windows, "auto"': blurred(1) + blurred(0.6),
    }
    rows = []
    for label, tasks in groups.items():
        found = Parallel(-1)(delayed(scores)(*task) for task in tasks)
        means = {name: float(np.mean([each[name] for each in found])) for name in found[0]}
        rows.append({"Case": label} | dict.fromkeys([*rows[0]][1:] if rows else [], "") | means)
    show(rows, "along_beds")


def guards() -> None:
    rows = []
    zones = [cases.with_blank_zone(seed) for seed in range(SEED, SEED + 5)]
    cut = [cases.cut_at_55_hz(*each) for each in product(SNRS, range(SEED, SEED + 4))]
    for name, method in methods("random").items():
        above = max(cases.share_above_60_hz(method.fit_transform(data)) for data in cut)
        row = {"Method": name, "Energy above a high cut (%), worst of 12": 100 * above}
        for kind, noise in cases.NOISES.items():
            sharpen, levels = methods(noise)[name].fit_transform, []
            for seed, zone in enumerate(zones):
                result = sharpen(cases.with_noise(zone.clean, 10, kind, seed))
                levels.append(cases.level_in(zone.blank, result))
            row[f"Blank zone (dB), {kind} noise"] = f"{np.mean(levels):.0f}"
        at_well = cases.correlation_at_dulled_l30(method, range(SEED, SEED + 10))
        rows.append(row | {"Correlation at L-30, dulled": f"{at_well:.3f}"})
    show(rows, "along_beds_guards")


def cost() -> None:
    sections = {
        "Line, 128 x 500": cases.layers(SEED).clean,
        "Line, 1280 x 500": cases.layers(SEED, n_traces=1280).clean,
        "Line, 128 x 5000": cases.layers(SEED, n_times=5000).clean,
        "Cube, 48 x 48 x 128": cases.cubes(SEED)[0].clean,
    }
    steps = se.LearnedDenoiser(), *(kind(2, along_beds=True) for kind in FILTERS)
    rows = []
    for label, clean in sections.items():
        data = cases.with_noise(clean, 10, "white", SEED).astype(np.float32)
        runs = [partial(step.fit_transform, data) for step in steps]
        learned, plain, gabor = best_times(*runs)
        rows.append(
            {
                "Data": label,
                "Time over `LearnedDenoiser`'s": plain / learned,
                "The same, Gabor form": gabor / learned,
                "Memory over the data's": f"{peak_megabytes(runs[1]) * 1e6 / data.nbytes:.0f}",
            }
        )
    show(rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in quality, guards, cost:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
