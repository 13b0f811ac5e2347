"""A stopped run goes on, and says how its output was made."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
import warnings
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from sklearn.pipeline import make_pipeline

import seisest
from seisest import NMOCorrection, ScaleFilter, Stack, datasets, io, recipes, streaming, velocity
from seisest._utils.files import Naming
from seisest._utils.journal import Journal
from seisest.exceptions import SeisestWarning, UnreliableResultWarning
from seisest.streaming import _chunks
from seisest.velocity._line import LinePicker
from tests.toys import Gain, GainFromFile, SlowGain

pytestmark = pytest.mark.usefixtures("_files")
CALLS = {"count": 0, "stop_in": 0}


class Counted(Gain):
    overlap_traces = 0

    def transform(self, X):
        count_call()
        if CALLS["count"] == 1 and self.gain == 3:
            warnings.warn("The first chunk is odd.", UnreliableResultWarning, stacklevel=1)  # noqa: TID251
        return self.gain * X


def count_call():
    CALLS["count"] += 1
    CALLS["stop_in"] -= 1
    if CALLS["stop_in"] == 0:
        raise KeyboardInterrupt


@pytest.fixture
def _files(cli):
    CALLS.update(count=0, stop_in=0)
    io.write("in.sgy", np.random.default_rng(0).standard_normal((10, 10, 50)), dt=0.004)


def stop(at, work):
    CALLS.update(count=0, stop_in=at or 0)
    with pytest.raises(KeyboardInterrupt) as stopped:
        work()
    CALLS.update(count=0, stop_in=0)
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


def draft_of(name):
    (draft,) = (path for path in Path().glob(f".{name}.*.part") if path.name.count(".") == 4)
    return draft


def test_a_draft_does_not_pass_for_a_whole_file():
    stop(10, run)
    shutil.copy(draft_of("out.sgy"), "renamed.sgy")
    for name in draft_of("out.sgy"), "renamed.sgy":
        with pytest.raises(io.FormatError):
            io.read(name)


def rewrite_in_place(path, start, content):
    """As a copy that keeps dates leaves it."""
    status = Path(path).stat()
    with Path(path).open("r+b") as file:
        file.seek(start)
        file.write(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


CHANGES = {
    "input": lambda: io.write("in.sgy", np.ones((100, 50)), dt=0.004),
    "input (a sample)": lambda: rewrite_in_place("in.sgy", 3600 + 440 * 35 + 300, b"\x41"),
    "input (a header)": lambda: rewrite_in_place("in.sgy", 3600 + 440 * 35 + 60, b"\x01"),
    "input (the text)": lambda: rewrite_in_place("in.sgy", 200, b"\xc1"),
    "steps": lambda: {"step": Counted(4)},
    "options (a window)": lambda: {"times": (0.1, 0.18)},
    "options (other lines)": lambda: {"inlines": (2, 10)},
    "outputs": lambda: {"noise": "noise.sgy"},
}


@pytest.mark.parametrize("change", [*CHANGES, "version"])
def test_after_a_change_it_starts_anew_and_says_so(change, monkeypatch):
    stop(8, lambda: run(times=(0, 0.08)))
    if change == "version":
        monkeypatch.setattr(seisest, "__version__", "99")
    options = {"times": (0, 0.08)} | (CHANGES.get(change, dict)() or {})
    with pytest.warns(SeisestWarning, match=f"{change.split()[0]}.*starts anew"):
        assert run(**options).n_resumed == 0
    run("fresh.sgy", overwrite=True, **options)
    assert Path("out.sgy").read_bytes() == Path("fresh.sgy").read_bytes()
    assert not [name for name in names() if name.startswith(".")]


@pytest.mark.parametrize("reachable", [True, False])
@pytest.mark.parametrize("damaged", ["out.su", "noise.sgy"])
def test_only_the_damaged_chunks_of_each_output_are_done_again(damaged, reachable, monkeypatch):
    stop(8, lambda: run("out.su", noise="noise.sgy"))
    rewrite_in_place(draft_of(damaged), 3600 * (damaged != "out.su") + 440 * 25, bytes(440))
    monkeypatch.setattr(_chunks.Drafts, "are_reachable", reachable)
    with pytest.warns(SeisestWarning, match="1 of its 7 finished chunks are gone or damaged"):
        assert run("out.su", noise="noise.sgy").n_resumed == 6
    np.testing.assert_array_equal(io.read("out.su").data, 2 * io.read("in.sgy").data)
    np.testing.assert_array_equal(io.read("noise.sgy").data, -io.read("in.sgy").data)


@pytest.mark.parametrize("part", ["amplitude/c/0/0/0", "headers/c/0/0", "amplitude/zarr.json"])
@pytest.mark.filterwarnings("ignore:.*gone or damaged")
def test_a_field_cube_comes_whole_out_of_a_damaged_zarr_draft(part, public_data, monkeypatch):
    source = public_data / "field" / "f3_cube_11x11.sgy"
    with monkeypatch.context() as patch:
        patch.setattr(Naming, "take", lambda *_: count_call())
        stop(1, lambda: streaming.run(None, source, "out.zarr"))
    (draft_of("out.zarr") / part).write_bytes(b"")
    assert streaming.run(None, source, "out.zarr").n_resumed == ("json" in part)
    np.testing.assert_array_equal(io.read("out.zarr").data, io.read(source).data)
    assert io.read("out.zarr").headers.equals(io.read(source).headers)


def test_two_jobs_with_one_noise_file_have_their_own_drafts():
    stop(8, lambda: run("a.sgy", noise="removed.sgy"))
    stop(4, lambda: run("b.sgy", Counted(5), noise="removed.sgy"))
    stop(4, lambda: run("removed.sgy", Counted(6)))
    assert run("a.sgy", noise="removed.sgy").n_resumed == 7
    np.testing.assert_array_equal(io.read("removed.sgy").data, -io.read("in.sgy").data)


@pytest.mark.filterwarnings("ignore:.*starts anew")
@pytest.mark.parametrize(
    "slip",
    [
        {"by": "inlnie"},
        {"times": (400, 800)},
        {"n_jobs": 5000},
        {"step": ScaleFilter(-2)},
        {"step": NMOCorrection("no_such_picks.csv")},
        # This one is refused only after a whole pass has been computed.
        {"step": make_pipeline(Gain(), Stack(), ScaleFilter(-2)), "by": "inline"},
    ],
    ids=str,
)
def test_a_call_that_is_refused_leaves_the_finished_work(slip):
    stop(8, run)
    before = names()
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match=r"\.$|\?$"):
        run(**slip)
    assert (names(), run().n_resumed) == (before, 7)


def test_a_disk_without_room_for_a_new_output_leaves_it_too(monkeypatch):
    stop(8, run)
    with monkeypatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
        with pytest.raises(OSError, match="MB more than is free"):
            run(noise="noise.sgy")
    assert run().n_resumed == 7


def test_the_checkpoint_never_replaces_a_file_of_the_users():
    write_gathers(2)
    Path("notes.txt").write_text("precious")
    with pytest.raises(FileExistsError, match="is no checkpoint"):
        velocity.analyze_line("g.sgy", checkpoint="notes.txt")
    assert Path("notes.txt").read_text() == "precious"


@given(
    output=st.sampled_from(["out.sgy", "out.su", "out.npy", "out.zarr"]),
    at=st.integers(1, 13),
    change=st.sampled_from(
        [
            None,
            "a byte of the input",
            "a byte of a draft",
            "a draft is gone",
            "a draft is cut",
            "the journal is cut",
            "the side file",
            "the gain",
            "the window",
            "the chunks",
        ]
    ),
    place=st.floats(0, 0.999),
)
@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_whatever_changes_a_resumed_run_equals_a_fresh_one(tmp_path, output, at, change, place):
    def work(folder):
        Path(folder).mkdir(exist_ok=True)
        steps = make_pipeline(GainFromFile("gain.txt"), Counted(options["gain"]))
        noise, choices = f"{folder}/noise.sgy", options["run"]
        streaming.run(steps, "in.sgy", f"{folder}/{output}", noise=noise, **choices)

    def read(folder):
        sections = (io.read(f"{folder}/{name}", dt=0.004) for name in (output, "noise.sgy"))
        return [(section.data.tobytes(), section.headers.to_csv()) for section in sections]

    os.chdir(tempfile.mkdtemp(dir=tmp_path))
    io.write("in.sgy", np.random.default_rng(0).standard_normal((10, 10, 50)), dt=0.004)
    Path("gain.txt").write_text("2")
    options = {"gain": 2, "run": {"chunk_traces": 10, "times": (0, 0.1)}}
    with pytest.MonkeyPatch.context() as patch:
        # Stops after the tenth chunk come while the files take their names.
        take = Naming.take
        patch.setattr(Naming, "take", lambda *given: (count_call(), take(*given)))
        CALLS.update(count=0, stop_in=at or 0)
        with pytest.raises(KeyboardInterrupt):
            work("resumed")
        CALLS.update(count=0, stop_in=0)
    assert all(path.name.startswith(".") for path in Path("resumed").iterdir())

    hidden = [path for path in sorted(Path("resumed").rglob("*")) if path.is_file()]
    drafts = [path for path in hidden if path.suffix != ".journal" and path.stat().st_size]
    draft = drafts[int(place * len(drafts))] if drafts else None
    if change == "a byte of the input":
        rewrite_in_place("in.sgy", 3600 + 440 * int(100 * place) + 242, b"\x01\x02")
    elif change == "a byte of a draft" and draft:
        rewrite_in_place(draft, int(place * 997 % 1 * draft.stat().st_size), b"\x55\x55")
    elif change == "a draft is gone" and draft:
        draft.unlink()
    elif change == "a draft is cut" and draft:
        os.truncate(draft, draft.stat().st_size // 2)
    elif change == "the journal is cut":
        for journal in Path("resumed").glob("*.journal"):
            os.truncate(journal, int(place * journal.stat().st_size))
    elif change == "the side file":
        rewrite_in_place("gain.txt", 0, b"5")
    elif change == "the gain":
        options["gain"] = 4
    elif change == "the window":
        options["run"]["times"] = 0.04, 0.14
    elif change == "the chunks":
        options["run"]["chunk_traces"] = 7

    with warnings.catch_warnings(action="ignore" if change else "error", category=SeisestWarning):
        work("resumed")
    assert change or CALLS["count"] == max(0, 11 - at)
    work("fresh")
    assert read("resumed") == read("fresh")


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
    monkeypatch.setattr(_chunks.Drafts, "are_reachable", False)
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


@pytest.mark.parametrize(
    ("worker", "stage", "n_again"), [(LinePicker, "pick", 6), (_chunks.Worker, "_stack", 2)]
)
def test_velan_goes_on(worker, stage, n_again, monkeypatch):
    def analyse():
        return velocity.analyze_line("g.sgy", neighbors=1, smoothing=1, checkpoint="kept")

    write_gathers()
    whole, work = analyse(), getattr(worker, stage)
    monkeypatch.setattr(worker, stage, lambda *given: (count_call(), work(*given))[1])
    stop(11, analyse)
    resumed = analyse()
    assert (CALLS["count"], names()) == (n_again, ["g.sgy", "in.sgy"])
    assert resumed.picks.equals(whole.picks)
    assert resumed.stack.headers.equals(whole.stack.headers)
    np.testing.assert_array_equal(resumed.stack.data, whole.stack.data)


def test_velan_sees_another_input_of_the_same_date(public_data, monkeypatch):
    analyse = partial(velocity.analyze_line, "g.su", neighbors=1, smoothing=0, cdps=(601, 604))
    shutil.copy(public_data / "field" / "cdp601to610.su", "g.su")
    with monkeypatch.context() as patch:
        patch.setattr(_chunks.Worker, "_stack", lambda *_: count_call())
        stop(1, lambda: analyse(checkpoint="kept"))
    rewrite_in_place("g.su", 240, bytes(3000))
    with pytest.warns(SeisestWarning, match="its input changed"):
        assert analyse(checkpoint="kept").picks.equals(analyse().picks)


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
