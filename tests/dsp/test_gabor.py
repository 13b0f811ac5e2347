import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisest.dsp.transforms.gabor import Gabor


@given(n_times=st.integers(1, 300), sigma=st.floats(0.5, 500))
def test_the_inverse_is_exact(n_times, sigma):
    section = np.random.default_rng(0).standard_normal((2, n_times))
    gabor = Gabor.fitting(sigma, n_times)
    np.testing.assert_allclose(gabor.inverse(gabor.forward(section), n_times), section, atol=1e-12)


@given(n_times=st.integers(1, 300), sigma=st.floats(0.5, 40))
def test_the_matrices_filter_as_the_transform_does(n_times, sigma):
    rng = np.random.default_rng(0)
    section, gabor = rng.standard_normal((2, n_times)), Gabor.fitting(sigma, n_times)
    responses = np.fft.rfft(rng.standard_normal((gabor.n_frames(n_times), gabor.length)))
    expected = gabor.inverse(responses * gabor.forward(section), n_times)
    found = gabor.filtered_by_matrices(section, responses)
    np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())
