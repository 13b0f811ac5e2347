"""A part of a survey; and surveys that are held by Zarr or by Dask."""

import threading
import tracemalloc
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
from joblib import parallel_config
from sklearn.pipeline import make_pipeline

import seisest as se
from seisest import datasets, io, metrics, plotting, streaming
from seisest._core import sampler
from seisest.io._formats import open_store
from seisest.io.geometry.survey import Survey, _Part
from tests.io.files import saved, segy_bytes
from tests.toys import TraceMix

pytestmark = pytest.mark.usefixtures("cli")
WINDOW = {"inlines": (110, 116), "crosslines": (None, 25), "times": (0.3, 0.42)}


def survey(rows=slice(None), shape=(12, 20, 100)):
    inlines, crosslines = np.divmod(np.arange(shape[0] * shape[1])[rows], shape[1])
    headers = {
        "INLINE_3D": 100 + 2 * inlines,
        "CROSSLINE_3D": 20 + crosslines,
        "CDP_X": 25 * inlines,
    }
    samples = np.random.default_rng(0).standard_normal((len(inlines), shape[2]), np.float32)
    io.write("in.sgy", samples, dt=0.004, t0=0.1, headers=headers)
    return io.read("in.sgy")


def assert_same(one, other):
    xr.testing.assert_allclose(one.to_xarray(), other.to_xarray(), atol=1e-5)


def test_a_window_is_the_same_however_it_is_cut(cli):
    whole = survey()
    expected = whole.to_xarray().sel(iline=slice(110, 116), xline=slice(25), twt=slice(300, 420))
    io.write("selected.sgy", whole.select(**WINDOW))
    cli(
        "run",
        "in.sgy",
        "run.sgy",
        "--inlines",
        110,
        116,
        "--crosslines",
        ":25",
        "--times",
        "0.3:0.42",
    )
    for window in whole.select(**WINDOW), io.read("in.sgy", **WINDOW), io.read("run.sgy"):
        xr.testing.assert_equal(window.to_xarray(), expected)
    assert Path("selected.sgy").read_bytes() == Path("run.sgy").read_bytes()
    assert whole.select(inlines=104).shape == (20, 100)


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ({"inlines": (0, 9)}, "Choose from 100 to 122"),
        ({"times": (300, 400)}, "in seconds"),
        ({"cdps": (9, 1)}, "rising order"),
    ],
)
def test_a_window_outside_the_survey_is_explained(window, message):
    with pytest.raises(ValueError, match=message):
        survey().select(**window)


def test_a_start_between_milliseconds_is_kept():
    io.write("in.sgy", np.tile(np.arange(99.0), (3, 1)), dt=0.00025)
    io.write("part.sgy", io.read("in.sgy").select(times=(0.00125, None)))
    streaming.run(None, "in.sgy", "run.sgy", times=(0.00125, None))
    assert [(s.t0, s.data[0, 0]) for s in map(io.read, ("part.sgy", "run.sgy"))] == [
        (0.00125, 5),
        (0.001, 4),
    ]


def test_steps_see_a_halo_and_nothing_further_away():
    samples = np.random.default_rng(0).standard_normal((400, 600))
    np.save("in.npy", samples)
    streaming.run(TraceMix(), "in.npy", "whole.sgy", dt=0.004)
    samples[:100] = samples[300:] = samples[:, 500:] = np.nan
    np.save("in.npy", samples)
    window = {"cdps": (200, 220), "times": (0.8, 1.0)}
    options = {"dt": 0.004, "noise": "noise.sgy", "preview": True}
    report = streaming.run(TraceMix(), "in.npy", "part.sgy", **options, **window)
    part = io.read("part.sgy")
    assert_same(part, io.read("whole.sgy").select(**window))
    assert_same(report.preview.after, part)
    np.testing.assert_allclose(
        part.data + io.read("noise.sgy").data, samples[199:220, 200:251], atol=1e-5
    )


def test_a_window_of_a_cube_matches_the_whole_run():
    model = datasets.make_cube(n_inlines=64, n_crosslines=64, n_times=400, snr=6, random_state=1)
    io.write("in.sgy", model.data, dt=model.dt)
    window = {
        "inlines": (29, 42),
        "crosslines": (35, 50),
        "times": (250 * model.dt, 330 * model.dt),
    }
    for name, options in ("whole.sgy", {}), ("part.sgy", window):
        streaming.run(se.GoDecDenoiser(), "in.sgy", name, **options)
    assert metrics.snr(io.read("whole.sgy", **window), io.read("part.sgy")) > 25


def test_a_window_of_gathers_is_stacked_from_whole_traces():
    model = datasets.make_cmp_gather(offsets=80 * np.arange(1, 17), n_times=400, random_state=0)
    headers = {"CDP": np.arange(1, 7).repeat(16), "offset": np.tile(model.offsets, 6)}
    io.write("in.sgy", np.tile(model.data, (6, 1)), dt=model.dt, headers=headers)
    steps, window = (
        make_pipeline(se.NMOCorrection(2000), se.Stack()),
        {"cdps": (2, 4), "times": (0.4, 0.5)},
    )
    streaming.run(steps, "in.sgy", "whole.sgy")
    streaming.run(steps, "in.sgy", "part.sgy", **window)
    assert_same(io.read("part.sgy"), io.read("whole.sgy", **window))


def test_other_commands_take_a_window(cli):
    io.write("in.sgy", datasets.make_layers(n_traces=40, snr=5, random_state=0).data, dt=0.002)
    window = "--cdps", 5, 30, "--times", 0.2, 0.6
    cli("plot", "in.sgy", *window)
    cli("tune", "in.sgy", "-s", "FXDecon", "--trials", 2, *window)
    assert "Choose from 1 to 40" in cli("demo", "in.sgy", "--cdps", 90, 99, fails=True)


