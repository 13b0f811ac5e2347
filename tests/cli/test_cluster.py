"""A real Dask cluster on loopback."""

import os
import signal
import threading
import time
from filecmp import cmp
from pathlib import Path

import pytest
from joblib import parallel_config
from sklearn.pipeline import make_pipeline

from seisest import GoDecDenoiser, ScaleFilter, datasets, io, streaming
from seisest.cli import _options
from tests.toys import Crash, SlowGain


@pytest.fixture
def line(tmp_path):
    io.write(
        tmp_path / "in.sgy",
        datasets.make_layers(n_traces=200, n_times=200, random_state=0).data,
        dt=0.002,
    )
    return tmp_path / "in.sgy"


def test_every_command_gives_the_local_result(cluster, cli, line):
    gathers = [datasets.make_cmp_gather(n_times=300, random_state=n) for n in range(2)]
    headers = {"CDP": [1] * 64 + [2] * 64, "offset": [*gathers[0].offsets] * 2}
    io.write("cmp.sgy", [trace for g in gathers for trace in g.data], dt=0.002, headers=headers)
    for name, where in {
        "here": ["-j", 2],
        "there": ["--scheduler", cluster.scheduler_address],
    }.items():
        cli("velan", "cmp.sgy", "-o", name, *where)
        cli("run", line, f"{name}/out.sgy", "-s", "GoDecDenoiser", "-s", "ScaleFilter", *where)
        cli("tune", line, "-s", "FXDecon", "--trials", 4, "-o", f"{name}/r.toml", *where)
        assert "STFT" in cli("bench", "time-frequency", "--quick", "--no-tune", *where)
    for name in "out.sgy", "cmp_stack.sgy", "cmp_picks.csv", "r.toml":
        assert cmp(Path("there", name), Path("here", name), shallow=False)


def test_a_killed_worker_changes_no_byte(cluster, line):
    pipeline = make_pipeline(GoDecDenoiser(), ScaleFilter(), SlowGain())
    streaming.run(pipeline, line, line.with_name("local.sgy"), chunk_traces=8)
    killed = []

    def kill_a_busy_worker():
        deadline = time.monotonic() + 60
        while not killed and time.monotonic() < deadline:
            if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                killed.append(processes[busy[0]])
                os.kill(killed[0], signal.SIGKILL)
            time.sleep(0.01)

    with cluster.get_client() as client, parallel_config("dask"):
        processes = client.run(os.getpid)
        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        streaming.run(pipeline, line, line.with_name("dask.sgy"), chunk_traces=8, n_jobs=-1)
        killer.join()
    assert killed
    assert cmp(line.with_name("dask.sgy"), line.with_name("local.sgy"), shallow=False)


def test_a_chunk_that_kills_its_workers_gets_one_clear_line(cluster, cli, line, monkeypatch):
    # With one worker left by an earlier test, this process would do the work, and crash.
    cluster.wait_for_workers(2)
    monkeypatch.setattr(_options, "build_pipeline", lambda *_: Crash())
    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)
    printed = cli("run", line, "out.sgy", "--scheduler", cluster.scheduler_address, fails=True)
    assert (printed.count("\n"), "Dask workers died" in printed) == (1, True)
