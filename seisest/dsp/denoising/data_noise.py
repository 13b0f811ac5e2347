"""A model of the noise in a line or cube, measured without a denoiser.

In a small window, reflections fill few wavenumbers. Noise is smooth in wavenumber, and is in every
window. It has a white part, and a part that neighbours share, as they do after migration::

    power = white(window, frequency) + shared(window, frequency) * tint(wavenumber, frequency)

The tint is a mixture of broad, level-topped shapes, so it cannot follow a reflection's narrow peak.
The parts are fitted by the multiplicative updates of Fevotte, Bertin and Durrieu (2009), to those
bins that stand no higher than the model. The recipe is our own.

Arrays here are cubes, ``(n_inlines, n_crosslines, n_times)``. A line is a cube of one inline.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import distance_transform_edt, gaussian_filter

from seisest.dsp import TINY, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.interpolation import interpolate_along
from seisest.dsp.core.levels import without_steep_decay
from seisest.dsp.core.mutes import alive_traces, live_mask, live_rms
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.along_beds import mean_along_beds
from seisest.dsp.denoising.bursts import find_bursts, guess_bursts
from seisest.dsp.denoising.fx import overlapping_parts
from seisest.dsp.denoising.godec import N_PASSES, WINDOW_PERIODS, WINDOW_TRACES
from seisest.dsp.denoising.godec_fk import FKGoDec
from seisest.dsp.denoising.noise_floors import MIN_POWER
from seisest.dsp.transforms.stft import STFT, frame_length

Place = tuple[slice, ...]

MIN_TRACES = 12
"""With fewer traces side by side, a reflection fills most wavenumbers, as noise does."""
MIN_TIMES = 32

# A window's length in dominant periods, and its width on a line and along each side on a cube.
_PERIODS = 5
_LINE_WIDTH = 32
_CUBE_WIDTH = 16
# The size of the zones that each have their own tint, in windows along each axis.
_ZONE_WINDOWS = 3, 3, 6
# The half-power wavenumbers of the tint's shapes, in cycles per trace. A narrower shape would take
# weak reflections for noise.
_HALF_POWERS = 0.12, 0.19, 0.3
# The deviations over which the levels are smoothed: in windows along each axis, and in dominant
# frequencies. Faults and crossing events look like shared noise, so that level is the smoother.
_WHITE_SMOOTHING = 0.7, 0.7, 0.7, 2
_SHARED_SMOOTHING = 2, 2, 1, 2
# A bin counts half as noise where the bins around it have this many times the model's power.
_PEAK = 1.35
_N_UPDATES = 30


def can_be_measured(data: Array) -> bool:
    return int(data.any(axis=-1).sum()) >= MIN_TRACES and data.shape[-1] >= MIN_TIMES


class Draw(NamedTuple):
    white: Array
    shared: Array


@dataclass(frozen=True)
class DataNoise:
    zones: list[tuple[Place, list[Array], "Zone"]]
    """Each with its place, and its share of the power along each axis there."""
    envelope: Array
    """The data's amplitude, with any steep decay. It is zero in mutes and on dead traces."""
    bursts: Array
    """Bursts and spikes are not Gaussian, so they are kept as they were found."""

    @classmethod
    def measure(cls, cube: Array) -> Self:
        grid, rows = Grid(*cube.shape[:2]), cube.reshape(-1, cube.shape[2])
        section, decay = without_steep_decay(without_clear_bias(rows))
        rms, live = live_rms(section), live_mask(rows)
        section = (section / rms).astype(np.float32)
        envelope = (rms * live * (1.0 if decay is None else decay)).reshape(cube.shape)
        period = dominant_period(section)
        steady, bursts = _without_bursts_or_gaps(section, grid, period)
        steady, live = steady.reshape(cube.shape), live.reshape(cube.shape)
        zones = [
            (place, shares, Zone.measure(steady[place], live[place]))
            for place, shares in _zones(cube.shape, period)
            if live[place].any()
        ]
        return cls(zones, envelope, envelope * bursts.reshape(cube.shape))

    @classmethod
    def of_noise_alone(cls, rest: Array, bursts: Array) -> Self:
        """For too few traces to measure. `rest` is what a denoiser removed from them."""
        rms, live = live_rms(rest), live_mask(rest)[None]
        windows = Windows.over(live.shape, dominant_period(rest))
        powers = windows.powers(rest / rms).mean(axis=(3, 4))
        powers /= windows.share_of(live).clip(min=0.1)[..., None]
        white = gaussian_filter(powers, 0.7, mode="nearest").clip(min=MIN_POWER)
        mixture = np.zeros((_mixed([_shapes(1), _shapes(len(rest))]).shape[1], white.shape[3]))
        zone = (slice(None),) * 3, [np.ones(1)] * 3, Zone(windows, white, white, mixture)
        return cls([zone], rms * live, bursts[None])

    def scaled(self, gain: float) -> Self:
        return replace(self, envelope=gain * self.envelope, bursts=gain * self.bursts)

    def weakened(self, power: float) -> Self:
        """With this share of the Gaussian noise's power, and the same bursts."""
        return replace(self, envelope=power**0.5 * self.envelope)

    def draw(self, rng: np.random.Generator) -> Draw:
        """New Gaussian noise like the data's own, without its bursts."""
        parts = np.zeros((2, *self.envelope.shape), np.float32)
        for place, shares, zone in self.zones:
            parts[:, *place] += np.sqrt(np.einsum("i,j,k", *shares)) * zone.draw(rng)
        return Draw(*(self.envelope * parts))


