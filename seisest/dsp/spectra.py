"""Average spectra of a section, and their split into signal and noise."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.special import erf

from seisest.dsp import NYQUIST, Array
from seisest.dsp.mutes import live_mask, live_rms, live_spans, live_traces

# Share of a trace tapered at each end: more leaks less, and uses less of the data.
_TAPERED = 0.1
# The spectrum is smoothed by this share of its centroid: enough to erase the geology's peaks and
# notches, not the wavelet's shape.
_SMOOTHING = 0.25
# Signal counts where the power is this many standard errors above the noise.
_SIGNIFICANCE = 3.0
# Patches in which noise is told from signal by its wavenumbers: small enough that events are
# straight, long enough (in dominant periods) to resolve the spectrum.
_PATCH_TRACES, _PATCH_PERIODS, _MIN_PATCH_TRACES = 32, 12, 12
# The quietest wavenumbers, up to this quantile, are taken to hold only noise.
_QUIET_WAVENUMBERS = 0.3
# Below this coherent share of the power, traces are unrelated and incoherence is not noise.
_MIN_COHERENT_SHARE = 0.2
# The floor near Nyquist counts as noise in full if at least the inverse of this is incoherent.
_FLOOR_TOLERANCE = 1.5
_TINY = 1e-30


@dataclass(frozen=True)
class Spectrum:
    """Smooth power spectra from 0 to Nyquist, relative to the section's mean power."""

    frequencies: Array
    total: Array
    noise: Array
    signal: Array
    """`total` less `noise` where that is significant, and zero elsewhere."""

    def band(self, min_snr: float) -> tuple[float, float]:
        """The band around the signal's peak in which it beats the noise by `min_snr` dB."""
        peak = self.signal.argmax()
        if self.signal[peak] == 0:
            return 0.0, NYQUIST
        # However noisy the section, the top of its signal spectrum stays in.
        ratio = min(10 ** (min_snr / 10), 0.5 * self.signal[peak] / self.noise[peak])
        benefit = self.signal - ratio * self.noise
        low = peak - np.cumsum(benefit[peak::-1]).argmax()
        high = peak + np.cumsum(benefit[peak:]).argmax()
        return float(self.frequencies[low]), float(self.frequencies[high])

    @property
    def period(self) -> float:
        """The signal's dominant period in samples."""
        return 1 / max(centroid(self.frequencies, self.signal**2), self.frequencies[1])


def span_tapers(section: Array, tapered: float = _TAPERED) -> Array:
    """For each trace, a window that covers its live samples and fades smoothly at both ends."""
    starts, stops = (ends[:, None] for ends in live_spans(section))
    times = np.arange(section.shape[1]) + 0.5
    inset = np.minimum(times - starts, stops - times)
    return np.where(inset > 0, smooth_step(inset / (tapered * (stops - starts).clip(min=1))), 0)


def smooth_step(position: Array) -> Array:
    """Rises from 0 at position 0 to 1 at 1. Its spectrum falls far faster than a cosine ramp's."""
    inside = position.clip(1e-6, 1 - 1e-6)
    return 0.5 + 0.5 * erf((2 * inside - 1) / np.sqrt(inside * (1 - inside)) * 1.3)


def mean_power(section: Array, n_fft: int) -> Array:
    """The periodogram averaged over live samples; white noise reads its variance."""
    tapers = span_tapers(section)
    power = np.abs(fft.rfft(section * tapers, n_fft)) ** 2
    return power.sum(axis=0) / max(np.square(tapers).sum(), _TINY)


def centroid(frequencies: Array, weights: Array) -> float:
    """The weighted mean frequency; half of Nyquist if there is no weight."""
    total = weights.sum()
    return float(frequencies @ weights / total) if total > 0 else NYQUIST / 2


