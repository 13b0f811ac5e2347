import re

import pytest

from seisest import suites, summarize
from seisest.suites._catalog import find_suite


@pytest.mark.parametrize("name", suites.NAMES)
def test_every_method_runs_and_is_reported(name, tmp_path):
    result = suites.run(name, quick=True, tune=False)
    suite, summary = find_suite(name), summarize(result.results).droplevel("dataset")
    assert summary[suite.metrics[0]].dropna().index.drop(
        "unprocessed", errors="ignore"
    ).tolist() == [*suite.methods, *suite.untuned]
    suites.write_report([result], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{1,5})', page) == [f"#{name[:4]}", "data:", "data:"]


def test_your_own_method_joins_default_and_tuned():
    methods = suites.run(
        "time-frequency",
        quick=True,
        estimators={"mine": find_suite("time-frequency").methods["STFT"]},
    ).results.method
    assert {"mine", "mine, tuned"} <= set(methods)


@pytest.mark.usefixtures("fetched")
def test_the_field_suite(tmp_path):
    result = suites.run("field", quick=True, tune=False)
    scores = summarize(result.results)
    assert "failed" not in scores
    assert scores.velocity_error["restored gather", "MultiscaleSemblance"] <= 1.2
    assert scores.velocity_error["restored gather", "Strongest events"] > 5
    assert (
        scores.scaled_snr["blur test", "ScaleFilter(1.3)"]
        > scores.scaled_snr["blur test", "unprocessed"] + 3
    )
    assert (
        scores["rank"]["ringing", 'ScaleFilter("auto")'] < scores["rank"]["ringing", "unprocessed"]
    )
    assert scores.well_correlation["Torosa-1", "unprocessed"] > 0.7
    suites.write_report([result], tmp_path / "report.html")
    assert "restored gather" in (tmp_path / "report.html").read_text(encoding="utf-8")
