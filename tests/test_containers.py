"""What goes in comes out: cubes, Sections and DataArrays."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import sklearn
import xarray as xr
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import seisest as se
from seisest import datasets, io, metrics, plotting, streaming
from seisest.base import SectionTransformer
from seisest.exceptions import UnreliableResultWarning
from tests.estimators import ESTIMATORS

MODEL = datasets.make_cube(n_inlines=12, n_crosslines=20, n_times=100, snr=5, random_state=0)
CUBE = MODEL.data.astype(np.float32)
ARRAY = xr.DataArray(
    CUBE,
    [
        ("iline", 100 + 2 * np.arange(12)),
        ("xline", np.arange(20)),
        ("twt", 8 + 4.0 * np.arange(100)),
    ],
    name="data",
    attrs={"survey": "test"},
)
IN_HERTZ = make_pipeline(se.GoDecDenoiser(), se.BandpassFilter((8, 70)))
EXPECTED = clone(IN_HERTZ).set_params(bandpassfilter__dt=0.004).fit_transform(CUBE)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(rows=slice(None), cube=ARRAY, **headers):
    """The cube's traces in this order, through a file."""
    io.write("whole.sgy", cube, headers=headers)
    whole = io.read("whole.sgy")
    io.write("in.sgy", replace(whole, data=whole.data[rows], headers=whole.headers.iloc[rows]))
    return io.read("in.sgy")


@pytest.mark.filterwarnings("ignore::seisest.exceptions.SeisestWarning")
@pytest.mark.parametrize(
    "name", [n for n, e in ESTIMATORS.items() if isinstance(e, SectionTransformer)]
)
def test_every_section_estimator_takes_a_cube(name):
    cube = CUBE[:6, :8]
    estimator = clone(ESTIMATORS[name]).fit(cube)
    output = estimator.transform(cube)
    assert (output.shape, output.dtype) == (cube.shape, cube.dtype)
    assert np.isfinite(estimator.score(cube, MODEL.target[:6, :8]))
    if not estimator.works_on_cubes:
        np.testing.assert_allclose(
            output[2], estimator.transform(cube[2]), atol=1e-3 * output.max()
        )


def test_time_frequency_planes_keep_the_grid():
    transform = se.OptimizedSTransform(output="complex")
    planes = transform.fit_transform(CUBE[:2, :3])
    assert planes.shape == (2, 3, len(transform.frequencies_), 100)
    assert metrics.snr(CUBE[:2, :3], transform.inverse_transform(planes)) > 100


@pytest.mark.parametrize("dims", list(permutations(ARRAY.dims)))
def test_a_data_array_in_any_order(dims):
    output = clone(IN_HERTZ).fit_transform(ARRAY.transpose(*dims))
    xr.testing.assert_identical(output, ARRAY.copy(data=EXPECTED).transpose(*dims))
    assert metrics.snr(MODEL.target, output) == metrics.snr(MODEL.target, EXPECTED)


@pytest.mark.parametrize(
    "line",
    [
        ARRAY[0].rename(xline="cdp", twt="samples"),
        ARRAY[0].assign_coords(twt=ARRAY.twt / 1000).rename(twt="time"),
        ARRAY[0].assign_coords(twt=("twt", ARRAY.twt.values / 1000, {"units": "s"})),
    ],
)
def test_the_sample_interval_comes_from_the_coordinate(line):
    expected = se.BandpassFilter((8, 70), dt=0.004).fit_transform(CUBE[0])
    np.testing.assert_array_equal(se.BandpassFilter((8, 70)).fit_transform(line), expected)
    assert metrics.spectral_centroid(line) == metrics.spectral_centroid(CUBE[0], dt=0.004)


def test_traces_that_a_data_array_lacks_stay_nan_unless_filled():
    array = ARRAY.where((ARRAY.iline != 110) | (ARRAY.xline != 7))
    assert (se.GoDecDenoiser().fit_transform(array).isnull() == array.isnull()).all()
    assert not se.TraceInterpolator().fit_transform(array).isnull().any()


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (ARRAY.rename(twt="down"), "Rename it"),
        (ARRAY.isel(twt=[0, 1, 5]), "even steps"),
        (ARRAY.to_dataset(), "one of its variables"),
    ],
)
def test_unclear_labels_are_explained(X, message):
    with pytest.raises((ValueError, TypeError), match=message):
        se.FXDecon().fit(X)


def test_a_contradicting_interval_is_refused():
    with pytest.raises(ValueError, match=r"sampled at 0\.004 s"):
        se.BandpassFilter((8, 70), dt=0.002).fit(ARRAY)


