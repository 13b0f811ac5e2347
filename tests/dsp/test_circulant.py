import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisest.dsp.core.circulant import as_panels, as_traces, fast_length, filtering


@given(
    n_traces=st.integers(1, 70),
    n_times=st.integers(1, 700),
    dtype=st.sampled_from([np.float32, np.float64]),
)
def test_panels_are_filtered_as_by_numpy(n_traces, n_times, dtype):
    rng, n_fft = np.random.default_rng(0), fast_length(n_times)
    traces = rng.standard_normal((n_traces, n_times), dtype)
    response = np.fft.rfft(rng.standard_normal(n_fft, dtype) / n_fft**0.5)
    found = as_traces(filtering(response)(as_panels(traces, n_fft)), n_traces)
    assert found.dtype == dtype
    assert n_times <= n_fft <= max(12, 1.34 * n_times)
    expected = np.fft.irfft(np.fft.rfft(traces, n_fft) * response)
    np.testing.assert_allclose(found, expected, atol=100 * np.finfo(dtype).eps)
