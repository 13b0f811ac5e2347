import re
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from seisest import (
    AutoTuner,
    FXDecon,
    SSADenoiser,
    datasets,
    io,
    metrics,
    plotting,
    recipes,
    streaming,
)
from seisest.cli import app
from tests.io.files import saved, segy_bytes
from tests.io.test_read import REFUSED

MODEL = datasets.make_layers(n_traces=48, n_times=300, snr=3, random_state=0)
SEISEST = [sys.executable, "-m", "seisest"]


@pytest.fixture(autouse=True)
def _line(cli):
    io.write("line.SGY", MODEL.data, dt=0.002)


def names():
    return sorted(path.name for path in Path().iterdir())


def test_tune_then_run_its_recipe(cli):
    recipes.save(SSADenoiser(5, window_traces=12), "poor.toml")
    printed = cli(
        "tune", "line.SGY", "--recipe", "poor.toml", "--trials", 15, "-o", "r.toml", "--qc"
    )
    default, tuned = map(float, printed.splitlines()[-2].split()[-2:])
    assert tuned > default + 3
    assert recipes.load("r.toml")[0].dt is None
    assert "one line" in cli("run", "line.SGY", "tuned.sgy", "--recipe", "r.toml", "--qc")
    cli("run", "line.SGY", "plain.sgy", "--recipe", "poor.toml")
    scores = [metrics.snr(MODEL.target, io.read(name).data) for name in ("plain.sgy", "tuned.sgy")]
    assert scores[1] > scores[0] + 3
    assert {"r_search.png", "r_twin.png", "tuned.png"} <= set(names())


def test_tune_holds_the_values_given_in_a_step(cli):
    printed = cli("tune", "line.SGY", "-s", "SSADenoiser:rank=5", "--trials", 15)
    default, tuned = map(float, printed.splitlines()[-2].split()[-2:])
    assert tuned > default + 0.5
    assert recipes.load("recipe.toml")[0].rank == 5


def test_tune_is_the_tuner_on_a_files_sample(cli):
    cli("tune", "line.SGY", "-s", "FXDecon", "--trials", 8)
    tuner = AutoTuner(FXDecon(), n_trials=8, random_state=0).fit(streaming.sample("line.SGY"))
    assert tuner.best_params_.items() <= recipes.load("recipe.toml")[0].get_params().items()


def test_a_missing_argument_is_named():
    result = CliRunner().invoke(app, ["info"])
    assert (result.exit_code, "Missing argument" in result.output) == (2, True)


@pytest.mark.parametrize(
    ("step", "goal"),
    [("ScaleFilter:scale=1.5", "1.5 times shorter"), ("SparseSpikeDecon", "reflectivity")],
)
def test_tune_aims_at_what_the_steps_make(cli, step, goal):
    assert goal in cli("tune", "line.SGY", "-s", step, "--trials", 2)


@pytest.mark.parametrize("command", [("tune", "--trials", 2), ("run", "same.sgy")])
def test_the_commands_say_why_an_automatic_scale_does_nothing(cli, command):
    spikes = np.random.default_rng(0).laplace(size=400)
    io.write("white.sgy", np.tile(spikes, (24, 1)), dt=0.004)
    said = cli(command[0], "white.sgy", *command[1:], "-s", "ScaleFilter:scale=auto")
    assert "leaves the data unchanged, because" in said


def test_dt_comes_from_the_file(cli):
    cli("run", "line.SGY", "out.sgy", "--step", "BandpassFilter:band=[5,10,20,25]")
    assert metrics.spectral_centroid(io.read("out.sgy").data, dt=0.002) == pytest.approx(18, abs=3)


@pytest.mark.parametrize("codec", ["ascii", "cp037"])
def test_info(cli, tmp_path, codec):
    samples = np.outer([1, 1, 0, 1], np.cos(2 * np.pi * 30 * 0.004 * np.arange(500)))
    printed = " ".join(cli("info", saved(tmp_path, segy_bytes(samples, codec=codec))).split())
    for fact in (
        "4 traces x 500 samples",
        "dt 0.004 s",
        "Dead traces 1",
        "CDP 100 103",
        "C 1 A TEST LINE",
    ):
        assert fact in printed
    assert float(printed.split("frequency ")[1].split()[0]) == pytest.approx(30, abs=1)


