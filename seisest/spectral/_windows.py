"""From a user's choice of window and frequencies to an S-transform."""

from typing import Any, Literal, get_args

import numpy as np
from optuna.distributions import FloatDistribution

from seisest._utils.units import to_cycles, to_samples
from seisest._utils.validation import check_number, check_option, is_auto
from seisest.base import SearchSpace
from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import live_rms, spread_traces
from seisest.dsp.transforms.s_transform import STransform
from seisest.dsp.transforms.widths import WidthSearch

WindowName = Literal["optimized", "published", "published-time", "stockwell"]
Window = WindowName | float

WIDTH_SPACE: SearchSpace = {"width_factor": FloatDistribution(0.25, 4.0, log=True)}

_N_FIT_TRACES = 16
_MIN_ROWS = 16


def design_transform(
    section: Array,
    window: Window,
    width_factor: Any,
    frequencies: Any,
    dt: float | None,
    spacing: float,
) -> STransform:
    """Automatic rows lie `spacing` standard deviations of the narrowest band-pass apart."""
    n_times = section.shape[1]
    factor = check_number(width_factor, "width_factor", above=0)
    rows = np.linspace(0, NYQUIST, max(n_times // 2, _MIN_ROWS) + 1)
    if not is_auto(frequencies):
        rows = _as_rows(frequencies, dt)
    widths, weights = _widths(section, window, rows, dt)
    widths = factor * widths
    if is_auto(frequencies):
        count = np.ceil(NYQUIST * 2 * np.pi * widths.max() / spacing)
        fewer = np.linspace(0, NYQUIST, int(np.clip(count, _MIN_ROWS, len(rows) - 1)) + 1)
        rows, widths = fewer, np.array([np.interp(fewer, rows, part) for part in widths])
    return STransform(rows, widths, weights)


def widths_of(transform: STransform) -> Array:
    """One for each frequency or, if they vary with time, one for each sample."""
    if len(transform.widths) == 1:
        return transform.widths[0]
    return np.exp(np.log(transform.widths[:, 0]) @ transform.weights)


def unit_peaks(section: Array) -> tuple[Array, Array]:
    """Each trace with a peak of 1, in float32, and the peaks as a column."""
    peaks = np.abs(section).max(axis=1, keepdims=True)
    return (section / np.where(peaks > 0, peaks, 1)).astype(np.float32), peaks


def _as_rows(frequencies: Any, dt: float | None) -> Array:
    given = np.atleast_1d(frequencies)
    if (
        given.dtype.kind not in "iuf"
        or given.ndim > 1
        or not (np.diff(given) > 0).all()
        or not given.size
    ):
        raise ValueError(
            'frequencies must be "auto" or rising values in hertz, such as numpy.arange(5, 80).'
        )
    return np.array([to_cycles(value, "frequencies", dt) for value in given])


def _widths(section: Array, window: Window, rows: Array, dt: float | None) -> tuple[Array, Array]:
    n_times = section.shape[1]
    throughout = np.ones((1, n_times))
    if not isinstance(window, str):
        return np.full((1, len(rows)), to_samples(window, "window", dt, n_times)), throughout
    check_option(window, "window", get_args(WindowName))
    if window == "stockwell":
        return 1 / rows.clip(min=1 / n_times)[None], throughout
    traces = spread_traces(section, _N_FIT_TRACES) if section.any() else section[:1]
    traces = without_clear_bias(traces)
    search = WidthSearch((traces / live_rms(traces)).astype(np.float32))
    if window == "optimized":
        return search.by_band_entropy(rows)[None], throughout
    if window == "published":
        return search.by_row_entropy(rows)[None], throughout
    weights = search.blend_weights(search.by_column_entropy())
    used = weights.any(axis=1)
    return np.outer(search.trials[used], np.ones(len(rows))), weights[used]
