"""A section's power spectrum split into signal and noise.

Noise is the white floor near Nyquist or, where that is more, the power that is spread over all
wavenumbers while the reflections gather at a few.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.bias import without_any_bias
from seisest.dsp.core.mutes import alive_traces, live_rms, live_traces, rows_of_runs
from seisest.dsp.core.spectra import TAPERED, centroid, mean_power, padded_length
from seisest.dsp.core.statics import Statics

_SIGNIFICANCE = 3.0
# A shorter taper would leak the strong band over the wavelet's flank.
_TAPER_PERIODS = 3.0
_PATCH_PERIODS = 12
_KAISER_BETA = 12
_N_ALIGNED_TRACES = 96
_BINS_PER_SIGMA = 24
_MAX_WHOLE_TRACES = 256
_SAMPLE_VALUES = 2**18
_MAX_PATCH_ROWS = 16
_FLOOR_FREQUENCY = 0.75 * NYQUIST
# The spectrum is smoothed by this share of its centroid: enough to erase the geology's peaks and
# notches, not the wavelet's shape.
_SMOOTHING = 0.25
# The width of the patches in which noise is told from signal by its wavenumbers.
_PATCH_TRACES = 32
# With fewer traces than this, a few events fill all wavenumbers.
_MIN_PATCH_TRACES = 12
# The quietest wavenumbers, up to this quantile, are taken to hold only noise.
_QUIET_WAVENUMBERS = 0.3
# Below this coherent share of the power, traces are unrelated and incoherence is not noise.
_MIN_COHERENT_SHARE = 0.2
# Below this coherent share of the power, traces are reported as unrelated.
_MAX_UNRELATED_SHARE = 0.1
# Statics are looked for if this share of the power above the floor is incoherent.
_MAX_PLAIN_LOSS = 0.02
# Statics are accepted if correcting them leaves less than this share of the incoherent power.
_MAX_REMAINDER = 0.5
# The floor near Nyquist counts as noise in full if at least the inverse of this is incoherent.
_FLOOR_TOLERANCE = 1.5
# A rough estimate takes this many times fewer samples.
_ROUGH_SAVING = 4
# The fewest runs of traces that are sampled, so that a fault in one run is outvoted.
_MIN_RUNS = 3
# Noise is at most this many times what neighbours differ by, in windows of a third of a patch.
_MAX_OVER_MISMATCH = 3.0
_N_MISMATCH_PAIRS = 15


@dataclass(frozen=True)
class Spectrum:
    """Smooth power spectra from 0 to Nyquist, relative to the section's mean power."""

    frequencies: Array
    total: Array
    noise: Array
    signal: Array
    """`total` less `noise` where that is significant, and zero elsewhere."""
    is_shared: bool
    """Whether neighbouring traces were found to share the signal."""
    is_of_few: bool = False
    """Whether the traces were too few to tell what they share."""

    @property
    def is_one_earth(self) -> bool:
        """Whether the traces show one reflectivity, and their noise may pass for signal."""
        return self.is_shared or self.is_of_few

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

    def noise_through(self, power: Array) -> float:
        """The noise's rms after a filter of unit norm whose power spectrum has this shape."""
        return float(np.sqrt(np.average(self.noise, weights=power + TINY)))

    @property
    def period(self) -> float:
        """The signal's dominant period in samples."""
        return 1 / max(centroid(self.frequencies, self.signal**2), self.frequencies[1])


