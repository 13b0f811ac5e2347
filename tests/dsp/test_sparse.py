import numpy as np
import pytest
from scipy.linalg import convolution_matrix
from scipy.optimize import minimize
from sklearn.linear_model import Lasso

from seisest import datasets
from seisest.dsp.inversion.phase_retrieval import SparseSmoothProx
from seisest.dsp.inversion.sparse import deconvolve


@pytest.mark.parametrize("threshold", [0.05, 0.5])
def test_admm_reaches_the_lasso_minimum(threshold):
    wavelet = datasets.berlage(50, dt=0.002, length=0.1)
    wavelet /= np.linalg.norm(wavelet)
    trace = datasets.make_spikes(n_traces=1, n_times=150, wavelet=wavelet, snr=15, random_state=0)
    trace = trace.data[0] / trace.data.std()
    matrix = convolution_matrix(wavelet, 150, "same")
    lasso = Lasso(threshold / 150, fit_intercept=False, tol=1e-10, max_iter=10**6)

    def objective(spikes):
        return np.sum((trace - matrix @ spikes) ** 2) / 2 + threshold * np.abs(spikes).sum()

    ours = objective(deconvolve(trace[None], wavelet, threshold, 4000)[0])
    assert ours == pytest.approx(objective(lasso.fit(matrix, trace).coef_), rel=1e-3)


def test_split_bregman_reaches_the_proximal_minimum():
    values = np.random.default_rng(0).standard_normal((5, 6))

    def objective(flat, rounding=0.0):
        x = flat.reshape(values.shape)
        at = lambda i, t: np.roll(x, (-i, -t), (0, 1))  # noqa: E731
        across, down = at(1, 0) - 2 * x + at(-1, 0), at(0, 1) - 2 * x + at(0, -1)
        mixed = at(1, 1) - at(1, 0) - at(0, 1) + x
        variation = np.sqrt(across**2 + 2 * mixed**2 + down**2 + rounding).sum()
        penalty = 0.7 * np.sqrt(x**2 + rounding).sum() + 0.3 * variation
        return np.sum((x - values) ** 2) / 2 + 0.3 * penalty

    prox = SparseSmoothProx(values, beta=0.3)
    ours = [prox(values, 0.3) for _ in range(300)][-1]
    reference = minimize(objective, values.ravel(), args=1e-9).x
    np.testing.assert_allclose(ours.ravel(), reference, atol=2e-3)
