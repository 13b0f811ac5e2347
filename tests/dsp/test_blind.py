"""The stages of blind deconvolution, each against something known."""

import numpy as np
import pytest
from scipy import fft
from scipy.linalg import circulant
from sklearn.linear_model import Lasso

from seisest import PhaseRetrievalDeconv, datasets, metrics
from seisest.dsp.core.signal_noise import estimate_spectrum
from seisest.dsp.inversion.blind import find_rotation
from seisest.dsp.inversion.phase_retrieval import deconvolve_smoothly, irls_wavelet
from seisest.exceptions import UnreliableResultWarning
from tests.cases import BERLAGE, FIVE_WAVELETS, sparse_section

UNIT_WAVELET = BERLAGE / np.linalg.norm(BERLAGE)


def test_fista_nears_the_lasso_minimum_in_few_steps():
    trace = sparse_section(UNIT_WAVELET, 0, snr=20, n_traces=1).data
    kernel = np.roll(np.pad(UNIT_WAVELET, (0, 512 - len(BERLAGE))), -(len(BERLAGE) // 2))
    matrix = circulant(kernel)
    best = Lasso(0.02 / 512, fit_intercept=False, tol=1e-8, max_iter=10**5).fit(matrix, trace[0])

    def objective(spikes):
        return np.sum((trace - matrix @ spikes) ** 2) / 2 + 0.02 * np.abs(spikes).sum()

    ours = deconvolve_smoothly(trace, np.ones((1, 512)), fft.rfft(kernel), 0.02, 0, 100)[0]
    assert objective(ours) == pytest.approx(objective(best.coef_), rel=5e-3)


def test_reweighting_clears_the_wavelets_tails():
    model = sparse_section(BERLAGE, 0, snr=20, n_traces=1)
    wavelet = irls_wavelet(model.data, model.target, 40)
    assert metrics.wavelet_snr(BERLAGE, wavelet) > 29.5


def test_decay_does_not_pass_for_sparseness():
    gaussian = datasets.make_spikes(n_traces=8, n_times=3000, density=1, random_state=0).data
    section = gaussian * np.geomspace(1, 0.03, 3000)
    assert abs(find_rotation(section, estimate_spectrum(section)).kurtosis) < 0.5


def test_a_wavelet_between_two_samples_is_found():
    model = sparse_section(FIVE_WAVELETS[2], 2, snr=5, n_traces=48)
    assert metrics.wavelet_snr(model.wavelet, PhaseRetrievalDeconv().fit(model.data).wavelet_) > 36


def test_crowded_spikes_are_doubted_by_their_kurtosis():
    model = sparse_section(FIVE_WAVELETS[1], 106, snr=20, n_traces=2, n_spikes=70)
    with pytest.warns(UnreliableResultWarning, match="not sparse"):
        PhaseRetrievalDeconv().fit(model.data)


@pytest.mark.parametrize("seed", [15, 28])
def test_a_wavelet_that_only_one_start_finds_is_doubted(seed):
    model = sparse_section(FIVE_WAVELETS[seed % 5], seed, snr=0, n_traces=1, n_spikes=6)
    with pytest.warns(UnreliableResultWarning, match="different starts"):
        decon = PhaseRetrievalDeconv(mode="sparse").fit(model.data)
    assert metrics.wavelet_snr(model.wavelet, decon.wavelet_) < 15
