from functools import partial

import numpy as np
import pytest
from sklearn.base import clone

from seisest import (
    FXDecon,
    GoDecDenoiser,
    LearnedDenoiser,
    SSADenoiser,
    datasets,
    metrics,
    plotting,
)


def score(estimator, model):
    return clone(estimator).fit(model.data).score(model.data, model.target)


@pytest.mark.parametrize(
    "options", [{"snr": 0}, {"snr": 15, "q": 40}, {"noise": "bandlimited"}, {"noise": "erratic"}]
)
def test_the_twin_resembles_its_original(options):
    model = datasets.make_layers(**options, random_state=0)
    twin = datasets.make_twin(model.data, dt=model.dt, random_state=0)

    def features(m):
        return [
            metrics.spectral_centroid(m.clean),
            metrics.spectral_bandwidth(m.clean),
            metrics.spectral_centroid(m.data - m.clean),
            metrics.neighbor_correlation(m.clean),
            (m.data - m.clean).std(),
            m.clean[:, :250].std(),
            m.clean[:, 250:].std(),
        ]

    np.testing.assert_allclose(features(twin), features(model), rtol=0.12)


def test_it_keeps_dips_mutes_and_units_and_has_new_waveforms():
    model = datasets.make_events(snr=10, random_state=0)
    data = (1e6 * model.data).astype(np.float32)
    data[:, :30] = data[7] = 0
    twin, other = (datasets.make_twin(data, random_state=seed) for seed in (0, 1))
    assert twin.data.dtype == np.float32
    assert not twin.data[data == 0].any()
    arrivals = 200 + np.abs(twin.target[10:, 200:]).argmax(axis=1)
    np.testing.assert_allclose(arrivals, model.times[1, 10:] / model.dt, atol=12)
    assert metrics.snr(twin.target, other.target) < 6
    assert len(plotting.plot_twin(data, twin).axes) == 4


def test_its_targets_agree_with_each_other():
    twin = partial(
        datasets.make_twin, datasets.make_layers(snr=10, random_state=0).data, random_state=0
    )
    spikes, sharp = twin(target="reflectivity"), twin(target_scale=2)
    rebuilt = datasets.make_section(spikes.target, dt=0.002, wavelet=spikes.wavelet, target_scale=2)
    assert metrics.snr(sharp.target[:, 90:-90], rebuilt.target[:, 90:-90]) > 100
    assert metrics.spectral_centroid(spikes.target) == pytest.approx(0.25, abs=0.03)
    assert metrics.spectral_centroid(sharp.target) > 1.8 * metrics.spectral_centroid(sharp.clean)


def test_it_does_not_favour_the_denoiser_that_built_it(usgs_window):
    model = datasets.make_noisy(usgs_window, random_state=0)
    twin = datasets.make_twin(model.data, random_state=0)
    for rival in SSADenoiser(), FXDecon():
        true_lead, twin_lead = (score(GoDecDenoiser(), m) - score(rival, m) for m in (model, twin))
        assert twin_lead == pytest.approx(true_lead, abs=0.5)


def test_noisy_copies_have_an_exact_snr_and_keep_their_mutes():
    section = np.triu(np.ones((20, 30)))
    model = datasets.make_noisy(section, snr=3, random_state=0, dt=0.004)
    assert (metrics.snr(section, model.data), model.dt) == pytest.approx((3, 0.004))
    assert not model.data[section == 0].any()


@pytest.mark.parametrize("noise", ["white", "bandlimited"])
def test_its_noise_includes_what_the_denoiser_kept(noise):
    model = datasets.make_layers(noise=noise, random_state=0)
    twin = datasets.make_twin(model.data, random_state=0)
    assert np.std(twin.data - twin.clean) == pytest.approx(np.std(model.data - model.clean), 0.06)


def test_shared_noise_stays_noise_and_the_best_method_keeps_its_lead():
    model = datasets.make_layers(n_times=300, snr=6, noise="migrated", random_state=710)
    twin = datasets.make_twin(model.data, random_state=0)
    true, found = (metrics.neighbor_correlation(m.data - m.clean) for m in (model, twin))
    assert found == pytest.approx(true, abs=0.1)
    assert np.std(twin.shared_noise) > 0.9 * np.std(twin.data - twin.clean)
    best = LearnedDenoiser("migrated")
    true_lead, lead = (score(best, m) - score(GoDecDenoiser(), m) for m in (model, twin))
    assert lead > true_lead / 2 > 1


@pytest.mark.parametrize("shape", [(1, 200), (5, 200), (40, 200), (3, 20, 64)])
def test_pure_noise_has_a_twin_of_noise(shape):
    noise = np.random.default_rng(711).standard_normal(shape)
    twin = datasets.make_twin(noise, random_state=0)
    assert twin.data.std() == pytest.approx(1, abs=0.2)
    assert twin.clean.std() < 0.5
