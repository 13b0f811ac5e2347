"""Keeping a denoiser from taking reflections, or from adding what the data does not hold.

A denoiser that mixes traces takes whatever differs from trace to trace for noise, statics and gains
too. Aligning traces costs ordinary data a little and wrecks steep dips, so it is tried only when
signal leaks or gains are uneven, and kept only if it clearly helps. Sections here have unit rms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.blocks import by_blocks
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.core.spectra import span_tapers
from seisest.dsp.core.statics import Statics, has_uneven_gains
from seisest.dsp.denoising.fx import blend_weights, panels
from seisest.dsp.denoising.leakage import WINDOW_PERIODS, Leakage, leak_beyond
from seisest.dsp.transforms.stft import STFT, frame_length

_N_BAND_TRACES = 24
_POWER_SMOOTHING = 3.0
# Static corrections are tried above this leakage.
_MAX_LEAKAGE = 1e-3
# Leakage that remains after the corrections is reported above this share.
_NEGLIGIBLE_LEAKAGE = 2e-3
# A correction is kept if it leaves less than this share of the leakage.
_MAX_REMAINDER = 0.5
# Standard errors that are subtracted from the leakage after time-variant statics.
_KNOWN_SIGNIFICANCE = 0.5
# A correction must not remove this share more of the energy of a zone in which it leaks more.
_MAX_ZONE_HARM = 0.05
# A zone's leakage may rise by this share of the whole section's leakage before the correction.
_MAX_LEAK_MOVED = 0.1
# Without leakage, a correction is kept if it cuts the removed energy to this share.
_MAX_REMOVED = 0.93
# Traces are not denoised again unless their statics explain this share of their roughness.
_MIN_IMPROVEMENT = 0.05
# What is removed may have this many times the data's power at a frequency.
_MAX_REMOVED_POWER = 1.5


class Removed(NamedTuple):
    """What a denoiser takes out of a section. Each part has the section's shape."""

    total: Array
    sparse: Array
    """The bursts and spikes among the total."""
    later: Array | None = None
    """What a later stage, such as a network, is yet to add to the total."""

    def each(self, change: Callable[[Array], Array]) -> "Removed":
        later = None if self.later is None else change(self.later)
        return Removed(change(self.total), change(self.sparse), later)


Remover = Callable[[Array], Removed]


def correct_leakage(
    section: Array, removed: Removed, remove: Remover, period: float, grid: Grid | None = None
) -> tuple[Removed, float]:
    """The best of three tries: the first, one without statics, and one with statics in windows.

    Also returns the share of the levelled energy that was signal, and is lost; 0 if negligible.
    """

    def measured(trial: Removed) -> Leakage:
        return Leakage.of(section, trial.total * live, period, grid)

    live, is_windowed = live_mask(section), False
    leakage = leak_beyond(_MAX_LEAKAGE, section, removed.total * live, period, grid)
    # Among a few loud traces, a leak is hard to tell from chance.
    if leakage > _MAX_LEAKAGE or has_uneven_gains(section):
        cured = _aligned(section, removed, remove, period, grid)
        if cured is not removed and _is_better(after := measured(cured), measured(removed)):
            removed, leakage = cured, after.share()
    if leakage > _MAX_LEAKAGE:
        cured = _aligned_in_windows(section, removed, remove, period, grid)
        if is_windowed := _is_better(after := measured(cured), measured(removed)):
            removed, leakage = cured, after.share(_KNOWN_SIGNIFICANCE)
    if removed.later is not None:
        # The corrections were judged without the later stage, which can hide a leak in part.
        removed = Removed(np.add(removed.total, removed.later, out=removed.total), removed.sparse)
        # Statics in windows hide part of it too, so then the earlier figure stands.
        if leakage and not is_windowed:
            leakage = min(leakage, measured(removed).share())
    if leakage > _NEGLIGIBLE_LEAKAGE:
        # Orthogonalisation restores only part of the signal, so the earlier leakage is reported.
        return _orthogonalised(section, removed, period), leakage
    return removed, 0.0


