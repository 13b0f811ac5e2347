import numpy as np
import pytest

from seisest import AutomaticGain


def test_a_fading_tone_comes_out_level():
    times = np.arange(2000) * 0.002
    tone = np.cos(2 * np.pi * 30 * times)
    output = AutomaticGain(0.2, alpha=0, dt=0.002).fit_transform([np.exp(-times) * tone])[0]
    np.testing.assert_allclose(output[200:-200], np.sqrt(2) * tone[200:-200], atol=0.02)


def test_a_mute_does_not_raise_the_gain_beside_it():
    trace = np.r_[np.zeros(100), np.resize([3.0, -3.0], 100)]
    output = AutomaticGain(0.1, alpha=0, dt=0.002).fit_transform([trace])[0]
    np.testing.assert_allclose(output, trace / 3)


def test_a_window_in_milliseconds_gets_a_warning():
    with pytest.warns(UserWarning, match="window=0.5"):
        AutomaticGain(500, dt=0.002).fit(np.ones((1, 1000)))
