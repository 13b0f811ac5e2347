"""Logs and checkshots that hold something which only looks right."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisest import io
from seisest.exceptions import HeaderWarning

DEPTH = 1000 + 0.5 * np.arange(400)
SONIC = (100 + 5 * np.random.default_rng(0).standard_normal(400)).round(3)
DENSITY = (2.3 + 0.05 * np.random.default_rng(1).standard_normal(400)).round(3)
STATIONS = DEPTH[::80]
TIMES = 0.8 + 2 * (STATIONS - 1000) / 3048
DECOYS = {
    "DT2.US/F : upper dipole": 1.8 * SONIC,
    "DT_SH.US/F :": 1.8 * SONIC,
    "DT-S.US/F :": 1.8 * SONIC,
    "DT_MA.US/F :": 55.5,
    "DT_FL.US/F :": 189,
    "VP_VS. :": 1.8,
    "VEL.M/S : average velocity": 2100,
    "VEL_RMS.M/S :": 2100,
    "RHO_MA.G/C3 :": 2.65,
    "DRHO.G/C3 : correction": 0.01,
    "DEN.G/C3 : matrix density": 2.65,
}


def rows(*columns, mark=" "):
    table = np.nan_to_num(np.column_stack(np.broadcast_arrays(*columns)), nan=-999.25)
    return [mark.join(f"{value:.4f}" for value in row) for row in table]


def read(folder, curves, lines=None, table=None, head="", index="DEPT.M :", **options):
    lines = lines or rows(DEPTH, *curves.values())
    start = f"~V\nVERS. 2.0 :\n{head}\n~W\nNULL. -999.25 :\nWELL. A-1 :\n~P\n{options.pop('p', '')}"
    (folder / "w.las").write_text("\n".join([start, "~C", index, *curves, "~A", *lines, ""]))
    if table:
        (folder / "c.txt").write_text(table)
        options["checkshots"] = folder / "c.txt"
    return io.read_well(folder / "w.las", **options)


def between(top, base, log):
    return np.where((top <= DEPTH) & (base > DEPTH), log, np.nan)


def in_us_per_foot(well):
    return 0.3048e6 * well.slowness


@settings(max_examples=25, deadline=None, derandomize=True)
@given(order=st.permutations([*DECOYS, "DT.US/F :", "RHOB.G/C3 :"]), count=st.integers(0, 11))
def test_decoy_curves_never_change_what_is_read(tmp_path_factory, order, count):
    real = {"DT.US/F :": between(1005, 2000, SONIC), "RHOB.G/C3 :": between(1005, 2000, DENSITY)}
    present = dict(list(DECOYS.items())[:count]) | real
    curves = {name: present[name] for name in order if name in present}
    well = read(tmp_path_factory.mktemp("well"), curves)
    assert well.curves == {"depth": "DEPT", "sonic": "DT", "density": "RHOB"}
    np.testing.assert_allclose(in_us_per_foot(well), SONIC[10:])
    np.testing.assert_allclose(well.density, 1e3 * DENSITY[10:])


def test_look_alikes_alone_are_no_sonic(tmp_path):
    with pytest.raises(io.FormatError, match="no sonic log"):
        read(tmp_path, DECOYS)


def test_the_order_of_names_decides_and_a_much_fuller_log_is_named(tmp_path):
    curves = {"DT.US/F :": SONIC + 3, "DTCO.US/F : Compressional (Dipole Shear Imager)": SONIC}
    np.testing.assert_allclose(in_us_per_foot(read(tmp_path, curves)), SONIC)
    with pytest.warns(HeaderWarning, match="DTCO is the sonic, but has 40"):
        read(tmp_path, {"DT.US/F :": SONIC, "DTCO.US/F :": between(1000, 1020, SONIC)})


@pytest.mark.parametrize(
    "names", [("DT.US/F :", "DT.US/F : "), ("DT_1.US/F :", "DT_R2.US/F :"), ("DT.US/F :",)]
)
def test_runs_are_spliced(tmp_path, names):
    runs = between(1000, 1110, SONIC), between(1100, 2000, SONIC)
    lines = rows(DEPTH, *runs) if len(names) == 2 else rows(np.r_[DEPTH, DEPTH], np.r_[*runs])
    np.testing.assert_allclose(in_us_per_foot(read(tmp_path, dict.fromkeys(names), lines)), SONIC)


@pytest.mark.parametrize(
    ("top", "cause"), [(231.5, "padding"), (57 + (SONIC - 100) / 15, "casing")]
)
def test_padding_and_casing_are_no_rock(tmp_path, top, cause):
    well = read(tmp_path, {"DT.US/F :": np.where(DEPTH < 1060, top, SONIC)})
    np.testing.assert_allclose(in_us_per_foot(well), SONIC[120:])
    assert well.left_out == (f"DT from 1000 to 1059.5 m, as {cause}",)


def test_a_blocked_log_is_rock(tmp_path):
    assert np.isfinite(read(tmp_path, {"DT.US/F :": SONIC[::40].repeat(40)}).slowness).sum() == 400


CURVES = dict.fromkeys(["DT.US/F :", "RHOB.G/C3 :", "GR.API :"])
WHOLE = rows(DEPTH, SONIC, DENSITY, 50)
WRAPPED = [f"{a}\n {b}" for a, b in zip(rows(DEPTH, SONIC), rows(DENSITY, 50), strict=True)]


@pytest.mark.parametrize(
    ("head", "lines"),
    [
        ("WRAP. YES :", WRAPPED),
        ("DLM. COMMA :", rows(DEPTH, SONIC, DENSITY, 50, mark=",")),
        ("", [line + "," for line in rows(DEPTH, SONIC, DENSITY, mark=",")]),
        ("", [line.replace(".", ",") for line in WHOLE]),
        ("", [line + "-999.25" for line in rows(DEPTH, SONIC, DENSITY)]),
    ],
    ids=range(5),
)
def test_rows_in_every_form(tmp_path, head, lines):
    well = read(tmp_path, CURVES, lines, head=head)
    np.testing.assert_allclose(
        [well.depth, in_us_per_foot(well), well.density], [DEPTH, SONIC, 1e3 * DENSITY]
    )


@pytest.mark.parametrize(
    ("head", "lines", "message"),
    [
        ("", [*WHOLE[:5], "1002.5 100 50", *WHOLE[6:]], "line 20"),
        ("WRAP. YES :", [*WRAPPED[:5], "1002.5 100\n50", *WRAPPED[6:]], "line 27"),
        ("WRAP. NO :", WRAPPED, "line 15"),
        ("", WHOLE[:5], "too short"),
    ],
    ids=range(4),
)
def test_bad_rows_are_refused_with_their_line(tmp_path, head, lines, message):
    with pytest.raises(io.FormatError, match=message):
        read(tmp_path, CURVES, lines, head=head)


def table_of(columns, mark=","):
    cells = np.broadcast_arrays(*(np.asarray(values).astype(str) for values in columns.values()))
    return "\n".join(mark.join(row) for row in [columns, *zip(*cells, strict=True)]) + "\n"


def shots(folder, table, **options):
    return read(folder, {"DT.US/F :": SONIC}, table=table, **options).checkshots


DECOY_COLUMNS = {
    "Depth (m TVDSS)": STATIONS - 30,
    "TVD": STATIONS - 1,
    "Z": 30 - STATIONS,
    "Observed time (ms)": 510 * TIMES,
    "OWT (s)": 0.49 * TIMES,
    "Interval time (ms)": 26,
    "Time shift": 0.01,
    "Vint": 3048,
    "X": 500_000 + STATIONS,
    "Tool": "geophone",
    "Quality": "good",
}


@settings(max_examples=30, deadline=None, derandomize=True)
@given(order=st.permutations([*DECOY_COLUMNS, "MD", "TWT"]), mark=st.sampled_from(",;\t"))
def test_decoy_columns_never_change_what_is_read(tmp_path_factory, order, mark):
    columns = DECOY_COLUMNS | {"MD": STATIONS, "TWT": TIMES}
    table = table_of({name: columns[name] for name in order}, mark)
    np.testing.assert_allclose(shots(tmp_path_factory.mktemp("well"), table).T, [STATIONS, TIMES])


PETREL = (
    "# Unit in depth: m\nVERSION 1\nBEGIN HEADER\nX\nY\nZ\nFLOAT,TWT picked\nMD\nWell\nEND HEADER\n"
)


@pytest.mark.parametrize(
    "table",
    [
        PETREL
        + "".join(
            f'5 7 {30 - z} {-1e3 * t - late} {z} "{well}"\n'
            for well, late in [("B 2", 60), ("A 1", 0)]
            for z, t in zip(STATIONS, TIMES, strict=True)
        ),
        table_of({"Depth (m)": -STATIONS, "TWT (ms)": -1e3 * TIMES}),
        table_of({"MD (m)": np.r_[0, STATIONS], "TWT (ms)": np.r_[20, -1e3 * TIMES]}),
        table_of({"MD": np.r_[STATIONS, 1190, np.nan], "TWT": np.r_[TIMES, -9999, 1]}),
        table_of({"MD": np.r_[STATIONS, STATIONS[::-1]], "TWT": np.r_[TIMES, TIMES[::-1] + 1e-4]}),
        "".join(
            f"# Well: {name}\n" + table_of({"MD": STATIONS, "TWT": TIMES + late})
            for name, late in [("B", 0.06), ("A-1", 0)]
        ),
        "MD (m)\tTWT (s)\n"
        + "".join(f"{z:,.0f}\t{t} # ok\n" for z, t in zip(STATIONS, TIMES, strict=True)),
    ],
    ids=range(7),
)
def test_checkshots_as_programs_export_them(tmp_path, table):
    np.testing.assert_allclose(shots(tmp_path, table)[-5:].T, [STATIONS, TIMES])


def test_several_wells_are_never_mixed(tmp_path):
    both = {"MD": np.r_[STATIONS, STATIONS + 7], "TWT": np.r_[TIMES, TIMES + 0.02]}
    with pytest.raises(io.FormatError, match="several wells"):
        shots(tmp_path, table_of(both))
    named = table_of({"Well": np.repeat(["B", "C"], 5)} | both)
    with pytest.raises(io.FormatError, match="checkshot_well"):
        shots(tmp_path, named)
    np.testing.assert_allclose(shots(tmp_path, named, checkshot_well="C")[:, 0], STATIONS + 7)


def test_two_columns_that_could_be_meant_need_the_option(tmp_path):
    table = table_of({"MD": STATIONS, "TWT old": TIMES + 0.1, "TWT new": TIMES})
    with pytest.raises(io.FormatError, match="checkshot_columns"):
        shots(tmp_path, table)
    np.testing.assert_allclose(
        shots(tmp_path, table, checkshot_columns=("MD", "TWT new"))[:, 1], TIMES
    )


@pytest.mark.parametrize("cure", [{"elevation": 30}, {"p": "EKB.FT 98.4252 :"}])
def test_depth_below_sea_level_needs_the_elevation(tmp_path, cure):
    def times(**options):
        return np.interp(STATIONS, DEPTH, read(tmp_path, {"DT.US/F :": SONIC}, **options).times)

    subsea_log = {"index": "TVDSS.M :", "lines": rows(DEPTH - 30, SONIC)}
    for case in (
        {"table": table_of({"Depth (m TVDSS)": STATIONS - 30, "TWT": TIMES})},
        subsea_log | {"checkshots": np.column_stack([STATIONS, TIMES])},
    ):
        with pytest.raises(io.FormatError, match="elevation"):
            times(**case)
        np.testing.assert_allclose(times(**case, **cure), TIMES, atol=1e-3)


def test_a_deviated_well_has_its_own_vertical_depths(tmp_path):
    curves = {"DT.US/F :": SONIC, "TVDSS.M :": 970 + 0.9 * (DEPTH - 1000)}
    table = table_of({"TVDSS": 970 + 0.9 * (STATIONS - 1000), "TWT": TIMES})
    well = read(tmp_path, curves, table=table)
    np.testing.assert_allclose(well.checkshots[:, 0], STATIONS)
    np.testing.assert_allclose(well.vertical_depth, curves["TVDSS.M :"], atol=0.01)


@pytest.mark.parametrize(
    "others", ["", "~Core_Definition\nTOP.M :\n~Core_Data | Core_Definition\n5\n"]
)
@pytest.mark.parametrize("number", ["", "[1]"])
def test_las_3_with_the_standards_own_sections(tmp_path, number, others):
    (tmp_path / "a.las").write_text(
        f"~Version\nVERS. 3.0 :\nDLM . COMMA :\n~Well\nWELL. A-1 :\n{others}"
        f"~Log_Parameter{number}\nRUNS. 1 :\n~Log_Definition{number}\nDEPT.M : Depth {{F}}\n"
        f"DT.US/M : Sonic {{F}}\n~Log_Data{number} | Log_Definition{number}\n"
        + "".join(f"{1000 + n},{300 + n * 7 % 40}\n" for n in range(40))
        + "~Tops_Definition\nTOPT.M :\n~Tops_Data | Tops_Definition\n1010\n"
    )
    np.testing.assert_allclose(io.read_well(tmp_path / "a.las").slowness[:2], [300e-6, 307e-6])


@pytest.mark.parametrize(
    "text",
    [
        '# Unit in depth: ft\nBEGIN HEADER\nZ\nMD\nSurface\nEND HEADER\n-4900 5000 "Sand"\n',
        "# Depth units: feet\nName,MD\nSand,5000\n",
        "Name,MD\n,ft\nSand,5000\n",
    ],
)
def test_tops_have_the_unit_that_their_file_states(tmp_path, text):
    (tmp_path / "tops.txt").write_text(text)
    assert io.read_tops(tmp_path / "tops.txt") == pytest.approx({"Sand": 1524})
