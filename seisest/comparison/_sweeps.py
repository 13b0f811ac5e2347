"""A data set at a chosen input SNR."""

import inspect
from functools import partial
from typing import Any

import numpy as np
from scipy import signal
from sklearn.utils import Bunch

from seisest._utils.validation import as_section
from seisest._utils.warnings import warn
from seisest.datasets import make_noisy
from seisest.dsp import TINY
from seisest.exceptions import UnreliableResultWarning
from seisest.tuning._realizations import realize

_SEGMENT = 64
# A filter explains one part in n of pure noise, on n segments. This many parts are no chance.
_BEYOND_CHANCE = 10


def draw(name: str, dataset: Any, seed: int, snr: float | None) -> Bunch:
    """One realisation. With `snr`, a generator is asked for it, and fixed data gets that noise."""
    label = f"Data set {name!r}"
    if snr is None:
        return realize(dataset, seed, label)
    if callable(dataset):
        parameters = inspect.signature(dataset).parameters
        if "snr" not in parameters and all(p.kind != p.VAR_KEYWORD for p in parameters.values()):
            raise TypeError(f"{label} takes no snr, so it cannot be swept. Give it that argument.")
        return realize(partial(dataset, snr=snr), seed, label)
    model = realize(dataset, seed, label)
    model.data = make_noisy(_without_noise(model, label), snr=snr, random_state=seed).data
    return model


def _without_noise(model: Bunch, label: str) -> Any:
    if "clean" in model:
        return model.clean
    if np.shape(model.data) == np.shape(model.target) and _differ_by_noise(model):
        return model.target
    warn(
        UnreliableResultWarning,
        f"{label} is not its target plus noise, so the sweep adds noise to its data as it is. If "
        "that has noise already, the input SNR is lower than stated. Give "
        "Bunch(data=..., target=..., clean=...), where clean is the data without noise.",
    )
    return model.data


def _differ_by_noise(model: Bunch) -> bool:
    """Whether no filter of the target, such as a wavelet or a gain, explains the difference."""
    target = as_section(model.target, "target").astype(float)
    difference = as_section(model.data, "data") - target
    length = min(_SEGMENT, target.shape[1])
    pairs = (target, difference), (target, target), (difference, difference)
    cross, power, noise = (signal.csd(*pair, nperseg=length)[1].mean(axis=0) for pair in pairs)
    explained = np.sum(np.abs(cross) ** 2 / (power.real + TINY * power.real.max()))
    n_segments = target.size / length
    return bool(explained <= min(0.5, _BEYOND_CHANCE / n_segments) * noise.real.sum())
