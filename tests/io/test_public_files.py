"""Files written by other people's software, from the test folders of segyio and ObsPy."""

import numpy as np
import pytest

from seisest import io
from seisest.exceptions import HeaderWarning

MISLABELLED = "obspy_00001034.sgy"
F3 = ["segyio_f3", "segyio_f3-lsb", "segyio_Format1lsb", "segyio_Format5msb"]


@pytest.fixture
def formats(public_data):
    return public_data / "formats"


@pytest.mark.parametrize(
    ("name", "shape", "dt", "t0"),
    [
        ("obspy_1.sgy", (1, 8000), 0.00025, -0.1),
        ("obspy_1.su", (1, 8000), 0.00025, -0.1),
        ("obspy_example.sgy", (1, 500), 0.002, None),
        *[(f"{name}.sgy", (414, 75), 0.004, 0.004) for name in [*F3, "segyio_Format8msb"]],
        ("segyio_delay-scalar.sgy", (1, 251), None, 1.0),
        ("segyio_interval-neg-bin-pos-trace.sgy", None, 0.004, None),
        ("segyio_interval-pos-bin-neg-trace.sgy", None, 0.002, None),
        ("segyio_multi-text.sgy", (1, 1), None, None),
        ("segyio_stanzas-known-count.sgy", (6, 4), None, None),
        ("segyio_stanzas-unknown-count.sgy", (6, 4), None, None),
        ("segyio_shot-gather.sgy", (61, 25), None, None),
        ("segyio_small-ps-dec-il-xl-off.sgy", (24, 10), None, None),
    ],
)
def test_reads_and_rewrites(formats, tmp_path, name, shape, dt, t0):
    line = io.read(formats / name)
    assert (line.data.shape, line.dt, line.t0) == (
        shape or line.data.shape,
        dt or line.dt,
        t0 or line.t0,
    )
    io.write(tmp_path / name, line.data, like=line)
    again = io.read(tmp_path / name)
    np.testing.assert_array_equal(again.data, line.data)
    assert again.headers.equals(line.headers)


def test_samples_are_the_expected_ones(formats):
    expected = list(formats.glob("*.expected.npy"))
    assert expected
    for path in expected:
        for source in formats.glob(path.name.split(".")[0] + ".s*[yu]"):
            if source.suffix != ".npy":
                label = "ibm" if source.name == MISLABELLED else None
                data = io.read(source, sample_format=label).data
                np.testing.assert_array_equal(data.ravel(), np.load(path).ravel())


def test_a_recorder_that_wrote_ieee_under_an_ibm_label_is_found_out(formats):
    def level_above_its_high_cut(line):
        power = np.abs(np.fft.rfft(line.data[0] * np.hanning(2001))) ** 2
        return power[np.fft.rfftfreq(2001, line.dt) > 170].mean() / power.max()

    with pytest.warns(HeaderWarning, match='sample_format="ieee"'):
        as_labelled = io.read(formats / MISLABELLED)
    assert (as_labelled.data.shape, as_labelled.dt) == ((1, 2001), 0.002)
    assert level_above_its_high_cut(as_labelled) > 1e-5
    assert level_above_its_high_cut(io.read(formats / MISLABELLED, sample_format="ieee")) < 1e-9


def test_one_survey_in_five_formats(formats):
    first, *others = (io.read(formats / f"{name}.sgy").data for name in F3)
    assert (first.min(), first.max()) == (-10239, 10827)
    assert all(np.array_equal(first, other) for other in others)
    wrapped = io.read(formats / "segyio_Format8msb.sgy").data
    np.testing.assert_array_equal(wrapped, first.astype(int).astype(np.int8))


@pytest.mark.parametrize("name", ["small.su", "small-lsb.su", "interval-neg-bin-neg-trace.sgy"])
def test_files_without_dt_ask_for_it(formats, name):
    with pytest.raises(io.FormatError, match="Pass dt"):
        io.read(formats / f"segyio_{name}")
    data = io.read(formats / f"segyio_{name}", dt=0.004).data
    if name.endswith(".su"):
        assert (*data.shape, data.min(), data.max()) == pytest.approx((25, 50, 1.2, 5.24049))


def test_extra_trace_headers_are_refused_by_name(formats):
    with pytest.raises(io.FormatError, match="extra trace headers"):
        io.read(formats / "segyio_trace-header-extension1.sgy")


@pytest.mark.parametrize("name", ["usgs_npra_31-81.sgy", "land_cdp700.su"])
def test_field_files_are_rewritten_byte_for_byte(public_data, tmp_path, name):
    line = io.read(public_data / "field" / name)
    io.write(tmp_path / name, line.data, like=line)
    assert (tmp_path / name).read_bytes() == (public_data / "field" / name).read_bytes()
