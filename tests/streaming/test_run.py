import tracemalloc

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

from seisest import (
    AutomaticGain,
    AutoTuner,
    GaborScaleFilter,
    GoDecDenoiser,
    NMOCorrection,
    OptimizedSTransform,
    ScaleFilter,
    SpectralAttribute,
    datasets,
    io,
    metrics,
    streaming,
)
from seisest._core import sampler
from tests.io.files import SAMPLES, saved, segy_bytes, su_bytes
from tests.io.test_read import READABLE
from tests.toys import FragileGain, Gain, InPlaceGain, TraceMix

MODEL = datasets.make_layers(n_traces=300, n_times=300, random_state=0)


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def streamed(estimator, data=MODEL.data, headers=None, **options):
    io.write("in.sgy", data, dt=0.002, headers=headers)
    result = streaming.run(estimator, "in.sgy", "out.sgy", overwrite=True, **options)
    return io.read("out.sgy").data, result


@pytest.mark.parametrize(
    "estimator",
    [
        make_pipeline(ScaleFilter(1.5), AutomaticGain()),
        GaborScaleFilter(),
        SpectralAttribute("sweetness", dt=0.002),
    ],
)
@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
def test_trace_wise_steps_equal_processing_in_memory(estimator):
    output, _ = streamed(estimator, chunk_traces=37)
    assert metrics.snr(estimator.fit_transform(MODEL.data.astype(np.float32)), output) > 110


def test_godec_has_no_seams(monkeypatch):
    monkeypatch.setattr(sampler, "FIT_SAMPLES", 300 * 130)
    output, _ = streamed(GoDecDenoiser(), chunk_traces=100)
    whole = GoDecDenoiser().fit_transform(MODEL.data)
    for traces in slice(None), np.r_[95:105, 195:205]:
        scores = [metrics.snr(MODEL.target[traces], section[traces]) for section in (output, whole)]
        assert scores[0] == pytest.approx(scores[1], abs=0.2)


@given(st.integers(1, 40), st.integers(1, 45))
def test_your_own_step_gets_an_overlap(tmp_path_factory, n_traces, chunk):
    data = MODEL.data[:n_traces, :20].astype(np.float32)
    output, _ = streamed(TraceMix(), data, chunk_traces=chunk)
    np.testing.assert_allclose(output, TraceMix().transform(data), atol=1e-5)


SLOW, FAST = np.divmod(np.arange(96), 12)


