"""LearnedDenoiser's quality floors and conventions. Training drew none of these seeds."""

import sys
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, signal
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from seisest import GoDecDenoiser, LearnedDenoiser, datasets, io, metrics, streaming
from seisest.dsp.denoising import learned
from seisest.exceptions import SeisestWarning, SignalLossWarning
from seisest.suites._catalog import find_suite
from seisest.suites._parts import uneven_layers
from tests.helpers import mean_score

RANDOM, MIGRATED = LearnedDenoiser(), LearnedDenoiser("migrated")
small_layers = partial(datasets.make_layers, n_traces=64, n_times=300)


@pytest.fixture(scope="module")
def field_windows(public_data, usgs_window):
    penobscot = io.read(public_data / "field" / "penobscot_xl1155.sgy").data[380:508, 300:800]
    faulted = np.fromfile(public_data / "field" / "tp_352x240.dat", "<f4").reshape(352, 240)
    return usgs_window, penobscot, faulted[100:260]


def on_field_data(denoiser, windows, **noise):
    cases = (partial(datasets.make_noisy, window, **noise) for window in windows)
    return np.array([mean_score(denoiser, case, range(2)) for case in cases])


# Told the noise, on the same two draws.
BM3D = {"white": [12.38, 12.33, 10.16], "bandlimited": [10.28, 10.06, 8.56]}


@pytest.mark.parametrize(("noise", "mean_lead"), [("white", 0.35), ("bandlimited", 0.5)])
def test_it_is_ahead_of_bm3d_on_each_field_window_and_on_average(field_windows, noise, mean_lead):
    leads = on_field_data(RANDOM, field_windows, snr=0, noise=noise) - BM3D[noise]
    assert leads.min() > 0.3
    assert leads.mean() >= mean_lead


def test_migrated_noise_on_field_data(field_windows):
    assert on_field_data(MIGRATED, field_windows, snr=6, noise="migrated").mean() >= 9.8


@pytest.mark.parametrize(
    ("denoiser", "make", "noise", "snr", "floor"),
    [
        (RANDOM, datasets.make_layers, "white", 0, 15),
        (RANDOM, datasets.make_layers, "bandlimited", 0, 11),
        (RANDOM, datasets.make_layers, "white", None, 40),
        (RANDOM, datasets.make_cube, "white", 0, 14.7),
        (RANDOM, datasets.make_cube, "white", 10, 21),
        (RANDOM, datasets.make_cube, "white", None, 40),
        (MIGRATED, datasets.make_layers, "migrated", 6, 12),
        (MIGRATED, datasets.make_layers, "white", None, 28),
        (MIGRATED, datasets.make_cube, "migrated", 6, 12),
        (MIGRATED, datasets.make_cube, "footprint", 15, 21),
        (MIGRATED, datasets.make_cube, "white", None, 28),
    ],
)
def test_floors_on_synthetics(denoiser, make, noise, snr, floor):
    seeds = range(2 if make is datasets.make_cube else 5)
    assert mean_score(denoiser, partial(make, noise=noise, snr=snr), seeds) >= floor


def test_it_is_never_far_behind_godec():
    cases = find_suite("denoising").cases
    for kind in "statics", "gains", "reversed":
        cases[kind] = partial(uneven_layers, kind, 5)
    for name, case in cases.items():
        ours, godec = (mean_score(x, case, range(2)) for x in (RANDOM, GoDecDenoiser()))
        assert ours > godec - 0.5, name


def steepness_kept(width, seed):
    """Of layers that step down by three samples over `width` traces, in noise of their band."""
    rng, frequencies, traces = np.random.default_rng(seed), fft.rfftfreq(400), np.arange(128)
    band = frequencies**2 * np.exp(-((frequencies / 0.12) ** 2))
    delays = 3 * np.clip((traces - 63.5) / width + 0.5, 0, 1) + 0.05 * traces
    turns = np.exp(-2j * np.pi * np.outer(delays, frequencies))
    clean = fft.irfft(fft.rfft(rng.laplace(size=400)) * band * turns)
    noise = fft.irfft(fft.rfft(rng.normal(size=clean.shape)) * band)
    output = RANDOM.fit_transform(clean + 0.7 * clean.std() / noise.std() * noise)
    spectra = fft.rfft([output, clean]) * band
    steps = np.abs(np.angle((spectra[:, 1:] * spectra[:, :-1].conj()).sum(axis=2)))
    return np.divide(*steps[:, 54:74].max(axis=1))


@pytest.mark.parametrize("width", [0.01, 2, 4, 8])
def test_a_fault_stays_sharp_and_a_flexure_does_not_become_one(width):
    assert 0.85 <= np.mean([steepness_kept(width, seed) for seed in range(4)]) <= 1.1


