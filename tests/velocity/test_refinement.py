"""Refined picks, and eta from the picker to the correction."""

import numpy as np
import pandas as pd
import pytest

from seisest import MultiscaleSemblance, NMOCorrection, RadonDemultiple, datasets, io, metrics
from seisest.exceptions import HeaderWarning
from seisest.suites._field import restored_gather
from seisest.velocity import analyze_line
from tests.cases import picking_error
from tests.land_cases import error_of, layered_gather

OFFSETS, TIMES = np.linspace(100, 3000, 40), np.linspace(0.8, 2.0, 9)[:, None]
GEOMETRY = {"offsets": OFFSETS, "dt": 0.004}


def bent(velocity=2500, eta=0.15, **options):
    """Events on the curve of Alkhalifah and Tsvankin."""
    x, v = OFFSETS, velocity
    quartic = 2 * eta * x**4 / (v**2 * (TIMES**2 * v**2 + (1 + 2 * eta) * x**2))
    times = np.sqrt(TIMES**2 + x**2 / v**2 - quartic)
    options = {"n_times": 620, "dt": 0.004, "frequency": 25, "snr": None} | options
    return datasets.make_events(times=times, **options).data


def flatness(gather):
    return metrics.correlation(gather[0, 330:], gather[-1, 330:])


@pytest.mark.parametrize(("case", "limit"), [({}, 0.3), ({"eta": 0.15, "far": 4000}, 0.6)])
def test_layers_reach_their_floor(case, limit):
    errors = []
    for gather in (layered_gather(seed, **case) for seed in range(300, 306)):
        semblance = MultiscaleSemblance(offsets=gather.offsets, dt=gather.dt, anisotropy=True)
        errors.append(error_of(semblance.fit_predict(gather.data), gather))
    assert np.mean(errors) <= limit


def test_under_real_multiples_it_beats_ordinary_semblance(fetched):
    gather = restored_gather()
    semblance = MultiscaleSemblance(offsets=gather.offsets, dt=gather.dt, refine=True)
    times = {"reflector_times": gather.reflector_times, "dt": gather.dt}
    assert (
        metrics.velocity_error(gather.target, semblance.fit_predict(gather.data), **times) <= 0.65
    )


@pytest.mark.parametrize("name", ["land, reversal", "0.45 s of water", "hyperbolas, multiples"])
def test_refining_does_no_harm(name):
    before, after = (
        picking_error(name, range(300, 303), measure="auto", refine=r) for r in (False, True)
    )
    assert after < 1.05 * before


def test_eta_is_found_and_reaches_the_correction():
    data = bent(snr=10, random_state=0)
    semblance = MultiscaleSemblance(**GEOMETRY, anisotropy=True).fit(data)
    assert np.median(semblance.eta_[250:500]) == pytest.approx(0.15, abs=0.02)
    assert np.median(semblance.predict(data)[250:500]) == pytest.approx(2500, rel=0.005)
    assert flatness(NMOCorrection(semblance, **GEOMETRY).fit_transform(bent())) > 0.9


def test_every_way_to_give_eta(tmp_path):
    (tmp_path / "p.csv").write_text("time,velocity,eta\n0,2500,0.15\n2,2500,0.15\n")
    (tmp_path / "q.csv").write_text("TWT (ms);Vnmo;Eta (%)\n0;2500;15\n2000;2500;15\n")
    expected = NMOCorrection(2500, eta=0.15, **GEOMETRY).fit_transform(bent())
    assert flatness(expected) > 0.95
    for velocities, eta in (
        (2500, [(0, 0.15)]),
        (tmp_path / "p.csv", "auto"),
        (tmp_path / "q.csv", "auto"),
    ):
        found = NMOCorrection(velocities, eta=eta, **GEOMETRY).fit_transform(bent())
        np.testing.assert_allclose(found, expected, atol=1e-9)
    assert (
        flatness(NMOCorrection(tmp_path / "p.csv", eta=0, **GEOMETRY).fit_transform(bent())) < 0.5
    )
    kept = RadonDemultiple(tmp_path / "p.csv", **GEOMETRY).fit_transform(bent())
    assert metrics.snr(bent(), kept) > 25
    with pytest.raises(ValueError, match="not in percent"):
        NMOCorrection(2500, eta=15, **GEOMETRY).fit(bent())
    with pytest.warns(HeaderWarning, match="cannot hold eta"):
        io.write_picks(tmp_path / "p.par", io.read_picks(tmp_path / "p.csv"))


def test_a_line_is_refined_smoothly_and_its_picks_stack_it_again(tmp_path):
    speeds = 2500 + 3.0 * np.arange(8)
    data = np.concatenate([bent(v, snr=0, random_state=seed) for seed, v in enumerate(speeds)])
    headers = {"CDP": np.repeat(np.arange(1, 9), 40), "offset": np.tile(OFFSETS, 8).round()}
    io.write(tmp_path / "a.sgy", data, dt=0.004, headers=pd.DataFrame(headers).astype(int))
    result = analyze_line(tmp_path / "a.sgy", anisotropy=True)
    np.testing.assert_allclose(result.velocities[:, 400], speeds, rtol=0.01)
    np.testing.assert_allclose(result.eta[:, 400], 0.15, atol=0.025)
    assert np.abs(np.diff(result.velocities[:, 400], 2)).max() < 1
    again = analyze_line(tmp_path / "a.sgy", MultiscaleSemblance(corridor=0), guide=result.picks)
    assert metrics.snr(result.stack.data, again.stack.data) > 25
