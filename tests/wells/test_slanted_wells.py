"""A well's trajectory against closed forms, and ties that follow it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisest import (
    ImpedanceInversion,
    ScaleFilter,
    WellTie,
    io,
    metrics,
    plotting,
    recipes,
    streaming,
)
from seisest.exceptions import HeaderWarning, UnreliableResultWarning
from seisest.io.wells.deviation import minimum_curvature
from tests.wells.earths import ALONG_LINE, DT, Earth, write_las

LINE, CUBE = Earth("dip", 71), Earth("dip", 72, (30, 36, 200))
MEASURED = np.arange(1000, 2200, 0.5)
RADIUS = 1800
# Each has its vertical depths at the measured ones, and its survey.
HOLES = {
    "straight": (MEASURED * np.cos(np.radians(35)), [[0, 35, 10], [2200, 35, 10]]),
    "arc": (RADIUS * np.sin(MEASURED / RADIUS), [[0, 0, 0], [2200, np.degrees(2200 / RADIUS), 90]]),
}


@pytest.mark.parametrize("source", ["survey", "TVD", "TVDSS", "checkshots"])
@pytest.mark.parametrize("hole", HOLES)
def test_times_follow_the_vertical_depth(tmp_path, hole, source):
    vertical, survey = HOLES[hole]
    curves = {"TVD": {"TVD": vertical}, "TVDSS": {"TVDSS": vertical - 30}}.get(source, {})
    path = write_las(tmp_path / "a.las", DEPT=MEASURED, DT=400 + 0 * MEASURED, **curves)
    options = {"checkshots": [[0, 0]], "elevation": 30}
    if source == "survey":
        options["deviation"] = survey
    elif source == "checkshots":
        # Only the sonic, over vertical depth, tells that these times are one-way.
        rows = np.c_[MEASURED, vertical, vertical / 2500][::-200]
        np.savetxt(tmp_path / "shots.txt", rows, header="MD TVD Time", comments="")
        options["checkshots"] = tmp_path / "shots.txt"
    np.testing.assert_allclose(io.read_well(path, **options).times, vertical / 1250, atol=0.004)


def test_an_inclination_curve_and_checkshots_in_vertical_depth_serve_too(tmp_path):
    vertical, survey = HOLES["arc"]
    angles = np.degrees(MEASURED / RADIUS)
    path = write_las(tmp_path / "a.las", DEPT=MEASURED, DT=400 + 0 * MEASURED, DEVI=angles)
    (tmp_path / "shots.txt").write_text("TVD (m),TWT (s)\n500,0.4\n1500,1.2\n")
    by_curve = io.read_well(path, checkshots=[[1000, vertical[0] / 1250]])
    by_survey = io.read_well(path, checkshots=tmp_path / "shots.txt", deviation=survey)
    np.testing.assert_allclose([by_curve.times, by_survey.times], 2 * [vertical / 1250], atol=1e-3)


@given(st.floats(1, 120), st.floats(0, 360), st.integers(2, 9))
def test_minimum_curvature_is_exact_on_a_circle(degrees, azimuth, n_stations):
    shares = np.linspace(0, 1, n_stations)
    end = minimum_curvature(np.c_[1000 * shares, degrees * shares, azimuth + 0 * shares])[-1]
    angle, heading = np.radians([degrees, azimuth])
    away = (1 - np.cos(angle)) * np.array([np.sin(heading), np.cos(heading)])
    np.testing.assert_allclose(end[1:], 1000 / angle * np.r_[np.sin(angle), away], atol=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "MD,INC,AZI\n0,0,\n2200,60,90\n",
        "0 0 0\n2200 60 90\n",
        "Azimuth (deg);Measured Depth (ft);Inclination (deg)\n0;0;0\n90,0;7217,85;60,0\n",
        "Depth\tDev (rad)\tAzim (rad)\n0\t0\t0\n2200\t1.0472\t1.5708\n",
        "Well,MD,Incl,Az\nb,0,0,0\nb,2200,5,5\na,0,0,0\na,2200,60,90\n",
        "# WELL TRACE FROM PETREL\n# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS\n#=====\n"
        "MD X Y AZIM_TN INCL AZIM_GN\n#=====\n0 1 2 0 0 0\n7217.85 3 4 92 60 90\n",
        "~V\nVERS. 2.0:\n~C\nDEPT.M :\nDEVI.DEG :\nHAZI.DEG :\n~A\n0 0 0\n2200 60 90\n",
    ],
)
def test_surveys_as_they_come(tmp_path, text):
    path = write_las(tmp_path / "a.las", DEPT=MEASURED, DT=400 + 0 * MEASURED)
    (tmp_path / "survey.txt").write_text(text)
    found = io.read_well(path, deviation=tmp_path / "survey.txt").trajectory
    expected = minimum_curvature(np.array([[0, 0, 0], [2200, 60, 90]]))[-1]
    np.testing.assert_allclose(found[np.abs(found[:, 0] - 2200).argmin()], expected, atol=0.1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("MD,INC\n0,0\n2200,60\n", "needs the columns"),
        ("MD,INC,AZI\n0,0,0\n7218,60,90\n", "may be in feet"),
        ("0 0 0\n2200 270 60\n", "which no well has"),
        ("MD,INC,AZI\n0,0,0\n2200,60,90\n2200,5,5\n", "two directions"),
    ],
)
def test_a_doubtful_survey_is_refused(tmp_path, text, words):
    path = write_las(tmp_path / "a.las", DEPT=MEASURED, DT=400 + 0 * MEASURED)
    (tmp_path / "survey.txt").write_text(text)
    with pytest.raises(io.FormatError, match=words):
        io.read_well(path, deviation=tmp_path / "survey.txt")


def test_a_short_survey_and_that_of_another_well_get_warnings(tmp_path):
    path = write_las(tmp_path / "a.las", DEPT=MEASURED, DT=400 + 0 * MEASURED, TVD=HOLES["arc"][0])
    with pytest.warns(HeaderWarning, match="in how far the hole descends"):
        io.read_well(path, deviation=HOLES["straight"][1])
    with pytest.warns(HeaderWarning) as caught:
        io.read_well(path, deviation=[[0, 0, 0], [900, 20, 0]])
    assert "The rest of the hole is guessed" in str(caught[0].message)


@pytest.fixture(scope="module")
def slanted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slanted")
    options = LINE.write_slanted(folder / "a.las", np.array([0, 40]))
    return io.read_well(folder / "a.las", **options), LINE.write(folder / "a.sgy")


def test_a_tie_follows_the_hole_along_a_line(slanted):
    well, line = slanted
    tie = WellTie(well, radius=1).fit(line)
    assert tie.validation_correlation_ >= 0.9
    assert tie.trace_ == pytest.approx(40 + 1000 * np.tan(np.radians(35)) / 25, abs=3)
    gain = metrics.well_gain(tie, line, ScaleFilter(1.5).fit_transform(line.data))
    assert gain.after > gain.before > 0.6
    drawn = plotting.plot_tie(tie, line).axes[2].lines
    assert len(drawn) > 2


def test_the_head_may_be_a_trace_and_the_line_a_data_array_in_feet(slanted):
    well, line = slanted
    array = line.to_xarray()
    feet = {x: (array[x] / 0.3048).assign_attrs(units="ft") for x in ("cdp_x", "cdp_y")}
    tie = WellTie(replace(well, position=None), trace=40, radius=0).fit(array.assign_coords(feet))
    assert tie.validation_correlation_ >= 0.9


def test_a_hole_that_cannot_be_followed_or_leaves_the_line_is_named(slanted):
    well, line = slanted
    with pytest.warns(UnreliableResultWarning) as caught:
        WellTie(well, trace=60, radius=1, dt=DT, window=(0.4, 0.9)).fit(line.data)
    assert "deviated by about 35 degrees" in str(caught[0].message)
    beside = replace(well, position=np.add(well.position, [-102.6, 281.9]))
    with pytest.warns(UnreliableResultWarning, match="up to 300 m from the nearest trace"):
        WellTie(beside, radius=0, window=(0.4, 0.9)).fit(line)
    with pytest.raises(ValueError, match=r"lies \d+ km from the nearest trace"):
        WellTie(replace(well, position=(4.5, 61.0))).fit(line)


def test_a_hole_is_followed_along_a_crooked_field_line(usgs_line, tmp_path):
    data, count = usgs_line.data[100:260, 250:650], np.arange(160)
    positions = 25 * np.c_[count, 3 * np.sin(count / 30)] + 1000
    headers = {"SourceX": positions[:, 0].round(), "SourceY": positions[:, 1].round()}
    io.write(tmp_path / "a.sgy", data, dt=DT, headers=headers)
    # The logs are made from the field data along the hole, so only the way is tested.
    samples = np.arange(400)
    along = data[(20 + samples * 5 / 25).round().astype(int), samples]
    density = 2300 * np.exp(0.02 * np.cumsum(along - along.mean()) / along.std())
    trajectory = np.array([[0, 0, 0, 0], [2828.4, 2000, 2000, 0]])
    hole = {"trajectory": trajectory, "position": (1500, 1000)}
    well = io.Well(7.071 * samples, np.full(400, 1 / 2500), density, np.zeros((1, 2)), **hole)
    assert WellTie(well, radius=0).fit(io.read(tmp_path / "a.sgy")).validation_correlation_ > 0.9


def test_a_horizontal_stretch_is_left_out(tmp_path):
    top = LINE.depth[LINE.depth < 1200]
    toe = top[-1] + np.arange(1, 900, 1.25)
    logs = np.r_[LINE.well(60).density[: len(top)], 2500 + 300 * np.sin(toe / 30)] / 1e3
    depths = np.r_[top, toe]
    path = write_las(tmp_path / "a.las", DEPT=depths, DT=400 + 0 * depths, RHOB=logs)
    survey = [[0, 0, 0], [1199, 0, 0], [1201, 88, ALONG_LINE], [2200, 93, ALONG_LINE]]
    well = io.read_well(path, checkshots=[[0, 0]], deviation=survey)
    assert well.left_out[0].endswith("as horizontal")
    tie = WellTie(well, trace=60, radius=0).fit(LINE.write(tmp_path / "a.sgy"))
    assert tie.window_[1] < 1200 / 1250
    assert tie.validation_correlation_ >= 0.9


def test_a_cube_is_tied_and_inverted_from_files(cli):
    cube = CUBE.write("a.sgy")
    options = CUBE.write_slanted("a.las", np.array([4, 5]), azimuth=30)
    np.savetxt("a.dev", options["deviation"], header="MD INC AZI", comments="")
    well = "--anchor", 0, 0, "--deviation", "a.dev", "--position", *options["position"]
    said = cli("tie", "a.sgy", "a.las", *well, "--radius", 1)
    assert float(said.split("validation ")[1][:4]) >= 0.9

    step = "well=a.las,checkshots=a_time_depth.csv,deviation=a.dev,inline=5,crossline=6"
    said = cli("run", "a.sgy", "z.sgy", "-s", f"ImpedanceInversion:{step}")
    assert "does not cover the low frequencies" in " ".join(said.split())
    errors = io.read("z.sgy").data.reshape(CUBE.shape) / CUBE.smoothed(0.5) - 1
    assert np.abs(errors[..., 30:-30]).mean() < 0.03
    assert str(Path("a.dev").resolve()) in Path("z.sgy.toml").read_text()
    streaming.run(recipes.load("z.sgy.toml"), "a.sgy", "tiled.sgy", chunk_traces=256)
    np.testing.assert_allclose(io.read("tiled.sgy").data, io.read("z.sgy").data, rtol=0.01)

    with pytest.warns(UnreliableResultWarning, match=r"up to 3\d\d m from the nearest trace"):
        WellTie(io.read_well("a.las", **options), radius=0, window=(0.05, 0.75)).fit(
            cube.select(inlines=(1, 9))
        )


def test_the_picture_has_the_log_along_the_hole(slanted, tmp_path):
    well, line = slanted
    inversion = ImpedanceInversion(well)
    impedance = inversion.fit_transform(line)
    assert np.abs(impedance.data / LINE.smoothed(0.5) - 1)[:120, 50:-50].mean() < 0.02
    samples, traces = np.nonzero(
        ~plotting.plot_impedance(inversion, impedance).images[1].get_array().mask
    )
    np.testing.assert_allclose(np.polyfit(samples, traces, 1), [0.14, 40], rtol=0.02)
    io.write(tmp_path / "a.sgy", line)
    streaming.run(inversion, tmp_path / "a.sgy", tmp_path / "b.sgy", cdps=(20, 120))
    assert abs(io.read(tmp_path / "b.sgy").data / impedance.data[19:120] - 1).mean() < 0.01


@pytest.mark.parametrize("kind", [WellTie, ImpedanceInversion])
def test_depth_is_refused(slanted, kind, tmp_path):
    well, line = slanted
    with pytest.raises(ValueError, match="needs traces in time"):
        kind(well).fit(replace(line, unit="m"))
    io.write(tmp_path / "a.sgy", line)
    with pytest.raises(ValueError, match="needs traces in time"):
        streaming.run(kind(well), tmp_path / "a.sgy", tmp_path / "b.sgy", unit="ft")
