import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisest import io
from tests.io.files import SAMPLES, saved, segy_bytes, su_bytes

READABLE = {
    **{f"format {c} {o}": segy_bytes(order=o, code=c) for c in (2, 3, 5, 6, 8) for o in "<>"},
    "su <": su_bytes(order="<"),
    "su >": su_bytes(order=">"),
    "ascii": segy_bytes(codec="ascii"),
    "wrong count in traces": segy_bytes(count=462),
    "dt only in traces": segy_bytes(intervals=(-4000, 4000)),
    "dt only in binary": segy_bytes(intervals=(4000, 0)),
    "extended texts": segy_bytes(texts=["one", "two"]),
    "uncounted texts": segy_bytes(texts=["one", "((SEG: EndText))"], n_texts=-1),
}
REFUSED = {
    "empty": b"",
    "truncated": segy_bytes()[:-7],
    "not a SEG-Y or SU": b"depth,velocity\n" * 500,
    "no valid sample interval": su_bytes(interval=0),
    "disagree": segy_bytes(intervals=(4000, 2000)),
    "varying length": segy_bytes([np.ones(12), np.ones(20), np.ones(4)]),
    "more than it holds": segy_bytes(n_texts=30000, revision=1),
    "never end": segy_bytes(n_texts=-1, revision=1),
}


@pytest.mark.parametrize("kind", READABLE)
def test_every_kind_reads_whatever_its_name(tmp_path, kind):
    line = io.read(saved(tmp_path, READABLE[kind], "линия 测线"))
    np.testing.assert_array_equal(line.data, SAMPLES)
    assert line.dt == 0.004
    assert line.headers.CDP.tolist() == [100, 101, 102, 103, 104]


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_files_name_the_cause(tmp_path, cause):
    with pytest.raises(io.FormatError, match=cause):
        io.read(saved(tmp_path, REFUSED[cause]))


@pytest.mark.parametrize("order", "<>")
def test_ibm_floats_may_be_unnormalised(tmp_path, order):
    words = [[0x41100000, 0xC276A000, 0x42010000, 0x44000100, 0x40280000, 0]]
    line = io.read(saved(tmp_path, segy_bytes(words, order, code=1)))
    assert line.data.tolist() == [[1, -118.625, 1, 1, 0.15625, 0]]


@pytest.mark.parametrize(
    ("delay", "scalar", "t0"), [(10000, -10, 1), (-100, 0, -0.1), (4, 1, 0.004)]
)
def test_start_time(tmp_path, delay, scalar, t0):
    assert io.read(saved(tmp_path, segy_bytes(delay=delay, scalar=scalar))).t0 == t0


def test_dt_overrides_the_file(tmp_path):
    assert io.read(saved(tmp_path, REFUSED["disagree"]), dt=0.001).dt == 0.001


HEADER_BYTES = [*range(3212, 3230), *range(3264, 3272), *range(3500, 3512), *range(3708, 3718)]


@settings(max_examples=300)
@pytest.mark.filterwarnings("ignore::seisest.exceptions.HeaderWarning")
@given(
    suffix=st.sampled_from(["sgy", "su"]),
    changes=st.dictionaries(st.sampled_from(HEADER_BYTES), st.integers(0, 255), max_size=5),
    cut=st.sampled_from([None, None, None, -1, -288, 3700, 100]),
)
def test_mutated_headers_give_data_or_our_error(tmp_path_factory, suffix, changes, cut):
    path = tmp_path_factory.getbasetemp() / f"mutant.{suffix}"
    io.write(path, SAMPLES, dt=0.004)
    content = bytearray(path.read_bytes())
    for position, value in changes.items():
        content[position if suffix == "sgy" else position % 3600 % len(content)] = value
    path.write_bytes(content[:cut])
    try:
        line = io.read(path)
    except io.FormatError:
        return
    assert len(line.data) == len(line.headers) > 0
    assert line.dt > 0
