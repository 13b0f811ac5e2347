import numpy as np
import pytest

from seisest import AutoTuner, FXDecon, SSADenoiser, datasets
from tests.helpers import mean_score


@pytest.mark.parametrize(("denoiser", "floor"), [(FXDecon(), 11), (SSADenoiser(), 12)])
def test_tuned_baselines_are_strong(denoiser, floor):
    model = datasets.make_events(random_state=100)
    tuner = AutoTuner(denoiser, n_trials=80, random_state=0).fit(model.data, model.target)
    assert mean_score(tuner.best_estimator_, datasets.make_events) >= floor


@pytest.mark.parametrize(("denoiser", "floor"), [(FXDecon(), 11), (SSADenoiser(), 12)])
def test_defaults_are_usable(denoiser, floor):
    assert mean_score(denoiser, datasets.make_layers) >= floor


@pytest.mark.parametrize("denoiser", [FXDecon(alpha=0), SSADenoiser(1, damping=None)])
def test_a_flat_event_passes_unchanged(denoiser):
    model = datasets.make_events(times=[[0.3] * 30], snr=None)
    denoiser.set_params(band=(0, 250), dt=model.dt)
    assert denoiser.fit(model.data).score(model.data, model.target) > 70


def test_damping_removes_more_noise():
    plain, damped = (mean_score(SSADenoiser(damping=d), datasets.make_events) for d in (None, 3))
    assert damped > plain + 1


def test_a_band_needs_dt():
    with pytest.raises(ValueError, match=r"band=.* is in hertz, so it needs dt"):
        FXDecon(band=(5, 60)).fit([[1.0, 2.0]])


def test_damping_of_the_prediction_removes_more():
    data = datasets.make_layers(n_traces=30, random_state=0).data
    light, heavy = (FXDecon(alpha=alpha).fit_transform(data).std() for alpha in (0, 1))
    assert heavy < 0.85 * light


@pytest.mark.parametrize(("dip", "floor"), [(0, 26), (0.008, 10)])
def test_dead_traces_are_bridged_on_flat_and_steep_events(dip, floor):
    model = datasets.make_events(times=[0.2 + dip * np.arange(64)], snr=30, random_state=0)
    model.data[3::5] = model.target[3::5] = 0
    assert FXDecon().fit(model.data).score(model.data, model.target) > floor


def test_a_gap_is_first_filled_from_its_sides():
    model = datasets.make_layers(n_traces=64, snr=20, random_state=0)
    gaps = np.r_[20:23, 40:42]
    model.data[gaps] = model.target[gaps] = 0
    assert FXDecon().fit(model.data).score(model.data, model.target) > 14.4
