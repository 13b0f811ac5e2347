"""The split of a spectrum into signal and noise, against sections whose noise is known."""

import numpy as np
import pytest

from seisest import datasets
from seisest.dsp.core.signal_noise import estimate_spectrum
from seisest.dsp.transforms.gabor import Gabor, estimate_local_spectra


def noise_share(section):
    spectrum = estimate_spectrum(section)
    return spectrum.noise.sum() / spectrum.total.sum()


@pytest.mark.parametrize("noise", ["white", "bandlimited"])
def test_noise_of_any_colour_is_measured(noise):
    data = datasets.make_layers(snr=0, noise=noise, random_state=0).data
    # The quietest wavenumbers of folded layers still hold some signal, so it errs upwards.
    assert 0.45 < noise_share(data) < 0.7


def test_white_noise_holds_no_signal():
    signal = estimate_spectrum(np.random.default_rng(0).standard_normal((1, 1000))).signal
    assert np.mean(signal > 0) < 0.05


def test_signal_that_reaches_nyquist_is_not_noise():
    assert noise_share(datasets.make_layers(frequency=130, snr=None, random_state=0).data) < 0.1


def test_a_fault_is_not_noise():
    model = datasets.make_spikes(n_traces=2, random_state=0)
    assert noise_share(np.repeat(model.data, 64, axis=0)) < 1e-4


def test_one_loud_event_does_not_set_the_colour_of_its_neighbours():
    section = datasets.make_spikes(n_traces=8, density=0.5, frequency=60, random_state=0).data
    section += 300 * datasets.make_events(times=[[1.0]], n_times=1000, frequency=15, snr=None).data
    local = estimate_local_spectra(section, Gabor(20), smoothing=3)[20]
    assert np.average(local.frequencies, weights=local.total) / 0.002 > 40
