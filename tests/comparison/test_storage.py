import importlib
import json
import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import Bunch

from seisest import (
    AutoTuner,
    FunctionStep,
    ScaleFilter,
    compare,
    datasets,
    io,
    load_results,
    summarize,
)
from seisest.exceptions import SeisestWarning
from tests.toys import FragileGain, Gain, GainFromFile, InPlaceGain, LoggedGain, Toy, make_doubling

FORMAT_1 = Path(__file__).with_name("format_1.csv")


def run(methods, storage, **options):
    options = {"n_repeats": 3, "random_state": 0} | options
    return compare(methods, [make_doubling], storage=storage, **options)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.drop(columns="time"), other.drop(columns="time"))


def times(factor):
    return lambda X: factor * X


def n_fits(log):
    return len(log.read_text().split())


def test_more_repeats_add_to_fewer():
    seeds = [run([], None, n_repeats=count).seed.tolist() for count in (2, 5, 12)]
    assert seeds[:2] == [seeds[2][:2], seeds[2][:5]]
    assert len(set(seeds[2])) == 12


def test_a_stopped_comparison_ends_as_one_that_ran_through(tmp_path):
    log, path = tmp_path / "log", tmp_path / "results.csv"
    options = {"snr": [0, 10.5], "tune": 3}
    whole = run({"a": LoggedGain(log=str(log))}, None, **options)
    total = n_fits(log)
    log.unlink()
    methods = {"a": LoggedGain(log=str(log), interrupt_at=total - 2)}
    with pytest.raises(KeyboardInterrupt):
        run(methods, path, **options)
    assert len(load_results(path)) == 7
    resumed = run(methods, path, **options)
    assert n_fits(log) == total + 1
    assert_same(resumed, whole)
    pd.testing.assert_frame_equal(load_results(path), resumed)


def test_only_what_is_new_is_computed(tmp_path):
    log, path = tmp_path / "log", tmp_path / "results.csv"
    old = {"old": LoggedGain(log=str(log))}
    run(old, path, tune=3, random_state=None, metrics=["snr"])
    before = n_fits(log)
    more = run(old | {"new": Gain()}, path, tune=3, n_repeats=4, random_state=None, metrics=["snr"])
    assert n_fits(log) == before + 1
    assert more.groupby("repeat").seed.nunique().tolist() == [1] * 4
    run(old, path, tune=3, n_repeats=4, random_state=None, metrics=["rmse"])
    assert n_fits(log) == before + 5
    stored = load_results(path).set_index("method")
    assert stored.loc["old", ["snr", "rmse"]].notna().all(axis=None)
    assert stored.snr.tolist() == more.snr.tolist()


def test_a_file_that_was_cut_anywhere_resumes(tmp_path):
    path, methods = tmp_path / "results.csv", {"größer,\n'é": Gain(2)}
    whole = run(methods, path, n_repeats=1)
    content = path.read_bytes()
    last_row = content.index('"größer'.encode())
    for length in *range(last_row, last_row + 16), *range(len(content) - 4, len(content)):
        path.write_bytes(content[:length])
        assert_same(run(methods, path, n_repeats=1), whole)
        assert_same(load_results(path), whole)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(name=st.text("=+-@'\", \nNA01.e", min_size=1, max_size=4))
def test_any_name_comes_back_and_none_is_a_formula(tmp_path_factory, name):
    path = tmp_path_factory.mktemp("names") / "results.csv"
    compare({name: Gain()}, {name: make_doubling}, n_repeats=1, storage=path)
    assert load_results(path).loc[1, ["method", "dataset"]].tolist() == [name, name]
    cells = pd.read_csv(path, dtype=str, keep_default_na=False).method
    assert not cells.str.lstrip().str.startswith(("=", "+", "-", "@")).any()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (Gain(1), Gain(2)),
        (lambda X: X, lambda X: 2 * X),
        (times(1), times(2)),
    ],
)
def test_a_changed_method_is_computed_again(tmp_path, old, new):
    path = tmp_path / "results.csv"
    run({"mine": old}, path)
    with pytest.warns(SeisestWarning, match="method 'mine' has changed"):
        results = run({"mine": new}, path, n_repeats=2)
    assert_same(results, run({"mine": new}, None, n_repeats=2))
    assert load_results(path).query("method == 'mine'").snr.tolist() == results.snr[2:].tolist()


