import pickle
import shutil
import subprocess
import sys
import time
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import make_scorer, mean_squared_error

from seisest import AutoTuner, datasets, metrics
from seisest.exceptions import SeisestWarning
from seisest.tuning import _study
from tests.toys import Gain, InPlaceGain, LoggedGain, make_doubling

X, Y = make_doubling()


@pytest.mark.parametrize("storage", ["{}/study.log", "sqlite:///{}/study.db"])
@pytest.mark.parametrize("seed", [0, None])
def test_resuming_adds_new_trials_to_the_old(tmp_path, storage, seed):
    options = {"storage": storage.format(tmp_path), "random_state": seed}
    first, second = (
        AutoTuner(Gain(), n_trials=n, **options).fit(make_doubling).trials_ for n in (4, 8)
    )
    assert second[:4].equals(first)
    assert second.gain.nunique() == len(second) == 8


@pytest.mark.filterwarnings("ignore:The existing lock file")
def test_a_killed_search_loses_no_finished_trial(tmp_path):
    log, storage = tmp_path / "log", tmp_path / "study.log"
    script = (
        "import sys; from seisest import AutoTuner; from tests.toys import *\n"
        "AutoTuner(LoggedGain(log=sys.argv[1], pause=0.03), n_trials=900, storage=sys.argv[2],"
        " random_state=0).fit(*make_doubling())"
    )
    search = subprocess.Popen(
        [sys.executable, "-c", script, log, storage], cwd=Path(__file__).parents[2]
    )
    while search.poll() is None and not (log.exists() and len(log.read_text().split()) >= 6):
        time.sleep(0.005)
    search.kill()
    search.wait()
    n_started = len(log.read_text().split())
    with storage.open("a") as journal:
        journal.write('{"op_code":4,"worker_')

    estimator, total = LoggedGain(log=str(log), pause=0.03), n_started + 4
    trials = AutoTuner(estimator, n_trials=total, storage=storage, random_state=0).fit(X, Y).trials_
    complete = trials[trials.state == "COMPLETE"]
    assert complete.gain.nunique() == len(complete) == total
    assert list(complete.index[: n_started - 1]) == list(range(n_started - 1))
    # The new trials, the one that was cut off, and the final fit.
    assert len(log.read_text().split()) <= total + 2


@pytest.mark.parametrize(
    ("change", "data", "cause"),
    [
        ({}, (X, 3 * Y), "data set"),
        ({"estimator": InPlaceGain()}, (X, Y), "estimator"),
        ({"scoring": "correlation"}, (X, Y), "scoring"),
        ({"search_space": {"gain": [1, 2]}}, (X, Y), "search space"),
    ],
)
def test_a_study_made_for_something_else_is_refused(tmp_path, change, data, cause):
    tuner = AutoTuner(Gain(), n_trials=2, storage=tmp_path / "study.log").fit(X, Y)
    with pytest.raises(ValueError, match=f"different {cause}"):
        tuner.set_params(**change).fit(*data)


def test_another_file_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("precious")
    with pytest.raises(ValueError, match="not a tuning journal"):
        AutoTuner(Gain(), storage=tmp_path / "notes.txt").fit(X, Y)
    assert (tmp_path / "notes.txt").read_text() == "precious"


def test_a_study_of_format_1_still_resumes(tmp_path):
    storage = shutil.copy(Path(__file__).with_name("format_1.log"), tmp_path)
    trials = (
        AutoTuner(Gain(), n_trials=4, storage=storage)
        .fit(np.array([[1.0, 2.0]]), [[2.0, 4.5]])
        .trials_
    )
    assert trials.state.tolist() == ["COMPLETE"] * 4
    assert trials.gain[0] == 1


def test_a_bad_url_is_explained(tmp_path):
    with pytest.raises(ValueError, match="Check its URL"):
        AutoTuner(Gain(), storage=f"sqlite:///{tmp_path}/missing/study.db").fit(X, Y)


def offset_snr(target, estimate, *, offset):
    return metrics.snr(target, estimate) + offset


@pytest.mark.parametrize(
    "make_scoring",
    [
        lambda k: partial(offset_snr, offset=k),
        lambda k: lambda target, estimate: offset_snr(target, estimate, offset=k),
        lambda k: [lambda t, e: np.sum(t + e), lambda t, e: np.sum(t - e)][k],
        lambda k: make_scorer(mean_squared_error, greater_is_better=bool(k)),
    ],
)
def test_another_function_of_the_same_name_is_refused(tmp_path, make_scoring):
    def fit(k, n_trials):
        options = {"n_trials": n_trials, "storage": tmp_path / "study.log", "direction": "maximize"}
        return AutoTuner(Gain(), scoring=make_scoring(k), **options).fit(X, Y)

    fit(0, 2)
    assert len(fit(0, 3).trials_) == 3
    with pytest.raises(ValueError, match="different scoring,"):
        fit(1, 4)


def test_a_study_on_twins_knows_its_section(tmp_path):
    first, other = (
        datasets.make_layers(n_traces=12, n_times=100, random_state=n).data for n in (0, 1)
    )
    tuner = AutoTuner(Gain(), n_trials=2, storage=tmp_path / "study.log").fit(first)
    assert len(tuner.set_params(n_trials=3).fit(first).trials_) == 3
    with pytest.raises(ValueError, match="different data set,"):
        tuner.fit(other)


def test_a_pickled_tuner_loads_without_its_database(tmp_path):
    (folder := tmp_path / "gone").mkdir()
    tuner = AutoTuner(Gain(), n_trials=3, storage=f"sqlite:///{folder}/study.db").fit(X, Y)
    saved, best = pickle.dumps(tuner), tuner.study_.best_value
    shutil.rmtree(folder)
    loaded = pickle.loads(saved)
    assert (loaded.study_.best_value, len(loaded.study_.trials)) == (best, 3)
    np.testing.assert_array_equal(loaded.transform(X), tuner.transform(X))


@pytest.mark.parametrize("has_changed", [False, True])
def test_after_an_upgrade_a_lambda_is_known_by_its_scores(tmp_path, monkeypatch, has_changed):
    def fit(k, n_trials):
        options = {"n_trials": n_trials, "storage": tmp_path / "study.log"}
        return AutoTuner(Gain(), scoring=lambda t, e: metrics.snr(t, e) + k, **options).fit(X, Y)

    fit(0, 2)
    monkeypatch.setattr(_study, "_LIBRARIES", "Python 4.0, scikit-learn 9.0")
    with pytest.warns(SeisestWarning, match="other scores") if has_changed else nullcontext():
        assert len(fit(int(has_changed), 3).trials_) == 3
