"""What a release promised. Each folder here holds files that the commit of its name wrote."""

import json
import shutil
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
    GoDecDenoiser,
    ScaleFilter,
    datasets,
    io,
    recipes,
)
from seisest._describe import describe
from tests.release.stored_data import DT, SECTION, TARGET
from tests.release.surface import broken_promises, surface

HERE = Path(__file__).parent
STORED = HERE / "cc601a0"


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


def test_a_stored_recipe_opens():
    expected = make_pipeline(
        BandpassFilter([5, 10, 60, 80], dt=0.002),
        GoDecDenoiser(threshold=1.2, window_traces=20),
        ScaleFilter(2, alpha=1e-3),
        AutomaticGain(),
    )
    assert describe(recipes.load(STORED / "recipe.toml")) == describe(expected)


@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
def test_a_stored_study_opens_whole_and_resumes(tmp_path):
    pipeline = make_pipeline(GoDecDenoiser(), ScaleFilter(1.5))
    storage = shutil.copy(STORED / "study.log", tmp_path)
    tuner = AutoTuner(pipeline, n_trials=8, storage=storage, random_state=0).fit(SECTION, TARGET)
    stored = pd.read_csv(STORED / "study_trials.csv", index_col="trial", dtype=str)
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
