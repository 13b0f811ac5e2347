"""One set of promises, held against every estimator."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from optuna.distributions import BaseDistribution
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import seisest
from seisest import datasets, metrics
from seisest.base import SectionTransformer, SeismicEstimator
from tests.estimators import ESTIMATORS, keeps_traces

# Advice on hard data is tested with each estimator; numerical warnings still fail here.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(params=ESTIMATORS)
def run(request):
    """Fits and applies a fresh estimator; `run.build()` gives it unfitted."""

    def run(X):
        return run.build().fit_transform(X)

    run.build = lambda: clone(ESTIMATORS[request.param])
    return run


@pytest.fixture(scope="module")
def section():
    data = datasets.make_layers(n_traces=20, n_times=200, snr=10, random_state=0).data
    data.flags.writeable = False
    return data


# These break a convention on purpose, or need more than a section.
TESTED_APART = {
    seisest.ImpedanceInversion,
    seisest.ResidualStatics,
    seisest.Stack,
    seisest.TraceInterpolator,
    seisest.WellTie,
}


def test_every_public_estimator_is_covered():
    public = [getattr(seisest, name) for name in seisest.__all__]
    expected = {c for c in public if isinstance(c, type) and issubclass(c, SeismicEstimator)}
    assert {type(estimator) for estimator in ESTIMATORS.values()} == expected - TESTED_APART


@pytest.mark.parametrize(("dtype", "unit"), [("f8", 1e-12), ("f8", 1e12), ("f4", 2.0**-70)])
def test_amplitude_units_do_not_matter(run, section, dtype, unit):
    plain, scaled = run(section.astype(dtype)), run((unit * section).astype(dtype)).astype("f8")
    gain = np.linalg.norm(scaled) / np.linalg.norm(plain)
    assert gain == pytest.approx(unit, rel=1e-2, abs=0) or gain == pytest.approx(1, rel=1e-2)
    assert metrics.snr(plain.ravel(), scaled.ravel() / gain) > 50


def test_mutes_and_dead_traces_stay_zero(run, section):
    muted = section.copy()
    muted[:, -15:] = muted[[0, 7]] = 0
    muted[np.arange(200) < 3 * np.arange(20)[:, None]] = 0
    output = run(muted)
    assert np.isfinite(output).all()
    assert output.any()
    if keeps_traces(run.build()):
        assert not np.moveaxis(output, -1, 1)[muted == 0].any()


def test_dead_traces_are_left_out_of_the_estimates(run, section):
    padded = np.pad(section, ((0, 9), (0, 0)))
    plain = run(section)
    assert metrics.snr(plain.ravel(), run(padded)[: len(plain)].ravel()) > 50


@given(n_traces=st.integers(1, 14), n_times=st.integers(1, 70))
@example(n_traces=4, n_times=1)
@pytest.mark.parametrize("name", ESTIMATORS)
def test_any_shape_works(name, n_traces, n_times):
    X = np.random.default_rng(0).standard_normal((n_traces, n_times))
    estimator = clone(ESTIMATORS[name])
    output = estimator.fit_transform(X)
    assert np.isfinite(output).all()
    assert output.shape[-1] == n_times
    if isinstance(estimator, SectionTransformer):
        assert output.shape == X.shape


def test_one_trace_of_odd_length_keeps_its_signal(run, section):
    output = run(section[:1, :199])
    assert np.isfinite(output).all()
    assert output.any() or not keeps_traces(run.build())


def test_all_zeros_give_zeros(run):
    assert not run(np.zeros((8, 64))).any()


@pytest.mark.parametrize(("given", "kept"), [("f4", "f4"), ("f8", "f8"), ("i2", "f8")])
def test_dtypes(run, section, given, kept):
    counts = np.round(3e4 * section / np.abs(section).max())
    output = run(counts.astype(given))
    assert output.dtype == kept
    assert metrics.snr(run(counts).ravel(), output.ravel()) > 30


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_bad_samples_are_located(run, section, value, word):
    spoiled = section.copy()
    spoiled[3, 17] = spoiled[9, 2] = value
    fitted = run.build().fit(section)
    for method in (run.build().fit, fitted.transform):
        with pytest.raises(ValueError, match=f"{word} at trace 3, sample 17"):
            method(spoiled)


def test_pickling_cloning_and_pandas_change_nothing(run, section):
    fitted = run.build().fit(section)
    expected = fitted.transform(section)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).transform(section), expected)
    np.testing.assert_array_equal(clone(fitted).fit_transform(section), expected)
    assert metrics.snr(expected.ravel(), run(pd.DataFrame(section)).ravel()) > 80


def test_transform_does_not_refit(run, section):
    fitted = run.build().fit(section)
    before = pickle.dumps(fitted)
    fitted.transform(section[::-1] ** 3)
    assert pickle.dumps(fitted) == before


def test_transform_needs_fit(run, section):
    with pytest.raises(NotFittedError):
        run.build().transform(section)


def test_milliseconds_get_a_warning(run, section):
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="milliseconds"):
        run.build().set_params(dt=2).fit(section)


def test_search_space_names_real_parameters(run, section):
    estimator = run.build()
    space = estimator.search_space()
    assert space.keys() <= estimator.get_params().keys()
    assert all(isinstance(distribution, BaseDistribution) for distribution in space.values())


def test_nothing_is_printed(run, section, capfd):
    run(section)
    assert capfd.readouterr() == ("", "")


def test_a_section_gives_what_its_data_does(run, section):
    output = run.build().fit_transform(seisest.io.Section(section, 0.002))
    assert isinstance(output, seisest.io.Section) == (output.shape == section.shape)
    expected = run.build().set_params(dt=0.002).fit_transform(section)
    np.testing.assert_allclose(output, expected, atol=1e-9)
