import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from seisest import AutoTuner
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
