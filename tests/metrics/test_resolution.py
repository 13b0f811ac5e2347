import numpy as np
import pytest

from seisest import datasets, metrics
from tests.helpers import thinnest_bed

RICKER = datasets.ricker(30, dt=0.002)


def test_wavelet_snr_forgives_shift_sign_and_gain():
    moved = datasets.make_events(times=[[0.3005]], frequency=30, snr=None).data[0]
    assert metrics.wavelet_snr(RICKER, -7 * moved) > 90


def test_wavelet_snr_counts_what_is_left():
    echo = np.r_[RICKER, 0.1 * RICKER]
    assert metrics.wavelet_snr(RICKER, echo) == pytest.approx(10 * np.log10(101))


def test_reflectivity_correlation_allows_one_shift_for_the_whole_section():
    target = np.zeros((2, 100))
    target[:, 40] = 1
    assert metrics.reflectivity_correlation(target, -np.roll(target, 9)) == pytest.approx(1)
    apart = [target[0], np.roll(target[1], 30)]
    assert metrics.reflectivity_correlation(target, apart) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(("frequency", "thinnest"), [(10, np.inf), (30, 0.012), (60, 0.006)])
def test_thinnest_bed_is_where_a_ricker_pair_parts(frequency, thinnest):
    # Ricker's limit is 1 / (3 f): 33, 11.1 and 5.6 ms.
    beds = datasets.make_thin_beds(frequency=frequency)
    assert thinnest_bed(beds.data, beds) == thinnest