@dataclass(frozen=True)
class Zone:
    """The model for one part of the data. With one tint for a whole line, its quiet parts would
    pull the model down, and the noise elsewhere would then pass for reflections."""

    windows: "Windows"
    white: Array
    """The power in each window and at each frequency."""
    shared: Array
    mixture: Array
    """The tint's share of each shape, ``(n_shapes, n_frequencies)``."""

    @classmethod
    def measure(cls, steady: Array, live: Array) -> Self:
        """`steady` has its dead traces filled, and `live` shows where the data is not zero."""
        rows = steady.reshape(-1, steady.shape[2])
        windows = Windows.over(steady.shape, dominant_period(rows))
        filled = windows.share_of(live_mask(rows))
        # The edge of a mute spreads reflections over all wavenumbers.
        is_usable = filled >= 0.9 * filled.max()
        exposure = windows.share_of(live).clip(min=0.1)[..., None, None, None]
        return cls(windows, *_fit(windows, windows.powers(steady) / exposure, is_usable))

    def draw(self, rng: np.random.Generator) -> Array:
        """The white part and the shared part."""
        *grid, n_times = self.windows.shape
        stft = STFT(frame_length(self.windows.size[2], n_times), overlap=2)
        # A margin keeps the two ends of a line from sharing their noise.
        padded = [fft.next_fast_len(n + 8) if n > 1 else 1 for n in grid]
        white, shared = (
            stft.forward(rng.standard_normal((np.prod(shape), n_times), np.float32))
            for shape in (grid, padded)
        )
        mixture = interpolate_along(self.mixture, 1, self.windows.frequencies, stft.frequencies)
        tint = _mixed([_shapes(n) for n in padded]) @ mixture
        waves = fft.fft2(shared.reshape(*padded, *shared.shape[1:]), axes=(0, 1))
        waves *= np.sqrt(tint).reshape(*padded, 1, -1)
        shared = fft.ifft2(waves, axes=(0, 1))[: grid[0], : grid[1]].reshape(white.shape)

        def at_level(cells: Array, level: Array) -> Array:
            points = *map(np.arange, grid), stft.centres(cells.shape[1]), stft.frequencies
            logs = np.log(level) / 2
            for axis, knots in enumerate([*self.windows.middles, self.windows.frequencies]):
                logs = interpolate_along(logs, axis, knots, points[axis])
            rows = stft.inverse(cells * np.exp(logs).reshape(cells.shape), n_times)
            return rows.reshape(self.windows.shape)

        return np.stack([at_level(white, self.white), at_level(shared, self.shared)])


