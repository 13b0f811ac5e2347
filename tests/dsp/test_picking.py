import numpy as np

from seisest.dsp.moveout.picking import Picker


def test_a_late_start_makes_a_fall_of_velocity_less_likely():
    """By Dix's formula, the same fall needs a slower layer when it comes later."""
    peaks = np.where(np.arange(60) < 30, 40, 34)
    spectrum = np.exp(-(((np.arange(80)[:, None] - peaks) / 10) ** 2))
    blocks, times = spectrum.T.copy(), np.arange(60.0)
    late_path = Picker(1.0, 0.0035, 5000.0)._free_path(blocks, times)
    np.testing.assert_array_equal(late_path, Picker(1.0, 0.0035)._free_path(blocks, times + 5000))
    assert np.ptp(late_path) < np.ptp(Picker(1.0, 0.0035)._free_path(blocks, times))
