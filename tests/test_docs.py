"""The manual's snippets and the examples, run as a reader would run them."""

import inspect
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest

import seisest
from seisest import datasets, io
from tests.cases import synthetic_well

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The manual's other commands set up or measure this project, or start the cluster.
NOT_OURS = ("make ", "pip ", "python benchmarks/", "dask ")


@pytest.fixture
def _readers_files(cli):
    layers = datasets.make_layers(n_traces=24, n_times=250, snr=5, random_state=0)
    io.write("line.sgy", layers.data, dt=layers.dt)
    inlines, crosslines = np.divmod(np.arange(24), 12)
    io.write(
        "cube.sgy",
        layers.data,
        dt=layers.dt,
        headers={"INLINE_3D": 205 + inlines, "CROSSLINE_3D": crosslines},
    )
    np.savetxt("top.txt", np.c_[205 + inlines, crosslines, 200 + 3 * crosslines], fmt="%d")
    gather = datasets.make_cmp_gather(offsets=40 * np.arange(1, 25), random_state=0)
    io.write("cmp.sgy", gather.data, dt=gather.dt, headers={"CDP": 7, "offset": gather.offsets})
    tied = synthetic_well(np.random.default_rng(0).laplace(0, 0.02, 300), 20, random_state=0)
    io.write("stack.sgy", np.pad(tied.data, ((0, 0), (45, 0))), dt=0.002)
    logs = np.column_stack([tied.well.depth, tied.well.density])[::4]
    Path("well.las").write_text(
        "~V\nVERS. 2.0:\nWRAP. NO:\n~C\nDEPT.M :\nDT.US/M :\nRHOB.KG/M3 :\n~A\n"
        + "".join(f"{depth} 400 {2200 * (density / 2200) ** 0.2}\n" for depth, density in logs)
    )


# The tutorial shows this warning, and explains it.
@pytest.mark.filterwarnings("ignore:The phase drifts")
@pytest.mark.usefixtures("_readers_files")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_run_and_links_lead_somewhere(page, cli, request):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "manual"}
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists()
    if re.search(r"datasets\.fetch_\w+\(", text):
        request.getfixturevalue("fetched")
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            Path("recipe.toml").write_text(code)
            cli("run", "line.sgy", "from-toml.sgy", "--recipe", "recipe.toml", "--overwrite")
        else:
            assert language == "sh"
            for line in (line for line in code.splitlines() if not line.startswith(NOT_OURS)):
                if "tcp://head:8786" in line:
                    address = request.getfixturevalue("cluster").scheduler_address
                    line = line.replace("tcp://head:8786", address)
                program, *arguments = shlex.split(line, comments=True)
                assert program == "seisest"
                cli(*arguments)


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda s: s.name)
def test_each_example_draws_its_figure(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert [path.name for path in tmp_path.glob("*.png")] == [f"{script.stem}.png"]


METHODS = [name for name in seisest.__all__ if name[0].isupper() and name != "FunctionStep"]


@pytest.mark.parametrize("name", METHODS)
def test_each_estimator_cites_its_source_and_explains_its_parameters(name):
    kind = getattr(seisest, name)
    manual = inspect.getdoc(kind)
    assert "\nSee Also\n" in manual
    assert "::\n" in manual or "``|y" in manual
    for parameter in inspect.signature(kind).parameters:
        assert re.search(rf"^(\w+, )*{parameter}\b.*\n +\S", manual, re.MULTILINE), parameter
    bibliography = (ROOT / "docs" / "references.md").read_text(encoding="utf-8")
    sources = manual.split("\nReferences\n----------\n")[1].split("\nExamples\n")[0]
    for source in re.findall(r"^\S.*?, \d{4}\.", sources, re.MULTILINE):
        assert source in bibliography
