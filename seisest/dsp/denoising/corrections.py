"""Giving back the reflections that a denoiser takes because they change from trace to trace.

A denoiser that mixes traces takes statics and uneven gains for noise. So where signal leaks, the
traces are aligned and denoised again. That costs ordinary data a little and wrecks steep dips, so
each zone takes the second result only as far as it helps there. Every weight rises gradually, and
depends on the data nearby alone: a chunk of a line then gets what the whole line would.

Sections here have unit rms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from seisest.dsp import TINY, Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.core.statics import EVEN_STEP, Statics, usual_level_steps
from seisest.dsp.denoising.fx import blend_weights, panels
from seisest.dsp.denoising.leakage import QUICK_SIGNIFICANCE, WINDOW_PERIODS, Leakage, Zones
from seisest.dsp.transforms.stft import STFT, frame_length

# Zones are looked at as a quick estimate of the leakage rises through this range.
_QUICK_LEAKAGE = 0.3e-3, 0.7e-3
# Statics are blended in as a zone's leakage rises through this range, if most of its traces leak.
_WIDESPREAD_LEAKAGE = 0.5e-3, 1.5e-3
# The range if only a few do. A fault leaks less than this, and a reversed trace more.
_LOCAL_LEAKAGE = 3e-3, 6e-3
# The finest geology goes with the noise, and no statics bring it back. It is taken to be this share
# of what is removed, up to that share of the data.
_PRICE_OF_DENOISING, _MAX_PRICE = 0.007, 1.5e-3
# Leakage that remains is reported above this share.
_NEGLIGIBLE_LEAKAGE = 2e-3
# A fit in each short window takes up about this share of the noise, so less leakage is left alone.
_FITTED_NOISE = 0.02
# A correction is blended in as the energy that it gives back, over that of its change, rises
# through this range. At 0 the two results are equally good, and their mean is better.
_BENEFIT = -0.2, 0.2
# That is judged in each window, over this many traces.
_JUDGED_TRACES = 32
# Standard errors that are subtracted from the leakage after time-variant statics.
_KNOWN_SIGNIFICANCE = 0.5


@dataclass(frozen=True)
class Removed:
    """What a denoiser takes out of a section. Each part has the section's shape."""

    total: Array
    sparse: Array
    """The bursts and spikes among the total."""
    later: Callable[[], Array] | None = None
    """Gives what a costly stage, such as a network, adds to the total. Only a result that is used
    pays for it."""

    def finished(self) -> "Removed":
        return Removed(self.total + self.later(), self.sparse) if self.later else self


Remover = Callable[[Array], Removed]


def combined(combine: Callable[..., Array], *results: Removed) -> Removed:
    """A linear function, applied to each part of the results."""
    stages = [result.later for result in results if result.later]
    return Removed(
        combine(*(result.total for result in results)),
        combine(*(result.sparse for result in results)),
        cache(lambda: combine(*(stage() for stage in stages))) if stages else None,
    )


def correct_leakage(
    section: Array, removed: Removed, remove: Remover, period: float, grid: Grid | None = None
) -> tuple[Removed, float]:
    """The finished result, and the share of the levelled energy that is lost; 0 if negligible."""
    live = live_mask(section)
    # Among a few loud traces, a leak is hard to tell from chance.
    unevenness = _rise(usual_level_steps(section), 0.9 * EVEN_STEP, 1.1 * EVEN_STEP)
    glance = Leakage.at_a_glance(section, removed.total * live, period, grid)
    suspicion = _rise(glance.share(QUICK_SIGNIFICANCE), *_QUICK_LEAKAGE)
    if not (suspicion or unevenness.any()):
        return removed.finished(), 0.0

    def measured(result: Removed) -> Leakage:
        return Leakage.of(section, result.total * live, period, grid)

    leakage, zones = glance.in_full(), glance.zones
    need = np.maximum(_worth_statics(leakage).clip(max=suspicion), unevenness[:, None])
    align = partial(_aligned, remove=remove, period=period, grid=grid)
    if need.any() and (cured := _blended(section, removed, align(section), need, zones)):
        removed, leakage = cured, measured(cured)

    windowed = _worth_windows(leakage).clip(max=suspicion)
    if windowed.any():
        trial = _aligned_in_windows(section, removed, align, zones.on_samples(windowed), period)
        if cured := _blended(section, removed, trial, windowed, zones):
            removed, leakage = cured, measured(cured)

    finished, share = removed.finished(), leakage.share()
    # A later stage can give back some of the leak.
    if removed.later and share > _NEGLIGIBLE_LEAKAGE:
        share = min(share, measured(finished).share())
    # Statics in windows hide a leak in part, so there a likely one counts as certain.
    share += float(windowed.mean()) * (leakage.share(_KNOWN_SIGNIFICANCE) - share)
    certain, likely = leakage.around(), leakage.around(_KNOWN_SIGNIFICANCE)
    leaked = certain + windowed * (likely - certain)
    need = _rise(leaked, _NEGLIGIBLE_LEAKAGE, 2 * _NEGLIGIBLE_LEAKAGE).clip(max=suspicion)
    if need.any():
        # This restores only part of the signal, so the earlier leakage is reported.
        explained = _explained_locally(section, finished, period) * zones.on_samples(need)
        finished = Removed(finished.total - explained, finished.sparse)
    return finished, share if share > _NEGLIGIBLE_LEAKAGE else 0.0


