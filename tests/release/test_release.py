"""What a release promised. Each folder here holds files that the commit of its name wrote."""

import inspect
import json
import runpy
import shutil
import warnings
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage
from sklearn.pipeline import make_pipeline

from seisest import (
    AutomaticGain,
    AutoTuner,
    BandpassFilter,
    FXDecon,
    GoDecDenoiser,
    GroundRollFilter,
    InverseQFilter,
    LearnedDenoiser,
    MoveoutCorrected,
    MultiscaleSemblance,
    NMOCorrection,
    RadonDemultiple,
    ScaleFilter,
    Stack,
    TraceInterpolator,
    compare,
    datasets,
    io,
    load_results,
    recipes,
    streaming,
)
from seisest._utils.describe import describe
from tests.release.stored_data import DT, SECTION, TARGET
from tests.release.surface import broken_promises, surface

HERE = Path(__file__).parent
STORED = HERE / "cc601a0"
SECOND = HERE / "f6bd9bc"
THIRD = HERE / "0e4e32d"
OWN = runpy.run_path(THIRD / "methods.py", run_name="methods")
PROGRAMS = {
    f"{path.parent.name}-{name}": program
    for path in sorted(HERE.glob("*/programs.py"))
    for name, program in runpy.run_path(path, run_name="programs").items()
    if inspect.isfunction(program) and program.__module__ == "programs" and name[0] != "_"
}


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/surface.json")), ids=lambda path: path.parent.name
)
def test_no_name_parameter_default_or_flag_is_lost(path):
    assert list(broken_promises(json.loads(path.read_text()), surface())) == []


@pytest.mark.parametrize(
    ("current", "n_broken"),
    [
        ({"f": {"a": {"place": 0, "default": "1"}, "new": {"default": "2"}}, "g": {}}, 0),
        ({}, 1),
        ({"f": {}}, 1),
        ({"f": {"a": {"place": 1, "default": "1"}}}, 1),
        ({"f": {"a": {"place": 0, "default": "2"}}}, 1),
        ({"f": {"a": {"place": 0}}}, 1),
        ({"f": {"a": {"place": 0, "default": "1"}, "new": {}}}, 1),
    ],
)
def test_the_guard_sees_each_kind_of_break(current, n_broken):
    released = {"f": {"a": {"place": 0, "default": "1"}}}
    assert len(list(broken_promises(released, current))) == n_broken


@pytest.mark.filterwarnings("ignore:.*which is used:seisest.exceptions.HeaderWarning")
@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_written_for_a_release_still_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PROGRAMS[name]()


def test_a_stored_recipe_with_inner_steps_opens_and_finds_its_files():
    inner = make_pipeline(TraceInterpolator(), GoDecDenoiser(domain="fk"))
    expected = make_pipeline(
        RadonDemultiple(str(SECOND / "picks.csv"), cut=0.8),
        MoveoutCorrected(inner, str(SECOND / "picks.par")),
        ScaleFilter("auto", wavelet=str(SECOND / "wavelet.csv")),
    )
    assert describe(recipes.load(SECOND / "recipe.toml")) == describe(expected)


@pytest.mark.parametrize("name", ["picks.csv", "picks.par"])
def test_both_forms_of_picks_open_and_correct_a_gather(name):
    stored = pd.read_csv(SECOND / "picks.csv")[["cdp", "time", "velocity"]]
    pd.testing.assert_frame_equal(io.read_picks(SECOND / name), stored, check_dtype=False)
    headers = pd.DataFrame({"CDP": 12, "offset": [100, 200]})
    nmo = NMOCorrection(SECOND / name).fit(io.Section(np.ones((2, 200)), 0.004, headers=headers))
    assert nmo.velocities_[0] == pytest.approx((2003.419 + 2407.455) / 2)


def test_a_stored_wavelet_and_time_depth_table_open(tmp_path):
    wavelet = pd.read_csv(SECOND / "wavelet.csv").amplitude
    np.testing.assert_allclose(io.read_wavelet(SECOND / "wavelet.csv", dt=DT), wavelet, atol=1e-9)
    table = pd.read_csv(SECOND / "time_depth.csv").to_numpy()
    logs = "".join(f"{depth} 400\n" for depth in range(501, 1200))
    (tmp_path / "well.las").write_text(f"~V\nVERS. 2.0:\n~C\nDEPT.M :\nDT.US/M :\n~A\n{logs}")
    well = io.read_well(tmp_path / "well.las", checkshots=SECOND / "time_depth.csv")
    np.testing.assert_allclose(well.checkshots, table[:, :2])


def test_a_stored_recipe_opens():
    expected = make_pipeline(
        BandpassFilter([5, 10, 60, 80], dt=0.002),
        GoDecDenoiser(threshold=1.2, window_traces=20),
        ScaleFilter(2, alpha=1e-3),
        AutomaticGain(),
    )
    assert describe(recipes.load(STORED / "recipe.toml")) == describe(expected)


