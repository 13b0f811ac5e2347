"""Gathers that lead a picker astray: it is right, or it says what to try."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from seisest import AutomaticGain, GroundRollFilter, MultiscaleSemblance, datasets, io
from seisest.exceptions import HeaderWarning, UnreliableResultWarning
from seisest.velocity import analyze_line


def events(times, n_times, dt=0.004, frequency=25, **options):
    options = {"random_state": 300} | options
    return datasets.make_events(
        times=times, n_times=n_times, dt=dt, frequency=frequency, **options
    ).data


def analyzed(folder, data, cdps, offsets, **options):
    io.write(folder / "a.sgy", data, dt=0.004, headers={"CDP": cdps, "offset": offsets})
    with warnings.catch_warnings(action="ignore"):
        return analyze_line(folder / "a.sgy", **options)


@pytest.mark.parametrize("seed", [300, 301, 302])
def test_diffractions_that_lift_the_picks_name_their_cure(seed):
    rng, offsets = np.random.default_rng(seed), 100 + 40.0 * np.arange(60)
    starts = np.r_[np.sort(rng.uniform(0.4, 3, 30)), rng.uniform(1.4, 3.1, 40)][:, None]
    speeds = (1750 + 450 * starts) * np.r_[np.ones(30), rng.uniform(1.08, 1.8, 40)][:, None]
    amplitudes = (rng.choice([-1, 1], 70) * np.repeat([1, 0.5], [30, 40]))[:, None]
    data = events(np.hypot(starts, offsets / speeds), 800, amplitudes=amplitudes, snr=5)
    semblance, truth = MultiscaleSemblance(offsets=offsets, dt=0.004), 1750 + 1.8 * np.arange(800)
    with pytest.warns(UnreliableResultWarning, match="prefer_primaries=False"):
        semblance.fit_predict(data)
    picks = semblance.set_params(prefer_primaries=False).fit_predict(data)
    assert np.abs(picks / truth - 1)[375:750].mean() < 0.02


def test_real_multiples_get_no_such_warning(public_data):
    with warnings.catch_warnings(action="error"):
        assert analyze_line(public_data / "field/cdp601to610.su").picks.picked.all()


@pytest.mark.parametrize("speeds", [(350, 480, 650), (400, 900, 1300), (300, 1100, 1500)])
@pytest.mark.parametrize("refine", [False, True])
def test_a_slow_first_reflection_is_picked(speeds, refine):
    offsets, samples, dt = 0.75 + 0.5 * np.arange(48), np.array([240, 480, 800]), 0.000125
    times = np.hypot(dt * samples[:, None], offsets / np.c_[list(speeds)])
    semblance = MultiscaleSemblance(offsets=offsets, dt=dt, refine=refine)
    picks = semblance.fit_predict(events(times, 1200, dt, 200, snr=12))
    np.testing.assert_allclose(picks[samples], speeds, rtol=0.05)


@pytest.mark.parametrize("fault", ["a short spread", "noise"])
def test_a_doubted_gather_takes_its_neighbours_velocities(tmp_path, fault):
    cdps, starts = np.repeat(np.arange(1, 8), 16), np.linspace(0.5, 1.9, 15)[:, None]
    offsets = np.tile(np.arange(1, 17), 7) * np.where((cdps == 4) & (fault != "noise"), 15, 100)
    times = np.hypot(starts, offsets / (1900 + 600 * starts))
    data = events(times, 520, amplitudes=1.0 * ((cdps != 4) | (fault != "noise")), snr=0)
    result = analyzed(tmp_path, data, cdps, offsets, neighbors=0)
    assert np.abs(result.velocities / (1900 + 2.4 * np.arange(520)) - 1)[3, 125:475].mean() < 0.01
    assert result.picks.groupby("cdp").picked.all().tolist() == [cdp != 4 for cdp in range(1, 8)]


@pytest.mark.parametrize(("fold", "first", "step"), [(4, 3100, -50), (8, 200, 200)])
def test_noise_gets_no_confidence(tmp_path, fold, first, step):
    offsets = np.concatenate([first - 25 * gather + step * np.arange(fold) for gather in range(8)])
    noise = np.random.default_rng(300).standard_normal((len(offsets), 600))
    assert (
        analyzed(tmp_path, noise, np.repeat(np.arange(1, 9), fold), offsets).confidence.max() < 0.5
    )


def test_steps_reach_a_gather_of_zero_offset(tmp_path):
    shots, receivers = np.mgrid[:9, :9].reshape(2, -1)
    offsets, starts = 120 * (receivers - shots), np.linspace(0.3, 1.4, 12)[:, None]
    data = 1e7 * events(np.hypot(starts, offsets / (1900 + 600 * starts)), 400, snr=10)
    stack = analyzed(tmp_path, data, 1 + shots + receivers, offsets, steps=AutomaticGain()).stack
    assert stack.data.std(axis=1).max() < 2


@pytest.mark.parametrize(
    ("water", "near", "fading"), [(0.48, 250, 3), (0.2, 100, 3), (0.8, 250, 5)]
)
def test_a_sea_floor_is_no_ground_roll(water, near, fading):
    rng, offsets = np.random.default_rng(300), near + 25.0 * np.arange(120)
    starts = np.r_[water * np.arange(1, 5), rng.uniform(water, 2.4, 60)][:, None]
    speeds = 1480 + 450 * (starts - water) * (np.arange(64) > 3)[:, None]
    times = np.hypot(starts, offsets / speeds)
    strengths = np.r_[0.35 * (-0.45) ** np.arange(4), rng.normal(0, 0.03, 60)][:, None]
    shot = events(times, 600, amplitudes=strengths * (starts / times) ** fading / times, snr=40)
    np.testing.assert_array_equal(
        GroundRollFilter(offsets=offsets, dt=0.004).fit_transform(shot), shot
    )


@pytest.mark.parametrize("wrong", [{279: 481100}, {3: -99999, 100: 99999}])
def test_wrong_offsets_are_named_and_the_roll_still_goes(public_data, wrong):
    shot = io.read(public_data / "field/land_shot.su")
    shot = replace(shot, data=shot.data[:, :1000])
    offsets = np.array(shot.offsets, float)
    offsets[list(wrong)] = list(wrong.values())
    with pytest.warns(HeaderWarning, match="far beyond all others"):
        assert GroundRollFilter(offsets=offsets, dt=shot.dt).fit(shot.data).has_roll_


def test_a_wrong_offset_does_not_move_the_picks(public_data):
    gather = io.read(public_data / "field/land_cdp700.su")
    offsets = np.where(np.arange(24) == 5, 99999, gather.offsets)
    with pytest.warns(HeaderWarning, match="far beyond all others"):
        picks = MultiscaleSemblance(offsets=offsets).fit_predict(gather)
    np.testing.assert_allclose(picks[[460, 545]], [3175, 3475], rtol=0.04)
