"""What denoisers keep of small geology in field lines, and what they do to angle stacks."""

import warnings
from measuring import field_window, show

import numpy as np
import pandas as pd
from sklearn.base import clone

import seisest as se
from seisest import datasets, metrics

WINDOWS = [field_window(name) for name in ("USGS", "Penobscot", "faulted")]
METHODS = {
    "`GoDecDenoiser()`": se.GoDecDenoiser(),
    "`FXDecon()`": se.FXDecon(),
    "`LearnedDenoiser()`": se.LearnedDenoiser(),
    '`LearnedDenoiser("migrated")`': se.LearnedDenoiser("migrated"),
}
SHARPENERS = {
    '`ScaleFilter("auto", along_beds=True)`': se.ScaleFilter("auto", along_beds=True),
    'The same, `noise="migrated"`': se.ScaleFilter("auto", along_beds=True, noise="migrated"),
}
SQUARED_SINES = np.sin(np.radians([8, 20, 32])) ** 2


def shares(method: object, lines: list[np.ndarray]) -> pd.Series:
    """Of each feature, the mean over its sizes and strengths, and over the lines."""
    tables = [metrics.share_kept(clone(method), line, random_state=0) for line in lines]
    return pd.concat(tables).groupby("feature", sort=False).share.mean().rename(str.capitalize)


def strengths() -> list[dict[str, object]]:
    models = [datasets.make_noisy(x, snr=10, noise="migrated", random_state=0) for x in WINDOWS]
    rows = []
    for strength in 1, 0.75, 0.5:
        method = se.LearnedDenoiser("migrated", strength=strength)
        snr = np.mean([metrics.snr(m.target, method.fit_transform(m.data)) for m in models])
        kept = shares(method, [model.data for model in models])
        rows.append({"`strength`": f"{strength:g}", "SNR (dB)": f"{snr:.1f}", **kept})
    return rows


def intercept_and_gradient(stacks: list[np.ndarray], body: np.ndarray) -> np.ndarray:
    amplitudes = [np.vdot(stack, body) / np.vdot(body, body) for stack in stacks]
    return np.polyfit(SQUARED_SINES, amplitudes, 1)[::-1]


def angle_stacks() -> list[dict[str, object]]:
    """A bright spot 20 traces wide, whose amplitude is ``-0.6 - 5 sin^2`` times the beds' rms."""
    body = np.zeros((120, 400))
    wavelet = datasets.ricker(30, dt=0.002)
    body[50:70, 200 - len(wavelet) // 2 :][:, : len(wavelet)] = wavelet
    changes: dict[str, list[np.ndarray]] = {name: [] for name in METHODS}
    for seed in range(8):
        rng = np.random.default_rng(seed)
        beds = datasets.make_layers(n_traces=120, n_times=400, snr=None, random_state=seed).data
        beds = beds / beds.std() * (1 - np.exp(-(((np.arange(400) - 200) / 30) ** 4)))
        hosts = [datasets.add_noise(beds, 10, noise="bandlimited", random_state=rng) for _ in "nmf"]
        stacks = [host - (0.6 + 5 * s) * body for host, s in zip(hosts, SQUARED_SINES, strict=True)]
        for name, method in METHODS.items():
            outputs = list(map(method.fit(stacks[1]).transform, stacks))
            changes[name].append([intercept_and_gradient(x, body) for x in (stacks, outputs)])
    rows = []
    for name, pairs in changes.items():
        before, after = np.mean(pairs, axis=0)
        intercept, gradient = (f"{100 * change:+.0f}" for change in after / before - 1)
        rows.append({"Method": name, "Intercept (%)": intercept, "Gradient (%)": gradient})
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    planted = METHODS | SHARPENERS
    show([{"Method": name, **shares(x, WINDOWS)} for name, x in planted.items()], "share_kept")
    show(strengths(), "strength")
    show(angle_stacks(), "angle_stacks")
