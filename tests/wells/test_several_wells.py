"""Low frequencies from several wells, from the user's own model, or none."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from seisest import ImpedanceInversion, PhaseRotation, WellTie, io, plotting
from seisest.exceptions import UnreliableResultWarning
from seisest.suites._parts import impedance_correlation
from tests.wells.earths import DT, Earth, write_las

FAULT = Earth("fault", 81)
ignore_blind = pytest.mark.filterwarnings("ignore:With low frequencies from the other wells")


@cache
def tie_at(trace):
    return WellTie(FAULT.well(trace), trace=trace, radius=0, dt=DT).fit(FAULT.data)


@ignore_blind
@pytest.mark.parametrize("traces", [(40, 160), (92, 190)])
def test_a_well_on_each_side_of_a_fault(traces):
    inversion = ImpedanceInversion(list(map(tie_at, traces)))
    impedance = inversion.fit_transform(FAULT.data)
    assert FAULT.worst_error(impedance) <= 0.1
    assert inversion.blind_errors_.min() > 0.15
    drawn = ~plotting.plot_impedance(inversion, impedance).images[1].get_array().mask
    assert drawn[200, traces].all()
    assert drawn[200].sum() < 12


@ignore_blind
def test_a_well_on_each_side_of_a_fault_in_a_cube():
    earth = Earth("fault", 82, (16, 48, 200))
    wells = [earth.well(8, 12), earth.well(40, 2)]
    inversion = ImpedanceInversion(wells, inline=[12, 2], crossline=[8, 40], dt=DT)
    assert earth.worst_error(inversion.fit_transform(earth.data)) <= 0.1


def test_one_well_says_that_nothing_checks_its_low_frequencies():
    inversion = ImpedanceInversion(tie_at(40)).fit(FAULT.data)
    assert np.isnan(inversion.blind_errors_).all()
    assert "does not cover the low frequencies" in inversion.fit_summary()


def test_the_blind_errors_show_a_false_anomaly_and_only_that():
    gas = Earth("gas", 83)
    with pytest.warns(UnreliableResultWarning, match="is badly predicted"):
        found = ImpedanceInversion([gas.well(40), gas.well(160)], trace=[40, 160], dt=DT).fit(
            gas.data
        )
    assert found.blind_errors_.min() > 0.08
    # A short log says nothing of the beds below it.
    logs = {name: getattr(gas.well(190), name)[:900] for name in ("depth", "slowness", "density")}
    wells = [replace(gas.well(190), **logs), gas.well(110)]
    plain = ImpedanceInversion(wells, trace=[190, 110], dt=DT).fit(gas.data)
    assert plain.blind_errors_.max() < 0.06
    assert np.abs(plain.transform(gas.data) / gas.smoothed(0.5) - 1)[150:, 250:370].mean() < 0.03


@ignore_blind
def test_wells_whose_phases_disagree_get_a_warning():
    data = np.vstack([FAULT.data[:100], PhaseRotation(90).fit_transform(FAULT.data[100:])])
    with pytest.warns(UnreliableResultWarning, match="phases disagree"):
        ImpedanceInversion([tie_at(40), tie_at(160)]).fit(data)


def test_the_users_background_takes_the_place_of_the_logs(tmp_path):
    inversion = ImpedanceInversion(tie_at(40), background=FAULT.smoothed(12))
    impedance = inversion.fit_transform(FAULT.data)
    assert FAULT.worst_error(impedance) <= 0.07
    io.write(tmp_path / "coarse.sgy", FAULT.smoothed(12)[:, np.r_[0:400:3, 399]], dt=3 * DT)
    from_file = inversion.set_params(background=tmp_path / "coarse.sgy").fit_transform(FAULT.data)
    np.testing.assert_allclose(from_file, impedance, rtol=0.01)
    with pytest.warns(UnreliableResultWarning, match="kg/m3 x m/s"):
        inversion.set_params(background=FAULT.smoothed(12)[40] / 1e3).fit(FAULT.data)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"background": np.ones((7, 400))}, "has the shape"),
        ({"background": io.Section(np.ones((200, 100)), DT)}, "Extend it"),
        ({"background": FAULT.data}, "negative values"),
        ({"background": np.ones(400), "relative": True}, "has no background"),
        ({"well": [1, 2], "trace": 40}, "a list with an entry for each"),
        ({"deviation": [[0, 0, 0]]}, "A Well has its own"),
    ],
)
def test_what_does_not_fit_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        ImpedanceInversion(**{"well": tie_at(40)} | options).fit(FAULT.data)


def test_relative_impedance_is_as_good_across_a_fault():
    relative = ImpedanceInversion(tie_at(40), relative=True).fit_transform(FAULT.data)
    assert abs(relative.mean()) < 0.005
    assert impedance_correlation(FAULT.smoothed(0.5)[100:], np.exp(relative[100:]), dt=DT) > 0.95


def test_several_wells_and_a_background_in_a_recipe(cli):
    FAULT.write("a.sgy")
    for trace in 40, 160:
        density = FAULT.well(trace).density / 1e3
        write_las(f"w{trace}.las", DEPT=FAULT.depth, DT=400 + 0 * density, RHOB=density)
    Path("t.csv").write_text("MD (m),TWT (s)\n0,0\n")
    step = "ImpedanceInversion:well=[w40.las,w160.las],checkshots=[t.csv,t.csv],cdp=[41,161]"
    said = cli("run", "a.sgy", "z.sgy", "-s", step)
    assert "badly predicted" in " ".join(said.split())
    assert FAULT.worst_error(io.read("z.sgy").data) <= 0.1

    Path("model").mkdir()
    io.write("model/lows.sgy", FAULT.smoothed(12), dt=DT)
    Path("model/r.toml").write_text(
        'version = 1\n[[step]]\nestimator = "ImpedanceInversion"\nwell = ["../w40.las"]\n'
        'checkshots = ["../t.csv"]\ncdp = [41]\nbackground = "lows.sgy"\n'
    )
    cli("run", "a.sgy", "b.sgy", "--recipe", "model/r.toml", "--cdps", "21:180")
    errors = io.read("b.sgy").data / FAULT.smoothed(0.5)[20:180] - 1
    assert np.abs(errors[:, 30:-30]).mean() < 0.02
