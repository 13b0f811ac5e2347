"""Horizons as programs export them, and maps along them."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisest import FXDecon, SpectralAttribute, io, plotting
from seisest.exceptions import HeaderWarning, UnreliableResultWarning

INLINES, CROSSLINES = np.meshgrid(100 + 2 * np.arange(6), 300 + np.arange(7), indexing="ij")
TIMES = 0.2 + 0.003 * (INLINES - 100) + 0.001 * (CROSSLINES - 300) ** 2
EAST = 605835.5 + 24.1 * CROSSLINES - 6.6 * INLINES
NORTH = 6073556.25 + 6.6 * CROSSLINES + 24.1 * INLINES
AMPLITUDES = 1 + INLINES % 7 + CROSSLINES % 3
HORIZON = io.Horizon(INLINES.ravel(), CROSSLINES.ravel(), TIMES.ravel())
# A cosine of 25 Hz, with a peak on the horizon.
CUBE = AMPLITUDES[..., None] * np.cos(
    50 * np.pi * (0.1 + 0.004 * np.arange(100) - TIMES[..., None])
)
OPEN_WORKS = "@File_Version: 4\n@Coordinate_Type_is: 1\n#Horizon_internal_unit___-> ms\n#End_\n"
FORMS = {
    "bare": ("", "{i} {c} {ms:.2f}", ""),
    "seconds": ("", "{i}\t{c}\t{s:.3f}", ""),
    "negative": ("", "{i},{c},-{ms:.1f}", ""),
    "OpendTect": ("# 1: Inline\n# 2: Crossline\n# 3: Z\n# - - - -\n", "{i}\t{c}\t{ms:.0f}", ""),
    "OpendTect, swapped": ("# 1: Crossline\n# 2: Inline\n# 3: Z (ms)\n", "{c} {i} {ms:.0f}", ""),
    "quoted": ('# "X"\t"Y"\t"Inline"\t"Crossline"\t"Z"\n', "{x}\t{y}\t{i}\t{c}\t{ms:.0f}", ""),
    "named rows": ("", '"Top sand"\t{i}\t{c}\t{ms:.0f}', ""),
    "Charisma": ("", "INLINE :  {i} XLINE :  {c}   {x:.2f} {y:.2f}  -{ms:.2f}", ""),
    "Petrel points": (
        "# Petrel\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nINT,Inline\nINT,Xline\nEND HEADER\n",
        "{x} {y} -{ms:.1f} {i} {c}",
        "",
    ),
    "OpenWorks": (OPEN_WORKS, "{x:.8E} {y:.8E} {ms:.0f} {i}.0 {c}.0", "EOD\n"),
    "lines first": (OPEN_WORKS, "{i} {c} {x:.1f} {y:.1f} {ms:.0f}", "END\n"),
    "positions first": ("", "{x:.0f} {y:.0f} {i} {c} {ms:.0f}", ""),
    "one-way": ("Inline,Crossline,OWT (s)\n", "{i},{c},{half:.4f}", ""),
    "stated one-way": ("# Time type: one-way\n# Z unit: ms\n", "{i} {c} {half_ms:.1f}", "EOB"),
    "named value": ("Xline,Inline,Top_A\n", "{c},{i},{ms:.0f}", ""),
    "IESX": (
        "PROFILE Top    TYPE 1  4      3d_ci7m.ifdf     m  ms\nSNAPPING PARAMETERS 5     0 1\n",
        "{x:16.8E}{y:16.8E}  0 14{ms:9.2f}{c:10.2f}{c:10.2f}{c:5} 3.4028235E+38 I{i:7} XX",
        "EOD",
    ),
    "spreadsheet": ("Crossline;Inline;TWT [ms];Amplitude\n", "{c};{i};{ms:.0f};0,5", ""),
}


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_cube(cli):
    headers = {"INLINE_3D": INLINES.ravel(), "CROSSLINE_3D": CROSSLINES.ravel()}
    io.write("cube.sgy", CUBE.reshape(-1, 100), dt=0.004, t0=0.1, headers=headers)


def exported(form, times=TIMES):
    heading, row, ending = FORMS[form]
    points = zip(
        *(values.ravel() for values in (INLINES, CROSSLINES, EAST, NORTH, times)), strict=True
    )
    rows = (
        row.format(i=i, c=c, x=x, y=y, s=t, ms=1e3 * t, half=t / 2, half_ms=500 * t) + "\n"
        for i, c, x, y, t in points
    )
    Path("top.txt").write_text(heading + "".join(rows) + ending)
    return "top.txt"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("first", [0, 1])
def test_each_export_gives_the_points_without_the_nulls(form, first):
    times = TIMES.copy()
    times.flat[:first] = 1e30
    horizon = io.read_horizon(exported(form, times))
    assert len(horizon) == TIMES.size - first
    np.testing.assert_array_equal(horizon.inlines, INLINES.ravel()[first:])
    np.testing.assert_array_equal(horizon.crosslines, CROSSLINES.ravel()[first:])
    np.testing.assert_allclose(horizon.times, TIMES.ravel()[first:])
    if "{x" in FORMS[form][1]:
        np.testing.assert_allclose(horizon.y, NORTH.ravel()[first:], atol=0.6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("605835.5 6073556.2 1200\n605860.5 6073556.2 1204\n", "only X and Y"),
        ("X Y Z\n25 50 1200\n50 50 1204\n", "only X and Y"),
        ("1 1 1200 0.5\n1 2 1204 0.7\n", "columns="),
        ("1 1 1200\n1 2 1204\n1 1 1500\n", "line 3, gives a bin a second time"),
        ("1 1 1e30\n1 2 1e30\n", "Every point"),
        ("Inline Crossline Depth\n1 1 1200\n1 2 1204\n", "depths without a unit"),
        ("# nothing\n", "no rows"),
        ("Inline\tCrossline\tTWT (ms)\n1\t1\t1,204\n1\t2\t1,208\n", "thousands separator"),
        ("1 1 0.8\n1 2 0.81\n1 3 9999\n", "has the time 9999 among"),
        ("Xline Inline A B\n1 1 1200 5\n1 2 1204 5\n", "columns="),
        (
            "".join(
                f"# Field: {n} {x}\n" for n, x in enumerate(["x", "y", "z", "column", "row"], 1)
            )
            + "500000 6000000 -200 1 1\n500050 6000000 -200 2 1\n500000 6000050 -200 1 2\n",
            "rows and columns of a grid",
        ),
        pytest.param("1 " * 5000, "over 500 cells", id="a long line"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    Path("top.txt").write_text(text)
    with pytest.raises(io.FormatError, match=message):
        io.read_horizon("top.txt")


def test_options_settle_the_columns_and_the_unit():
    Path("top.txt").write_text("1 7 0.5 12\n2 7 0.7 14\n")
    horizon = io.read_horizon("top.txt", columns="crossline,inline,amplitude,time", unit="ms")
    assert (horizon.inlines.tolist(), horizon.times.tolist()) == ([7, 7], [0.012, 0.014])


def test_every_container_gives_the_same_map():
    section = io.read("cube.sgy")
    order = np.random.default_rng(0).permutation(TIMES.size)
    io.write(
        "shuffled.sgy", section.data[order], dt=0.004, t0=0.1, headers=section.headers.iloc[order]
    )
    labelled = section.to_xarray()
    for X in (
        "cube.sgy",
        "shuffled.sgy",
        section,
        labelled,
        labelled.chunk({"iline": 2}),
        labelled.T,
    ):
        np.testing.assert_allclose(HORIZON.extract(X), AMPLITUDES, rtol=1e-3)
    np.testing.assert_allclose(HORIZON.extract(CUBE, dt=0.004, t0=0.1), AMPLITUDES, rtol=1e-3)
    line = HORIZON.extract(section.select(crosslines=302))
    np.testing.assert_allclose(line, AMPLITUDES[:, 2:3], rtol=1e-3)


@pytest.mark.parametrize(
    ("statistic", "share"), [("rms", 0.71), ("min", -1), ("max", 1), ("mean", 0)]
)
def test_a_window_gives_its_statistic(statistic, share):
    found = HORIZON.extract("cube.sgy", window=(-0.04, 0.036), statistic=statistic)
    np.testing.assert_allclose(found / AMPLITUDES, share, atol=0.005)


@pytest.mark.parametrize(
    ("statistic", "expected"), [("max", 2.5), ("min", -2), ("mean", 1), ("rms", 3.5**0.5)]
)
def test_a_lopsided_wave_tells_the_statistics_apart(statistic, expected):
    # Its peaks and troughs lie on samples, so reading between samples finds no larger ones.
    angles = 2 * np.pi * np.arange(200) / 24
    wave = 1 + 2 * np.cos(angles) - np.cos(2 * angles)
    found = io.Horizon([0], [1], [0.384]).extract(
        np.ones((2, 2, 1)) * wave, window=(-0.048, 0.044), statistic=statistic, dt=0.004
    )
    assert found[0, 1] == pytest.approx(expected, abs=0.005)


@given(st.floats(0.02, 0.37))
def test_a_ramp_is_read_exactly_at_any_time(time):
    found = io.Horizon([0], [1], [time]).extract(np.ones((2, 2, 1)) * np.arange(100), dt=0.004)
    assert found[0, 1] == pytest.approx(time / 0.004)
    assert np.isnan(found.values).sum() == 3


def test_dead_traces_and_points_beyond_the_record_are_empty():
    cube, times = CUBE.copy(), TIMES.copy()
    cube[1, 1], times[2, 2] = 0, 0.9
    with pytest.warns(UnreliableResultWarning, match="The 1 points"):
        found = io.Horizon(HORIZON.inlines, HORIZON.crosslines, times.ravel()).extract(
            cube, dt=0.004
        )
    assert np.argwhere(np.isnan(found.values)).tolist() == [[1, 1], [2, 2]]


def test_a_map_that_cannot_be_right_is_refused():
    other = io.Horizon(HORIZON.crosslines, HORIZON.inlines, HORIZON.times)
    late = io.Horizon(HORIZON.inlines, HORIZON.crosslines, 1e3 * HORIZON.times)
    for work, message in (
        (lambda: other.extract("cube.sgy"), "meets no trace"),
        (lambda: late.extract("cube.sgy"), "Check the horizon's unit"),
        (lambda: io.read_horizon(exported("bare"), unit="m").extract("cube.sgy"), "unit is m"),
        (lambda: HORIZON.extract(CUBE[1:], dt=0.004), "plain array"),
        (lambda: HORIZON.extract("cube.sgy", window=(-20, 20)), "in seconds"),
        (lambda: HORIZON.extract("cube.sgy", attribute=FXDecon()), "trace by trace"),
    ):
        with pytest.raises(ValueError, match=message):
            work()


def test_a_file_is_not_held_in_memory():
    io.write("large.sgy", np.ones((100, 100, 4000), np.float32), dt=0.001)
    inlines, crosslines = 1 + np.indices((100, 100)).reshape(2, -1)
    tracemalloc.start()
    found = io.Horizon(inlines, crosslines, np.ones(10_000)).extract("large.sgy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found, 1)
    assert peak < Path("large.sgy").stat().st_size / 2


def test_the_command_writes_a_map_that_reads_back_as_a_horizon(cli):
    cli("map", "cube.sgy", exported("Charisma"), "-o", "map.png")
    table = np.loadtxt("map.txt")
    np.testing.assert_allclose(table[:, 2], EAST.ravel(), atol=0.01)
    np.testing.assert_allclose(table[:, 5], AMPLITUDES.ravel(), rtol=1e-3)
    np.testing.assert_allclose(io.read_horizon("map.txt").times, TIMES.ravel())
    assert "either" in cli("map", "cube.sgy", fails=True)

    cli("map", "cube.sgy", "--time", 0.3, "-f", 10, "-f", 25, "-f", 70, "-o", "blend.txt")
    shares = np.loadtxt("blend.txt")[:, 3:] / AMPLITUDES.reshape(-1, 1)
    np.testing.assert_allclose(shares, [[0, 1, 0]] * TIMES.size, atol=0.05)
    assert Path("blend.png").exists()


def test_pictures_name_their_quantity_and_blend_three():
    found = HORIZON.extract("cube.sgy", attribute=SpectralAttribute("peak_frequency"))
    np.testing.assert_allclose(found, 25, atol=1)
    assert plotting.plot_map(found).figure.axes[1].get_ylabel() == "Peak frequency (Hz)"
    red, others = np.ones((6, 7, 20)), np.zeros((6, 7, 20))
    for time, shape in (None, (20, 7)), (0.02, (6, 7)):
        ax = plotting.plot_blend([red, others, others], time=time, dt=0.004)
        pixels = ax.images[0].get_array()
        assert pixels.shape[:2] == shape
        assert pixels[3, 3, :3].tolist() == [1, 0, 0]


@given(
    st.permutations(["Inline", "Xline", "X", "Y", "value"]),
    st.sampled_from(
        [
            ("TWT (ms)", 1e3, "s"),
            ("Time [s]", 1, "s"),
            ("OWT ms", 500, "s"),
            ("Elevation time", -1e3, "s"),
            ("Top_A", 1e3, "s"),
            ("TVD (m)", 1e3, "m"),
            ("Elevation (m)", -1e3, "m"),
            ("Depth (km)", 1, "m"),
            ("TVDSS (ft)", 1e3 / 0.3048, "m"),
        ]
    ),
)
def test_any_order_and_unit_give_the_same_map(order, quantity):
    heading, factor, unit = quantity
    columns = {"Inline": INLINES, "Xline": CROSSLINES, "X": EAST, "Y": NORTH}
    columns["value"] = factor * TIMES
    rows = np.column_stack([columns[name].ravel() for name in order])
    names = ",".join(order).replace("value", heading)
    np.savetxt("top.txt", rows, "%.10g", ",", header=names, comments="")
    horizon = io.read_horizon("top.txt")
    np.testing.assert_allclose(horizon.extract(io.read("cube.sgy", unit=unit)), AMPLITUDES, 1e-3)
    if heading != "Top_A":
        with pytest.raises(ValueError, match="vertical unit"):
            horizon.extract(io.read("cube.sgy", unit="m" if unit == "s" else "s"))


@pytest.mark.parametrize(("domain", "unit"), [("DEPTH", "m"), ("TIME", "s")])
def test_the_domain_of_openworks_says_which_unit_applies(domain, unit):
    head = f"#Export_Z_Unit______-> meters\n#Horizon_data_domain___-> {domain}\n"
    Path("top.txt").write_text(f"@File_Version: 4\n{head}1 1 1500.5\n1 2 1504.5\nEOB")
    horizon = io.read_horizon("top.txt")
    assert (horizon.unit, horizon.times[0]) == (unit, 1.5005)


def test_x_and_y_must_agree_with_those_of_a_field_cube(public_data):
    path = public_data / "field" / "f3_cube_11x11.sgy"
    cube = io.read(path).to_xarray()[1:-1, 1:-1]
    lines = np.meshgrid(cube.iline, cube.xline, indexing="ij")
    right = io.Horizon(*(np.ravel(x) for x in (*lines, 0.8 + 0 * lines[0], cube.cdp_x, cube.cdp_y)))
    assert len(right.extract(path).points) == 81
    for X in path, io.read(path).to_xarray().chunk():
        with pytest.raises(ValueError, match="at other bins of the stack"):
            replace(right, crosslines=right.crosslines + 1).extract(X)
    with pytest.warns(HeaderWarning, match="coordinate systems"):
        replace(right, x=right.x + 1e5).extract(path)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_extreme_is_that_of_the_wave_between_its_samples(sign):
    squares = (45 * np.pi * (0.004 * np.arange(100) - TIMES[..., None])) ** 2
    picks = replace(HORIZON, times=(HORIZON.times / 0.004).round() * 0.004)
    cube, statistic = sign * (1 - 2 * squares) * np.exp(-squares), "max" if sign > 0 else "min"
    found = picks.extract(cube, dt=0.004, window=(-0.01, 0.01), statistic=statistic)
    np.testing.assert_allclose(found, sign, atol=0.03)