def _zones(shape: tuple[int, ...], period: float) -> Iterator[tuple[Place, list[Array]]]:
    """They overlap by a window."""
    overlaps = Windows.over(shape, period).size
    cuts = (
        overlapping_parts(n, max(round(n / (count * overlap)), 1), overlap)
        for n, overlap, count in zip(shape, overlaps, _ZONE_WINDOWS, strict=True)
    )
    for parts in product(*cuts):
        yield tuple(span for span, _ in parts), [shares for _, shares in parts]


def _without_bursts_or_gaps(section: Array, grid: Grid, period: float) -> tuple[Array, Array]:
    """The section with its dead traces filled, since a gap would pass for noise; and its bursts."""
    window = frame_length(WINDOW_PERIODS * period, section.shape[1])
    is_dead = ~alive_traces(section)
    if is_dead.any() and np.count_nonzero(~is_dead) >= MIN_TRACES:
        signal = FKGoDec(grid, window, WINDOW_TRACES, 1.0, 1.0, N_PASSES).fill(section)
        section = np.where(is_dead[:, None], signal, section)
    calmed = section - guess_bursts(section, window, 1.0, grid)
    beds = mean_along_beds(calmed.reshape(*grid, -1), 1.5, period, gap=1).reshape(section.shape)
    bursts = find_bursts(section - beds, beds, window, 1.0, grid)
    return section - bursts, bursts


