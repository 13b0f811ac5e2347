"""From gathers to a stack, and on from there."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import seisest as se
from seisest import datasets, io, metrics, recipes, streaming, velocity
from seisest._utils.describe import describe
from seisest.exceptions import HeaderWarning
from tests.toys import Gain, Toy, TraceMix

small_line = partial(datasets.make_cmp_line, n_gathers=8, n_times=250)
LINE = small_line(snr=0, random_state=0)
GATHERS = np.random.default_rng(0).standard_normal((3, 4, 20))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(data=GATHERS, rows=slice(None), **headers):
    headers = {"CDP": np.repeat([7, 8, 9], 4), "offset": np.tile([10, 20, 30, 40], 3)} | headers
    table = pd.DataFrame(headers).iloc[rows]
    io.write("in.sgy", data.reshape(12, -1)[rows], dt=0.004, headers=table)
    return io.read("in.sgy")


def assert_run_equals_memory(steps, **options):
    expected = clone(steps).fit_transform(io.read("in.sgy"))
    io.write("memory.sgy", expected)
    report = streaming.run(steps, "in.sgy", "out.sgy", overwrite=True, **options)
    output = io.read("out.sgy")
    assert report.n_traces == len(expected.data)
    assert metrics.snr(expected.data, output.data) > 90
    pd.testing.assert_frame_equal(output.headers, io.read("memory.sgy").headers)
    assert Path("out.sgy").read_bytes()[:3600] == Path("memory.sgy").read_bytes()[:3600]
    assert not list(Path().glob(".*"))
    return output


@given(st.permutations(range(12)))
def test_each_cmp_gets_its_own_mean_in_any_order(order):
    headers = pd.DataFrame({"CDP": np.repeat([7, 8, 9], 4), "offset": np.tile([1, 2, 3, 4], 3)})
    section = io.Section(GATHERS.reshape(12, -1)[order], 0.004, headers=headers.iloc[order])
    stack = se.Stack().fit_transform(section)
    np.testing.assert_allclose(stack.data, GATHERS.mean(axis=1)[stack.headers.CDP - 7])
    assert sorted(stack.headers.CDP) == [7, 8, 9]
    np.testing.assert_array_equal(velocity.stack(section), stack.data)


def test_arrays_and_data_arrays_come_back_as_such():
    expected = GATHERS.mean(axis=1)
    np.testing.assert_allclose(se.Stack().fit_transform(GATHERS), expected)
    np.testing.assert_allclose(se.Stack().fit_transform(GATHERS[0]), expected[:1])
    np.testing.assert_allclose(velocity.stack(GATHERS), expected)
    coords = [("cdp", [7, 8, 9]), ("offset", [10, 20, 30, 40]), ("twt", 4.0 * np.arange(20))]
    array = xr.DataArray(GATHERS, coords)
    xr.testing.assert_allclose(se.Stack().fit_transform(array.T), array.mean("offset"))
    for X in stored().to_xarray(), array[0]:
        stack = se.Stack().fit_transform(X)
        np.testing.assert_allclose(stack, expected[: len(stack)], atol=1e-6)
        assert (np.ravel(stack.cdp)[0], "offset" in stack.coords) == (7, False)


def test_the_headers_are_a_stacks():
    data = GATHERS.copy()
    data[1, 0] = data[2] = 0
    stored(data, SourceX=100, GroupX=np.tile([110, 120, 130, 140], 3), FieldRecord=np.arange(12))
    headers = assert_run_equals_memory(se.Stack()).headers
    assert headers.NStackedTraces.tolist() == [4, 3, 0]
    assert headers.TraceIdentificationCode.tolist() == [1, 1, 2]
    assert headers.TRACE_SEQUENCE_FILE.tolist() == [1, 2, 3]
    assert (headers[["SourceX", "GroupX"]] == 105).all(axis=None)
    assert not headers[["offset", "FieldRecord"]].any(axis=None)


def test_start_times_and_auxiliary_traces_are_followed():
    delays, codes = np.array([8, 0, 8, 8, 40, 40, 40, 40, 0, 0, 0, 0]), [1] * 11 + [6]
    ramps = delays[:, None] + 4.0 * np.arange(20) + 1
    ramps[-1] = -99
    stored(ramps, DelayRecordingTime=delays, TraceIdentificationCode=codes)
    stack = assert_run_equals_memory(se.Stack())
    assert stack.start_times.tolist() == [0, 0.04, 0]
    np.testing.assert_allclose(stack.data, ramps[[1, 4, 8]])


def test_shots_are_processed_as_shots_and_stacked_by_cdp():
    stored(rows=np.arange(12).reshape(3, 4).T.ravel(), FieldRecord=np.tile([1, 2, 3, 4], 3))
    section = io.read("in.sgy")
    section.data = np.concatenate([TraceMix().transform(x) for x in np.split(section.data, 4)])
    streaming.run(make_pipeline(TraceMix(), se.Stack(), Gain(2)), "in.sgy", "out.sgy")
    np.testing.assert_allclose(io.read("out.sgy").data, 2 * velocity.stack(section), atol=1e-6)


def test_a_step_of_your_own_can_stack():
    class MedianStack(Toy):
        stacks_gathers = True

        def transform(self, X):
            return np.median(X, axis=0)

    stored()
    streaming.run(MedianStack(), "in.sgy", "out.sgy")
    np.testing.assert_allclose(io.read("out.sgy").data, np.median(GATHERS, axis=1), atol=1e-6)


def test_stacking_a_stack_gets_a_warning():
    with pytest.warns(HeaderWarning, match="different CDPs were averaged"):
        se.Stack().fit_transform(stored(CDP=np.arange(12), offset=0))


@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
def test_one_pipeline_takes_gathers_to_a_sharpened_stack():
    line = datasets.make_cmp_line(n_gathers=16, n_times=300, target_scale=1.3, random_state=0)
    io.write("in.sgy", line.data)
    nmo = se.NMOCorrection(se.MultiscaleSemblance(n_periods=1.5))
    steps = make_pipeline(nmo, se.Stack(), se.GoDecDenoiser(), se.ScaleFilter(1.3))
    recipes.save(steps, "recipe.toml")
    assert describe(recipes.load("recipe.toml")) == describe(steps)
    sharper = assert_run_equals_memory(recipes.load("recipe.toml"), chunk_traces=100, n_jobs=2)
    plain = clone(steps[:2]).fit_transform(line.data)
    assert metrics.snr(line.target, sharper) > metrics.snr(line.target, plain) + 2


def test_the_noise_file_and_the_preview_are_of_the_stack(cli):
    io.write("in.sgy", LINE.data)
    steps = "-s", "NMOCorrection:velocities=MultiscaleSemblance,velocities__level=2", "-s", "Stack"
    assert "there are none" in cli("run", "in.sgy", "a.sgy", *steps, "--noise", "n.sgy", fails=True)
    assert "Wrote 8 traces" in cli("run", "in.sgy", "a.sgy", *steps, "--qc")
    more = "-s", "FXDecon", "--noise", "n.sgy", "--qc"
    assert "Denoising removed" in cli("run", "in.sgy", "b.su", *steps, *more)
    stack, noise, denoised = (io.read(name).data for name in ("a.sgy", "n.sgy", "b.su"))
    np.testing.assert_allclose(noise + denoised, stack, atol=1e-5)
    nmo = se.NMOCorrection(se.MultiscaleSemblance(level=2))
    np.testing.assert_allclose(stack, velocity.stack(nmo.fit_transform(io.read("in.sgy"))))
    assert "Leave it out" in cli("velan", "in.sgy", "-s", "Stack", fails=True)


def test_gathers_in_3d_become_a_cube():
    inlines, crosslines, offsets = np.indices((6, 7, 3)).reshape(3, -1) + 1
    cube = datasets.make_cube(n_inlines=6, n_crosslines=7, n_times=64, snr=10, random_state=0)
    headers = {"INLINE_3D": inlines, "CROSSLINE_3D": crosslines, "offset": offsets, "CDP": 0}
    io.write("in.sgy", cube.data.reshape(42, -1).repeat(3, axis=0), dt=0.004, headers=headers)
    stack = assert_run_equals_memory(make_pipeline(se.Stack(), se.GoDecDenoiser()))
    assert metrics.snr(se.GoDecDenoiser().fit_transform(cube.data), stack.to_xarray()) > 60


def test_the_synthetic_line_stacks_to_its_target():
    table = pd.DataFrame(LINE.velocities).stack().rename_axis(["cdp", "time"])
    picks = table.rename("velocity").reset_index()
    picks = picks.assign(cdp=picks.cdp + 1, time=LINE.dt * picks.time)
    flat = se.NMOCorrection(picks, max_stretch=0.1).fit_transform(LINE.clean)
    assert metrics.snr(LINE.target[:, 25:], velocity.stack(flat)[:, 25:]) > 18
    assert metrics.snr(LINE.clean.data, LINE.data.data) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "kind", [se.NMOCorrection, se.RadonDemultiple, partial(se.MoveoutCorrected, se.FXDecon())]
)
def test_a_semblance_picks_as_it_would_alone_and_joins_the_search(kind):
    gather = replace(LINE.data, data=LINE.data.data[:24], headers=LINE.data.headers[:24])
    semblance = se.MultiscaleSemblance(level=0, max_stretch=0.8)
    step = kind(semblance).fit(gather)
    np.testing.assert_array_equal(step.velocities_, clone(semblance).fit_predict(gather))
    assert {"velocities__max_stretch", "velocities__n_periods"} <= step.search_space().keys()
    assert not hasattr(semblance, "velocities_")


@pytest.mark.filterwarnings("ignore::seisest.exceptions.UnreliableResultWarning")
def test_a_poor_semblance_is_tuned_against_the_stack():
    poor = make_pipeline(se.NMOCorrection(se.MultiscaleSemblance(max_stretch=0.01)), se.Stack())
    tuner = se.AutoTuner(poor, n_trials=6, n_realizations=1, random_state=0)
    tuner.fit(partial(small_line, n_gathers=3))
    assert tuner.validation_score_ > tuner.default_score_ + 1
    assert tuner.best_estimator_[0].dt is None
    true = make_pipeline(se.NMOCorrection(LINE.velocities.mean(axis=0)), se.Stack())
    methods = {"tuned": tuner.best_estimator_, "true velocities": true}
    snr = se.compare(methods, {"line": LINE}, n_repeats=1).set_index("method").snr
    assert snr["tuned"] > snr["true velocities"] - 1.5, snr
