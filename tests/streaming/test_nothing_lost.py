"""A command deletes nothing that it did not write, and a late stop loses no finished work."""

import errno
import os
import signal
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
import zarr
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import seisest
from seisest import NMOCorrection, ScaleFilter, compare, datasets, io, recipes, streaming
from seisest._utils.files import Naming
from seisest.streaming import _chunks
from seisest.velocity._line import LinePicker
from tests.toys import Gain, GainFromFile, make_doubling

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or locks")
SAMPLES = datasets.make_layers(n_traces=30, n_times=100, random_state=0).data.astype(np.float32)


@pytest.fixture(autouse=True)
def _a_line(cli):
    io.write("in.sgy", SAMPLES, dt=0.002)


def write_gathers():
    io.write("g.sgy", datasets.make_cmp_line(n_gathers=2, random_state=0).data)


def contents(folder="."):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def visible(folder="."):
    return sorted(path.name for path in Path(folder).iterdir() if path.name[0] != ".")


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_no_output_replaces_a_file_that_is_read_or_is_the_users(cli):
    write_gathers()
    Path("g_picks.csv").write_text(picks := "time,velocity\n0.4,1800\n")
    step = "--overwrite", "-s", "RadonDemultiple:velocities=g_picks.csv"
    for command in ("velan", "g.sgy"), ("run", "g.sgy", "g_picks.csv"):
        assert "is an input" in cli(*command, *step, fails=True)
    assert Path("g_picks.csv").read_text() == picks
    Path("out.sgy.toml").write_text("mine")
    with pytest.raises(FileExistsError, match="provenance"):
        streaming.run(None, "in.sgy", "out.sgy", overwrite=True)


@pytest.mark.parametrize("extra", ["porosity", "notes.txt", "amplitude/notes.txt", "raw.zarr"])
def test_a_store_that_holds_anything_else_is_not_replaced(cli, extra):
    io.write("survey.zarr", SAMPLES, dt=0.002)
    if extra == "porosity":
        zarr.create_array("survey.zarr/porosity", data=np.ones((3, 3)))
    elif extra == "raw.zarr":
        io.write("survey.zarr/raw.zarr", SAMPLES, dt=0.002)
    else:
        Path("survey.zarr", extra).write_text("mine")
    before = contents()
    assert f"also holds {extra}" in cli("run", "in.sgy", "survey.zarr", "--overwrite", fails=True)
    with pytest.raises(FileExistsError, match="would be lost"):
        io.write("survey.zarr", SAMPLES, dt=0.002)
    assert contents() == before


def test_nor_is_one_with_notes_among_its_attributes():
    io.write("survey.zarr", SAMPLES, dt=0.002)
    zarr.open_group("survey.zarr").attrs["notes"] = "mine"
    with pytest.raises(FileExistsError, match="the attribute 'notes'"):
        io.write("survey.zarr", SAMPLES, dt=0.002)


def test_a_store_that_holds_the_input_is_not_replaced(cli, public_data):
    zarr.create_group("survey.zarr")
    cli("run", public_data / "field" / "f3_cube_11x11.sgy", "survey.zarr/raw.zarr")
    before = contents()
    for outputs in ["survey.zarr"], ["out.sgy", "--noise", "survey.zarr"]:
        printed = cli("run", "survey.zarr/raw.zarr", *outputs, "--overwrite", fails=True)
        assert "holds the input" in printed
    assert contents() == before


@pytest.mark.parametrize("shape", [(30,), (5, 6)])
@pytest.mark.parametrize("unit", ["s", "m"])
def test_each_kind_of_store_that_we_write_can_be_replaced(shape, unit):
    io.write("in.sgy", SAMPLES.reshape(*shape, -1), dt=0.002, headers={"CDP": 1 + (unit == "m")})
    for gain in 1, 2:
        streaming.run(Gain(gain), "in.sgy", "out.zarr", unit=unit, overwrite=True)
    np.testing.assert_array_equal(io.read("out.zarr").data, 2 * SAMPLES)


@pytest.mark.parametrize("overwrite", [[], ["--overwrite"]])
@pytest.mark.parametrize("edit", [("version", "# Agreed.\nversion"), ("1.5", "1.5  # agreed")])
def test_a_provenance_file_with_comments_is_the_users(cli, edit, overwrite):
    cli("run", "in.sgy", "out #1.sgy", "-s", "ScaleFilter:scale=1.5")
    Path("out #1.sgy").unlink()
    recipe = Path("out #1.sgy.toml")
    recipe.write_text(text := recipe.read_text().replace(*edit, 1))
    printed = cli("run", "in.sgy", "out #1.sgy", "--recipe", recipe, *overwrite, fails=True)
    assert ("text of your own" in printed, recipe.read_text()) == (True, text)


