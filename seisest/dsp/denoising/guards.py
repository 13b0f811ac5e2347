"""Keeping a denoiser from taking reflections, or from adding what the data does not hold.

A denoiser that mixes traces takes whatever differs from trace to trace for noise, statics and gains
too. Aligning traces costs ordinary data a little and wrecks steep dips, so it is tried only when
signal leaks or gains are uneven, and kept only if it clearly helps. Sections here have unit rms.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.core.spectra import span_tapers
from seisest.dsp.core.statics import Statics, has_uneven_gains
from seisest.dsp.denoising.fx import blend_weights, panels
from seisest.dsp.denoising.leakage import WINDOW_PERIODS, leaked_share
from seisest.dsp.transforms.stft import STFT, frame_length

Remover = Callable[[Array], Array]
"""Gives what a denoiser removes from a section, ``(2, n_traces, n_times)``: all of it, and the
sparse part of that."""

# A cure is tried above this leakage. Whole field stacks stay below it.
_MAX_LEAKAGE = 1e-3
# What the cures leave is negligible up to this. Less would raise alarms on complex geology.
_NEGLIGIBLE_LEAKAGE = 2e-3
# A cure is kept if it leaves less than this share of the leakage.
_MAX_REMAINDER = 0.5
# Statics in windows hide a leak better than they cure it, so less evidence of a remainder is asked
# for: this many standard errors.
_KNOWN_SIGNIFICANCE = 1.0
# Where no leak shows, it is kept if it removes less than this share of what was removed without it.
# Both remove the same noise, so the difference is signal.
_MAX_REMOVED = 0.93
# Traces are not denoised again unless their statics explain this share of their roughness.
_MIN_IMPROVEMENT = 0.05
# What is removed may have this many times the data's power at a frequency. Less would hold back
# ordinary denoising, where nearly all of a noisy frequency goes.
_MAX_REMOVED_POWER = 1.5
# Those powers are smoothed over this many bins. More is steadier, and blurs a sharp band edge.
_POWER_SMOOTHING = 3.0


@dataclass(frozen=True)
class Removal:
    parts: Array
    """As from a `Remover`."""
    leakage: float
    """The share of the section's energy that was signal, and is lost; 0 if that is negligible."""


def remove_with_care(section: Array, parts: Array, remove: Remover, period: float) -> Removal:
    """Given the `parts` that a first try removed, the best of these: that try; one with the statics
    taken out; and one with statics that change down the traces."""

    def measured(trial: Array) -> Removal:
        return Removal(trial, leaked_share(section, trial[0] * live, period))

    live = live_mask(section)
    best = measured(parts)
    # Among a few loud traces, a leak is hard to tell from chance.
    if best.leakage > _MAX_LEAKAGE or has_uneven_gains(section):
        best = _better(best, measured(_aligned(section, best.parts, remove, period)))
    if best.leakage > _MAX_LEAKAGE:
        cured = measured(_aligned_in_windows(section, best.parts, remove, period))
        if _better(best, cured) is cured:
            remainder = leaked_share(section, cured.parts[0] * live, period, _KNOWN_SIGNIFICANCE)
            best = Removal(cured.parts, remainder)
    if best.leakage > _NEGLIGIBLE_LEAKAGE:
        # This hides the leak from its measure, and gives back only a part of it.
        return Removal(_orthogonalised(section, best.parts, period), best.leakage)
    return Removal(best.parts, 0.0)


def _better(plain: Removal, cured: Removal) -> Removal:
    if plain.leakage > _MAX_LEAKAGE:
        return cured if cured.leakage < _MAX_REMAINDER * plain.leakage else plain
    removes_less = np.square(cured.parts[0]).sum() < _MAX_REMOVED * np.square(plain.parts[0]).sum()
    return cured if removes_less and cured.leakage <= plain.leakage else plain


def _aligned(section: Array, parts: Array, remove: Remover, period: float) -> Array:
    """Only what is removed is shifted back, so what stays keeps its exact times and amplitudes."""
    statics = Statics.measure(section, period)
    if statics.improvement(section) < _MIN_IMPROVEMENT:
        return parts
    aligned = statics.remove(section)
    return np.array([statics.restore(part) for part in remove(aligned) * live_mask(aligned)])


def _aligned_in_windows(section: Array, parts: Array, remove: Remover, period: float) -> Array:
    n_times = section.shape[1]
    length = min(round(WINDOW_PERIODS * period), n_times)
    weights = blend_weights(length)
    total = np.zeros(parts.shape)
    coverage = np.zeros(n_times)
    for times in panels(n_times, length):
        total[..., times] += weights * _aligned(
            section[:, times], parts[..., times], remove, period
        )
        coverage[times] += weights
    return total / coverage


def _orthogonalised(section: Array, parts: Array, period: float) -> Array:
    """Give back what a local gain and phase of the output explain (Chen and Fomel, 2015)."""
    stft = STFT(frame_length(WINDOW_PERIODS * period, section.shape[1]), overlap=2)
    kept = stft.forward(section - parts[0])
    removed = stft.forward(parts[0] - parts[1])
    energy = np.square(np.abs(kept), dtype=np.float64).sum(axis=-1, keepdims=True)
    gains = (removed * kept.conj()).sum(axis=-1, keepdims=True) / (energy + TINY)
    return np.array([parts[0] - stft.inverse(gains * kept, section.shape[1]), parts[1]])


def within_band(section: Array, parts: Array) -> Array:
    """The parts, without the frequencies at which they are stronger than the section itself.

    Cutting out a burst is not linear, and so spreads energy beyond the section's band.
    """
    n_times = section.shape[1]
    n_fft = 2 * fft.next_fast_len(n_times * 5 // 8 + 1, real=True)
    tapers = span_tapers(section, 0.5).astype(np.float32)

    def power(values: Array) -> Array:
        spectra = fft.rfft(values.astype(np.float32, copy=False) * tapers, n_fft)
        summed = np.square(np.abs(spectra)).sum(axis=0, dtype=np.float64)
        return gaussian_filter1d(summed, _POWER_SMOOTHING, mode="mirror")

    gains = (_MAX_REMOVED_POWER * power(section) / (power(parts[0]) + TINY)).clip(max=1) ** 2
    if gains.min() == 1:
        return parts
    spectra = fft.rfft(parts * live_mask(section), n_fft) * gains.astype(parts.dtype)
    return fft.irfft(spectra)[..., :n_times]
