"""One fit for many files: ``fit_on`` and FrozenEstimator. The reference is the work in memory."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import seisest as se
from seisest import datasets, io, metrics, recipes, streaming, velocity
from seisest.exceptions import SeisestWarning, UnreliableResultWarning
from tests.streaming.test_resume import CALLS, Counted, stop, write_gathers

pytestmark = pytest.mark.usefixtures("cli")
SHARPEN = se.ScaleFilter("auto")


def write_pair(make=datasets.make_layers, **size):
    near, far = (make(snr=20, n_times=200, random_state=seed, **size).data for seed in (0, 1))
    io.write("near.sgy", near, dt=0.002)
    io.write("far.sgy", gaussian_filter1d(far, 1.5, axis=-1), dt=0.002)
    return io.read("near.sgy"), io.read("far.sgy")


def result_of(estimator, source="far.sgy", **options):
    streaming.run(estimator, source, "out.sgy", overwrite=True, **options)
    return io.read("out.sgy").data


@pytest.mark.parametrize(
    "estimator", [SHARPEN, make_pipeline(se.BandpassFilter(), se.GaborScaleFilter(1.3))]
)
def test_both_ways_equal_the_fit_in_memory_and_differ_from_a_new_fit(estimator):
    near, far = write_pair()
    fitted = clone(estimator).fit(near)
    expected = fitted.transform(far).data
    assert metrics.snr(expected, result_of(estimator, fit_on="near.sgy", chunk_traces=30)) > 100
    assert metrics.snr(expected, result_of(FrozenEstimator(fitted), chunk_traces=30)) > 100
    assert metrics.snr(expected, result_of(estimator)) < 25


def test_a_cube_in_tiles_and_on_workers():
    near, far = write_pair(datasets.make_cube, n_inlines=24, n_crosslines=40)
    pipeline = make_pipeline(se.ScaleFilter(1.3), se.LearnedDenoiser())
    expected = clone(pipeline).fit(near).transform(far).data
    tiled = result_of(pipeline, fit_on="near.sgy", chunk_traces=24**2, n_jobs=2)
    assert metrics.snr(expected, tiled) > 45
    assert metrics.snr(expected, result_of(pipeline, fit_on="near.sgy")) > 100


def test_one_step_of_a_pipeline_may_be_frozen_and_a_model_may_be_anyones():
    near, far = write_pair()
    bandpass = se.BandpassFilter().fit(near)
    expected = clone(SHARPEN).fit_transform(bandpass.transform(far)).data
    assert metrics.snr(expected, result_of(make_pipeline(FrozenEstimator(bandpass), SHARPEN))) > 100
    model = make_pipeline(StandardScaler(), Ridge()).fit(near.data, 2 * near.data)
    assert metrics.snr(model.predict(far.data), result_of(FrozenEstimator(model))) > 100


def test_steps_after_a_stack_are_fitted_to_the_other_files_stack():
    write_gathers(8)
    first = io.read("g.sgy")
    io.write("h.sgy", gaussian_filter1d(first.data, 2, axis=1), like=first)
    nmo = se.NMOCorrection(np.full(300, 2200.0))
    pipeline = make_pipeline(nmo, se.Stack(), se.BandpassFilter())
    fitted = clone(pipeline).fit(first)
    expected = fitted.transform(io.read("h.sgy")).data
    assert metrics.snr(expected, result_of(pipeline, "h.sgy", fit_on="g.sgy")) > 100
    assert metrics.snr(expected, result_of(FrozenEstimator(fitted), "h.sgy")) > 100
    assert metrics.snr(expected, result_of(pipeline, "h.sgy")) < 60
    assert not list(Path().glob(".*"))


def test_the_picks_of_one_field_gather_correct_another(public_data):
    first = io.read(public_data / "field" / "land_cdp700.su")
    io.write("first.su", first)
    io.write("second.su", np.roll(first.data, 40, axis=1), like=first)
    expected = se.NMOCorrection().fit(first).transform(io.read("second.su")).data
    assert (
        metrics.snr(expected, result_of(se.NMOCorrection(), "second.su", fit_on="first.su")) > 100
    )


def test_a_window_in_time_is_fitted_on_the_same_times():
    write_pair()
    whole = result_of(SHARPEN, fit_on="near.sgy")
    part = result_of(SHARPEN, fit_on="near.sgy", times=(0.1, 0.2), cdps=(11, 20))
    assert metrics.snr(whole[10:20, 50:101], part) > 100


def test_files_that_do_not_suit_each_other():
    near, far = write_pair()
    io.write("coarse.sgy", far.data, dt=0.004)
    io.write("short.sgy", far.data[:, :150], dt=0.002)
    io.write("late.sgy", far.data, dt=0.002, t0=0.5)
    for name in "coarse.sgy", "short.sgy":
        with pytest.raises(ValueError, match=r"near\.sgy has 200 samples at 0\.002 s"):
            result_of(SHARPEN, name, fit_on="near.sgy")
    with pytest.raises(ValueError, match=r"sampled at 0\.004 s"):
        result_of(FrozenEstimator(clone(SHARPEN).fit(near)), "coarse.sgy")
    with pytest.warns(UnreliableResultWarning, match="wrong times"):
        result_of(se.GaborScaleFilter(1.3), "late.sgy", fit_on="near.sgy")
    with pytest.raises(ValueError, match="no steps to fit"):
        result_of(None, fit_on="near.sgy")
    with pytest.raises((ValueError, OSError), match="input"):
        streaming.run(SHARPEN, "far.sgy", "near.sgy", fit_on="near.sgy", overwrite=True)


def test_the_provenance_names_the_file_and_what_was_fitted(cli):
    near, _ = write_pair()
    fitted = clone(SHARPEN).fit(near)
    cli("run", "far.sgy", "out.sgy", "--step", "ScaleFilter:scale=auto", "--fit-on", "near.sgy")
    record = tomllib.loads(Path("out.sgy.toml").read_text())["provenance"]
    assert Path(record["fitted_on"]) == Path("near.sgy").resolve()
    assert record["fitted"][0]["scale_"] == fitted.scale_
    assert "fits anew" in cli("run", "far.sgy", "again.sgy", "--recipe", "out.sgy.toml")

    result_of(FrozenEstimator(fitted))
    record = tomllib.loads(Path("out.sgy.toml").read_text())["provenance"]
    assert record["fitted"][0]["scale_"] == fitted.scale_
    with pytest.raises(recipes.RecipeError, match="--fit-on"):
        recipes.dumps(FrozenEstimator(fitted))


@pytest.mark.parametrize("way", ["fit_on", "frozen"])
@pytest.mark.parametrize("again", ["near.sgy", "far.sgy"])
def test_a_run_goes_on_only_with_the_same_fit(way, again):
    write_pair()

    def run(teacher):
        step, fit_on = clone(SHARPEN), teacher
        if way == "frozen":
            step, fit_on = FrozenEstimator(step.fit(io.read(teacher))), None
        steps = make_pipeline(step, Counted(2))
        return streaming.run(steps, "far.sgy", "out.sgy", fit_on=fit_on, chunk_traces=32)

    stop(3, lambda: run("near.sgy"))
    if again == "near.sgy":
        assert (run(again).n_resumed, CALLS["count"]) == (2, 2)
    else:
        with pytest.warns(SeisestWarning, match="starts anew"):
            assert run(again).n_resumed == 0
    expected = 2 * clone(SHARPEN).fit(io.read(again)).transform(io.read("far.sgy").data)
    assert metrics.snr(expected, io.read("out.sgy").data) > 100


def test_velan_applies_a_frozen_step_as_it_is():
    write_gathers(4)
    gathers = io.read("g.sgy")
    dull = se.BandpassFilter().fit(gaussian_filter1d(gathers.data, 3, axis=1))
    stacks = [
        velocity.analyze_line("g.sgy", steps=step).stack.data
        for step in (FrozenEstimator(dull), make_pipeline(se.FunctionStep(dull.transform)), dull)
    ]
    assert metrics.snr(stacks[1], stacks[0]) > 100
    assert metrics.snr(stacks[1], stacks[2]) < 40


def test_a_map_applies_a_frozen_attribute_as_it_is():
    near, far = write_pair(datasets.make_cube, n_inlines=8, n_crosslines=8)
    fitted = se.SpectralAttribute("peak_amplitude").fit(near)
    lines = np.indices((8, 8)).reshape(2, -1) + 1
    horizon = io.Horizon(*lines, np.full(64, 0.2))
    expected = fitted.transform(far).data[:, 100].reshape(8, 8)
    found = horizon.extract("far.sgy", attribute=FrozenEstimator(fitted)).values
    np.testing.assert_allclose(found, expected, rtol=1e-3)
    assert not np.allclose(horizon.extract("far.sgy", attribute=fitted).values, expected, 1e-2)