def test_a_meandering_channel_in_a_field_cube_is_kept(public_data):
    cube = np.load(public_data / "field" / "penobscot_cube.npy")
    x, y, t = np.indices(cube.shape)
    squares = (0.12 * np.pi * (t - 14)) ** 2
    is_inside = np.abs(x - 20 - 0.3 * y - 5 * np.sin(y / 6)) < 2
    channel = 1.5 * cube.std() * (1 - 2 * squares) * np.exp(-squares) * is_inside
    change = MIGRATED.fit_transform(cube + channel) - MIGRATED.fit_transform(cube)
    assert np.vdot(change, channel) / np.vdot(channel, channel) >= 0.7


def ricker_at(lags, period):
    squares = (np.pi * lags / period) ** 2
    return (1 - 2 * squares) * np.exp(-squares)


def share_of(feature, denoiser, host):
    change = denoiser.transform(host + feature) - denoiser.transform(host)
    return np.vdot(change, feature) / np.vdot(feature, feature)


@pytest.mark.parametrize(("snr", "floors"), [(None, (0.85, 0.92)), (10, (0.65, 0.65))])
def test_channels_and_clinoforms_in_field_lines_are_kept(field_plots, snr, floors):
    """The Penobscot line, whose own noise is most like them, needs a lower strength."""
    x, t = np.indices(field_plots[0].shape)
    for plot, strength in zip(field_plots, [1, 0.65, 1], strict=True):
        host = (plot - plot.mean()) / plot.std()
        host = datasets.make_noisy(host, snr=snr, noise="migrated", random_state=1).data
        denoiser = LearnedDenoiser("migrated", strength=strength).fit(host)
        period, channels, clinoforms = denoiser.period_, 0, 0
        for middle, time in (40, 50), (40, 150), (80, 100), (120, 50), (120, 150):
            outline = gaussian_filter1d(1.5 * (np.abs(x - middle) <= 1), 0.7, axis=0)
            channels += outline * ricker_at(t - time, period)
        for middle in 50, 70, 90, 110:
            times = 100 + 1.5 * period * np.tanh((x - middle) / 10)
            clinoforms += np.exp(-(((x - middle) / 14) ** 2)) * ricker_at(t - times, period)
        shares = [share_of(feature, denoiser, host) for feature in (channels, clinoforms)]
        assert (np.array(shares) >= floors).all(), shares


def test_a_lower_strength_keeps_a_faint_meander_and_pockmarks(public_data):
    cube = np.load(public_data / "field" / "penobscot_cube.npy")[:64, :64]
    denoiser = LearnedDenoiser("migrated", strength=0.5).fit(cube)
    x, y, t = np.indices(cube.shape)
    meander = np.abs(x - 20 - 0.3 * y - 5 * np.sin(y / 6)) < 2
    pockmarks = np.hypot(x % 24 - 12, y % 24 - 12) < 2.1
    for outline in meander, pockmarks:
        bodies = gaussian_filter(cube.std() * outline, (0.6, 0.6, 0))
        assert share_of(bodies * ricker_at(t - 24, denoiser.period_), denoiser, cube) >= 0.8


@pytest.mark.filterwarnings("ignore:.*next to no signal")
@pytest.mark.parametrize("steepest", [1.2, 2, 3])
def test_criss_cross_noise_does_not_become_beds(steepest):
    wavenumbers, frequencies = fft.fftfreq(160)[:, None], fft.rfftfreq(240) + 1e-9
    band = frequencies**2 * np.exp(-((8 * frequencies) ** 2))
    fan = band / (1 + (wavenumbers / (steepest * frequencies)) ** 8)
    noise = fft.irfft2(fft.rfft2(np.random.default_rng(5).standard_normal((160, 240))) * fan)
    output = MIGRATED.fit_transform(noise)
    assert np.vdot(output[5:], output[:-5]) < 0.25 * np.vdot(output, output)


@pytest.mark.parametrize("denoiser", [RANDOM, MIGRATED])
@pytest.mark.parametrize("shape", [(96, 300), (24, 24, 80)])
def test_pure_noise_grows_no_events(denoiser, shape):
    noise = np.random.default_rng(0).standard_normal(shape)
    with pytest.warns(SignalLossWarning, match="next to no signal"):
        output = denoiser.fit_transform(noise)
    assert output.std() < 0.1
    assert np.abs(output).max() < 1


@pytest.mark.parametrize("factor", [0.4, 1, 4])
def test_the_sample_rate_does_not_matter(factor):
    model = small_layers(noise="bandlimited", random_state=0)
    data, target = signal.resample([model.data, model.target], int(300 * factor), axis=2)
    usual = RANDOM.fit(model.data).score(model.data, model.target)
    assert RANDOM.fit(data).score(data, target) > usual - 0.7


