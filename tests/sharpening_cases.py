"""Dull, noisy stacks whose sharp form is known. Constants were chosen on seeds below 200."""

import warnings

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from sklearn.utils import Bunch

from seisest import WellTie, datasets, io, metrics

NOISES = {"white": "random", "in band": "random", "correlated": "migrated"}
"""Each kind of noise, and the value of `noise` that suits it."""
WELL_BAND = 5, 10, 60, 80
SHARP = {"snr": None, "target_scale": 2}


def with_noise(clean, snr, kind, seed):
    """Coloured noise lies on a white floor at -40 dB. Without one, no band would be weak."""
    rng, n_times = np.random.default_rng([seed, 1]), clean.shape[-1]

    def at(decibels, noise):
        return noise * np.linalg.norm(clean) / np.linalg.norm(noise) / 10 ** (decibels / 20)

    white = rng.standard_normal(clean.shape)
    if kind == "white":
        return clean + at(snr, white)
    power = np.abs(fft.rfft(clean * np.hanning(n_times), 2 * n_times)) ** 2
    power = gaussian_filter1d(power.reshape(-1, n_times + 1).mean(0), n_times / 100, mode="mirror")
    draws = rng.standard_normal((*clean.shape[:-1], 2 * n_times))
    noise = fft.irfft(fft.rfft(draws) * np.sqrt(power))[..., :n_times]
    if kind == "correlated":
        noise = gaussian_filter(noise, [1] * (clean.ndim - 1) + [0])
    return clean + at(snr, noise) + at(40, white)


def layers(seed, **options):
    return datasets.make_layers(**SHARP | {"frequency": 30} | options, random_state=seed)


def geology(seed, **options):
    return datasets.make_geology(frequency=22, **SHARP, **options, random_state=seed)


def lines(folder, seed):
    log = np.roll(np.load(folder / "field/f3_F02-1_reflectivity_2ms.npz")["r"], 97 * seed)
    return [layers(seed), layers(seed, reflectivity=log, n_times=len(log)), geology(seed)]


def cubes(seed):
    dome = datasets.make_cube(frequency=22, **SHARP, random_state=seed)
    return [dome, geology(seed, n_traces=(40, 40), n_times=128)]


def faulted(seed, n_inlines=1):
    """Two unrelated blocks side by side. `near` marks the three traces on each side."""
    half = 64 if n_inlines == 1 else 16
    size = {"n_traces": (n_inlines, half), "n_times": 128} if n_inlines > 1 else {"n_traces": half}
    blocks = geology(seed, **size), geology(seed + 1000, **size)
    clean, target = (np.concatenate([b[key] for b in blocks], -2) for key in ("clean", "target"))
    return Bunch(clean=clean, target=target, near=np.s_[..., half - 3 : half + 3, :])


def with_blank_zone(seed):
    """Folded layers above and below a gap with one bed. `blank` is 2.5 periods from any bed."""
    rng = np.random.default_rng(seed)
    depths = np.r_[rng.uniform(-30, 150, 45), 300, rng.uniform(450, 630, 45)]
    strengths = np.where(depths == 300, 4, rng.laplace(size=len(depths)))
    relief = 10 * np.sin(np.arange(128) / 15)
    model = datasets.make_events(
        times=0.002 * (depths[:, None] + relief),
        amplitudes=np.outer(strengths, np.ones(128)),
        n_times=600,
        frequency=30,
        **SHARP,
    )
    return Bunch(**model, blank=np.abs(np.arange(600) - relief[:, None] - 225) < 35)


def level_in(mask, section):
    return 10 * np.log10(np.mean(section[mask] ** 2) / np.mean(section**2))


def cut_at_55_hz(snr, seed):
    gains = np.interp(np.arange(500) / 2, [45, 55], [1, 0])
    return with_noise(fft.idct(fft.dct(layers(seed).clean) * gains), snr, "white", seed)


def share_above_60_hz(section):
    power = np.square(fft.dct(section * np.hanning(500))).sum(axis=0)
    return power[np.arange(500) / 2 > 60].sum() / power.sum()


def field_windows(folder):
    """None of them was used to choose a constant."""
    field = folder / "field"
    windows = [
        io.read(field / "penobscot_xl1155.sgy").data[20:148, 450:850],
        io.read(field / "usgs_npra_31-81.sgy").data[330:458, 300:700],
        np.fromfile(field / "tp_352x240.dat", "<f4").reshape(352, 240)[192:],
        np.load(field / "real3d_cube.npy")[:, :64, :256],
        io.read(field / "f3_cube_11x11.sgy").data.reshape(11, 11, -1)[..., 100:450],
    ]
    return [window.astype(float) - window.mean() for window in windows]


def dulled(section, corner=1.0):
    """By a Gaussian that falls to 1/e at `corner` times the centroid of the power."""
    spectra, bins = fft.dct(section), np.arange(section.shape[-1])
    centroid = np.average(bins, weights=np.square(spectra).reshape(-1, len(bins)).sum(axis=0))
    return fft.idct(spectra * np.exp(-np.square(bins / (corner * centroid))))


def tied(name, reach=32):
    """The traces around a well, and their tie."""
    found = datasets.fetch_well(name)
    first = max(0, found.trace - reach)
    data = found.seismic.data[first : found.trace + reach + 1].astype(float)
    place = {"window": found.window, "trace": found.trace - first, "radius": 0}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The phase drifts")
        return data, WellTie(found.well, dt=found.seismic.dt, **place).fit(data)


def correlation_at_dulled_l30(method, seeds):
    """The mean held-out correlation, from white noise at 10 dB."""
    data, tie = tied("L-30", 64)
    found, result = [], np.zeros_like(data)
    for seed in seeds:
        noisy = with_noise(dulled(data[:, 150:800]), 10, "white", seed)
        result[:, 150:800] = method.fit_transform(noisy)
        found.append(metrics.well_gain(tie, data, result, band=WELL_BAND).after)
    return np.mean(found)
