"""Impedance, and the held-out gain, on a known earth and at public wells."""

from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import seisest as se
from seisest import datasets, io, metrics, plotting, streaming
from seisest.exceptions import UnreliableResultWarning
from seisest.suites._parts import BAND, impedance_correlation, well_case

MODEL = datasets.make_impedance_line(n_traces=80, random_state=1)
case_at = cache(well_case)
ignore_drift = pytest.mark.filterwarnings("ignore:The phase drifts")


def inversion_of(model, **place):
    return se.ImpedanceInversion(model.well, dt=model.dt, **place or {"trace": model.trace})


@cache
def inverted():
    inversion = inversion_of(MODEL)
    return inversion, inversion.fit_transform(MODEL.data)


@pytest.mark.parametrize(("snr", "floor"), [(20, 0.98), (10, 0.95), (3, 0.85)])
def test_the_faulted_line_is_recovered(snr, floor):
    models = [datasets.make_impedance_line(snr=snr, random_state=seed) for seed in range(50, 55)]
    results = [(m.target, inversion_of(m).fit_transform(m.data)) for m in models]
    assert np.mean([impedance_correlation(*pair, dt=0.004) for pair in results]) >= floor


def test_the_level_is_right_up_to_the_ends_of_the_record():
    errors = np.abs(np.log(inverted()[1] / MODEL.target))
    assert errors.mean() < 0.06
    assert errors.max() < 0.4


def test_the_unit_and_polarity_of_the_amplitudes_do_not_matter():
    other = inversion_of(MODEL).fit_transform(-1e4 * MODEL.data)
    np.testing.assert_allclose(other, inverted()[1], rtol=0.02)


def test_a_line_from_a_file_equals_that_in_memory(tmp_path):
    io.write(tmp_path / "a.sgy", MODEL.data, dt=MODEL.dt)
    by_cdp = inversion_of(MODEL, cdp=MODEL.trace + 1)
    streaming.run(by_cdp, tmp_path / "a.sgy", tmp_path / "b.sgy", chunk_traces=32)
    np.testing.assert_allclose(io.read(tmp_path / "b.sgy").data, inverted()[1], rtol=1e-3)


def test_a_cube_by_tiles_equals_that_in_memory(tmp_path):
    cube = datasets.add_noise(np.tile(MODEL.clean[:40], (20, 1, 1)), 10, random_state=0)
    io.write(tmp_path / "a.sgy", cube, dt=MODEL.dt)
    inversion = inversion_of(MODEL, inline=9, crossline=MODEL.trace + 1)
    whole = inversion.fit_transform(io.read(tmp_path / "a.sgy")).data
    streaming.run(inversion, tmp_path / "a.sgy", tmp_path / "b.sgy", chunk_traces=256)
    np.testing.assert_allclose(io.read(tmp_path / "b.sgy").data, whole, rtol=0.005)
    assert impedance_correlation(MODEL.target[:40], whole[:40], dt=MODEL.dt) > 0.96


def test_it_follows_a_denoiser_in_a_pipeline():
    pipeline = make_pipeline(se.GoDecDenoiser(domain="fk"), inversion_of(MODEL))
    result = pipeline.fit_transform(MODEL.data)
    assert impedance_correlation(MODEL.target, result, dt=MODEL.dt) > 0.93


def test_the_well_of_another_earth_gets_a_warning():
    other = datasets.make_impedance_line(n_traces=80, random_state=2)
    with pytest.warns(UnreliableResultWarning, match="cannot be trusted"):
        inversion_of(other).fit(MODEL.data)


@pytest.mark.filterwarnings("ignore::seisest.exceptions.UnreliableResultWarning")
def test_the_wells_of_other_earths_score_nothing_when_held_out():
    # The true correlation is 0. A tie that has seen the scored samples reaches about 0.28.
    models = [datasets.make_impedance_line(n_traces=1, random_state=seed) for seed in range(7)]
    fits = (inversion_of(model).fit(other.data) for model, other in pairwise(models))
    assert abs(np.mean([fit.validation_correlation_ for fit in fits])) < 0.15


