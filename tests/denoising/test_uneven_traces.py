"""Statics, gains and polarity are undone and restored; what is still lost gets a warning."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone

from seisest import (
    EigenimageFilter,
    FXDecon,
    GoDecDenoiser,
    SSADenoiser,
    WaveletDenoiser,
    datasets,
    io,
    metrics,
    streaming,
)
from seisest.dsp.core.statics import Statics
from seisest.dsp.denoising import corrections
from seisest.exceptions import SignalLossWarning
from seisest.suites._parts import delayed, uneven_layers
from tests.cases import mean_snr

MIXERS = [GoDecDenoiser(), FXDecon(), SSADenoiser(), EigenimageFilter(), WaveletDenoiser("pca")]


def irregular_gather(n_traces):
    offsets = np.sort(np.random.default_rng(0).uniform(50, 1500, n_traces))
    return datasets.make_cmp_gather(offsets=offsets, n_times=600, snr=None, random_state=0).data


def dipping(dip):
    """Parallel events, with this dip in seconds per trace."""
    rng = np.random.default_rng(0)
    times = rng.uniform(-64 * dip, 1, (60, 1)) + dip * np.arange(64)
    amplitudes = rng.uniform(-1, 1, (60, 1))
    return datasets.make_events(times=times, amplitudes=amplitudes, snr=None).data


@pytest.mark.parametrize(
    ("kind", "snr", "floor"),
    [
        ("statics", None, 33),
        ("statics", 5, 16),
        ("reversed", None, 50),
        ("reversed", 5, 16),
        ("gains", None, 50),
        ("gains", 5, 13),
    ],
)
def test_uneven_traces_keep_their_reflections(kind, snr, floor):
    assert mean_snr(GoDecDenoiser(), partial(uneven_layers, kind, snr), range(3)) >= floor


def test_traces_reversed_at_random_are_not_called_unrelated():
    model = datasets.make_layers(n_traces=64, snr=5, random_state=0)
    signs = np.random.default_rng(0).choice([-1, 1], (64, 1))
    assert metrics.snr(signs * model.target, GoDecDenoiser().fit_transform(signs * model.data)) > 15


def test_statics_are_undone_across_mutes_and_dead_traces():
    model = uneven_layers("statics", 20, random_state=0)
    muted = np.arange(500) < 2 * np.arange(64)[:, None]
    muted[[9, 30, 31]] = True
    output = GoDecDenoiser().fit_transform(np.where(muted, 0, model.data))
    assert not output[muted].any()
    assert metrics.snr(np.where(muted, 0, model.target), output) > 24


def test_statics_that_change_down_the_traces_are_undone_in_windows():
    clean = datasets.make_layers(n_traces=48, n_times=1000, snr=None, random_state=0).data
    rng = np.random.default_rng(0)
    early, late = (delayed(clean, 2 * rng.standard_normal(48)) for _ in range(2))
    clean = np.hstack([early[:, :500], late[:, 500:]])
    output = GoDecDenoiser().fit_transform(clean)
    assert metrics.snr(clean, output) > 15


def test_an_aliased_dip_is_flattened():
    assert metrics.snr(dipping(0.02), GoDecDenoiser().fit_transform(dipping(0.02))) > 22


@given(seed=st.integers(0, 99), spread=st.floats(0, 3))
def test_statics_of_flat_layers_are_found(seed, spread):
    rng = np.random.default_rng(seed)
    trace = np.pad(
        datasets.make_spikes(n_traces=1, n_times=300, density=0.3, random_state=seed).data
        * np.hanning(300),
        ((0, 0), (30, 30)),
    )
    lags = spread * rng.standard_normal(16)
    gains = rng.uniform(0.5, 2, 16) * rng.choice([-1, 1], 16)
    found = Statics.measure(gains[:, None] * delayed(trace.repeat(16, axis=0), lags), period=15)
    # A smooth error is only a change of dip.
    assert np.std(np.diff(found.lags - lags, 2)) < 0.01 + 0.05 * np.std(np.diff(lags, 2))
    assert np.ptp(found.gains / gains) < 0.02


@pytest.mark.parametrize("denoiser", MIXERS[:3], ids=repr)
def test_irregular_offsets_get_a_warning_with_the_amount_and_a_cure(denoiser):
    with pytest.warns(
        SignalLossWarning, match=r"about \d+\.\d% of the levelled .* MoveoutCorrected"
    ):
        clone(denoiser).fit_transform(irregular_gather(24))


def test_what_a_local_gain_explains_is_given_back(monkeypatch):
    def score():
        with pytest.warns(SignalLossWarning):
            return metrics.snr(gather, GoDecDenoiser().fit_transform(gather))

    gather = irregular_gather(24)
    with_it = score()
    monkeypatch.setattr(corrections, "_explained_locally", lambda *_: 0)
    assert with_it > score() + 1


@pytest.mark.parametrize("denoiser", MIXERS[1:], ids=repr)
def test_aliased_dips_get_a_warning_from_the_baselines(denoiser):
    with pytest.warns(SignalLossWarning, match="try GoDecDenoiser"):
        clone(denoiser).fit_transform(dipping(0.02))


@pytest.mark.parametrize("denoiser", MIXERS, ids=repr)
def test_unrelated_traces_get_a_warning(denoiser):
    with pytest.warns(SignalLossWarning, match=r"removed \d+% .* nothing in common"):
        clone(denoiser).fit_transform(
            datasets.make_spikes(n_times=500, snr=20, random_state=0).data
        )


def test_an_output_of_next_to_nothing_gets_a_warning():
    denoiser = GoDecDenoiser(domain="stft").fit(
        datasets.make_layers(n_traces=4, snr=30, random_state=0).data
    )
    with pytest.warns(SignalLossWarning, match="kept only"):
        denoiser.transform(
            datasets.make_layers(n_traces=4, snr=None, frequency=130, random_state=0).data
        )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("denoiser", MIXERS, ids=repr)
@pytest.mark.parametrize("noise", ["white", "bandlimited", "erratic", "spikes"])
def test_ordinary_noisy_data_gets_no_warning(denoiser, noise):
    for n_traces, snr in (16, -4), (48, 0), (48, 20):
        model = datasets.make_layers(n_traces=n_traces, snr=snr, noise=noise, random_state=0)
        assert clone(denoiser).fit_transform(model.data).any()


def test_a_band_of_your_own_is_no_signal_loss():
    data = datasets.make_layers(n_traces=32, snr=20, random_state=0).data
    assert metrics.leakage(data, FXDecon(band=(5, 30), dt=0.002).fit_transform(data)) > 0.05


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", ["usgs_npra_31-81.sgy", "f3_cube_11x11.sgy", "penobscot_cube.npy", "real3d_cube.npy"]
)
def test_field_stacks_get_no_warning(public_data, name):
    data = io.read(public_data / "field" / name, dt=0.004).data
    assert metrics.leakage(data, GoDecDenoiser().fit_transform(data)) < 1e-3
    assert FXDecon().fit_transform(data).any()


def test_the_land_gather_gets_a_warning_also_from_a_file(public_data, tmp_path):
    with pytest.warns(SignalLossWarning, match="irregular offsets"):
        streaming.run(GoDecDenoiser(), public_data / "field" / "land_cdp700.su", tmp_path / "o.su")


def test_burst_removal_stays_in_band():
    frequencies = np.fft.rfftfreq(1000, 0.004)
    rng = np.random.default_rng(0)
    data = datasets.make_layers(
        n_traces=64, n_times=1000, dt=0.004, frequency=25, snr=None, random_state=0
    ).data
    data += (
        data.std() * rng.standard_normal(data.shape) * 10 ** (0.5 * rng.standard_normal((64, 1)))
    )
    data = np.fft.irfft(np.fft.rfft(data) * np.interp(frequencies, [6, 10, 50, 60], [0, 1, 1, 0]))
    power = (np.abs(np.fft.rfft(GoDecDenoiser().fit_transform(data) * np.hanning(1000))) ** 2).mean(
        0
    )
    assert power[frequencies < 3].mean() < 1e-9 * power.max()
    assert power[frequencies > 70].mean() < 1e-12 * power.max()