def test_plot(cli):
    cli("plot", "line.SGY", "--gain", "--traces", "10:30")
    cli("plot", "line.SGY", "--where", "cdp=5", "-o", "one.svg")
    assert Path("line.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in Path("one.svg").read_text()
    assert "Choose from 1 to 48" in cli(
        "plot", "line.SGY", "--where", "CDP=99", "-o", "x.png", fails=True
    )


def test_bench_writes_a_table_and_a_report(cli):
    printed = cli(
        "bench", "time-frequency", "--quick", "--format", "markdown", "--report", "r.html"
    )
    assert "| STFT, tuned" in printed
    assert "STFT, tuned" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("cause", REFUSED)
@pytest.mark.parametrize(
    "command", [["info"], ["plot"], ["velan"], ["run", "out.sgy"], ["tune", "-s", "FXDecon"]]
)
def test_bad_files_give_one_line(cli, tmp_path, cause, command):
    printed = cli(command[0], saved(tmp_path, REFUSED[cause], "bad"), *command[1:], fails=True)
    assert cause in printed
    assert len(printed.splitlines()) == 1
    assert names() == ["bad", "line.SGY"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-s", "GodecDenoisr"], "Did you mean 'GoDecDenoiser'"),
        (["-s", "ScaleFilter:scale=big"], "scale must be a number"),
        (["-s", "FXDecon:window_traces=wide"], "window_traces must be a whole number"),
        (["-s", "FXDecon", "--by", "ofset"], "Did you mean 'offset'"),
        (["--noise", "out.sgy"], "two outputs"),
        (["--jobs", 0], "no work"),
    ],
)
def test_bad_options_give_one_line(cli, arguments, message):
    assert message in cli("run", "line.SGY", "out.sgy", *arguments, fails=True)


def test_a_full_disk_leaves_nothing_behind():
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))

    command = [*SEISEST, "run", "line.SGY", "out.sgy"]
    ended = subprocess.run(command, preexec_fn=limit_file_size, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (1, "Error: out.sgy: File too large.\n")
    assert names() == ["line.SGY"]


def test_a_closed_pipe_is_no_error_to_report():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*SEISEST, "steps", "Stack"], **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_output(stop):
    io.write("line.SGY", np.tile(MODEL.data, (40, 1)), dt=0.002)
    command = [*SEISEST, "run", "line.SGY", "out.sgy", "-s", "GoDecDenoiser:domain=sst"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and len(names()) == 1:
            time.sleep(0.01)
        process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode != 0
    assert "out.sgy" not in names()
    assert stop == signal.SIGKILL or names() == ["line.SGY"]


def test_help_loads_no_numerical_library():
    script = (
        "import sys; from seisest.cli import app; app(['--help'], standalone_mode=False);"
        "sys.exit(any(name in sys.modules for name in ('numpy', 'pandas', 'sklearn')))"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, "velan" in ended.stdout) == (0, True)


def test_qc_counts_only_the_denoising_as_removed(cli):
    denoised = FXDecon().fit_transform(MODEL.data)
    share = np.sum((MODEL.data - denoised) ** 2) / np.sum(MODEL.data**2)
    printed = cli(
        "run", "line.SGY", "out.sgy", "-s", "FXDecon", "-s", "ScaleFilter:scale=auto", "--qc"
    )
    assert f"removed {share:.1%} of the energy" in printed
    before, after = map(float, re.search(r"Main lobe (\S+) -> (\S+) ms", printed).groups())
    assert after < 0.9 * before


def test_tune_draws_the_target_that_it_used_and_stores_the_settled_scale(cli, monkeypatch):
    twins, draw = [], plotting.plot_twin
    monkeypatch.setattr(
        plotting, "plot_twin", lambda X, twin, **_: twins.append(twin) or draw(X, twin)
    )
    cli("tune", "line.SGY", "-s", "FXDecon", "-s", "ScaleFilter:scale=auto", "--trials", 2, "--qc")
    assert metrics.spectral_centroid(twins[0].target) > 1.2 * metrics.spectral_centroid(
        twins[0].clean
    )
    sharpen = recipes.load("recipe.toml")[1]
    assert (sharpen.keep_lows, 1 < sharpen.scale <= 2) == (True, True)


def test_help_cuts_no_summary_short_and_steps_are_listed(cli):
    assert "..." not in cli("--help").partition("Commands:")[2]
    listed = cli("steps")
    assert "RadonDemultiple\n" in listed
    assert "scale=2" in listed
    assert "keep_lows : " in cli("steps", "ScaleFilter")
    assert "ScaleFilter" in cli("steps", "ScaleFiltre", fails=True)


def test_workers_import_nothing_from_the_working_folder():
    Path("xxhash.py").write_text("open('imported', 'w')")
    command = "-P", "-m", "seisest", "run", "line.SGY", "out.sgy", "-s", "FXDecon", "-j", "2"
    subprocess.run([sys.executable, *command], check=True, capture_output=True)
    assert "imported" not in names()