def dominant_period(section: Array) -> float:
    """The period, in samples, of the signal that neighbouring traces share."""
    traces = live_traces(section) / np.float64(live_rms(section))
    n_times = section.shape[1]
    if not traces.size:
        return 2 / NYQUIST
    live = live_mask(traces)
    # Clipping keeps bursts and spikes from setting the scale.
    limit = np.quantile(np.abs(traces[live]), 0.99)
    traces = traces.clip(-limit, limit)
    traces -= live * traces.mean(axis=1, where=live, keepdims=True)
    spectra = fft.rfft(traces)
    frequencies = fft.rfftfreq(n_times)
    cross = spectra[1:] * spectra[:-1].conj() if len(traces) > 5 else np.abs(spectra) ** 2
    power = np.abs(uniform_filter1d(cross.mean(axis=0), max(1, len(frequencies) // 25)))
    weights = (power - np.median(power)).clip(min=0) ** 2
    return 1 / max(centroid(frequencies, weights), 1 / max(n_times, 2))


def estimate_spectrum(section: Array) -> Spectrum:
    """Split the section's average power spectrum into signal and noise.

    Noise is the white floor near Nyquist or, where that is more, the power that is spread over all
    wavenumbers while the reflections gather at a few.
    """
    traces = live_traces(section) / np.float64(live_rms(section))
    n_fft = 2 * fft.next_fast_len(max(section.shape[1], 16), real=True)
    frequencies = fft.rfftfreq(n_fft)
    raw = mean_power(traces, n_fft)
    highest = frequencies >= 0.75 * NYQUIST
    middle = centroid(frequencies, (raw - np.median(raw[highest])).clip(min=0) ** 2)
    width = max(_SMOOTHING * middle, 1 / n_fft)

    total = _smooth_power(raw, width * n_fft)
    noise = np.full_like(total, np.median(total[highest]))
    if len(traces) >= _MIN_PATCH_TRACES:
        share = _incoherent_share(traces, 1 / max(middle, width), frequencies, width)
        # Broadband signal reaches Nyquist, and then the floor there is not all noise.
        noise *= min(1, _FLOOR_TOLERANCE * np.median(share[highest]))
        incoherent = np.maximum(noise, share * total)
        if (total - incoherent).sum() > _MIN_COHERENT_SHARE * (total - noise).sum():
            noise = incoherent

    # A Gaussian of this width averages 2 sqrt(pi) width independent estimates per sample.
    n_estimates = max(2 * np.sqrt(np.pi) * width * np.count_nonzero(traces), 1)
    significant = total > noise * (1 + _SIGNIFICANCE / np.sqrt(n_estimates))
    return Spectrum(frequencies, total, noise, np.where(significant, total - noise, 0))


def _smooth_power(power: Array, sigma: float) -> Array:
    """Gaussian smoothing, corrected twice so that steep flanks stay where they are."""
    smooth = gaussian_filter1d(power, sigma, mode="mirror") + _TINY
    for _ in range(2):
        smooth = smooth * gaussian_filter1d(power / smooth, sigma, mode="mirror") + _TINY
    return smooth


def _incoherent_share(traces: Array, period: float, frequencies: Array, width: float) -> Array:
    """The share of the power at each frequency that is flat in wavenumber."""
    n_traces = min(_PATCH_TRACES, len(traces))
    n_times = min(round(_PATCH_PERIODS * period), traces.shape[1])
    patches = sliding_window_view(traces, (n_traces, n_times))
    patches = patches[:: n_traces // 2, :: max(1, n_times // 2)]
    taper = np.outer(np.hanning(n_traces + 2)[1:-1], np.kaiser(n_times, 12))
    quiet = max(1, round(_QUIET_WAVENUMBERS * n_traces))
    # What the mean of the `quiet` smallest of n_traces unit exponential variables comes to.
    expected = np.cumsum(1 / np.arange(n_traces, n_traces - quiet, -1))[-1]

    flat, total = np.zeros((2, n_times // 2 + 1))
    for row in patches:
        power = np.sort(np.abs(fft.rfft2(row * taper)) ** 2, axis=1)
        flat += power[:, quiet - 1].sum(axis=0) / expected
        total += power.mean(axis=1).sum(axis=0)
    share = gaussian_filter1d(flat / (total + _TINY), max(width * n_times / 2, 0.1), mode="mirror")
    return np.interp(frequencies, fft.rfftfreq(n_times), share.clip(1e-12, 1))
