from functools import partial

import numpy as np
import pytest

from seisest import GoDecDenoiser, datasets, metrics
from seisest.dsp.denoising.godec_sst import semi_soft_godec
from tests.helpers import mean_score

TRACES = np.arange(64)
steep_events = partial(
    datasets.make_events,
    times=[
        0.15 + 0.008 * TRACES,
        0.8 - 0.005 * TRACES,
        np.hypot(0.3, 0.014 * TRACES),
        np.full(64, 0.5),
    ],
    amplitudes=[np.ones(64), -np.ones(64), np.ones(64), 0.5 * (TRACES < 30)],
)


@pytest.mark.parametrize(
    ("make_model", "floor"),
    [
        pytest.param(datasets.make_events, 15, id="events"),
        pytest.param(datasets.make_layers, 12.8, id="layers"),
        pytest.param(partial(datasets.make_layers, noise="erratic", snr=-3.8), 12.6, id="bursts"),
        pytest.param(partial(datasets.make_layers, noise="spikes", snr=-4.8), 12, id="spikes"),
        pytest.param(partial(datasets.make_layers, noise="bandlimited"), 8.2, id="band-limited"),
        pytest.param(partial(datasets.make_layers, snr=20), 28.5, id="quiet"),
        pytest.param(partial(datasets.make_events, snr=None), 40, id="clean events"),
        pytest.param(partial(datasets.make_layers, snr=None), 40, id="clean layers"),
        pytest.param(partial(steep_events, snr=None), 35, id="clean steep events"),
        pytest.param(partial(datasets.make_events, times=[[0.25], [0.5], [0.75]]), 9, id="trace"),
        pytest.param(partial(datasets.make_layers, dt=2e-4, frequency=150), 14, id="sub-bottom"),
    ],
)
def test_defaults_reach_their_floor(make_model, floor):
    assert mean_score(GoDecDenoiser(), make_model) >= floor


def test_the_published_domain_reaches_the_published_figure():
    assert mean_score(GoDecDenoiser(domain="sst"), datasets.make_events) >= 7


def test_semi_soft_godec_parts_low_rank_from_sparse():
    rng = np.random.default_rng(0)
    low_rank = rng.standard_normal((60, 2)) @ rng.standard_normal((2, 80))
    sparse = 10.0 * (rng.random((60, 80)) < 0.03)
    found = semi_soft_godec(low_rank + sparse, 2, 0.05, 300, rng)
    np.testing.assert_allclose(found, [low_rank, sparse], atol=0.15)


def test_field_data_with_added_noise(usgs_window):
    assert mean_score(GoDecDenoiser(), partial(datasets.make_noisy, usgs_window)) >= 12


def test_dead_traces_cost_little():
    model = datasets.make_layers(snr=20, random_state=0)
    model.data[::10] = model.target[::10] = 0
    assert GoDecDenoiser().fit(model.data).score(model.data, model.target) > 27.5


def test_noise_that_rises_with_time_is_followed():
    clean = datasets.make_layers(snr=None, random_state=0).data
    noise = np.random.default_rng(0).standard_normal(clean.shape) * np.linspace(1, 5, 500)
    noisy = clean + noise * clean.std() / noise.std()
    assert GoDecDenoiser().fit(noisy).score(noisy, clean) > 12.5


@pytest.mark.parametrize("domain", ["fx", "stft"])
def test_the_sparse_part_holds_the_burst(domain):
    section = datasets.make_layers(n_traces=30, snr=10, random_state=0).data
    burst = np.zeros_like(section)
    burst[11, 200:280] = 20 * section.std() * np.random.default_rng(0).standard_normal(80)
    denoiser = GoDecDenoiser(domain=domain).fit(section + burst)
    parts = denoiser.decompose(section + burst)
    assert metrics.snr(burst, parts.sparse) > 12
    np.testing.assert_array_equal(parts.signal, denoiser.transform(section + burst))
    np.testing.assert_allclose(sum(parts.values()), section + burst, atol=1e-9)


def test_rank_caps_the_number_of_dips():
    crossing = partial(steep_events, snr=30)
    assert mean_score(GoDecDenoiser(1), crossing, [0]) < mean_score(GoDecDenoiser(), crossing, [0])


@pytest.mark.parametrize(("n_traces", "domain"), [(5, "stft"), (6, "fx")])
def test_auto_chooses_by_the_number_of_traces(n_traces, domain):
    section = datasets.make_layers(n_traces=n_traces, random_state=0).data
    assert GoDecDenoiser().fit(section).domain_ == domain


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"window": 0.1}, "window=0.1 is in seconds, so it needs dt"),
        ({"rank": 0}, "rank must be at least 1"),
        ({"domain": "tx"}, "domain must be one of"),
    ],
)
def test_bad_parameters_are_explained(params, message):
    with pytest.raises(ValueError, match=message):
        GoDecDenoiser(**params).fit(np.ones((8, 50)))


def test_short_windows_grow_in_small_steps():
    data = datasets.make_layers(n_traces=24, n_times=120, snr=5, random_state=0).data
    denoisers = [GoDecDenoiser(window=n * 0.002, dt=0.002) for n in (16, 19, 21, 27, 30)]
    assert [each.fit(data).window_samples_ for each in denoisers] == [16, 20, 24, 28, 32]
    assert denoisers[1].transform(data[:2]).shape == (2, 120)
    assert denoisers[1].fit(data[:2]).window_samples_ == 16
