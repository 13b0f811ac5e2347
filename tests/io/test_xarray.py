"""DataArrays out of files and back in, and what else a written file must know."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from seisest import AutomaticGain, BandpassFilter, Stack, io
from seisest.exceptions import HeaderWarning


def survey(folder, kind):
    """Each sample is 1000 times its trace's number, plus its time in milliseconds."""
    slow, fast = np.divmod(np.arange(56), 7)
    headers = {
        "cube": {"INLINE_3D": 100 + 2 * fast, "CROSSLINE_3D": 200 + slow},
        "gathers": {"CDP": 10 + slow, "offset": 50 + 100 * fast},
        "shots": {"FieldRecord": 1 + slow, "TraceNumber": 1 + fast, "CDP": 0, "offset": 1 + fast},
        "line": {"CDP": 500 - np.arange(56)},
        "bare": {"CDP": 0},
    }[kind]
    position = {"CDP_X": 50_000_000 + 1250 * slow, "CDP_Y": 600_000_025 + 2500 * fast}
    headers = headers | position | {"SourceGroupScalar": -100, "SourceDepth": np.arange(56)}
    samples = 1000.0 * np.arange(56)[:, None] + 100 + 4 * np.arange(20)
    io.write(folder / "in.sgy", samples, dt=0.004, t0=0.1, headers=headers)
    return io.read(folder / "in.sgy")


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    kind=st.sampled_from(["cube", "gathers", "shots", "line", "bare"]),
    has_like=st.booleans(),
    suffix=st.sampled_from([".sgy", ".su"]),
    data=st.data(),
)
def test_any_selection_is_written_under_its_own_headers(
    tmp_path_factory, kind, has_like, suffix, data
):
    folder = tmp_path_factory.mktemp("survey")
    section = survey(folder, kind)
    array = section.to_xarray()
    for name in array.dims[:-1]:
        places = st.integers(0, array.sizes[name] - 1)
        array = array.isel({name: data.draw(st.lists(places, min_size=1, unique=True))})
    first, step = data.draw(st.integers(0, 9)), data.draw(st.sampled_from([1, 2, 3]))
    array = array.isel(twt=slice(first, None, step)).transpose(
        *data.draw(st.permutations(array.dims))
    )
    io.write(folder / f"out{suffix}", array, like=section if has_like else None)

    back = io.read(folder / f"out{suffix}")
    assert back.data.size == array.size
    np.testing.assert_allclose(
        back.data[0] % 1000, 1e3 * (back.t0 + back.dt * np.arange(back.shape[1]))
    )
    own = section.headers.iloc[(back.data[:, 0] // 1000).astype(int)]
    told = ["INLINE_3D", "CROSSLINE_3D", "offset", "FieldRecord", "TraceNumber"]
    told += ["CDP"] * bool(own.CDP.any() and kind != "cube") + ["SourceDepth"] * has_like
    np.testing.assert_array_equal(back.headers[told], own[told])
    divisors = back.headers.SourceGroupScalar.abs().to_numpy()[:, None]
    np.testing.assert_allclose(
        back.headers[["CDP_X", "CDP_Y"]] / divisors,
        own[["CDP_X", "CDP_Y"]] / 100,
        rtol=0,
        atol=1e-6,
    )


def test_coordinates_that_like_lacks_are_refused(tmp_path):
    section = survey(tmp_path, "cube")
    array = section.to_xarray()
    with pytest.raises(ValueError, match="no trace with iline=1100"):
        io.write(tmp_path / "out.sgy", array.assign_coords(iline=array.iline + 1000), like=section)


@pytest.mark.parametrize("has_like", [False, True])
def test_empty_bins_stay_empty_and_filled_ones_get_their_place(tmp_path, has_like):
    whole = survey(tmp_path, "cube")
    ragged = io.Section(whole.data[2:], whole.dt, whole.t0, whole.headers[2:])
    array, like = ragged.to_xarray(), ragged if has_like else None
    io.write(tmp_path / "out.sgy", array, like=like)
    assert (io.read(tmp_path / "out.sgy").headers.TraceIdentificationCode == 1).sum() == 54
    io.write(tmp_path / "out.sgy", array.fillna(1), like=like)
    back = io.read(tmp_path / "out.sgy").to_xarray()
    xr.testing.assert_equal(back, whole.to_xarray().where(array.notnull(), 1))


@pytest.mark.parametrize("unit", ["m", "feet"])
def test_depth_comes_back_as_depth(tmp_path, unit):
    depth = "depth", 1000 + 5.0 * np.arange(20), {"units": unit}
    io.write(
        tmp_path / "out.sgy", xr.DataArray(np.ones((3, 20)), {"depth": depth}, ["cdp", "depth"])
    )
    back = io.read(tmp_path / "out.sgy").to_xarray()
    assert (back.depth.units, back.depth.values.tolist()) == (
        {"feet": "ft"}.get(unit, unit),
        depth[1].tolist(),
    )


def filtered(values, unit):
    samples = np.random.default_rng(0).standard_normal((8, 300))
    array = xr.DataArray(samples, {"twt": ("twt", values, {"units": unit})}, ["cdp", "twt"])
    return BandpassFilter((8, 50)).fit_transform(array).values


@pytest.mark.parametrize(
    ("step", "unit"),
    [(0.004, "second"), (4, "Milliseconds"), (4000, "\u00b5s"), (np.timedelta64(4, "ms"), "ms")],
)
def test_units_in_their_usual_spellings(step, unit):
    steps = np.arange(300)
    np.testing.assert_allclose(filtered(step * steps, unit), filtered(4.0 * steps, "ms"))


def test_an_unknown_unit_is_refused():
    with pytest.raises(ValueError, match="'fortnights'"):
        filtered(np.arange(300), "fortnights")


def test_a_result_has_no_packing_and_no_statistics(tmp_path):
    array = survey(tmp_path, "line").to_xarray().assign_attrs(actual_range=[0, 9], survey="A")
    array.encoding = {"dtype": "int16", "scale_factor": 1.0}
    result = AutomaticGain().fit_transform(array)
    assert (result.encoding, result.attrs) == ({}, {"survey": "A"})


def test_the_names_that_segysak_writes(tmp_path):
    assert survey(tmp_path, "cube").to_xarray("samples").to_dataset()["data"].dims[-1] == "samples"


@pytest.mark.parametrize("suffix", [".sgy", ".su"])
def test_a_stack_has_its_cdp_position(tmp_path, suffix):
    offsets = 100 * np.arange(1, 9)
    headers = {
        "CDP": 5,
        "offset": offsets,
        "SourceX": 5000 - offsets // 2,
        "GroupX": 5000 + offsets // 2,
    }
    io.write(tmp_path / f"in{suffix}", np.ones((8, 20)), dt=0.004, headers=headers)
    io.write(tmp_path / f"out{suffix}", Stack().fit_transform(io.read(tmp_path / f"in{suffix}")))
    assert io.read(tmp_path / f"out{suffix}").headers.CDP_X.tolist() == [5000]
    assert suffix == ".sgy" or not np.fromfile(tmp_path / "out.su", "<f4", 4, offset=180).any()


def test_su_has_no_junk_in_its_sampling_and_loses_no_header(tmp_path):
    section = survey(tmp_path, "cube")
    io.write(tmp_path / "a.su", section)
    io.write(tmp_path / "b.su", io.read(tmp_path / "a.su"))
    assert not np.fromfile(tmp_path / "b.su", "<f4", 4, offset=180).any()
    assert io.read(tmp_path / "b.su").headers.equals(section.headers)
    with pytest.warns(HeaderWarning, match="no room"):
        io.write(tmp_path / "c.su", section, headers={"UnassignedInt1": 1})


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"\x55\x3a\x01\x00", "SEG-2"),
        (b"\x01\x23\x80\x58", "SEG-D"),
    ],
)
def test_other_formats_are_named(tmp_path, start, name):
    (tmp_path / "data.bin").write_bytes(start + bytes(5001))
    with pytest.raises(io.FormatError, match=name):
        io.read(tmp_path / "data.bin")
