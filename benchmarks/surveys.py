"""Whole files through `seisest run`: memory, growth, copying, seams, windows, kills and Dask.

It writes about 10 GB to the temporary folder, and needs the dask extra.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from filecmp import cmp
from functools import partial
from measuring import show
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
import psutil

import seisest as se
from seisest import datasets, io, metrics, streaming
from seisest.io._formats import open_store
from seisest.io.geometry.survey import Survey

HERE = Path(__file__).resolve().parent
N_TRACES, N_TIMES = 1600, 1500
GODEC = ["-s", "GoDecDenoiser"]
# The first inline, crossline and time of windows that each hold 1 % of the cube.
CORNERS = [(201, 251, 2.0), (23, 410, 0.3), (330, 37, 4.1), (455, 190, 1.1), (96, 120, 3.2)]
WINDOWS = {
    f"window_{inline}.sgy": {
        "inlines": (inline, inline + 115),
        "crosslines": (crossline, crossline + 115),
        "times": (top, top + 1.5),
    }
    for inline, crossline, top in CORNERS
}
CUBE_DT = 0.004
N_ROUNDS = 3
# For each line of the large cube, the line of the small tile that it copies.
LINES_OF_TILE = np.pad(np.arange(40), (0, 540), "reflect")
TILE_LOG = Path("tiles.txt")
PIPELINE = [*GODEC, "-s", "ScaleFilter:scale=1.5"]
MODEL = datasets.make_layers(n_traces=N_TRACES, n_times=N_TIMES, snr=0, random_state=0)


def make_file(copies: int) -> Path:
    path = Path(f"{copies}.sgy")
    io.write(path, MODEL.data, dt=MODEL.dt)
    traces = path.read_bytes()[3600:]
    with path.open("ab") as file:
        for _ in range(copies - 1):
            file.write(traces)
    os.sync()
    return path


def start(source: Path, *options: str, output: str = "out.sgy") -> subprocess.Popen:
    Path(output).unlink(missing_ok=True)
    os.sync()
    command = [sys.executable, "-m", "seisest", "run", source, output, *options]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL)


def run(source: Path, *options: str, output: str = "out.sgy") -> tuple[float, float]:
    """The command's seconds, start-up included, and its largest resident memory in MB."""
    process = start(source, *options, output=output)
    began, peak = time.perf_counter(), 0
    while process.poll() is None:
        # The kernel's own high-water mark, which no sampling can miss.
        status = Path(f"/proc/{process.pid}/status").read_text().split()
        peak = int(status[status.index("VmHWM:") + 1]) if "VmHWM:" in status else peak
        time.sleep(0.02)
    if process.returncode:
        sys.exit("seisest run failed.")
    return time.perf_counter() - began, peak / 1e3


def seconds(work: Callable[[str], object]) -> float:
    """To write a new file, from a disk with nothing else to do."""
    Path("out.sgy").unlink(missing_ok=True)
    os.sync()
    began = time.perf_counter()
    work("out.sgy")
    return time.perf_counter() - began


def agreement() -> Iterator[tuple[str, str]]:
    source = make_file(1)
    data = io.read(source).data
    fitted = streaming.run(se.ScaleFilter(), source, "out.sgy", overwrite=True).estimator
    error = np.abs(io.read("out.sgy").data - fitted.transform(data)).max() / np.abs(data).max()
    yield "ScaleFilter, streamed against in memory: largest difference", f"{error:.1g} of the peak"
    streaming.run(se.GoDecDenoiser(), source, "out.sgy", chunk_traces=400, overwrite=True)
    outputs = io.read("out.sgy").data, se.GoDecDenoiser().fit_transform(data)
    seams = (np.arange(N_TRACES) + 3) % 400 < 6
    for where, traces in ("all traces", slice(None)), ("at the seams", seams):
        scores = (metrics.snr(MODEL.target[traces], output[traces]) for output in outputs)
        yield f"GoDec, SNR streamed less in memory, {where}", f"{np.subtract(*scores):+z.2f} dB"


def large_file() -> Iterator[tuple[str, str]]:
    source = make_file(205)
    size = f"{source.stat().st_size / 1e9:.2f} GB"
    taken, resident = run(source, "-s", "ScaleFilter")
    yield f"ScaleFilter on {size}: time", f"{taken:.0f} s"
    yield "The same: resident memory", f"{resident:.0f} MB"
    works = partial(shutil.copyfile, source), partial(streaming.run, None, source)
    copying, function, command = np.min(
        [[*map(seconds, works), run(source)[0]] for _ in range(4)], axis=0
    )
    yield "No steps, over copying that file: the function", f"{function / copying:.1f} x"
    yield "The command, with its start-up", f"{command / copying:.1f} x"
    source.unlink()


