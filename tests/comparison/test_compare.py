import csv
from functools import partial

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from seisest import (
    AutomaticGain,
    BandpassFilter,
    FXDecon,
    MultiscaleSemblance,
    ScaleFilter,
    SparseSpikeDecon,
    compare,
    datasets,
    format_table,
    metrics,
    plotting,
    summarize,
)
from seisest.exceptions import SeisestWarning
from tests.toys import FragileGain, Gain, InPlaceGain, make_doubling


def test_every_method_sees_the_same_noise():
    methods = {"spoiler": InPlaceGain(5), "same": Gain(1)}
    results = compare(methods, [make_doubling], n_repeats=3, random_state=0).set_index("method")
    assert results.snr["same"].tolist() == results.snr["unprocessed"].tolist()
    assert results.snr["same"].nunique() == 3


def test_parallel_results_are_the_serial_ones():
    serial, parallel = (
        compare([Gain(2)], [make_doubling], n_jobs=n, random_state=0) for n in (1, 2)
    )
    assert serial.drop(columns="time").equals(parallel.drop(columns="time"))


def test_tuning_has_equal_budgets_and_never_sees_what_is_scored():
    seen = {"tuning": [], "scoring": []}

    class Spy(Gain):
        def fit(self, X, y=None):
            seen["scoring" if y is None else "tuning"].append(X[0, 0])
            return super().fit(X)

    results = compare({"a": Spy(), "b": Spy()}, [make_doubling], tune=25, random_state=0)
    assert not set(seen["tuning"]) & set(seen["scoring"])
    half = len(seen["tuning"]) // 2
    assert seen["tuning"][:half] == seen["tuning"][half:]
    assert results.params.iloc[-1]["gain"] == pytest.approx(2, abs=0.2)


def test_fixed_data_cannot_be_tuned_on():
    with pytest.raises(ValueError, match="is fixed"):
        compare([Gain()], make_doubling(), tune=5)


@pytest.mark.parametrize("dataset", [datasets.make_events, datasets.make_events(snr=None)])
def test_a_sweep_sets_the_input_snr(dataset):
    results = compare([BandpassFilter()], {"events": dataset}, snr=[-5, 0, 5], n_repeats=2)
    unprocessed = results[results.method == "unprocessed"]
    np.testing.assert_allclose(unprocessed.snr, unprocessed.input_snr, atol=1e-9)
    lines = plotting.plot_sweep(results).axes[0].lines
    np.testing.assert_allclose(lines[0].get_xydata(), [[-5, -5], [0, 0], [5, 5]], atol=1e-9)
    assert (lines[1].get_ydata() > lines[0].get_ydata()).all()


def test_ranks_and_failures():
    methods = {"good": Gain(2), "broken": FragileGain(9), "poor": Gain(0.5)}
    with pytest.warns(UserWarning, match="broken failed on doubling. ArithmeticError"):
        results = compare(methods, [make_doubling], random_state=0)
    summary = summarize(results).loc["doubling"]
    assert summary["rank"].dropna().to_dict() == {"unprocessed": 2, "good": 1, "poor": 3}
    assert summary.failed.to_dict() == {"unprocessed": 0, "good": 0, "broken": 5, "poor": 0}
    assert format_table(results).splitlines()[3].split()[:3] == ["doubling", "broken", "failed"]


def test_velocity_methods_get_their_geometry_and_metric_from_the_data_set():
    gather = partial(datasets.make_cmp_gather, snr=-4)
    methods = {"free": MultiscaleSemblance(), "boxed": MultiscaleSemblance(guide=2000, corridor=0)}
    summary = summarize(compare(methods, {"g": gather}, n_repeats=1, random_state=0)).loc["g"]
    assert summary.velocity_error["free"] < 0.5
    assert summary["rank"].dropna().to_dict() == {"free": 1, "boxed": 2}


def test_a_renamed_error_still_ranks_lowest_first():
    truth = np.linspace(1500, 3000, 9)
    results = compare({"right": Gain(2)}, (truth / 2, truth), metrics={"miss": "velocity_error"})
    summary = summarize(results).loc["data"]
    assert summary["rank"].to_dict() == {"unprocessed": 2, "right": 1}
    assert format_table(summary[["miss"]]).split() == [
        "method",
        "miss",
        "unprocessed",
        "50.00",
        "right",
        "0.00",
    ]


def test_names_stay_text_in_every_style():
    names = ["=1+1", "a|b_c*", r"50% \x & <b>", "007"]
    results = compare(dict.fromkeys(names, Gain()), [make_doubling], metrics=["snr"], n_repeats=2)
    rows = list(csv.reader(format_table(results, "csv").splitlines(), quoting=csv.QUOTE_NONNUMERIC))
    assert [row[1] for row in rows[2:]] == ["'=1+1", *names[1:]]
    assert rows[1][2] == summarize(results).snr.iloc[0]
    assert r"a\|b\_c\*" in format_table(results, "markdown")
    assert r"50\% \textbackslash{}x \& \textless{}b\textgreater{}" in format_table(results, "latex")
    assert "&amp; &lt;b&gt;" in format_table(results, "html")


def test_your_own_data_scores_each_method_against_its_own_target():
    data = datasets.make_layers(n_traces=24, n_times=300, snr=10, random_state=0).data
    methods = {
        "fx": FXDecon(),
        "half": Gain(0.5),
        "sharp": make_pipeline(FXDecon(), ScaleFilter(1.5)),
        "spikes": SparseSpikeDecon(),
        "gain": AutomaticGain(),
    }
    with pytest.warns(SeisestWarning, match="gain failed.*has no target"):
        summary = summarize(compare(methods, data, n_repeats=2, random_state=0))
    goals = {method: case.removeprefix("data: ") for case, method in summary.index}
    assert [goals[name] for name in ("fx", "half", "sharp", "spikes")] == [
        "the clean section",
        "the clean section",
        "a wavelet 1.5 times shorter",
        "the reflectivity",
    ]
    ranks = summary["rank"].droplevel("dataset")
    assert (ranks["fx"], ranks["sharp"], ranks["spikes"] in (1, 2)) == (1, 1, True)
    leakage = summary.leakage.droplevel("dataset")
    assert leakage["half"] == metrics.leakage(data, data / 2) > 0.05
    fx_leakage = metrics.leakage(data, FXDecon().fit_transform(data))
    assert leakage["fx"] == leakage["sharp"] == pytest.approx(fx_leakage)
    assert fx_leakage < leakage["half"] / 10
    assert np.isnan(leakage["spikes"])


def test_tuning_on_your_own_data_holds_the_scale():
    data = datasets.make_layers(n_traces=16, n_times=200, snr=10, random_state=0).data
    results = compare([ScaleFilter("auto")], data, tune=3, n_repeats=1, random_state=0)
    assert (results.dataset.unique().tolist(), list(results.params.iloc[-1])) == (
        ["data"],
        ["alpha"],
    )
    with pytest.raises(ValueError, match="cannot be swept"):
        compare([FXDecon()], data, snr=[0, 5])
