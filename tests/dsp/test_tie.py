import numpy as np
import pytest

from seisest.dsp.inversion.tie import FINE, sample_at


@pytest.mark.parametrize("unit", [1, 1 + 2j])
def test_a_log_is_sampled_as_numpy_interpolates_it(unit):
    rng = np.random.default_rng(0)
    fine = unit * rng.standard_normal(5 * FINE + 1)
    samples = np.r_[0, 5, rng.uniform(-2, 7, 58)].reshape(6, 10)
    expected = np.interp(samples * FINE, np.arange(len(fine)), fine, 0, 0)
    np.testing.assert_allclose(sample_at(fine, samples), expected, atol=1e-12)