def test_a_changed_metric_is_computed_again(tmp_path):
    path = tmp_path / "results.csv"
    run([Gain()], path, metrics={"m": "snr"})
    with pytest.warns(SeisestWarning, match="metric 'm' has changed"):
        results = run([Gain()], path, metrics={"m": "rmse"})
    assert_same(load_results(path), results)
    assert_same(results, run([Gain()], None, metrics={"m": "rmse"}))


def test_a_failed_run_is_tried_again(tmp_path):
    with pytest.warns(SeisestWarning, match="failed"):
        run({"mine": FragileGain(9)}, tmp_path / "results.csv")
    assert run({"mine": FragileGain(2)}, tmp_path / "results.csv").error.isna().all()


def test_chosen_steps_are_found_again_for_more_repeats(tmp_path):
    tuner = AutoTuner(Pipeline([("step", Gain())]), {"step": [InPlaceGain(2)]}, n_trials=3)
    run([tuner], tmp_path / "results.csv", n_repeats=1)
    assert run([tuner], tmp_path / "results.csv").snr.equals(run([tuner], None).snr)


def test_other_data_another_seed_and_other_files_are_refused(tmp_path):
    path = tmp_path / "results.csv"
    run([], path)
    content = path.read_bytes()
    with pytest.raises(ValueError, match="another random_state"):
        run([], path, random_state=1)
    with pytest.raises(ValueError, match="is not the one"):
        compare([], {"doubling": lambda random_state: make_doubling(random_state, 5)}, storage=path)
    assert path.read_bytes() == content
    path.write_bytes(content.replace(b",1\n", b",2\n"))
    with pytest.raises(ValueError, match="newer seisest"):
        load_results(path)
    path.write_text("precious")
    with pytest.raises(ValueError, match="not a file of results"):
        run([], path)
    assert path.read_text() == "precious"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_a_spreadsheet_saved_keeps_its_added_column(tmp_path, encoding):
    path = tmp_path / "results.csv"
    before = run([Gain()], path)
    table = pd.read_csv(path, dtype=str).assign(remark="looks good")
    table.to_csv(path, index=False, encoding=encoding, lineterminator="\r\n")
    pd.testing.assert_frame_equal(run([Gain()], path), before)
    assert pd.read_csv(path).remark.eq("looks good").all()


def test_format_1_opens(tmp_path):
    results = load_results(shutil.copy(FORMAT_1, tmp_path))
    assert summarize(results)["rank"].tolist() == [2, 1, 2, 1]
    row = results.iloc[-1]
    data, target = make_doubling(row.seed, row.input_snr)
    assert row.miss == pytest.approx(np.abs(target - row.params["gain"] * data).mean())


class Scaler:
    """It cannot be pickled, since it holds a lambda."""

    def __init__(self, factor):
        self.factor, self.apply = factor, lambda factor, X: factor * X

    def __call__(self, X):
        return self.apply(self.factor, X)


def by_class_attribute(factor):
    class Fixed(Toy):
        gain = factor

        def transform(self, X):
            return self.gain * X

    return Fixed()


def by_outer(value, read):
    return lambda X: np.array([read(value) * trace for trace in X])


def written(name, factor):
    Path(name).write_text(str(factor))
    return name


def by_package(factor, is_imported_inside):
    """The user's own package, as a new process finds it after an edit."""
    Path("lab").mkdir(exist_ok=True)
    Path("lab/gains.py").write_text(f"def gain():\n    return {factor}{' ' * factor}")
    for name in "lab", "lab.gains":
        sys.modules.pop(name, None)
    importlib.invalidate_caches()

    def imports_inside(X):
        from lab.gains import gain

        return gain() * X

    if is_imported_inside:
        return imports_inside
    import lab.gains

    return lambda X: lab.gains.gain() * X


