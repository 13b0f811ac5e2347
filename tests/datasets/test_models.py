import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisest import datasets, metrics

GENERATORS = [
    datasets.make_events,
    datasets.make_layers,
    datasets.make_spikes,
    datasets.make_thin_beds,
    datasets.make_wedge,
]


def rickers(model, frequency):
    lags = np.arange(model.data.shape[1]) * model.dt - model.times[..., None]
    argument = (np.pi * frequency * lags) ** 2
    return (model.amplitudes[..., None] * (1 - 2 * argument) * np.exp(-argument)).sum(axis=0)


@given(
    st.sampled_from(GENERATORS),
    st.floats(-20, 40),
    st.sampled_from(["white", "bandlimited", "erratic", "spikes"]),
)
def test_snr_is_exact(generator, snr, noise):
    model = generator(n_traces=8, snr=snr, noise=noise, random_state=0)
    assert metrics.snr(model.clean, model.data) == pytest.approx(snr, abs=1e-9)


@pytest.mark.parametrize("generator", GENERATORS)
def test_the_seed_decides(generator):
    first, again, other = (generator(snr=5, random_state=seed).data for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("generator", [g for g in GENERATORS if g is not datasets.make_spikes])
def test_events_lie_at_their_exact_times(generator):
    model = generator(n_traces=9, frequency=30, target_scale=1.5, random_state=0)
    assert metrics.snr(rickers(model, 30), model.clean) > 90
    assert metrics.snr(rickers(model, 45), model.target) > 90


def test_the_target_can_be_the_reflectivity():
    model = datasets.make_thin_beds(thicknesses=[0.01], amplitudes=(1, -1), target="reflectivity")
    assert np.flatnonzero(model.target[0]).tolist() == [100, 105]
    assert model.target[0, [100, 105]].tolist() == [1, -1]


def test_bandlimited_noise_has_the_wavelets_spectrum():
    model = datasets.make_spikes(snr=0, noise="bandlimited", random_state=0)
    noise, signal = (metrics.spectral_centroid(x) for x in (model.data - model.clean, model.clean))
    assert noise == pytest.approx(signal, rel=0.03)


def test_erratic_noise_sits_on_a_few_traces():
    model = datasets.make_layers(noise="erratic", random_state=0)
    levels = (model.data - model.clean).std(axis=1)
    assert np.count_nonzero(levels > 3 * np.median(levels)) == 6


def test_thicknesses_in_milliseconds_are_refused():
    with pytest.raises(ValueError, match="thicknesses in seconds"):
        datasets.make_thin_beds(thicknesses=[4, 6])