def test_edited_steps_in_a_provenance_file_need_overwrite():
    Path("in.sgy").rename("in #1.sgy")
    for _ in range(2):
        streaming.run(seisest.AutomaticGain(0.1), "in #1.sgy", "out.sgy")
        Path("out.sgy").unlink()
    recipe = Path("out.sgy.toml")
    recipe.write_text(recipe.read_text().replace("0.1", "0.15", 1))
    with pytest.raises(FileExistsError, match="have been edited"):
        streaming.run(None, "in #1.sgy", "out.sgy")
    streaming.run(recipes.load(recipe), "in #1.sgy", "out.sgy", overwrite=True)
    assert recipes.load(recipe)[0].window == 0.15


def touching_the_output(X):
    Path("out.sgy").touch()
    return 2 * X


def test_finished_work_survives_an_output_that_appears_meanwhile():
    step = FunctionTransformer(touching_the_output)
    with pytest.raises(FileExistsError, match="Kept 3 of 3 chunks"):
        streaming.run(step, "in.sgy", "out.sgy", chunk_traces=10)
    assert streaming.run(step, "in.sgy", "out.sgy", chunk_traces=10, overwrite=True).n_resumed == 3
    np.testing.assert_array_equal(io.read("out.sgy").data, 2 * SAMPLES)


@pytest.mark.parametrize(
    "error", [OSError(28, "No space left"), ValueError("Cannot draw.")], ids=repr
)
def test_the_figure_of_a_run_appears_with_its_output(cli, monkeypatch, error):
    command = "run", "in.sgy", "out.sgy", "-s", "BandpassFilter", "--qc"
    with monkeypatch.context() as patch:
        patch.setattr(seisest.plotting, "plot_overview", raising(error))
        assert "Kept 1 of 1 chunks" in cli(*command, fails=True)
    assert visible() == ["in.sgy"]
    assert "Went on from a stopped run" in cli(*command)
    assert sorted(os.listdir()) == ["in.sgy", "out.png", "out.sgy", "out.sgy.toml"]  # noqa: PTH208


def test_velan_keeps_its_work_until_all_its_outputs_are_written(cli, monkeypatch):
    write_gathers()
    cli("velan", "g.sgy", "-o", "v")
    before, command = contents("v"), ("velan", "g.sgy", "-o", "v", "--overwrite", "--ab")
    with monkeypatch.context() as patch:
        patch.setattr(seisest.plotting, "plot_line_analysis", raising(OSError(28, "No space")))
        assert "Give the same command to go on" in cli(*command, fails=True)
    assert {name: raw for name, raw in contents("v").items() if "/." not in name} == before
    monkeypatch.setattr(LinePicker, "pick", None)
    monkeypatch.setattr(_chunks.Worker, "_stack", None)
    cli(*command)
    assert contents("v").keys() == before.keys()
    assert contents("v") != before


@pytest.mark.parametrize("n_named", range(4))
def test_a_rename_that_fails_brings_the_old_outputs_back(monkeypatch, n_named):
    def run(gain):
        return streaming.run(Gain(gain), "in.sgy", "out.zarr", noise="noise.su", overwrite=True)

    run(2)
    before, actions = contents(), [*[Naming.take] * n_named, raising(PermissionError("In use."))]
    with monkeypatch.context() as patch:
        patch.setattr(Naming, "take", lambda *given: actions.pop(0)(*given))
        with pytest.raises(PermissionError):
            run(3)
    assert {name: raw for name, raw in contents().items() if name[0] != "."} == before
    assert run(3).n_resumed == 2
    np.testing.assert_array_equal(io.read("out.zarr").data, 3 * SAMPLES)