def estimate_spectrum(section: Array, is_rough: bool = False) -> Spectrum:
    """The spectra of the whole section; of a large one, from runs of traces all along it.

    A rough estimate, which is enough to choose a band, takes fewer and does not look for statics.
    """
    count = max(_MIN_RUNS, _SAMPLE_VALUES // (_PATCH_TRACES * section.shape[1]))
    count = max(_MIN_RUNS, count // _ROUGH_SAVING) if is_rough else count
    is_sampled = alive_traces(section).sum() > max(count * _PATCH_TRACES, _MAX_WHOLE_TRACES)
    sample = section[rows_of_runs(section, count, _PATCH_TRACES)] if is_sampled else section
    traces = standardise_traces(sample)
    raw = mean_power(traces, padded_length(section.shape[1]))
    if (ramp := _TAPER_PERIODS / _middle_frequency(raw)) > TAPERED * section.shape[1]:
        raw = mean_power(traces, padded_length(section.shape[1]), ramp)
    incoherence = Incoherence.measure(traces, raw, is_sampled, seeks_statics=not is_rough)
    n_samples = int(np.count_nonzero(traces))
    spectrum = split_spectrum(raw, n_samples, incoherence.share() if incoherence else None)
    return replace(spectrum, is_of_few=are_few(traces))


def are_few(traces: Array) -> bool:
    return len(traces) < _MIN_PATCH_TRACES


def are_unrelated(section: Array) -> bool:
    """Whether there is signal above the white noise, and neighbouring traces do not share it."""
    traces = standardise_traces(section)
    raw = mean_power(traces, padded_length(section.shape[1]))
    return _without_statics(traces, raw)[1] < _MAX_UNRELATED_SHARE


def standardise_traces(section: Array) -> Array:
    """The live traces, at unit rms and without their bias."""
    return without_any_bias(live_traces(section) / np.float64(live_rms(section)))


def split_spectrum(raw: Array, n_samples: float, incoherent_share: Array | None) -> Spectrum:
    """Smooth a periodogram that averages `n_samples`, and tell its signal from its noise."""
    frequencies = np.linspace(0, NYQUIST, len(raw))
    highest = frequencies >= _FLOOR_FREQUENCY
    width = max(_SMOOTHING * _middle_frequency(raw), frequencies[1])
    total = smooth_power(raw, width / frequencies[1])
    noise = np.full_like(total, np.median(total[highest]))
    if incoherent_share is not None:
        own = np.linspace(0, NYQUIST, len(incoherent_share))
        share = gaussian_filter1d(incoherent_share, width / own[1] / 2, mode="mirror")
        share = np.interp(frequencies, own, share.clip(1e-12, 1))
        # Broadband signal reaches Nyquist, and then the floor there is not all noise.
        noise *= min(1, _FLOOR_TOLERANCE * np.median(share[highest]))
        noise = np.maximum(noise, share * total)

    # A Gaussian of this width averages 2 sqrt(pi) width independent estimates per sample.
    n_estimates = max(2 * np.sqrt(np.pi) * width * n_samples, 1)
    significant = total > noise * (1 + _SIGNIFICANCE / np.sqrt(n_estimates))
    signal = np.where(significant, total - noise, 0)
    return Spectrum(frequencies, total, noise, signal, is_shared=incoherent_share is not None)


def _middle_frequency(raw: Array) -> float:
    frequencies = np.linspace(0, NYQUIST, len(raw))
    floor = np.median(raw[frequencies >= _FLOOR_FREQUENCY])
    return max(centroid(frequencies, (raw - floor).clip(min=0) ** 2), frequencies[1])


def smooth_power(power: Array, sigma: float) -> Array:
    """Gaussian smoothing, corrected twice so that steep flanks stay where they are."""
    if (run := int(sigma / _BINS_PER_SIGMA)) > 1:
        # Long traces have far more bins than this needs, and its cost grows as their square.
        starts = np.arange(0, len(power), run)
        lengths = np.diff(starts, append=len(power))
        coarse = smooth_power(np.add.reduceat(power, starts) / lengths, sigma / run)
        return np.exp(np.interp(np.arange(len(power)), starts + (lengths - 1) / 2, np.log(coarse)))
    smooth = gaussian_filter1d(power, sigma, mode="mirror") + TINY
    for _ in range(2):
        smooth = smooth * gaussian_filter1d(power / smooth, sigma, mode="mirror") + TINY
    return smooth


@dataclass(frozen=True)
class Incoherence:
    """Power at each time and frequency: all of it, and the part that is flat in wavenumber."""

    times: Array
    total: Array
    flat: Array

    @classmethod
    def measure(
        cls, traces: Array, raw: Array, are_runs: bool = False, seeks_statics: bool = True
    ) -> "Incoherence | None":
        """None if the traces are too few, or unrelated, so that incoherence does not mean noise."""
        incoherence, shared = _without_statics(traces, raw, are_runs, seeks_statics)
        return incoherence if shared > _MIN_COHERENT_SHARE else None

    @classmethod
    def of(cls, traces: Array, raw: Array, are_runs: bool = False) -> "Incoherence | None":
        """Of the traces as they are; None if they are too few. Runs are a patch wide, and apart."""
        if are_few(traces) or traces.shape[1] < 2:
            return None
        n_traces = int(np.clip(len(traces) // 3, _MIN_PATCH_TRACES, _PATCH_TRACES))
        n_times = min(round(_PATCH_PERIODS / _middle_frequency(raw)), traces.shape[1])
        patches = sliding_window_view(traces, (n_traces, n_times))
        step = n_traces if are_runs else max(n_traces // 2, len(traces) // _MAX_PATCH_ROWS)
        patches = patches[::step, :: n_times // 2]
        taper = np.outer(np.hanning(n_traces + 2)[1:-1], np.kaiser(n_times, _KAISER_BETA))
        quiet = round(_QUIET_WAVENUMBERS * n_traces)
        # Where the `quiet`-th smallest of n_traces unit exponential variables is expected.
        expected = np.sum(1 / np.arange(n_traces, n_traces - quiet, -1))

        total, shares = np.zeros((patches.shape[1], n_times // 2 + 1)), []
        for row in patches:
            power = np.sort(np.abs(fft.rfft2(row * taper)) ** 2, axis=1)
            total += power.mean(axis=1)
            shares.append(power[:, quiet - 1] / expected / (power.mean(axis=1) + TINY))
        # A fault is as flat in wavenumber as noise is, but it crosses only a few of the patches.
        flat = total * np.median(shares, axis=0)
        # A fault can cross all patches of a short line, but only one pair of traces at a time.
        most = _MAX_OVER_MISMATCH * _mismatch(traces, n_times // 3) * total.sum()
        flat *= min(1, most / (flat.sum() + TINY))
        return cls((np.arange(len(total)) + 1) * (n_times // 2), total, flat)

    def share(self, time: float = 0, reach: float = np.inf) -> Array:
        """The share at each frequency, within a Gaussian of width `reach` about `time`."""
        distances = ((self.times - time) / reach) ** 2
        weights = np.exp((distances.min() - distances) / 2)
        return weights @ self.flat / (weights @ self.total + TINY)


def _mismatch(traces: Array, length: int) -> float:
    """How much of a trace its neighbour usually leaves unexplained, in windows of `length`.

    It grows without bound for unrelated traces, which match no better than reversed ones do.
    """
    length = max(length, 2)
    windows = sliding_window_view(traces, length, axis=1)[:, :: length // 2] * np.hanning(length)
    rows = np.unique(np.linspace(0, len(traces) - 2, _N_MISMATCH_PAIRS).astype(int))
    first, second = (fft.rfft(windows[rows + step].astype(np.float32)) for step in (0, 1))
    products = first * np.array([second.conj(), second])
    matches = np.abs(fft.ifft(products, 4 * length, norm="forward")).max(axis=-1).sum(axis=-1)
    possible = (np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)).sum(axis=-1)
    own, by_chance = np.median(1 - matches / (possible + TINY), axis=1).clip(min=0)
    return float(own * by_chance / max(by_chance - own, TINY))


def _without_statics(
    traces: Array, raw: Array, are_runs: bool = False, seeks_statics: bool = True
) -> tuple[Incoherence | None, float]:
    """The incoherence, and the share of the power above the white floor that it leaves as signal.

    Statics and uneven gains are incoherent too, but no noise, so they are taken out. The share is
    NaN if it cannot be told.
    """
    n_samples = int(np.count_nonzero(traces))
    plain = Incoherence.of(traces, raw, are_runs)
    above_floor = split_spectrum(raw, n_samples, None).signal.sum()
    if plain is None:
        return None, np.nan
    if above_floor == 0:
        # Signal as broad as white noise shows only by its coherence.
        is_shared = split_spectrum(raw, n_samples, plain.share()).signal.any()
        return plain, 1.0 if is_shared else np.nan

    def shared(incoherence: Incoherence) -> float:
        return float(split_spectrum(raw, n_samples, incoherence.share()).signal.sum() / above_floor)

    before = shared(plain)
    if seeks_statics and before < 1 - _MAX_PLAIN_LOSS:
        # Neighbours, so of runs only one.
        count = _PATCH_TRACES if are_runs else _N_ALIGNED_TRACES
        first = len(traces) // 2 // count * count if are_runs else max(0, len(traces) - count) // 2
        corrected = _aligned(traces[first : first + count], 1 / _middle_frequency(raw))
        aligned = Incoherence.of(corrected, raw)
        if aligned and 1 - (after := shared(aligned)) < _MAX_REMAINDER * (1 - before):
            return aligned, after
    return plain, before


def _aligned(traces: Array, period: float) -> Array:
    """Without their statics, cut to their own length."""
    aligned = Statics.measure(traces, period).remove(traces)
    margin = (aligned.shape[1] - traces.shape[1]) // 2
    return aligned[:, margin:-margin]
