from functools import partial

import numpy as np
import pytest
from scipy import signal
from sklearn.pipeline import make_pipeline

from seisest import AutoTuner, GoDecDenoiser, ScaleFilter, datasets, metrics
from seisest.exceptions import RingingWarning
from tests.helpers import mean_score, peak_frequency

# A scale of 2 on noisy data does ring. That warning is tested in test_ringing.py.
pytestmark = pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")


spikes = partial(datasets.make_spikes, target_scale=2)
RICKER = datasets.ricker(30, dt=0.002)


def butterworth_wavelet():
    omega = 2 * np.pi * np.fft.rfftfreq(4096, 0.002)
    low = signal.freqs(*signal.butter(2, 2 * np.pi * 10, "high", analog=True), omega)[1]
    high = signal.freqs(*signal.butter(6, 2 * np.pi * 45, analog=True), omega)[1]
    return np.pad(np.fft.irfft(low * high)[:151], (150, 0))


@pytest.mark.parametrize("wavelet", [None, RICKER], ids=["estimated", "known"])
@pytest.mark.parametrize(
    ("snr", "alpha", "floor"), [(None, 1e-10, 19), (20, 1e-4, 5), (5, 1e-4, 2.4)]
)
def test_reaches_its_floor(wavelet, snr, alpha, floor):
    assert (
        mean_score(ScaleFilter(2, alpha=alpha, wavelet=wavelet), partial(spikes, snr=snr)) >= floor
    )


@pytest.mark.parametrize(("snr", "floor"), [(None, 17), (20, 5.8)])
def test_minimum_phase(snr, floor):
    make_model = partial(spikes, wavelet=butterworth_wavelet(), snr=snr)
    assert mean_score(ScaleFilter(2, alpha=1e-10, phase="minimum"), make_model) >= floor


def test_a_30_hz_ricker_comes_out_at_60():
    sharpen = ScaleFilter(2, alpha=1e-10).fit(spikes(random_state=0).data)
    lone = datasets.make_events(times=[[1.0]], n_times=1000, frequency=30, snr=None).data
    assert peak_frequency(sharpen.transform(lone), 0.002) == pytest.approx(60, abs=2)


def test_the_estimated_wavelet_is_the_true_one():
    wavelet = ScaleFilter().fit(spikes(snr=20, random_state=0).data).wavelet_
    middle = len(wavelet) // 2
    truth = datasets.ricker(30, dt=0.002, length=0.16)
    assert metrics.snr(truth, wavelet[middle - 40 : middle + 41]) > 25


def test_nothing_passes_above_max_frequency():
    output = ScaleFilter(max_frequency=70, dt=0.002).fit_transform(spikes(random_state=0).data)
    frequencies, power = signal.welch(output, 500, "blackmanharris")
    assert power[:, frequencies > 76].max() < 1e-6 * power.max()


def test_tuned_pipeline_carries_over_to_new_realisations():
    layers = partial(datasets.make_layers, frequency=30, snr=5, target_scale=1.5)
    model = layers(random_state=100)
    tuner = AutoTuner(make_pipeline(GoDecDenoiser(), ScaleFilter(1.5)), random_state=0)
    assert mean_score(tuner.fit(model.data, model.target).best_estimator_, layers) >= 8


def test_field_data_gains_bandwidth_and_stays_coherent(usgs_line):
    section = usgs_line.data[167:367, 125:625]
    output = ScaleFilter().fit_transform(section)
    assert metrics.spectral_centroid(output) > 1.45 * metrics.spectral_centroid(section)
    assert metrics.neighbor_correlation(output) > 0.87


def test_passing_nyquist_gets_a_warning():
    with pytest.warns(RingingWarning, match="beyond Nyquist"):
        ScaleFilter(3).fit(datasets.make_spikes(frequency=80, random_state=0).data)


def test_a_constant_bias_is_not_taken_for_the_wavelet():
    data = datasets.make_layers(n_traces=48, snr=5, random_state=0).data
    outputs = (ScaleFilter().fit_transform(data + bias) for bias in (0, 2 * data.std()))
    assert metrics.correlation(*outputs) > 0.98


def test_a_notch_in_the_field_lines_noise_is_not_lifted(usgs_line):
    assert metrics.neighbor_correlation(ScaleFilter().fit_transform(usgs_line.data)) > 0.83


@pytest.mark.filterwarnings("ignore::seisest.exceptions.SeisestWarning")
@pytest.mark.parametrize(("n_times", "frequency"), [(128, 22), (96, 30)])
def test_short_traces_give_a_good_wavelet(n_times, frequency):
    size = {"n_traces": 512, "n_times": n_times, "dt": 0.004, "frequency": frequency}
    model = datasets.make_spikes(**size, density=0.5, snr=60, target_scale=2, random_state=1)
    estimated, known = (
        metrics.scaled_snr(
            model.target[:, 20:-20],
            ScaleFilter(2, alpha=1e-8, wavelet=wavelet).fit_transform(model.data)[:, 20:-20],
        )
        for wavelet in (None, model.wavelet)
    )
    assert estimated > known - 1.5


def test_the_kept_lows_have_the_gain_that_the_manual_states(usgs_window):
    fitted = ScaleFilter("auto", dt=0.004).fit(usgs_window)
    lows = np.abs(fitted.response_[fitted.frequencies_ < 15])
    assert np.ptp(lows) < 1e-9
    assert 0.5 < lows[0] < 0.95
    assert f"multiplied by {lows[0]:.2f}" in fitted.fit_summary()
