"""Whole files through `seisest run`: memory, growth, copying, jobs, seams and Dask.

It writes about 6 GB to the temporary folder, and needs the dask extra.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from filecmp import cmp
from functools import partial
from measuring import show
from pathlib import Path

import numpy as np

import seisest as se
from seisest import datasets, io, metrics, streaming

N_TRACES, N_TIMES = 1600, 1500
PIPELINE = ["-s", "GoDecDenoiser", "-s", "ScaleFilter:scale=1.5"]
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
    yield "ScaleFilter, streamed against in memory: largest difference", f"{error:.0e} of the peak"
    streaming.run(se.GoDecDenoiser(), source, "out.sgy", chunk_traces=400, overwrite=True)
    outputs = io.read("out.sgy").data, se.GoDecDenoiser().fit_transform(data)
    seams = (np.arange(N_TRACES) + 3) % 400 < 6
    for where, traces in ("all traces", slice(None)), ("at the seams", seams):
        scores = (metrics.snr(MODEL.target[traces], output[traces]) for output in outputs)
        yield (
            f"GoDec, streamed against in memory, {where}",
            "{:.2f} against {:.2f} dB".format(*scores),
        )


def large_file() -> Iterator[tuple[str, str]]:
    source = make_file(205)
    size = f"{source.stat().st_size / 1e9:.2f} GB"
    yield (
        f"ScaleFilter on {size}",
        "{:.0f} s, {:.0f} MB resident".format(*run(source, "-s", "ScaleFilter")),
    )
    works = partial(shutil.copyfile, source), partial(streaming.run, None, source)
    copying, function, command = np.min(
        [[*map(seconds, works), run(source)[0]] for _ in range(4)], axis=0
    )
    yield "No steps, over copying that file: the function", f"{function / copying:.1f} x"
    yield "The command, with its start-up", f"{command / copying:.1f} x"
    source.unlink()


def large_cube() -> Iterator[tuple[str, str]]:
    tile = datasets.make_cube(n_inlines=40, n_crosslines=40, n_times=N_TIMES, random_state=0).clean
    inlines = np.pad(tile.astype(np.float32), ((0, 0), (0, 540), (0, 0)), "reflect")
    rng = np.random.default_rng(0)
    source = Path("cube.npy")
    cube = np.lib.format.open_memmap(source, "w+", np.float32, (580, 580, N_TIMES))
    for inline, model in zip(cube, np.pad(np.arange(40), (0, 540), "reflect"), strict=True):
        inline[:] = inlines[model] + tile.std() / 2 * rng.standard_normal(inline.shape, np.float32)
    del cube, inline
    taken, memory = run(source, "-s", "GoDecDenoiser", "--dt", "0.004", output="out.npy")
    size = source.stat().st_size / 1e9
    yield f"GoDec on a cube of {size:.2f} GB, one job", f"{taken:.0f} s, {memory:.0f} MB resident"
    source.unlink()
    Path("out.npy").unlink()


def growth() -> Iterator[tuple[str, str]]:
    small, large = make_file(1), make_file(10)
    (short, light), (long, heavy) = run(small, *PIPELINE), run(large, *PIPELINE)
    yield (
        "GoDec + ScaleFilter, 10 x the traces",
        f"{long / short:.1f} x the time; {light:.0f} and {heavy:.0f} MB",
    )
    larger = make_file(20)
    one, two = (run(larger, "-s", "GoDecDenoiser", "-j", jobs)[0] for jobs in "12")
    yield "GoDec on 32000 traces, two jobs against one", f"{one / two:.2f} x as fast"


def cluster() -> Iterator[tuple[str, str]]:
    from distributed import LocalCluster

    source = make_file(3)
    run(source, *PIPELINE)
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as local,
        local.get_client() as client,
    ):
        workers = client.run(os.getpid)
        process = start(
            source, *PIPELINE, "--scheduler", local.scheduler_address, output="dask.sgy"
        )
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            if process.poll() is not None:
                sys.exit("The run ended before any worker was busy.")
            time.sleep(0.05)
        os.kill(workers[busy[0]], signal.SIGKILL)
        process.wait()
    is_same = cmp("out.sgy", "dask.sgy", shallow=False)
    yield (
        "Dask with a busy worker killed, against local",
        "the same bytes" if is_same else "DIFFERENT",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        parts = [globals()[name] for name in sys.argv[1:]] or [
            agreement,
            large_file,
            large_cube,
            growth,
            cluster,
        ]
        show([{"Case": case, "Measured": value} for part in parts for case, value in part()])
