"""Average spectra of a section, and its dominant period."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.special import erf

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.mutes import live_mask, live_rms, live_spans, remove_means, sampled_rows

_TAPERED = 0.1
_STEP_STEEPNESS = 1.3
# Samples are clipped at this quantile, so that bursts and spikes do not set the period.
_CLIP_QUANTILE = 0.99
# From this many traces up, the period is that of what neighbours share.
_MIN_SHARING_TRACES = 6
# The spectrum is first smoothed over its length divided by this number.
_N_SMOOTHING_PARTS = 25


def span_tapers(section: Array, tapered: float = _TAPERED) -> Array:
    """For each trace, a window that covers its live samples and fades smoothly at both ends."""
    spans, which = np.unique(live_spans(section), axis=1, return_inverse=True)
    starts, stops = spans[..., None]
    times = np.arange(section.shape[1]) + 0.5
    inset = np.minimum(times - starts, stops - times)
    tapers = np.where(inset > 0, smooth_step(inset / (tapered * (stops - starts).clip(min=1))), 0)
    return tapers[which.ravel()]


def edge_tapers(section: Array, ramp: float) -> Array:
    """`span_tapers` whose ends take about `ramp` samples, unless the traces are too short."""
    return span_tapers(section, min(_TAPERED, ramp / section.shape[1]))


def smooth_step(position: Array) -> Array:
    """Rises from 0 at position 0 to 1 at 1. Its spectrum falls far faster than a cosine ramp's."""
    inside = position.clip(1e-6, 1 - 1e-6)
    return 0.5 + 0.5 * erf((2 * inside - 1) / np.sqrt(inside * (1 - inside)) * _STEP_STEEPNESS)


def tapered_means(section: Array, tapers: Array) -> Array:
    """Each trace's bias. A plain mean would count the reflections that its ends cut."""
    return (section * tapers).sum(axis=1) / (tapers.sum(axis=1) + TINY)


def mean_power(section: Array, n_fft: int) -> Array:
    """The periodogram averaged over live samples; white noise reads its variance.

    A constant bias is left out.
    """
    power, exposure = np.zeros(n_fft // 2 + 1), 0.0
    for block in trace_blocks(len(section), n_fft):
        tapers = span_tapers(section[block])
        traces = section[block] - tapered_means(section[block], tapers)[:, None]
        power += (np.abs(fft.rfft(traces * tapers, n_fft)) ** 2).sum(axis=0)
        exposure += np.square(tapers).sum()
    return power / max(exposure, TINY)


def centroid(frequencies: Array, weights: Array) -> float:
    """The weighted mean frequency; half of Nyquist if there is no weight."""
    total = weights.sum()
    return float(frequencies @ weights / total) if total > 0 else NYQUIST / 2


def dominant_period(section: Array) -> float:
    """The period, in samples, of the signal that neighbouring traces share."""
    traces = section[sampled_rows(section)]
    traces = traces / np.float64(live_rms(traces))
    n_times = section.shape[1]
    if not traces.size:
        return 2 / NYQUIST
    live = live_mask(traces)
    limit = np.quantile(np.abs(traces[live]), _CLIP_QUANTILE)
    spectra = fft.rfft(remove_means(traces.clip(-limit, limit)))
    frequencies = fft.rfftfreq(n_times)
    if len(traces) >= _MIN_SHARING_TRACES:
        shared = (spectra[1:] * spectra[:-1].conj()).mean(axis=0)
    else:
        shared = (np.abs(spectra) ** 2).mean(axis=0)
    width = len(frequencies) / _N_SMOOTHING_PARTS
    # In oversampled data the first smoothing is wider than the signal's band.
    for _ in range(3):
        power = np.abs(uniform_filter1d(shared, max(1, int(width))))
        middle = centroid(frequencies, (power - np.median(power)).clip(min=0) ** 2)
        width = min(width, middle * n_times / 2)
    return 1 / max(middle, 1 / max(n_times, 2))


def padded_length(n_times: int) -> int:
    """An even FFT length at which a trace's autocorrelation does not wrap."""
    return 2 * fft.next_fast_len(max(n_times, 16), real=True)