def growth() -> Iterator[tuple[str, str]]:
    small, large = make_file(1), make_file(10)
    (short, light), (long, heavy) = run(small, *PIPELINE), run(large, *PIPELINE)
    yield "GoDec + ScaleFilter on 10 x the traces: time", f"{long / short:.1f} x"
    yield "The same: growth of resident memory", f"{heavy - light:+.0f} MB"
    larger = make_file(20)
    one, two = (run(larger, "-s", "GoDecDenoiser", "-j", jobs)[0] for jobs in "12")
    yield "GoDec on 32000 traces, two jobs against one", f"{one / two:.2f} x as fast"


def clean_tile() -> np.ndarray:
    return datasets.make_cube(n_inlines=40, n_crosslines=40, n_times=N_TIMES, random_state=0).clean


def make_cube(n_inlines: int = 580) -> Path:
    """Mirrored copies of one tile, with noise. It has 2 GB at the default size."""
    tile = clean_tile()
    inlines = tile[:, LINES_OF_TILE].astype(np.float32)
    rng, bare = np.random.default_rng(0), Path("cube.npy")
    cube = np.lib.format.open_memmap(bare, "w+", np.float32, (n_inlines, 580, N_TIMES))
    for inline, model in zip(cube, LINES_OF_TILE, strict=False):
        inline[:] = inlines[model] + tile.std() / 2 * rng.standard_normal(inline.shape, np.float32)
    del cube, inline
    source = Path(f"cube_{n_inlines}.sgy")
    streaming.run(None, bare, source, dt=CUBE_DT, overwrite=True)
    bare.unlink()
    return source


def clean_window(inlines: tuple, crosslines: tuple, times: tuple) -> np.ndarray:
    """The noise-free traces of a window of the large cube."""
    lines = (LINES_OF_TILE[first - 1 : last] for first, last in (inlines, crosslines))
    top, bottom = (round(end / CUBE_DT) for end in times)
    cube = clean_tile()[*np.ix_(*lines), top : bottom + 1]
    return cube.reshape(-1, cube.shape[-1])


class CountedGoDec(se.GoDecDenoiser):
    """Notes each tile that any process begins, so that lost work counts too."""

    def transform(self, X: Any) -> Any:
        with TILE_LOG.open("a") as file:
            print(np.prod(np.shape(X)), file=file)
        return super().transform(X)


def samples_begun() -> int:
    return sum(map(int, TILE_LOG.read_text().split()))


def in_background(*arguments: str) -> psutil.Popen:
    """A Python process that can import this module."""
    paths = os.pathsep.join([str(HERE), os.environ.get("PYTHONPATH", "")])
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return psutil.Popen(
        [sys.executable, *arguments], env=os.environ | {"PYTHONPATH": paths}, **quiet
    )


@contextmanager
def cluster(n_workers: int) -> Iterator[Any]:
    """A scheduler and workers on loopback, each in its own process, with their kernels loaded."""
    from distributed import Client

    shared = "--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", "scheduler.json"
    size = "--nworkers", str(n_workers), "--nthreads", "1"
    Path("scheduler.json").unlink(missing_ok=True)
    scheduler = in_background("-m", "dask", "scheduler", "--port", "0", *shared)
    workers = in_background("-m", "dask", "worker", *size, *shared)
    try:
        with Client(scheduler_file="scheduler.json") as client:
            client.wait_for_workers(n_workers)
            load_kernels()
            client.run(load_kernels)
            # The scheduler imports what its first task needs.
            client.submit(id, CountedGoDec()).result()
            yield client
    finally:
        for process in workers, scheduler:
            process.terminate()
            process.wait()


def load_kernels() -> None:
    CountedGoDec().fit_transform(np.float32(datasets.make_cube().data))


def denoise(source: Path | str, output: str, **window: Any) -> None:
    """On the cluster that this process is a client of."""
    with joblib.parallel_config("dask"):
        streaming.run(CountedGoDec(), source, output, n_jobs=-1, overwrite=True, **window)


def on_cluster(client: Any, source: Path, output: str, **window: Any) -> dict[str, float]:
    """What a run costs, with this process as its driver."""

    def counters() -> dict[str, float]:
        return {
            "seconds": time.perf_counter(),
            "driver": time.process_time(),
            "scheduler": client.run_on_scheduler(lambda: time.process_time()),
            "workers": sum(client.run(time.process_time).values()),
            "bytes": psutil.net_io_counters(pernic=True)["lo"].bytes_sent,
            "samples": samples_begun(),
        }

    Path(output).unlink(missing_ok=True)
    os.sync()
    before = counters()
    denoise(source, output, **window)
    return {name: count - before[name] for name, count in counters().items()}


