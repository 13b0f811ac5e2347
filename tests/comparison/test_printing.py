"""Significance, tables for a paper, and their figures."""

import shutil
import subprocess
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
    summarize,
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


def rank_labels(results, metric=None):
    ax = plotting.plot_ranks(results, metric)
    return [label.get_text() for label in ax.get_yticklabels()], int(ax.get_xlabel().split()[5])


def test_a_method_that_failed_the_hard_repeats_is_not_the_best():
    results = table({"sound": [1.0, 2, 30, 40], "fragile": [np.nan, np.nan, 29, 39]})
    results.loc[results.snr.isna(), "error"] = "diverged"
    rows = format_table(results, "markdown", metric="snr").splitlines()[2:4]
    assert ["**" in row for row in rows] == [True, False]
    assert summarize(results)["rank"].tolist() == [1, 2]


def test_tables_and_figures_share_their_ranks_and_equal_scores_all_count():
    results = table({"A": [1] * 16 + [3] * 2 + [2] * 2, "B": [2] * 20}, "rmse")
    assert summarize(results)["rank"].tolist() == pytest.approx([1.15, 1.85])
    assert rank_labels(results) == (["A (1.1)", "B (1.9)"], 20)


@pytest.mark.parametrize(
    ("data", "snr", "count"), [(make_doubling, [0, 5, 10], 4), (make_doubling(), None, 1)]
)
def test_only_independent_data_counts_in_the_ranks(data, snr, count):
    results = compare([Gain(2)], {"x": data}, snr=snr, n_repeats=4, metrics=["snr"])
    assert rank_labels(pd.read_csv(StringIO(results.to_csv())))[1] == count


def test_rounding_error_sets_no_decimals():
    assert "0.00 ± 0.00 " in format_table(table({"a": [1e-15, -1e-15]}))
    assert "0.000 ± 0.000 " in format_table(table({"a": [1e-15, 2e-15]}, "rmse"))


@pytest.mark.parametrize(("slope", "is_tied"), [(0.001, False), (-0.1, True)])
def test_a_lead_that_depends_on_the_noise_level_is_a_tie(slope, is_tied):
    errors = {"A": [0.100, 0.101, 0.102], "B": [0.110, 0.1112, 0.1119]}
    results = table(errors, "estimated_error").assign(noise_slope=[slope] * 3 + [0] * 3)
    assert (significance(results, "A").p_value.item() > 0.05) == is_tied
    assert ("A cannot be told apart from B" in format_table(results)) == is_tied
    assert ("†" in format_table(results, metric="estimated_error")) == is_tied


def test_tests_across_data_sets_are_those_of_scipy():
    means = np.random.default_rng(0).normal([0, 1, 2], 1, (8, 3))
    results = pd.concat(
        table({n: [x - 1, x + 1] for n, x in zip("ABC", row, strict=True)}, dataset=number)
        for number, row in enumerate(means)
    )
    found = significance(results, "A", across_datasets=True)
    assert found.p_value["C"] == 2 * stats.wilcoxon(means[:, 2], means[:, 0]).pvalue
    assert found.friedman_p["B"] == pytest.approx(stats.friedmanchisquare(*means.T).pvalue)
    assert found.wins["B"] == np.sum(means[:, 1] > means[:, 0])


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "results.csv"
    methods = {r"Ours ($\lambda$=2), $5 or $6": Gain(0.5), "f-x (λ=1), with a long name": FXDecon()}
    layers = partial(datasets.make_layers, n_traces=16, n_times=64)
    cases = {"layers": layers, "more layers": layers}
    options = {"metrics": ["snr", "ssim"], "n_repeats": 2, "tune": 2, "random_state": 0}
    run = partial(compare, methods, cases, storage=path, **options)
    run(sweep={"q": [30], "snr": [0]})
    results = run(sweep={"q": [30, None], "snr": [0, 5]})
    return results, load_results(path), methods, cases


def test_any_argument_of_the_data_can_be_swept(swept):
    results, stored, methods, cases = swept
    row = results.query("method == 'unprocessed' and q == 30 and input_snr == 5").iloc[0]
    model = cases["layers"](q=30, snr=5, random_state=int(row.seed))
    assert row.ssim == metrics.ssim(model.target, model.data)
    assert summarize(results).index.names == ["dataset", "input_snr", "q", "method"]
    assert sorted(stored.snr) == sorted(results.snr)
    assert (
        len(plotting.plot_sweep(results).axes)
        == len(plotting.plot_sweep(stored, x="input_snr").axes)
        == 4
    )
    plotting.plot_methods(stored, methods, cases, sweep={"q": None})
    with pytest.raises(TypeError, match="takes no q"):
        compare([], [make_doubling], sweep={"q": [30]})


def test_a_table_for_a_paper(swept):
    results = swept[0].query("input_snr == 0")
    latex = format_table(results, "latex", metric=["snr", "ssim"], columns="q")
    assert r"\multicolumn{2}{c}{snr (dB)}" in latex
    assert r"Ours ($\lambda$=2), \$5 or \$6" in latex
    assert r"f-x ($\lambda$=1)" in latex
    assert "\\hline\n more layers" in latex
    assert "(gain=" in latex
    numbers = pd.read_csv(StringIO(format_table(results, "csv", metric=["snr", "ssim"])))
    assert numbers["ssim 30 mean"].tolist() == pytest.approx(
        summarize(results).ssim.xs(30, level="q").tolist()
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_tables_fit_a_page(swept, tmp_path):
    kinds = {}, {"metric": "snr", "baseline": "unprocessed"}, {"metric": ["snr", "ssim", "time"]}
    tables = "\n\n".join(format_table(swept[0], "latex", **kind) for kind in kinds)
    page = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "page.tex").write_text(page)
    command = ["pdflatex", "-halt-on-error", "page.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull \\hbox" not in log
