"""Sections whose truth is hidden from the code under test, with seven kinds of noise."""

import numpy as np
from scipy import fft, signal
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from sklearn.base import clone

from seisest import FXDecon, GoDecDenoiser, LearnedDenoiser, SSADenoiser, datasets, io
from seisest.suites._parts import MeanAlongBeds

NOISES = "white", "in band", "bursts", "smeared", "fan", "uneven", "quiet"
SETTINGS = [
    *(GoDecDenoiser(threshold=threshold) for threshold in (0.7, 1, 1.5, 2.5)),
    LearnedDenoiser(),
    *(LearnedDenoiser("migrated", strength=strength) for strength in (0.6, 0.8, 1.0)),
    *(MeanAlongBeds(spread) for spread in (1, 2, 4, 8)),
    *(SSADenoiser(rank) for rank in (1, 2, 4)),
    FXDecon(),
]


def clean_lines(folder, seed, dt=0.004):
    """A field line stands as its own truth, though it has some noise."""
    lines = {
        "layers": datasets.make_layers(
            n_traces=128, n_times=300, dt=0.004, random_state=seed
        ).clean,
        "geology": datasets.make_geology(n_times=300, random_state=seed + 1).clean,
        "sigmoid": np.load(folder / "models/sigmoid.npz")["sigmoid"],
        "USGS": io.read(folder / "field/usgs_npra_31-81.sgy").data[120:248, 350:650],
        "Penobscot": io.read(folder / "field/penobscot_xl1155.sgy").data[380:508, 350:650],
    }
    ratio = 4, round(1000 * dt)
    return {
        name: signal.resample_poly(x.astype(float), *ratio, axis=1) for name, x in lines.items()
    }


def clean_cubes(folder, seed):
    size = {"n_times": 128, "random_state": seed}
    return {
        "dome": datasets.make_cube(n_inlines=32, n_crosslines=32, **size).clean,
        "geology": datasets.make_geology(n_traces=(32, 32), **size).clean,
        "Penobscot": np.load(folder / "field/penobscot_cube.npy")[:32, :32, :128].astype(float),
    }


def with_noise(clean, kind, seed, dt=0.004):
    rng, (*sides, n_times) = np.random.default_rng(seed), clean.shape

    def at(snr, noise):
        return noise * np.linalg.norm(clean) / np.linalg.norm(noise) / 10 ** (snr / 20)

    power = (np.abs(fft.rfft(clean)) ** 2).reshape(-1, n_times // 2 + 1).mean(axis=0)
    white, other = rng.standard_normal((2, *clean.shape))
    in_band = fft.irfft(fft.rfft(other) * gaussian_filter1d(power, n_times / 60) ** 0.5, n_times)
    smeared = gaussian_filter(in_band, [1] * len(sides) + [0])
    if kind == "fan":
        *wavenumbers, frequencies = np.ix_(*map(fft.fftfreq, sides), fft.rfftfreq(n_times) + 1e-9)
        seconds_per_trace = dt * np.sqrt(sum(k**2 for k in wavenumbers)) / frequencies
        fan = fft.rfftn(in_band) / (1 + (seconds_per_trace / 0.008) ** 8)
        return clean + at(6, fft.irfftn(fan, clean.shape))
    if kind == "bursts":
        bursts = np.zeros((np.prod(sides), n_times))
        place = [9, 33, 34, 70], slice(4 * n_times // 15, 9 * n_times // 15)
        bursts[place] = 8 * clean.std() * rng.standard_normal(bursts[place].shape)
        return clean + at(3, white) + bursts.reshape(clean.shape)
    noises = {
        "white": at(0, white),
        "in band": at(3, in_band),
        "smeared": at(6, smeared),
        "uneven": (at(6, smeared) + at(12, white)) * np.linspace(0.3, 1.6, n_times),
        "quiet": at(15, smeared),
    }
    return clean + noises[kind]


def error_db(method, data, target):
    return 10 * np.log10(np.sum((clone(method).fit_transform(data) - target) ** 2))
