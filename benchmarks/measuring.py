"""What the benchmarks share. Import it first: it limits every library to one thread."""

import os

for _name in "OMP", "OPENBLAS", "MKL", "NUMBA":
    os.environ[f"{_name}_NUM_THREADS"] = "1"
os.environ["SSQ_PARALLEL"] = "0"

import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisest import io

Work = Callable[[], Any]
RESULTS = Path(__file__).resolve().with_name("results")


def best_times(*works: Work, seconds: float = 2.0) -> list[float]:
    """Each one's fastest run. They take turns, so that a busy spell slows them all."""
    for work in works:
        work()
    times: list[list[float]] = [[] for _ in works]
    deadline = time.perf_counter() + seconds
    while len(times[0]) < 2 or time.perf_counter() < deadline:
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [min(taken) for taken in times]


def peak_megabytes(work: Work) -> float:
    """The most that Python, numpy and numba held at once. A C library's own memory is not seen."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def field_file(name: str) -> Path:
    path = Path(os.environ.get("SEISEST_TEST_DATA", ""), "field", name)
    if not path.is_file():
        sys.exit(f"This needs {path}. Set SEISEST_TEST_DATA to the folder of public test data.")
    return path


def usgs_line() -> io.Section:
    return io.read(field_file("usgs_npra_31-81.sgy"))


def field_window(name: str) -> np.ndarray:
    """Of the "USGS" line, the "Penobscot" line, or a "faulted" one."""
    if name == "faulted":
        return np.fromfile(field_file("tp_352x240.dat"), "<f4").reshape(352, 240)[100:260]
    if name == "Penobscot":
        return io.read(field_file("penobscot_xl1155.sgy")).data[380:508, 300:800]
    return usgs_line().data[120:248, 250:750]


def show(rows: list[dict[str, Any]], name: str | None = None) -> None:
    """Print a table. With a name it is stored too, in place of the rows that start alike."""
    table = pd.DataFrame(rows).map(lambda cell: f"{cell:.2f}" if isinstance(cell, float) else cell)
    print(table.to_markdown(index=False, disable_numparse=True), end="\n\n", flush=True)
    if name is None:
        return
    table, path = table.astype(str), RESULTS / f"{name}.csv"
    if path.exists():
        stored = pd.read_csv(path, dtype=str, keep_default_na=False)
        key = table.columns[0]
        table = pd.concat([stored, table]).groupby(key, sort=False, as_index=False).last()
    table.to_csv(path, index=False)
