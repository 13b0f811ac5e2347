"""The automatic scale, and what a numeric one warns of."""

from functools import partial

import numpy as np
import pytest

from seisest import GaborScaleFilter, GoDecDenoiser, ScaleFilter, datasets, metrics
from seisest.exceptions import RingingWarning, UnreliableResultWarning
from seisest.suites._field import blurred, high_cut
from seisest.suites._parts import delayed
from tests.helpers import mean_score, thinnest_bed

both = pytest.mark.parametrize("kind", [ScaleFilter, GaborScaleFilter])
PULSE = high_cut(np.pad(datasets.ricker(45, dt=0.002), 484)[None, :1024], 0.002, 80, 88)


def flat_layers(wavelet, snr):
    reflectivity = np.tile(np.random.default_rng(0).laplace(size=1024), (64, 1))
    return datasets.make_section(reflectivity, dt=0.002, wavelet=wavelet, snr=snr, random_state=0)


def cut_layers():
    middle = PULSE.argmax()
    return flat_layers(PULSE[0, middle - 200 : middle + 201], 34).data


@both
def test_the_field_window_gets_sharper_without_ringing(kind, usgs_window):
    found = metrics.ringing(kind("auto").fit_transform(usgs_window), dt=0.004)
    assert (np.array(found) <= [0.0165, 0.21, 0.02]).all()


@both
def test_a_sharp_high_cut_gets_no_more_echo(kind):
    data = cut_layers()
    sharpen = kind("auto").fit(data)
    assert metrics.ringing(sharpen.transform(data)).echo < metrics.ringing(data).echo + 0.02
    pulses = np.abs([PULSE[0], sharpen.transform(PULSE)[0]])
    before, after = pulses[:, PULSE.argmax() + 12 :].max(axis=1) / pulses.max(axis=1)
    assert after < before + 0.02


@both
def test_the_field_window_cut_at_45_hz_gets_no_more_echo(kind, usgs_window):
    data = high_cut(usgs_window, 0.004, 42, 45)
    assert (
        metrics.ringing(kind("auto").fit_transform(data)).echo < metrics.ringing(data).echo + 0.02
    )


@both
def test_a_numeric_scale_that_rings_names_auto(kind):
    with pytest.warns(RingingWarning, match='will ring.*scale="auto"'):
        kind(1.5).fit(cut_layers())


@both
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("scale", "snr"), [(2, None), (1.5, 30), (1.3, 10)])
def test_a_scale_that_the_data_supports_gets_no_warning(kind, scale, snr):
    data = datasets.make_spikes(snr=snr, random_state=0).data
    assert kind(scale, alpha=1e-10).fit(data).scale_ == scale


@pytest.mark.parametrize("base", [1, -1])
@pytest.mark.parametrize("seed", range(3))
def test_auto_still_resolves_thinner_beds(base, seed):
    beds = datasets.make_thin_beds(snr=20, amplitudes=(1, base), random_state=seed)
    assert thinnest_bed(ScaleFilter("auto").fit_transform(beds.data), beds) < thinnest_bed(
        beds.data, beds
    )


@both
def test_auto_does_not_lift_what_a_denoiser_left(kind):
    model = datasets.make_layers(frequency=30, q=80, snr=5, random_state=3)
    denoised = GoDecDenoiser().fit_transform(model.data)
    sharpen = kind("auto").fit(denoised)
    assert sharpen.scale_ > 1.4
    assert metrics.snr(sharpen.transform(model.target), sharpen.transform(denoised)) > 11


@both
def test_auto_leaves_a_full_band_alone(kind):
    data = flat_layers(datasets.ormsby((3, 8, 200, 215), dt=0.002), 30).data
    sharpen = kind("auto").fit(data)
    assert sharpen.scale_ == 1
    np.testing.assert_allclose(sharpen.transform(data), data, atol=1e-6)


@both
def test_the_learned_scale_gives_the_same_filter_again(kind):
    data = datasets.make_layers(n_traces=32, snr=20, random_state=0).data
    auto = kind("auto").fit(data)
    assert 1 < auto.scale_ <= 2
    np.testing.assert_array_equal(
        kind(auto.scale_, keep_lows=True).fit(data).response_, auto.response_
    )


