"""Tuning with no target."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from seisest import (
    AutomaticGain,
    AutoTuner,
    FXDecon,
    GoDecDenoiser,
    ScaleFilter,
    SSADenoiser,
    datasets,
    metrics,
)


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
def test_tuning_mends_a_poor_pipeline():
    model = datasets.make_layers(n_traces=48, frequency=30, snr=5, target_scale=1.5, random_state=0)
    poor = make_pipeline(GoDecDenoiser(threshold=0.4), ScaleFilter(1.5, alpha=0.1))
    tuner = AutoTuner(poor, n_trials=20, n_realizations=1, random_state=0)
    assert score(tuner, model) > score(poor, model) + 1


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
