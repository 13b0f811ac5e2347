"""Significance, tables for a paper, and their figures."""

from functools import partial
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seisest import (
    FunctionStep,
    FXDecon,
    compare,
    datasets,
    format_table,
    load_results,
    metrics,
    plotting,
    significance,
)
from seisest.comparison._significance import holm
from seisest.exceptions import UnreliableResultWarning
from tests.toys import Gain, make_doubling

SCORES = {
    "base": [10.0, 20.0, 30.0, 40.0],
    "ahead": [11.0, 21.2, 30.9, 41.1],
    "close": [11.2, 20.9, 31.0, 40.9],
}


def table(scores=SCORES, metric="snr", **labels):
    rows = [
        {"method": method, "dataset": "a", **labels, "repeat": repeat, metric: value}
        for method, values in scores.items()
        for repeat, value in enumerate(values)
    ]
    return pd.DataFrame(rows).assign(time=1.0, error=None)


def test_the_tests_are_paired():
    found = significance(table().sample(frac=1, random_state=0), "base").loc["a"]
    tests = [stats.ttest_rel(SCORES[name], SCORES["base"]) for name in ("ahead", "close")]
    assert found.loc["ahead", ["low", "high"]].tolist() == pytest.approx(
        tests[0].confidence_interval()
    )
    assert found.difference["ahead"] == pytest.approx(1.05)
    assert found.p_value.min() == pytest.approx(2 * min(test.pvalue for test in tests))


@pytest.mark.parametrize(("confidence", "quantile"), [(0.8, 1.638), (0.95, 3.182), (0.99, 5.841)])
def test_the_interval_has_the_confidence_that_is_asked_for(confidence, quantile):
    # The quantiles are from a table of Student's t, for three degrees of freedom.
    differences = np.subtract(SCORES["ahead"], SCORES["base"])
    reach = quantile * differences.std(ddof=1) / np.sqrt(4)
    row = significance(table(), "base", confidence=confidence).loc["a", "ahead"]
    assert (row.difference - row.low, row.high - row.difference) == pytest.approx(
        (reach, reach), rel=1e-3
    )


def test_holm_by_hand():
    corrected = holm(np.array([0.04, np.nan, 0.01, 0.03, 0.9]))
    np.testing.assert_allclose(corrected, [0.09, np.nan, 0.04, 0.09, 0.9])


def test_repeats_on_fixed_data_prove_nothing():
    row = significance(compare([Gain(2)], make_doubling()), "unprocessed").iloc[0]
    assert row.difference > 10
    assert np.isnan(row.p_value)


def test_the_best_is_bold_and_a_tie_is_marked():
    results = pd.concat([table(input_snr=-5), table(input_snr=5)])
    lines = format_table(results, "markdown", columns="input_snr").splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[:5]]
    assert rows[0] == ["method", "-5 dB", "5 dB"]
    assert [row[1] for row in rows[2:]] == ["25.00 ± 12.91", "**26.05 ± 12.91**", "† 26.00 ± 12.81"]
    assert "snr (dB)" in lines[-1]
    assert r"\textbf{25.00 $\pm$ 12.91}" in format_table(
        table(metric="rmse"), "latex", metric="rmse"
    )


def test_differences_stand_below_their_method():
    lines = format_table(table(), baseline="base").splitlines()
    assert lines[3].split() == ["-", "difference", "+1.05", "±", "0.21"]
    assert lines[4].split() == ["-", "p", "0.001"]
    numbers = pd.read_csv(StringIO(format_table(table(), "csv", baseline="base")))
    assert numbers["a difference"][1] == pytest.approx(1.05)


def test_two_labels_and_a_missing_case():
    results = pd.concat(
        [table(input_snr=0), table({"base": [1, 2]}, input_snr=0).assign(dataset="b")]
    )
    lines = format_table(results, columns="dataset").splitlines()
    assert (lines[0].split(), lines[2].split()[-1]) == (["method", "a", "b"], "-")
    assert format_table(results, columns="input_snr").splitlines()[4].split()[:2] == ["b", "base"]


def test_mean_ranks_have_the_critical_difference_of_the_nemenyi_test():
    scores = {name: rank + np.arange(20) for rank, name in enumerate(["last", "second", "first"])}
    ax = plotting.plot_ranks(table(scores))
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        "first (1.0)",
        "second (2.0)",
        "last (3.0)",
    ]
    # Table 5 of Demsar (2006) has 2.343 for three methods.
    assert ax.patches[0].get_width() == pytest.approx(2.343 * np.sqrt(12 / 120), rel=1e-3)


def test_the_picture_is_of_its_row(tmp_path):
    methods, cases = (
        [FXDecon(), FunctionStep(np.tanh, {})],
        [partial(datasets.make_layers, n_traces=16, n_times=128)],
    )
    compare(methods, cases, snr=[0, 5], tune=4, n_repeats=2, storage=tmp_path / "results.csv")
    results = load_results(tmp_path / "results.csv")
    figure = plotting.plot_methods(results, methods, cases, input_snr=5, repeat=1)
    row = results.query("method == 'FXDecon' and input_snr == 5 and repeat == 1").iloc[0]
    data, result, _, target, removed = (ax.images[0].get_array().T for ax in figure.axes[:5])
    assert metrics.snr(target, result) == pytest.approx(row.snr)
    assert figure.axes[1].get_title() == f"FXDecon\nsnr (dB) = {row.snr:.2f}"
    np.testing.assert_allclose(removed, data - result)
    with pytest.warns(UnreliableResultWarning, match="not of that row"):
        plotting.plot_methods(results, {"tanh": np.sin}, cases)
