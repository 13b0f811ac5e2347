import numpy as np
import pytest

from seisest import GaborDecon, GaborScaleFilter, InverseQFilter, datasets, io, metrics
from seisest.dsp.inversion.inverse_q import limited_gains, without_dispersion
from seisest.exceptions import UnreliableResultWarning
from seisest.suites._catalog import find_suite
from tests.cases import snr_with_any_decay

CASE = {"n_traces": 32, "n_times": 750, "frequency": 30}


def test_dispersion_is_undone_as_its_formula_says():
    frequencies = np.fft.rfftfreq(2048)
    band = np.exp(-(((frequencies - 0.08) / 0.03) ** 2))
    lags = np.log(0.5 / frequencies.clip(min=1e-9)) / (np.pi * 60)
    pulses = [
        np.fft.irfft(band * np.exp(-2j * np.pi * frequencies * (400 + (400 + 200) * lag)))[:800]
        for lag in (lags, 0)
    ]
    assert metrics.snr(pulses[1], pulses[0]) < 0
    assert metrics.snr(pulses[1], without_dispersion(pulses[0][None], 1 / 60, 200, 0.5)[0]) > 28


def test_the_gain_is_exponential_up_to_its_limit():
    frequencies = np.linspace(0, 0.5, 200)
    gains = limited_gains(frequencies, np.array([1000]), 1 / 100, 100)[0]
    np.testing.assert_allclose(gains[:30], np.exp(10 * np.pi * frequencies[:30]), rtol=0.01)
    assert gains.max() == pytest.approx(100, rel=0.01)


@pytest.mark.filterwarnings("ignore::seisest.exceptions.UnreliableResultWarning")
@pytest.mark.parametrize("make", [datasets.make_spikes, datasets.make_layers])
def test_q_is_measured(make):
    errors = [
        abs(InverseQFilter().fit(make(q=q, snr=20, random_state=seed, **CASE).data).q_ / q - 1)
        for q in (30, 50, 100, 150)
        for seed in range(4)
    ]
    assert np.median(errors) <= 0.2


@pytest.mark.parametrize("dispersion", [False, True])
@pytest.mark.parametrize("q", [50, 100, 150])
def test_it_gains_four_decibels(q, dispersion):
    data = datasets.make_spikes(q=q, dispersion=dispersion, snr=20, random_state=0, **CASE).data
    truth = datasets.make_spikes(random_state=0, **CASE).data
    output = InverseQFilter(dispersion=dispersion).fit_transform(data)
    for score in metrics.snr, snr_with_any_decay:
        assert score(truth, output) >= score(truth, data) + 4


@pytest.mark.filterwarnings("ignore::seisest.exceptions.SeisestWarning")
@pytest.mark.parametrize("case", ["undo Q 50", "undo Q 100"])
def test_it_beats_both_gabor_methods_at_any_scale(case):
    model = find_suite("resolution").cases[case](random_state=0)
    rivals = [kind(scale=s) for kind in (GaborScaleFilter, GaborDecon) for s in (1, 1.3, 1.6, 2)]
    ours = InverseQFilter(dispersion=False)
    scores = [
        metrics.scaled_snr(model.target, e.fit_transform(model.data)) for e in (ours, *rivals)
    ]
    assert ours.keep_level_
    assert scores[0] > max(scores[1:]) + 1


def test_without_attenuation_nothing_is_changed():
    data = datasets.make_spikes(q=200, snr=20, random_state=0, **CASE).data[:, ::-1]
    with pytest.warns(UnreliableResultWarning, match="cannot be measured"):
        np.testing.assert_array_equal(InverseQFilter().fit_transform(data), data)


def test_a_late_start_is_taken_into_account():
    data = datasets.make_spikes(q=100, dispersion=True, snr=30, random_state=0, **CASE).data
    truth = datasets.make_spikes(random_state=0, **CASE).data
    late = InverseQFilter(100, dt=0.002, t0=0.5).fit_transform(data[:, 250:])
    assert metrics.snr(truth[:, 280:-30], late[:, 30:-30]) > 15


@pytest.mark.parametrize("is_recorded", [False, True])
def test_water_does_not_attenuate_and_is_no_sign_of_gain(is_recorded):
    data = datasets.make_spikes(q=80, dispersion=True, random_state=0, **CASE).data
    truth = datasets.make_spikes(random_state=0, **CASE).data
    n_water = 500 * is_recorded
    recorded = datasets.add_noise(np.pad(data, ((0, 0), (n_water, 0))), 35, random_state=0)
    section = io.Section(recorded, 0.002, t0=1.0 - 0.002 * n_water)
    output = InverseQFilter(80, water_time=1).fit_transform(section).data[:, n_water:]
    assert metrics.snr(truth[:, 30:-30], output[:, 30:-30]) > 15
