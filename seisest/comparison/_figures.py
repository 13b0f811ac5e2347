"""Scores as they are printed."""

import numpy as np
import pandas as pd

from seisest.comparison._storage import parse_params

_UNITS = dict.fromkeys(["input_snr", "psnr", "scaled_snr", "snr", "wavelet_snr"], "dB") | {
    "renyi_entropy": "bits",
    "thinnest_bed": "s",
    "time": "s",
    "velocity_error": "%",
}


def with_unit(metric: str) -> str:
    return f"{metric} ({_UNITS[metric]})" if metric in _UNITS else metric


def decimals_for(values: pd.Series) -> int:
    largest = values[np.isfinite(values)].abs().max()
    if 0 < largest < 0.01:
        return min(2 - int(np.floor(np.log10(largest))), 12)
    return 2 if largest > 1 else 3


def spread(mean: float, deviation: float, decimals: int, n_failed: float = 0) -> str:
    if np.isnan(mean):
        return "failed" if n_failed else "-"
    text = f"{mean:z.{decimals}f}" + ("" if np.isnan(deviation) else f" ± {deviation:.{decimals}f}")
    return f"{text} ({n_failed:.0f} failed)" if n_failed else text


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else spread(value, np.nan, 3)


def label(value: object) -> str:
    if isinstance(value, float):
        return "-" if np.isnan(value) else f"{value:g}"
    return str(value)


def tuned_names(params: pd.Series) -> str:
    """The parameters that were searched for these rows, without their steps' names."""
    names = []
    for each in map(parse_params, params.dropna()):
        is_text = isinstance(each, str)
        names += ["a choice of steps"] if is_text else [name.split("__")[-1] for name in each]
    return ", ".join(dict.fromkeys(names))