def noting_its_calls(settings):
    settings["calls"] += 1
    return settings["gain"]


WAYS_TO_HOLD_A_FACTOR = {
    "a module of a package": partial(by_package, is_imported_inside=False),
    "an import inside": partial(by_package, is_imported_inside=True),
    "a dict with a counter": lambda k: by_outer({"gain": k, "calls": 0}, noting_its_calls),
    "a mask": lambda k: by_outer(np.ma.array([1.0, 1.0], mask=[False, k == 1]), np.ma.sum),
    "another path": lambda k: GainFromFile(Path(written(f"{k}.txt", k))),
    "a path's content": lambda k: GainFromFile(Path(written("gain.txt", k))),
    "a name's content": lambda k: GainFromFile(written("gain.txt", k)),
    "an object": Scaler,
    "a bound method": lambda k: Scaler(k).__call__,
    "a class attribute": by_class_attribute,
    "an outer dict": lambda k: by_outer({"gain": k}, lambda settings: settings["gain"]),
    "an outer object": lambda k: by_outer(Scaler(k), lambda scaler: scaler.factor),
    "an outer estimator": lambda k: by_outer(Gain(k), lambda step: step.gain),
    "an outer table": lambda k: by_outer(pd.DataFrame({"k": [k], "by": "me"}), lambda t: t.k[0]),
    "a double": lambda k: by_outer(np.array([1 + k * 1e-12]), lambda a: (a[0] - 1) * 1e12),
}


@pytest.mark.parametrize("way", WAYS_TO_HOLD_A_FACTOR)
def test_a_method_is_known_by_its_files_and_its_state(tmp_path, monkeypatch, way):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    make = WAYS_TO_HOLD_A_FACTOR[way]
    first = run({"mine": make(1)}, "results.csv", n_repeats=1)
    pd.testing.assert_frame_equal(run({"mine": make(1)}, "results.csv", n_repeats=1), first)
    with pytest.warns(SeisestWarning, match="method 'mine' has changed"):
        results = run({"mine": make(2)}, "results.csv", n_repeats=1)
    assert results.snr[1] == pytest.approx(run([Gain(2)], None, n_repeats=1).snr[1], abs=0.01)


@pytest.mark.parametrize("way", WAYS_TO_HOLD_A_FACTOR)
def test_so_is_the_estimator_of_a_stored_study(tmp_path, monkeypatch, way):
    def search(factor, n_trials):
        step = WAYS_TO_HOLD_A_FACTOR[way](factor)
        steps = make_pipeline(step if hasattr(step, "fit") else FunctionStep(step), Gain())
        return AutoTuner(steps, n_trials=n_trials, storage="study.log").fit(*make_doubling())

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    search(1, 2)
    assert len(search(1, 3).trials_) == 3
    with pytest.raises(ValueError, match=r"different .*estimator"):
        search(2, 4)


def with_cache(cache):
    return lambda X: cache.setdefault("gain", 1.5) * X


def test_a_cache_that_fills_in_the_first_row_is_no_part_of_the_later_rows(tmp_path):
    first, again = (run({"mine": with_cache({})}, tmp_path / "results.csv") for _ in range(2))
    pd.testing.assert_frame_equal(again, first)


def test_a_study_resumes_if_its_changed_state_changes_no_score(tmp_path):
    for n_trials, cache in (2, {"gain": 1.5, "other": 1}), (3, {}):
        steps = make_pipeline(FunctionStep(with_cache(cache)), Gain())
        tuner = AutoTuner(steps, n_trials=n_trials, storage=tmp_path / "study.log")
        assert len(tuner.fit(*make_doubling()).trials_) == n_trials


def test_a_list_that_a_method_writes_to_is_no_part_of_it(tmp_path):
    calls = []
    for _ in range(2):
        run({"mine": lambda X: (calls.append(1), X)[1]}, tmp_path / "results.csv")
    assert len(calls) == 3


