"""A newcomer's method, metric and data are treated as our own are."""

import time
import warnings
from functools import partial
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_squared_error
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from seisest import (
    AutoTuner,
    FrequencyDecon,
    FunctionStep,
    FXDecon,
    GoDecDenoiser,
    LearnedDenoiser,
    ScaleFilter,
    compare,
    datasets,
    format_table,
    load_results,
    search_space,
    significance,
    summarize,
)
from seisest.exceptions import SeisestWarning, UnreliableResultWarning
from tests.toys import Gain, make_doubling

LAYERS = partial(datasets.make_layers, n_traces=16, n_times=128)


def times(X, factor=1.0):
    return factor * X


def test_a_function_is_tuned_as_a_class_is():
    methods = [FunctionStep(times, {"factor": (0.1, 4)}), Gain()]
    results = compare(methods, [make_doubling], tune=8, n_repeats=2, random_state=0)
    scores = results.set_index("method").snr
    assert scores["times"].tolist() == scores["Gain"].tolist()
    found = f"{results.params.iloc[-1]['gain']:.3g}"
    last_column = [line.split()[-1] for line in format_table(results).splitlines()]
    assert last_column == ["tuned", "-", f"factor={found}", f"gain={found}"]


@pytest.mark.parametrize("method", [times, FunctionTransformer(times)])
def test_a_method_that_cannot_be_tuned_is_named(method):
    with pytest.warns(UnreliableResultWarning, match="mine declares nothing to tune"):
        results = compare({"mine": method}, [make_doubling], tune=3, n_repeats=1)
    assert results.snr[1] == results.snr[0]


@pytest.mark.parametrize(
    "wrap", [lambda step: step, partial(make_pipeline, FunctionStep(times, {}))]
)
def test_a_trained_model_competes_as_it_is(wrap):
    trained = Ridge(1).fit(
        *np.array([make_doubling(seed) for seed in range(30)]).swapaxes(0, 1).reshape(2, -1, 50)
    )
    results = compare({"net": wrap(FrozenEstimator(trained))}, [make_doubling], tune=2, n_repeats=1)
    data, target = make_doubling(results.seed[1])
    error = target - trained.predict(data)
    assert results.snr[1] == pytest.approx(10 * np.log10(np.sum(target**2) / np.sum(error**2)))
    with pytest.warns(SeisestWarning, match="FrozenEstimator"):
        compare([trained], [make_doubling], n_repeats=1)


def test_a_frozen_step_is_not_trained_again_on_your_own_data():
    trained = FXDecon().fit(LAYERS(random_state=0).data)
    before = repr(vars(trained))
    results = compare([FrozenEstimator(trained)], LAYERS(random_state=1).data, n_repeats=1)
    assert results.error.isna().all()
    assert repr(vars(trained)) == before


@pytest.mark.parametrize(
    "error",
    [
        mean_squared_error,
        "rmse",
        lambda target, estimate: np.abs(target - estimate).max(),
        lambda estimator, X, y: np.std(y - estimator.transform(X)),
    ],
)
def test_the_least_error_wins_also_after_a_round_trip(error):
    methods = {"poor": Gain(0.5), "right": Gain(2), "fair": Gain(1.5)}
    results = compare(methods, [make_doubling], metrics={"miss": error}, n_repeats=2)
    for table in results, pd.read_csv(StringIO(results.to_csv())), results.reset_index():
        ranks = summarize(table)["rank"].loc["doubling"]
        assert ranks.sort_values().index[:2].tolist() == ["right", "fair"]


def test_an_unknown_direction_is_asked_for():
    run = partial(compare, [Gain(2)], [make_doubling], metrics={"size": lambda x: x.std()})
    with pytest.warns(UnreliableResultWarning, match="directions="):
        summarize(run())
    assert summarize(run(directions={"size": "minimize"}))["rank"].tolist() == [1, 2]
    assert summarize(run(directions={"size": "maximize"}))["rank"].tolist() == [2, 1]


def test_a_name_that_pandas_read_as_missing_is_refused():
    results = compare({"NA": Gain()}, [make_doubling], n_repeats=1)
    with pytest.raises(ValueError, match="load_results"):
        summarize(pd.read_csv(StringIO(results.to_csv())))


