import pytest

from seisest import io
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
        (b"time;velocity\n0,5;2.500\n", "thousands separator"),
        (b"shot,time,velocity\n1,0.5,1800\n2,0.5,1900\n", "repeats a time"),
        (b"time,velocity\n0.5,1800\n#DIV/0!,1900\n", "line 3: time is"),
        (b"SP,time,velocity\n1,0.5,1800\n1,1,1900\n9,0.6,2000\n", "numbered by 'sp'"),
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
