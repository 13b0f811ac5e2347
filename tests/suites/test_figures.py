"""Figures of docs/benchmarks.md that no suite gives, and no other test holds."""

import numpy as np
import pytest

import seisest as se
from seisest import datasets, io, metrics
from tests.cases import picking_error


def test_the_penobscot_cube_line_by_line(public_data):
    clean = np.load(public_data / "field" / "penobscot_cube.npy")[:64, :64]
    noisy = datasets.add_noise(clean, 0, random_state=0)
    output = se.GoDecDenoiser(domain="fx").fit_transform(noisy)
    assert metrics.snr(clean, output) == pytest.approx(9.8, abs=0.1)


def test_marine_gathers_picked_alone_scatter(public_data):
    path = public_data / "field" / "cdp601to610.su"
    picks = se.velocity.analyze_line(path, neighbors=0, smoothing=0).velocities
    assert np.abs(picks[5:] / picks[:5] - 1)[:, 500:].mean() == pytest.approx(0.076, abs=0.01)


def test_the_land_gather_at_its_peaks(public_data):
    gather = io.read(public_data / "field" / "land_cdp700.su")
    scan = se.MultiscaleSemblance(offsets=gather.headers.offset, dt=gather.dt)
    assert scan.fit_predict(gather.data)[[460, 545]] == pytest.approx([3161, 3393], rel=0.005)


def test_the_strongest_events_over_fast_rock_are_multiples():
    assert picking_error("hyperbolas, fast rock", range(2), prefer_primaries=False) > 15