def with_kills(client: Any, source: Path, n_samples: float) -> float:
    """Kill the driver three times and a worker twice. Returns the work over `n_samples`."""
    program = (
        "import distributed, surveys; client = distributed.Client(scheduler_file='scheduler.json');"
        f"surveys.denoise('{source}', 'killed.sgy')"
    )
    rng, at_start = np.random.default_rng(0), samples_begun()
    driver = in_background("-c", program)
    for number, share in enumerate(np.sort(rng.uniform(0.05, 0.9, 5))):
        while samples_begun() - at_start < share * n_samples and driver.poll() is None:
            time.sleep(0.1)
        time.sleep(rng.uniform())
        if driver.poll() is not None:
            sys.exit("The driver ended before it was killed.")
        if number % 2:
            os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)
        else:
            driver.kill()
            driver.wait()
            driver = in_background("-c", program)
    if driver.wait():
        sys.exit("The resumed run failed.")
    return (samples_begun() - at_start) / n_samples


def fastest_runs(source: Path) -> pd.DataFrame:
    """The costs of one process, of each window and of two workers, each in its fastest run.

    They take turns, because the speed of a shared machine drifts.
    """
    runs = []
    for _ in range(N_ROUNDS):
        # joblib gives a cluster of one core no work, so this baseline runs in the driver itself.
        with cluster(1) as client:
            runs.append({"name": "one"} | on_cluster(client, source, "whole.sgy"))
            for name, window in WINDOWS.items():
                runs.append({"name": name} | on_cluster(client, source, name, **window))
        with cluster(2) as client:
            runs.append({"name": "two"} | on_cluster(client, source, "whole.sgy"))
    table = pd.DataFrame(runs)
    print(table.groupby("name")["seconds"].agg(lambda times: list(times.round(1))))
    return table.sort_values("seconds").groupby("name").first()


def window_quality() -> Iterator[tuple[str, str]]:
    """Of the outputs that `fastest_runs` left."""
    matches, gains = [], []
    for name, window in WINDOWS.items():
        of_whole, alone = io.read("whole.sgy", **window).data, io.read(name).data
        truth = clean_window(**window)
        matches.append(metrics.snr(of_whole, alone))
        gains.append(metrics.snr(truth, alone) - metrics.snr(truth, of_whole))
    print("Matches:", np.round(matches, 1))
    yield "Their match with the whole run: median", f"{np.median(matches):.1f} dB"
    yield "Their match with the whole run: worst", f"{min(matches):.1f} dB"
    yield "Their SNR against the truth, less the whole run's: worst", f"{min(gains):+z.2f} dB"


def large_cube() -> Iterator[tuple[str, str]]:
    source = make_cube()
    size, runs = source.stat().st_size, fastest_runs(source)
    one, two = runs.loc["one"], runs.loc["two"]
    shares = 100 * runs.loc[list(WINDOWS), "seconds"] / one["seconds"]
    yield f"GoDec on a cube of {size / 1e9:.2f} GB, one process", f"{one['seconds']:.0f} s"
    yield "Five windows of 1 %, their share of that time: median", f"{shares.median():.1f} %"
    yield "Their share of that time: largest", f"{shares.max():.1f} %"
    yield from window_quality()
    yield "Two Dask workers against one process", f"{one['seconds'] / two['seconds']:.2f} x as fast"
    yield "Cores that those workers keep busy", f"{two['workers'] / two['seconds']:.2f}"
    for role in "driver", "scheduler":
        share = 100 * two[role] / two["workers"]
        yield f"CPU of the {role}, over that of the workers", f"{share:.1f} %"
    traffic = 100 * two["bytes"] / (2 * size)
    yield "Network traffic, over what the workers read and write", f"{traffic:.2f} %"
    with cluster(2) as client:
        work = with_kills(client, source, two["samples"])
    is_same = cmp("whole.sgy", "killed.sgy", shallow=False)
    yield "Killed five times and resumed: output", "the same bytes" if is_same else "DIFFERENT"
    yield "The same: work in all, with the tiles that were lost", f"{work:.2f} x"


def cube_memory() -> Iterator[tuple[str, str]]:
    """With no dead traces this step takes tiles and costs little."""
    step = "-s", "TraceInterpolator"
    light, heavy = (run(make_cube(count), *step)[1] for count in (58, 580))
    yield "A cube of 0.2 GB in tiles: resident memory", f"{light:.0f} MB"
    yield "A cube of 2 GB in tiles: resident memory", f"{heavy:.0f} MB"
    store = open_store("cube_580.sgy")
    tracemalloc.start()
    Survey.scan(store)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield "Finding that grid, with its read buffer", f"{peak / 1e6:.0f} MB"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        parts = [globals()[name] for name in sys.argv[1:]] or [
            agreement,
            large_file,
            growth,
            large_cube,
            cube_memory,
        ]
        for part in parts:
            show([{"Case": case, "Measured": value} for case, value in part()], "surveys")
