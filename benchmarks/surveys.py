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
from contextlib import contextmanager, suppress
from filecmp import cmp
from functools import partial
from measuring import show
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import psutil

import seisest as se
from seisest import datasets, io, metrics, streaming
from seisest.io._internal import Survey, open_store

N_TRACES, N_TIMES = 1600, 1500
GODEC = ["-s", "GoDecDenoiser"]
WINDOW = {"inlines": (201, 316), "crosslines": (251, 366), "times": (2.0, 3.5)}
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


def make_cube(n_inlines: int = 580) -> Path:
    """2 GB at the default size."""
    tile = datasets.make_cube(n_inlines=40, n_crosslines=40, n_times=N_TIMES, random_state=0).clean
    inlines = np.pad(tile.astype(np.float32), ((0, 0), (0, 540), (0, 0)), "reflect")
    rng, bare = np.random.default_rng(0), Path("cube.npy")
    cube = np.lib.format.open_memmap(bare, "w+", np.float32, (n_inlines, 580, N_TIMES))
    for inline, model in zip(cube, np.pad(np.arange(40), (0, 540), "reflect"), strict=False):
        inline[:] = inlines[model] + tile.std() / 2 * rng.standard_normal(inline.shape, np.float32)
    del cube, inline
    source = Path(f"cube_{n_inlines}.sgy")
    streaming.run(None, bare, source, dt=0.004, overwrite=True)
    bare.unlink()
    return source


@contextmanager
def cluster(n_workers: int) -> Iterator[Any]:
    """A scheduler, and workers in processes of their own that have loaded their kernels."""
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        LocalCluster(
            n_workers=n_workers, threads_per_worker=1, silence_logs=50, **options
        ) as local,
        local.get_client() as client,
    ):
        client.run(lambda: se.GoDecDenoiser().fit_transform(np.float32(datasets.make_cube().data)))
        yield client


def on_cluster(client: Any, source: Path, output: str, **window: Any) -> dict[str, float]:
    """This process is the driver. The scheduler runs here too, and counts towards it."""

    def counters() -> np.ndarray:
        of_workers = sum(client.run(time.process_time).values())
        moved = psutil.net_io_counters(pernic=True)["lo"].bytes_sent
        return np.array([time.perf_counter(), time.process_time(), of_workers, moved])

    before = counters()
    with joblib.parallel_config("dask"):
        streaming.run(se.GoDecDenoiser(), source, output, n_jobs=-1, overwrite=True, **window)
    return dict(zip(["seconds", "driver", "workers", "bytes"], counters() - before, strict=True))


def with_kills(client: Any, source: Path, seconds: float) -> float:
    """Kill the driver three times and a worker twice. Returns the workers' CPU seconds."""
    used: dict[int, float] = {}

    def watch(process: subprocess.Popen, duration: float) -> None:
        deadline = time.perf_counter() + duration
        while process.poll() is None and time.perf_counter() < deadline:
            for worker in psutil.Process().children():
                with suppress(psutil.Error):
                    if worker.pid != process.pid:
                        used[worker.pid] = sum(worker.cpu_times()[:2])
            time.sleep(0.2)

    command = partial(
        start, source, *GODEC, "--scheduler", client.scheduler.address, output="k.sgy"
    )
    at_start, process = sum(client.run(time.process_time).values()), command()
    for number, share in enumerate(np.random.default_rng(0).uniform(0.1, 0.2, 5)):
        watch(process, share * seconds)
        if number % 2:
            os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)
        else:
            process.kill()
            process.wait()
            # With one worker left, the driver would do the work itself, and that is not counted.
            client.wait_for_workers(2)
            process = command()
    watch(process, np.inf)
    return sum(used.values()) - at_start


def large_cube() -> Iterator[tuple[str, str]]:
    source = make_cube()
    size = source.stat().st_size
    # joblib gives a cluster of one core no work, so this baseline runs in the driver itself.
    with cluster(1) as client:
        one = on_cluster(client, source, "whole.sgy")
        part = on_cluster(client, source, "part.sgy", **WINDOW)
    yield f"GoDec on a cube of {size / 1e9:.2f} GB, one process", f"{one['seconds']:.0f} s"
    match = metrics.snr(io.read("whole.sgy", **WINDOW), io.read("part.sgy"))
    share = part["seconds"] / one["seconds"]
    yield "A window of 1 %: its share of that time", f"{100 * share:.1f} %"
    yield "That window's match with the whole run", f"{match:.1f} dB"
    with cluster(2) as client:
        two = on_cluster(client, source, "whole.sgy")
        yield (
            "Two Dask workers against one process",
            f"{one['seconds'] / two['seconds']:.2f} x as fast",
        )
        cpu, traffic = 100 * two["driver"] / two["workers"], 100 * two["bytes"] / (2 * size)
        yield "CPU of the driver and the scheduler, over that of the workers", f"{cpu:.1f} %"
        yield "Network traffic, over what the workers read and write", f"{traffic:.2f} %"
        work = with_kills(client, source, two["seconds"]) / two["workers"]
    same = "the same bytes" if cmp("whole.sgy", "k.sgy", shallow=False) else "DIFFERENT BYTES"
    yield "Killed five times and resumed: output", same
    yield "The same: work in all", f"{work:.2f} x"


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
