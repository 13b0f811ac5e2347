import numpy as np
import pytest
from scipy.signal import hilbert

from seisest import datasets
from tests.helpers import peak_frequency

RICKER = datasets.ricker(30, dt=0.002)


def amplitude(wavelet):
    return np.abs(np.fft.rfft(wavelet, 5000))


def test_ricker_peaks_at_its_frequency():
    assert peak_frequency(RICKER, 0.002) == pytest.approx(30, abs=0.1)


def test_ormsby_has_a_trapezoid_spectrum():
    spectrum = amplitude(datasets.ormsby((5, 15, 45, 60), dt=0.002))
    expected = np.interp(np.fft.rfftfreq(5000, 0.002), [5, 15, 45, 60], [0, 1, 1, 0])
    np.testing.assert_allclose(spectrum / spectrum[300], expected, atol=0.06)


def test_berlage_follows_its_formula():
    wavelet = datasets.berlage(50, dt=0.002)
    times = (np.arange(len(wavelet)) - len(wavelet) // 2).clip(min=0) * 0.002
    expected = times**2 * np.exp(-180 * times) * np.sin(2 * np.pi * 50 * times)
    np.testing.assert_allclose(wavelet, expected / np.abs(expected).max(), atol=1e-12)


def test_minimum_phase_keeps_the_spectrum_and_comes_first():
    twin = datasets.minimum_phase(RICKER)
    np.testing.assert_allclose(
        amplitude(twin), amplitude(RICKER), atol=0.02 * amplitude(RICKER).max()
    )
    assert not twin[: len(twin) // 2].any()
    np.testing.assert_allclose(datasets.minimum_phase([1.0, 2.0]), [0, 2, 1], atol=1e-6)


def test_rotation_matches_the_analytic_signal():
    padded = np.pad(RICKER, 2000)
    expected = (hilbert(padded) * np.exp(1j * np.radians(60))).real[2000:-2000]
    np.testing.assert_allclose(datasets.rotate_phase(RICKER, 60), expected, atol=1e-4)


def test_a_frequency_beyond_nyquist_is_refused():
    with pytest.raises(ValueError, match="Nyquist"):
        datasets.ricker(300, dt=0.004)