def test_a_run_that_is_killed_between_two_renames_goes_on():
    program = (
        "import os, sys\n"
        "from seisest import streaming\n"
        "def kill(event, given):\n"
        "    if event == 'os.link' and str(given[1]).endswith('noise.sgy'): os._exit(9)\n"
        "sys.addaudithook(kill)\n"
        "streaming.run(None, 'in.sgy', 'out.sgy', noise='noise.sgy')"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 9
    assert "out.sgy" in visible()
    assert streaming.run(None, "in.sgy", "out.sgy", noise="noise.sgy").n_resumed == 1
    assert len(contents()) == 5
    np.testing.assert_array_equal(io.read("out.sgy").data, SAMPLES)


@posix
def test_a_signal_that_another_thread_takes_waits_for_the_renaming(monkeypatch):
    def interrupted(*given):
        sender = threading.Thread(target=signal.raise_signal, args=[signal.SIGINT])
        sender.start()
        sender.join()
        take(*given)

    take, usual = Naming.take, signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(Naming, "take", interrupted)
    with pytest.raises(KeyboardInterrupt):
        streaming.run(None, "in.sgy", "out.sgy", noise="noise.sgy")
    signal.signal(signal.SIGINT, usual)
    assert len(contents()) == len(visible()) == 5


def test_workers_read_the_drivers_side_files(monkeypatch):
    for gain in 2, 3:
        Path(f"folder {gain}").mkdir()
        with monkeypatch.context() as patch:
            patch.chdir(f"folder {gain}")
            Path("gain.txt").write_text(str(gain))
            step = GainFromFile("gain.txt")
            streaming.run(step, "../in.sgy", "out.sgy", chunk_traces=10, n_jobs=2)
            np.testing.assert_array_equal(io.read("out.sgy").data, gain * SAMPLES)
            scores = compare([step, Gain(gain)], [make_doubling], n_repeats=1, n_jobs=2).snr
            assert scores[1] == scores[2]


def test_field_gathers_get_the_picks_that_were_given_last(public_data):
    source = public_data / "field" / "cdp601to610.su"
    for velocity in 1500, 1900:
        Path("picks.csv").write_text(f"time,velocity\n4,{velocity}\n")
        os.utime("picks.csv", (1e9, 1e9))
        options = {"chunk_traces": 60, "overwrite": True}
        streaming.run(NMOCorrection("picks.csv"), source, "file.su", n_jobs=2, **options)
        streaming.run(NMOCorrection(velocity), source, "number.su", **options)
        np.testing.assert_allclose(io.read("file.su").data, io.read("number.su").data, atol=1e-6)


def editing_the_wavelet(X):
    if list(Path().glob(".*.part")):
        io.write_wavelet("wavelet.csv", datasets.ricker(40, dt=0.002), dt=0.002)
    return X


def test_a_side_file_that_is_not_the_drivers_is_an_error():
    io.write_wavelet("wavelet.csv", datasets.ricker(30, dt=0.002), dt=0.002)
    steps = make_pipeline(
        ScaleFilter(1.2, wavelet="wavelet.csv"), FunctionTransformer(editing_the_wavelet)
    )
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(OSError, match="not the file that"),
    ):
        streaming.run(steps, "in.sgy", "out.sgy", chunk_traces=10)
    assert visible() == ["in.sgy", "wavelet.csv"]


@posix
def test_each_write_holds_a_lock_on_all_the_pages_that_it_touches(monkeypatch):
    import fcntl

    io.write("in.sgy", np.tile(SAMPLES, (20, 1)), dt=0.002)
    ranges, lock = [], fcntl.lockf

    def spy(file, kind, length, start):
        ranges.append((kind, start, start + length))
        lock(file, kind, length, start)

    monkeypatch.setattr(fcntl, "lockf", spy)
    streaming.run(None, "in.sgy", "out.sgy", chunk_traces=200)
    assert ranges == [(fcntl.LOCK_EX, a * 2**16, b * 2**16) for a, b in [(0, 3), (2, 4), (3, 6)]]


@posix
def test_without_locks_only_the_driver_writes(monkeypatch):
    import fcntl

    sent_back, write = [], _chunks.Drafts.write_if_reachable

    def spy(drafts, piece):
        sent_back.append(len((result := write(drafts, piece)).contents))
        return result

    for name in "lockf", "flock":
        monkeypatch.setattr(fcntl, name, raising(OSError(errno.ENOLCK, "No locks available")))
    monkeypatch.setattr(_chunks.Drafts, "write_if_reachable", spy)
    streaming.run(None, "in.sgy", "out.sgy", chunk_traces=10)
    assert sent_back == [1, 1, 1]
    assert Path("out.sgy").read_bytes() == Path("in.sgy").read_bytes()