@pytest.mark.filterwarnings("ignore::seisest.exceptions.UnreliableResultWarning")
def test_the_held_out_score_is_not_warned_of_a_burst_in_the_block_that_it_scores():
    model = datasets.make_impedance_line(n_traces=1, snr=20, random_state=0)
    lags = np.arange(400) - 200
    burst = np.exp(-((lags / 8) ** 2)) * np.cos(2 * np.pi * 60 * model.dt * lags)
    data = model.data + 5 * model.data.std() * burst
    unwarned, warned = (inversion_of(model).fit(x) for x in (model.data, data))
    # An inversion that has seen the burst filters it out, and one that has not lets it through.
    low, high = (
        impedance_correlation(model.target, fit.transform(data), dt=model.dt)
        for fit in (unwarned, warned)
    )
    assert high > low + 0.4
    assert warned.validate(BAND) == pytest.approx(low, abs=0.2)


def test_another_survey_is_refused():
    with pytest.raises(ValueError, match="not the survey that was fitted"):
        inverted()[0].transform(MODEL.data[:50])


def test_the_picture_has_the_log_at_the_well_and_the_tops_at_their_times():
    ax = plotting.plot_impedance(*inverted(), tops={"Sand": 1000, "Too deep": 9000})
    assert np.nonzero(~ax.images[1].get_array().mask)[1].mean() == MODEL.trace
    assert [(text.get_text(), round(text.xy[1], 2)) for text in ax.texts] == [("Sand", 0.8)]


def test_close_tops_share_a_label():
    ax = plotting.plot_impedance(*inverted(), tops={"Shale": 1002, "Sand": 1000, "Lime": 1100})
    assert [label.get_text() for label in ax.texts] == ["Sand, Shale", "Lime"]


def test_the_commands_go_from_a_tie_to_zero_phase_and_impedance(cli):
    io.write("a.sgy", MODEL.data, dt=MODEL.dt)
    rows = zip(MODEL.well.depth + 1, MODEL.well.density / MODEL.well.density.mean(), strict=True)
    Path("w.las").write_text(
        "~V\nVERS. 2.0:\nWRAP. NO:\n~C\nDEPT.M :\nDT.US/M :\nRHOB.KG/M3 :\n~A\n"
        + "".join(f"{depth} 400 {2200 * density**0.4}\n" for depth, density in rows)
    )
    Path("tops.txt").write_text("Name,MD (m)\nSand,1000\n")
    tie = "tie", "a.sgy", "w.las", "--anchor", 1001, 0.788, "--cdp", 21, "--radius", 0
    said = cli(*tie, "--tops", "tops.txt", "-s", "ScaleFilter:scale=auto")
    assert "Trace 20, at CDP 21" in said
    assert "12 ms later" in said
    assert '"auto" chose' in said
    assert "90 % interval" in said
    rotation = said.split("--step ")[1].split()[0]
    assert float(rotation.split("=")[1]) == pytest.approx(-30, abs=8)

    cli("run", "a.sgy", "zero.sgy", "-s", rotation)
    retied = se.WellTie(MODEL.well, trace=20, radius=0).fit(io.read("zero.sgy"))
    assert abs(retied.phase_) < 8
    step = "ImpedanceInversion:well=w.las,checkshots=w_time_depth.csv,cdp=21"
    assert "The well is at trace 20" in cli("run", "a.sgy", "z.sgy", "-s", step, "--qc")
    assert impedance_correlation(MODEL.target, io.read("z.sgy").data, dt=MODEL.dt) > 0.93
    cli("run", "a.sgy", "again.sgy", "--recipe", "z.sgy.toml")
    assert Path("again.sgy").read_bytes() == Path("z.sgy").read_bytes()


def test_the_tie_keeps_the_gain_of_its_wavelet():
    tie = inverted()[0].tie_
    synthetic = np.convolve(tie.reflectivity_, tie.gain_ * tie.wavelet_, "same")
    assert metrics.snr(MODEL.clean[MODEL.trace, 50:-50], synthetic[50:-50]) > 12