def _is_better(cured: Leakage, plain: Leakage) -> bool:
    """A correction that suits the loud part of a record may wreck the rest, so all zones count."""
    removes_more = cured.removed_by_zone() > plain.removed_by_zone() + _MAX_ZONE_HARM
    tolerance = max(_NEGLIGIBLE_LEAKAGE, _MAX_LEAK_MOVED * plain.share())
    leaks_more = cured.leaked_by_zone() > plain.leaked_by_zone() + tolerance
    if (removes_more & leaks_more).any():
        return False
    if plain.share() > _MAX_LEAKAGE:
        return cured.share() < _MAX_REMAINDER * plain.share()
    removes_less = cured.removed_share < _MAX_REMOVED * plain.removed_share
    return removes_less and cured.share() <= plain.share()


def _aligned(
    section: Array, first_try: Removed, remove: Remover, period: float, grid: Grid | None
) -> Removed:
    """Only what is removed is shifted back, so what stays keeps its exact times and amplitudes."""
    statics = Statics.measure(section, period, grid)
    if statics.improvement(section) < _MIN_IMPROVEMENT:
        return first_try
    aligned = statics.remove(section)
    live = live_mask(aligned)
    return remove(aligned).each(lambda part: statics.restore(part * live))


def _aligned_in_windows(
    section: Array, first_try: Removed, remove: Remover, period: float, grid: Grid | None
) -> Removed:
    n_times = section.shape[1]
    length = min(round(WINDOW_PERIODS * period), n_times)
    weights = blend_weights(length)
    sums = first_try.each(np.zeros_like)
    coverage = np.zeros(n_times)
    for times in panels(n_times, length):
        in_window = first_try.each(itemgetter((..., times)))
        removed = _aligned(section[:, times], in_window, remove, period, grid)
        for summed, part in zip(sums, removed, strict=True):
            if summed is not None:
                summed[:, times] += weights * part
        coverage[times] += weights
    return sums.each(lambda summed: np.divide(summed, coverage, out=summed))


def _orthogonalised(section: Array, removed: Removed, period: float) -> Removed:
    """Give back what a local gain and phase of the output explain (Chen and Fomel, 2015)."""
    stft = STFT(frame_length(WINDOW_PERIODS * period, section.shape[1]), overlap=2)
    kept = stft.forward(section - removed.total)
    dense = stft.forward(removed.total - removed.sparse)
    energy = np.square(np.abs(kept), dtype=np.float64).sum(axis=-1, keepdims=True)
    gains = (dense * kept.conj()).sum(axis=-1, keepdims=True) / (energy + TINY)
    total = removed.total - stft.inverse(gains * kept, section.shape[1])
    return Removed(total, removed.sparse.astype(total.dtype, copy=False))


def band_guard(section: Array, removed: Removed) -> "BandGuard":
    """A filter that attenuates the frequencies at which more was removed than the section holds.

    Cutting out a burst is not linear, and so spreads energy beyond the section's band.
    """
    n_times = section.shape[1]
    n_fft = 2 * fft.next_fast_len(n_times * 5 // 8 + 1, real=True)
    bursty = np.einsum("ij,ij->i", removed.sparse, removed.sparse).argsort()[-_N_BAND_TRACES:]
    rows = np.union1d(bursty, np.linspace(0, len(section) - 1, _N_BAND_TRACES).astype(int))
    tapers = span_tapers(section[rows], 0.5).astype(np.float32)

    def power(values: Array) -> Array:
        spectra = fft.rfft(values[rows].astype(np.float32, copy=False) * tapers, n_fft)
        summed = np.square(np.abs(spectra)).sum(axis=0, dtype=np.float64)
        return gaussian_filter1d(summed, _POWER_SMOOTHING, mode="mirror")

    gains = (_MAX_REMOVED_POWER * power(section) / (power(removed.total) + TINY)).clip(max=1) ** 2
    return BandGuard(gains.astype(removed.total.dtype))


@dataclass(frozen=True)
class BandGuard:
    gains: Array

    def apply(self, part: Array, section: Array) -> Array:
        if self.gains.min() == 1:
            return part

        def filtered(block: slice) -> Array:
            live = part[block] * live_mask(section[block])
            spectra = fft.rfft(live, 2 * len(self.gains) - 2) * self.gains
            return fft.irfft(spectra, overwrite_x=True)[:, : part.shape[1]]

        return by_blocks(filtered, *part.shape)
