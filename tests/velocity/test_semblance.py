import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from seisest import (
    AutoTuner,
    BandpassFilter,
    MultiscaleSemblance,
    NMOCorrection,
    datasets,
    io,
    metrics,
)
from seisest.exceptions import SignalLossWarning, UnreliableResultWarning

GATHER = datasets.make_cmp_gather(snr=0, random_state=0)


def semblance(model=GATHER, **params):
    return MultiscaleSemblance(**{"offsets": model.offsets, "dt": model.dt} | params)


def error(model, picks):
    return metrics.velocity_error(
        model.target, picks, reflector_times=model.reflector_times, dt=model.dt
    )


def mean_error(case, guide_factor=None, **params):
    errors = []
    for seed in range(10):
        model = datasets.make_cmp_gather(**case, random_state=seed)
        guide = guide_factor and guide_factor * model.target
        errors.append(error(model, semblance(model, guide=guide, **params).fit_predict(model.data)))
    return np.mean(errors)


@pytest.mark.parametrize(
    ("case", "params", "limit"),
    [
        ({"snr": 1.4}, {}, 0.3),
        ({"snr": -4}, {}, 0.33),
        ({"snr": -10}, {}, 0.5),
        ({"snr": -15}, {}, 0.85),
        ({"snr": -4, "ground_roll": 25}, {}, 0.4),
        ({"snr": -4, "q": 60}, {}, 0.9),
        ({"snr": -4, "polarity_reversal": True}, {"measure": "ab"}, 0.55),
        ({"snr": -4, "n_multiples": 10}, {"guide_factor": 0.95}, 0.9),
        ({"snr": -4, "n_multiples": 10}, {"guide_factor": 1.05}, 0.9),
        ({"snr": -4}, {"weights": "equal"}, 0.45),
        ({"snr": -4}, {"level": 0}, 0.45),
    ],
    ids=str,
)
def test_picks_reach_their_limit(case, params, limit):
    assert mean_error(case, **params) <= limit


@pytest.mark.filterwarnings("ignore::seisest.exceptions.UnreliableResultWarning")
def test_learned_weights_beat_ordinary_semblance_in_ground_roll():
    case = {"snr": -4, "ground_roll": 25}
    assert mean_error(case) < 0.5 * mean_error(case, level=0)


def test_other_units_and_scales_give_the_same_picks():
    radar = MultiscaleSemblance(offsets=GATHER.offsets / 100, dt=GATHER.dt * 1e-7)
    expected = semblance().fit_predict(GATHER.data) * 1e5
    np.testing.assert_allclose(radar.fit_predict(GATHER.data), expected, rtol=1e-3)


def test_signed_irregular_repeated_and_unsorted_offsets():
    offsets = np.random.default_rng(0).uniform(-960, 960, 32).repeat(2)
    model = datasets.make_cmp_gather(offsets=offsets, random_state=0)
    assert error(model, semblance(model).fit_predict(model.data)) < 0.4


def test_a_late_start_is_honoured():
    picks = semblance(t0=0.4).fit_predict(GATHER.data[:, 200:])
    assert metrics.velocity_error(GATHER.target[250:900], picks[50:700]) < 0.4


def test_fit_predict_is_fit_then_predict():
    expected = semblance().fit(GATHER.data).predict(GATHER.data)
    np.testing.assert_array_equal(semblance().fit_predict(GATHER.data), expected)


@pytest.mark.parametrize(
    ("params", "n_bands"), [({}, 6), ({"weights": "equal", "level": 4}, 8), ({"level": 0}, 1)]
)
def test_the_spectrum_is_the_weighted_sum_of_its_bands(params, n_bands):
    fitted = semblance(**params).fit(GATHER.data)
    assert (len(fitted.weights_), fitted.weights_.sum()) == pytest.approx((n_bands, 1))
    expected = np.tensordot(fitted.weights_, fitted.band_spectra(GATHER.data), 1).clip(min=0)
    np.testing.assert_allclose(fitted.transform(GATHER.data), expected, atol=1e-5)


def test_a_corridor_of_zero_returns_the_guide():
    picks = semblance(guide=[[0, 2000], [2.046, 3000]], corridor=0).fit_predict(GATHER.data)
    np.testing.assert_allclose(picks, np.linspace(2000, 3000, 1024))