def test_kept_lows_stay_and_a_reflection_keeps_its_peak():
    sharpen = ScaleFilter(1.5, keep_lows=True, dt=0.002).fit(
        datasets.make_spikes(random_state=0).data
    )
    lows = sharpen.response_[sharpen.frequencies_ < 25]
    assert np.ptp(lows) < 1e-9 < lows[0]
    lone = datasets.make_events(
        times=[[1.0]], n_times=1000, frequency=30, snr=None, target_scale=1.5, keep_lows=True
    )
    assert sharpen.transform(lone.data).max() == pytest.approx(1, abs=0.02)
    assert metrics.snr(lone.target, sharpen.transform(lone.data)) > 16


def test_auto_without_the_lows_chooses_a_plain_scale():
    data = datasets.make_spikes(random_state=0).data
    auto = ScaleFilter("auto", keep_lows=False, alpha=1e-10).fit(data)
    assert auto.scale_ > 1.5
    np.testing.assert_array_equal(
        ScaleFilter(auto.scale_, alpha=1e-10).fit(data).response_, auto.response_
    )


def test_auto_works_at_any_sample_rate():
    coarse, fine = (
        datasets.make_layers(
            n_traces=32, n_times=n, dt=dt, frequency=3000, snr=None, random_state=0
        )
        for n, dt in ((500, 2e-5), (2000, 5e-6))
    )
    for model in coarse, fine:
        before, after = (
            metrics.ringing(x) for x in (model.data, ScaleFilter("auto").fit_transform(model.data))
        )
        assert after.main_lobe < 0.8 * before.main_lobe
        assert after.echo < before.echo + 0.02


@both
@pytest.mark.parametrize("milliseconds", [4, 8])
def test_statics_are_not_taken_for_noise(kind, milliseconds):
    clean = flat_layers(datasets.ricker(25, dt=0.002), None).data
    data = delayed(clean, milliseconds / 2 * np.random.default_rng(0).standard_normal(64))[
        :, 50:-50
    ]
    output = kind(1.5).fit_transform(data)
    assert metrics.spectral_centroid(output) / metrics.spectral_centroid(data) == pytest.approx(
        1.5, abs=0.07
    )
    assert output.std() / data.std() == pytest.approx(1.5**-0.5, abs=0.06)


@both
@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
def test_a_scale_that_is_far_from_reached_gets_a_warning(kind):
    with pytest.warns(UnreliableResultWarning, match=r"scale=3 was asked for.*only 1\.[0-3]"):
        kind(3).fit(datasets.make_layers(snr=-5, random_state=0).data)


@both
def test_the_blur_test(kind, usgs_window):
    model = blurred(usgs_window[:96], 0.004, random_state=1)
    assert metrics.scaled_snr(model.target, kind(1.3).fit_transform(model.data)) >= 14.5


@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
def test_shared_geology_does_not_pass_for_a_change_of_wavelet():
    model = datasets.make_layers(
        n_traces=32, frequency=30, snr=30, target_scale=1.5, random_state=0
    )
    gabor, stationary = (
        k(1.5).fit(model.data).score(model.data, model.target)
        for k in (GaborScaleFilter, ScaleFilter)
    )
    assert gabor > stationary - 1


@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
@pytest.mark.filterwarnings("ignore::seisest.exceptions.UnreliableResultWarning")
def test_attenuation_of_shared_geology_is_still_followed():
    layers = partial(
        datasets.make_layers, n_traces=32, n_times=1000, frequency=30, q=30, snr=20, target_scale=2
    )
    assert mean_score(GaborScaleFilter(2), layers) > mean_score(ScaleFilter(2), layers) + 1


@pytest.mark.parametrize(
    ("params", "message"),
    [({"scale": "big"}, 'number or "auto"'), ({"keep_lows": "yes"}, "True, False")],
)
def test_bad_parameters_are_explained(params, message):
    with pytest.raises(TypeError, match=message):
        ScaleFilter(**params).fit(PULSE)
