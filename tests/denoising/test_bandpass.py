import numpy as np
import pytest

from seisest import BandpassFilter, datasets
from tests.helpers import mean_score

TIMES = np.arange(2000) * 0.002


@pytest.mark.parametrize(("frequency", "gain"), [(2, 0), (10, 0.5), (30, 1), (70, 0.5), (99, 0)])
def test_tones_get_the_stated_gain_and_no_delay(frequency, gain):
    tone = np.cos(2 * np.pi * frequency * TIMES + 1)
    output = BandpassFilter((5, 15, 60, 80), dt=0.002).fit_transform([tone])[0]
    np.testing.assert_allclose(output[300:-300], gain * tone[300:-300], atol=5e-3)


def test_the_automatic_band_beats_a_well_chosen_one():
    chosen = mean_score(BandpassFilter((5, 15, 55, 80), dt=0.002), datasets.make_events)
    assert mean_score(BandpassFilter(), datasets.make_events) > chosen


@pytest.mark.parametrize(("band", "message"), [((60, 5), "rising"), ((5, 300), "Nyquist")])
def test_bad_bands_are_explained(band, message):
    with pytest.raises(ValueError, match=message):
        BandpassFilter(band, dt=0.002).fit([TIMES])
