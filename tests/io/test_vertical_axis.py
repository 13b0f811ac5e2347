"""An event keeps its time or depth, and its place, through every store and window."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import example, given, settings
from hypothesis import strategies as st

from seisest import FunctionStep, MultiscaleSemblance, NMOCorrection, Stack, io, streaming
from seisest.exceptions import HeaderWarning

pytestmark = pytest.mark.usefixtures("cli")
FEET = {"unitsV1": {"length": "ft"}}
NOISE = np.random.default_rng(0).standard_normal((4, 14, 50)).astype("f4")


def telling_cube(dt, t0, unit="s"):
    """Each sample holds its own time, and each trace its own X."""
    inlines, crosslines = np.indices((3, 6)).reshape(2, -1)
    east = 1000 + 25 * crosslines + 500 * inlines
    places = {"INLINE_3D": 10 + inlines, "CROSSLINE_3D": 20 + crosslines, "CDP_X": east}
    values = (t0 + dt * np.arange(64)) + 1j * east[:, None]
    io.write(
        "plain.sgy",
        np.where(np.arange(18)[:, None] % 2, values.imag, values.real),
        dt=dt,
        t0=t0,
        headers=places,
    )
    return io.read("plain.sgy", unit=unit)


def assert_tells_the_truth(section, unit):
    is_east = section.headers.CROSSLINE_3D.to_numpy() % 2 == 1
    times = section.t0 + section.dt * np.arange(section.shape[1])
    np.testing.assert_allclose(section.data[~is_east] - times, 0, atol=2e-6)
    np.testing.assert_allclose(section.data[is_east, 0], section.headers.CDP_X[is_east])
    assert section.unit == unit


def opened(path):
    return xr.open_zarr(path, consolidated=False, chunks=None).drop_encoding()


def saved(array, path="a.mdio", **options):
    dataset = (
        array if isinstance(array, xr.Dataset) else array.to_dataset(name=array.name or "data")
    )
    with pytest.warns() if "headers" in dataset else np.errstate():
        dataset.to_zarr(path, consolidated=False, mode="w", **options)
    return path


STEP = st.tuples(st.sampled_from(["sgy", "su", "zarr", "xarray", "array"]), st.integers(0, 5))


@settings(max_examples=8)
@given(
    st.sampled_from([0.001, 0.0025, 0.004]),
    st.sampled_from([0, 0.2, -0.02, 3.5]),
    st.sampled_from(["s", "m"]),
    st.lists(STEP, min_size=2, max_size=3),
)
@example(0.0025, 0.2, "m", [("su", 2), ("xarray", 3), ("sgy", 2)])
@example(0.0025, 3.5, "s", [("xarray", 1), ("zarr", 1), ("array", 1)])
def test_an_event_survives_any_chain(dt, t0, unit, chain):
    io.write(path := "start.sgy", telling_cube(dt, t0, unit))
    for number, (kind, skip) in enumerate(chain):
        own, name = io.read(path), f"{number}.{kind if kind in ('sgy', 'su') else 'zarr'}"
        if kind == "xarray":
            io.write("whole.zarr", own)
            vertical = "time" if unit == "s" else "depth"
            saved(opened("whole.zarr").isel({vertical: slice(2 * skip, None, 2)}), name)
        elif kind == "array":
            io.write(name, own.to_xarray()[:, ::-1, 2 * skip :].T)
        else:
            streaming.run(None, path, name, times=(own.t0 + skip * own.dt, None), overwrite=True)
        assert_tells_the_truth(io.read(path := name), unit)


@pytest.mark.parametrize("suffix", ["sgy", "zarr", "su"])
def test_a_stack_of_depth_gathers_in_feet_stays_so(suffix):
    headers = {"CDP": np.repeat([1, 2, 3, 4], 14), "offset": np.tile(100 * np.arange(1, 15), 4)}
    io.write("in.sgy", NOISE.reshape(-1, 50), dt=0.005, headers=headers)
    with pytest.warns(HeaderWarning, match="in feet") if suffix == "su" else np.errstate():
        streaming.run(Stack(), "in.sgy", f"out.{suffix}", unit="ft")
    assert io.read(f"out.{suffix}").unit == ("m" if suffix == "su" else "ft")
    for step in NMOCorrection(2000), MultiscaleSemblance():
        with pytest.raises(ValueError, match="needs traces in time"):
            step.fit(io.read("in.sgy", unit="m", cdps=1))


def su_record(n_times):
    names = {"cdp": (20, "<i4"), "trid": (28, "<i2"), "delrt": (108, "<i2"), "ns": (114, "<u2")}
    names |= {"dt": (116, "<u2"), "ntr": (204, "<i4"), "data": (240, ("<f4", n_times))}
    names |= {name: (180 + 4 * n, "<f4") for n, name in enumerate(["d1", "f1", "d2", "f2"])}
    offsets, formats = zip(*names.values(), strict=True)
    return np.dtype({"names": [*names], "offsets": offsets, "formats": formats})


def write_su(**fields):
    traces = np.zeros(14, su_record(50))
    for name, value in (fields | {"cdp": 1 + np.arange(14), "ns": 50, "data": NOISE[0]}).items():
        traces[name] = value
    traces.tofile("in.su")


def test_a_window_restates_what_seismic_unix_draws_by():
    write_su(trid=1, delrt=100, dt=4000, f1=0.1, d2=25, f2=500, ntr=14)
    streaming.run(None, "in.su", "run.su", cdps=(5, 10), times=(0.2, 0.24))
    io.write("select.su", io.read("in.su").select(cdps=(5, 10), times=(0.2, 0.24)))
    first, other = (np.fromfile(name, su_record(11))[0] for name in ("run.su", "select.su"))
    assert first[["ntr", "delrt", "f1", "f2"]].item() == pytest.approx((0, 200, 0.2, 600))
    assert other[["ntr", "f1"]].item() == pytest.approx((0, 0.2))


def test_depths_of_seismic_unix_go_by_d1_and_f1():
    write_su(trid=130, delrt=100, dt=4000, d1=12.5, f1=500)
    section = io.read("in.su", times=(0.525, None))
    assert (section.unit, section.dt, section.t0) == ("m", 0.0125, 0.525)
    io.write("out.su", section)
    assert np.fromfile("out.su", su_record(48))[0][["trid", "d1", "f1"]].item() == (130, 12.5, 525)


@pytest.mark.parametrize("scalar", [10, -100, 1000])
def test_a_window_changes_a_time_scalar_that_cannot_hold_its_start(usgs_window, scalar):
    mute = {10: 2, -100: 2000, 1000: 0}[scalar]
    headers = {"ScalarTraceHeader": [scalar] * 128, "MuteTimeEND": [mute] * 128}
    io.write("in.sgy", usgs_window, dt=0.004, headers=headers)
    for window in io.read("in.sgy", times=(0.404, 1)), io.read("in.sgy").select(times=(0.404, 1)):
        io.write("out.sgy", window)
        written = io.read("out.sgy")
        assert (written.t0, written.headers.MuteTimeEND[0]) == (0.404, 20 * bool(mute))


def as_mdio_ingests(dims, coordinates, dt=0.004, **fields):
    """Its time counts whole milliseconds from zero, and the headers lack the dimensions."""
    fields |= {"trace_id_code": 1, "sample_interval": 1e6 * dt, "samples_per_trace": 50}
    headers = np.zeros((4, 14), [(name, "<i4") for name in fields])
    for name, values in fields.items():
        headers[name] = values
    coordinates |= {dims[-1]: (1e3 * dt * np.arange(50)).astype("i4")}
    parts = {"amplitude": (dims, NOISE), "headers": (dims[:2], headers)}
    return xr.Dataset(parts | {"trace_mask": (dims[:2], np.ones((4, 14), bool))}, coordinates)


@pytest.mark.parametrize("dt", [0.004, 0.0025, 0.00025])
def test_a_store_of_mdio_keeps_its_delay_and_its_fractions_when_cropped(dt):
    lines = {"inline": np.arange(4), "crossline": np.arange(14)}
    whole = as_mdio_ingests(("inline", "crossline", "time"), lines, dt, delay_recording_time=200)
    for cut, start, step in (slice(None), 0, 1), (slice(9, 40, 3), 9, 3):
        section = io.read(saved(whole.isel(time=cut)))
        assert (section.t0, section.dt) == pytest.approx((0.2 + start * dt, step * dt))
    mended = whole.assign_coords(time=200 + 1e3 * dt * np.arange(50))
    assert io.read(saved(mended)).t0 == 0.2


@pytest.mark.parametrize(
    "dims",
    [
        ("shot_point", "channel", "time"),
        ("cdp", "angle", "time"),
        ("cdp", "offset", "depth"),
        ("receiver", "shot_line", "time"),
    ],
)
def test_gathers_stay_gathers(dims):
    store = as_mdio_ingests(dims, {dims[0]: 101 + np.arange(4), dims[1]: 2 + 2 * np.arange(14)})
    sources = [saved(store), saved(store.transpose(dims[2], ...), "b.mdio")]
    if dims[0] != "receiver":
        sources.append(saved(store.amplitude.transpose(*dims[::-1]), "c.mdio"))
        io.write("array.sgy", store.amplitude)
        sources.append("array.sgy")
    step = FunctionStep(lambda gather: gather - gather.mean(axis=0))
    expected = NOISE - NOISE.mean(axis=1, keepdims=True)
    for source in sources:
        assert streaming.run(step, source, "out.sgy", overwrite=True).n_groups == 4
        np.testing.assert_allclose(io.read("out.sgy").data, np.vstack(expected), atol=1e-5)


AXES = {"iline": 10 + np.arange(4), "xline": 20 + np.arange(14), "time": 100 + 4 * np.arange(50)}
CUBE = xr.DataArray(NOISE, AXES)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_store_reads_as_xarray_means_it(zarr_format):
    packed = CUBE.where(CUBE.xline > 20).assign_coords(time=CUBE.time / 1e3).transpose("time", ...)
    packed.encoding = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": 2, "_FillValue": -32768}
    section = io.read(saved(packed, zarr_format=zarr_format))
    assert (section.dt, section.t0) == (0.004, 0.1)
    np.testing.assert_allclose(section.to_xarray(), CUBE.where(CUBE.xline > 20, 0), atol=1e-3)
    assert section.to_xarray().iline.values.tolist() == [10, 11, 12, 13]


def test_lengths_keep_their_units():
    depth = CUBE.rename(time="depth")
    in_km = depth.assign_coords(depth=("depth", 0.01 * np.arange(50), {"units": "km"}))
    assert (io.read(saved(in_km)).unit, io.read("a.mdio").dt) == ("m", 0.01)
    east = ("xline", 5000.0 + 80 * np.arange(14), FEET)
    streaming.run(None, saved(depth.assign_coords(cdp_x=east)), "a.sgy")
    copy = io.read("a.sgy").to_xarray()
    assert (copy.depth.units, copy.cdp_x.units, copy.cdp_x[0, 1]) == ("ft", "ft", 5080)

    offsets = ("offset", 0.1 * np.arange(1, 15), {"units": "kft"})
    gather = xr.DataArray(NOISE[0], {"offset": offsets, "time": AXES["time"]}, ["offset", "time"])
    read = io.read(saved(gather)).to_xarray()
    assert (read.offset.units, read.offset[1]) == ("ft", 200)


def test_our_own_store_may_be_relabelled():
    io.write("whole.zarr", CUBE)
    whole = opened("whole.zarr")
    moved = whole.assign_coords(inline=whole.inline + 500, time=whole.time + 50)
    section = io.read(saved(moved.sel(crossline=22)))
    assert (section.t0, section.headers.INLINE_3D.tolist()) == (0.15, [510, 511, 512, 513])


def test_both_spellings_of_the_headers_type_are_read_and_the_older_is_written():
    io.write("a.zarr", CUBE)
    expected, path = io.read("a.zarr").headers, Path("a.zarr/headers/zarr.json")
    described = json.loads(path.read_text())
    assert described["data_type"]["name"] == "structured"
    members = dict(described["data_type"]["configuration"]["fields"])
    listed = [{"name": name, "data_type": kind} for name, kind in members.items()]
    described["data_type"] = {"name": "struct", "configuration": {"fields": listed}}
    described["codecs"][0] = {"name": "bytes", "configuration": {"endian": "little"}}
    path.write_text(json.dumps(described | {"fill_value": dict.fromkeys(members, 0)}))
    assert io.read("a.zarr").headers.equals(expected)


@pytest.mark.parametrize(
    ("part", "is_lost", "words"),
    [
        ("trace_mask/c/1", True, "lacks its file trace_mask/c/1"),
        ("headers/c/1", True, "lacks its file headers/c/1"),
        ("time/c/0", True, "time must rise"),
        ("cdp/c/0", True, "lacks its file cdp/c/0"),
        ("zarr.json", True, "a folder without a zarr.json"),
        ("amplitude/c/0/0", False, "a chunk of amplitude cannot be read"),
        ("headers/zarr.json", False, "the description of headers cannot be read"),
        ("zarr.json", False, "its description cannot be read"),
    ],
)
def test_a_damaged_store_gets_one_line_that_names_the_cause(cli, part, is_lost, words):
    io.write("a.zarr", np.tile(NOISE[0, :, :8], (150, 1)), dt=0.004)
    file = Path("a.zarr", part)
    file.unlink() if is_lost else file.write_bytes(file.read_bytes()[:30])
    (line,) = cli("run", "a.zarr", "a.sgy", fails=True).splitlines()
    assert words in line
    assert "a.zarr" in line


def test_a_foreign_store_is_refused_by_name():
    zarr.create_group("a.zarr").create_array("values", data=NOISE)
    with pytest.raises(io.FormatError, match=r"no one array of traces .* it has values"):
        io.read("a.zarr")
    shutil.rmtree("a.zarr")
    with pytest.raises(io.FormatError, match="none is time or depth"):
        io.read(saved(CUBE.isel(time=0).rename("amplitude")))
