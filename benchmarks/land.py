"""Velocity analysis of land lines with statics: its errors, and what it costs."""

import time
import warnings
from functools import partial
from measuring import peak_megabytes, show
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import seisest as se
from seisest.velocity import analyze_line
from tests import land_cases as cases

SEEDS = range(1300, 1303)
FULL = {"statics": True, "anisotropy": True}


def seconds(work: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def scores(statics: float, seed: int) -> list[float]:
    warnings.simplefilter("ignore")
    model = se.datasets.make_land_line(statics=statics, random_state=seed)
    found = []
    with TemporaryDirectory() as folder:
        se.io.write(path := Path(folder, "line.sgy"), model.data)
        for options in {}, FULL:
            result = analyze_line(path, **options)
            found.append(cases.velocity_error(model, result.velocities))
            found.append(cases.stack_correlation(model, result.stack.data))
    return found


def quality() -> None:
    rows, names = [], ["Error (%)", "Correlation", "Error, with both", "Correlation, with both"]
    for ms in 0, 4, 8, 16:
        found = Parallel(-1)(delayed(scores)(ms / 1e3, seed) for seed in SEEDS)
        rows.append({"Statics": f"{ms} ms"} | dict(zip(names, np.mean(found, axis=0), strict=True)))
    show(rows, "land")


def cost() -> None:
    rows = []
    # The first line loads the kernels.
    for n_stations in 32, 160, 320:
        with TemporaryDirectory() as folder:
            line = se.datasets.make_land_line(n_stations=n_stations, random_state=SEEDS[0])
            se.io.write(path := Path(folder, "line.sgy"), line.data)
            plain, both = (seconds(partial(analyze_line, path, **o))[0] for o in ({}, FULL))
            run = partial(se.streaming.run, se.ResidualStatics(), path, Path(folder, "out.sgy"))
            row = {"Gathers": f"{len(line.target)}", "Time over plain `velan`'s": both / plain}
            row["Seconds for 100 gathers"] = 100 * both / len(line.target)
            rows.append(row | {"Memory of the statics (MB)": f"{peak_megabytes(run):.0f}"})
    show(rows[1:])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    quality()
    cost()
