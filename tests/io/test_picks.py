import numpy as np
import pytest

from seisest import io, velocity
from seisest.exceptions import HeaderWarning
from tests.io.files import saved

CLEAN = "cdp,time,velocity\n7,0.5,1800.5\n7,1.25,2400\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(codec) for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        EUROPEAN.encode(),
        ("sep=;\n" + EUROPEAN.upper()).encode("utf-16"),
        CLEAN.replace(",", "\t").encode(),
        CLEAN.replace(",", "   ").encode(),
        ("# Géo\n\n" + CLEAN + ",,\n").encode("cp1252"),
        b'cdp,time,velocity,note\n7,"0,5","1800,5",top\n7,"1,25",2400\n',
        "cdp,time\uff08ms\uff09,velocity\n\uff17,500,1800.5\n7,1250,2400\n".encode(),
        b"Line 12 velocities\nCMP,TWT,Vrms\n7,0.5,1800.5\n,1.25,2400\n",
        b"CDP No.  Time (ms)  Velocity (km/s)\n7 500 1.8005\n7 1250 2.4\n",
        b"# cdp time velocity\n7 500 1800.5\n7 1250 2400\n",
        b"cdp,time,velocity\n7,0.5,1800.5 # top, soft\n7,0.9,-999.25\n7,1,\n7,1.25,2400,! ok\n",
        b"cdp time velocity\n7 0.5 1800.5 sea floor\n7 0.7 1e30\n7 1.25 2400\n",
        b'cdp,time,velocity,note\n7,0.5,1800.5,"sea\nfloor"\n7,1.25,2400,\n',
        b"cdp\ttime (ms)\tvelocity\n7\t500\t1,800.5\n7\t1,250\t2,400\n",
        b"cdp;time (ms);velocity\n7;500;1.800,5\n7;1.250;2 400\n",
        b'cdp,time (ms),velocity\n7,500,1800.5\n7,"1,250","2,400"\n',
        b"Time,Velocity,Vint,Vrms,TWT,CDP\n0.2,1,2,1800.5,0.5,7\n0.6,3,4,2400,1.25,7\n",
        b"sunmo < in.su cdp=7 tnmo=0.5,\\\n  1.25 vnmo=1800.5,\\\n2400 > out.su\n",
        b"cdp=7\ntnmo=0.5 1.25\nvnmo='1800.5\n2400'\n",
        b"cdp=7\ntnmo=0.5,1.25 \\\nvnmo=1800.5,2400\n",
    ],
)
def test_every_way_of_saving_reads_the_same(tmp_path, content):
    picks = io.read_picks(saved(tmp_path, content))
    assert picks.to_dict("list") == {"cdp": [7, 7], "time": [0.5, 1.25], "velocity": [1800.5, 2400]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "needs one column named time"),
        (b"0.5,1800\n", "needs one column named time"),
        (b"time,velocity\n", "no picks"),
        (b"time,velocity\n0,5,1800\n", "line 2.*decimal commas"),
        (b"time,velocity\n0.5,1800\n1,fast\n", "line 3: velocity is 'fast'"),
        (b"time;velocity\n1;2.500\n", "thousands separator"),
        (b"shot,time,velocity\n1,0.5,1800\n2,0.5,1900\n", "repeats a time"),
        (b"time,velocity\n0.5,1800\n#DIV/0!,1900\n", "line 3: time is"),
        (b"SP,time,velocity\n1,0.5,1800\n1,1,1900\n9,0.6,2000\n", "numbered by 'sp'"),
        (b"SP,time,velocity\n1,0.5,1800\n,1,1900\n9,1.2,2000\n", "numbered by 'sp'"),
        (b"Line,cdp,time,velocity\nA,1,0.5,1800\nB,1,0.6,1900\n", "numbered by 'line'"),
        (b"time,velocity\n0.4,1800\n0.8,2200\n\n0.5,2500\n0.9,2900\n", "line 5.*start again"),
        (b"time velocity\nLine A\n0.4 1800\nLine B\n0.5 2500\n", "several gathers"),
        (b"cdp time velocity\n1 0.4 1800\n0.8 2200\n", "line 3, has 2 cells"),
        (b"time,Vrms,Vnmo\n0.4,1800,1900\n", "either could be meant"),
        (b"time (min),velocity\n0.5,1800\n", "Use s or ms"),
        (b"cdp=1,2\ntnmo=0.5\nvnmo=1800\n", "for each cdp"),
        (b"PK\3\4\0\0\0time", "not a text file"),
    ],
)
def test_bad_files_name_the_cause(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        io.read_picks(saved(tmp_path, content))


def test_the_unit_survives_writing(tmp_path):
    io.write_picks(
        tmp_path / "again.csv", io.read_picks(saved(tmp_path, b"TWT,Vrms (ft/s)\n1,7000\n"))
    )
    assert io.read_picks(tmp_path / "again.csv").attrs == {"length_unit": "ft"}


@pytest.mark.parametrize(
    "content",
    [
        b"time,velocity\n# CDP 1001\n0.4,1800\n0.8,2200\n# CDP 1050\n0.5,2500\n",
        b"CMP: 1001\ntime velocity\n0.4 1800\n0.8 2200\nCMP: 1050\ntime velocity\n0.5 2500\n",
        b"cdp\ttime\tvelocity\n1,001\t400\t1800\n\t800\t2200\n1,050\t500\t2500\n",
    ],
)
def test_gathers_are_kept_apart(tmp_path, content):
    picks = io.read_picks(saved(tmp_path, content))
    assert picks.to_numpy().tolist() == [[1001, 0.4, 1800], [1001, 0.8, 2200], [1050, 0.5, 2500]]


def test_text_that_is_written_is_no_formula(tmp_path):
    picks = io.read_picks(saved(tmp_path, CLEAN.encode())).assign(note=["=1+1", "fine"])
    io.write_picks(tmp_path / "out.csv", picks)
    assert (tmp_path / "out.csv").read_text().splitlines()[1] == "7,0.5,1800.5,'=1+1"


@pytest.mark.parametrize(
    "content",
    [
        b"amplitude,time\n-.5,-.004\n1,0\n-.5,.004\n",
        b",time,amplitude\n0,-.004,-.5\n1,0,1\n2,.004,-.5\n",
        b"Sample  Time (msec)  Amp\n1 -4 -0.5\n2 0 1 # peak\n3 4 -0.5\n",
    ],
)
def test_a_wavelets_columns_are_found_by_name(tmp_path, content):
    assert io.read_wavelet(saved(tmp_path, content), dt=0.004) == pytest.approx([-0.5, 1, -0.5])


@pytest.mark.filterwarnings("ignore:.*read as one function")
@pytest.mark.parametrize(
    "rows",
    [
        ["1,2000", "0.5,1500", "2,2500", "1.5,2200"],
        ["0.5,1500", "1.5,2200", "1,2000", "2,2500"],
        # A slow layer, with two picks that were added later.
        ["0.4,1600", "0.8,2100", "1.2,2000", "1.6,2300", "2,2600", "0.6,1800", "1.8,2450"],
    ],
)
def test_one_gathers_picks_may_be_in_any_order(tmp_path, rows):
    picks = io.read_picks(saved(tmp_path, "\n".join(["time,velocity", *rows]).encode()))
    assert [f"{time:g},{velocity:g}" for time, velocity in picks.to_numpy()] == rows


def test_long_runs_that_agree_are_read_with_a_warning(tmp_path):
    content = b"time,velocity\n0.5,1500\n1,2000\n2,2500\n0.7,1700\n1.5,2200\n2.2,2600\n"
    with pytest.warns(HeaderWarning, match="line 5.*read as one function"):
        assert len(io.read_picks(saved(tmp_path, content))) == 6


@pytest.mark.filterwarnings("ignore:.*read as one function")
def test_the_shuffled_picks_of_a_field_gather_are_read(tmp_path, public_data):
    picks = velocity.analyze_line(public_data / "field" / "land_cdp700.su", pick_every=60).picks
    for seed in range(10):
        shuffled = picks[["time", "velocity"]].sample(frac=1, random_state=seed)
        io.write_picks(tmp_path / "picks.csv", shuffled)
        np.testing.assert_allclose(io.read_picks(tmp_path / "picks.csv"), shuffled, rtol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "OWT (ms),Vrms\n250,1800\n750,2400\n",
        "Time (s one-way),Vrms\n0.25,1800\n0.75,2400\n",
        "# Time unit: us\nTime,Vrms\n500000,1800\n1500000,2400\n",
    ],
)
def test_picks_have_the_times_that_their_file_states(tmp_path, text):
    assert io.read_picks(saved(tmp_path, text.encode())).time.tolist() == [0.5, 1.5]


def test_a_null_does_not_turn_picks_into_milliseconds(tmp_path):
    with pytest.raises(io.FormatError, match="has the time 9999 among"):
        io.read_picks(saved(tmp_path, b"time,vel\n0.5,1800\n1.5,2400\n9999,3000\n"))
