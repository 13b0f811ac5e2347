"""Picks among multiples and reversals, and the warnings for picks that mean nothing."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisest import BandpassFilter, MultiscaleSemblance, datasets, io, velocity
from seisest.dsp.moveout.picking import Hills, best_path
from seisest.exceptions import UnreliableResultWarning
from tests.cases import GATHERS, picking_error


def semblance(gather, **params):
    return MultiscaleSemblance(**{"offsets": gather.offsets, "dt": gather.dt} | params)


@given(seed=st.integers(0, 999), fall=st.integers(0, 4), rise=st.integers(0, 4))
def test_the_path_is_the_best_of_all(seed, fall, rise):
    rng = np.random.default_rng(seed)
    blocks, costs = rng.normal(size=(4, 4)), rng.random((4, fall + rise + 1))

    def total(path):
        jumps = np.diff(path)
        if jumps.min() < -fall or jumps.max() > rise:
            return -np.inf
        return blocks[range(4), path].sum() - costs[range(1, 4), jumps + fall].sum()

    assert tuple(best_path(blocks, costs, fall)) == max(product(range(4), repeat=4), key=total)


def test_a_hill_is_measured_from_its_higher_valley():
    rows = np.arange(90)
    block = np.exp(-(((rows - 20) / 8) ** 2)) + 0.5 * np.exp(-(((rows - 45) / 8) ** 2))
    hills = Hills.of(block[None])
    assert hills.peaks[0, [5, 30, 40, 80]].tolist() == [20, 20, 45, 45]
    assert hills.relief[0, 45] == pytest.approx(0.5 - block[20:45].min(), abs=0.02)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("hyperbolas, -4 dB", 0.35),
        ("hyperbolas, -15 dB", 1.1),
        ("hyperbolas, inversion", 0.8),
        ("hyperbolas, salt", 0.8),
        ("hyperbolas, reversal", 0.9),
        ("hyperbolas, multiples", 1.5),
        # One of these gathers is picked 11 % off, and says so.
        pytest.param(
            "hyperbolas, fast rock", 4, marks=pytest.mark.filterwarnings("ignore:The picks leave")
        ),
        ("land", 0.6),
        ("land, inversion", 0.6),
        ("land, reversal", 0.9),
        ("0.2 s of water", 2.3),
        ("0.45 s of water", 1.5),
        ("0.9 s of water", 1),
        ("0.45 s of water, inversion", 2.5),
    ],
)
def test_picks_reach_their_limit(name, limit):
    assert picking_error(name, measure="auto") <= limit


def test_a_path_that_is_raised_past_multiples_still_starts_at_the_sea_floor():
    errors = []
    for seed in range(16):
        gather = GATHERS["0.45 s of water, inversion"](random_state=seed)
        picks = MultiscaleSemblance(offsets=gather.offsets, dt=gather.dt).fit_predict(gather.data)
        errors.append(abs(picks[round(0.45 / gather.dt)] / 1500 - 1))
    assert np.mean(errors) < 0.065


def test_without_the_preference_the_picks_follow_the_multiples():
    assert picking_error("0.9 s of water", prefer_primaries=False) > 8


@pytest.mark.parametrize(("name", "measure"), [("land", "semblance"), ("land, reversal", "ab")])
def test_an_automatic_measure_is_the_one_that_it_names(name, measure):
    gather = GATHERS[name](random_state=0)
    fitted = semblance(gather, measure="auto").fit(gather.data)
    assert (fitted.measure, fitted.measure_) == ("auto", measure)
    expected = semblance(gather, measure=measure).fit_predict(gather.data)
    np.testing.assert_array_equal(fitted.predict(gather.data), expected)


def test_semblance_warns_of_a_reversal():
    gather = GATHERS["hyperbolas, reversal"](random_state=0)
    with pytest.warns(UnreliableResultWarning, match='measure="auto"'):
        semblance(gather).fit_predict(gather.data)


def test_confidence_is_low_where_there_is_only_noise():
    gather = datasets.make_cmp_gather(snr=None, random_state=0)
    gather.data[:, 600:] = 0
    data = datasets.add_noise(gather.data, 0, random_state=0)
    confidence = semblance(gather).fit(data).confidence(data)
    assert 0 <= confidence.min() <= confidence.max() <= 1
    assert np.median(confidence[150:500]) > 0.6 > 0.2 > confidence[700:].max()


@pytest.mark.parametrize("measure", ["semblance", "auto"])
@pytest.mark.parametrize("n_traces", [12, 48])
@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_gets_a_warning(seed, n_traces, measure):
    noise = np.random.default_rng(seed).normal(size=(n_traces, 600))
    noise = BandpassFilter((10, 40), dt=0.004).fit_transform(noise)
    with pytest.warns(UnreliableResultWarning, match="mean nothing|already flat"):
        MultiscaleSemblance(offsets=2400 / n_traces, dt=0.004, measure=measure).fit_predict(noise)


@pytest.mark.parametrize("name", ["land", "0.45 s of water"])
@pytest.mark.parametrize("spoil", [np.flip, np.random.default_rng(0).permutation])
def test_wrong_offsets_get_a_warning(name, spoil):
    gather = GATHERS[name](random_state=0)
    with pytest.warns(UnreliableResultWarning, match="offset"):
        semblance(gather, offsets=spoil(gather.offsets)).fit_predict(gather.data)


def test_a_gather_with_a_little_moveout_left_gets_a_warning():
    bends = np.random.default_rng(0).uniform(0, 0.016, (15, 1)) * np.linspace(0, 1, 48) ** 2
    times = np.linspace(0.6, 2.7, 15)[:, None] + bends
    data = datasets.make_events(times=times, n_times=750, dt=0.004, frequency=25, snr=20).data
    with pytest.warns(UnreliableResultWarning, match="already flat"):
        MultiscaleSemblance(offsets=60, dt=0.004).fit_predict(data)


def test_a_corrected_field_gather_gets_a_warning(public_data):
    with pytest.warns(UnreliableResultWarning, match="already flat"):
        MultiscaleSemblance().fit_predict(io.read(public_data / "field" / "gom_cdp_nmo.su"))


def test_a_guide_in_another_unit_gets_a_warning():
    gather = GATHERS["land"](random_state=0)
    with pytest.warns(UnreliableResultWarning, match="offsets"):
        semblance(gather, guide=gather.target / 0.3048).fit_predict(gather.data)


def test_intervals_on_their_floor_get_a_warning():
    with pytest.warns(UnreliableResultWarning, match="sit on their floor"):
        intervals = velocity.interval_velocities([3000, 3000, 3000, 2000, 2000], dt=0.5)
    assert intervals[3] == 1000


def test_a_mute_that_a_filter_left_faint_is_no_fold():
    muted = np.tile(datasets.make_spikes(n_traces=1, density=1, random_state=0).data, (48, 1))
    muted *= np.geomspace(1, 1e-5, muted.shape[1])
    muted[12:, :200] = 0
    faint = muted + 1e-7 * (muted == 0) * np.random.default_rng(0).normal(size=muted.shape)
    np.testing.assert_allclose(velocity.stack(faint), muted[0], rtol=1e-9)


def test_the_side_lobes_of_clumped_offsets_are_no_primaries():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        offsets = np.r_[rng.uniform(50, 300, 20), rng.uniform(700, 1000, 20)]
        gather = datasets.make_cmp_gather(offsets=offsets, snr=10, random_state=seed)
        picks = semblance(gather).fit_predict(gather.data)
        np.testing.assert_allclose(picks[100:900], gather.target[100:900], rtol=0.02)
