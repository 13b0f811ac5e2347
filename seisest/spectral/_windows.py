"""What the estimators that are built on an S-transform share."""

from typing import Any, Literal, get_args

import numpy as np
from optuna.distributions import FloatDistribution

from seisest._utils.units import to_cycles, to_hertz, to_samples, to_seconds
from seisest._utils.validation import check_number, check_option, is_auto
from seisest.base import SearchSpace, SeismicEstimator
from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import live_rms, spread_traces
from seisest.dsp.transforms.s_transform import STransform, WidthSearch

WindowName = Literal["optimized", "published", "published-time", "stockwell"]
Window = WindowName | float

_N_FIT_TRACES = 16
_MIN_ROWS = 16


class STransformEstimator(SeismicEstimator):
    """Base of the estimators that design an S-transform from these three parameters."""

    window: Window
    width_factor: float
    frequencies: Any

    def search_space(self) -> SearchSpace:
        return {"width_factor": FloatDistribution(0.25, 4.0, log=True)}

    def _design_transform(self, section: Array, spacing: float) -> STransform:
        """Sets `widths_` and `bandwidths_`. Automatic rows lie `spacing` deviations apart."""
        dt = self._sample_interval
        factor = check_number(self.width_factor, "width_factor", above=0)
        rows = np.linspace(0, NYQUIST, max(section.shape[1] // 2, _MIN_ROWS) + 1)
        if not is_auto(self.frequencies):
            rows = _as_rows(self.frequencies, dt)
        widths, weights = _widths(section, self.window, rows, dt)
        widths = factor * widths
        if is_auto(self.frequencies):
            count = np.ceil(NYQUIST * 2 * np.pi * widths.max() / spacing)
            fewer = np.linspace(0, NYQUIST, int(np.clip(count, _MIN_ROWS, len(rows) - 1)) + 1)
            rows, widths = fewer, np.array([np.interp(fewer, rows, part) for part in widths])
        # One width for each frequency or, if they vary with time, one for each sample.
        blended = widths[0] if len(widths) == 1 else np.exp(np.log(widths[:, 0]) @ weights)
        self.widths_ = to_seconds(blended, dt)
        self.bandwidths_ = bandwidth(blended, dt)
        return STransform(rows, widths, weights)


def bandwidth(width: Any, dt: float | None) -> Any:
    """The full width at half amplitude of the band that a Gaussian of `width` samples passes."""
    return to_hertz(np.sqrt(2 * np.log(2)) / (np.pi * width), dt)


def unit_peaks(section: Array) -> tuple[Array, Array]:
    """Each trace with a peak of 1, in float32, and the peaks as a column."""
    peaks = np.abs(section).max(axis=1, keepdims=True)
    return (section / np.where(peaks > 0, peaks, 1)).astype(np.float32), peaks


def _as_rows(frequencies: Any, dt: float | None) -> Array:
    given = np.atleast_1d(frequencies)
    is_numeric_list = given.dtype.kind in "iuf" and given.ndim == 1 and given.size > 0
    if not (is_numeric_list and (np.diff(given) > 0).all()):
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