@dataclass(frozen=True)
class Windows:
    """Hann-tapered windows that overlap by half or more, and lie inside a cube."""

    shape: tuple[int, ...]
    size: tuple[int, ...]
    period: float

    @classmethod
    def over(cls, shape: tuple[int, ...], period: float) -> Self:
        # Even a short line has several windows across, so that no fault can lie in all of them.
        width = int(np.clip(max(shape[:2]) // 2, MIN_TRACES, _LINE_WIDTH))
        width = _CUBE_WIDTH if min(shape[:2]) > 1 else width
        size = np.minimum((width, width, frame_length(_PERIODS * period, shape[2])), shape)
        return cls(shape, tuple(size.tolist()), period)

    @property
    def starts(self) -> list[Array]:
        spare = np.subtract(self.shape, self.size)
        counts = -(-2 * spare // self.size) + 1
        return [
            np.linspace(0, *each).round().astype(int) for each in zip(spare, counts, strict=True)
        ]

    @property
    def middles(self) -> list[Array]:
        return [first + (n - 1) / 2 for first, n in zip(self.starts, self.size, strict=True)]

    @property
    def frequencies(self) -> Array:
        return fft.rfftfreq(self.size[2])

    def powers(self, values: Array) -> Array:
        """``(*windows, *wavenumbers, n_frequencies)``. Unit white noise reads 1."""
        return np.abs(fft.rfftn(self._tapered(values), axes=(3, 4, 5))) ** 2

    def share_of(self, mask: Array) -> Array:
        return np.square(self._tapered(mask)).sum(axis=(3, 4, 5))

    def _tapered(self, values: Array) -> Array:
        taper = np.einsum("i,j,k", *map(_hann, self.size))
        cut = sliding_window_view(values.reshape(self.shape), self.size)[np.ix_(*self.starts)]
        return cut * (taper / np.linalg.norm(taper)).astype(np.float32)


def _hann(length: int) -> Array:
    return np.hanning(length + 2)[1:-1]


def _shapes(count: int) -> Array:
    """On the wavenumbers of `count` traces: a level shape, and then Gaussians and soft boxes."""
    if count == 1:
        return np.ones((1, 1))
    aliases = np.abs(fft.fftfreq(count) + np.c_[-1:2])[..., None] / _HALF_POWERS
    return np.hstack([np.ones((count, 1)), *((0.5**aliases**n).sum(axis=0) for n in (2, 6))])


def _shapes_in_window(width: int) -> Array:
    """As a taper of `width` traces blurs them."""
    if width == 1:
        return _shapes(1)
    fine = 8 * width
    likeness = fft.ifft(np.abs(fft.fft(_hann(width), fine)) ** 2).real[:, None]
    blurred = fft.fft(fft.ifft(_shapes(fine), axis=0) * likeness / likeness[0], axis=0)
    return blurred.real[::8].clip(min=0)


def _mixed(shapes: list[Array]) -> Array:
    """Each product of an inline and a crossline shape but the level one, which is white noise."""
    return np.kron(*shapes)[:, 1:].astype(np.float32)


def _with_surroundings(powers: Array) -> tuple[Array, Array]:
    """The powers and their local means, with all wavenumbers on one axis."""
    modes = ["nearest"] * 3 + ["wrap", "wrap", "mirror"]
    around = gaussian_filter(powers, (1, 1, 1, 0.6, 0.6, 0.7), mode=modes)
    shape = *powers.shape[:3], -1, powers.shape[5]
    return powers.reshape(shape) + MIN_POWER, around.reshape(shape) + MIN_POWER


def _off_peak(ratios: Array) -> Array:
    """From 1 for a bin whose surroundings have the model's power, to 0 for a reflection."""
    squares = np.square(np.minimum(ratios / _PEAK, 1e3))
    return 1 / (1 + squares * squares * squares)


def _fit(windows: Windows, powers: Array, is_usable: Array) -> tuple[Array, Array, Array]:
    """The white level, the shared level and the tint's mixture."""
    nearest = tuple(distance_transform_edt(~is_usable, return_distances=False, return_indices=True))
    dominant_bin = windows.size[2] / windows.period
    powers, around = _with_surroundings(powers)
    # Leaving out the peaks also leaves out the loudest noise. White noise shows by how much.
    unit = np.random.default_rng(0).standard_normal(windows.shape, np.float32)
    unit_powers, unit_around = _with_surroundings(windows.powers(unit))
    powers /= np.average(unit_powers, weights=_off_peak(unit_around / unit_powers.mean()))
    powers *= unit_powers.mean()

    def updated(level: Array, sums: Iterable[Array], deviations: tuple) -> Array:
        """A level is a colour for the whole cube, times a smooth local factor."""
        sigmas = *deviations[:3], deviations[3] * dominant_bin

        def smoothed(values: Array) -> Array:
            return gaussian_filter(values, sigmas, mode="nearest", truncate=3)

        found, expected = (level * each + 1e-6 for each in sums)
        change = found.sum(axis=(0, 1, 2)) / expected.sum(axis=(0, 1, 2))
        colour, weights = np.log(level)[is_usable].mean(axis=0), smoothed(expected)
        local = np.exp(smoothed(expected * (np.log(level) - colour)) / weights)
        local *= smoothed(found / change) / weights
        return (local * change * np.exp(colour))[nearest].clip(min=MIN_POWER)

    # The fit comes down from the mean power. From below, it would stop at the white floor.
    white, shared = (
        np.exp(gaussian_filter(np.log(start)[nearest], 0.7, mode="nearest", axes=(0, 1, 2)))
        for start in (np.quantile(around, 0.15, axis=3).astype(np.float32), around.mean(axis=3))
    )
    shapes = _mixed([_shapes_in_window(width) for width in windows.size[:2]])
    mixture = np.ones((shapes.shape[1], powers.shape[4]), np.float32) / shapes.mean(axis=0)[:, None]
    for _ in range(_N_UPDATES):
        mixture /= shapes.mean(axis=0) @ mixture + TINY
        tint = shapes @ mixture
        model = white[..., None, :] + shared[..., None, :] * tint
        expected = _off_peak(around / model) * is_usable[..., None, None] / model
        pair = expected * (powers / model), expected
        found_by_shape, expected_by_shape = (
            shapes.T @ np.einsum("xytkf,xytf->kf", each, shared) + TINY for each in pair
        )
        white = updated(white, (each.sum(axis=3) for each in pair), _WHITE_SMOOTHING)
        by_tint = (np.einsum("xytkf,kf->xytf", each, tint) for each in pair)
        shared = updated(shared, by_tint, _SHARED_SMOOTHING)
        # The shapes are much alike, so plain steps would converge slowly.
        mixture *= (found_by_shape / expected_by_shape) ** 2
    return white, shared, mixture / (shapes.mean(axis=0) @ mixture + TINY)