@pytest.mark.parametrize(
    ("headers", "by", "keys", "labels"),
    [
        ({}, "auto", (), 0 * SLOW),
        ({"FieldRecord": np.arange(96) // 4, "offset": FAST}, "auto", (), 0 * SLOW),
        ({"INLINE_3D": SLOW, "CROSSLINE_3D": FAST}, "auto", ("INLINE_3D",), SLOW),
        ({"INLINE_3D": FAST, "CROSSLINE_3D": SLOW}, "auto", ("CROSSLINE_3D",), SLOW),
        ({"CDP": SLOW, "offset": FAST}, "auto", ("CDP",), SLOW),
        ({"FieldRecord": SLOW, "CDP": SLOW + FAST, "offset": FAST}, "auto", ("FieldRecord",), SLOW),
        ({"offset": SLOW, "CDP": FAST}, "auto", ("offset",), SLOW),
        (
            {"INLINE_3D": SLOW // 2, "CROSSLINE_3D": SLOW % 2, "offset": FAST},
            "auto",
            ("INLINE_3D", "CROSSLINE_3D"),
            SLOW,
        ),
        ({"INLINE_3D": SLOW, "CROSSLINE_3D": FAST}, "crossline", ("CROSSLINE_3D",), FAST),
        ({"CDP": SLOW}, None, (), 0 * SLOW),
    ],
)
def test_gathers_and_lines_are_never_mixed(headers, by, keys, labels):
    data = MODEL.data[:96, :20]
    output, result = streamed(TraceMix(), data, headers, by=by, chunk_traces=30)
    assert result.by == keys
    for label in set(labels):
        np.testing.assert_allclose(
            output[labels == label], TraceMix().transform(data[labels == label]), atol=1e-5
        )


def test_nmo_takes_each_gathers_offsets():
    gather = datasets.make_cmp_gather(n_times=300, random_state=0)
    headers = {"CDP": np.repeat([1, 2], 64), "offset": np.r_[gather.offsets, gather.offsets[::-1]]}
    output, _ = streamed(NMOCorrection(2000), np.r_[gather.data, gather.data[::-1]], headers)
    flat = NMOCorrection(2000, offsets=gather.offsets, dt=0.002).fit_transform(gather.data)
    assert metrics.snr(np.r_[flat, flat[::-1]], output) > 100


def test_the_noise_file_holds_what_was_removed():
    output, _ = streamed(InPlaceGain(0.25), noise="noise.su")
    np.testing.assert_allclose(io.read("noise.su").data, 3 * output, rtol=1e-6)


@pytest.mark.parametrize("kind", READABLE)
@pytest.mark.parametrize("estimator", [None, Gain(1)])
def test_every_kind_of_file_goes_through(tmp_path, kind, estimator):
    source = saved(tmp_path, READABLE[kind], "линия 1")
    streaming.run(estimator, source, "выход")
    before, after = io.read(source), io.read("выход")
    np.testing.assert_array_equal(after.data, SAMPLES)
    assert after.headers.equals(before.headers)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (segy_bytes(), segy_bytes(2 * SAMPLES)),
        (
            segy_bytes(order="<", code=3, texts=["a"]),
            segy_bytes(2 * SAMPLES, order="<", texts=["a"]),
        ),
        (su_bytes(order=">"), su_bytes(2 * SAMPLES, order=">")),
    ],
)
def test_only_the_samples_change(tmp_path, content, expected):
    streaming.run(Gain(2), saved(tmp_path, content), "out")
    assert (tmp_path / "out").read_bytes() == expected


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_segyio_and_obspy_open_the_output(tmp_path):
    import obspy

    io.write("in.npy", SAMPLES, dt=0.004)
    streaming.run(Gain(2), "in.npy", "new.sgy", dt=0.004)
    stream = obspy.read("new.sgy", format="SEGY")
    np.testing.assert_array_equal([trace.data for trace in stream], 2 * SAMPLES)
    assert stream[0].stats.delta == 0.004
    streaming.run(Gain(2), saved(tmp_path, READABLE["uncounted texts"]), "mended.sgy")
    for name in "new.sgy", "mended.sgy":
        with segyio.open(name, ignore_geometry=True) as file:
            np.testing.assert_array_equal(file.trace.raw[:], 2 * SAMPLES)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f4", ">f8", "<i2"])
def test_a_npy_cube_keeps_its_shape_and_its_inlines_apart(order, dtype):
    cube = np.array(np.round(100 * MODEL.data[:60, :20]).reshape(4, 15, 20), dtype, order=order)
    np.save("cube.npy", cube)
    streaming.run(TraceMix(), "cube.npy", "out.npy", dt=0.004)
    expected = [TraceMix().transform(line.astype(float)) for line in cube]
    np.testing.assert_allclose(np.load("out.npy"), expected, atol=1e-4)


@pytest.mark.parametrize("estimator", [None, Gain()])
def test_nan_is_located_in_the_file_or_zeroed(tmp_path, monkeypatch, estimator):
    monkeypatch.setattr(sampler, "FIT_SAMPLES", 12)
    spoiled = np.where(SAMPLES == 20, np.nan, SAMPLES)
    source = saved(tmp_path, segy_bytes(spoiled))
    with pytest.raises(io.FormatError, match="trace 4, sample 2"):
        streaming.run(estimator, source, "out.sgy", chunk_traces=2, by="TRACE_SEQUENCE_LINE")
    assert list(tmp_path.iterdir()) == [source]
    streaming.run(estimator, source, "out.sgy", zero_nan=True)
    np.testing.assert_array_equal(io.read("out.sgy").data, np.nan_to_num(spoiled))


def test_a_failure_keeps_the_old_output(tmp_path):
    saved(tmp_path, b"old", "out.sgy")
    with pytest.raises(ArithmeticError):
        streamed(FragileGain(9), noise="noise.sgy")
    assert (tmp_path / "out.sgy").read_bytes() == b"old"
    assert {path.name for path in tmp_path.iterdir()} == {"in.sgy", "out.sgy"}


def test_nothing_is_replaced_unasked_and_the_input_never(tmp_path):
    source = saved(tmp_path, segy_bytes())
    (tmp_path / "link.sgy").symlink_to(source)
    with pytest.raises(FileExistsError, match="--overwrite"):
        streaming.run(None, source, saved(tmp_path, b"old", "out.sgy"))
    for options in {"output": "link.sgy"}, {"output": "new.sgy", "noise": "./line.sgy"}:
        with pytest.raises(FileExistsError, match="is an input"):
            streaming.run(None, source, overwrite=True, **options)


def test_a_step_that_makes_no_section_is_refused():
    with pytest.raises(ValueError, match="Use SpectralAttribute"):
        streamed(OptimizedSTransform())


@pytest.mark.filterwarnings("ignore::seisest.exceptions.RingingWarning")
def test_allocations_do_not_grow_with_the_file(monkeypatch):
    monkeypatch.setattr(sampler, "FIT_SAMPLES", 300 * 128)
    peaks = []
    for copies in 1, 1, 20:
        io.write("in.sgy", np.tile(MODEL.data, (copies, 1)), dt=0.002)
        tracemalloc.start()
        streaming.run(ScaleFilter(), "in.sgy", "out.sgy", chunk_traces=100, overwrite=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.parametrize("by", ["auto", "21"])
def test_shuffled_gathers_are_put_in_order_and_back(by):
    data, order = MODEL.data[:96, :20], np.random.default_rng(0).permutation(96)
    output, _ = streamed(
        TraceMix(), data[order], {"CDP": SLOW[order], "offset": FAST[order]}, by=by
    )
    expected = np.concatenate([TraceMix().transform(gather) for gather in np.split(data, 8)])
    np.testing.assert_allclose(output, expected[order], atol=1e-5)


def test_a_fitted_tuner_runs_as_its_best_estimator():
    tuner = AutoTuner(Gain(), {"gain": [2]}).fit(MODEL.data, 2 * MODEL.data)
    np.testing.assert_allclose(
        streamed(make_pipeline(tuner, Gain(3)))[0], 6 * MODEL.data, rtol=1e-6
    )