def test_it_can_be_tuned_after_a_denoiser():
    pipeline = make_pipeline(BandpassFilter(), semblance())
    tuner = AutoTuner(pipeline, n_trials=4, random_state=0).fit(GATHER.data, GATHER.target)
    picks = tuner.predict(GATHER.data)
    assert tuner.best_score_ == pytest.approx(-metrics.velocity_error(GATHER.target, picks))
    assert tuner.best_score_ > -1


def test_a_flat_gather_gets_a_warning():
    flat = NMOCorrection(GATHER.target, offsets=GATHER.offsets, dt=0.002).fit_transform(GATHER.data)
    with pytest.warns(UnreliableResultWarning, match="already flat"):
        semblance().fit_predict(flat)


def test_picks_on_the_edge_get_a_warning():
    with pytest.warns(UnreliableResultWarning, match="edge of the range"):
        semblance(velocity_range=(1500, 2400)).fit_predict(GATHER.data)


def test_a_dead_gather_has_no_picks():
    with pytest.warns(UnreliableResultWarning, match="0 live traces"):
        assert np.isnan(semblance().fit_predict(0 * GATHER.data)).all()


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"offsets": None}, "Pass offsets"),
        ({"offsets": np.zeros(64)}, "all zero.*Pass offsets"),
        ({"offsets": [1, 2]}, "64 traces.*Pass offsets"),
        ({"dt": None}, "needs dt"),
        ({"velocity_range": (3000, 1500)}, "two rising"),
        ({"wavelet": "morl"}, "orthogonal wavelet"),
        ({"guide": [[500, 2000], [1500, 2500]]}, "time in seconds"),
    ],
)
def test_bad_parameters_are_explained(params, message):
    with pytest.raises(ValueError, match=message):
        semblance(**params).fit(GATHER.data)


@pytest.mark.parametrize(
    ("params", "bias", "tolerance"),
    [
        ({}, 0, 0.04),
        ({}, 0.2, 0.04),
        ({"measure": "ab"}, 0, 0.07),
        ({"guide": 3300, "corridor": 0.3}, 0, 0.07),
    ],
)
def test_a_field_gather(public_data, params, bias, tolerance):
    gather = io.read(public_data / "field" / "land_cdp700.su")
    scan = MultiscaleSemblance(offsets=gather.headers.offset, dt=gather.dt, **params)
    picks = scan.fit_predict(gather.data + bias * gather.data.std())
    np.testing.assert_allclose(picks[[460, 545]], [3175, 3475], rtol=tolerance)


def test_a_constant_guide_only_bounds_the_picks():
    assert error(GATHER, semblance(guide=2500, corridor=0.35).fit_predict(GATHER.data)) < 0.4


def test_velocities_in_the_wrong_unit_get_a_warning():
    with pytest.warns(UnreliableResultWarning, match="offsets' unit per second"):
        semblance(velocity_range=(1.5, 6)).fit_predict(GATHER.data)
    with pytest.warns(SignalLossWarning, match="offsets' unit per second"):
        NMOCorrection(2.5, offsets=GATHER.offsets, dt=GATHER.dt).fit(GATHER.data)


@pytest.mark.parametrize(("frequency", "band"), [(12, 3), (70, 1)])
def test_the_band_that_holds_the_reflections_gets_the_weight(frequency, band):
    model = datasets.make_cmp_gather(frequency=frequency, snr=-12, random_state=0)
    weights = semblance(model, level=5, wavelet="db8").fit(model.data).weights_
    assert weights[band : band + 2].sum() > 0.8


def test_equally_coherent_bands_are_weighed_by_their_width():
    model = datasets.make_cmp_gather(
        wavelet=datasets.ormsby((2, 4, 70, 90), dt=0.002), snr=None, random_state=0
    )
    weights = semblance(model, level=5, wavelet="db8").fit(model.data).weights_
    assert weights[2] > 1.5 * weights[4]


def test_ab_semblance_discounts_its_background_at_low_fold():
    case = {"snr": -4, "polarity_reversal": True, "offsets": 60 * np.arange(1, 17)}
    assert mean_error(case, measure="ab") < 0.95