def test_workers_find_the_grid(monkeypatch):
    monkeypatch.setattr("seisest.io._store._SCAN_SAMPLES", 2**11)
    monkeypatch.setattr("seisest.io.geometry.survey._TASK_TRACES", 50)
    survey(slice(None, None, -1))
    read, readers = _Part.read, set()

    def noting_the_reader(store, blocks):
        readers.add(threading.current_thread())
        return read(store, blocks)

    monkeypatch.setattr(_Part, "read", noting_the_reader)
    with parallel_config("threading"):
        report = streaming.run(se.TraceInterpolator(), "in.sgy", "out.sgy", n_jobs=2, preview=True)
        bins = Survey.scan(open_store("in.sgy"), n_jobs=2).bins
    assert report.grid == (12, 20)
    np.testing.assert_array_equal(bins.rows.ravel(), np.arange(240)[::-1])
    assert readers
    assert threading.main_thread() not in readers


def test_finding_the_grid_takes_few_bytes_a_trace(monkeypatch):
    monkeypatch.setattr("seisest.io._store._SCAN_SAMPLES", 2**19)
    peaks = []
    for n_inlines in 300, 900:
        np.save("in.npy", np.ones((n_inlines, 500, 1), np.float32))
        store = open_store("in.npy", 0.004)
        tracemalloc.start()
        assert Survey.scan(store).bins.rows.shape == (n_inlines, 500)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (peaks[1] - peaks[0]) / (600 * 500) < 24


@pytest.mark.parametrize("order", [">", "<"])
def test_every_byte_survives_a_trip_through_zarr(tmp_path, order, cli):
    source = saved(tmp_path, segy_bytes(order=order, texts=["More text"]), "in.sgy")
    cli("run", source, "a.zarr")
    cli("run", "a.zarr", "back.sgy")
    assert Path("back.sgy").read_bytes() == source.read_bytes()


def test_xarray_opens_a_ragged_cube():
    section = survey(np.arange(40 * 70)[75:][::-1], (40, 70, 30))
    streaming.run(None, "in.sgy", "a.zarr")
    io.write("b.zarr", section)
    for name in "a.zarr", "b.zarr":
        stored = xr.open_zarr(name, consolidated=False).isel(inline=slice(None))
        live = stored.dropna("inline", how="all", subset=["amplitude"])
        np.testing.assert_array_equal(live.amplitude, section.to_xarray())
        assert (stored.time[1], stored.trace_mask.sum(), stored.cdp_x[-1, -1]) == (104, 2725, 975)
        assert stored.headers.values["crossline"][-1, -1] == 89
        assert_same(io.read(name), section)


def test_a_store_of_another_program_is_processed():
    cube = survey(slice(3, None)).to_xarray().rename(iline="inline", xline="crossline", twt="time")
    stored = xr.Dataset({"amplitude": cube, "trace_mask": cube.notnull().any("time")})
    stored.chunk({"inline": 5, "crossline": 8}).to_zarr("in.mdio", consolidated=False)
    for source, output in ("in.mdio", "a.zarr"), ("in.sgy", "b.sgy"):
        streaming.run(se.BandpassFilter((8, 50)), source, output, times=(0.2, None))
    np.testing.assert_allclose(io.read("a.zarr").data, io.read("b.sgy").data, atol=1e-5)
    assert (io.read("a.zarr").t0, streaming.info("in.mdio").shape) == (0.2, (237, 100))
    with pytest.raises(FileExistsError):
        streaming.run(None, "in.sgy", "a.zarr")
    streaming.run(None, "in.sgy", "a.zarr", overwrite=True)
    assert io.read("a.zarr").t0 == 0.1


@pytest.fixture
def counted():
    """A lazy cube, and the sizes of the blocks that have been read from it."""
    cube = datasets.make_cube(n_inlines=72, n_crosslines=40, n_times=64, random_state=0).data
    array = xr.DataArray(cube, {"twt": 4.0 * np.arange(64)}, ["iline", "xline", "twt"])
    sizes = []
    blocks = array.chunk({"iline": 4, "xline": 4, "twt": 16}).data.map_blocks(
        lambda b: (sizes.append(b.size), b)[1], meta=cube[:0]
    )
    with dask.config.set(scheduler="synchronous"):
        yield array, array.copy(data=blocks), sizes


@pytest.mark.parametrize("estimator", [se.GoDecDenoiser(), se.BandpassFilter((8, 50))], ids=str)
def test_a_lazy_array_stays_lazy(counted, estimator, monkeypatch):
    array, lazy, sizes = counted
    monkeypatch.setattr(sampler, "FIT_SAMPLES", 2**15)
    monkeypatch.setattr(sampler, "TILE_SAMPLES", 2**15)
    result = estimator.fit_transform(lazy.transpose("twt", ...))
    assert sum(sizes) < array.size / 2
    assert (result.dims[0], result.chunks is None) == ("twt", False)
    sizes.clear()
    assert metrics.snr(estimator.transform(array), result.compute()) > 25
    assert sum(sizes) == array.size


def test_a_plot_reads_its_slices(counted):
    array, lazy, sizes = counted
    where = {"inline": 30, "crossline": 7, "time": 0.1}
    drawn, expected = (plotting.plot_cube(cube, **where) for cube in (lazy, array))
    assert sum(sizes) < array.size / 2
    for ax, other in zip(drawn, expected, strict=True):
        np.testing.assert_array_equal(ax.images[0].get_array(), other.images[0].get_array())
        assert ax.get_title() == other.get_title()
