import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisest import datasets, metrics

FLAT = datasets.make_spikes(n_traces=1, n_times=2000, density=1, random_state=0).data.repeat(40, 0)


@pytest.mark.parametrize("lost", [0.1, 0.5, 1])
def test_leakage_is_the_share_of_flat_layers_that_was_taken(lost):
    assert 0.85 * lost**2 < metrics.leakage(FLAT, (1 - lost) * FLAT) <= lost**2


@given(st.integers(0, 99), st.sampled_from(["white", "bandlimited", "erratic", "spikes"]))
def test_removing_only_noise_leaks_nothing(seed, noise):
    model = datasets.make_layers(n_traces=24, noise=noise, random_state=seed)
    assert metrics.leakage(model.data, model.clean) == 0


def test_leakage_needs_neighbours_and_one_shape():
    assert metrics.leakage(FLAT[:1], 0 * FLAT[:1]) == metrics.leakage(0 * FLAT, FLAT) == 0
    with pytest.raises(ValueError, match="Pass the same traces"):
        metrics.leakage(FLAT, FLAT[1:])


@pytest.mark.parametrize("snr", [None, 10])
@pytest.mark.parametrize(("frequency", "dt"), [(30, 0.002), (3000, 1e-5)])
def test_a_ricker_wavelet_rings_as_its_formula_says(frequency, dt, snr):
    section = datasets.make_spikes(frequency=frequency, dt=dt, density=1, snr=snr, random_state=0)
    argument = np.linspace(0, 6, 10**4) ** 2
    energy = ((1 - 2 * argument) * np.exp(-argument)) ** 2
    found = metrics.ringing(section.data, dt=dt)
    assert found.main_lobe == pytest.approx(np.sqrt(2) / (np.pi * frequency), rel=0.03)
    assert found.side_energy == pytest.approx(energy[argument > 0.5].sum() / energy.sum(), abs=0.05)
    assert found.echo < 0.015


def test_a_box_car_band_has_the_echo_of_a_sinc():
    sinc = np.sinc(np.arange(-300, 301) / 4)
    found = metrics.ringing(datasets.make_spikes(wavelet=sinc, density=1, random_state=0).data)
    assert (found.main_lobe, found.echo) == pytest.approx((8, 0.128), rel=0.25)