@pytest.mark.parametrize("kind", ["deep water", "mute", "dead traces", "decay", "ragged cube"])
@pytest.mark.parametrize("denoiser", [RANDOM, MIGRATED])
def test_it_beats_its_first_guess_on_data_as_it_comes(denoiser, kind):
    make = partial(datasets.make_cube, n_times=64) if kind == "ragged cube" else small_layers
    model = make(snr=5, random_state=0)
    *grid, times = np.indices(model.data.shape)
    signal_gain = times > 150 if kind == "deep water" else 1
    gain = {
        "mute": times > 2 * grid[0],
        "dead traces": grid[0] % 7 != 3,
        "decay": np.exp(-times / 50),
        "ragged cube": np.hypot(grid[0] - 24, grid[-1] - 24) < 24,
    }.get(kind, 1)
    target = gain * signal_gain * model.target
    data = target + gain * (model.data - model.target)
    ours, godec = (x.fit(data).score(data, target) for x in (denoiser, GoDecDenoiser(domain="fk")))
    assert ours > godec + 0.5


@given(seed=st.integers(0, 1000), noise=st.sampled_from(["random", "migrated"]))
def test_the_result_changes_sign_with_the_data(seed, noise):
    data = datasets.make_layers(n_traces=12, n_times=100, snr=10, random_state=seed).data
    denoiser = LearnedDenoiser(noise).fit(data)
    assert metrics.snr(denoiser.transform(data), -denoiser.transform(-data)) > 80


def test_strength_scales_the_noise_that_is_removed_and_bursts_always_go():
    model = small_layers(noise="erratic", random_state=0)
    none, half, full = (LearnedDenoiser(strength=s).fit_transform(model.data) for s in (0, 0.5, 1))
    np.testing.assert_allclose(half, (none + full) / 2, atol=1e-5)
    assert metrics.snr(model.target, none) > metrics.snr(model.target, model.data) + 2


@pytest.mark.parametrize("make", [small_layers, partial(datasets.make_cube, n_times=48)])
def test_the_networks_tiles_leave_no_seam(make, monkeypatch):
    model = make(snr=5, random_state=0)
    whole = RANDOM.fit(model.data).score(model.data, model.target)
    monkeypatch.setattr(learned, "_LINE_TILES", (56, 32))
    monkeypatch.setattr(learned, "_CUBE_TILES", (32, 16))
    assert 0 < abs(RANDOM.score(model.data, model.target) - whole) < 0.2


def test_a_file_in_chunks_and_jobs(tmp_path):
    model = datasets.make_layers(n_traces=300, n_times=200, snr=5, random_state=0)
    io.write(tmp_path / "in.sgy", model.data, dt=model.dt)
    paths = [tmp_path / f"{n_jobs}.sgy" for n_jobs in (1, 2)]
    for n_jobs, path in enumerate(paths, 1):
        streaming.run(MIGRATED, tmp_path / "in.sgy", path, chunk_traces=100, n_jobs=n_jobs)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    in_memory = MIGRATED.fit(model.data).score(model.data, model.target)
    assert metrics.snr(model.target, io.read(paths[0]).data) == pytest.approx(in_memory, abs=0.1)


@pytest.mark.parametrize("denoiser", [RANDOM, MIGRATED])
def test_lost_reflections_get_a_warning(denoiser):
    offsets = np.sort(np.random.default_rng(0).uniform(50, 1500, 30))
    gather = datasets.make_cmp_gather(offsets=offsets, n_times=600, snr=20, random_state=0)
    with pytest.warns(SignalLossWarning, match="LearnedDenoiser removed reflections"):
        denoiser.fit_transform(gather.data)


def test_shared_noise_cannot_be_told_on_a_few_traces():
    with pytest.warns(SeisestWarning, match="only white noise goes"):
        MIGRATED.fit_transform(small_layers(n_traces=3, random_state=0).data)


def test_the_weights_are_small_plain_arrays_and_torch_is_not_needed():
    paths = list(learned.weights_path("random", is_cube=False).parent.iterdir())
    assert len(paths) == 4
    assert sum(path.stat().st_size for path in paths) <= 5e6
    for path in paths:
        with np.load(path, allow_pickle=False) as weights:
            assert all(np.isfinite(values).all() for values in weights.values())
    RANDOM.fit_transform(small_layers(random_state=0).data)
    assert "torch" not in sys.modules


@pytest.mark.parametrize(
    ("noise", "snr", "step", "words"),
    [
        ("migrated", 15, "GoDecDenoiser", "LearnedDenoiser:noise=migrated"),
        ("migrated", 15, "LearnedDenoiser:noise=migrated", "leakage counts it"),
        ("white", 22, "GoDecDenoiser", None),
        ("white", None, "GoDecDenoiser", None),
    ],
)
def test_qc_names_the_option_for_migrated_noise(cli, noise, snr, step, words):
    io.write("in.sgy", small_layers(noise=noise, snr=snr, random_state=0).data, dt=0.002)
    output = cli("run", "in.sgy", "out.sgy", "--step", step, "--qc")
    assert words in output if words else "migrated" not in output