def test_another_wavelet_file_on_field_data_is_scored_anew(tmp_path, usgs_window):
    def score(degrees, storage):
        wavelet = datasets.rotate_phase(datasets.ricker(25, dt=0.004), degrees)
        io.write_wavelet(tmp_path / "wavelet.csv", wavelet, dt=0.004)
        method = ScaleFilter(1.2, wavelet=tmp_path / "wavelet.csv", dt=0.004)
        case = {"line": (usgs_window[:16], usgs_window[:16])}
        return compare([method], case, n_repeats=1, storage=storage).snr[1]

    first = score(0, tmp_path / "results.csv")
    with pytest.warns(SeisestWarning, match="has changed"):
        assert score(90, tmp_path / "results.csv") == score(90, None) != first


def test_rows_of_a_release_that_knew_objects_by_name_are_kept_with_a_warning(tmp_path):
    path = tmp_path / "results.csv"
    first = run({"mine": Scaler(1)}, path)
    table = pd.read_csv(path, dtype=str)
    for number, marks in enumerate(map(json.loads, table.fingerprints)):
        metrics = {name: mark["code"] for name, mark in marks["metrics"].items()}
        old = {"data": marks["data"], "method": marks["method"]["code"], "metrics": metrics}
        table.loc[number, "fingerprints"] = json.dumps(old)
    table.to_csv(path, index=False)
    with pytest.warns(SeisestWarning, match=r"earlier release.*They are kept"):
        pd.testing.assert_frame_equal(run({"mine": Scaler(1)}, path), first)
    with pytest.warns(SeisestWarning, match="has changed"):
        run({"mine": Scaler(2)}, path)


def test_the_same_samples_at_another_interval_are_another_data_set(tmp_path):
    def score(dt):
        data, target = make_doubling()
        compare([], [Bunch(data=data, target=target, dt=dt)], storage=tmp_path / "results.csv")

    score(0.002)
    with pytest.raises(ValueError, match="is not the one"):
        score(0.004)


def test_a_second_comparison_on_one_file_is_refused_while_the_first_runs(tmp_path):
    def meddling(X):
        with pytest.raises(OSError, match="Another comparison is writing"):
            run([Gain(2)], tmp_path / "link.csv", metrics=["rmse"])
        return X

    (tmp_path / "link.csv").symlink_to(tmp_path / "results.csv")
    results = run([meddling], tmp_path / "results.csv")
    assert results.error.isna().all()
    pd.testing.assert_frame_equal(load_results(tmp_path / "results.csv"), results)
    assert len(run([Gain(2)], tmp_path / "results.csv")) == 6
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link.csv", "results.csv"]


@pytest.mark.parametrize("separator", [";", "\t"])
def test_another_separator_is_named(tmp_path, separator):
    run({"gain": Gain()}, path := tmp_path / "results.csv")
    pd.read_csv(path).to_csv(path, sep=separator, index=False)
    with pytest.raises(ValueError, match="semicolons or tabs"):
        load_results(path)


@pytest.mark.parametrize("note", ["Conclusion: use it\n", "Fine, but slow", ",,see above\n"])
def test_a_typed_last_line_is_not_deleted(tmp_path, note):
    run({"gain": Gain()}, path := tmp_path / "results.csv")
    path.write_text(text := path.read_text() + note)
    with pytest.raises(ValueError, match="typed line"):
        run({"gain": Gain()}, path)
    assert path.read_text() == text


def test_rows_on_older_twins_are_computed_again_and_other_data_is_refused(tmp_path, monkeypatch):
    first, second = (
        datasets.make_layers(n_traces=16, n_times=64, random_state=n).data for n in (0, 1)
    )
    go = partial(compare, n_repeats=1, storage=tmp_path / "results.csv", random_state=0)
    with monkeypatch.context() as patch:
        patch.setattr("seisest.datasets._twin._PHASE_SPREAD", 0.1)
        go({"kept": Gain(), "left": Gain(2)}, {"x": first})
    with pytest.warns(SeisestWarning, match="twins that differ"):
        results = go({"kept": Gain()}, {"x": first})
    assert load_results(tmp_path / "results.csv").snr.tolist() == results.snr.tolist()
    with pytest.raises(ValueError, match="is not the one"):
        go({"kept": Gain()}, {"x": second})
