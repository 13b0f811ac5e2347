"""A stopped run goes on, and says how its output was made."""

import shutil
import subprocess
import sys
import threading
import time
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.pipeline import make_pipeline

import seisest
from seisest import NMOCorrection, ScaleFilter, Stack, datasets, io, recipes, streaming, velocity
from seisest._utils.journal import Journal
from seisest.exceptions import SeisestWarning, UnreliableResultWarning
from seisest.streaming import _chunks
from seisest.velocity._line_worker import LineWorker
from tests.toys import Gain, SlowGain

pytestmark = pytest.mark.usefixtures("_files")
CALLS = {"count": 0, "stop_at": None}


class Counted(Gain):
    overlap_traces = 0

    def transform(self, X):
        count_call()
        if CALLS["count"] == 1 and self.gain == 3:
            warnings.warn("The first chunk is odd.", UnreliableResultWarning, stacklevel=1)  # noqa: TID251
        return self.gain * X


def count_call():
    CALLS["count"] += 1
    if CALLS["count"] == CALLS["stop_at"]:
        raise KeyboardInterrupt


@pytest.fixture
def _files(cli):
    CALLS.update(count=0, stop_at=None)
    io.write("in.sgy", np.random.default_rng(0).standard_normal((10, 10, 50)), dt=0.004)


def stop(at, work):
    CALLS.update(count=0, stop_at=at)
    with pytest.raises(KeyboardInterrupt) as stopped:
        work()
    CALLS.update(count=0, stop_at=None)
    return stopped.value.__notes__[0]


def run(output="out.sgy", step=None, **options):
    return streaming.run(step or Counted(2), "in.sgy", output, chunk_traces=10, **options)


def names():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize("output", ["out.sgy", "out.su", "out.npy", "out.zarr"])
def test_only_the_unfinished_chunks_are_done(output):
    note = stop(8, lambda: run(output, noise="noise.sgy"))
    assert note.startswith("Kept 7 of 10 chunks")
    assert all(name in note for name in names() if name.startswith("."))
    assert not Path(output).exists()
    assert (run(output, noise="noise.sgy").n_resumed, CALLS["count"]) == (7, 3)
    samples = io.read("in.sgy").data
    np.testing.assert_array_equal(io.read(output, dt=0.004).data, 2 * samples)
    np.testing.assert_array_equal(io.read("noise.sgy").data, -samples)
    assert names() == ["in.sgy", "noise.sgy", "noise.sgy.toml", output, f"{output}.toml"]


def test_chunks_that_overtake_a_slow_one_are_kept(monkeypatch):
    work, note, nine_are_done = _chunks.Worker.__call__, Journal.add, threading.Event()

    def first_is_slow(worker, number, pieces):
        if number == 0:
            nine_are_done.wait(timeout=10)
            raise KeyboardInterrupt
        return work(worker, number, pieces)

    def counting(journal, entry):
        note(journal, entry)
        if journal.progress == "9 of 10 chunks":
            nine_are_done.set()

    with monkeypatch.context() as patch, parallel_config("threading"):
        patch.setattr(_chunks.Worker, "__call__", first_is_slow)
        patch.setattr(Journal, "add", counting)
        stop(None, lambda: run(n_jobs=2))
    assert (run().n_resumed, CALLS["count"]) == (9, 1)


def test_a_draft_does_not_pass_for_a_whole_file():
    stop(10, run)
    shutil.copy(".out.sgy.part", "renamed.sgy")
    for name in ".out.sgy.part", "renamed.sgy":
        with pytest.raises(io.FormatError):
            io.read(name)


@pytest.mark.parametrize("change", ["input", "steps", "version", "files are gone"])
def test_after_a_change_it_starts_anew_and_says_so(change, monkeypatch):
    stop(8, run)
    if change == "input":
        io.write("in.sgy", np.ones((100, 50)), dt=0.004)
    elif change == "version":
        monkeypatch.setattr(seisest, "__version__", "99")
    elif change != "steps":
        Path(".out.sgy.part").unlink()
    gain = 4 if change == "steps" else 2
    with pytest.warns(SeisestWarning, match=f"{change}.*starts anew"):
        run(step=Counted(gain))
    np.testing.assert_array_equal(io.read("out.sgy").data, gain * io.read("in.sgy").data)


def test_the_warnings_of_finished_chunks_are_not_lost():
    stop(8, lambda: run(step=Counted(3)))
    CALLS["count"] = 1
    with pytest.warns(UnreliableResultWarning, match="odd.*in 1 of 10 chunks"):
        run(step=Counted(3))
    assert "odd" in tomllib.loads(Path("out.sgy.toml").read_text())["provenance"]["warnings"][0]


def test_the_preview_of_a_resumed_run_is_whole():
    stop(8, lambda: run(preview=True))
    np.testing.assert_array_equal(run(preview=True).preview.after.data, 2 * io.read("in.sgy").data)


def test_a_killed_run_gives_the_same_bytes():
    program = (
        "from seisest import streaming; from tests.toys import SlowGain\n"
        "streaming.run(SlowGain(2), 'in.sgy', 'out.sgy', chunk_traces=4)"
    )
    command = [sys.executable, "-c", f"import sys; sys.path[:0] = {sys.path!r}\n{program}"]
    process, journal = subprocess.Popen(command), Path(".out.sgy.journal")
    while process.poll() is None and not (journal.exists() and b"piece" in journal.read_bytes()):
        time.sleep(0.01)
    with pytest.raises(OSError, match="Another run"):
        run()
    process.kill()
    process.wait()
    with journal.open("ab") as file:
        file.write(b'{"pass": 0, "pie')
    assert streaming.run(SlowGain(2), "in.sgy", "out.sgy", chunk_traces=4).n_resumed > 0
    streaming.run(Gain(2), "in.sgy", "whole.sgy")
    assert Path("out.sgy").read_bytes() == Path("whole.sgy").read_bytes()


