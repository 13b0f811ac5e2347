import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisest import datasets, metrics

TARGET, NOISE = np.random.default_rng(0).standard_normal((2, 6, 300))


def test_snr_follows_its_definition():
    expected = 20 * np.log10(np.linalg.norm(TARGET) / np.linalg.norm(0.1 * NOISE))
    assert metrics.snr(TARGET, TARGET + 0.1 * NOISE) == pytest.approx(expected)
    assert metrics.snr(TARGET, TARGET) == np.inf
    assert metrics.snr(TARGET, 0 * TARGET) == 0


@given(st.floats(1e-6, 1e6), st.sampled_from([-1, 1]))
def test_scaled_snr_is_set_by_the_angle_alone(gain, sign):
    estimate = TARGET + NOISE
    cosine = np.vdot(TARGET, estimate) / np.linalg.norm(TARGET) / np.linalg.norm(estimate)
    expected = -10 * np.log10(1 - cosine**2)
    assert metrics.scaled_snr(TARGET, sign * gain * estimate) == pytest.approx(expected)


def test_correlation_is_pearsons():
    expected = np.corrcoef(TARGET.ravel(), (TARGET + NOISE + 3).ravel())[0, 1]
    assert metrics.correlation(TARGET, TARGET + NOISE + 3) == pytest.approx(expected)


def test_neighbor_correlation_skips_dead_traces():
    section = np.array([TARGET[0], 0 * TARGET[0], 2 * TARGET[0], TARGET[0], -TARGET[0]])
    assert metrics.neighbor_correlation(section) == pytest.approx(1 / 3)


def test_spectral_moments_of_a_ricker_match_the_closed_form():
    wavelet = np.pad(datasets.ricker(30, dt=0.002), 200)
    wavelet[[0, -1]] = 1e-12
    centroid = 30 * 4 / 3 * np.sqrt(2 / np.pi)
    assert metrics.spectral_centroid(wavelet, dt=0.002) == pytest.approx(centroid, rel=1e-3)
    spread = np.sqrt(5 / 4 * 30**2 - centroid**2)
    assert metrics.spectral_bandwidth(wavelet, dt=0.002) == pytest.approx(spread, rel=1e-3)


def test_integers_do_not_overflow():
    counts = np.full((2, 50), 30000, np.int16)
    assert metrics.snr(counts, -counts) == pytest.approx(-20 * np.log10(2))


def test_mismatched_shapes_are_refused():
    with pytest.raises(ValueError, match=r"shape \(300, 6\)"):
        metrics.snr(TARGET.T, TARGET)
