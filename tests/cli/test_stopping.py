"""Runs that are stopped, or whose files change under them."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

from seisest import datasets, io, recipes, streaming
from seisest._utils.stopping import stopping_on_signals

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(autouse=True)
def _a_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    io.write(
        "in.sgy", datasets.make_events(n_traces=40, n_times=200, random_state=0).data, dt=0.004
    )


def run_while(event):
    """Run a step that calls `event` once the output is under way."""

    def step(block):
        if list(Path().glob(".*.part")) and not happened:
            happened.append(event())
        return block

    happened = []
    streaming.run(FunctionTransformer(step), "in.sgy", "out.sgy", chunk_traces=10)


def files():
    return sorted(path.name for path in Path().iterdir())


def wait_for(condition):
    deadline = time.monotonic() + 80
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("keeps_date", [False, True])
def test_an_input_that_is_replaced_is_an_error(keeps_date):
    def replace():
        date = Path("in.sgy").stat().st_mtime_ns + (0 if keeps_date else 10**9)
        io.write("in.sgy", np.ones((40, 200)), dt=0.004)
        os.utime("in.sgy", ns=(date, date))

    with pytest.raises(io.FormatError, match="changed while it was read"):
        run_while(replace)
    assert files() == ["in.sgy"]


def test_an_output_that_appears_meanwhile_is_kept():
    with pytest.raises(FileExistsError, match="--overwrite"):
        run_while(lambda: Path("out.sgy").write_text("another job's"))
    assert Path("out.sgy").read_text() == "another job's"
    assert [name for name in files() if name[0] != "."] == ["in.sgy", "out.sgy"]


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(cli, monkeypatch):
    def refuse(**_):
        raise PermissionError(13, "Permission denied")

    # A folder's mode would not stop the superuser.
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    output = cli("tune", "in.sgy", "-s", "FXDecon", "--storage", "s.log", fails=True)
    assert "folder cannot be written" in output
    assert files() == ["in.sgy"]


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_a_signal_inside_a_callback_is_not_lost(name):
    """The compiler calls back through ctypes, which drops exceptions."""
    number = getattr(signal, name)
    usual = signal.signal(number, signal.SIG_DFL)
    callback = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(number))
    with pytest.raises(KeyboardInterrupt), stopping_on_signals():
        run_while(callback)
    signal.signal(number, usual)
    assert files() == ["in.sgy"]


@posix
def test_tune_saves_its_best_and_says_that_it_was_stopped():
    words = ["tune", "in.sgy", "-s", "FXDecon", "--trials", "5000", "--storage", "s.log"]
    with subprocess.Popen([sys.executable, "-m", "seisest", *words]) as process:
        wait_for(lambda: "s.log" in files() and Path("s.log").read_text().count('"values"') > 4)
        process.terminate()
    assert process.returncode == 130
    assert len(recipes.load("recipe.toml")) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("start", ["", "import_for_workers(2)"], ids=["spawned", "forked"])
def test_workers_do_not_outlive_a_killed_parent(start):
    def is_running(worker):
        status = Path("/proc", worker, "status")
        return status.exists() and "zombie" not in status.read_text()

    program = (
        "import os, time\n"
        "from seisest._utils.parallel import run_tasks\n"
        f"from seisest.cli._fork_server import import_for_workers; {start}\n"
        "def work(): open(f'{os.getpid()}.pid', 'w').close(); time.sleep(200)\n"
        "list(run_tasks([work, work], 2))"
    )
    with subprocess.Popen([sys.executable, "-c", program]) as process:
        wait_for(lambda: len(files()) == 3)
        workers = [path.stem for path in Path().glob("*.pid")]
        assert all(map(is_running, workers))
        process.kill()
        wait_for(lambda: not any(map(is_running, workers)))