def _rise(values: Array | float, start: Array | float, end: Array | float) -> Array:
    return np.clip((values - start) / (end - start), 0, 1)


def _worth_statics(leakage: Leakage) -> Array:
    leaked = leakage.around()
    # The median of what random statics leak is about half of the mean.
    widespread = np.minimum(leaked, 2 * leakage.usual()[:, None])
    price = np.minimum(_PRICE_OF_DENOISING * leakage.removed_around, _MAX_PRICE)
    return np.maximum(
        _rise(widespread - price, *_WIDESPREAD_LEAKAGE), _rise(leaked - price, *_LOCAL_LEAKAGE)
    )


def _worth_windows(leakage: Leakage) -> Array:
    least = np.maximum(_FITTED_NOISE * leakage.removed_around, _NEGLIGIBLE_LEAKAGE)
    return _rise(leakage.around(), least, 2 * least)


def _blended(
    section: Array, plain: Removed, cured: Removed, need: Array, zones: Zones
) -> Removed | None:
    """None if the cure helps nowhere.

    Both results remove the noise, so the one that removes less has lost less signal.
    """
    live = live_mask(section)
    levels = zones.energies(section)
    levels = np.maximum(levels, np.median(levels) + TINY)
    before, after, change = (
        zones.sums(zones.energies(part * live) / levels, _JUDGED_TRACES, n_windows=1)
        for part in (plain.total, cured.total, cured.total - plain.total)
    )
    weights = need * _rise((before - after) / (change + TINY), *_BENEFIT)
    if not weights.any():
        return None
    if weights.min() == 1:
        return cured
    weights = zones.on_samples(weights)
    return combined(lambda old, new: old + weights * (new - old), plain, cured)


def _aligned(section: Array, remove: Remover, period: float, grid: Grid | None) -> Removed:
    """Only what is removed is shifted back, so what stays keeps its exact times and amplitudes."""
    statics = Statics.measure(section, period, grid)
    aligned = statics.remove(section)
    live = live_mask(aligned)
    return combined(lambda part: statics.restore(part * live), remove(aligned))


def _aligned_in_windows(
    section: Array, plain: Removed, align: Remover, need: Array, period: float
) -> Removed:
    """With statics of its own in each window whose samples have a `need`."""
    n_times = section.shape[1]
    length = min(round(WINDOW_PERIODS * period), n_times)
    taper, coverage = blend_weights(length), np.zeros(n_times)
    windows = []
    for times in panels(n_times, length):
        coverage[times] += taper
        if need[:, times].any():
            windows.append(times)

    def joined(whole: Array, *parts: Array) -> Array:
        result = whole.copy()
        for times, part in zip(windows, parts, strict=True):
            result[:, times] += taper / coverage[times] * (part - whole[:, times])
        return result

    return combined(joined, plain, *(align(section[:, times]) for times in windows))


def _explained_locally(section: Array, removed: Removed, period: float) -> Array:
    """What a local gain and phase of the output explain (Chen and Fomel, 2015)."""
    stft = STFT(frame_length(WINDOW_PERIODS * period, section.shape[1]), overlap=2)
    kept = stft.forward(section - removed.total)
    dense = stft.forward(removed.total - removed.sparse)
    energy = np.square(np.abs(kept), dtype=np.float64).sum(axis=-1, keepdims=True)
    gains = (dense * kept.conj()).sum(axis=-1, keepdims=True) / (energy + TINY)
    return stft.inverse(gains.astype(kept.dtype) * kept, section.shape[1])
