"""Samplers, several objectives, directions, functions, and scikit-learn's own searches."""

import json
import pickle
from functools import partial

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.pruners import HyperbandPruner, SuccessiveHalvingPruner, ThresholdPruner
from optuna.samplers import GridSampler, NSGAIISampler, RandomSampler
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_squared_error
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from seisest import (
    AutoTuner,
    FunctionStep,
    FXDecon,
    MultiscaleSemblance,
    datasets,
    get_scorer,
    io,
    metrics,
    search_space,
)
from seisest.exceptions import UnreliableResultWarning
from tests.toys import FragileGain, Gain, make_doubling


def whole(n_traces):
    return [(np.arange(n_traces), np.arange(n_traces))]


def size(estimate):
    return estimate.std()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_jobs": 2},
        {"sampler": RandomSampler(1)},
        {"scoring": ["snr", "rmse"]},
        {"sampler": NSGAIISampler(population_size=6, seed=1), "scoring": ["snr", "rmse"]},
        {"pruner": HyperbandPruner(max_resource=3), "n_jobs": 2},
    ],
    ids=["default", "two jobs", "own sampler", "two objectives", "genetic", "own pruner"],
)
def test_a_resumed_search_ends_as_one_that_ran_through(tmp_path, options):
    tuner = partial(AutoTuner, make_pipeline(FragileGain(), Gain()), random_state=0, **options)
    whole = tuner(n_trials=24).fit(make_doubling)
    for n_trials in 5, 17, 24:
        resumed = tuner(n_trials=n_trials, storage=tmp_path / "study.log").fit(make_doubling)
    assert resumed.trials_.equals(whole.trials_)
    assert resumed.best_params_ == whole.best_params_


def test_a_given_sampler_chooses_the_trials():
    sampler = GridSampler({"gain": [0.5, 2.0, 3.0]})
    tuner = AutoTuner(Gain(), sampler=sampler, n_trials=20).fit(make_doubling)
    assert sorted(tuner.trials_.gain) == [0.5, 1.0, 2.0, 3.0]


def test_named_studies_share_a_storage(tmp_path):
    url = f"sqlite:///{tmp_path}/study.db"
    for name, scoring in ("one", "snr"), ("two", "rmse"):
        AutoTuner(Gain(), scoring=scoring, n_trials=2, storage=url, study_name=name).fit(
            make_doubling
        )
    assert optuna.get_all_study_names(url) == ["one", "two"]


def test_the_pareto_front_holds_the_trials_that_no_other_beats():
    options = {"scoring": ["snr", size], "direction": [None, "minimize"], "random_state": 0}
    tuner = AutoTuner(Gain(), n_trials=20, **options).fit(*make_doubling())
    front, best = tuner.pareto_front_, tuner.best_params_["gain"]
    assert sorted(front.gain) == sorted(tuner.trials_.gain[tuner.trials_.gain <= best])
    assert front.gain.iloc[0] == best
    np.testing.assert_allclose(front["size"], front.gain * make_doubling()[0].std())


def test_time_is_an_objective(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: clock[0])

    def slow(X, gain=1.0):
        clock[0] += gain
        return gain * X

    step = FunctionStep(slow, {"gain": [1.0, 2.0, 3.0]})
    front = AutoTuner(step, scoring=["snr", "time"]).fit(make_doubling).pareto_front_
    assert front[["gain", "time"]].to_numpy().tolist() == [[2, 2], [1, 1]]


def test_an_error_is_minimised_and_an_unknown_direction_is_asked_for():
    tuner = AutoTuner(Gain(), {"gain": [0.5, 1, 2, 4]})
    assert tuner.set_params(scoring=mean_squared_error).fit(make_doubling).best_params_["gain"] == 2
    with pytest.warns(UnreliableResultWarning, match="direction="):
        tuner.set_params(scoring=size).fit(make_doubling)
    assert tuner.set_params(direction="minimize").fit(make_doubling).best_params_["gain"] == 0.5


def test_a_winner_that_loses_on_unseen_data_gets_a_warning():
    data, _ = make_doubling()
    with pytest.warns(UnreliableResultWarning, match="fitted chance"):
        AutoTuner(Gain(), {"gain": [1, 2]}).fit(data, 2 * data, validation=(data, 1.1 * data))


def test_an_old_study_that_raised_an_error_resumes_with_a_warning(tmp_path):
    path = tmp_path / "study.log"
    tuner = AutoTuner(Gain(), scoring=mean_squared_error, storage=path, n_trials=2)
    clone(tuner).set_params(direction="maximize").fit(make_doubling)
    records = [json.loads(line) for line in path.read_text().splitlines()]
    for record in records:
        record.get("user_attr", {}).get("seisest", {}).pop("signs", None)
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    with pytest.warns(UnreliableResultWarning, match="opposite direction"):
        assert (tuner.set_params(n_trials=4).fit(make_doubling).trials_.score > 0).all()


def test_a_study_of_another_function_is_refused(tmp_path):
    def fit(function):
        step = FunctionStep(function, {"k": (0.0, 3.0)}, k=1.0)
        AutoTuner(step, n_trials=2, storage=tmp_path / "study.log").fit(make_doubling)

    fit(lambda X, k: k * X)
    with pytest.raises(ValueError, match="different function"):
        fit(lambda X, k: k + X)


