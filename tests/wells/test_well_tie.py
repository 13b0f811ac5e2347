"""Tying wells, and scoring against them."""

import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import fft

import seisest as se
from seisest import datasets, io, metrics
from seisest.exceptions import UnreliableResultWarning
from seisest.metrics._well_target import WellTarget
from tests.cases import poseidon_well, synthetic_well, wrong_well

MODEL = synthetic_well(0.01 * np.random.default_rng(0).laplace(size=400), 20, 0)


@cache
def tied(folder=None, name=None):
    if folder is None:
        return se.WellTie(MODEL.well, dt=0.002).fit(MODEL.data)
    well, trace = poseidon_well(folder, name)
    return se.WellTie(well).fit(trace)


def centred(wavelet, length):
    padded = np.pad(wavelet, length)
    return padded[len(padded) // 2 - length // 2 :][:length]


def test_the_shift_the_stretch_and_the_wavelet_are_found():
    tie = tied()
    assert tie.reliable_
    assert metrics.correlation(centred(MODEL.wavelet, len(tie.wavelet_)), tie.wavelet_) > 0.98
    elapsed = MODEL.well.times - 0.3
    expected = 0.02 + 0.015 * (elapsed - elapsed.mean())
    assert np.abs(tie.time_depth_["shift"] - expected)[600:-600].max() < 0.0015


def test_transform_gives_zero_phase_and_the_wavelet_deconvolves():
    tie = tied()
    assert abs(se.WellTie(MODEL.well, dt=0.002).fit(tie.transform(MODEL.data)).phase_) < 5
    scores = [
        metrics.well_correlation(tie, se.SparseSpikeDecon(wavelet).fit_transform(MODEL.data))
        for wavelet in (tie.wavelet_, None)
    ]
    assert scores[0] > scores[1] + 0.05


def test_the_best_trace_is_found_in_any_units():
    others = datasets.make_spikes(n_traces=30, n_times=700, density=1, random_state=0).data
    section = np.insert(others * MODEL.data.std() / others.std(), 17, MODEL.data, axis=0)
    tie = se.WellTie(MODEL.well, dt=0.002, t0=0.1).fit(1e6 * section[:, 50:] + 3e6)
    assert (tie.trace_, tie.reliable_) == (17, True)
    assert tie.phase_ == pytest.approx(tied().phase_, abs=10)


def test_a_wrong_well_gets_a_warning():
    tie = se.WellTie(wrong_well(MODEL.well, (0.3, 1.1), 0.4), dt=0.002)
    with pytest.warns(UnreliableResultWarning, match="Wrong wells reach"):
        assert not tie.fit(MODEL.data).reliable_


@pytest.mark.parametrize(("snr", "floor"), [(20, 25), (10, 18)])
def test_the_wavelet_on_a_real_reflectivity(public_data, snr, floor):
    series = np.load(public_data / "field" / "f3_F02-1_reflectivity_2ms.npz")["r"]
    models = [synthetic_well(series, snr, seed) for seed in range(3)]
    wavelets = [se.WellTie(m.well, dt=0.002).fit(m.data).wavelet_ for m in models]
    assert np.median([*map(metrics.wavelet_snr, (m.wavelet for m in models), wavelets)]) >= floor


def test_the_poseidon_wells(public_data):
    torosa, boreas = (tied(public_data, name) for name in ("Torosa-1", "Boreas-1"))
    assert torosa.correlation_ >= 0.89
    assert torosa.validation_correlation_ >= 0.75
    assert abs(torosa.phase_) <= 15
    assert boreas.correlation_ >= 0.75


@pytest.mark.filterwarnings("ignore::seisest.exceptions.UnreliableResultWarning")
@pytest.mark.parametrize("name", ["Torosa-1", "Boreas-1"])
def test_no_wrong_well_is_reliable_there(public_data, name):
    well, trace = poseidon_well(public_data, name)
    window = tied(public_data, name).window_
    for share in np.random.default_rng(0).uniform(0.1, 0.9, 3):
        assert not se.WellTie(wrong_well(well, window, share), window=window).fit(trace).reliable_


@pytest.mark.parametrize("name", ["Torosa-1", "Boreas-1"])
@pytest.mark.parametrize("kind", [se.ScaleFilter, se.GaborScaleFilter])
def test_an_automatic_scale_does_a_lone_trace_little_harm(public_data, name, kind):
    trace = poseidon_well(public_data, name)[1]
    before, after = (
        metrics.well_correlation(tied(public_data, name), x, band=(5, 10, 60, 80))
        for x in (trace, kind("auto").fit_transform(trace))
    )
    assert after >= before - 0.05


def test_bands_agree_only_where_there_is_signal():
    dull = se.BandpassFilter((2, 45), dt=0.002).fit_transform(MODEL.clean)
    bands = metrics.well_correlation_by_band(tied(), datasets.add_noise(dull, 20, random_state=0))
    assert (bands.correlation > 2 * bands.chance)[bands.high < 50].all()
    assert (bands.correlation < bands.chance + 0.05)[bands.low > 60].all()


def test_tuning_and_comparing_use_blocks_that_were_not_seen():
    poor = se.BandpassFilter((2, 20), dt=0.002)
    tuner = se.AutoTuner(poor, {"band": [(2, 20), (2, 90)]}, random_state=0).fit(
        MODEL.data, MODEL.well
    )
    assert tuner.best_params_ == {"band": (2, 90)}
    assert tuner.validation_score_ > tuner.default_score_ + 0.1
    assert tuner.validation_score_ != tuner.best_score_
    methods = {"dull": poor, "tuned": tuner, "sharp": se.ScaleFilter("auto")}
    results = se.compare(methods, {"well": (io.Section(MODEL.data, 0.002), MODEL.well)})
    scores = results.groupby("method").well_correlation.mean()
    assert results.repeat.value_counts().to_dict() == {0: 4, 1: 4}
    assert scores.dull < scores.tuned < scores.sharp > scores.unprocessed


def test_the_unseen_blocks_do_not_reach_the_search():
    seen, unseen = WellTarget.folds(MODEL.data, MODEL.well, 0.002)[0]
    assert not np.intersect1d(seen.scored, unseen.scored).size
    np.testing.assert_array_equal(unseen.seen, seen.scored)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"dt": None}, "needs dt"),
        ({"t0": 5.0}, "hold nothing"),
        ({"window": (0.4, 0.45)}, "a tie needs"),
        ({"well": replace(MODEL.well, checkshots=None)}, "no checkshots"),
    ],
)
def test_bad_input_is_explained(params, message):
    with pytest.raises(ValueError, match=message):
        se.WellTie(**{"well": MODEL.well, "dt": 0.002} | params).fit(MODEL.data)


