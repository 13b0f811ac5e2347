import numpy as np

from seisest import datasets
from seisest.dsp.denoising.guards import Removal, _better, correct_leakage


def test_uneven_gains_are_corrected_though_no_leakage_shows():
    rng = np.random.default_rng(0)
    section = datasets.make_layers(n_traces=32, n_times=300, snr=None, random_state=0).data
    section *= np.exp(0.5 * rng.standard_normal((32, 1)))
    section /= section.std()
    parts = 1e-3 * rng.standard_normal((2, *section.shape))
    removal = correct_leakage(section, parts, lambda x: np.zeros((2, *x.shape)), period=15)
    assert not removal.parts.any()


def test_a_correction_is_kept_only_if_it_helps():
    parts = np.ones((2, 4, 8))
    leaky, tight = Removal(parts, 0.01), Removal(parts, 0.0)
    assert _better(leaky, tight) is tight
    assert _better(leaky, Removal(parts, 0.02)) is leaky
    assert _better(tight, Removal(2 * parts, 0.0)) is tight
