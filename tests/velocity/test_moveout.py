import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisest import NMOCorrection, datasets, metrics, velocity

GATHER = datasets.make_cmp_gather(snr=None, random_state=0)
GEOMETRY = {"offsets": GATHER.offsets, "dt": GATHER.dt}


def test_a_hyperbola_becomes_flat_and_is_stretched_as_theory_says():
    model = datasets.make_events(
        times=[np.hypot(0.8, GATHER.offsets / 2000)], frequency=30, snr=None
    )
    arrivals = np.hypot(0.002 * np.arange(500), GATHER.offsets[:, None] / 2000)
    argument = (np.pi * 30 * (arrivals - model.times.T)) ** 2
    flat = NMOCorrection(2000, **GEOMETRY).fit_transform(model.data)
    assert metrics.snr((1 - 2 * argument) * np.exp(-argument), flat) > 60


def test_the_stretch_mute_ends_where_it_should():
    flat = NMOCorrection(2000, max_stretch=0.25, **GEOMETRY).fit_transform(np.ones((64, 1024)))
    expected = GATHER.offsets / 2000 / 0.75 / 0.002
    np.testing.assert_allclose(flat.astype(bool).argmax(axis=1), expected + 0.5, atol=0.501)


@pytest.mark.parametrize("skipped", [0, 100])
def test_the_inverse_restores_what_was_not_muted(skipped):
    data = GATHER.data[:, skipped:]
    nmo = NMOCorrection(GATHER.target[skipped:], t0=0.002 * skipped, **GEOMETRY).fit(data)
    back = nmo.inverse_transform(nmo.transform(data))
    assert np.mean(back != 0) > 0.8
    assert metrics.snr(data * (back != 0), back) > 50


def test_mutes_move_with_the_data_and_dead_traces_stay_dead():
    data = np.ones((64, 1024))
    data[5], data[-1, :500] = 0, 0
    flat = NMOCorrection(2000, **GEOMETRY).fit_transform(data)
    assert not flat[5].any()
    assert np.flatnonzero(flat[-1])[0] == np.ceil(np.sqrt(500**2 - 240**2))


def test_automatic_velocities_stack_as_the_true_ones_do():
    auto, true = (
        NMOCorrection(v, **GEOMETRY).fit_transform(GATHER.data) for v in ("auto", GATHER.target)
    )
    assert metrics.correlation(velocity.stack(true), velocity.stack(auto)) > 0.99


def test_dix_recovers_a_layer_cake():
    intervals = np.repeat([1500.0, 2500, 2000, 4000], 100)
    rms = np.sqrt(np.cumsum(intervals**2) / np.arange(1, 401))
    np.testing.assert_allclose(velocity.interval_velocities(rms, dt=0.004, t0=0.004), intervals)


@given(st.lists(st.floats(300, 8000), min_size=1, max_size=50), st.floats(-0.05, 2))
@pytest.mark.filterwarnings("ignore:.*sit on their floor")
def test_dix_is_never_imaginary(picks, t0):
    assert (velocity.interval_velocities(picks, dt=0.004, t0=t0) >= 0.499 * min(picks)).all()


def test_where_hyperbolas_cross_no_sample_is_used_twice():
    velocities = np.where(np.arange(1024) < 400, 1500, 4000)
    clock = np.tile(np.arange(1.0, 1025), (64, 1))
    sources = NMOCorrection(velocities, max_stretch=None, **GEOMETRY).fit_transform(clock)[-1]
    assert (np.diff(sources[sources > 0]) > 0).all()
