"""Tuning with no target."""

from functools import partial

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from seisest import (
    AutomaticGain,
    AutoTuner,
    FXDecon,
    GoDecDenoiser,
    LearnedDenoiser,
    ScaleFilter,
    SSADenoiser,
    datasets,
    metrics,
)
from tests.toys import Gain
from tests.without_truth import error_db, with_noise


def score(estimator, model):
    return metrics.snr(model.target, clone(estimator).fit_transform(model.data))


FIELD_CASES = [
    (GoDecDenoiser(threshold=0.4, window_traces=12, n_periods=1.5), "bandlimited", 0),
    (SSADenoiser(5, window_traces=12), "white", 0),
    (FXDecon(10, alpha=1e-3, window_traces=12), "bandlimited", 6),
]


@pytest.mark.parametrize(("poor", "noise", "snr"), FIELD_CASES)
def test_tuning_mends_poor_parameters_on_field_data(usgs_window, poor, noise, snr):
    model = datasets.make_noisy(usgs_window[:64], snr=snr, noise=noise, random_state=0)
    tuner = AutoTuner(poor, n_trials=20, n_realizations=1, random_state=0)
    assert score(tuner, model) > score(poor, model) + 3


@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
@pytest.mark.filterwarnings("ignore::seisest.exceptions.SignalLossWarning")
def test_tuning_mends_a_poor_pipeline():
    model = datasets.make_layers(n_traces=48, frequency=30, snr=5, target_scale=1.5, random_state=0)
    poor = make_pipeline(GoDecDenoiser(threshold=0.4), ScaleFilter(1.5, alpha=0.1))
    # A twin hides the noise that a tiny alpha lifts, so one search gains anything from 0 to 2 dB.
    tuners = [AutoTuner(poor, n_trials=20, n_realizations=1, random_state=n) for n in range(3)]
    assert np.mean([score(tuner, model) for tuner in tuners]) > score(poor, model) + 1


def assert_tuning_carries_over(estimator, model):
    """The defaults leave little to gain, so this only shows that twins do not mislead."""
    tuner = AutoTuner(estimator, n_trials=30, n_realizations=2, random_state=0)
    reached = score(tuner, model)
    assert reached > clone(tuner).fit(model).best_score_ - 1
    assert reached > score(estimator, model) - 0.3


@pytest.mark.parametrize(("poor", "noise", "snr"), FIELD_CASES)
def test_tuning_carries_over_to_field_data(usgs_window, poor, noise, snr):
    model = datasets.make_noisy(usgs_window, snr=snr, noise=noise, random_state=0)
    assert_tuning_carries_over(type(poor)(), model)


def test_tuning_a_pipeline_carries_over():
    model = datasets.make_layers(frequency=30, snr=5, target_scale=1.5, random_state=0)
    assert_tuning_carries_over(make_pipeline(GoDecDenoiser(), ScaleFilter(1.5)), model)


def test_the_scale_is_the_goal_and_the_winner_is_fitted_to_the_data():
    data = datasets.make_layers(n_traces=20, snr=10, random_state=0).data
    tuner = AutoTuner(ScaleFilter(1.4), n_trials=4, random_state=0).fit(data)
    assert (list(tuner.best_params_), tuner.goal_) == (["alpha"], "a wavelet 1.4 times shorter")
    expected = ScaleFilter(1.4, **tuner.best_params_).fit_transform(data)
    np.testing.assert_array_equal(tuner.transform(data), expected)


def test_a_step_with_no_target_is_refused():
    with pytest.raises(ValueError, match="AutomaticGain has no target"):
        AutoTuner(make_pipeline(FXDecon(), AutomaticGain())).fit(np.eye(40))


