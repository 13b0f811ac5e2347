"""The spectra of sections and of wavelets, and the dominant period."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.special import erf

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.mutes import live_mask, live_rms, live_spans, remove_means, sampled_rows

TAPERED = 0.1
"""The share of a trace that fades at each end, before its spectrum is taken."""

_STEP_STEEPNESS = 1.3
# Samples are clipped at this quantile, so that bursts and spikes do not set the period.
_CLIP_QUANTILE = 0.99
# From this many traces up, the period is that of what neighbours share.
_MIN_SHARING_TRACES = 6
# The spectrum is first smoothed over its length divided by this number.
_N_SMOOTHING_PARTS = 25

_MIN_LENGTH = 32
_N_SERIES = 48
_MAX_LENGTH = 1024
# A spectrum is smoothed over its length divided by this number.
_N_PARTS = 40
# An axis is like time if its lowest frequencies have less than this share of its peak power.
_MAX_LOWS_IN_TIME = 0.2
# An axis is like space if its lowest frequencies have more than this. Folds move the peak from 0.
_MIN_LOWS_IN_SPACE = 0.22
# A spectrum has a peak if that is this many times its median, unlike white noise.
_MIN_PEAK = 5.0


# Average spectra of a section, and its dominant period.


def span_tapers(section: Array, tapered: float = TAPERED) -> Array:
    """For each trace, a window that covers its live samples and fades smoothly at both ends."""
    starts, stops = live_spans(section)
    lengths, which = np.unique(stops - starts, return_inverse=True)
    ramps = tapered * lengths.clip(min=1)[:, None]
    rises = smooth_step((np.arange(ramps.max(initial=0)) + 0.5) / ramps)
    tapers = np.zeros(section.shape)
    for taper, start, stop, rise in zip(tapers, starts, stops, rises[which], strict=True):
        span, ramp = taper[start:stop], rise[: (stop - start + 1) // 2]
        span[:] = 1
        span[: len(ramp)] = span[::-1][: len(ramp)] = ramp
    return tapers


def edge_tapers(section: Array, ramp: float) -> Array:
    """`span_tapers` whose ends take about `ramp` samples, unless the traces are too short."""
    return span_tapers(section, min(TAPERED, ramp / section.shape[1]))


def smooth_step(position: Array) -> Array:
    """Rises from 0 at position 0 to 1 at 1. Its spectrum falls far faster than a cosine ramp's."""
    inside = position.clip(1e-6, 1 - 1e-6)
    return 0.5 + 0.5 * erf((2 * inside - 1) / np.sqrt(inside * (1 - inside)) * _STEP_STEEPNESS)


def tapered_means(section: Array, tapers: Array) -> Array:
    """Each trace's bias. A plain mean would count the reflections that its ends cut."""
    return (section * tapers).sum(axis=1) / (tapers.sum(axis=1) + TINY)


def mean_power(section: Array, n_fft: int, ramp: float = 0) -> Array:
    """The periodogram averaged over live samples; white noise reads its variance.

    A constant bias is left out. The traces' ends fade over at least `ramp` samples.
    """
    power, exposure = np.zeros(n_fft // 2 + 1), 0.0
    for block in trace_blocks(len(section), n_fft):
        tapers = span_tapers(section[block], np.clip(ramp / section.shape[1], TAPERED, 0.5))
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


# Whether an array has time on the wrong axis.
#
# A recorded trace oscillates, so it has little power near 0 Hz. Reflections are continuous, so
# across the traces they have most power near a wavenumber of 0. A transposed array shows the
# reverse.


def seems_transposed(section: Array) -> bool:
    if min(section.shape) < _MIN_LENGTH:
        return False
    across = _power(section.T)
    if across.max() <= max(across[0] / _MAX_LOWS_IN_TIME, _MIN_PEAK * np.median(across)):
        return False
    along = _power(section)
    # A bias would pass for continuity, but it does not make the traces' means oscillate.
    means = _power(section[:, :_MAX_LENGTH].mean(axis=1)[None])
    return bool(along[0] > _MIN_LOWS_IN_SPACE * along.max() and means[0] < means.max() / 2)


def _power(rows: Array) -> Array:
    start = max(0, rows.shape[1] - _MAX_LENGTH) // 2
    series = rows[:: -(-len(rows) // _N_SERIES), start : start + _MAX_LENGTH].astype(np.float64)
    series /= np.abs(series).max() + TINY
    power = np.square(np.abs(fft.rfft(series * np.hanning(series.shape[1])))).sum(axis=0)
    return uniform_filter1d(power, len(power) // _N_PARTS | 1, mode="mirror")


# Operations on wavelets. A wavelet's time zero is its middle sample, ``len(wavelet) // 2``.


def wavelet_spectrum(wavelet: Array, frequencies: Array) -> Array:
    """The complex spectrum at any frequencies; zero beyond Nyquist."""
    delay = np.exp(-2j * np.pi * frequencies)
    spectrum = np.polynomial.polynomial.polyval(delay, wavelet) / delay ** (len(wavelet) // 2)
    return np.where(frequencies <= NYQUIST, spectrum, 0)


def wavelet_from_spectrum(spectrum: Array, half_length: int) -> Array:
    """The ``2 * half_length + 1`` samples around time zero of a one-sided spectrum's inverse."""
    return fft.irfft(spectrum).take(np.arange(-half_length, half_length + 1), mode="wrap")


def compress(wavelet: Array, scale: float, keep_lows: bool = False) -> Array:
    """The wavelet w(scale * t), without what would alias.

    With `keep_lows`, only the spectrum above its peak is stretched, and the wavelet's peak is kept.
    """
    frequencies = fft.rfftfreq(8 * len(wavelet))
    if keep_lows:
        amplitude = np.abs(wavelet_spectrum(wavelet, frequencies))
        peak = frequencies[amplitude.argmax()]
        spectrum = wavelet_spectrum(wavelet, stretch_above(frequencies, peak, scale))
        spectrum *= amplitude.sum() / np.abs(spectrum).sum()
    else:
        spectrum = wavelet_spectrum(wavelet, frequencies / scale) / scale
    return wavelet_from_spectrum(spectrum, len(wavelet) // 2)


def stretch_above(frequencies: Array, peak: float, scale: float) -> Array:
    """Where to read a spectrum so that it stays as it is up to `peak`, is then level, and falls
    `scale` times later."""
    return np.maximum(frequencies / scale, np.minimum(frequencies, peak))


def kolmogorov_phase(log_amplitude: Array) -> Array:
    """The unwrapped phase of the minimum-phase wavelet with this one-sided log spectrum."""
    cepstrum = fft.irfft(log_amplitude)
    middle = len(cepstrum) // 2
    cepstrum[1:middle] *= 2
    cepstrum[middle + 1 :] = 0
    return fft.rfft(cepstrum).imag


def rotate(wavelet: Array, radians: float, delay: float = 0) -> Array:
    """The wavelet with `radians` added to its phase, and `delay` samples later."""
    frequencies = fft.rfftfreq(8 * len(wavelet))
    turn = np.exp(1j * (radians - 2 * np.pi * delay * frequencies))
    return wavelet_from_spectrum(wavelet_spectrum(wavelet, frequencies) * turn, len(wavelet) // 2)
