"""This checkout against an earlier commit, on one thread. Needs git and SEISEST_TEST_DATA.

Each version runs in a process of its own, and they take turns. Give words to run only the races
whose labels have one.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack
from functools import partial
from measuring import Work, best_times, field_file, show, usgs_line
from pathlib import Path

import numpy as np
from sklearn.pipeline import make_pipeline

import seisest as se

COMMIT = "0e4e32d"
ROOT = Path(__file__).resolve().parent.parent
# Each is a label, our work, and the version and work that it is raced against.
RACES = [
    ('`domain="fk"`, the field line', "fk", "then", "fk"),
    ("`GoDecDenoiser()`, the field line", "default", "then", "default"),
    ("`GoDecDenoiser()`, a cube", "cube", "then", "cube"),
    ("`LearnedDenoiser()`, the field line", "learned", "then", "learned"),
    ("`LearnedDenoiser()`, a cube", "learned cube", "then", "learned cube"),
    ("`LearnedDenoiser()`, a raw shot", "learned shot", "then", "learned shot"),
    ('`GaborScaleFilter("auto")`, the field line', "gabor", "then", "gabor"),
    ("`PhaseRetrievalDeconv()`, the field line", "blind", "then", "blind"),
    ("`MultiscaleSemblance.fit_predict`, 60 x 1500", "picks", "then", "picks"),
    ("`FXDecon()`, the field line", "fx", "then", "fx"),
    ("`ScaleFilter()`, the field line", "scale", "then", "scale"),
    ("Tuning GoDec + `ScaleFilter` on a twin, 12 trials", "tuning", "then", "tuning"),
    ("`n_jobs=2` against one job now, the field line", "two jobs", "now", "default"),
]


def works(folder: str) -> dict[str, Work]:
    line = usgs_line().data
    cube = np.load(Path(folder, "cube.npy"))
    pipeline = make_pipeline(se.GoDecDenoiser(), se.ScaleFilter(1.5))
    space = se.GoDecDenoiser().search_space()
    searched = {f"godecdenoiser__{name}": values for name, values in space.items()}
    tuner = se.AutoTuner(pipeline, searched, n_trials=12, n_realizations=2, random_state=0)
    twins = partial(se.datasets.make_twin, line[120:248, 250:750], target_scale=1.5)
    shot = se.io.read(field_file("land_shot.su")).data
    offsets = np.linspace(25, 1500, 60)
    gather = se.datasets.make_cmp_gather(offsets=offsets, n_times=1500, random_state=0)
    semblance = se.MultiscaleSemblance(offsets=offsets, dt=gather.dt)
    return {
        "learned": lambda: se.LearnedDenoiser().fit_transform(line),
        "learned cube": lambda: se.LearnedDenoiser().fit_transform(cube),
        "learned shot": lambda: se.LearnedDenoiser().fit_transform(shot),
        "gabor": lambda: se.GaborScaleFilter("auto").fit_transform(line),
        "blind": lambda: se.PhaseRetrievalDeconv().fit_transform(line),
        "picks": lambda: semblance.fit_predict(gather.data),
        "default": lambda: se.GoDecDenoiser().fit_transform(line),
        "fk": lambda: se.GoDecDenoiser(domain="fk").fit_transform(line),
        "two jobs": lambda: se.GoDecDenoiser(n_jobs=2).fit_transform(line),
        "cube": lambda: se.GoDecDenoiser().fit_transform(cube),
        "fx": lambda: se.FXDecon().fit_transform(line),
        "scale": lambda: se.ScaleFilter().fit_transform(line),
        "tuning": lambda: tuner.fit(twins),
    }


def serve(folder: str) -> None:
    warnings.simplefilter("ignore")
    known = works(folder)
    for name in sys.stdin:
        known[name.strip()]()
        print(flush=True)


def ask(server: subprocess.Popen, name: str) -> None:
    print(name, file=server.stdin, flush=True)
    if not server.stdout.readline():
        sys.exit(f"{name} failed.")


def first_run(folder: str, environment: dict[str, str]) -> float:
    """Seconds for a small file, with no kernel in the cache."""
    command = "-m", "seisest", "run", "small.sgy", "out.sgy", "-s", "GoDecDenoiser", "--overwrite"
    empty = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, *command],
        cwd=folder,
        env=environment | empty,
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - began


def row(label: str, ours: float, theirs: float) -> dict[str, object]:
    return {
        "Work": label,
        "Now (s)": f"{ours:.3g}",
        "Before (s)": f"{theirs:.3g}",
        "Times as fast": theirs / ours,
    }


def main(folder: str, stack: ExitStack, words: list[str]) -> None:
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True)
    subprocess.run(["tar", "-x", "-C", Path(folder, "then")], input=archive.stdout, check=True)
    np.save(Path(folder, "cube.npy"), se.datasets.make_cube(random_state=0).data.astype(np.float32))
    se.io.write(Path(folder, "small.sgy"), se.datasets.make_events(random_state=0).data, dt=0.002)
    environments = {
        version: os.environ | {"PYTHONPATH": str(path)}
        for version, path in {"now": ROOT, "then": Path(folder, "then")}.items()
    }
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    servers = {
        version: stack.enter_context(
            subprocess.Popen([sys.executable, __file__, "--serve", folder], env=env, **pipes)
        )
        for version, env in environments.items()
    }
    rows = []
    for label, ours, version, theirs in RACES:
        if not words or any(word in label for word in words):
            pair = partial(ask, servers["now"], ours), partial(ask, servers[version], theirs)
            rows.append(row(label, *best_times(*pair, seconds=6)))
    if not words:
        firsts = [[first_run(folder, env) for env in environments.values()] for _ in range(3)]
        rows.append(row("A first `seisest run`, compiling", *np.min(firsts, axis=0)))
    show(rows)


if __name__ == "__main__" and "--serve" in sys.argv:
    serve(sys.argv[2])
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as servers:
        Path(scratch, "then").mkdir()
        main(scratch, servers, sys.argv[1:])
