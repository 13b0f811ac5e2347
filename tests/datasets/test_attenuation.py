import numpy as np
import pytest

from seisest import datasets, metrics

FREQUENCIES = np.fft.rfftfreq(1000, 0.002)
BAND = (FREQUENCIES > 8) & (FREQUENCIES < 70)


def lone_event(**options):
    return datasets.make_events(times=[[0.8]], n_times=1000, frequency=30, snr=None, **options)


def transfer(attenuated, plain):
    return np.fft.rfft(attenuated[0])[BAND] / np.fft.rfft(plain[0])[BAND]


def test_amplitudes_follow_constant_q():
    expected = np.exp(-np.pi * FREQUENCIES[BAND] * 0.8 / 50)
    np.testing.assert_allclose(transfer(lone_event(q=50).data, lone_event().data), expected, 1e-3)


def test_dispersion_delays_low_frequencies_as_futterman_found():
    ratio = transfer(lone_event(q=50, dispersion=True).data, lone_event(q=50).data)
    delays = 0.8 / (np.pi * 50) * np.log(250 / FREQUENCIES[BAND])
    np.testing.assert_allclose(ratio, np.exp(-2j * np.pi * FREQUENCIES[BAND] * delays), atol=1e-3)


def test_a_compressed_target_has_a_higher_q():
    twice_as_sharp = datasets.make_events(times=[[0.8]], n_times=1000, frequency=60, q=100)
    assert metrics.snr(twice_as_sharp.clean, lone_event(q=50, target_scale=2).target) > 60


@pytest.mark.parametrize(
    "make", [datasets.make_layers, datasets.make_wedge, datasets.make_thin_beds]
)
def test_every_model_can_be_attenuated(make):
    plain, attenuated = (make(n_traces=3, snr=None, q=q, random_state=0).data for q in (None, 20))
    assert metrics.spectral_centroid(attenuated) < 0.9 * metrics.spectral_centroid(plain)


def test_layers_can_be_sparse_or_your_own():
    sparse = datasets.make_layers(reflectivity="sparse", random_state=0).reflectivity
    assert 0.01 < np.mean(sparse != 0) < 0.03
    own = datasets.make_layers(reflectivity=np.eye(500)[200], random_state=0)
    np.testing.assert_allclose(own.clean.argmax(axis=1), own.times[200] / own.dt, atol=0.51)