def test_a_rotation_of_90_degrees_turns_a_cosine_into_a_sine():
    angles = 2 * np.pi * 0.05 * np.arange(2000)
    rotated = se.PhaseRotation(90).fit_transform([np.cos(angles)])
    np.testing.assert_allclose(rotated[0, 500:1500], -np.sin(angles[500:1500]), atol=0.01)


def test_no_gain_comes_from_doing_nothing_and_noise_is_a_loss():
    tie, trace = inverted()[0].tie_, MODEL.data[[MODEL.trace]]
    assert metrics.well_gain(tie, trace, 5 * trace)[:3] == pytest.approx((0, 0, 0), abs=1e-6)
    noisier = metrics.well_gain(tie, trace, datasets.add_noise(trace, 0, random_state=0))
    assert noisier.low < noisier.gain < noisier.high < 0
    assert noisier.outside_after > noisier.outside_before + 0.15


@ignore_drift
@pytest.mark.usefixtures("fetched")
@pytest.mark.parametrize(("name", "floor"), [("L-30", 0.64), ("Torosa-1", 0.87)])
def test_held_out_impedance_at_the_public_wells(name, floor):
    case = case_at(name)
    assert se.ImpedanceInversion(case.tie).fit(case.data).validate(BAND) >= floor


@ignore_drift
@pytest.mark.usefixtures("fetched")
@pytest.mark.parametrize("kind", [se.ScaleFilter, se.GaborScaleFilter])
def test_automatic_scales_gain_where_there_is_room_and_do_no_harm(kind):
    gains = {}
    for name in "L-30", "Torosa-1":
        case = case_at(name)
        sharper = kind("auto").fit_transform(case.data)
        gains[name] = metrics.well_gain(case.tie, case.data, sharper, band=BAND)
    assert gains["L-30"].gain >= 0.04
    assert gains["L-30"].low > 0
    assert gains["Torosa-1"].gain >= -0.015

    window = datasets.fetch_penobscot_line().data[380:508, 300:800]
    before, after = (metrics.ringing(x) for x in (window, kind("auto").fit_transform(window)))
    assert before.main_lobe / after.main_lobe >= 1.35
    assert after.side_energy <= before.side_energy
    assert after.echo <= before.echo


@ignore_drift
@pytest.mark.usefixtures("fetched")
def test_a_drifting_phase_is_reported_and_its_wavelet_still_sharpens():
    case = case_at("L-30")
    with pytest.warns(UnreliableResultWarning, match="The phase drifts"):
        case.tie.warn_if_doubtful()
    assert se.ScaleFilter("auto", wavelet=case.tie.wavelet_).fit(case.data).scale_ > 1.2


@pytest.mark.usefixtures("fetched")
def test_sharpening_wins_back_what_a_blur_took_at_torosa():
    case = case_at("Torosa-1")
    n_times, frequencies = case.data.shape[1], np.fft.rfftfreq(2 * case.data.shape[1], case.dt)
    spectrum = np.fft.rfft(case.data, 2 * n_times) * np.exp(-((frequencies / 35) ** 2))
    dull = np.fft.irfft(spectrum)[:, :n_times]
    noise = np.random.default_rng(0).standard_normal(dull.shape)
    dull += 10**-1.5 * dull[:, -n_times // 4 :].std() * noise
    tie = se.WellTie(case.tie.well, dt=case.dt).fit(dull)
    sharper = se.ScaleFilter("auto").fit_transform(dull)
    assert metrics.well_gain(tie, dull, sharper, band=BAND).gain >= 0.09


@pytest.mark.usefixtures("fetched")
def test_the_chance_level_is_steady():
    tie = case_at("Torosa-1").tie
    first, last = tie.window_
    shorter = se.WellTie(tie.well, dt=tie.dt, window=(first, last - 0.02))
    chance = shorter.fit(case_at("Torosa-1").data).chance_correlation_
    assert chance == pytest.approx(tie.chance_correlation_, abs=0.05)