@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
@pytest.mark.parametrize(
    ("folder", "denoiser"),
    [(STORED, GoDecDenoiser()), (SECOND, GoDecDenoiser(domain="fk")), (THIRD, LearnedDenoiser())],
)
def test_a_stored_study_opens_whole_and_resumes(tmp_path, folder, denoiser):
    pipeline = make_pipeline(denoiser, ScaleFilter(1.5))
    storage = shutil.copy(folder / "study.log", tmp_path)
    tuner = AutoTuner(pipeline, n_trials=8, storage=storage, random_state=0).fit(SECTION, TARGET)
    stored = pd.read_csv(folder / "study_trials.csv", index_col="trial", dtype=str)
    assert tuner.trials_.state.tolist() == ["COMPLETE"] * 8
    assert tuner.trials_[:6][stored.columns].map(str).to_dict("list") == stored.to_dict("list")


def test_stored_picks_open_and_guide_a_stack(cli):
    gather = datasets.make_cmp_gather(n_times=400, snr=10, random_state=0)
    picks = io.read_picks(STORED / "picks.csv")
    assert picks.cdp.tolist() == [7] * 40
    np.testing.assert_allclose(picks.time, 0.02 * np.arange(40))
    assert picks.velocity.iloc[[0, 1, -1]].tolist() == [1952.015, 1966.363, 2938.651]

    io.write("cmp.sgy", gather.data, dt=gather.dt, headers={"CDP": 7, "offset": gather.offsets})
    cli("velan", "cmp.sgy", "--guide", STORED / "picks.csv", "--corridor", 0)
    np.testing.assert_allclose(io.read_picks("cmp_picks.csv").velocity, picks.velocity, rtol=1e-6)


def test_a_study_that_the_tune_command_stored_resumes_on_todays_twins(cli):
    io.write("line.sgy", SECTION, dt=DT)
    shutil.copy(STORED / "twin_study.log", "study.log")
    command = "tune", "line.sgy", "-s", "GoDecDenoiser:rank=2", "-s", "ScaleFilter:scale=1.5"
    options = "--storage", "study.log", "--overwrite", "--trials"
    assert "different data set" in cli(*command, *options, 5, "--seed", 1, fails=True)
    assert "They are kept" in cli(*command, *options, 5)
    assert "They are kept" not in cli(*command, *options, 6)

    def scores(path):
        storage = JournalStorage(JournalFileBackend(str(path)))
        return [trial.value for trial in optuna.load_study(study_name=None, storage=storage).trials]

    old = scores(shutil.copy(STORED / "twin_study.log", "old.log"))
    assert (len(old), len(scores("study.log")), scores("study.log")[:4]) == (4, 6, old)


def test_a_stored_study_with_the_users_own_scoring_resumes(tmp_path):
    storage = shutil.copy(THIRD / "own_scoring.log", tmp_path)
    options = {"scoring": OWN["misfit"], "n_trials": 4, "storage": storage, "random_state": 0}
    trials = AutoTuner(BandpassFilter(), **options).fit(SECTION, TARGET).trials_
    assert (len(trials), trials.score[0]) == (4, -101.86354284970271)


def test_stored_results_keep_their_rows_when_repeats_are_added(tmp_path):
    stored = load_results(path := shutil.copy(THIRD / "results.csv", tmp_path))
    assert (len(stored), stored.misfit.iloc[-1]) == (8, 89.62552083333334)
    methods = {"fx": FXDecon(), "godec": GoDecDenoiser(rank=2), "mine": OWN["halved"]}
    options = {"metrics": ["snr", OWN["misfit"]], "n_repeats": 3, "storage": path}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*holds results of seisest 0.3.0")
        results = compare(methods, {"events": (SECTION, TARGET)}, **options)
    # Rows that were computed again would have other times.
    pd.testing.assert_frame_equal(results.query("repeat < 2").reset_index(drop=True), stored)
    pd.testing.assert_frame_equal(load_results(path), results)


def test_a_stored_recipe_from_gathers_to_a_stack_opens():
    expected = make_pipeline(
        GroundRollFilter(),
        NMOCorrection(MultiscaleSemblance(measure="ab")),
        Stack(),
        LearnedDenoiser("migrated", strength=0.9),
        InverseQFilter(80),
    )
    assert describe(recipes.load(THIRD / "recipe.toml")) == describe(expected)


def test_a_stored_provenance_file_repeats_its_run(cli):
    io.write("cube.sgy", SECTION, dt=DT)
    shutil.copy(THIRD / "band.sgy.toml", "band.sgy.toml")
    cli("run", "cube.sgy", "band.sgy", "--recipe", "band.sgy.toml")
    steps = make_pipeline(BandpassFilter([5, 10, 60, 80]), AutomaticGain())
    expected = steps.fit_transform(io.read("cube.sgy"))
    np.testing.assert_allclose(io.read("band.sgy").data, expected.data, atol=1e-5)


def test_a_stored_zarr_store_opens_whole_and_can_be_replaced(tmp_path):
    cube = io.read(store := shutil.copytree(THIRD / "cube.zarr", tmp_path / "cube.zarr"))
    np.testing.assert_array_equal(cube.data, SECTION[:, 40:64])
    assert (cube.dt, cube.t0, cube.to_xarray().shape) == (DT, 0.08, (4, 6, 24))
    assert "WRITTEN BY SEISEST" in streaming.info(store).text
    io.write(store, SECTION, dt=DT)
    assert io.read(store).shape == SECTION.shape
