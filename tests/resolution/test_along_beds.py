"""The scale filters with `along_beds`. benchmarks/along_beds.py has more cases and tuned rivals."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft
from sklearn.pipeline import make_pipeline

from seisest import (
    GaborScaleFilter,
    GoDecDenoiser,
    LearnedDenoiser,
    ScaleFilter,
    datasets,
    io,
    streaming,
)
from seisest.dsp.denoising.lateral_scales import Splitter
from seisest.dsp.inversion.wavelet_power import wavelet_power
from seisest.metrics import ringing, scaled_snr, snr, well_gain
from tests import sharpening_cases as cases
from tests.sharpening_cases import NOISES, with_noise

# A scale of 2 gets advice on most noisy data.
pytestmark = pytest.mark.filterwarnings("ignore:scale=2")

FILTERS = pytest.mark.parametrize("kind", [ScaleFilter, GaborScaleFilter])
LAYERS = cases.layers(300)
LINE = with_noise(LAYERS.clean, 10, "white", 300)


def sharpened(data, kind=ScaleFilter, scale=2, **options):
    return kind(scale, along_beds=True, **options).fit_transform(data)


def after_denoising(data, kind=ScaleFilter, scale=2, noise="random"):
    return make_pipeline(LearnedDenoiser(noise), kind(scale)).fit_transform(data)


def lead_over_plain(clean, target, noise="white"):
    data = with_noise(clean, 10, noise, 0)
    return scaled_snr(target, sharpened(data)) - scaled_snr(
        target, ScaleFilter(2).fit_transform(data)
    )


def delayed(section, lags):
    n_fft = 4 * section.shape[1]
    turns = np.exp(-2j * np.pi * np.outer(lags, fft.rfftfreq(n_fft)))
    return fft.irfft(fft.rfft(section, n_fft) * turns)[:, :500]


@pytest.mark.parametrize(
    ("noise", "floor"), [("white", 5.4), ("in band", 8.6), ("correlated", 8.1)]
)
def test_lines_reach_their_floor(public_data, noise, floor):
    found = [
        scaled_snr(
            model.target, sharpened(with_noise(model.clean, db, noise, db), noise=NOISES[noise])
        )
        for db in (5, 10, 20)
        for model in cases.lines(public_data, 300 + db)
    ]
    assert np.mean(found) >= floor


def test_layers_at_5_db_reach_their_floor():
    models = {seed: cases.layers(seed) for seed in range(300, 310)}
    found = [
        scaled_snr(model.target, sharpened(with_noise(model.clean, 5, "white", seed)))
        for seed, model in models.items()
    ]
    assert np.mean(found) >= 5.1


def test_a_cube_gains_from_both_directions():
    model = cases.cubes(300)[1]
    data = with_noise(model.clean, 10, "in band", 0)
    by_lines = np.array([sharpened(line) for line in data[:6]])
    assert scaled_snr(model.target[:6], sharpened(data)[:6]) > max(
        7.1, scaled_snr(model.target[:6], by_lines) + 0.3
    )


def test_the_gabor_form_follows_attenuation():
    model = cases.layers(300, q=50)
    data = with_noise(model.clean, 10, "in band", 0)
    own = scaled_snr(model.target, sharpened(data, GaborScaleFilter))
    for rival in sharpened(data), after_denoising(data, GaborScaleFilter):
        assert own > scaled_snr(model.target, rival) + 1


def test_migrated_noise_needs_its_option():
    data = with_noise(LAYERS.clean, 5, "correlated", 0)
    random, migrated = (sharpened(data, noise=noise) for noise in ("random", "migrated"))
    assert scaled_snr(LAYERS.target, migrated) > scaled_snr(LAYERS.target, random) + 1


def test_auto_restores_dulled_field_data_better_than_after_a_denoiser(public_data):
    leads = []
    for window, noise in product(cases.field_windows(public_data)[:2], NOISES):
        data = with_noise(cases.dulled(window, 0.6), 10, noise, 0)
        own, rival = (
            f(data, scale="auto", noise=NOISES[noise]) for f in (sharpened, after_denoising)
        )
        leads.append(scaled_snr(window, own) - scaled_snr(window, rival))
    assert np.mean(leads) > 0.7


@FILTERS
@pytest.mark.filterwarnings("error")
def test_auto_sharpens_field_data_without_ringing(usgs_window, kind):
    before, after = map(ringing, (usgs_window, sharpened(usgs_window, kind, "auto")))
    assert after.main_lobe < 0.85 * before.main_lobe
    assert after.echo < before.echo + 0.02


def test_it_gains_at_l30(fetched):
    data, tie = cases.tied("L-30")
    result = sharpened(data, scale="auto")
    assert well_gain(tie, data, result, band=cases.WELL_BAND).gain >= 0.06
    assert cases.correlation_at_dulled_l30(ScaleFilter(2, along_beds=True), range(300, 304)) >= 0.49


@FILTERS
@pytest.mark.parametrize("name", ["L-30", "Torosa-1", "Boreas-1"])
def test_auto_does_no_harm_at_a_well(fetched, name, kind):
    data, tie = cases.tied(name)
    for top, least in (None, -0.025), (tie.max_frequency_, -0.002):
        result = kind("auto", max_frequency=top, dt=tie.dt).fit_transform(data)
        assert well_gain(tie, data, result, band=cases.WELL_BAND).gain > least


@pytest.mark.parametrize(
    "method",
    [
        ScaleFilter(2, along_beds=True),
        GaborScaleFilter(2, along_beds=True),
        make_pipeline(LearnedDenoiser(), ScaleFilter(2)),
        make_pipeline(LearnedDenoiser(), GaborScaleFilter(2)),
        make_pipeline(GoDecDenoiser(), ScaleFilter(2)),
    ],
)
def test_noise_above_a_high_cut_becomes_no_band(method):
    for seed, db in enumerate([5, 10, 20], 300):
        assert cases.share_above_60_hz(method.fit_transform(cases.cut_at_55_hz(db, seed))) < 0.02


def test_noise_above_the_cut_of_field_data_becomes_no_band(usgs_window):
    hertz = np.arange(500) / 4
    cut = fft.idct(fft.dct(usgs_window) * np.interp(hertz, [34, 40], [1, 0]))
    data = with_noise(cut, 10, "white", 0)
    for result in sharpened(data), after_denoising(data):
        power = np.square(fft.dct(result * np.hanning(500))).sum(axis=0)
        assert power[hertz > 45].sum() < 0.02 * power.sum()


@pytest.mark.parametrize("noise", ["white", "in band"])
def test_a_blank_zone_stays_blank(noise):
    model = cases.with_blank_zone(300)
    assert cases.level_in(model.blank, sharpened(with_noise(model.clean, 10, noise, 0))) < -25


def test_it_stops_at_a_fault():
    model = cases.faulted(300)
    data = with_noise(model.clean, 10, "white", 0)
    own, rival = (f(data)[model.near] for f in (sharpened, after_denoising))
    assert scaled_snr(model.target[model.near], own) > scaled_snr(model.target[model.near], rival)


RANDOM = np.random.default_rng(0).standard_normal((128, 1))
UNEVEN = {
    "small statics": lambda x: delayed(x, 0.5 * RANDOM),
    "large statics": lambda x: delayed(x, 3 * RANDOM),
    "gains": lambda x: x * np.exp(0.4 * RANDOM),
    "decay": lambda x: x * np.exp(-np.arange(500) / 100),
    "a dip of a quarter period": lambda x: delayed(x, 4 * np.arange(128) - 256),
    "16 traces": lambda x: x[:16],
}


@pytest.mark.parametrize("change", UNEVEN.values(), ids=UNEVEN)
def test_it_leads_on_uneven_records(change):
    assert lead_over_plain(change(LAYERS.clean), change(LAYERS.target)) > 1


@pytest.mark.parametrize("size", [0.5, 1.5, 4])
def test_statics_that_hide_in_the_noise_are_followed(size):
    # Cut from longer traces, since a shifted end would ring far above the noise's floor.
    model = cases.layers(300, n_times=700)
    clean, target = (delayed(model[key], size * RANDOM - 100) for key in ("clean", "target"))
    assert lead_over_plain(clean, target, "in band") > 1


@pytest.mark.parametrize(("dt", "frequency"), [(0.0005, 30), (0.008, 15)])
def test_it_leads_at_any_sample_rate(dt, frequency):
    model = cases.layers(300, dt=dt, frequency=frequency, n_times=round(25 / frequency / dt))
    assert lead_over_plain(model.clean, model.target) > 1.5


@FILTERS
@pytest.mark.parametrize(
    "live",
    [RANDOM > -0.7, np.arange(500) > 2 * np.arange(128)[:, None]],
    ids=["dead traces", "mute"],
)
def test_zeros_stay_and_cost_little(kind, live):
    result = sharpened(LINE * live, kind)
    assert not (result * (1 - live)).any()
    target = LAYERS.target * live
    assert scaled_snr(target, result) > scaled_snr(target, sharpened(LINE, kind) * live) - 0.6


def test_every_second_trace_gives_what_it_gives_alone():
    result = sharpened(LINE * (np.arange(128)[:, None] % 2))
    assert not result[::2].any()
    assert snr(sharpened(LINE[1::2]), result[1::2]) > 60


def steep(dip, seed=300):
    return delayed(cases.layers(seed, n_times=2000).clean, -dip * np.arange(128))


HELPLESS = {
    "few": lambda: LAYERS.clean[:6],
    "unrelated": lambda: datasets.make_spikes(n_traces=64, random_state=0).clean,
    "steep": lambda: steep(10),
    "crossing": lambda: steep(4) + steep(4, 301)[::-1],
}


@pytest.mark.parametrize("make", HELPLESS.values(), ids=HELPLESS)
def test_where_neighbours_cannot_help_it_is_the_plain_filter(make):
    data, fitted = with_noise(make(), 10, "white", 0), ScaleFilter(2, along_beds=True)
    np.testing.assert_array_equal(fitted.fit_transform(data), ScaleFilter(2).fit_transform(data))
    assert not fitted.along_beds_
    assert "trace by trace" in fitted.fit_summary()


def test_a_steep_zone_of_a_line_is_not_erased():
    clean = LAYERS.clean.copy()
    clean[50:80] = steep(9)[50:80] * clean.std() / steep(9).std()
    fitted = ScaleFilter(1, along_beds=True)
    result = fitted.fit_transform(with_noise(clean, 10, "white", 0))
    assert fitted.along_beds_
    assert snr(clean[50:80], result[50:80]) > 8


@FILTERS
def test_a_fitted_filter_takes_any_traces(kind):
    fitted = kind(2, along_beds=True)
    result = fitted.fit_transform(LINE)
    np.testing.assert_array_equal(fitted.transform(LINE), result)
    assert snr(result, fitted.transform(100 * LINE) / 100) > 50
    assert not fitted.transform(0 * LINE).any()
    plain = scaled_snr(LAYERS.target[:1], kind(2).fit(LINE).transform(LINE[:1]))
    assert scaled_snr(LAYERS.target[:1], fitted.transform(LINE[:1])) > plain - 0.5


def test_a_run_in_chunks_has_no_seams_and_jobs_change_no_byte(usgs_line, tmp_path):
    data = usgs_line.data[:, 250:550]
    io.write(tmp_path / "in.sgy", io.Section(data, 0.004))
    step = ScaleFilter("auto", along_beds=True, noise="migrated")
    for n_jobs in 1, 2:
        streaming.run(
            step, tmp_path / "in.sgy", tmp_path / f"{n_jobs}.sgy", n_jobs=n_jobs, chunk_traces=180
        )
    assert (tmp_path / "1.sgy").read_bytes() == (tmp_path / "2.sgy").read_bytes()
    assert snr(step.fit_transform(data), io.read(tmp_path / "1.sgy").data) > 35


def test_a_known_wavelet_is_used():
    data = with_noise(LAYERS.clean, 20, "in band", 0)
    wrong = datasets.ricker(24, dt=0.002)
    right, other = (sharpened(data, wavelet=w) for w in (LAYERS.wavelet, wrong))
    assert scaled_snr(LAYERS.target, right) > max(9, scaled_snr(LAYERS.target, other) + 1)


def test_bad_options_are_named():
    with pytest.raises(TypeError, match="along_beds must be True or False"):
        ScaleFilter(along_beds="yes").fit(LINE)
    with pytest.raises(ValueError, match="noise must be one of"):
        sharpened(LINE, noise="white")


@settings(max_examples=10)
@given(st.integers(1, 4), st.integers(1, 9), st.integers(8, 60), st.floats(3, 20))
def test_the_scales_sum_to_the_cube(n_inlines, n_crosslines, n_times, period):
    cube = np.random.default_rng(0).standard_normal((n_inlines, n_crosslines, n_times), np.float32)
    guide = fft.ifft(fft.rfft(cube), n_times)
    scales = Splitter(np.ones(cube.shape, bool), period).scales(cube, guide)
    np.testing.assert_allclose(sum(scale.values for scale in scales), cube, atol=1e-5)


def test_the_fit_finds_a_ricker_wavelet_below_the_noise():
    frequencies, rng = np.linspace(0, 0.5, 251), np.random.default_rng(0)
    power = (frequencies / 0.06) ** 4 * np.exp(-2 * (frequencies / 0.06) ** 2)
    noise = np.full(251, 1e-4)
    raw = power * rng.exponential(size=251) + noise * rng.gamma(100, 0.01, 251)
    found = wavelet_power(raw, noise, 1 / 0.06, 500, 100).signal
    band = (frequencies > 0.02) & (power > 0.5 * noise)
    assert np.abs(10 * np.log10(found[band] / power[band])).max() < 3


@FILTERS
def test_a_dc_bias_on_field_data_changes_nothing_else(kind, usgs_window):
    biases = usgs_window.std() * np.random.default_rng(0).uniform(3, 20, (len(usgs_window), 1))
    outputs = (kind("auto", along_beds=True).fit_transform(usgs_window + b) for b in (0, biases))
    assert snr(*(each - each.mean(axis=1, keepdims=True) for each in outputs)) > 25
