import os
from functools import partial

import numpy as np
import pandas as pd
import pytest
from optuna.distributions import FloatDistribution
from sklearn.metrics import make_scorer, mean_squared_error
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import Bunch

from seisest import (
    AutoTuner,
    FXDecon,
    GoDecDenoiser,
    MultiscaleSemblance,
    ScaleFilter,
    datasets,
    metrics,
    plotting,
)
from seisest.exceptions import UnreliableResultWarning
from tests.toys import FragileGain, Gain, InPlaceGain, LoggedGain, TraceMix, make_doubling

X, Y = make_doubling()


def tuned(estimator, *space, data=(X, Y), **options):
    return AutoTuner(estimator, *space, **{"n_trials": 30, "random_state": 0} | options).fit(*data)


@pytest.mark.parametrize("estimator", [Gain(), InPlaceGain(), make_pipeline(make_pipeline(Gain()))])
def test_finds_the_known_optimum(estimator):
    tuner = tuned(estimator)
    assert list(tuner.best_params_.values()) == [pytest.approx(2, abs=0.1)]
    assert tuner.best_score_ == pytest.approx(metrics.snr(Y, tuner.transform(X.copy())))
    np.testing.assert_array_equal(X, make_doubling()[0])


def test_gathers_the_spaces_of_nested_steps():
    model = datasets.make_layers(n_traces=12, n_times=100, random_state=0)
    pipeline = Pipeline([("inner", make_pipeline(GoDecDenoiser())), ("sharpen", ScaleFilter(1.2))])
    names = tuned(pipeline, data=[model], n_trials=2).best_params_.keys()
    assert names >= {"inner__godecdenoiser__rank", "sharpen__alpha", "sharpen__scale"}


def test_never_ends_below_the_given_parameters_even_outside_the_space():
    tuner = tuned(Gain(1.98), {"gain": FloatDistribution(5, 9)})
    assert tuner.best_params_ == {"gain": 1.98}
    assert tuner.trials_.gain[0] == 1.98


