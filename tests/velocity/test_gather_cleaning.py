"""RadonDemultiple and MoveoutCorrected."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import seisest as se
from seisest import datasets, io, metrics, recipes, velocity
from seisest.dsp.transforms.radon import Radon
from seisest.exceptions import HeaderWarning, SignalLossWarning, UnreliableResultWarning
from seisest.suites._field import restored_gather
from seisest.suites._parts import irregular_offsets, is_inside_the_mute, noisy_irregular_gather
from tests.cases import demultiple_snr, snr_inside_the_mute

SEA = datasets.make_ray_gather(water_time=0.9, sea_floor=0.6, statics=0, snr=20, random_state=0)
GEOMETRY = {"offsets": SEA.offsets, "dt": SEA.dt}


@given(seed=st.integers(0, 999))
def test_the_transform_equals_its_matrix(seed):
    rng = np.random.default_rng(seed)
    radon = Radon(rng.random(7), 1.7 * np.arange(-2, 6), 40, 0.2)
    length = radon.n_taus * radon.step
    frequencies = np.fft.rfftfreq(length)
    frequencies = frequencies[frequencies <= 0.2]
    matrix = np.exp(-2j * np.pi * np.einsum("x,q,f->xqf", radon.shape, radon.moveouts, frequencies))
    model, data = rng.normal(size=(8, radon.n_taus)), rng.normal(size=(7, 40))
    spectra = np.einsum("xqf,qf->xf", matrix, np.fft.rfft(model)[:, : len(frequencies)])
    np.testing.assert_allclose(
        radon.forward(model), np.fft.irfft(spectra, length)[:, :40], atol=1e-4
    )
    back = radon.back_project(data, np.ones(1)) / radon.step
    assert np.vdot(back, model) == pytest.approx(np.vdot(data, radon.forward(model)), abs=1e-3)


def test_a_ray_through_one_layer_is_a_hyperbola_and_its_multiple_too():
    for part, time, sign in (SEA.primaries, 0.9, 1), (SEA.multiples, 1.8, -1):
        arrivals = np.hypot(time, SEA.offsets[:12] / 1500) / SEA.dt
        np.testing.assert_allclose((sign * part[:12]).argmax(axis=1), arrivals, atol=0.7)


@pytest.mark.parametrize(
    ("water_time", "is_irregular", "floor"), [(0.45, False, 10), (0.9, False, 15), (0.9, True, 15)]
)
def test_multiples_are_removed(water_time, is_irregular, floor):
    offsets = [irregular_offsets(seed) if is_irregular else None for seed in range(4)]
    scores = [demultiple_snr(water_time, seed, offsets=x) for seed, x in enumerate(offsets)]
    assert np.mean(scores) >= floor


@pytest.mark.parametrize("water_time", [0, 0.45, 0.9])
def test_primaries_are_left_alone(water_time):
    assert min(demultiple_snr(water_time, seed, False) for seed in range(4)) >= 25


def test_its_own_picks_and_ungained_data_do_nearly_as_well():
    decay = np.geomspace(1, 1e-2, 750)
    given = se.RadonDemultiple(SEA.velocities, **GEOMETRY)
    outputs = (
        given.fit_transform(SEA.data),
        se.RadonDemultiple(**GEOMETRY).fit_transform(SEA.data),
        given.fit_transform(SEA.data * decay) / decay,
    )
    best, *others = (snr_inside_the_mute(SEA, SEA.clean, output) for output in outputs)
    assert min(others) > best - 3 > 8


@pytest.mark.parametrize("part", ["data", "primaries"])
@pytest.mark.parametrize("factor", [1.1, 1.3, 2])
def test_velocities_that_are_too_fast_get_a_warning(factor, part):
    gather = datasets.make_ray_gather(snr=20, statics=0, random_state=0)
    with pytest.warns(SignalLossWarning, match="too fast"):
        se.RadonDemultiple(factor * gather.velocities, **GEOMETRY).fit_transform(gather[part])


def test_a_thin_gather_is_left_with_a_warning():
    with pytest.warns(UnreliableResultWarning, match="4 offsets"):
        output = se.RadonDemultiple(2000, offsets=100, dt=0.004).fit_transform(SEA.data[:4])
    np.testing.assert_array_equal(output, SEA.data[:4])


@pytest.mark.parametrize(("snr", "floor"), [(0, 10), (30, 30)])
def test_a_denoiser_works_on_irregular_offsets(snr, floor):
    inside, outside = [], []
    for gather in (noisy_irregular_gather(snr, seed) for seed in range(3)):
        wrapped = se.MoveoutCorrected(se.GoDecDenoiser(), offsets=gather.offsets, dt=gather.dt)
        output = wrapped.fit_transform(gather.data)
        inside.append(snr_inside_the_mute(gather, gather.clean, output))
        muted = ~is_inside_the_mute(gather)
        before, after = (metrics.snr(gather.clean[muted], x[muted]) for x in (gather.data, output))
        outside.append(after - before)
    assert np.mean(inside) >= floor
    assert np.mean(outside) >= (3 if snr == 0 else 0)


def test_a_plain_denoiser_names_it():
    gather = noisy_irregular_gather(30, 0)
    with pytest.warns(SignalLossWarning, match="MoveoutCorrected"):
        se.GoDecDenoiser().fit_transform(gather.data)


def test_the_correction_is_undone_everywhere():
    same = se.MoveoutCorrected(FunctionTransformer(), SEA.velocities, **GEOMETRY)
    assert metrics.snr(SEA.clean, same.fit_transform(SEA.clean)) > 45


def test_a_field_gather_keeps_its_stack(public_data):
    gather = io.read(public_data / "field" / "land_cdp700.su")
    output = se.MoveoutCorrected(se.GoDecDenoiser()).fit_transform(gather).data
    nmo = se.NMOCorrection(offsets=gather.offsets, dt=gather.dt).fit(gather.data)
    before, after = (velocity.stack(nmo.transform(x)) for x in (gather.data, output))
    assert np.square(before - after).sum() < 0.03 * np.square(before).sum()


@pytest.mark.parametrize(
    "inner",
    [se.FXDecon(), make_pipeline(se.BandpassFilter([5, 60]), se.GoDecDenoiser(domain="fk"))],
)
def test_a_recipe_holds_the_inner_steps(inner):
    pipeline = make_pipeline(se.MoveoutCorrected(inner, "picks.csv"), se.RadonDemultiple(cut=1))
    assert repr(recipes.loads(recipes.dumps(pipeline))) == repr(pipeline)


def test_the_inner_step_is_tuned_and_must_be_given():
    assert set(se.MoveoutCorrected(se.FXDecon()).search_space()) == {
        f"estimator__{name}" for name in se.FXDecon().search_space()
    }
    with pytest.raises(recipes.RecipeError, match="estimator=GoDecDenoiser"):
        recipes.from_steps(["MoveoutCorrected"])


def test_each_gather_of_a_file_gets_its_own_picks(cli):
    headers = {"CDP": np.repeat([10, 20, 30], 60), "offset": np.tile(SEA.offsets, 3)}
    io.write("in.sgy", np.tile(SEA.data, (3, 1)), dt=SEA.dt, headers=headers)
    Path("v.par").write_text("cdp=10,30\ntnmo=0.9,3 vnmo=1500,2200\ntnmo=0.9,3 vnmo=1500,2400\n")
    inner = "estimator=GoDecDenoiser,estimator__domain=fk"
    steps = "RadonDemultiple:velocities=v.par", f"MoveoutCorrected:{inner},velocities=v.par"
    cli("run", "in.sgy", "out.sgy", "-s", steps[0], "-s", steps[1])
    middle = [[0.9, 1500], [3, 2300]]
    expected = make_pipeline(
        se.RadonDemultiple(middle, **GEOMETRY),
        se.MoveoutCorrected(se.GoDecDenoiser(domain="fk"), middle, **GEOMETRY),
    ).fit_transform(SEA.data.astype(np.float32))
    in_memory = recipes.from_steps(steps).fit_transform(io.read("in.sgy"))
    for output in io.read("out.sgy"), in_memory:
        assert (
            metrics.snr(expected, output.data[60:120])
            > 60
            > metrics.snr(expected, output.data[:60])
        )
    with pytest.raises(ValueError, match="several gathers"):
        se.RadonDemultiple("v.par", **GEOMETRY).fit(SEA.data)


@pytest.mark.usefixtures("fetched")
def test_real_multiples_go_without_a_warning():
    gather = restored_gather()
    geometry = {"offsets": gather.offsets, "dt": gather.dt}
    output = se.RadonDemultiple(**geometry).fit_transform(gather.data)
    nmo = se.NMOCorrection(gather.target, **geometry).fit(gather.data)
    before, after = (nmo.transform(x) for x in (gather.data, output))
    primaries, multiples = np.s_[:, 475:850], np.s_[:, 950:1300]
    assert metrics.correlation(*(velocity.stack(x[primaries]) for x in (before, after))) > 0.98
    assert after[multiples].var() < 0.5 * before[multiples].var()


def test_a_wrapped_interpolator_fills_a_dead_trace():
    gather = noisy_irregular_gather(30, 0)
    data = gather.data * (np.arange(60) % 9 != 4)[:, None]
    wrapped = se.MoveoutCorrected(se.TraceInterpolator(), offsets=gather.offsets, dt=gather.dt)
    assert metrics.snr(gather.clean[4::9, 420:700], wrapped.fit_transform(data)[4::9, 420:700]) > 15


def test_a_data_array_keeps_what_gathers_need(cli):
    places = {"CDP": [1, 2, 1, 2], "INLINE_3D": [5, 5, 6, 6], "CROSSLINE_3D": [1, 2, 1, 2]}
    headers = {name: np.repeat(values, 60) for name, values in places.items()}
    io.write(
        "in.sgy",
        np.tile(SEA.data, (4, 1)),
        dt=SEA.dt,
        headers=headers | {"offset": np.tile(SEA.offsets, 4)},
    )
    Path("v.csv").write_text("inline,crossline,time,velocity\n5,1,1,1500\n6,1,1,1900\n")
    section, nmo = io.read("in.sgy"), se.NMOCorrection("v.csv")
    expected = nmo.fit_transform(section).data
    assert not np.array_equal(expected[:60], expected[120:180])
    array = section.to_xarray()
    np.testing.assert_array_equal(nmo.fit_transform(array), expected)
    with pytest.warns(HeaderWarning, match="If it counts seconds"):
        se.AutomaticGain().fit(array.assign_coords(twt=SEA.dt * np.arange(750)))


def test_twins_of_one_gather_get_its_offsets_but_cannot_tune_a_demultiple():
    section = io.Section(
        SEA.data[:24, 200:500], SEA.dt, headers=pd.DataFrame({"offset": SEA.offsets[:24]})
    )
    tuner = se.AutoTuner(se.MoveoutCorrected(se.FXDecon(), 3000), n_trials=2, n_realizations=1)
    with warnings.catch_warnings(action="ignore", category=SignalLossWarning):
        np.testing.assert_array_equal(tuner.fit(section).best_estimator_.offsets, SEA.offsets[:24])
    with pytest.raises(ValueError, match="no target on a twin"):
        se.AutoTuner(se.RadonDemultiple()).fit(section)
