from functools import cache

import numpy as np
import pytest

from seisest import GaborScaleFilter, ScaleFilter, datasets, metrics
from tests.helpers import mean_score, thinnest_bed

# A scale of 2 on noisy data does ring. That warning is tested in test_ringing.py.
pytestmark = pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")


def attenuated(q, snr):
    return cache(
        lambda random_state: datasets.make_spikes(
            n_traces=32, q=q, snr=snr, target_scale=2, random_state=random_state
        )
    )


@pytest.mark.parametrize(("snr", "floor"), [(None, 12), (20, 6.2), (5, 3.2)])
def test_reaches_its_floor_at_q_50(snr, floor):
    assert mean_score(GaborScaleFilter(2), attenuated(50, snr)) >= floor


@pytest.mark.parametrize("q", [100, 50, 20])
@pytest.mark.parametrize("snr", [20, 5])
def test_beats_the_stationary_filter(q, snr):
    model = attenuated(q, snr)(0)
    ours = metrics.snr(model.target, GaborScaleFilter(2).fit_transform(model.data))
    assert ours > metrics.scaled_snr(model.target, ScaleFilter(2).fit_transform(model.data))


@pytest.mark.parametrize("sharpen", [GaborScaleFilter(2), ScaleFilter(2, alpha=1e-10)])
@pytest.mark.parametrize(("base", "before", "after"), [(1, 0.012, 0.008), (-1, 0.010, 0.006)])
def test_thin_beds_are_resolved(sharpen, base, before, after):
    beds = datasets.make_thin_beds(amplitudes=(1, base))
    assert thinnest_bed(beds.data, beds) == before
    assert thinnest_bed(sharpen.fit_transform(beds.data), beds) <= after


def test_the_filter_follows_the_wavelet_down_the_trace():
    sharpen = GaborScaleFilter(dt=0.002).fit(attenuated(20, 20)(0).data)
    peaks = sharpen.frequencies_[np.abs(sharpen.response_).argmax(axis=1)]
    assert peaks[sharpen.times_ > 1.5].mean() < 0.6 * peaks[sharpen.times_ < 0.3].mean()


def test_the_whole_field_line_gains_bandwidth_and_stays_coherent(usgs_line):
    output = GaborScaleFilter().fit_transform(usgs_line.data)
    assert metrics.spectral_centroid(output) > 1.3 * metrics.spectral_centroid(usgs_line.data)
    assert metrics.neighbor_correlation(output) > 0.8


@pytest.mark.parametrize("n_traces", [1, 5])
def test_auto_is_cautious_on_too_few_traces_to_measure_the_noise(usgs_window, n_traces):
    size = {"n_traces": 32, "n_times": 750, "dt": 0.004, "frequency": 25}
    model = datasets.make_layers(**size, snr=10, noise="bandlimited", random_state=0)
    for line in datasets.add_noise(model.data, 60, random_state=0), usgs_window:
        whole, few = (
            abs(GaborScaleFilter("auto").fit(x).response_) for x in (line, line[:n_traces])
        )
        assert few.max() < 3 * whole.max()
        assert (few[:, :-1] / few[:, 1:]).max() < 3
