"""The same steps on the same traces give one result: in memory, in a run, in its preview, in the
steps of a velocity analysis, in a comparison, in a map and in a lazy array."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.ndimage import uniform_filter1d
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.utils import Bunch

import seisest as se
from seisest import datasets, io, metrics, streaming, velocity
from seisest._core import sampler
from seisest.base import SectionTransformer
from tests.estimators import ESTIMATORS
from tests.toys import InPlaceGain, Toy, TraceMix

pytestmark = pytest.mark.filterwarnings("ignore::seisest.exceptions.SeisestWarning")

DT, T0, N_TIMES, FOLD, VELOCITY = 0.004, 0.1, 120, 12, 2500.0
OFFSETS = np.concatenate([spacing * np.arange(1, FOLD + 1) for spacing in (20, 25, 30)])
GRID = np.divmod(np.arange(8 * 9), 9)
# For each kind of file, its headers and the rows of each line or gather.
HEADERS = {
    "line": {},
    "gathers": {"CDP": np.repeat([5, 6, 7], FOLD), "offset": OFFSETS},
    "cube": {"INLINE_3D": GRID[0] + 1, "CROSSLINE_3D": GRID[1] + 1},
    "cube by crossline": {"INLINE_3D": GRID[1] + 1, "CROSSLINE_3D": GRID[0] + 1},
}
N_GROUPS = {"line": 1, "gathers": 3, "cube": 8, "cube by crossline": 8}


class DeclaredInPlace(InPlaceGain):
    overlap_traces = 0
    works_on_cubes = False

    def transform(self, X):
        assert X.ndim == 2
        return super().transform(X)


class TimeGain(Toy):
    overlap_traces = 0

    def __init__(self, dt=None, t0=0.0):
        self.dt, self.t0 = dt, t0

    def transform(self, X):
        return X * (self.t0 + self.dt * np.arange(X.shape[1]))


class OffsetGain(Toy):
    def __init__(self, offsets=None, t0=0.0):
        self.offsets, self.t0 = offsets, t0

    def transform(self, X):
        return X * self.t0 * self.offsets[:, None] / self.offsets.max()


class LateralMean(SectionTransformer):
    def __init__(self, *, dt=None):
        self.dt = dt

    def _fit(self, section):
        self.size_ = 5

    def _transform(self, section):
        return uniform_filter1d(section, self.size_, axis=0)


TIMES = DT * np.arange(N_TIMES)
# Each with what it does to one line or gather, in plain numpy.
FOREIGN = {
    "in place": (InPlaceGain(0.5), lambda x, _: x / 2),
    "in place, declared": (DeclaredInPlace(0.5), lambda x, _: x / 2),
    "mixing": (TraceMix(), lambda x, _: uniform_filter1d(x, 5, axis=0)),
    "mixing, on our base": (LateralMean(), lambda x, _: uniform_filter1d(x, 5, axis=0)),
    "the file's t0": (TimeGain(), lambda x, _: x * (T0 + TIMES)),
    "a given t0": (TimeGain(t0=0.5), lambda x, _: x * (0.5 + TIMES)),
    "offsets, a given t0": (OffsetGain(t0=2), lambda x, h: x * 2 * h[:, None] / h.max()),
}
SECTION_STEPS = {n: e for n, e in ESTIMATORS.items() if isinstance(e, SectionTransformer)}
SECTION_STEPS["interpolator"] = se.TraceInterpolator()
GATHER_STEPS = {
    "radon": se.RadonDemultiple(VELOCITY),
    "corrected": se.MoveoutCorrected(se.FXDecon(), VELOCITY),
    "corrected, a given t0": se.MoveoutCorrected(TimeGain(), VELOCITY, t0=0.2),
    "corrected, given offsets": se.MoveoutCorrected(se.FXDecon(), VELOCITY, offsets=22.0),
}
CORRECTIONS = {
    "nmo": se.NMOCorrection(VELOCITY),
    "nmo, picked": se.NMOCorrection(),
    "nmo, a given t0": se.NMOCorrection(VELOCITY, t0=0.2),
    "nmo, given offsets": se.NMOCorrection(VELOCITY, offsets=22.0),
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(kind, has_dead_trace=False):
    n_traces = 72 if "cube" in kind else 36
    data = datasets.make_layers(n_traces=n_traces, n_times=N_TIMES, snr=8, random_state=0).data
    # The groups differ in their spectra, so a step that is fitted to each one gives itself away.
    data[-FOLD:] = uniform_filter1d(data[-FOLD:], 5)
    data[17] *= not has_dead_trace
    io.write("in.sgy", data, dt=DT, t0=T0, headers=HEADERS[kind])
    return io.read("in.sgy")


def assert_same(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    assert metrics.snr(np.asarray(expected), np.asarray(actual)) > 90


def assert_files_give(expected, steps, section):
    """In a run with its noise file, and in the preview of a run that goes on after the steps."""
    streaming.run(steps, "in.sgy", "out.sgy", noise="noise.sgy", overwrite=True)
    assert_same(io.read("out.sgy"), expected)
    assert_same(io.read("noise.sgy").data + expected, section)
    longer = make_pipeline(steps, se.AutomaticGain())
    preview = streaming.run(longer, "in.sgy", "more.sgy", preview=True, overwrite=True).preview
    assert_same(preview.before, section)
    assert_same(preview.after, io.read("more.sgy"))
    if preview.denoised is not None:
        assert_same(preview.denoised, expected)
    return preview


def assert_velan_gives(expected, steps):
    guide = pd.DataFrame({"time": [1.0], "velocity": [VELOCITY]})
    line = velocity.analyze_line(
        "in.sgy", se.MultiscaleSemblance(corridor=0), guide=guide, steps=steps
    )
    gathers = zip(np.split(np.asarray(expected), 3), np.split(OFFSETS, 3), strict=True)
    flat = (
        se.NMOCorrection(VELOCITY, offsets=h, dt=DT, t0=T0).fit_transform(x) for x, h in gathers
    )
    assert_same(line.stack, [velocity.stack(gather) for gather in flat])


@pytest.mark.parametrize("kind", ["line", "gathers", "cube"])
@pytest.mark.parametrize("name", SECTION_STEPS)
def test_every_section_estimator(name, kind):
    step, section = SECTION_STEPS[name], stored(kind, has_dead_trace=True)
    expected = clone(step).fit_transform(section).data
    preview = assert_files_give(expected, step, section)
    is_denoiser = step.target_kind == "clean" and not getattr(step, "scale", None)
    assert (preview.denoised is not None) == is_denoiser
    if kind == "gathers":
        assert_velan_gives(expected, step)


@pytest.mark.parametrize("name", GATHER_STEPS | CORRECTIONS)
def test_every_gather_estimator(name):
    step, section = (GATHER_STEPS | CORRECTIONS)[name], stored("gathers")
    expected = clone(step).fit_transform(section).data
    assert_files_give(expected, step, section)
    if name in GATHER_STEPS:
        assert_velan_gives(expected, step)


@pytest.mark.parametrize(
    ("name", "kind"),
    [(n, kind) for n in FOREIGN for kind in HEADERS if kind == "gathers" or "offsets" not in n],
)
def test_foreign_steps_alone_and_after_ours(name, kind):
    (step, by_hand), section = FOREIGN[name], stored(kind)
    for first in [], [se.GoDecDenoiser()]:
        data = clone(first[0]).fit_transform(section).data if first else section.data
        groups = (np.split(x, N_GROUPS[kind]) for x in (data, section.offsets))
        expected = np.concatenate([*map(by_hand, *groups)])
        steps = make_pipeline(*first, step)
        assert assert_files_give(expected, steps, section).denoised is not None
        if isinstance(step, SectionTransformer):
            assert_same(clone(steps).fit_transform(section), expected)
        if kind == "gathers":
            assert_velan_gives(expected, steps)


@pytest.mark.parametrize("order", ["by crossline", "shuffled"])
def test_a_cube_in_any_order_through_steps_in_3d_and_by_line(order):
    whole = stored("cube by crossline")
    rows = np.random.default_rng(0).permutation(72) if order == "shuffled" else np.arange(72)
    io.write("in.sgy", whole.data[rows], dt=DT, headers=whole.headers.iloc[rows])
    section, steps = io.read("in.sgy"), make_pipeline(se.GoDecDenoiser(), se.FXDecon())
    expected = clone(steps).fit_transform(section).data
    assert_files_give(expected, steps, section)
    # Steps that go line by line follow the file's lines, or else the inlines.
    cube = whole.to_xarray().values
    denoised = se.GoDecDenoiser().fit_transform(cube)
    axis = 0 if order == "shuffled" else 1
    by_line = se.FXDecon().fit_transform(denoised.swapaxes(0, axis)).swapaxes(0, axis)
    assert_same(expected, by_line.swapaxes(0, 1).reshape(72, -1)[rows])


def test_given_offsets_follow_the_order_of_the_file():
    gather = datasets.make_cmp_gather(n_times=300, random_state=0)
    rows = np.random.default_rng(0).permutation(64)
    offsets = gather.offsets[rows]
    io.write("in.sgy", gather.data[rows], dt=gather.dt, headers={"CDP": 1, "offset": offsets})
    step = se.NMOCorrection(VELOCITY, offsets=1.1 * offsets, dt=gather.dt)
    assert_files_give(clone(step).fit_transform(gather.data[rows]), step, io.read("in.sgy"))


def test_lines_that_start_at_different_times_keep_their_own_times():
    section = stored("gathers")
    delays = np.repeat([0, 100, 200], FOLD)
    io.write("in.sgy", section, headers={"DelayRecordingTime": delays})
    streaming.run(make_pipeline(TraceMix(), TimeGain()), "in.sgy", "out.sgy")
    mixed = np.concatenate([uniform_filter1d(x, 5, axis=0) for x in np.split(section.data, 3)])
    assert_same(io.read("out.sgy"), mixed * (delays[:, None] / 1000 + TIMES))


def test_picks_by_cdp_reach_each_trace_of_a_shot():
    shots, channels = np.divmod(np.arange(6 * FOLD), FOLD)
    cdps, offsets = 2 * shots + channels + 1, 100.0 * (channels + 1)
    arrivals = np.hypot(0.8, offsets / (2000 + 20 * cdps))
    data = datasets.make_events(times=[arrivals], n_times=300, dt=DT, snr=None).data
    headers = {"FieldRecord": shots + 1, "CDP": cdps, "offset": offsets}
    io.write("in.sgy", data, dt=DT, headers=headers)
    step = se.NMOCorrection(pd.DataFrame({"cdp": [1, 22], "time": 1, "velocity": [2020, 2440]}))
    flat = clone(step).fit_transform(io.read("in.sgy")).data
    assert (flat.argmax(axis=1) == 200).all()
    assert_files_give(flat, step, io.read("in.sgy"))


class Normalised(Toy):
    overlap_traces = 0

    def fit(self, X, y=None):
        self.level_ = np.abs(X).mean()
        return self

    def transform(self, X):
        return X / self.level_


@pytest.fixture
def _small_budgets(monkeypatch):
    """So that a small file is fitted on a sample, and processed in several pieces."""
    monkeypatch.setattr(sampler, "FIT_SAMPLES", 2**16)
    monkeypatch.setattr(sampler, "TILE_SAMPLES", 2**17)
    monkeypatch.setattr(sampler, "_CHUNK_SAMPLES", 2**14)


def write_survey(shape, name="in.sgy"):
    """Its level and its spectrum change along it, so that another sample gives another fit."""
    n_traces = int(np.prod(shape))
    data = datasets.make_layers(n_traces=n_traces, n_times=100, snr=8, random_state=0).data
    shares = np.linspace(0, 1, n_traces)[:, None]
    data = (1 + 3 * shares) * (shares * uniform_filter1d(data, 5) + (1 - shares) * data)
    io.write(name, data.astype(np.float32).reshape(*shape, -1), dt=DT, t0=T0)


@pytest.mark.usefixtures("_small_budgets")
@pytest.mark.parametrize("shape", [(900,), (44, 36), (300, 3)], ids=str)
@pytest.mark.parametrize("name", ["scale", "gabor-scale", "inverse-q", "fx", "godec-fk"])
def test_a_lazy_array_gives_what_a_run_gives(name, shape):
    write_survey(shape)
    streaming.run(ESTIMATORS[name], "in.sgy", "out.sgy")
    lazy = io.read("in.sgy").to_xarray().chunk(17)
    result = clone(ESTIMATORS[name]).fit_transform(lazy)
    assert result.chunks is not None
    assert_same(result.values, io.read("out.sgy").to_xarray().values)


@pytest.mark.usefixtures("_small_budgets")
@pytest.mark.parametrize("name", ["scale", "godec-fk"])
def test_so_does_a_store_with_a_ragged_outline(name):
    write_survey((44, 36))
    whole = io.read("in.sgy")
    kept = (whole.headers.INLINE_3D + whole.headers.CROSSLINE_3D > 30).to_numpy()
    io.write("in.zarr", whole.data[kept], dt=DT, headers=whole.headers[kept])
    streaming.run(ESTIMATORS[name], "in.zarr", "out.sgy")
    lazy = xr.open_zarr("in.zarr", consolidated=False, drop_variables=["headers"]).amplitude
    result = clone(ESTIMATORS[name]).fit_transform(lazy).values
    assert_same(result.reshape(len(kept), -1)[kept], io.read("out.sgy"))


@pytest.mark.usefixtures("_small_budgets")
@pytest.mark.parametrize("name", ["fx", "godec-fk"])
def test_so_does_a_pipeline(name):
    write_survey((44, 36))
    steps = make_pipeline(ESTIMATORS[name], se.ScaleFilter(), se.GaborScaleFilter(1.2))
    streaming.run(steps, "in.sgy", "out.sgy")
    result = clone(steps).fit_transform(io.read("in.sgy").to_xarray().chunk(17))
    assert_same(result.values, io.read("out.sgy").to_xarray().values)


def test_so_does_a_long_field_line(usgs_line):
    io.write("in.sgy", np.tile(usgs_line.data, (3, 1)), dt=usgs_line.dt)
    streaming.run(se.ScaleFilter(), "in.sgy", "out.npy")
    lazy = io.read("in.sgy").to_xarray().chunk({"cdp": 500})
    assert_same(se.ScaleFilter().fit_transform(lazy).values, np.load("out.npy"))


@pytest.mark.usefixtures("_small_budgets")
@pytest.mark.parametrize(
    "step",
    [
        Normalised(),
        TimeGain(),
        DeclaredInPlace(0.5),
        se.InverseQFilter(80),
        make_pipeline(se.ScaleFilter(), TimeGain(), se.SpectralAttribute("sweetness")),
    ],
    ids=str,
)
def test_the_map_of_an_attribute_is_the_map_of_its_run(step):
    write_survey((30, 28))
    streaming.run(step, "in.sgy", "out.sgy")
    horizon = io.Horizon([2, 9, 30], [3, 20, 28], [0.2, 0.301, 0.4])
    expected, section = horizon.extract("out.sgy").points.Value, io.read("in.sgy")
    for X in "in.sgy", section, section.to_xarray().chunk(10):
        found = horizon.extract(X, attribute=step).points.Value
        np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_so_is_that_of_a_field_cube(public_data):
    path = public_data / "field" / "f3_cube_11x11.sgy"
    step = make_pipeline(TimeGain(), Normalised())
    streaming.run(step, path, "out.sgy")
    first = io.read(path).headers.iloc[:3]
    horizon = io.Horizon(first.INLINE_3D, first.CROSSLINE_3D, np.array([0.6, 0.9, 1.2]))
    found, expected = horizon.extract(path, attribute=step), horizon.extract("out.sgy")
    np.testing.assert_allclose(found.points.Value, expected.points.Value, rtol=1e-4)


COMPARED = {name: SECTION_STEPS[name] for name in ("fx", "scale", "inverse-q")}
COMPARED |= {name: FOREIGN[name][0] for name in ("the file's t0", "a given t0")}
COMPARED["a pipeline"] = make_pipeline(se.BandpassFilter((8, 50)), se.FXDecon(), TimeGain())


@pytest.mark.parametrize("name", COMPARED)
def test_a_comparison_scores_what_a_run_gives(name):
    section = stored("line")
    streaming.run(COMPARED[name], "in.sgy", "out.sgy")
    target = io.read("out.sgy").data
    cases = {"a Section": (section, target)}
    cases["an array"] = Bunch(data=section.data, target=target, dt=DT, t0=T0)
    results = se.compare({"step": COMPARED[name]}, cases, metrics=["snr"], n_repeats=1)
    assert (results.query("method == 'step'").snr > 90).tolist() == [True, True]


@pytest.mark.parametrize("name", GATHER_STEPS | CORRECTIONS)
def test_so_it_does_on_gathers(name):
    step, section = (GATHER_STEPS | CORRECTIONS)[name], stored("gathers")
    streaming.run(step, "in.sgy", "out.sgy")
    results = se.compare([step], (section, io.read("out.sgy").data), metrics=["snr"], n_repeats=1)
    assert results.snr[1] > 90
