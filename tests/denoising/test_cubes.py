"""Denoising on local plane waves, and filling traces with them."""

from functools import cache, partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from seisest import GoDecDenoiser, TraceInterpolator, datasets, metrics
from seisest.dsp.denoising import fx
from seisest.dsp.transforms.plane_waves import Windows
from seisest.exceptions import SignalLossWarning, UnreliableResultWarning
from seisest.suites._parts import delayed, missing
from tests.cases import cube_case

SMALL = datasets.make_cube(n_inlines=24, n_crosslines=24, snr=10, random_state=0)


@cache
def denoised(kind, seed):
    model = cube_case(kind, seed)
    return model, GoDecDenoiser().fit_transform(model.data)


def plain_filter(cells, pilot, shape, gain_of):
    """With numpy's FFT, one window at a time, for unit noise."""
    hops = [max(n // 2, 1) for n in shape]
    padding = [(n // 2, n) for n in shape] + [(0, 0)]
    padded = [np.pad(x, padding) for x in (cells, pilot, np.ones(cells.shape))]
    taper = np.outer(*(np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in shape))[..., None]
    total = np.zeros_like(padded[0])
    for i in range(0, cells.shape[0] + shape[0] // 2, hops[0]):
        for j in range(0, cells.shape[1] + shape[1] // 2, hops[1]):
            place = np.s_[i : i + shape[0], j : j + shape[1]]
            waves, guide = (np.fft.fft2(taper * x[place], axes=(0, 1)) for x in padded[:2])
            snr = np.abs(guide) ** 2 / (taper**2 * padded[2][place]).sum(axis=(0, 1))
            total[place] += taper * np.fft.ifft2(waves * gain_of(snr), axes=(0, 1))
    return total[shape[0] // 2 :, shape[1] // 2 :][: cells.shape[0], : cells.shape[1]]


@given(
    shape=st.sampled_from([(1, 8), (4, 4), (2, 16), (16, 8)]),
    grid=st.tuples(st.integers(2, 12), st.integers(2, 20)),
    n_cells=st.sampled_from([1, 64, 70]),
)
def test_the_kernel_equals_plain_numpy(shape, grid, n_cells):
    grid = (1, grid[1]) if shape[0] == 1 else grid
    parts = np.random.default_rng(0).standard_normal((2, *grid, 2 * n_cells), np.float32)
    cells, pilot = parts.view(np.complex64)
    windows = Windows(shape, grid)
    noise = np.ones((len(windows.starts(0)), len(windows.starts(1)), n_cells))
    tint = np.ones((1, n_cells))
    expected = plain_filter(cells, cells, shape, lambda snr: (1 - snr**-2).clip(min=0))
    np.testing.assert_allclose(windows.threshold(cells, noise, tint), expected, atol=1e-4)
    expected = plain_filter(cells, pilot, shape, lambda snr: snr / (snr + 1))
    np.testing.assert_allclose(windows.wiener(cells, pilot, noise, tint), expected, atol=1e-4)
    np.testing.assert_allclose(windows.threshold(cells, 0 * noise, tint), cells, atol=1e-4)


def test_a_tint_reaches_its_own_wavenumber():
    windows = Windows((8, 16), (40, 40))
    x, y = np.indices((40, 40))
    cells = np.exp(1j * (np.pi / 2 * x - np.pi / 4 * y))[..., None].astype(np.complex64)
    distance = np.hypot(*(windows.wavenumbers() - [[np.pi / 2], [7 * np.pi / 4]]))
    noise = np.full((11, 6, 1), 1e6)
    kept = windows.threshold(cells, noise, (distance > 1)[:, None])
    assert np.abs(kept - cells)[8:-8, 8:-8].max() < 0.2


@pytest.mark.parametrize(
    ("kind", "floor"),
    [("0 dB", 12.5), ("10 dB", 18.3), ("in band", 10.4), ("bursts", 18.1), ("no noise", 35)],
)
def test_cube_floors(kind, floor):
    scores = [metrics.snr(model.target, y) for model, y in (denoised(kind, s) for s in range(2))]
    assert np.mean(scores) >= floor


def test_faults_are_kept_and_no_direction_is_favoured():
    model, output = denoised("0 dB", 0)
    assert metrics.snr(model.target[model.near_faults], output[model.near_faults]) >= 8.7
    across, along = (np.diff(output - model.target, axis=axis).var() for axis in (0, 1))
    assert abs(10 * np.log10(across / along)) < 1


def test_field_floors(public_data, usgs_window):
    cube = np.load(public_data / "field" / "penobscot_cube.npy")[:64, :64]
    for clean, noise, floor in (
        (cube, "white", 10.3),
        (usgs_window, "white", 12.2),
        (usgs_window, "bandlimited", 10.1),
    ):
        model = datasets.make_noisy(clean, noise=noise, random_state=0)
        assert GoDecDenoiser(domain="fk").fit(model.data).score(model.data, clean) >= floor


@pytest.mark.parametrize("name", ["penobscot_cube.npy", "real3d_cube.npy"])
def test_field_cubes_lose_noise_and_no_reflections(public_data, name):
    cube = np.load(public_data / "field" / name)
    output = GoDecDenoiser().fit_transform(cube)
    assert 15 < metrics.snr(cube, output) < 25
    assert metrics.leakage(cube, output) < 1e-3


def test_noise_that_neighbours_share_is_removed_too():
    noise = np.random.default_rng(0).standard_normal((49, 49, 128))
    noise = (noise[1:] + noise[:-1])[:, 1:] + (noise[1:] + noise[:-1])[:, :-1]
    clean = cube_case("no noise", 0).target
    noisy = clean + noise * clean.std() / noise.std() / 2
    assert metrics.snr(clean, GoDecDenoiser().fit_transform(noisy)) > 10


def test_the_parts_add_up_and_mutes_stay():
    data = SMALL.data.copy()
    data[3, 4] = data[:, :5, :20] = 0
    denoiser = GoDecDenoiser().fit(data)
    parts = denoiser.decompose(data)
    assert denoiser.domain_ == "fk"
    np.testing.assert_allclose(parts.signal + parts.sparse + parts.noise, data, atol=1e-9)
    np.testing.assert_array_equal(parts.signal, denoiser.transform(data))
    assert not parts.signal[data == 0].any()
    assert metrics.snr(SMALL.target * (data != 0), parts.signal) > 16


@pytest.mark.parametrize("kind", ["statics", "gains", "reversed", "a loud line"])
def test_uneven_traces_of_a_cube_keep_their_reflections(kind):
    rng = np.random.default_rng(0)
    factors = {
        "gains": 10 ** (0.2 * rng.standard_normal((576, 1))),
        "reversed": np.where(rng.random((576, 1)) < 0.05, -1, 1),
        "a loud line": np.where(np.arange(576)[:, None] // 24 == 11, 2, 1),
    }
    lags = rng.standard_normal(576) * (kind == "statics")
    data, clean = (
        (factors.get(kind, 1) * delayed(x.reshape(576, -1), lags)).reshape(x.shape)
        for x in (SMALL.data, SMALL.target)
    )
    assert metrics.snr(clean, GoDecDenoiser().fit_transform(data)) > 15


def test_water_decay_and_bias_change_little():
    def score(data):
        return GoDecDenoiser().fit_transform(data)[..., -128:]

    alone = metrics.snr(SMALL.target, score(SMALL.data))
    water = 1e-3 * np.random.default_rng(0).standard_normal((24, 24, 256))
    decay = np.geomspace(1, 0.03, 128)
    outputs = score(np.dstack([water, SMALL.data])), score(SMALL.data * decay) / decay
    for output in *outputs, score(SMALL.data + 50) - 50:
        assert metrics.snr(SMALL.target, output) > alone - 1


def test_unrelated_traces_get_a_warning_in_a_cube_and_on_a_line():
    data = datasets.make_spikes(n_traces=144, n_times=300, snr=20, random_state=0).data
    for shaped in data, data.reshape(12, 12, -1):
        with pytest.warns(SignalLossWarning):
            GoDecDenoiser(domain="fk").fit_transform(shaped)


@pytest.mark.parametrize(
    "make",
    [
        partial(datasets.make_layers, n_traces=400, n_times=300),
        partial(datasets.make_cube, n_inlines=256, n_crosslines=12, n_times=48),
    ],
)
def test_slabs_leave_no_seam_and_jobs_change_no_byte(monkeypatch, make):
    model = make(random_state=0)
    whole = GoDecDenoiser().fit_transform(model.data)
    monkeypatch.setattr(fx, "_MIN_SAMPLES", 1)
    one, two = (GoDecDenoiser(n_jobs=n).fit_transform(model.data) for n in (1, 2))
    np.testing.assert_array_equal(one, two)
    assert not np.allclose(one, whole)
    seam = slice(len(whole) // 2 - 8, len(whole) // 2 + 8)
    scores = [metrics.snr(model.target[seam], x[seam]) for x in (one, whole)]
    assert scores[0] > scores[1] - 0.2


def filled_snr(data, clean, kind, seed):
    dead = missing(kind, data.shape[:-1], seed)
    output = TraceInterpolator().fit_transform(data * ~dead[..., None])
    np.testing.assert_array_equal(output[~dead], data[~dead])
    return metrics.snr(clean[dead], output[dead])


@pytest.mark.parametrize(("kind", "floor"), [(0.3, 14.5), (0.5, 13.5), ("gap", 8.5)])
def test_filling_a_cube(kind, floor):
    model = cube_case("10 dB", 0)
    assert filled_snr(model.data, model.target, kind, 0) >= floor


@pytest.mark.parametrize(("kind", "floor"), [(0.3, 17.2), (0.5, 16.2), ("gap", 13.5)])
def test_filling_the_field_window(usgs_window, kind, floor):
    assert np.mean([filled_snr(usgs_window, usgs_window, kind, s) for s in range(5)]) >= floor


def test_a_filled_trace_takes_its_neighbours_mute_and_bias():
    data = datasets.make_layers(n_traces=48, n_times=300, snr=20, random_state=0).data + 30
    data[:, :40] = 0
    output = TraceInterpolator().fit_transform(data * (np.arange(48) != 9)[:, None])
    assert not output[9, :40].any()
    assert metrics.snr(data[9, 40:] - 30, output[9, 40:] - 30) > 8


def test_a_wide_hole_and_the_outside_stay_dead():
    data = datasets.make_layers(n_times=200, snr=20, random_state=0).data
    data[:10] = data[50:90] = 0
    with pytest.warns(UnreliableResultWarning, match="16 traces lie more than 12"):
        output = TraceInterpolator().fit_transform(data)
    assert np.flatnonzero(~output.any(axis=1)).tolist() == [*range(7), *range(62, 78)]


def test_traces_that_cannot_be_predicted_get_a_warning():
    data = datasets.make_spikes(n_times=300, random_state=0).data
    data[9] = 0
    with pytest.warns(UnreliableResultWarning, match="hidden came back"):
        TraceInterpolator().fit_transform(data)


@pytest.mark.parametrize("width", [8, 16])
def test_dips_are_followed_across_a_wide_gap(width):
    x = np.arange(96)
    times = [0.2 + 0.002 * x, 0.7 - 0.003 * x]
    whole = datasets.make_events(times=times, n_times=400, frequency=30, snr=None).data
    dead = (x >= 40) & (x < 40 + width)
    filled = TraceInterpolator().fit_transform(whole * ~dead[:, None])
    assert metrics.snr(whole[dead], filled[dead]) > 18


def test_a_gap_wider_than_the_geology_is_steady_gets_a_warning():
    noise = np.random.default_rng(0).normal(size=(128, 300))
    section = gaussian_filter1d(np.diff(gaussian_filter1d(noise, 3), 2), 1.5, axis=0)
    section[50:66] = 0
    with pytest.warns(UnreliableResultWarning, match="wide gaps"):
        TraceInterpolator().fit_transform(section)
