import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisest.dsp.denoising.hankel import predict_slices


def plain_prediction(values, length, alpha):
    ways = values, values[::-1].conj()
    pasts = [np.array([way[k : k + length] for k in range(len(way) - length)]) for way in ways]
    matrix = np.vstack(pasts)
    normal = matrix.conj().T @ matrix
    damping = alpha * np.trace(normal).real / length * np.eye(length)
    wanted = np.concatenate([way[length:] for way in ways])
    taps = np.linalg.solve(normal + damping, matrix.conj().T @ wanted)
    forward, backward = (np.r_[np.full(length, np.nan), past @ taps] for past in pasts)
    return np.nanmean([forward, backward[::-1].conj()], axis=0)


@given(
    width=st.integers(2, 40),
    length=st.integers(1, 10),
    alpha=st.sampled_from([1e-3, 0.05, 1]),
    unit=st.sampled_from([1e-8, 1, 1e8]),
)
def test_the_kernel_matches_lapack(width, length, alpha, unit):
    values = np.random.default_rng(width).standard_normal((20, 2 * width)).view(complex)
    values += 3 * np.exp(0.4j * np.arange(width))
    expected = [plain_prediction(row, min(length, width // 2), alpha) for row in values]
    predicted = predict_slices(unit * values, length, alpha) / unit
    np.testing.assert_allclose(predicted, expected, atol=5e-3)
