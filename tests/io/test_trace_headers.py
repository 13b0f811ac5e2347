"""Flags, start times, weights and positions mean the same to every command."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.preprocessing import FunctionTransformer

from seisest import (
    BandpassFilter,
    FXDecon,
    GoDecDenoiser,
    NMOCorrection,
    ScaleFilter,
    datasets,
    io,
    metrics,
    streaming,
    velocity,
)
from tests.io.files import patch

MODEL = datasets.make_layers(n_traces=48, n_times=300, snr=10, random_state=0)
DATA = MODEL.data.astype(np.float32)
EVENTS = [(0.4, 1800), (0.8, 2200), (1.2, 2600)]
OFFSETS = 50 * np.arange(1, 25)
SWEEP = 300 * np.sin(np.arange(300) ** 2 / 200).astype(np.float32)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(step, data, dt=0.002, **headers):
    io.write("in.sgy", data, dt=dt, headers=headers)
    streaming.run(step, "in.sgy", "out.sgy", overwrite=True)
    return io.read("out.sgy").data


def ricker(times):
    squared = (np.pi * 25 * times) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def gather(starts=0):
    times = np.reshape(starts, (-1, 1)) + 0.004 * np.arange(400)
    clean = sum(ricker(times - np.hypot(t0, OFFSETS[:, None] / v)) for t0, v in EVENTS)
    return clean + 0.02 * np.random.default_rng(0).standard_normal(clean.shape)


def set_bytes(path, n_times, byte, code, values):
    places = 3600 + byte + (240 + 4 * n_times) * np.arange(len(values))
    patch(path, *((place, code, value) for place, value in zip(places, values, strict=True)))


@pytest.mark.parametrize("fill", [-999.25, 1e30, np.nan])
@pytest.mark.parametrize("code", [2, 3])
def test_flagged_traces_are_dead_whatever_they_hold(tmp_path, fill, code):
    dead = np.isin(np.arange(48), [0, 20, 21, 22])
    expected = run(FXDecon(), DATA * ~dead[:, None])
    io.write("in.sgy", DATA, dt=0.002, headers={"TraceIdentificationCode": np.where(dead, code, 1)})
    for trace in np.flatnonzero(dead):
        patch(tmp_path / "in.sgy", (3841 + 1440 * trace, "f", fill))
    streaming.run(FXDecon(), "in.sgy", "flagged.sgy")
    np.testing.assert_array_equal(io.read("flagged.sgy").data, expected)
    assert not io.read("in.sgy").data[dead].any()
    assert streaming.info("in.sgy").n_dead == 4


def test_a_copy_keeps_what_dead_traces_hold(tmp_path):
    run(None, DATA, TraceIdentificationCode=[1, 2] * 24)
    assert (tmp_path / "in.sgy").read_bytes() == (tmp_path / "out.sgy").read_bytes()
    streaming.run(None, "in.sgy", "out.npy")
    np.testing.assert_array_equal(np.load("out.npy"), DATA)


@pytest.mark.parametrize("step", [ScaleFilter("auto"), FXDecon()], ids=repr)
def test_auxiliary_traces_pass_through_and_take_no_part(step):
    expected = run(step, DATA)
    codes = np.insert(np.ones(48), [0, 30], [6, 4])
    output = run(step, np.insert(DATA, [0, 30], SWEEP, axis=0), TraceIdentificationCode=codes)
    np.testing.assert_array_equal(output[codes == 1], expected)
    np.testing.assert_array_equal(output[codes != 1], [SWEEP, SWEEP])
    found = streaming.info("in.sgy")
    assert (found.n_auxiliary, found.amplitudes) == (2, (DATA.min(), DATA.max()))
    np.testing.assert_array_equal(streaming.sample("in.sgy")[0].data, DATA)
    np.testing.assert_array_equal(io.read("in.sgy").aligned().data, DATA)


@pytest.mark.parametrize("code", [0, 2, 6, 9, 11, 77])
def test_one_code_everywhere_is_ordinary(code):
    expected = run(BandpassFilter(), DATA)
    np.testing.assert_array_equal(
        run(BandpassFilter(), DATA, TraceIdentificationCode=code), expected
    )


def test_the_components_of_a_sensor_are_not_mixed():
    mean = FunctionTransformer(lambda block: block.mean() + 0 * block)
    codes = np.tile([12, 13, 14], 16)
    data = codes[:, None] * np.ones(20)
    np.testing.assert_array_equal(run(mean, data, TraceIdentificationCode=codes), data)


@pytest.mark.parametrize("step_ms", [60, 61])
def test_start_times_are_aligned_and_written_back(step_ms):
    def denoised_snr(delays):
        times = 1e-3 * delays[:, None] + 0.002 * np.arange(300) - 0.0005 * np.arange(96)[:, None]
        clean = sum(ricker(times - t0) for t0 in (1.15, 1.27, 1.41))
        noisy = clean + 0.25 * np.random.default_rng(0).standard_normal(clean.shape)
        return metrics.snr(clean, run(GoDecDenoiser(), noisy, DelayRecordingTime=delays))

    delays = 1000 + step_ms * (np.arange(96) // 12 % 2)
    assert denoised_snr(np.full(96, 1000)) - 1 < denoised_snr(delays)
    np.testing.assert_array_equal(io.read("out.sgy").start_times, delays / 1000)
    assert streaming.info("in.sgy").start_times == (1, delays.max() / 1000)


@given(st.lists(st.integers(-40, 40), min_size=2, max_size=6))
def test_aligning_puts_an_event_at_its_time(delays):
    times = 1e-3 * np.array(delays)[:, None] + 0.004 * np.arange(100)
    line = io.Section(ricker(times - 0.2) + 1, 0.004)
    line.headers["DelayRecordingTime"] = delays
    aligned = line.aligned()
    axis = aligned.t0 + 0.004 * np.arange(aligned.data.shape[1])
    inside = (axis > 0.06) & (axis < 0.33)
    assert np.abs(aligned.data - 1 - ricker(axis - 0.2))[:, inside].max() < 1e-3


def test_starts_too_far_apart_name_a_cure():
    with pytest.raises(ValueError, match="--by DelayRecordingTime"):
        run(FXDecon(), DATA, DelayRecordingTime=np.repeat([0, 30000], 24))
    assert streaming.run(FXDecon(), "in.sgy", "out.sgy", by="DelayRecordingTime").n_groups == 2


def test_nmo_and_velan_place_events_by_each_start():
    delays = np.repeat([0, 100], 12)
    headers = {"DelayRecordingTime": delays, "offset": OFFSETS, "CDP": 1}
    far = run(NMOCorrection(EVENTS), gather(delays / 1000), 0.004, **headers)[-1]
    assert 0.1 + 0.004 * (140 + far[140:210].argmax()) == pytest.approx(0.8)
    line = velocity.analyze_line("in.sgy")
    np.testing.assert_allclose(line.velocities[0, [100, 200, 300]], [1800, 2200, 2600], rtol=0.01)
    assert line.stack.data[0, 200] > 0.9


def test_start_times_survive_conversion(tmp_path):
    times = {"DelayRecordingTime": [1000, 2000, 3000], "MuteTimeEND": 500}
    io.write("a.sgy", np.ones((3, 50)), dt=0.002, headers={**times, "ScalarTraceHeader": -10})
    streaming.run(None, "a.sgy", "a.su")
    headers = io.read("a.su").headers
    assert (headers.DelayRecordingTime.tolist(), headers.MuteTimeEND[0]) == ([100, 200, 300], 50)
    io.write("b.sgy", np.ones((3, 50)), like=io.read("a.su"))
    assert io.read("b.sgy").start_times.tolist() == [0.1, 0.2, 0.3]


def test_the_weighting_factor_is_applied_once(tmp_path):
    weights = np.array([8, -2, 12])
    io.write("a.sgy", np.ones((3, 1)), dt=0.002, headers={"TraceWeightingFactor": weights})
    assert io.read("a.sgy").data.tolist() == [[1]] * 3, "floats have no weight"
    set_bytes(patch(tmp_path / "a.sgy", (3225, "h", 2)), 1, 241, "i", [1024, 1, 4 * 4096])
    line = io.read("a.sgy")
    streaming.run(None, "a.sgy", "run.sgy")
    io.write("written.su", line.data, like=line)
    for output in map(io.read, ["run.sgy", "written.su"]):
        assert output.data.tolist() == line.data.tolist() == [[4]] * 3
        assert not output.headers.TraceWeightingFactor.any()


@pytest.mark.parametrize(("inline", "crossline"), [(9, 21), (17, 13), (221, 21), (221, 225)])
def test_grids_in_the_usual_places_are_found(cli, tmp_path, inline, crossline):
    io.write("a.sgy", DATA, dt=0.002, headers={"CDP": 0})
    set_bytes(tmp_path / "a.sgy", 300, inline, "i", np.repeat([100, 102, 104], 16))
    set_bytes(tmp_path / "a.sgy", 300, crossline, "i", np.tile(np.arange(500, 516), 3))
    assert f"inline at byte {inline}, crossline at byte {crossline}" in cli("info", "a.sgy")
    blocks = streaming.sample("a.sgy", by="crossline", n_blocks=1)
    np.testing.assert_array_equal(blocks[0].data, DATA[8::16])
    assert "Wrote" in cli("plot", "a.sgy", "--where", "inline=102")


@pytest.mark.parametrize(
    "headers",
    [
        {"FieldRecord": np.arange(48) // 24},
        {"FieldRecord": np.arange(48) // 16, "CDP": np.arange(48) % 16, "offset": np.arange(48)},
        {"EnergySourcePoint": np.arange(48) // 4, "TraceNumber": np.arange(48) % 4},
    ],
)
def test_lines_and_shots_are_no_grid(headers):
    io.write("a.sgy", DATA, dt=0.002, headers=headers)
    assert streaming.info("a.sgy").grid is None


@pytest.mark.parametrize(
    ("name", "code"), [("222", "i"), ("222:2", "h"), ("240:1", "b"), (222, "i")]
)
def test_any_byte_and_width_make_groups(tmp_path, name, code):
    io.write("a.sgy", DATA, dt=0.002)
    set_bytes(tmp_path / "a.sgy", 300, int(str(name)[:3]), code, np.repeat([5, -3], 24))
    assert streaming.run(FXDecon(), "a.sgy", "b.sgy", by=name).n_groups == 2
    assert streaming.info("a.sgy", grid=[name, "CDP"]).n_groups == 2


@pytest.mark.parametrize("name", ["0", "238", "9:3"])
def test_a_place_outside_the_header_is_refused(name):
    io.write("a.sgy", DATA, dt=0.002)
    with pytest.raises(ValueError, match="BYTE:WIDTH"):
        streaming.sample("a.sgy", by=name)


def test_offsets_come_from_the_coordinates():
    places = {
        "SourceX": 5000,
        "SourceY": 700,
        "GroupX": 5000 + 6 * OFFSETS,
        "GroupY": 700 - 8 * OFFSETS,
    }
    expected = run(NMOCorrection(EVENTS), gather(), 0.004, CDP=1, offset=OFFSETS)
    output = run(NMOCorrection(EVENTS), gather(), 0.004, CDP=1, SourceGroupScalar=-10, **places)
    np.testing.assert_allclose(output, expected, atol=1e-5)
    np.testing.assert_allclose(io.read("in.sgy").offsets, OFFSETS)
    assert velocity.analyze_line("in.sgy").velocities[0, 200] == pytest.approx(2200, rel=0.01)
    run(None, gather(), CoordinateUnits=2, **places)
    assert not io.read("in.sgy").offsets.any(), "angles are no lengths"


def test_a_stack_leaves_flagged_traces_out_and_has_headers_of_its_own(tmp_path):
    data = np.vstack([gather(), gather()])
    data[[0, 24]] = 50
    codes = np.ones(48)
    codes[[0, 24]] = 6, 2
    headers = {"CDP": np.repeat([1, 2], 24), "offset": np.tile(OFFSETS, 2), "MuteTimeEND": 800}
    io.write("a.sgy", data, dt=0.004, headers={**headers, "TraceIdentificationCode": codes})
    stack = velocity.analyze_line(patch(tmp_path / "a.sgy", (3213, "h", 24), (3229, "h", 2))).stack
    np.testing.assert_allclose(np.abs(stack.data).max(axis=1), 1, atol=0.1)
    fields = ["TraceIdentificationCode", "MuteTimeEND", "NStackedTraces"]
    assert stack.headers[fields].to_numpy().tolist() == [[1, 0, 23]] * 2
    io.write("stack.sgy", stack.data, like=stack)
    assert struct.unpack_from(">h14xh", (tmp_path / "stack.sgy").read_bytes(), 3212) == (1, 4)


def test_the_commands_take_a_file_with_all_of_these(cli):
    codes = np.r_[6, np.ones(46), 2]
    delays = np.r_[9000, np.repeat([100, 120], 23), -5]
    headers = {"TraceIdentificationCode": codes, "DelayRecordingTime": delays}
    data = [np.roll(trace, -10 * (delay == 120)) for trace, delay in zip(DATA, delays, strict=True)]
    io.write("a.sgy", data, dt=0.002, headers=headers)
    assert "from 0.1 to 0.12 s" in cli("info", "a.sgy")
    cli("plot", "a.sgy", "--unit", "m")
    steps = "-s", "GoDecDenoiser", "-s", "ScaleFilter:scale=auto"
    assert "Main lobe" in cli("run", "a.sgy", "b.sgy", *steps, "--qc")
    cli("demo", "a.sgy", "--trials", "1", "-o", ".")
    sharper = io.read("a_sharper.sgy")
    np.testing.assert_array_equal(sharper.data[0], DATA[0])
    assert metrics.snr(io.read("b.sgy").data[1:], sharper.data[1:]) > 20
