import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from seisest.dsp.core.order import order_statistics


@settings(max_examples=40, deadline=None, derandomize=True)
@given(count=st.integers(1, 70), share=st.floats(0, 0.999), n_columns=st.integers(1, 600))
def test_it_agrees_with_a_sort(count, share, n_columns):
    rng, rank = np.random.default_rng(count), int(share * count)
    values = np.exp(20 * rng.standard_normal((80, n_columns))).round(3).astype(np.float64)
    groups = rng.integers(80, size=(3, count))
    expected = np.sort(values[groups], axis=1)[:, rank]
    np.testing.assert_array_equal(order_statistics(values, groups, rank), expected)
