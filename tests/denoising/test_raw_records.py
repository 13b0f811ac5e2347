"""Records and surveys as they come: loud zones, nulls, odd outlines, and data of other kinds."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal import hilbert
from sklearn.base import clone

import seisest as se
from seisest import datasets, io, metrics, streaming, velocity
from seisest.exceptions import SignalLossWarning, UnreliableResultWarning
from tests.estimators import ESTIMATORS

TIMES = 0.004 * np.arange(700)
IS_DEEP = TIMES > 1.45
LAYERS = datasets.make_layers(n_traces=48, n_times=250, snr=5, random_state=0)
CUBE = datasets.make_cube(n_inlines=40, n_crosslines=40, n_times=64, random_state=0)


def raw_shot(seed):
    """The deep reflections, and the arrivals near the source, up to 3000 times as loud."""
    rng = np.random.default_rng(seed)
    x = np.abs(60.0 * (np.arange(32) - rng.integers(4, 28)) + 30)

    def events(times, amplitudes):
        made = datasets.make_events(
            times=times, amplitudes=amplitudes, n_times=700, dt=0.004, frequency=27, snr=None
        )
        return made.data

    deep = events(np.hypot(rng.uniform(1.5, 2.6, (14, 1)), x / 2800), rng.normal(size=(14, 1)))
    lags = TIMES - 0.08 - x[:, None] / 450
    roll = np.exp(-((lags / 0.12) ** 2)) * np.sin(82 * lags + rng.uniform(0, 6, (32, 1)))
    near = events([0.05 + x / 1700], 1) + roll * (TIMES < 1.3)
    return deep + 0.05 * rng.standard_normal(deep.shape), 3000 * (30 / x[:, None]) ** 1.3 * near


@pytest.mark.filterwarnings("ignore::seisest.exceptions.SignalLossWarning")
@pytest.mark.parametrize("denoiser", [se.GoDecDenoiser(), se.LearnedDenoiser()])
def test_deep_reflections_stay_under_a_loud_zone(denoiser):
    for deep, near in map(raw_shot, range(10)):
        output = denoiser.fit_transform(deep + near)
        assert np.vdot(output[:, IS_DEEP], deep[:, IS_DEEP]) >= 0.9 * np.sum(deep[:, IS_DEEP] ** 2)


def test_leakage_sees_below_a_loud_zone_and_qc_says_where():
    deep, near = raw_shot(0)
    assert metrics.leakage(deep + near, near) > 0.1
    lost = deep * (np.arange(32) >= 16)[:, None] * (TIMES > 2.1)
    figure = se.plotting.plot_overview(deep + near, deep + near - lost, dt=0.004, first_trace=100)
    zone = figure.get_supxlabel().splitlines()[1]
    assert zone.startswith("The worst zone lost")
    assert 1.9 < float(zone.split()[-4]) < 2.6
    assert "Local similarity" in [ax.get_title() for ax in figure.axes]


def test_qc_names_no_zone_whose_loss_is_too_small_to_print():
    clean = datasets.make_layers(n_traces=48, n_times=250, random_state=0).clean
    for kept, is_named in (0.9, True), (0.99, False):
        figure = se.plotting.plot_overview(clean, kept * clean, dt=0.002)
        assert ("The worst zone" in figure.get_supxlabel()) == is_named


def test_leakage_tells_a_blur_from_a_denoiser_in_strong_noise():
    for seed in range(3):
        data = datasets.make_layers(snr=-3, random_state=seed).data
        assert metrics.leakage(data, gaussian_filter(data, (2, 1))) > 0.001
        assert metrics.leakage(data, se.GoDecDenoiser().fit_transform(data)) < 0.001


def test_local_similarity_is_the_local_correlation():
    rng = np.random.default_rng(0)
    first, other = rng.standard_normal((2, 120, 400))
    correlations = np.repeat([0, 0.6, -1], 40)[:, None]
    second = correlations * first + np.sqrt(1 - correlations**2) * other
    similarity = metrics.local_similarity(1e-9 * first, 1e-9 * second)
    np.testing.assert_allclose(similarity[20::40].mean(axis=1), [0.05, 0.6, 1], atol=0.05)
    assert metrics.local_similarity(CUBE.data, CUBE.clean).shape == CUBE.data.shape


@pytest.mark.parametrize("null", [-999.25, 1e30])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_null_sample_is_named_and_read_as_zero(name, null):
    zeroed = LAYERS.data[:12, :120].astype(np.float32)
    zeroed[7, 50] = 0
    with warnings.catch_warnings(record=True, action="always") as caught:
        outputs = [
            clone(ESTIMATORS[name]).fit_transform(np.where(zeroed, zeroed, v)) for v in (0, null)
        ]
    np.testing.assert_array_equal(*outputs)
    assert any("trace 7, sample 50" in str(warning.message) for warning in caught)


def test_run_names_a_null_by_its_trace_in_the_file(tmp_path):
    data = LAYERS.data.copy()
    data[40, 9] = -999.25
    io.write(tmp_path / "in.sgy", data, dt=0.002)
    with pytest.warns(UnreliableResultWarning, match="in.sgy has -999.25 at trace 40, sample 9"):
        streaming.run(se.BandpassFilter(), tmp_path / "in.sgy", tmp_path / "o.sgy", chunk_traces=16)
    assert np.abs(io.read(tmp_path / "o.sgy").data).max() < 20


@pytest.mark.parametrize(("n_traces", "kind"), [(128, "sparse"), (16, "dense")])
@pytest.mark.parametrize("step", [se.ScaleFilter, se.GaborScaleFilter])
def test_a_fault_is_not_taken_for_noise(step, n_traces, kind):
    clean = datasets.make_layers(
        n_traces=n_traces, reflectivity=kind, snr=None, random_state=0
    ).data
    assert np.sum(step(1, alpha=1e-10).fit_transform(clean) ** 2) > 0.98 * np.sum(clean**2)


def survey(is_there, crosslines=None):
    inlines, numbers = np.indices(is_there.shape)
    numbers = 4 * numbers if crosslines is None else crosslines
    headers = pd.DataFrame(
        {"INLINE_3D": inlines[is_there] + 1, "CROSSLINE_3D": numbers[is_there] + 9}
    )
    return io.Section(CUBE.data[is_there], 0.004, headers=headers)


def snr_of(data, target, step=None):
    return (step or se.GoDecDenoiser()).fit(data).score(data, target)


def test_a_narrow_diagonal_outline():
    is_there = np.abs(np.subtract(*np.indices((40, 40)))) < 7
    by_inline = snr_of(survey(is_there), CUBE.target[is_there], se.GoDecDenoiser(domain="fx"))
    assert snr_of(survey(is_there), CUBE.target[is_there]) > by_inline + 1


@pytest.mark.parametrize("error", [-1, 1])
def test_a_stray_line_number_goes_to_its_line(error):
    is_there, numbers = np.ones((40, 40), bool), 4 * np.indices((40, 40))[1]
    numbers[5, 0] += error
    right, stray = (snr_of(survey(is_there, n), CUBE.target) for n in (None, numbers))
    assert stray == right


def test_a_narrow_cube_goes_along_its_long_side(tmp_path):
    is_there = np.indices((40, 40))[1] < 4
    along = snr_of(CUBE.data[:, :4].swapaxes(0, 1), CUBE.target[:, :4].swapaxes(0, 1))
    io.write(tmp_path / "in.sgy", survey(is_there))
    streaming.run(se.GoDecDenoiser(), tmp_path / "in.sgy", tmp_path / "out.sgy")
    from_file = metrics.snr(CUBE.target[is_there], io.read(tmp_path / "out.sgy").data)
    of_array = snr_of(CUBE.data[:, :4], CUBE.target[:, :4])
    assert [from_file, of_array] == pytest.approx([along, along], abs=0.3)


@pytest.mark.filterwarnings("ignore:The wide gaps")
def test_a_gap_on_the_seam_of_tiles_is_filled(tmp_path):
    whole = datasets.make_cube(n_inlines=8, n_crosslines=72, n_times=40, snr=None, random_state=0)
    whole.data[:, 26:48] = 0
    io.write(tmp_path / "in.sgy", whole.data, dt=0.004)
    streaming.run(
        se.TraceInterpolator(), tmp_path / "in.sgy", tmp_path / "o.sgy", chunk_traces=1024
    )
    assert io.read(tmp_path / "o.sgy").data.any(axis=1).all()


def test_pings_that_share_a_cdp_are_one_line():
    pings = np.arange(48)
    headers = pd.DataFrame({"FieldRecord": pings + 1, "CDP": pings // 4 + 1})
    output = se.GoDecDenoiser().fit_transform(io.Section(LAYERS.data, 0.002, headers=headers))
    np.testing.assert_array_equal(output.data, se.GoDecDenoiser().fit_transform(LAYERS.data))


def test_cables_whose_channels_start_again_are_kept_apart():
    channels = np.tile(np.arange(1, 25), 2)
    headers = pd.DataFrame({"FieldRecord": 1, "TraceNumber": channels, "offset": 25 * channels})
    shot = io.Section(LAYERS.data, 0.002, headers=headers)
    apart = replace(shot, headers=headers.assign(FieldRecord=np.repeat([1, 2], 24)))
    np.testing.assert_array_equal(
        *(se.GoDecDenoiser().fit_transform(x).data for x in (shot, apart))
    )


@pytest.mark.parametrize("turns", [2, 3, 4])
@pytest.mark.parametrize("denoiser", [se.GoDecDenoiser(), se.FXDecon(), se.LearnedDenoiser()])
def test_components_that_take_turns_get_a_warning(denoiser, turns):
    parts = [datasets.make_layers(n_traces=24, snr=5, random_state=n).data for n in range(turns)]
    with pytest.warns(UnreliableResultWarning, match=f"{turns} components or cables"):
        denoiser.fit_transform(np.stack(parts, axis=1).reshape(24 * turns, -1))


def test_loud_fibre_optic_channels_can_be_set_to_zero_and_filled():
    clean = datasets.make_layers(n_traces=120, n_times=250, snr=None, random_state=0).data
    levels = np.where(np.arange(120) % 19 == 9, 12, 0.5)[:, None] * clean.std()
    noise = gaussian_filter1d(levels * np.random.default_rng(0).standard_normal(clean.shape), 1, 0)
    is_quiet = noise.std(axis=1, keepdims=True) < clean.std()
    filled = se.TraceInterpolator().fit_transform((clean + noise) * is_quiet)
    assert np.sum((filled - clean) ** 2) < 0.25 * np.sum(noise**2)


def test_an_envelope_gets_a_warning_and_a_biased_wave_none():
    below = np.arange(400) - 200 - 12 * np.sin(np.arange(60)[:, None] / 9)
    envelope = (0.02 + np.exp(-((below / 6) ** 2))) * np.random.default_rng(0).rayleigh(
        1, (60, 400)
    )
    with pytest.warns(UnreliableResultWarning, match="seems to be an envelope"):
        se.BandpassFilter((10, 100), dt=0.002).fit_transform(envelope)
    se.BandpassFilter().fit_transform(LAYERS.data - LAYERS.data.min())


@pytest.mark.parametrize("kind", ["whole", "water", "threshold", "eight bits"])
def test_data_that_is_never_negative_gets_a_warning_if_it_comes_out_so(kind, usgs_window):
    envelope = np.abs(hilbert(usgs_window[:48]))
    data = {
        "whole": envelope,
        "water": envelope * (np.arange(500) >= 410),
        "threshold": envelope * (envelope > np.quantile(envelope, 0.82)),
        "eight bits": (100 * envelope / envelope.mean()).clip(max=255).round(),
    }[kind]
    with pytest.warns(UnreliableResultWarning, match="never negative"):
        se.BandpassFilter((10, 60), dt=0.004).fit_transform(data)


def test_a_biased_field_line_and_spikes_are_no_envelopes(usgs_window):
    bandpass = se.BandpassFilter((10, 60), dt=0.004)
    muted = (usgs_window - usgs_window.min()) * (np.arange(500) > 200)
    assert bandpass.fit_transform(muted).min() < 0
    assert bandpass.fit_transform(np.eye(200) + np.eye(200)[::-1]).min() < 0


def test_velan_fills_the_end_of_a_line_from_picks_that_it_trusts(tmp_path):
    folds = [16, 16, 16, 6, 4, 4, 2]
    offsets = [35 + 70 * np.arange(fold) for fold in folds]
    options = {"n_times": 600, "dt": 0.004, "n_reflectors": 9, "snr": 0}
    gathers = [datasets.make_cmp_gather(offsets=x, random_state=0, **options) for x in offsets]
    headers = {"CDP": np.repeat(1 + np.arange(7), folds), "offset": np.concatenate(offsets)}
    io.write(tmp_path / "in.sgy", np.vstack([g.data for g in gathers]), dt=0.004, headers=headers)
    with pytest.warns(UnreliableResultWarning):
        line = velocity.analyze_line(tmp_path / "in.sgy")
    np.testing.assert_array_equal(line.velocities[-1], line.velocities[2])


def test_a_real_raw_shot_keeps_its_deep_reflections(fetched):
    shot = datasets.fetch_land_shot().data[110:170, :1200]
    times = np.hypot(np.linspace(3, 4.6, 12)[:, None], 0.004 * np.arange(-30, 30))
    added = datasets.make_events(times=times, n_times=1200, dt=0.004, snr=None).data
    added *= 10 * np.median(shot[:, 750:].std(axis=1))
    with warnings.catch_warnings(action="ignore", category=SignalLossWarning):
        output = se.GoDecDenoiser().fit_transform(shot + added)
    assert np.vdot(output - shot, added) >= 0.9 * np.vdot(added, added)
