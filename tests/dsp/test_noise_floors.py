import numpy as np

from seisest.dsp.denoising.noise_floors import NoiseMeter


def test_floors_that_are_measured_only_where_the_data_changed_equal_new_ones():
    meter = NoiseMeter(window=16, width=12, n_rows=4)
    before = np.random.default_rng(0).standard_normal((40, 150), np.float32)
    after = before.copy()
    after[[0, 17, 39], [0, 64, 149]] = 5
    earlier = meter.floors(before)
    updated = meter.floors(after, (before, earlier))
    np.testing.assert_allclose(updated, meter.floors(after), rtol=1e-3)
    assert 0.05 < np.mean(updated != earlier) < 0.5
