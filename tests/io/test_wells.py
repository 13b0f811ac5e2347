"""Logs and checkshots as they come."""

import numpy as np
import pytest

from seisest import io
from seisest.exceptions import HeaderWarning

DEPTH = 1000 + 0.5 * np.arange(800)
VELOCITY = 2500 + 100 * np.sin(DEPTH / 7)
STATIONS = np.array([[1000, 0.9], [1200, 1.06], [1390, 1.212]])


def las(depth_unit="M", sonic="DT.US/F", density="RHOB.G/C3", wrap=False, step=1, values=None):
    depth = DEPTH / (0.3048 if depth_unit.startswith("F") else 1)
    slowness = 0.3048e6 / VELOCITY if values is None else values
    columns = [depth, slowness, np.full(800, 2300 if "KG" in str(density) else 2.3)]
    curves = [f"DEPT.{depth_unit}", sonic, density][: 3 if density else 2]
    rows = np.nan_to_num(np.column_stack(columns[: len(curves)]), nan=-999.25)[::step]
    gap = "\n" if wrap else " "
    return (
        f"~Version\nVERS. 2.0 :\nWRAP. {'YES' if wrap else 'NO'} :\n"
        "~Well\nNULL. -999.25 :\nWELL. Bj\xf8rn-1 :\n~Curve\n"
        + "".join(f"{curve} :\n" for curve in curves)
        + "~A\n"
        + "".join(
            f"{row[0]:.5f}{gap}" + " ".join(f"{v:.5f}" for v in row[1:]) + "\n" for row in rows
        )
    )


@pytest.fixture
def read(tmp_path):
    def read(text=None, table=None, encoding="utf-8", **options):
        (tmp_path / "w.las").write_text(text or las(), encoding)
        if table:
            (tmp_path / "c.txt").write_text(table, encoding)
            options["checkshots"] = tmp_path / "c.txt"
        return io.read_well(tmp_path / "w.las", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        las(),
        las("FT", "DTCO.USEC/FT", "RHOZ.KG/M3"),
        las(sonic="AC.\xb5s/m", values=1e6 / VELOCITY),
        las(sonic="VP.KM/S", values=VELOCITY / 1e3),
        las(sonic="DT."),
        las(wrap=True),
        las(step=-1),
    ],
    ids=range(7),
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_every_form_gives_one_well(read, text, encoding):
    well = read(text, encoding=encoding)
    assert well.name == "Bj\xf8rn-1"
    np.testing.assert_allclose(well.depth, DEPTH, rtol=1e-6)
    np.testing.assert_allclose(well.slowness, 1 / VELOCITY, rtol=1e-4)
    np.testing.assert_allclose(well.density, 2300)


def test_nulls_gaps_and_no_density(read):
    values = 0.3048e6 / VELOCITY
    values[:10] = values[300:340] = np.nan
    well = read(las(density=None, values=values), checkshots=[[1005, 1.0]])
    assert (well.density, well.depth[0], np.isnan(well.slowness).sum()) == (None, 1005, 40)
    np.testing.assert_allclose(well.times, 1 + np.cumsum(1 / VELOCITY[10:]), atol=1e-3)


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        (las(""), "depth_unit", "m"),
        (las(sonic="XY.US/F"), "sonic", "XY"),
        (las(sonic="DT.M/S"), "sonic_unit", "us/ft"),
    ],
    ids=range(3),
)
def test_what_is_unclear_names_its_option(read, text, option, value):
    with pytest.raises(io.FormatError, match=option):
        read(text)
    np.testing.assert_allclose(read(text, **{option: value}).slowness, 1 / VELOCITY, rtol=1e-4)


@pytest.mark.parametrize(
    "table",
    [
        "MD,TWT\n1000,0.9\n1200,1.06\n1390,1.212\n",
        "Survey of 2019\n\nDepth (m);OWT (ms)\n1000,0;450\n1200,0;530\n1390,0;606\n",
        "DEPTH TVD SS TIME\nm m ms\n1000 980 900\n1200 1180 1060\n1390 1370 1212\n",
        "Depth\tTime\n3280.84\t0.45\n3937.008\t0.53\n4560.367\t0.606\n",
        "1000 0.45\n1200 0.53\n1390 0.606\n",
        "# VSP\n#\tDepth\tOWT(sec)\tDepth\tOWT(sec)\n#\t1000\t0.45\t1200\t0.53\n#\t1390\t0.606\n",
        "~V\nVERS. 2.0:\nWRAP. NO:\n~C\nMD.M :\nTIME.MS :TWT\n~A\n1000 900\n1200 1060\n1390 1212\n",
    ],
)
def test_checkshots_in_every_form(read, table):
    well = read(table=table)
    np.testing.assert_allclose(well.checkshots, STATIONS, rtol=1e-6)
    np.testing.assert_allclose(
        np.interp(STATIONS[:, 0], DEPTH, well.times), STATIONS[:, 1], atol=5e-4
    )


def test_a_lone_unlabelled_station_needs_its_option(read):
    with pytest.raises(io.FormatError, match="checkshot_times"):
        read(table="MD Time\n1000 0.5\n")
    assert read(table="MD Time\n1000 0.5\n", checkshot_times="one-way").times[0] == pytest.approx(1)


def test_checkshots_that_contradict_the_sonic_get_a_warning(read):
    with pytest.warns(HeaderWarning, match=r"0\.50 times the sonic"):
        read(checkshots=STATIONS * [1, 0.5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"table": "TVD,TWT\n1000,0.9\n"}, "measured depth"),
        ({"checkshots": STATIONS * [1, 1000]}, "deeper than any well"),
        ({"checkshots": [[1000, 1.0], [1100, 0.9]]}, "falls with depth"),
        ({"checkshots": [1, 2, 3]}, "rows of measured depth"),
        ({"text": "time,velocity\n"}, "not a LAS file"),
    ],
)
def test_bad_input_is_explained(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(**options)


def test_a_wavelet_file_is_resampled(tmp_path):
    def ricker(dt, half):
        squared = (np.pi * 25 * dt * np.arange(-half, half + 1)) ** 2
        return (1 - 2 * squared) * np.exp(-squared)

    io.write_wavelet(tmp_path / "w.csv", ricker(0.002, 40), dt=0.002)
    for dt, half in (0.002, 40), (0.001, 80), (0.004, 20):
        wavelet = io.read_wavelet(tmp_path / "w.csv", dt=dt)
        np.testing.assert_allclose(wavelet, ricker(dt, half), atol=1e-4)