@pytest.mark.parametrize("last", [Gain(), FrozenEstimator(Ridge().fit(*make_doubling()))])
def test_each_step_of_a_pipeline_is_on_the_clock_once(last, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    def takes_a_second(X):
        clock[0] += 1
        return X

    pipeline = make_pipeline(FunctionStep(takes_a_second), last)
    assert compare([pipeline], [make_doubling], n_repeats=1).time[1] == 1


@pytest.mark.parametrize("noise", ["white", "bandlimited", "migrated"])
@pytest.mark.parametrize("n_traces", [1, 32])
def test_a_sweep_replaces_the_noise_of_a_pair(noise, n_traces):
    model = datasets.make_layers(n_traces=n_traces, noise=noise, random_state=0)
    results = compare([], (model.data, model.target), snr=[-5, 20], n_repeats=1)
    np.testing.assert_allclose(results.snr, [-5, 20], atol=1e-6)


@pytest.mark.parametrize("snr", [None, 0])
def test_a_sweep_keeps_a_blur_and_says_what_it_cannot_know(snr):
    sharp = datasets.make_layers(n_traces=32, snr=None, random_state=0).data
    dull = datasets.add_noise(gaussian_filter(sharp, (0, 3)), snr, random_state=0)
    with pytest.warns(UnreliableResultWarning, match="clean="):
        results = compare([], (dull, sharp), snr=[80], n_repeats=1)
    assert results.snr[0] < 10


def test_the_tuners_warning_comes_once():
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        compare([ScaleFilter(2)], [LAYERS], snr=[20, 30], tune=10, n_repeats=2, random_state=0)
    assert [str(each.message)[:60] for each in told] == [
        "Tuning ScaleFilter on layers: The search drove scale from 2 "
    ]


def test_a_function_and_a_class_are_tuned_on_one_objective():
    def decon(X, alpha=1e-8):
        return FrequencyDecon(alpha=alpha).fit_transform(X)

    built_in = FrequencyDecon(alpha=1e-8)
    methods = {"function": FunctionStep(decon, search_space(built_in)), "class": built_in}
    case = partial(LAYERS, snr=10, target="reflectivity")
    params = compare(methods, [case], tune=6, n_repeats=1, random_state=0).params
    assert params[1] == params[2] != {"alpha": 1e-8}


def test_scoring_is_what_every_method_is_tuned_on():
    def to_three(target, estimate):
        return np.std(1.5 * target - estimate)

    methods = [AutoTuner(Gain(), {"gain": [1, 2, 3]}, scoring="rmse")]
    run = partial(compare, methods, [make_doubling], n_repeats=1, metrics=[to_three])
    assert run().params[1] == {"gain": 2}
    assert run(scoring=to_three, directions={"to_three": "minimize"}).params[1] == {"gain": 3}
    with pytest.raises(ValueError, match="no method is tuned"):
        compare([Gain()], [make_doubling], scoring="rmse")


def test_a_setting_called_scale_is_a_setting_like_any_other():
    def first(X, scale=4.5):
        return gaussian_filter(X, (scale, 0.5))

    def second(X, sigma=4.5):
        return first(X, sigma)

    methods = [
        FunctionStep(first, {"scale": (0.1, 5.0)}),
        FunctionStep(second, {"sigma": (0.1, 5.0)}),
    ]
    results = compare(methods, LAYERS(random_state=0).data, tune=5, n_repeats=1, random_state=0)
    assert results.dataset.nunique() == 1
    assert results.params[1]["scale"] == results.params[2]["sigma"] != 4.5


@pytest.mark.parametrize(
    ("method", "cure"), [(FrequencyDecon(), "reflectivity"), (ScaleFilter(), "target_scale")]
)
def test_a_method_is_not_ranked_against_another_target_in_silence(method, cure):
    with pytest.warns(UnreliableResultWarning, match=f"Make the data with .*{cure}"):
        compare([method], [LAYERS], n_repeats=1)


def test_a_bare_section_is_ranked_as_its_truth_would_rank_it():
    model = datasets.make_layers(
        n_traces=64, n_times=250, snr=6, noise="migrated", random_state=730
    )
    methods = [LearnedDenoiser("migrated"), FXDecon(), GoDecDenoiser()]
    bare, true = (
        compare(methods, {"x": x}, n_repeats=2, random_state=0) for x in (model.data, model)
    )
    assert list(bare)[3:7] == ["estimated_error", "snr", "correlation", "leakage"]
    assert summarize(bare)["rank"].tolist() == summarize(true)["rank"].tolist()


def test_with_retune_a_method_seldom_differs_from_itself():
    def p_values(retune):
        for seed in range(20):
            rivals = {
                n: AutoTuner(Gain(), n_trials=3, n_realizations=1, random_state=2 * seed + n)
                for n in (0, 1)
            }
            results = compare(
                rivals, [make_doubling], n_repeats=6, retune=retune, random_state=seed
            )
            tests = significance(results, 0)
            assert (
                ("leaves_out" in tests) == ("luck" in format_table(results, metric="snr")) != retune
            )
            yield tests.p_value["doubling", 1]

    assert sum(p < 0.05 for p in p_values(retune=True)) <= 2
    assert sum(p < 0.05 for p in p_values(retune=False)) >= 10


def test_rows_of_one_search_do_not_pass_for_retuned_ones(tmp_path):
    run = partial(compare, [Gain()], [make_doubling], tune=4, n_repeats=3, random_state=0)
    run(storage=tmp_path / "results.csv")
    with pytest.warns(SeisestWarning, match="tuning of 'Gain' has changed"):
        resumed = run(storage=tmp_path / "results.csv", retune=True)
    assert resumed.snr.equals(run(retune=True).snr)
    assert resumed.params.dropna().astype(str).nunique() == 3
    assert load_results(tmp_path / "results.csv").search.dropna().tolist() == [0, 1, 2]