@pytest.mark.parametrize("order", ["by inline", "by crossline", "backwards"])
def test_a_section_with_a_grid_is_a_cube(order):
    rows = np.arange(240).reshape(12, 20)
    rows = {"by inline": rows, "by crossline": rows.T, "backwards": rows[::-1]}[order].ravel()
    section = stored(rows)
    io.write("out.sgy", clone(IN_HERTZ).fit_transform(section))
    output = io.read("out.sgy")
    assert output.headers.equals(section.headers)
    np.testing.assert_allclose(output.to_xarray(), EXPECTED, atol=1e-4)
    assert output.to_xarray().coords.equals(ARRAY.coords)
    assert streaming.run(IN_HERTZ, "in.sgy", "run.sgy").grid == (12, 20)
    np.testing.assert_allclose(io.read("run.sgy").data, output.data, atol=1e-4)


def test_a_ragged_survey_keeps_its_outline():
    x, y = np.indices((12, 20))
    inside = x + y > 5
    output = se.GoDecDenoiser().fit_transform(stored(np.flatnonzero(inside))).to_xarray()
    np.testing.assert_array_equal(output.notnull().all("twt"), inside)
    assert metrics.snr(MODEL.target[inside], output.values[inside]) > 13


def test_flagged_traces_are_filled_and_marked_live():
    codes = np.where(np.arange(240) % 7 == 3, 2, 1)
    section = stored(TraceIdentificationCode=codes, DelayRecordingTime=8 * (codes == 1))
    streaming.run(se.TraceInterpolator(), "in.sgy", "out.sgy")
    for output in io.read("out.sgy"), se.TraceInterpolator().fit_transform(section):
        assert (output.headers.TraceIdentificationCode == 1).all()
        assert (output.start_times == 0.008).all()
        assert metrics.snr(MODEL.target.reshape(240, -1)[codes == 2], output.data[codes == 2]) > 10
    assert (section.headers.TraceIdentificationCode == codes).all()


def test_gathers_keep_apart_and_bring_their_offsets():
    models = [
        datasets.make_cmp_gather(offsets=s * np.arange(1, 25), n_times=400, snr=20, random_state=0)
        for s in (20, 30)
    ]
    headers = {"CDP": np.repeat([1, 2], 24), "offset": np.concatenate([m.offsets for m in models])}
    io.write("g.sgy", np.vstack([m.data for m in models]), dt=models[0].dt, t0=0.1, headers=headers)
    pipeline = make_pipeline(se.NMOCorrection(2000), se.AutomaticGain())
    output = clone(pipeline).fit_transform(io.read("g.sgy"))
    streaming.run(pipeline, "g.sgy", "out.sgy")
    np.testing.assert_allclose(output.data, io.read("out.sgy").data, atol=1e-4)
    alone = se.NMOCorrection(2000, offsets=models[1].offsets, dt=models[1].dt, t0=0.1)
    corrected = se.NMOCorrection(2000).fit_transform(io.read("g.sgy").to_xarray())
    np.testing.assert_allclose(corrected[24:], alone.fit_transform(models[1].data), atol=1e-5)
    with pytest.raises(ValueError, match="holds 2 gathers"):
        se.MultiscaleSemblance().fit_predict(io.read("g.sgy"))