def test_the_seed_decides_the_trials():
    first, again, other = (tuned(Gain(), random_state=seed).trials_ for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_poor_trials_are_pruned_and_the_reported_score_is_unseen():
    seeds = []

    def generator(random_state):
        seeds.append(random_state)
        return make_doubling(random_state)

    tuner = tuned(Gain(), data=[generator], n_realizations=4)
    assert (tuner.trials_.state == "PRUNED").sum() > 5
    scores = [metrics.snr(y, tuner.transform(x)) for x, y in map(make_doubling, seeds)]
    assert len(set(seeds)) == 6
    assert (tuner.best_score_, tuner.validation_score_) == pytest.approx(
        (np.mean(scores[:4]), scores[5])
    )
    assert tuner.validation_score_ > tuner.default_score_ + 10


@pytest.mark.parametrize(
    ("scoring", "best"),
    [
        ("snr", 2),
        (lambda target, estimate: -np.abs(target / 2 - estimate / 3).sum(), 3),
        (lambda estimator, X, y: -abs(estimator.gain - 0.5), 0.5),
    ],
)
def test_any_scoring(scoring, best):
    assert tuned(Gain(), scoring=scoring).best_params_["gain"] == pytest.approx(best, abs=0.15)


def test_errors_are_minimised():
    truth = np.linspace(1500, 3000, 9)
    tuner = tuned(Gain(), data=(truth / 2, truth), scoring="velocity_error")
    assert tuner.best_params_["gain"] == pytest.approx(2, abs=0.1)


def test_chooses_between_steps_and_tunes_the_winner():
    pipeline = Pipeline([("first", TraceMix()), ("last", "passthrough")])
    tuner = tuned(pipeline, {"first": [TraceMix(), FXDecon(), Gain(), "passthrough"]}, n_trials=50)
    assert set(tuner.trials_["first"][:4]) == {"TraceMix", "FXDecon", "Gain", "passthrough"}
    assert tuner.best_estimator_["first"].gain == pytest.approx(2, abs=0.2)
    assert (
        pipeline.set_params(**tuner.best_params_)["first"].gain == tuner.best_params_["first__gain"]
    )


def test_unsearched_early_steps_are_computed_once(tmp_path):
    pipeline = make_pipeline(LoggedGain(4, tmp_path / "log"), Gain())
    tuner = tuned(pipeline, {"gain__gain": FloatDistribution(0.1, 1)})
    assert len((tmp_path / "log").read_text().split()) == 1
    assert metrics.snr(Y, tuner.transform(X)) == pytest.approx(tuner.best_score_)


def test_jobs_are_processes_and_stay_reproducible(tmp_path):
    estimator = LoggedGain(log=tmp_path / "log")
    first, again = (tuned(estimator, n_jobs=2, n_trials=12).trials_ for _ in range(2))
    assert first.equals(again)
    assert set((tmp_path / "log").read_text().split()) > {str(os.getpid())}


def test_a_failing_trial_is_recorded_and_the_search_goes_on():
    trials = tuned(FragileGain()).trials_
    failed = trials[trials.state == "FAIL"]
    assert len(trials) == 30
    assert failed.index.equals(trials.index[trials.gain > 3])
    assert failed.error.iloc[0].startswith("ArithmeticError: too much gain")


def test_if_all_fail_the_first_cause_is_raised():
    with pytest.raises(ArithmeticError, match="too much gain: 7"):
        tuned(FragileGain(7), {"gain": FloatDistribution(4, 5)})


def test_ctrl_c_keeps_the_best_so_far(tmp_path):
    with pytest.warns(UserWarning, match="Interrupted after 5 trials"):
        tuner = tuned(LoggedGain(log=tmp_path / "log", interrupt_at=6))
    assert tuner.interrupted_
    assert tuner.best_score_ == tuner.trials_.score.max() == tuner.score(X, Y)


def test_timeout_still_tries_the_given_parameters():
    assert len(tuned(Gain(), timeout=0).trials_) == 1


@pytest.mark.parametrize(
    ("space", "options", "message"),
    [
        ({"gian": [1, 2]}, {}, "Did you mean 'gain'"),
        (None, {"scoring": "snrr"}, "Did you mean 'snr'"),
        (None, {"scoring": "spectral_centroid"}, "does not look at the target"),
        (None, {"data": [X[:, :9]]}, "A twin needs live traces of at least"),
    ],
)
def test_slips_are_explained(space, options, message):
    with pytest.raises(ValueError, match=message):
        tuned(Gain(), space, **options)


def test_plots_show_the_search():
    pipeline = make_pipeline(Gain(), Gain())
    tuner = tuned(
        pipeline,
        {"gain-1__gain": FloatDistribution(0, 4), "gain-2__gain": FloatDistribution(1, 1.001)},
    )
    best_so_far = plotting.plot_history(tuner).lines[1].get_ydata()
    np.testing.assert_array_equal(best_so_far, tuner.trials_.score.cummax())
    assert plotting.plot_importance(tuner).get_yticklabels()[-1].get_text() == "gain-1__gain"


def test_a_small_space_is_searched_whole_and_once():
    assert tuned(Gain(2), {"gain": [1, 2, 3]}).trials_.gain.tolist() == [2, 1, 3]


def test_a_gathers_geometry_comes_with_it():
    tuner = tuned(MultiscaleSemblance(), data=[datasets.make_cmp_gather], n_trials=2)
    assert tuner.validation_score_ > -1


def test_a_winner_that_loses_the_rematch_gives_way():
    targets = iter([2 * X, 1.1 * X, 1.1 * X])
    tuner = tuned(Gain(), data=[lambda random_state: (X, next(targets))], n_realizations=1)
    assert tuner.best_params_ == {"gain": 1}
    assert tuner.validation_score_ == tuner.default_score_


def test_one_poor_parameter_among_good_ones_is_found():
    def closeness(pipeline, X, y):
        return -sum(abs(step.gain - 1) for step in pipeline)

    pipeline = make_pipeline(Gain(2), *(Gain(1) for _ in range(5)))
    scores = [
        tuned(pipeline, scoring=closeness, n_trials=40, random_state=n).best_score_
        for n in range(4)
    ]
    assert np.mean(scores) > -0.75


@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
def test_a_scale_with_no_compressed_target_is_explained():
    layers = partial(datasets.make_layers, n_traces=16, n_times=300, snr=20, random_state=0)
    with pytest.warns(UnreliableResultWarning, match="drove scale from 1.5 to 1.*target_scale"):
        tuned(ScaleFilter(1.5), data=[layers()])
    assert tuned(ScaleFilter(2.5), data=[layers(target_scale=1.3)]).best_params_["scale"] < 1.5


def test_scikit_learns_scorers_work():
    tuner = tuned(Gain(), scoring=make_scorer(mean_squared_error, greater_is_better=False))
    assert tuner.best_params_["gain"] == pytest.approx(2, abs=0.1)
    assert tuner.best_score_ == pytest.approx(-np.mean((Y - tuner.transform(X)) ** 2))


@pytest.mark.parametrize("choices", [range(1, 4), np.arange(1, 4), np.linspace(1, 3, 3)])
def test_ranges_and_arrays_are_choices(choices):
    assert sorted(tuned(Gain(), {"gain": choices}).trials_.gain) == [1, 2, 3]


def test_set_output_gives_a_data_frame():
    model = datasets.make_layers(n_traces=12, n_times=100, random_state=0)
    table = pd.DataFrame(model.data, index=range(7, 19)).rename(columns=str)
    pipeline = make_pipeline(
        FXDecon(), AutoTuner(FXDecon(), n_trials=2, random_state=0)
    ).set_output(transform="pandas")
    for target in model.target, None:
        output = pipeline.fit_transform(table, target)
        assert (list(output.index), list(output)) == (list(table.index), list(table))


def test_fit_transform_takes_a_data_set_but_no_generator():
    tuner = AutoTuner(Gain(), {"gain": [2]})
    for data in [Bunch(data=X, target=Y)], [(X, Y)], [X, Y]:
        np.testing.assert_array_equal(tuner.fit_transform(*data), 2 * X)
    with pytest.raises(TypeError, match="Call fit, and then transform"):
        tuner.fit_transform(make_doubling)


def test_a_runner_up_wins_if_the_best_trial_is_not_confirmed():
    data = np.random.default_rng(0).standard_normal((8, 50))
    # For the search, the confirmation and the validation.
    gains = iter([2.1, 1.3, 1.6])
    tuner = AutoTuner(Gain(1.0), {"gain": [1.5, 2.0]}, n_realizations=1, random_state=0)
    tuner.fit(lambda random_state: (data, next(gains) * data))
    assert tuner.best_params_ == {"gain": 1.5}