def test_an_automatic_scale_is_settled_on_the_data_and_held():
    data = datasets.make_layers(n_traces=24, n_times=300, snr=10, random_state=0).data
    pipeline = make_pipeline(make_pipeline(FXDecon(), ScaleFilter("auto")))
    settled = clone(pipeline).fit(data)[0][1].scale_
    tuner = AutoTuner(pipeline, n_trials=5, random_state=0)
    output = tuner.fit_transform(data)
    assert tuner.best_estimator_[0][1].scale_ == settled > 1
    assert not any(name.endswith("__scale") for name in tuner.trials_)
    assert (
        metrics.ringing(tuner.twin_.target).main_lobe
        < 0.85 * metrics.ringing(tuner.twin_.clean).main_lobe
    )
    np.testing.assert_array_equal(
        output, pipeline.set_params(**tuner.best_params_).fit_transform(data)
    )


@pytest.mark.parametrize("method", [LearnedDenoiser("migrated"), FXDecon(), GoDecDenoiser()])
def test_on_migrated_noise_tuning_does_no_harm_and_reports_what_it_gains(method):
    model = datasets.make_layers(
        n_traces=64, n_times=250, snr=6, noise="migrated", random_state=720
    )
    tuner = AutoTuner(method, n_trials=15, random_state=0)
    gain = metrics.snr(model.target, tuner.fit_transform(model.data)) - score(method, model)
    assert gain > -0.2
    assert tuner.validation_score_ - tuner.default_score_ < gain + 1


def test_most_of_a_large_gain_is_found_under_shared_noise():
    clean = datasets.make_geology(n_times=200, random_state=721).clean
    data, space = with_noise(clean, "smeared", 722), {"threshold": [1, 2, 4, 8]}
    errors = {x: error_db(GoDecDenoiser(threshold=x), data, clean) for x in space["threshold"]}
    found = AutoTuner(GoDecDenoiser(), space, random_state=0).fit(data).best_params_["threshold"]
    assert errors[1] - errors[found] > 0.7 * (errors[1] - min(errors.values())) > 0.7


def test_a_gain_that_needs_all_the_modelled_noise_is_not_taken():
    """The best gain for a noise of power N is 1 - N / |X|^2, so 0.6 N would call for over 0.85."""
    data = with_noise(datasets.make_layers(random_state=723).clean, "smeared", 724)
    error = partial(metrics.estimated_error, X=data, random_state=0)
    assert error(Gain(0.8)).error < error(Gain(0.9)).error
    assert (
        AutoTuner(Gain(0.9), {"gain": [0.8]}, random_state=0).fit(data).best_params_["gain"] == 0.9
    )
    assert (
        AutoTuner(Gain(1.0), {"gain": [0.9]}, random_state=0).fit(data).best_params_["gain"] == 0.9
    )


def test_early_steps_that_are_not_searched_count_in_the_estimated_error():
    data = datasets.make_layers(n_traces=32, n_times=150, snr=0, random_state=0).data
    options = {"scoring": "estimated_error", "pruner": None, "random_state": 0}
    split = AutoTuner(make_pipeline(Gain(2), Gain(0.5)), {"gain-2__gain": [0.25, 0.5]}, **options)
    whole = AutoTuner(Gain(1.0), {"gain": [0.5, 1.0]}, **options)
    np.testing.assert_allclose(split.fit(data).trials_.score, whole.fit(data).trials_.score)
    assert whole.validation_score_ == pytest.approx(-0.25, abs=0.04)
    with pytest.raises(ValueError, match="one search cannot have both"):
        whole.set_params(scoring=["estimated_error", "snr"]).fit(data)


@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
def test_a_choice_of_steps_holds_the_scale_too():
    data = datasets.make_layers(n_traces=32, n_times=150, snr=5, random_state=0).data
    pipeline = Pipeline([("d", FXDecon()), ("s", ScaleFilter(1.5))])
    for space in {"d": [FXDecon(), SSADenoiser()]}, {"s": [ScaleFilter(1.5)]}:
        tuner = AutoTuner(pipeline, space, n_trials=5, n_realizations=1, random_state=0)
        assert not any(name.endswith("__scale") for name in tuner.fit(data).trials_)