@pytest.mark.parametrize("output", ["out.sgy", "out.zarr"])
def test_workers_write_their_own_chunks_where_they_can(output, monkeypatch):
    sent_back, write = [], _chunks.Drafts.write_if_reachable

    def spy(drafts, piece):
        sent_back.append(len((result := write(drafts, piece)).contents))
        return result

    monkeypatch.setattr(_chunks.Drafts, "write_if_reachable", spy)
    run(output)
    assert set(sent_back) == {0}
    monkeypatch.setattr(_chunks, "has_token", lambda *_: False)
    run(f"far_{output}")
    assert sent_back[-1] == 1
    np.testing.assert_array_equal(io.read(output).data, io.read(f"far_{output}").data)


def write_gathers(count=12):
    model = datasets.make_cmp_gather(offsets=80 * np.arange(1, 17), n_times=300, random_state=0)
    data = np.tile(model.clean, (count, 1))
    headers = {"CDP": np.arange(count).repeat(16) + 1, "offset": np.tile(model.offsets, count)}
    io.write("g.sgy", datasets.add_noise(data, 5, random_state=0), dt=model.dt, headers=headers)


def test_a_finished_stack_is_not_made_again(monkeypatch):
    write_gathers()
    steps = make_pipeline(NMOCorrection(2000), Stack(), Counted(2))
    streaming.run(steps, "g.sgy", "whole.sgy")
    stop(3, lambda: streaming.run(steps, "g.sgy", "out.sgy", chunk_traces=3))
    monkeypatch.setattr(_chunks.Worker, "_stack", None)
    streaming.run(steps, "g.sgy", "out.sgy", chunk_traces=3)
    assert Path("out.sgy").read_bytes() == Path("whole.sgy").read_bytes()


@pytest.mark.parametrize(("stage", "n_again"), [("pick", 6), ("stack", 2)])
def test_velan_goes_on(stage, n_again, monkeypatch):
    def analyse():
        return velocity.analyze_line("g.sgy", neighbors=1, smoothing=1, checkpoint="kept")

    write_gathers()
    whole, work = analyse(), getattr(LineWorker, stage)
    monkeypatch.setattr(LineWorker, stage, lambda *given: (count_call(), work(*given))[1])
    stop(11, analyse)
    resumed = analyse()
    assert (CALLS["count"], Path("kept").exists()) == (n_again, False)
    assert resumed.picks.equals(whole.picks)
    assert resumed.stack.headers.equals(whole.stack.headers)
    np.testing.assert_array_equal(resumed.stack.data, whole.stack.data)


def test_the_provenance_is_a_recipe(cli):
    io.write("line.sgy", datasets.make_layers(n_traces=32, snr=20, random_state=0).data, dt=0.002)
    cli("run", "line.sgy", "a.sgy", "-s", "ScaleFilter:scale=auto")
    record = tomllib.loads(Path("a.sgy.toml").read_text())["provenance"]
    assert (record["input"], record["seisest"]) == (
        str(Path("line.sgy").resolve()),
        seisest.__version__,
    )
    assert record["fitted"][0]["scale_"] == ScaleFilter("auto").fit(io.read("line.sgy")).scale_
    cli("run", "line.sgy", "b.sgy", "--recipe", "a.sgy.toml", "--stamp")
    plain, stamped = Path("a.sgy").read_bytes(), Path("b.sgy").read_bytes()
    assert (plain[3200:], plain[:3200]) == (stamped[3200:], Path("line.sgy").read_bytes()[:3200])
    assert "ScaleFilter(scale='auto')" in streaming.info("b.sgy").text
    assert "WRITTEN BY SEISEST" in streaming.info("b.sgy").text


def test_provenance_of_format_1_is_still_a_recipe():
    assert recipes.load(Path(__file__).with_name("format_1.sgy.toml"))[0].scale == 1.5


def test_no_output_replaces_a_file_that_is_read_or_is_the_users(cli):
    write_gathers(2)
    Path("g_picks.csv").write_text(picks := "time,velocity\n0.4,1800\n")
    step = "--overwrite", "-s", "RadonDemultiple:velocities=g_picks.csv"
    for command in ("velan", "g.sgy"), ("run", "g.sgy", "g_picks.csv"):
        assert "is an input" in cli(*command, *step, fails=True)
    assert Path("g_picks.csv").read_text() == picks
    Path("out.sgy.toml").write_text("mine")
    with pytest.raises(FileExistsError, match="provenance"):
        run(overwrite=True)


def test_the_outputs_of_velan_appear_together_or_not_at_all(cli, monkeypatch):
    def full_disk(line):
        raise OSError(28, "No space left on device")

    write_gathers(2)
    cli("velan", "g.sgy", "-o", "v")
    before = {path: path.read_bytes() for path in Path("v").iterdir()}
    monkeypatch.setattr(seisest.plotting, "plot_line_analysis", full_disk)
    cli("velan", "g.sgy", "-o", "v", "--overwrite", "--max-stretch", "0.3", fails=True)
    assert {path: path.read_bytes() for path in Path("v").iterdir()} == before