@pytest.mark.parametrize("top", [35, 55])
def test_the_confirmed_band_ends_where_noise_replaces_the_signal(top):
    is_signal = fft.rfftfreq(MODEL.data.shape[1], 0.002) < top
    other = np.roll(MODEL.data[:, ::-1], 37, axis=1)
    data = fft.irfft(np.where(is_signal, fft.rfft(MODEL.data), fft.rfft(other)), other.shape[1])
    with warnings.catch_warnings(action="ignore"):
        tie = se.WellTie(MODEL.well, dt=0.002).fit(data)
    assert 0.9 * top < tie.max_frequency_ < 1.5 * top


def test_the_command_writes_a_wavelet_that_run_and_recipes_use(cli):
    rows = zip(MODEL.well.depth / 0.3048, MODEL.well.density, strict=True)
    Path("w.las").write_text(
        "~V\nVERS. 2.0:\nWRAP. NO:\n~C\nDEPT.FT :\nDT.US/M :\nRHOB.KG/M3 :\n~A\n"
        + "".join(f"{depth} 400 {2200 * (density / 2200) ** 0.2}\n" for depth, density in rows)
    )
    cube = datasets.add_noise(np.tile(MODEL.clean, (6, 7, 1)), 10, random_state=0)
    io.write("a.sgy", cube, dt=0.002)
    words = "tie", "a.sgy", "w.las", "--anchor", 500, 0.3, "--radius", 0, "-o", "out"
    assert "Choose from 1 to 6" in cli(*words, "--inline", 9, "--crossline", 1, fails=True)
    said = cli(*words, "--inline", 2, "--crossline", 3, "-s", "GoDecDenoiser")
    assert "Trace 9," in said
    assert "is reliable" in said
    sharpening = said.split("confirms, run with")[1].split()[:2]
    assert "chose a scale" in cli("run", "a.sgy", "sharp.sgy", *sharpening, "--qc")
    before, after = map(float, said.split("broad band")[1].split()[:2])
    assert after > before
    assert metrics.wavelet_snr(MODEL.wavelet, io.read_wavelet("out/w_wavelet.csv", dt=0.002)) > 15
    retimed = io.read_well("w.las", checkshots="out/w_time_depth.csv")
    assert retimed.times[3200] == pytest.approx(0.72, abs=0.003)

    Path("out/r.toml").write_text(
        'version = 1\n[[step]]\nestimator = "SparseSpikeDecon"\nwavelet = "w_wavelet.csv"\n'
    )
    cli("run", "a.sgy", "b.sgy", "--recipe", "out/r.toml")
    cli("run", "a.sgy", "c.sgy", "-s", "SparseSpikeDecon:wavelet=out/w_wavelet.csv")
    assert Path("b.sgy").read_bytes() == Path("c.sgy").read_bytes()
