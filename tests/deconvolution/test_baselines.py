from functools import partial

import numpy as np
import pytest
from scipy import signal

from seisest import FrequencyDecon, GaborDecon, SparseSpikeDecon, SpikingDecon, datasets, metrics
from tests.helpers import mean_score, peak_frequency

RINGING = np.pad(signal.lfilter([1], [1, -1.2, 0.6], np.eye(60)[0]), (59, 0))
spikes = partial(datasets.make_spikes, target="reflectivity")


@pytest.mark.parametrize(
    "decon",
    [
        SpikingDecon(alpha=1e-6),
        FrequencyDecon(alpha=1e-6, phase="minimum"),
        GaborDecon(alpha=1e-6, phase="minimum"),
    ],
)
def test_a_minimum_phase_wavelet_collapses(decon):
    model = spikes(wavelet=RINGING, random_state=0)
    assert metrics.scaled_snr(model.target, decon.fit_transform(model.data)) > 20


def test_a_gap_removes_the_echo_and_keeps_the_wavelet():
    primaries = datasets.make_spikes(n_times=3000, random_state=0).data
    ringing = signal.lfilter([1], np.r_[1, np.zeros(49), 0.6], primaries)
    output = SpikingDecon(0.06, gap=0.08, dt=0.002).fit_transform(ringing)
    assert metrics.snr(primaries, output) > 20


@pytest.mark.parametrize("kind", [SpikingDecon, FrequencyDecon, GaborDecon])
def test_the_output_takes_the_target_band(kind):
    data = datasets.make_spikes(snr=30, random_state=0).data
    banded = kind(alpha=1e-4, band=(10, 20, 50, 60), dt=0.002).fit_transform(data)
    frequencies, power = signal.welch(banded, 500, nperseg=250)
    power = power.mean(axis=0)
    assert np.ptp(10 * np.log10(power[(frequencies > 22) & (frequencies < 48)])) < 2
    assert power[frequencies > 70].max() < 1e-4 * power.max()
    shaped = kind(alpha=1e-4, scale=1.5).fit_transform(data)
    assert peak_frequency(shaped, 0.002) == pytest.approx(45, abs=8)


def test_zero_phase_decon_rivals_the_scale_filter():
    make_model = partial(datasets.make_spikes, snr=20, target_scale=2)
    assert mean_score(FrequencyDecon(scale=2), make_model) > 5


def test_sparse_spikes_have_their_true_amplitudes():
    model = spikes(density=0.01, wavelet=datasets.berlage(50, dt=0.002), snr=30, random_state=0)
    output = SparseSpikeDecon(model.wavelet).fit_transform(model.data)
    # At the ends, reflectors from outside the record are taken for some inside it.
    assert metrics.snr(model.target[:, 30:-30], output[:, 30:-30]) > 20


def test_the_automatic_water_level_follows_the_noise():
    noisy = partial(spikes, n_traces=16, snr=0)
    assert mean_score(FrequencyDecon(), noisy) > mean_score(FrequencyDecon(alpha=1e-3), noisy) + 0.4
