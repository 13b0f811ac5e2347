"""Scores on `make_land_line`, and anisotropic gathers. Constants were chosen on seeds below 100."""

import numpy as np
from scipy import fft
from sklearn.utils import Bunch

from seisest import datasets


def is_scored(model):
    """Gathers of at least six traces, below the mute and above the record's end."""
    times = model.dt * np.arange(model.target.shape[1])
    is_full = model.data.headers.groupby("CDP").size().to_numpy() >= 6
    return np.outer(is_full, (times > 0.4) & (times < 0.9 * times[-1]))


def velocity_error(model, velocities):
    return 100 * np.abs(velocities / model.velocities - 1)[is_scored(model)].mean()


def stack_correlation(model, stack):
    """With the true stack, after the best parabola of delays, which no statics can measure."""
    mask = is_scored(model)
    own, true = ((section * mask)[mask.any(axis=1)] for section in (stack, model.target))
    n_fft, places = 2 * own.shape[1], np.linspace(-1, 1, len(own))
    matches = 4 * fft.irfft(fft.rfft(own, n_fft) * fft.rfft(true, n_fft).conj(), 4 * n_fft)
    shapes = np.array([np.ones_like(places), places, places**2 - 0.5])
    lags = (np.mgrid[-24:25, -30:31, -30:31:2].reshape(3, -1).T @ shapes).round().astype(np.int16)
    best = matches[np.arange(len(own)), lags].sum(axis=1).max()
    return best / np.linalg.norm(own) / np.linalg.norm(true)


def layered_gather(seed, eta=0.0, far=2500):
    """Exact rays through layers with a vertical axis of symmetry, in noise at 0 dB."""
    rng, offsets = np.random.default_rng(seed), np.linspace(100, far, 60)
    times = 0.12 + np.cumsum(np.r_[0, rng.uniform(0.006, 0.022, 200)])
    legs, formations = np.diff(times, prepend=0), np.cumsum(rng.random(201) < 0.07)
    speeds = rng.uniform(1750, 2100) + rng.uniform(450, 900) * (times - 0.12)
    speeds *= rng.lognormal(0, 0.08, 202)[formations]
    etas = eta * rng.uniform(0.3, 1.7, 202)[formations]
    speeds[0], etas[0] = 1650, 0

    def arrivals(count):
        v, e, leg = speeds[:count], etas[:count], legs[:count]
        slownesses = np.sin(np.linspace(0, 1.55, 120)) / (v * np.sqrt(1 + 2 * e)).max()
        squares = np.outer(slownesses, v) ** 2
        cosines = np.sqrt(1 - squares / (1 - 2 * e * squares))
        reaches = slownesses * ((v / (1 - 2 * e * squares)) ** 2 / cosines @ leg)
        return np.sqrt(
            np.interp(offsets**2, reaches**2, (cosines @ leg + slownesses * reaches) ** 2, right=99)
        )

    amplitudes = rng.laplace(size=(201, 1)) * (1 + rng.normal(-0.3, 0.3, (201, 1)) * offsets / far)
    options = {"n_times": 750, "dt": 0.004, "frequency": 27, "snr": 0, "noise": "bandlimited"}
    events = np.array([arrivals(count) for count in range(1, 202)])
    data = datasets.make_events(
        times=events, amplitudes=amplitudes, **options, random_state=rng
    ).data
    rms = np.interp(0.004 * np.arange(750), times, np.sqrt(np.cumsum(speeds**2 * legs) / times))
    return Bunch(data=data, offsets=offsets, dt=0.004, target=rms)


def error_of(picks, gather):
    return 100 * np.abs(picks / gather.target - 1)[100:675].mean()
