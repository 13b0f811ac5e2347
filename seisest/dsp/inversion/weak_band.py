"""Recovering a stack's weak frequencies from its neighbours, before a filter lifts them.

The whitened stack is split along the beds into lateral scales. With the wavelet's power W and the
noise's power N, each scale gets the Wiener gain::

    W(f) / (W(f) + r(x, t) N(f))

The ratio r of noise to signal in that scale, at that place, is measured in the strong band. So each
frequency is averaged over as many traces as its noise requires. The recipe is our own.

Arrays are cubes, and a line is a cube of one inline.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain, islice
from operator import add, iadd, imul
from typing import NamedTuple, Self

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.blocks import by_blocks
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.filtering import TraceFilter, rising_edge
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.levels import without_steep_decay
from seisest.dsp.core.mutes import live_mask, live_rms
from seisest.dsp.core.signal_noise import Spectrum, estimate_spectrum, smooth_power
from seisest.dsp.core.spectra import mean_power
from seisest.dsp.core.statics import Statics, has_uneven_gains
from seisest.dsp.denoising.lateral_scales import Scale, Splitter
from seisest.dsp.denoising.learned import Noise
from seisest.dsp.inversion.wavelet_power import wavelet_power
from seisest.dsp.transforms.gabor import Gabor, raw_local_powers

# Each scale is shared out between the two of these values of log10(r) that are nearest to its own.
_LOG_RATIOS = np.arange(-4, 4)
# This scale, counted from the finest, is taken to be noise alone.
_NOISE_SCALE = {"random": 0, "migrated": 2}
# A scale's signal is its energy less this many times its noise, so that blank zones stay blank.
_CAUTION = {"random": 1.6, "migrated": 2.2}
# Beds are too steep, or they cross, if the finest scale has this share of the signal.
_MAX_UNFOLLOWED = 0.06
# Statics are followed if they explain this share of the roughness of a run of this many traces.
_MIN_STATICS_SHARE, _N_STATICS_TRACES = 0.4, 48
# And if the usual step between their lags changes by this share of the period.
_MIN_JITTER = 0.03
# Below this share of the peak power, whitening would be lost in single precision.
_MIN_POWER = 1e-8
# The band fades over this many dominant frequencies. A sharp end would ring into blank zones.
_FADE_WIDTH = 0.1
# The wavelet is read from the mean after this many steps. Later ones stretch the beds enough to
# spread the band over a high cut.
_N_MEAN_STEPS = 5
# The recovered stack is taken to have this share of that mean's noise.
_NOISE_LEFT = 0.01


class Recovered(NamedTuple):
    """A stack without its noise, as rows."""

    white: Array
    """The whitened traces, with their margins."""
    levels: Array
    """What each sample was divided by; zero where it is muted."""


class _Split(NamedTuple):
    """Of the traces that are `kept`."""

    by_ratio: Array
    """The whitened traces with their margins, shared out over `_LOG_RATIOS`."""
    levels: Array
    kept: Array
    fine: Scale
    """It is taken to be noise alone."""
    mean: Scale
    """The sum of the coarse scales."""
    unfollowed: float
    """The share of the strong band that is coherent, but does not follow the beds."""


@dataclass(frozen=True)
class WeakBand:
    filter: TraceFilter
    spectrum: Spectrum
    """That of single traces."""
    rms: float
    has_statics: bool
    noise: Noise
    gabor: Gabor | None
    """None if the wavelet does not change with time."""
    spectra: tuple[Spectrum, ...] = ()
    """Those of the recovered stack, for each window in time."""
    gains: Array | None = None
    """``(n_ratios, n_windows, n_frequencies)``."""

    @classmethod
    def fit(
        cls, cube: Array, noise: Noise, gabor: Gabor | None, smoothing: float
    ) -> tuple[Self, Recovered] | None:
        """Also returns what `recover` gives for this cube. None if neighbours cannot help.

        The spectra of `gabor`'s windows are averaged over a Gaussian of `smoothing` windows.
        """
        rows, decay = without_steep_decay(cube.reshape(-1, cube.shape[2]))
        rows = without_clear_bias(rows)
        spectrum = estimate_spectrum(rows)
        if not (spectrum.is_shared and spectrum.signal.any()):
            return None
        floor = _MIN_POWER * spectrum.total.max()
        spectrum = replace(spectrum, total=spectrum.total + floor, noise=spectrum.noise + floor)
        filter_ = TraceFilter.design(spectrum, cube.shape[2], 100 * _MIN_POWER, decay=decay)
        has_statics = _has_statics(rows.reshape(cube.shape), spectrum.period)
        self = cls(filter_, spectrum, live_rms(rows), has_statics, noise, gabor)
        split = self._split(cube)
        if split.unfollowed > _MAX_UNFOLLOWED or not split.fine.values.any():
            return None
        self = self._with_gains(split, smoothing)
        return self, self._joined(split)

    def recover(self, cube: Array) -> Recovered:
        """The cube must have a live trace."""
        return self._joined(self._split(cube))

    def filtered(self, recovered: Recovered, responses: Array | float = 1.0) -> Array:
        """The recovered traces, through a response for each window in time."""
        colour = np.sqrt(self._on(self.frequencies, self.spectrum.total))
        rows = self._summed(recovered.white[None], np.atleast_2d(responses * colour)[None])
        return recovered.levels * rows[:, self._inside(recovered.levels)]

    @property
    def frequencies(self) -> Array:
        """Where the responses must be given."""
        return (self.gabor or self.filter).frequencies

    @property
    def _strong(self) -> Array:
        """The signal's share of the power, which is the guide's gain."""
        return self.spectrum.signal / self.spectrum.total

    def _on(self, frequencies: Array, values: Array) -> Array:
        return np.interp(frequencies, self.spectrum.frequencies, values)

    def _inside(self, traces: Array) -> slice:
        """The samples between the margins."""
        return slice(self.filter.extender.reach, self.filter.extender.reach + traces.shape[-1])

    def _split(self, cube: Array) -> _Split:
        # Lines that are dead all along are stepped over, and so are a line's dead traces.
        inlines, crosslines = (np.asarray(cube.any(axis=(axis, 2))) for axis in (1, 0))
        kept, grid = np.outer(inlines, crosslines), Grid(inlines.sum(), crosslines.sum())
        rows, shape, inside = without_clear_bias(cube[kept]), (*grid, -1), self._inside(cube)
        strong, live = self._strong, live_mask(rows)
        period = 1 / np.average(self.spectrum.frequencies, weights=strong**3)
        levels = np.full((1, 1), self.rms) * (1 if self.filter.decay is None else self.filter.decay)
        lags = None
        if self.has_statics:
            statics = Statics.measure(rows / levels, period, grid)
            lags, levels = statics.lags.reshape(grid), levels * statics.gains[:, None]
        extended, guide = self._whitened(rows / levels)
        splitter = Splitter(live.reshape(shape), period)
        white, guide = ((live * each[:, inside]).reshape(shape) for each in (extended, guide))
        scales = splitter.scales(white, guide, lags)
        finest = list(islice(scales, _NOISE_SCALE[self.noise] + 1))
        # The guide's energy, and the part of it that is spread over all wavenumbers.
        whole, spread = np.mean(strong**2) / 2, np.mean(strong**2 * (1 - strong)) / 2
        unfollowed = (finest[0].energy.sum() / finest[0].noise_share.sum() - spread) / whole
        level = splitter.noise_level(finest, float(spread))

        by_ratio = np.zeros((len(_LOG_RATIOS), *extended.shape), np.float32)
        # What lies beyond a trace's ends is a guess, and its error does not average out.
        extended[:, inside] *= ~live
        by_ratio[_LOG_RATIOS == -1] = extended
        at_ends = 0.1 * 0.01 ** (splitter.insets / np.float32(period))
        mean = finest[0]
        for index, scale in enumerate(chain(finest, scales)):
            mean = Scale(*map(add, mean, scale)) if index > _N_MEAN_STEPS else scale
            noise = level * scale.noise_share
            signal = np.maximum(scale.energy - _CAUTION[self.noise] * noise, 0.02 * noise) + TINY
            ratios = (noise / signal).reshape(at_ends.shape) + at_ends + TINY
            places = (np.log10(ratios) - _LOG_RATIOS[0]).clip(0, len(_LOG_RATIOS) - 1.001)
            values = scale.values.reshape(rows.shape)
            _share_out(values, places.astype(np.float32), splitter.hop, by_ratio, inside.start)
        levels = (live * levels).astype(cube.dtype)
        return _Split(by_ratio, levels, kept.ravel(), finest[-1], mean, unfollowed)

    def _whitened(self, rows: Array) -> tuple[Array, Array]:
        """With margins; and the guide, which is the analytic signal of their strong band.

        Whitening must come first. Shifts and weights that change with time spread each frequency.
        """
        frequencies, n_fft = self.filter.frequencies, self.filter.n_fft
        spectra = fft.rfft(self.filter.extender.extend(rows, n_fft))
        spectra /= np.sqrt(self._on(frequencies, self.spectrum.total))
        spectra, strong = spectra.astype(np.complex64), self._on(frequencies, self._strong)
        return fft.irfft(spectra), fft.ifft(spectra * strong.astype(np.float32), n_fft)

    def _with_gains(self, split: _Split, smoothing: float) -> Self:
        frequencies = self.frequencies
        spectra, noises = self._measured(split, None, smoothing)
        if self.gabor:
            # One window has too few samples to show a high cut.
            band = frequencies <= _band_end(spectra[0])
            spectra, noises = self._measured(split, self.gabor, smoothing)
            spectra = [replace(each, signal=each.signal * band) for each in spectra]
        signals = [each.signal for each in spectra] / self._on(frequencies, self.spectrum.total)
        # The ratios are measured in the guide, so both powers are taken relative to the guide's.
        in_guide = self._on(frequencies, self._strong) ** 2
        signals, noises = (x / (x @ in_guide + TINY)[:, None] for x in (signals, noises))
        gains = signals / (signals + 10.0 ** _LOG_RATIOS[:, None, None] * noises + TINY)
        fade = _FADE_WIDTH / self.spectrum.period
        gains *= [1 - rising_edge(frequencies, end - fade, end) for end in map(_band_end, spectra)]
        left = (replace(each, noise=_NOISE_LEFT * each.noise) for each in spectra)
        return replace(self, spectra=tuple(left), gains=gains)

    def _measured(
        self, split: _Split, gabor: Gabor | None, smoothing: float
    ) -> tuple[list[Spectrum], Array]:
        """For each window: the mean's spectra, and the fine scale's whitened power."""

        def powers(scale: Scale) -> Array:
            rows = scale.values.reshape(split.levels.shape)
            if gabor is None:
                return mean_power(rows, self.filter.n_fft)[None]
            local = live_rms(rows) ** 2 * raw_local_powers(rows, gabor)
            return gaussian_filter1d(local, smoothing, axis=0, mode="nearest")

        frequencies, period = (gabor or self.filter).frequencies, self.spectrum.period
        noises = np.array(
            [smooth_power(power, 0.1 / period / frequencies[1]) for power in powers(split.fine)]
        )
        is_live = split.fine.energy > 0
        fine_share, share = (s.noise_share[is_live].mean() for s in (split.fine, split.mean))
        n_times = split.levels.shape[1]
        n_traces = share * np.count_nonzero(split.levels) / n_times
        length = n_times * min(1, np.sqrt(2 * np.pi) * smoothing / len(noises) if gabor else 1)
        colour = self._on(frequencies, self.spectrum.total)
        pairs = zip(colour * powers(split.mean), colour * noises * share / fine_share, strict=True)
        return [wavelet_power(*pair, period, length, n_traces) for pair in pairs], noises

    def _joined(self, split: _Split) -> Recovered:
        assert self.gains is not None
        parts = self._summed(split.by_ratio, self.gains), split.levels
        white, levels = (np.zeros((len(split.kept), part.shape[1]), part.dtype) for part in parts)
        white[split.kept], levels[split.kept] = parts
        return Recovered(white, levels)

    def _summed(self, parts: Array, gains: Array) -> Array:
        """Each part is filtered by its own gains, ``(n_windows, n_frequencies)``."""
        gains = gains.astype(np.complex64 if np.iscomplexobj(gains) else np.float32)
        if (gabor := self.gabor) is None:
            return fft.irfft(_weighted_sum(map(fft.rfft, parts), gains))
        # Whole windows are added at the start, so that the traces' own stay in their places.
        n_added = -(-self.filter.extender.reach // gabor.hop)
        margin = n_added * gabor.hop - self.filter.extender.reach
        length = margin + self.filter.n_fft
        gains = gains[:, (np.arange(gabor.n_frames(length)) - n_added).clip(0, gains.shape[1] - 1)]

        def summed(block: slice) -> Array:
            cells = map(gabor.forward, np.pad(parts[:, block], ((0, 0), (0, 0), (margin, 0))))
            return gabor.inverse(_weighted_sum(cells, gains), length)[:, margin:]

        return by_blocks(summed, parts.shape[1], gains.shape[1] * gabor.length)


def _has_statics(cube: Array, period: float) -> bool:
    """Judged on the middle of the fullest inline."""
    line = cube[cube.any(axis=2).sum(axis=1).argmax()]
    line = line[line.any(axis=1)]
    first = max(len(line) - _N_STATICS_TRACES, 0) // 2
    run = line[first : first + _N_STATICS_TRACES] / live_rms(line)
    statics = Statics.measure(run, period)
    # A steep dip is aligned too, but it does not jitter.
    is_uneven = np.median(np.abs(np.diff(statics.lags, 2))) > _MIN_JITTER * period
    return (
        bool(is_uneven or has_uneven_gains(run)) and statics.improvement(run) > _MIN_STATICS_SHARE
    )


def _band_end(spectrum: Spectrum) -> float:
    return spectrum.frequencies[spectrum.signal > 0].max(initial=0)


def _weighted_sum(spectra: Iterable[Array], gains: Array) -> Array:
    """The spectra are overwritten."""
    return reduce(iadd, map(imul, spectra, gains))


@compiled
def _share_out(values: Array, places: Array, hop: int, sums: Array, start: int) -> None:
    """Add each value to the two sums on either side of its place, which is known at the knots."""
    for row in range(len(values)):
        for knot in range(places.shape[1] - 1):
            step = (places[row, knot + 1] - places[row, knot]) / np.float32(hop)
            for t in range(knot * hop, min(knot * hop + hop, values.shape[1])):
                place = places[row, knot] + np.float32(t - knot * hop) * step
                below = int(place)
                upper = (place - np.float32(below)) * values[row, t]
                sums[below, row, start + t] += values[row, t] - upper
                sums[below + 1, row, start + t] += upper
