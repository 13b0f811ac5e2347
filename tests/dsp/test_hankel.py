import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import hankel

from seisest.dsp.denoising.hankel import hankel_energies, reduce_rank


def plain_reduce_rank(values, n_rows, cutoff, rank, power):
    matrix = hankel(values[:n_rows], values[n_rows - 1 :])
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    limit = max(cutoff, *singular[rank:] ** 2, 0)
    gains = 1 - (limit / np.maximum(singular**2, limit)) ** power
    flipped = ((left * singular * gains) @ right)[::-1]
    return [flipped.diagonal(k).mean() for k in range(1 - n_rows, matrix.shape[1])]


def slices(count, width):
    noise = np.random.default_rng(width).standard_normal((count, 2 * width)).view(complex)
    return noise + 3 * np.exp(0.4j * np.arange(width))


@given(
    width=st.integers(5, 40),
    cutoff=st.sampled_from([0, 30, 300]),
    rank=st.integers(1, 8),
    power=st.sampled_from([0.5, 2]),
    unit=st.sampled_from([1e-8, 1, 1e8]),
)
def test_rank_reduction_matches_lapack(width, cutoff, rank, power, unit):
    values, n_rows = slices(70, width), max(3, width // 3)
    expected = [plain_reduce_rank(row, n_rows, cutoff, rank, power) for row in values]
    reduced = reduce_rank(unit * values, n_rows, unit**2 * cutoff, rank, power)
    np.testing.assert_allclose(reduced / unit, expected, atol=5e-3)


def test_energies_match_lapack():
    values = slices(130, 24)
    expected = [np.linalg.svd(hankel(row[:8], row[7:]))[1][::-1] ** 2 for row in values]
    np.testing.assert_allclose(hankel_energies(values, 8), expected, rtol=1e-3)


@pytest.mark.parametrize("amplitude", [0, 1])
def test_one_straight_event_passes_rank_one(amplitude):
    event = amplitude * np.exp(0.7j * np.arange(24))[None]
    np.testing.assert_allclose(reduce_rank(event, 8, 0, 1, np.inf), event, atol=1e-5)
