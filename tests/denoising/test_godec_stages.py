"""For each stage of GoDec, a case that is clearly worse without it."""

from functools import partial

import numpy as np
import pytest

from seisest import GoDecDenoiser, datasets, metrics
from seisest.dsp.denoising.godec_fx import FXGoDec
from tests.helpers import mean_score

layers = partial(datasets.make_layers, n_traces=64)
narrow = partial(datasets.make_layers, n_traces=8)


def test_the_wiener_stage_recovers_weak_signal(monkeypatch):
    in_band = partial(layers, noise="bandlimited")
    with_it = mean_score(GoDecDenoiser(), in_band, range(2))
    monkeypatch.setattr(FXGoDec, "_refine", lambda self, section, signal, noise: signal)
    assert with_it > mean_score(GoDecDenoiser(), in_band, range(2)) + 0.15


@pytest.mark.parametrize(
    ("make_model", "floor"),
    [
        pytest.param(datasets.make_events, 15.75, id="silence is cleaned harder"),
        pytest.param(partial(layers, noise="erratic", snr=10), 19.9, id="pilots do not fit bursts"),
        pytest.param(partial(layers, noise="spikes", snr=10), 20.5, id="single samples are tested"),
        pytest.param(
            partial(datasets.make_events, times=[0.05 + 0.014 * np.arange(64)], snr=20),
            28,
            id="a steep event is no burst",
        ),
    ],
)
def test_stages_across_traces(make_model, floor):
    assert mean_score(GoDecDenoiser(), make_model) > floor


def test_a_deep_mute_is_left_out_of_the_noise_estimate():
    model = layers(random_state=0)
    model.data[:, :330] = model.target[:, :330] = 0
    assert GoDecDenoiser().fit(model.data).score(model.data, model.target) > 11


@pytest.mark.filterwarnings("ignore::seisest.exceptions.SignalLossWarning")
@pytest.mark.parametrize("domain", ["fx", "stft"])
def test_a_higher_threshold_removes_more(domain):
    data = narrow(random_state=0).data
    low, high = (GoDecDenoiser(threshold=t, domain=domain).fit_transform(data) for t in (0.5, 2))
    assert np.std(data - high) > 1.1 * np.std(data - low)


def test_one_traces_spectrogram_is_shrunk_and_masked_by_frequency():
    assert mean_score(GoDecDenoiser(domain="stft"), narrow) > 7.2


def test_a_broadband_trace_is_not_taken_for_noise():
    denoiser = GoDecDenoiser(domain="stft", n_passes=0).fit(narrow(snr=30, random_state=0).data)
    broadband = narrow(snr=None, frequency=130, random_state=0).data
    assert metrics.snr(broadband, denoiser.transform(broadband)) > 15