def test_the_space_of_a_pipeline_with_a_function():
    def mix(X, count=1, share=1, mode="a"):
        return X

    step = FunctionStep(mix, {"count": (1, 5), "share": (0, 2), "mode": ["a", "b"]}, share=1.0)
    assert search_space(make_pipeline(clone(step), Gain())) == {
        "functionstep__count": IntDistribution(1, 5),
        "functionstep__share": FloatDistribution(0, 2),
        "functionstep__mode": CategoricalDistribution(["a", "b"]),
        "gain__gain": FloatDistribution(0.1, 4),
    }
    with pytest.raises(ValueError, match="no setting 'cuont'"):
        step.set_params(cuont=2)


def test_a_function_gets_each_gather_of_a_section_with_its_geometry(tmp_path):
    def weigh(X, offsets, dt):
        X *= dt * np.sum(offsets)
        return X

    offsets = np.r_[1:7, 11:17]
    headers = {"CDP": np.repeat([1, 2], 6), "offset": offsets}
    io.write(tmp_path / "in.sgy", np.ones((12, 20)), dt=0.004, headers=headers)
    section = io.read(tmp_path / "in.sgy")
    result = FunctionStep(weigh, offsets=None, dt=None).fit_transform(section)
    np.testing.assert_allclose(result.data[:, 0], np.repeat([0.084, 0.324], 6), rtol=1e-6)
    assert (section.data == 1).all()


@pytest.mark.parametrize("metric", ["snr", "rmse", "ssim", mean_squared_error])
def test_scorers_work_in_a_grid_search(metric):
    search = GridSearchCV(Gain(), {"gain": [1, 2, 3]}, scoring=get_scorer(metric), cv=whole(8))
    assert search.fit(*make_doubling()).best_params_ == {"gain": 2}


def test_the_semblance_works_in_a_grid_search():
    gather = datasets.make_cmp_gather(offsets=60 * np.arange(1, 25), snr=5, random_state=0)
    picker = MultiscaleSemblance(offsets=gather.offsets, dt=gather.dt, guide=2000)
    scorer = get_scorer("velocity_error", gather)
    search = GridSearchCV(picker, {"corridor": [0, 0.9]}, scoring=scorer, cv=whole(24)).fit(
        gather.data
    )
    facts = {"reflector_times": gather.reflector_times, "dt": gather.dt}
    assert search.best_params_ == {"corridor": 0.9}
    assert search.best_score_ == -metrics.velocity_error(
        gather.target, search.predict(gather.data), **facts
    )


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("name", ["NSGAII", "NSGAIII", "QMC", "TPE", "Random"])
def test_samplers_resume_and_can_be_cloned_and_pickled(tmp_path, name):
    sampler = getattr(optuna.samplers, f"{name}Sampler")()
    for n_trials in 6, 12:
        tuner = AutoTuner(Gain(), sampler=sampler, n_trials=n_trials, storage=tmp_path / "log")
        tuner = pickle.loads(pickle.dumps(clone(tuner).fit(*make_doubling())))
    assert tuner.trials_.gain.nunique() == 12


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_resumed_exhaustive_search_scores_every_setting(tmp_path):
    for n_trials in 15, 100:
        options = {"sampler": optuna.samplers.BruteForceSampler(), "storage": tmp_path / "log"}
        tuner = AutoTuner(Gain(1), {"gain": range(1, 31)}, n_trials=n_trials, **options)
        tuner.fit(*make_doubling())
    assert sorted(tuner.trials_.gain) == list(range(1, 31))


def test_the_pruner_decides_which_trials_stop():
    def trials(**options):
        return AutoTuner(Gain(), n_trials=20, random_state=0, **options).fit(make_doubling).trials_

    assert set(trials().state) == {"COMPLETE", "PRUNED"}
    assert set(trials(pruner=SuccessiveHalvingPruner(1)).state) == {"COMPLETE", "PRUNED"}
    assert set(trials(pruner=None).state) == {"COMPLETE"}
    found = trials(pruner=ThresholdPruner(lower=9))
    assert found.state[0] == "COMPLETE", "the given setting is always scored in full"
    assert found.state[1:].eq("PRUNED").equals(found.score[1:] < 9)
    with pytest.raises(TypeError, match="pruner must be"):
        trials(pruner="hyperband")


def test_an_estimator_that_learns_from_targets_is_scored_on_new_data():
    layers = partial(datasets.make_layers, n_traces=32, n_times=150)
    tuner = AutoTuner(Ridge(1e-3), {"alpha": [1e-3, 1e3]}, scoring="snr", random_state=0).fit(
        layers
    )
    new = layers(random_state=99)
    assert tuner.validation_score_ == pytest.approx(tuner.score(new.data, new.target), abs=2)
    assert tuner.best_score_ < 3


def test_no_fit_sees_the_target_of_the_validation():
    class Cheat(Gain):
        def fit(self, X, y):
            self.answer_ = y + 1e-3
            return self

        def transform(self, X):
            return self.answer_

    tuner = AutoTuner(Cheat(), n_trials=2).fit(*make_doubling(0), validation=make_doubling(1))
    assert tuner.validation_score_ < 0


def test_a_class_may_give_its_space_as_a_function_does():
    class Plain(Gain):
        def search_space(self):
            return {"gain": self.gain if isinstance(self.gain, str) else (1, 3)}

    assert search_space(make_pipeline(Plain())) == {"plain__gain": FloatDistribution(1, 3)}
    with pytest.raises(TypeError, match=r"search_space\(\)\['gain'\] must be"):
        search_space(Plain("wide"))


def test_a_function_works_with_set_output():
    data = datasets.make_layers(n_traces=16, n_times=64, random_state=0).data
    pipeline = make_pipeline(FunctionStep(np.tanh), FXDecon()).set_output(transform="pandas")
    np.testing.assert_allclose(pipeline.fit_transform(data), FXDecon().fit_transform(np.tanh(data)))
