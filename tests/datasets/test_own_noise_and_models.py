import numpy as np
import pytest

from seisest import datasets, metrics


def test_recorded_noise_is_cut_and_scaled():
    recorded = np.arange(1.0, 1 + 40 * 300).reshape(40, 300)
    corners = set()
    for seed in range(3):
        model = datasets.make_layers(
            n_traces=8, n_times=100, snr=3, noise=recorded, random_state=seed
        )
        added = model.data - model.clean
        window = added / (added[0, 1] - added[0, 0])
        np.testing.assert_allclose(window - window[0, 0], recorded[:8, :100] - 1, atol=1e-3)
        assert metrics.snr(model.clean, model.data) == pytest.approx(3)
        corners.add(round(window[0, 0]))
    assert len(corners) == 3
    with pytest.raises(ValueError, match="larger record"):
        datasets.make_layers(noise=recorded)


def test_a_function_draws_the_noise_of_a_cube():
    cube = np.ones((3, 4, 50))
    model = datasets.make_noisy(
        cube, noise=lambda shape, rng: rng.choice([-5, 5], shape), random_state=0
    )
    assert set(model.data.round(9).ravel()) == {0, 2}


@pytest.mark.usefixtures("fetched")
def test_the_published_models_are_sections():
    sigmoid, layered = datasets.fetch_sigmoid(), datasets.fetch_poststack_model(frequency=20)
    assert (sigmoid.shape, layered.shape) == ((256, 200), (800, 550))
    assert 18 < metrics.spectral_centroid(layered) < 24
    assert min(map(metrics.neighbor_correlation, (sigmoid, layered))) > 0.85
    assert datasets.make_noisy(sigmoid, snr=5).dt == 0.004
