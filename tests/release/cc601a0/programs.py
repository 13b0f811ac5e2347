"""Small programs as users of this release wrote them. Each runs in an empty folder."""

from pathlib import Path

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.pipeline import make_pipeline

import seisest
from seisest import datasets, io, metrics, recipes, streaming, velocity
from seisest.base import SectionTransformer

LINE = datasets.make_layers(n_traces=24, n_times=200, snr=10, random_state=0).data
GATHER = datasets.make_cmp_gather(offsets=40 * np.arange(1, 25), n_times=400, random_state=0)
BAND = seisest.BandpassFilter([5, 60], dt=0.002)


def filter_a_data_array_with_names_of_its_own():
    for dims in ["trace", "sample"], ["dim_0", "dim_1"], ["cdp", "k"]:
        output = BAND.fit_transform(xr.DataArray(LINE, dims=dims))
        np.testing.assert_array_equal(output, BAND.fit_transform(LINE))


def filter_a_data_array_whose_times_are_not_milliseconds():
    for name, step in ("twt", 0.002), ("samples", 1), ("time", 1):
        array = xr.DataArray(LINE, [("trace", range(24)), (name, step * np.arange(200))])
        np.testing.assert_array_equal(BAND.fit_transform(array), BAND.fit_transform(LINE))


def score_data_arrays():
    assert round(metrics.snr(xr.DataArray(LINE), 1.1 * LINE)) == 20
    assert round(metrics.snr(xr.DataArray(LINE[0]), xr.DataArray(1.1 * LINE[0]))) == 20
    assert metrics.neighbor_correlation(xr.DataArray(LINE)) == metrics.neighbor_correlation(LINE)


def write_a_data_array():
    io.write("a.sgy", xr.DataArray(LINE), dt=0.002)
    np.testing.assert_allclose(io.read("a.sgy").data, LINE, atol=1e-6)


def read_picks_with_a_row_twice():
    Path("p.csv").write_text("cdp,time,velocity\n1,0.4,1800\n1,0.4,1800\n1,0.8,2000\n")
    assert io.read_picks("p.csv").drop_duplicates().velocity.tolist() == [1800, 2000]


def read_picks_beside_other_columns():
    Path("p.csv").write_text("cmp,cdp,t,time,velocity,v\n9,1,7,0.4,1800,3\n")
    assert io.read_picks("p.csv").to_dict("list") == {"cdp": [1], "time": [0.4], "velocity": [1800]}


def pick_correct_and_stack_a_gather():
    geometry = {"offsets": GATHER.offsets, "dt": GATHER.dt}
    picks = seisest.MultiscaleSemblance(**geometry).fit_predict(GATHER.data)
    trace = velocity.stack(seisest.NMOCorrection(picks, **geometry).fit_transform(GATHER.data))
    assert trace.shape == (400,)
    assert metrics.correlation(GATHER.clean[0, 100:], trace[100:]) > 0.8


def run_steps_of_your_own():
    class Negate(TransformerMixin, BaseEstimator):
        def fit(self, X, y=None):
            self.n_times_ = X.shape[1]
            return self

        def transform(self, X):
            return -X

    class TimesInterval(SectionTransformer):
        def __init__(self, *, dt=None):
            self.dt = dt

        def _fit(self, section):
            self.gain_ = self.dt

        def _transform(self, section):
            return self.gain_ * section

    io.write("in.sgy", LINE, dt=0.002)
    report = streaming.run(make_pipeline(Negate(), TimesInterval()), "in.sgy", "out.sgy")
    np.testing.assert_allclose(io.read("out.sgy").data, -0.002 * LINE, atol=1e-8)
    assert (report.n_traces, report.estimator[1].dt) == (24, 0.002)


def run_a_recipe_that_was_saved_for_another_sample_interval():
    io.write("in.sgy", LINE, dt=0.004)
    streaming.run(recipes.loads(recipes.dumps(BAND)), "in.sgy", "out.sgy")
    expected = seisest.BandpassFilter([5, 60], dt=0.004).fit_transform(LINE)
    np.testing.assert_allclose(io.read("out.sgy").data, expected, atol=1e-5)
