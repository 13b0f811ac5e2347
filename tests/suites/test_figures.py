"""Floors on figures that no suite gives."""

import numpy as np

import seisest as se
from seisest import datasets, io, metrics
from tests.cases import picking_error


def test_the_penobscot_cube_is_denoised_line_by_line(public_data):
    clean = np.load(public_data / "field" / "penobscot_cube.npy")[:64, :64]
    noisy = datasets.add_noise(clean, 0, random_state=0)
    output = se.GoDecDenoiser(domain="fx").fit_transform(noisy)
    assert metrics.snr(clean, output) >= 9.7


def test_marine_gathers_agree_better_pooled_than_picked_alone(public_data):
    def scatter(**options):
        path = public_data / "field" / "cdp601to610.su"
        picks = se.velocity.analyze_line(path, **options).velocities
        return np.abs(picks[5:] / picks[:5] - 1)[:, 500:].mean()

    alone = scatter(neighbors=0, smoothing=0)
    assert alone <= 0.086
    assert scatter() < alone / 2


def test_the_land_gather_is_picked_near_its_peaks(public_data):
    gather = io.read(public_data / "field" / "land_cdp700.su")
    scan = se.MultiscaleSemblance(offsets=gather.headers.offset, dt=gather.dt)
    errors = np.abs(scan.fit_predict(gather.data)[[460, 545]] / [3175, 3475] - 1)
    np.testing.assert_array_less(errors, [0.01, 0.03])


def test_the_strongest_events_over_fast_rock_are_multiples():
    assert picking_error("hyperbolas, fast rock", range(2), prefer_primaries=False) > 15
