"""The forward pass, against scipy in double precision."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from scipy.signal import correlate

from seisest import metrics
from seisest.dsp.core.smoothing import gaussian_smoothed
from seisest.dsp.denoising.along_beds import local_dips, mean_along_beds
from seisest.dsp.denoising.convolution import Convolution
from seisest.dsp.denoising.learned import network_for, weights_path


def plain_layer(cube, kernel, bias=None):
    padded = np.pad(cube, [(n // 2, n // 2) for n in kernel.shape[:3]] + [(0, 0)])
    filters = np.moveaxis(kernel.astype(float), -1, 0)
    output = np.concatenate([correlate(padded, taps, "valid", "fft") for taps in filters], axis=-1)
    return output if bias is None else (output + bias).clip(min=0)


def plain_network(cube, weights):
    step = 2 if len(cube) > 1 else 1
    corners = [np.s_[x::step, y::2, t::2] for y, x, t in product(range(2), range(step), range(2))]

    def layer(values, name):
        return plain_layer(values, weights[name], weights.get(f"{name}.bias"))

    def down(values, name):
        return layer(np.concatenate([values[corner] for corner in corners], axis=-1), name)

    def up(values, name):
        parts = np.split(layer(values, name), len(corners), axis=-1)
        fine = np.empty(np.multiply(parts[0].shape, [step, 2, 2, 1]))
        for corner, part in zip(corners, parts, strict=True):
            fine[corner] = part
        return fine

    def block(name, waves, evidence):
        filtered = layer(waves, f"{name}.filters")
        evidence = layer(evidence + np.abs(filtered), f"{name}.evidence")
        gained = filtered * layer(evidence, f"{name}.gains")
        return waves + layer(gained, f"{name}.mixing"), evidence

    levels = [block("0.early", down(cube, "first"), 0)]
    for depth in 0, 1:
        waves, evidence = levels[-1]
        coarse = down(waves, f"{depth}.waves_down"), down(evidence, f"{depth}.evidence_down")
        levels.append(block(f"{depth + 1}.early", *coarse))
    waves, evidence = block("2.late", *levels[2])
    for depth in 1, 0:
        waves = levels[depth][0] + up(waves, f"{depth}.waves_up")
        evidence = levels[depth][1] + up(evidence, f"{depth}.evidence_up")
        waves, evidence = block(f"{depth}.late", waves, evidence)
    return up(waves, "last")[..., 0]


@given(
    shape=st.tuples(st.integers(1, 3), st.integers(1, 9), st.integers(1, 14), st.integers(1, 18)),
    taps=st.sampled_from([(1, 1, 1), (1, 3, 3), (3, 3, 3)]),
    n_out=st.sampled_from([1, 16, 20]),
    has_bias=st.booleans(),
)
def test_a_layer(shape, taps, n_out, has_bias):
    rng = np.random.default_rng(0)
    cube = rng.standard_normal(shape, np.float32)
    kernel = rng.standard_normal((*taps, shape[3], n_out), np.float32)
    bias = rng.standard_normal(n_out, np.float32) if has_bias else None
    output = Convolution.of(kernel, bias)(cube[None])[0]
    np.testing.assert_allclose(output, plain_layer(cube, kernel, bias), atol=1e-4)


@pytest.mark.parametrize(("noise", "shape"), [("random", (1, 16, 24)), ("migrated", (8, 8, 16))])
def test_the_whole_network(noise, shape):
    cube = np.random.default_rng(0).standard_normal((*shape, 3), np.float32)
    with np.load(weights_path(noise, shape[0] > 1)) as stored:
        expected = plain_network(cube, dict(stored))
    assert metrics.snr(expected, network_for(noise, shape[0] > 1)(cube[None])[0]) > 90


@pytest.mark.parametrize("dips", [(0, 0), (0.4, -1.3)])
def test_a_plane_wave_has_its_dip_and_survives_the_mean(dips):
    x, y, t = np.indices((12, 14, 120))
    lags = t - 60 - dips[0] * x - dips[1] * y
    wave = np.cos(2 * np.pi * lags / 8) * np.exp(-((lags / 12) ** 2))
    np.testing.assert_allclose(local_dips(wave, 8)[:, :, 50:60], dips[1], atol=0.02)
    assert metrics.snr(wave, mean_along_beds(wave, 2, 8)) > 35


@given(shape=st.tuples(*[st.integers(1, 12)] * 3), deviation=st.floats(0.3, 6))
def test_the_smoothing_of_the_dips_is_scipys(shape, deviation):
    values = np.random.default_rng(0).standard_normal((*shape, 2)).view(complex)[..., 0]
    deviations = 2, 0.7, deviation
    expected = gaussian_filter(values, deviations, truncate=2.5)
    np.testing.assert_allclose(gaussian_smoothed(values, deviations, 2.5), expected, atol=1e-5)
