"""What the binary header says, where it is new, stale or wrong."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisest import io, streaming
from seisest.exceptions import HeaderWarning
from tests.io.files import patch, saved, segy_bytes

REVISION_2 = 3501, "B", 2
NOISE = np.random.default_rng(0).standard_normal((52, 500)).astype(np.float32)
TRAILER = b"((SEG: EndText))".ljust(3200)


@pytest.fixture
def path(tmp_path):
    io.write(tmp_path / "line.sgy", NOISE, dt=62e-6)
    return tmp_path / "line.sgy"


def copy_of(path, **options):
    streaming.run(None, path, path.with_name("copy.sgy"), overwrite=True, **options)
    return path.with_name("copy.sgy")


def test_the_exact_interval_is_read_kept_and_restated(path):
    patch(path, REVISION_2, (3273, "d", 62.5))
    assert io.read(path).dt == 62.5e-6
    assert copy_of(path, dt=62.5e-6).read_bytes() == path.read_bytes()
    assert struct.unpack_from(">d", copy_of(path, dt=0.004).read_bytes(), 3272) == (4000,)
    assert io.read(copy_of(path, dt=31.25e-6)).dt == 31.25e-6


def test_an_exact_interval_counts_only_in_revision_2_and_must_agree(path):
    assert io.read(patch(path, (3273, "d", 500))).dt == 62e-6
    with pytest.raises(io.FormatError, match="disagree"):
        io.read(patch(path, REVISION_2))


def test_an_interval_above_32767_microseconds(path):
    io.write(path, NOISE, dt=0.04)
    assert struct.unpack_from(">H", path.read_bytes(), 3216) == (40000,)
    assert io.read(path).dt == 0.04


def test_traces_with_different_intervals_get_a_warning(path):
    io.write(path, NOISE, like=io.read(path), headers={"TRACE_SAMPLE_INTERVAL": [62, 31] * 26})
    with pytest.warns(HeaderWarning, match="from 31 to 62 microseconds"):
        io.read(path)


@pytest.mark.parametrize(
    "fields",
    [
        [REVISION_2, (3502, "B", 1), (3509, "h", 2)],
        [(3501, "B", 0), (3505, "h", 0x4040)],
        [(3501, "B", 0), (3505, "h", 0x2020)],
        [(3501, "B", 0), (3505, "h", 7)],
        [(3501, "B", 0), (3505, "h", -1)],
        [REVISION_2, (3513, "Q", 52), (3521, "Q", 3600)],
    ],
)
def test_valid_files_are_read_and_copied_byte_for_byte(path, fields):
    np.testing.assert_array_equal(io.read(patch(path, *fields)).data, NOISE)
    assert copy_of(path).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("n_times", [500, 740])
@pytest.mark.parametrize(("n_traces", "n_trailers"), [(52, 1), (0, 1), (52, -1), (0, -1)])
def test_a_trailer_is_no_trace_and_is_kept(path, n_times, n_traces, n_trailers):
    io.write(path, np.ones((52, n_times)), dt=0.002)
    patch(path, REVISION_2, (3513, "Q", n_traces), (3529, "i", n_trailers))
    path.write_bytes(path.read_bytes() + TRAILER)
    assert io.read(path).data.shape == (52, n_times)
    assert copy_of(path).read_bytes() == path.read_bytes()


def test_a_part_of_a_file_gets_its_own_trace_count(path):
    line = io.read(patch(path, REVISION_2, (3513, "Q", 52)))
    line.headers = line.headers[:10]
    io.write(path, line.data[:10], like=line)
    assert struct.unpack_from(">Q", path.read_bytes(), 3512) == (10,)
    with pytest.warns(HeaderWarning, match="holds 10 traces, .* counts 52"):
        io.read(patch(path, (3513, "Q", 52)))


def test_the_first_trace_lies_where_the_header_says(path):
    content = patch(path, REVISION_2, (3521, "Q", 3600 + 2240)).read_bytes()
    path.write_bytes(content[:3600] + bytes(2240) + content[3600:])
    np.testing.assert_array_equal(io.read(path).data, NOISE)
    assert copy_of(path).read_bytes() == path.read_bytes()


@given(n_traces=st.integers(2, 60), stale=st.sampled_from([1, 220, 1000, 1060]))
def test_a_stale_sample_count_yields_to_the_trace_headers(tmp_path_factory, n_traces, stale):
    path = tmp_path_factory.getbasetemp() / "stale.sgy"
    io.write(path, np.resize(NOISE, (n_traces, 500)), dt=0.002)
    assert io.read(patch(path, (3221, "H", stale))).data.shape == (n_traces, 500)


def test_53_traces_of_500_samples_are_not_28_of_1000(path):
    io.write(path, np.resize(NOISE, (53, 500)), dt=0.002)
    assert io.read(patch(path, (3221, "H", 1000))).data.shape == (53, 500)


@pytest.mark.parametrize("scale", [1e-6, 1, 1000])
def test_ieee_under_an_ibm_label(path, scale):
    io.write(path, scale * NOISE[:1, :200], dt=0.002)
    with pytest.warns(HeaderWarning, match="look like IEEE"):
        io.read(patch(path, (3225, "h", 1)))
    mended = io.read(copy_of(path, sample_format="ieee"))
    np.testing.assert_array_equal(mended.data, scale * NOISE[:1, :200])


def test_ibm_under_an_ieee_label_or_none(path):
    io.write(path, NOISE, like=io.read(patch(path, (3225, "h", 1)), sample_format="ibm"))
    with pytest.warns(HeaderWarning, match="look like IBM"):
        io.read(patch(path, (3225, "h", 5)))
    with pytest.warns(HeaderWarning, match="code of 0.*IBM"):
        np.testing.assert_allclose(io.read(patch(path, (3225, "h", 0))).data, NOISE, atol=1e-5)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [2, 3, 5, 6])
def test_a_format_code_of_0_is_worked_out(tmp_path, order, code):
    samples = np.round(1000 * NOISE)
    path = patch(saved(tmp_path, segy_bytes(samples, order, code)), (3225, "h", 0))
    with pytest.warns(HeaderWarning, match="code of 0.*--sample-format"):
        np.testing.assert_array_equal(io.read(path).data, samples)


def test_depths_by_option_or_by_flag(cli, path):
    io.write(path, NOISE, dt=0.005, t0=0.1)
    assert "5 m\nDepths              100 to 2595 m" in cli("info", path, "--unit", "m")
    io.write(path, NOISE, dt=0.005, headers={"TraceIdentificationCode": 25})
    assert io.read(patch(path, (3255, "h", 2))).unit == "ft"
    assert "needs traces in time" in cli("velan", path, fails=True)
    io.write(path, NOISE, dt=5e-6)
    with pytest.warns(HeaderWarning, match="If it means 5 m, pass dt=0.005"):
        io.read(path, unit="m")


@pytest.mark.parametrize(
    ("option", "message"),
    [({"unit": "km"}, "'ft'"), ({"sample_format": "real"}, "'ieee'"), ({"grid": "9"}, '"9,21"')],
)
def test_bad_options_are_explained(path, option, message):
    with pytest.raises(ValueError, match=message):
        io.read(path, **option)
