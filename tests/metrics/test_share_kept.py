from functools import partial

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from sklearn.base import BaseEstimator, TransformerMixin

from seisest import (
    GoDecDenoiser,
    ScaleFilter,
    Stack,
    compare,
    datasets,
    io,
    metrics,
    plotting,
)

LINE = datasets.make_layers(n_traces=100, n_times=300, snr=15, random_state=0).data
CUBE = datasets.make_cube(n_inlines=32, n_crosslines=32, n_times=90, random_state=0).data
lateral_mean = partial(uniform_filter1d, size=5, axis=0)


def shares(step, data=LINE):
    table = metrics.share_kept(step, data, random_state=0)
    return table.set_index(["feature", "size", "strength"]).share.sort_index()


@pytest.mark.parametrize("data", [LINE, CUBE], ids=["line", "cube"])
def test_a_step_that_does_nothing_keeps_all(data):
    found = shares(np.copy, data)
    assert found.index.get_level_values("feature").nunique() == 7
    np.testing.assert_allclose(found, 1, atol=1e-4)


def test_a_lateral_mean_keeps_what_its_closed_form_says():
    flat = np.tile(LINE[50], (100, 1))
    found = shares(lateral_mean, flat)
    for width in 3, 7:
        channel = gaussian_filter1d(np.pad(np.ones(width), 10), 0.7)
        expected = lateral_mean(channel) @ channel / (channel @ channel)
        np.testing.assert_allclose(found["channel", width], expected, atol=0.01)
    # Of five traces, one changes sides from one trace to the next.
    np.testing.assert_allclose(found["fault", 1], 1 / 5, atol=0.02)


def test_a_step_that_dims_everything_loses_and_one_that_sharpens_does_not():
    np.testing.assert_allclose(shares(lambda X: X / 2), 0.5, atol=1e-3)
    np.testing.assert_allclose(shares(ScaleFilter(1.5)), 1, atol=0.06)
    blurring = shares(lambda X: lateral_mean(np.gradient(X, axis=1)))
    assert blurring["channel", 3].max() < 0.75 < 0.9 < blurring["amplitude anomaly", 21].min()


def test_a_fitted_step_is_used_as_it_is():
    class Dimmer(TransformerMixin, BaseEstimator):
        def fit(self, X, y=None):
            self.gain_ = len(X) / 200
            return self

        def transform(self, X):
            return self.gain_ * X

    np.testing.assert_allclose(shares(Dimmer()), 0.5, atol=1e-3)
    np.testing.assert_allclose(shares(Dimmer().fit(LINE[:60])), 0.3, atol=1e-3)


def test_godec_keeps_under_half_of_a_small_fault_in_field_data(field_plots):
    for plot in field_plots:
        found = shares(GoDecDenoiser(), plot)
        assert found["fault", 1, 0.125] == pytest.approx(0.4, abs=0.08)
        assert found["amplitude anomaly", 21].min() > 0.8


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((LINE, LINE), TypeError, "the method and then the data"),
        ((np.copy, LINE[:10]), ValueError, "24 live traces"),
        ((np.copy, 0 * LINE), ValueError, "24 live traces"),
        ((Stack(), LINE), ValueError, "does not turn a stack into a stack"),
    ],
)
def test_what_cannot_be_measured_is_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        metrics.share_kept(*arguments)


def test_compare_gives_the_worst_share():
    case = partial(datasets.make_layers, n_traces=50, n_times=200)
    methods = {"mean": lateral_mean, "dimmed": lambda X: 0.9 * X}
    results = compare(methods, {"a": case}, metrics=["snr", "share_kept"], n_repeats=1)
    worst = results.set_index("method").share_kept
    assert worst[["unprocessed", "dimmed"]].tolist() == pytest.approx([1, 0.9], abs=1e-3)
    assert worst["mean"] < 0.3


def test_the_figure_has_a_mark_for_each_share():
    table = metrics.share_kept(lateral_mean, LINE, random_state=0)
    ax = plotting.plot_share_kept({"mean": table, "worse": table.assign(share=0.1)})
    np.testing.assert_allclose(ax.lines[0].get_xdata(), table.share)
    assert [text.get_text() for text in ax.get_legend().texts] == ["mean", "worse"]


@pytest.mark.parametrize(("step", "is_good"), [("GoDecDenoiser", False), ("BandpassFilter", True)])
def test_qc_prints_the_worst_share(cli, step, is_good):
    io.write("in.sgy", LINE, dt=0.002)
    output = " ".join(cli("run", "in.sgy", "out.sgy", "--step", step, "--qc").split())
    assert "the worst share kept is" in output
    assert ("Look at what was removed" not in output) == is_good


def test_the_recommended_way_to_sharpen_keeps_small_geology(field_plots):
    def shares(**options):
        sharpen = ScaleFilter("auto", along_beds=True, **options)
        found = metrics.share_kept(sharpen, field_plots[2], random_state=1)
        return found.groupby("feature").share.mean()

    assert shares().min() > 0.8
    # The manual warns of this.
    assert shares(noise="migrated")["clinoforms"] < 0.5
