"""GroundRollFilter. Its constants were chosen on other synthetics."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

from seisest import GoDecDenoiser, GroundRollFilter, datasets, io, metrics, streaming, velocity
from seisest.dsp.moveout.ground_roll import MoveoutFrames, _solve
from seisest.exceptions import SignalLossWarning, UnreliableResultWarning
from seisest.suites._catalog import find_suite

CASES = find_suite("ground-roll").cases
small_shot = partial(datasets.make_shot_gather, offsets=25 * np.arange(1, 33), n_times=400)


def filter_for(shot, **settings):
    return GroundRollFilter(**{"offsets": shot.offsets, "dt": shot.dt} | settings)


@pytest.mark.parametrize("name", CASES)
def test_reflections_come_back_from_minus_15_db(name):
    shots = [CASES[name](random_state=seed) for seed in range(5)]
    assert np.mean([filter_for(s).fit(s.data).score(s.data, s.target) for s in shots]) >= 11


def test_real_roll_over_added_reflections(fetched):
    shot = datasets.fetch_land_shot()
    assert GroundRollFilter().fit(shot).has_roll_
    near = np.abs(shot.offsets) < 1800
    record = shot.data[near, :600] * (np.arange(600) + 10.0) ** 1.5
    made = datasets.make_cmp_gather(
        offsets=shot.offsets[near],
        n_times=600,
        dt=shot.dt,
        velocities=np.linspace(5000, 7500, 600),
        n_reflectors=80,
        snr=None,
        random_state=0,
    )
    truth = made.clean * np.linalg.norm(record) / np.linalg.norm(made.clean) / 10**0.5
    assert filter_for(made).fit(record + truth).score(record + truth, truth) >= 7.5


@pytest.mark.parametrize(
    "make",
    [
        partial(datasets.make_shot_gather, ground_roll=None),
        partial(datasets.make_cmp_gather, noise="erratic"),
        datasets.make_ray_gather,
        partial(datasets.make_ray_gather, water_time=0.45, sea_floor=0.6),
    ],
)
def test_a_gather_without_roll_is_unchanged(make):
    gather = make(random_state=0)
    np.testing.assert_array_equal(filter_for(gather).fit_transform(gather.data), gather.data)


@pytest.mark.parametrize("name", ["land_cdp700.su", "gom_cdp_nmo.su", "cdp601to610.su"])
def test_field_gathers_without_roll_are_unchanged(public_data, name):
    gathers = io.read(public_data / "field" / name)
    np.testing.assert_array_equal(GroundRollFilter().fit_transform(gathers).data, gathers.data)


def line_of(levels):
    shots = [small_shot(ground_roll=level, random_state=0) for level in levels]
    numbers, offsets = np.meshgrid(1 + np.arange(len(shots)), shots[0].offsets, indexing="ij")
    headers = pd.DataFrame({"CDP": numbers.ravel(), "offset": offsets.ravel().astype(int)})
    data = np.concatenate([shot.data for shot in shots], dtype=np.float32)
    return io.Section(data, 0.004, headers=headers), shots[0].target


@pytest.mark.parametrize(("levels", "has_roll"), [((15, -25, 15), True), ((None, 15, None), False)])
def test_a_line_is_decided_once_in_memory_and_from_a_file(levels, has_roll, tmp_path):
    line, _ = line_of(levels)
    middle = replace(line, data=line.data[32:64], headers=line.headers[32:64])
    assert GroundRollFilter().fit(middle).has_roll_ != has_roll
    output = GroundRollFilter().fit_transform(line)
    assert (output.data[32:64] != middle.data).any() == has_roll
    io.write(tmp_path / "in.sgy", line)
    streaming.run(GroundRollFilter(), tmp_path / "in.sgy", tmp_path / "out.sgy", chunk_traces=32)
    np.testing.assert_allclose(io.read(tmp_path / "out.sgy").data, output.data, atol=1e-5)


def test_it_can_be_forced_either_way():
    quiet, loud = (small_shot(ground_roll=level, random_state=0) for level in (None, 15))
    assert (filter_for(quiet, has_roll=True).fit_transform(quiet.data) != quiet.data).any()
    assert (filter_for(loud, has_roll=False).fit_transform(loud.data) == loud.data).all()
    with pytest.raises(TypeError, match="has_roll must be"):
        filter_for(loud, has_roll="yes").fit(loud.data)


def test_it_improves_the_stack_of_velan(tmp_path):
    stacks = {}
    for name, level, steps in (
        ("true", None, None),
        ("raw", 15, None),
        ("ours", 15, GroundRollFilter()),
    ):
        io.write(tmp_path / "in.sgy", line_of([level] * 2)[0])
        stacks[name] = velocity.analyze_line(tmp_path / "in.sgy", steps=steps).stack.data
    raw, ours = (metrics.snr(stacks["true"], stacks[name]) for name in ("raw", "ours"))
    assert ours > raw + 6


def test_where_roll_hides_everything_is_reported():
    shot = small_shot(ground_roll=None, random_state=0)
    is_hidden = np.zeros(shot.data.shape, bool)
    is_hidden[:, 200:] = True
    noise = datasets.add_noise(shot.clean, -30, noise="bandlimited", random_state=0)
    wide = replace(io.Section(shot.data, shot.dt), data=np.tile(shot.data, (3, 1)))
    wide.data[:48] += np.tile(noise * is_hidden, (2, 1))[:48]
    step = GroundRollFilter(3000, offsets=np.arange(96) + 1.0, has_roll=True).fit(wide)
    guessed = step.is_guessed(wide)
    assert guessed[:36, 220:].mean() > 0.95
    assert not guessed[60:].any()
    assert guessed[:, :160].mean() < 0.01
    with pytest.warns(UnreliableResultWarning, match="weak guess"):
        step.transform(wide)


def test_too_few_traces_get_a_warning():
    shot = small_shot(offsets=[25, 50, 75, 100], random_state=0)
    with pytest.warns(UnreliableResultWarning, match="keeps its ground roll"):
        filter_for(shot, velocities=2500, has_roll=True).fit_transform(shot.data)


def test_a_denoisers_warning_on_such_a_gather_names_it():
    shot = datasets.make_shot_gather(offsets=60 * np.arange(1, 33), scattering=0.5, random_state=0)
    with pytest.warns(SignalLossWarning, match="GroundRollFilter"):
        GoDecDenoiser().fit_transform(shot.data)
    assert make_pipeline(filter_for(shot)).fit(shot.data).score(shot.data, shot.target) > 8


def test_the_order_of_traces_and_the_start_time_do_not_matter():
    shot = small_shot(random_state=0)
    step = partial(filter_for, shot, velocities=2400)
    whole = step().fit_transform(shot.data)
    order = np.random.default_rng(0).permutation(32)
    shuffled = step(offsets=shot.offsets[order]).fit_transform(shot.data[order])
    assert metrics.snr(whole[order], shuffled) > 60
    late = step(t0=50 * shot.dt).fit_transform(shot.data[:, 50:])
    scores = [metrics.snr(shot.target[:, 80:], x) for x in (whole[:, 80:], late[:, 30:])]
    assert scores[1] > scores[0] - 1.5


@pytest.mark.parametrize("first", [100, 200])
def test_a_record_that_starts_late_gives_its_reflections_back(first):
    # Hyperbolas that are counted from the first sample leave under 10 dB.
    shot = small_shot(random_state=0)
    late = filter_for(shot, velocities=2400, t0=first * shot.dt).fit_transform(shot.data[:, first:])
    assert metrics.snr(shot.target[:, first + 30 :], late[:, 30:]) > 14


@given(seed=st.integers(0, 99), start=st.sampled_from([-20.0, 0.0, 70.0]))
def test_frames_give_back_what_follows_the_direct_wave(seed, start):
    rng = np.random.default_rng(seed)
    gather, offsets = rng.standard_normal((5, 200)), rng.uniform(-500, 500, 5)
    frames = replace(MoveoutFrames.of(gather, offsets, np.full(200, 10.0), start), top=0.5)
    is_covered = start + np.arange(200) >= np.abs(offsets)[:, None] / 10
    output = frames.inverse(frames.forward(gather))
    # A shift by part of a sample cannot be undone at Nyquist itself.
    assert metrics.snr(gather[is_covered], output[is_covered]) > 12


def test_the_kernel_equals_plain_numpy():
    rng = np.random.default_rng(0)
    spectra = rng.standard_normal((2, 19, 12)).view(complex)
    variances, priors = rng.uniform(0.1, 9, (2, 19, 6)), rng.random((2, 19, 5))
    waves = np.exp(6j * rng.random((2, 6, 5))).astype(np.complex64)
    signal = np.einsum("fip,ftp,fjp->ftij", waves, priors, waves.conj())
    inverse = np.linalg.inv(signal + variances[..., None] * np.eye(6))
    expected = (
        np.einsum("ftij,ftj->fti", inverse, spectra),
        np.einsum("ftii->fti", inverse).real,
        np.einsum("fip,ftij,fjp->ftp", waves.conj(), inverse, waves).real,
    )
    for ours, plain in zip(_solve(spectra, variances, priors, waves), expected, strict=True):
        np.testing.assert_allclose(ours, plain, atol=1e-4)
