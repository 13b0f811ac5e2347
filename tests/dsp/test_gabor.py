import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisest.dsp.transforms.gabor import Gabor


@given(n_times=st.integers(1, 300), sigma=st.floats(0.5, 500))
def test_the_inverse_is_exact(n_times, sigma):
    section = np.random.default_rng(0).standard_normal((2, n_times))
    gabor = Gabor.fitting(sigma, n_times)
    np.testing.assert_allclose(gabor.inverse(gabor.forward(section), n_times), section, atol=1e-12)
