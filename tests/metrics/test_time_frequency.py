import numpy as np
import pytest

from seisest import datasets, metrics

MODEL = datasets.make_test_signal("S3")


def test_entropy_of_a_gaussian_blob_matches_the_closed_form():
    times, frequencies = 0.002 * np.arange(500), np.arange(0, 100, 0.5)
    blob = np.exp(-0.5 * (((times - 0.5) / 0.05) ** 2 + ((frequencies[:, None] - 50) / 4) ** 2))
    expected = np.log2(2 * np.pi * 0.05 * 4 * np.sqrt(3))
    assert metrics.renyi_entropy(blob, frequencies=frequencies, dt=0.002) == pytest.approx(expected)


def test_correlation_is_the_overlap_of_the_square_roots():
    assert metrics.time_frequency_correlation([[1, 0]], [[5, 15]]) == pytest.approx(0.5)


def test_frequency_tracks_correlate_by_their_shape():
    higher, flipped = np.roll(MODEL.target, 20, axis=1), MODEL.target[:, ::-1]
    assert metrics.instantaneous_frequency_correlation(MODEL.target, higher) == pytest.approx(1)
    assert metrics.instantaneous_frequency_correlation(MODEL.target, flipped) == pytest.approx(-1)


@pytest.mark.parametrize("name", ["S1", "S2", "S3"])
def test_the_ideal_holds_the_signals_energy(name):
    model = datasets.make_test_signal(name)
    assert model.target.sum() == pytest.approx(2 * np.sum(model.clean**2), rel=0.02)