def test_a_sections_auxiliary_traces_and_start_times_are_followed():
    line = datasets.make_layers(n_traces=48, n_times=300, snr=10, random_state=0).data
    delays = np.repeat([0, 40], 24)
    data = [trace[delay // 2 :][:280] for trace, delay in zip(line, delays, strict=True)]
    headers = {"DelayRecordingTime": delays, "TraceIdentificationCode": [6] + [1] * 47}
    io.write("a.sgy", data, dt=0.002, headers=headers)
    section = io.read("a.sgy")
    parts = se.GoDecDenoiser().fit(section).decompose(section)
    streaming.run(se.GoDecDenoiser(), "a.sgy", "b.sgy")
    np.testing.assert_allclose(parts.signal.data, io.read("b.sgy").data, atol=1e-4)
    np.testing.assert_allclose(sum(part.data for part in parts.values()), section.data, atol=1e-5)


def test_tiles_leave_no_seam_and_jobs_change_no_byte(tmp_path):
    model = datasets.make_cube(n_inlines=80, n_crosslines=70, n_times=64, random_state=0)
    io.write("in.npy", model.data.astype(np.float32), dt=0.004)
    for jobs in 1, 2:
        streaming.run(
            se.GoDecDenoiser(), "in.npy", f"{jobs}.npy", dt=0.004, chunk_traces=1024, n_jobs=jobs
        )
    assert (tmp_path / "1.npy").read_bytes() == (tmp_path / "2.npy").read_bytes()
    tiled, whole = np.load("1.npy"), se.GoDecDenoiser().fit_transform(model.data)
    assert not np.allclose(tiled, whole)
    for part in np.s_[:], np.s_[31:33], np.s_[:, 31:33]:
        scores = [metrics.snr(model.target[part], x[part]) for x in (tiled, whole)]
        assert scores[0] == pytest.approx(scores[1], abs=0.1)
    by_line = streaming.run(se.GoDecDenoiser(), "in.npy", "lines.npy", dt=0.004, by="inline")
    assert (by_line.grid, by_line.estimator.domain_) == (None, "fx")


def test_twins_tuning_and_comparing_on_a_cube():
    twin = datasets.make_twin(CUBE, random_state=0)
    assert twin.data.shape == CUBE.shape
    assert metrics.snr(twin.target, twin.data) == pytest.approx(5, abs=1)
    poor = se.GoDecDenoiser(threshold=0.4)
    tuner = se.AutoTuner(poor, n_trials=12, n_realizations=1, random_state=0)
    output = tuner.fit_transform(ARRAY)
    assert tuner.twin_.data.ndim == 3
    assert metrics.snr(MODEL.target, output) > poor.fit(CUBE).score(CUBE, MODEL.target) + 2
    for data in stored(), MODEL:
        results = se.compare(
            [se.GoDecDenoiser(), se.GoDecDenoiser(domain="fx")], {"c": data}, n_repeats=1
        )
        unprocessed, as_cube, by_line = results.snr
        assert unprocessed < by_line < as_cube


def test_the_commands_see_a_cube(cli):
    stored()
    assert "cube of 12 inlines and 20" in cli(
        "run", "in.sgy", "a.sgy", "-s", "GoDecDenoiser", "--qc"
    )
    assert "Wrote" in cli("tune", "in.sgy", "-s", "GoDecDenoiser", "--trials", "2", "--qc")
    assert "Wrote" in cli("plot", "in.sgy")


@pytest.mark.parametrize("snr", [None, 5])
def test_a_transposed_array_gets_a_warning(snr):
    line = datasets.make_layers(snr=snr, random_state=0).data
    cube = datasets.make_cube(snr=snr, random_state=0).data
    for X in line.T, cube.T, cube.swapaxes(1, 2):
        with pytest.warns(UnreliableResultWarning, match="seems transposed"):
            se.BandpassFilter().fit(X)


def test_field_data_is_told_from_its_transpose(usgs_line):
    with pytest.warns(UnreliableResultWarning, match="seems transposed"):
        se.BandpassFilter().fit(usgs_line.data.T)


def test_plots_take_all_three():
    for X in stored(), ARRAY.T:
        inline, _, time_slice = plotting.plot_cube(X, inline=104, time=0.2)
        np.testing.assert_array_equal(inline.images[0].get_array(), CUBE[2].T)
        np.testing.assert_array_equal(time_slice.images[0].get_array(), CUBE[..., 48])
        assert plotting.plot_section(X).get_ylim() == pytest.approx((0.406, 0.006))
        assert plotting.plot_spectra(X).get_xlim() == (0, 125)
        assert "Leakage" in plotting.plot_overview(X, se.FXDecon().fit_transform(X)).get_supxlabel()
    with pytest.raises(ValueError, match="from 0 to 11"):
        plotting.plot_cube(CUBE, inline=104)


def test_a_wiggle_of_the_clip_reaches_the_next_trace():
    ax = plotting.plot_wiggles([[0, 2, -1], [0, 0, 0]], clip=2, first_trace=10, dt=0.004)
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[10, 0], [11, 0.004], [9.5, 0.008]])
    assert ax.yaxis_inverted()


def test_tables_as_output_are_for_plain_lines_alone():
    tuner = se.AutoTuner(se.BandpassFilter(), n_trials=1, n_realizations=1)
    with sklearn.config_context(transform_output="pandas"):
        for step in se.AutomaticGain(), tuner:
            for X in CUBE, stored(), ARRAY:
                assert type(step.fit_transform(X)) is type(X)
            assert isinstance(step.fit_transform(CUBE[0]), pd.DataFrame)
        streaming.run(make_pipeline(se.GoDecDenoiser(), se.FXDecon()), "in.sgy", "out.sgy")
    assert se.AutomaticGain().set_output(transform="pandas").fit_transform(CUBE).ndim == 3


@pytest.mark.filterwarnings("ignore::seisest.exceptions.SeisestWarning")
@pytest.mark.parametrize("domain", ["auto", "fk"])
@pytest.mark.parametrize("n_live", [0, 3])
def test_a_cube_with_next_to_no_live_trace(domain, n_live):
    cube = np.zeros_like(CUBE)
    cube[4, :n_live] = CUBE[4, :n_live]
    for fitted_on in cube, CUBE:
        output = se.GoDecDenoiser(domain=domain).fit(fitted_on).transform(cube)
        np.testing.assert_array_equal(output.any(axis=2), cube.any(axis=2))
