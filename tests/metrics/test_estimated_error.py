"""Errors without a truth, against the truth that the tests keep to themselves."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

from seisest import FXDecon, GoDecDenoiser, ScaleFilter, datasets, get_scorer, io, metrics
from seisest.dsp.denoising.data_noise import DataNoise
from tests.toys import Toy
from tests.without_truth import NOISES, SETTINGS, error_db, with_noise

estimate = partial(metrics.estimated_error, random_state=0)
CLEAN = datasets.make_layers(n_traces=96, n_times=240, dt=0.004, random_state=700).clean
NOISY = with_noise(CLEAN, "white", 701)


def blur(X):
    return gaussian_filter(X, [1.5] * (X.ndim - 1) + [0.5])


def true_error(output, clean, data):
    return np.sum((output - clean) ** 2) / np.sum(data**2)


def drawn(data):
    cube = data if data.ndim == 3 else data[None]
    return np.add(*DataNoise.measure(cube).draw(np.random.default_rng(0))).reshape(data.shape)


@pytest.mark.parametrize("kind", ["white", "in band", "bursts", "smeared", "uneven"])
@pytest.mark.parametrize("function", [lambda X: X, blur, lambda X: X / 2])
def test_the_truth_lies_near_the_estimate_of_a_function(kind, function):
    data = with_noise(CLEAN, kind, 702)
    error, uncertainty = estimate(function, data)
    assert abs(error - true_error(function(data), CLEAN, data)) < 1.5 * uncertainty + 0.015
    assert uncertainty < 0.1


@pytest.mark.parametrize(
    ("shape", "dt"), [((96, 800), 0.001), ((96, 128), 0.008), ((24, 24, 96), 0.004)]
)
@pytest.mark.parametrize("kind", ["white", "smeared"])
def test_the_noise_has_its_power_and_its_sharing_at_any_sampling(shape, dt, kind):
    *sides, n_times = shape
    n_traces = tuple(sides) if len(sides) == 2 else sides[0]
    options = {"n_traces": n_traces, "n_times": n_times, "dt": dt, "frequency": 20}
    clean = datasets.make_geology(**options, random_state=703).clean
    data = with_noise(clean, kind, 704, dt)
    found, true = drawn(data), data - clean
    assert np.sum(found**2) == pytest.approx(np.sum(true**2), rel=0.3)
    assert metrics.neighbor_correlation(found) == pytest.approx(
        metrics.neighbor_correlation(true), abs=0.12
    )


def test_the_noise_keeps_mutes_dead_traces_and_decay():
    data = NOISY * np.geomspace(1, 1e-3, 240)
    data[::9] = 0
    data[np.arange(240) < np.arange(96)[:, None] / 2] = 0
    true, found = (NOISY - CLEAN) * np.geomspace(1, 1e-3, 240) * (data != 0), drawn(data)
    assert not found[data == 0].any()
    for times in slice(50, 100), slice(180, 230):
        assert found[:, times].std() == pytest.approx(true[:, times].std(), rel=0.15)


def test_the_noise_of_a_long_migrated_line_is_that_of_its_parts(public_data):
    line = io.read(public_data / "field" / "penobscot_xl1155.sgy").data[150:450]
    part = np.s_[50:178, 150:450]
    assert drawn(line)[part].std() == pytest.approx(drawn(line[part]).std(), rel=0.3)


def test_a_fault_in_clean_data_is_not_taken_for_noise():
    clean = datasets.make_layers(n_traces=32, n_times=150, snr=None, random_state=705).data
    assert estimate(lambda X: X, clean).error < 1e-3


def test_choosing_by_it_loses_little(usgs_line):
    clean, methods = usgs_line.data[120:216, 350:590].astype(float), SETTINGS[1::3]
    lost = []
    for kind in NOISES:
        data = with_noise(clean, kind, 706)
        errors = np.array([error_db(method, data, clean) for method in methods])
        chosen = np.argmin([estimate(method, data).error for method in methods])
        lost.append(errors[chosen] - errors.min())
    assert np.mean(lost) < 0.2
    assert max(lost) < 1


def test_a_fit_that_learns_the_noise_gets_no_credit_for_it():
    class Memory(Toy):
        def fit(self, X, y=None):
            self.seen_ = X
            return self

        def transform(self, X):
            return self.seen_

    assert estimate(Memory(), NOISY) == pytest.approx(estimate(lambda X: X, NOISY))


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(-8, 8), st.sampled_from([np.float32, np.float64]))
def test_units_and_precision_do_not_matter(exponent, dtype):
    scaled = (10**exponent * NOISY[:32]).astype(dtype)
    assert estimate(blur, scaled) == pytest.approx(estimate(blur, NOISY[:32]), rel=0.02)


def test_sections_pipelines_trained_models_and_scorers_agree():
    expected = estimate(FXDecon(), NOISY)
    assert float(expected) == expected.error
    assert estimate(make_pipeline(FXDecon()), io.Section(NOISY, 0.004)) == pytest.approx(expected)
    assert estimate(FrozenEstimator(FXDecon().fit(NOISY)), NOISY) == pytest.approx(expected)
    assert get_scorer("estimated_error")(FXDecon(), NOISY) == -expected.error
    assert metrics.estimated_error(FXDecon(), NOISY, random_state=1) != expected


@pytest.mark.parametrize(
    ("method", "data", "words"),
    [
        (make_pipeline(GoDecDenoiser(), ScaleFilter()), NOISY, "ScaleFilter changes the signal"),
        (FXDecon(), NOISY[:8], "12 live traces"),
        (FXDecon(), 0 * NOISY, "12 live traces"),
        (NOISY, NOISY, "the method and then the data"),
    ],
)
def test_what_cannot_be_estimated_is_refused(method, data, words):
    with pytest.raises((TypeError, ValueError), match=words):
        estimate(method, data)
