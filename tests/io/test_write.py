import os
from dataclasses import replace

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from seisest import io
from tests.io.files import SAMPLES, saved, segy_bytes, su_bytes


@pytest.mark.parametrize("content", [segy_bytes(), segy_bytes(order="<", texts=["a"]), su_bytes()])
def test_rewriting_keeps_every_byte(tmp_path, content):
    line = io.read(saved(tmp_path, content))
    io.write(tmp_path / "copy", line.data, like=line)
    assert (tmp_path / "copy").read_bytes() == content


def test_integers_become_floats_and_nothing_else_changes(tmp_path):
    line = io.read(saved(tmp_path, segy_bytes(code=3)))
    io.write(tmp_path / "halved.sgy", line.data / 2, like=line)
    assert (tmp_path / "halved.sgy").read_bytes() == segy_bytes(SAMPLES / 2)


@given(st.lists(st.floats(-(2.0**100), 2.0**100, width=32, allow_subnormal=False), min_size=1))
def test_segyio_reads_our_ibm_floats(tmp_path_factory, values):
    path = saved(tmp_path_factory.getbasetemp(), segy_bytes(0 * SAMPLES, code=1), "ibm.sgy")
    io.write(path, np.tile(values, (5, 1)), like=io.read(path))
    with segyio.open(path, ignore_geometry=True) as file:
        np.testing.assert_allclose(file.trace[0], values, rtol=1e-6)


@pytest.mark.parametrize("dt", [20e-6, 0.00025, 0.004])
def test_segyio_reads_a_new_file(tmp_path, dt):
    io.write(tmp_path / "new.sgy", SAMPLES, dt=dt, t0=0.1, headers={"offset": [-2, -1, 0, 1, 2]})
    with segyio.open(tmp_path / "new.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], SAMPLES)
        np.testing.assert_allclose(file.samples, 1e3 * (0.1 + dt * np.arange(12)))
        assert file.attributes(segyio.TraceField.offset)[:].tolist() == [-2, -1, 0, 1, 2]


def test_the_suffix_converts_between_formats(tmp_path):
    line = io.read(saved(tmp_path, segy_bytes()))
    io.write(tmp_path / "line.su", line.data, like=line)
    with segyio.su.open(tmp_path / "line.su", ignore_geometry=True, endian="little") as file:
        np.testing.assert_array_equal(file.trace.raw[:], SAMPLES)
        assert file.header[2][segyio.TraceField.CDP] == 102


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    path = saved(tmp_path, b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        io.write(path, SAMPLES, dt=0.004)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (SAMPLES, {}, "needs a sample interval"),
        (SAMPLES, {"dt": 1e-9}, "whole microseconds"),
        (SAMPLES * np.nan, {"dt": 0.004}, "NaN at trace 0"),
        (SAMPLES, {"dt": 0.004, "headers": {"offset": [0.5] * 5}}, "whole numbers"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, data, options, message):
    with pytest.raises(ValueError, match=message):
        io.write(tmp_path / "new.sgy", data, **options)
    assert not list(tmp_path.iterdir())


def test_each_traces_own_start_time_is_kept(tmp_path):
    path = tmp_path / "line.sgy"
    io.write(path, SAMPLES[:3], dt=0.004, headers={"DelayRecordingTime": [100, 200, 300]})
    line = io.read(path)
    io.write(path, line.data[1:], like=replace(line, headers=line.headers[1:]))
    assert io.read(path).headers.DelayRecordingTime.tolist() == [200, 300]
    io.write(path, line.data, like=replace(line, t0=0.05))
    assert io.read(path).headers.DelayRecordingTime.tolist() == [50] * 3
