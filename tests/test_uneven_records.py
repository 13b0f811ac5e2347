"""A result must not depend on quiet samples far away, on a decay, or on a DC bias."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone

from seisest import (
    AutomaticGain,
    GoDecDenoiser,
    PhaseRetrievalDeconv,
    SpectralAttribute,
    datasets,
    metrics,
)
from seisest.base import SectionTransformer
from seisest.dsp.core.bias import clear_bias
from tests.estimators import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# The minimum-phase filters are left out, since this data has zero phase.
SCORED = [
    name
    for name, estimator in ESTIMATORS.items()
    if estimator.target_kind and "minimum" not in repr(estimator) and not name.startswith("blind-")
]
DECAY = np.geomspace(1, 1e-3, 1000)


def layers(estimator, n_times, noise="white"):
    scale = getattr(estimator, "scale", None) or 1
    target = {"target": estimator.target_kind, "target_scale": 1.5 if scale == "auto" else scale}
    return datasets.make_layers(
        n_traces=24, n_times=n_times, snr=6, noise=noise, random_state=0, **target
    )


def apply(estimator, section):
    return clone(estimator).fit_transform(section)


def under_water(section):
    water = 0.01 * section.std() * np.random.default_rng(0).standard_normal((len(section), 600))
    return np.hstack([water, section])


# Ground roll is placed by the time since the shot, which a water column would move.
@pytest.mark.parametrize("name", [name for name in SCORED if name != "roll"])
def test_a_quiet_water_column_costs_under_a_decibel(name):
    model = layers(estimator := ESTIMATORS[name], 400)
    alone = metrics.scaled_snr(model.target, apply(estimator, model.data))
    deep = apply(estimator, under_water(model.data))[:, 600:]
    # The published GoDec fits one low-rank picture to the whole trace, water included.
    assert metrics.scaled_snr(model.target, deep) > alone - (1.5 if name == "godec-sst" else 1)


def test_water_does_not_make_dense_reflectivity_look_sparse():
    data = layers(PhaseRetrievalDeconv(), 400).data
    assert not PhaseRetrievalDeconv().fit(under_water(data)).reliable_


def test_the_water_does_not_lend_its_colour_to_the_noise_below():
    model = layers(GoDecDenoiser(), 400, noise="bandlimited")
    alone = metrics.snr(model.target, apply(GoDecDenoiser(), model.data))
    assert (
        metrics.snr(model.target, apply(GoDecDenoiser(), under_water(model.data))[:, 600:])
        > alone - 1
    )


def test_quiet_traces_do_not_stop_the_denoising_of_loud_ones():
    model = datasets.make_layers(n_traces=240, n_times=300, snr=3, random_state=0)
    gains = np.where(np.arange(240) < 150, 0.01, 1)[:, None]
    alone = metrics.snr(model.target[160:], apply(GoDecDenoiser(), model.data[150:])[10:])
    assert (
        metrics.snr(model.target[160:], apply(GoDecDenoiser(), gains * model.data)[160:])
        > alone - 1
    )


@pytest.mark.parametrize("name", SCORED)
def test_60_decibels_of_decay_cost_under_one(name):
    model = layers(estimator := ESTIMATORS[name], 1000)
    level, ungained = apply(estimator, model.data), apply(estimator, model.data * DECAY) / DECAY
    for times in slice(250), slice(750, None):
        scores = [
            metrics.scaled_snr(model.target[:, times], x[:, times]) for x in (level, ungained)
        ]
        assert scores[1] > scores[0] - 1


def test_an_attribute_holds_at_the_quiet_end_of_an_ungained_trace():
    data = datasets.make_layers(n_traces=8, n_times=1000, snr=20, random_state=0).data
    level, ungained = (
        apply(SpectralAttribute("sweetness", window=0.02, dt=0.002), x)
        for x in (data, data * DECAY)
    )
    assert metrics.snr(level[:, 750:], (ungained / DECAY)[:, 750:]) > 20


@pytest.mark.parametrize(
    "name", [n for n, e in ESTIMATORS.items() if isinstance(e, SectionTransformer)]
)
def test_a_dc_bias_changes_nothing_else(name):
    data = datasets.make_layers(n_traces=24, n_times=400, snr=6, random_state=0).data
    biases = data.std() * np.linspace(10, 20, 24)[:, None] ** np.resize([1, 0.5], (24, 1))
    plain, biased = (apply(ESTIMATORS[name], x) for x in (data, data + biases))
    assert metrics.correlation(*(x - x.mean(axis=1, keepdims=True) for x in (plain, biased))) > 0.97


def test_godec_keeps_the_bias():
    model = datasets.make_layers(n_traces=24, snr=6, random_state=0)
    assert np.mean(apply(GoDecDenoiser(), model.data + 50) - model.target) == pytest.approx(
        50, 1e-3
    )


def test_gain_makes_no_horizon_of_a_slight_bias():
    data = under_water(datasets.make_layers(n_traces=24, snr=20, random_state=0).data)
    assert abs(apply(AutomaticGain(), data + 0.1 * data.std())[:, :500].mean()) < 0.05


@given(seed=st.integers(0, 999), n_times=st.integers(1, 900))
def test_ordinary_traces_have_no_clear_bias(seed, n_times):
    assert not clear_bias(
        datasets.make_spikes(n_traces=4, n_times=n_times, density=1, snr=0, random_state=seed).data
    ).any()


def test_short_traces_are_not_taken_for_biased():
    data = datasets.make_cube(n_times=40, snr=20, random_state=0).data
    assert not clear_bias(data.reshape(-1, 40)).any()
