"""A trained network's correction to GoDec's result. `training` in the repository makes the weights.

The network sees all data at one dominant period and in units of its local noise, so neither the
sample rate nor the amplitude matters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter

from seisest.dsp import TINY, Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.lanes import N_LANES, load_real, maximum, multiply_add, store
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.denoising.along_beds import mean_along_beds
from seisest.dsp.denoising.fx import overlapping_parts

# Samples that are computed together. Their sums just fill the processor's registers.
_RUN = 6

Noise = Literal["random", "migrated"]

PERIOD = 6.0
"""The dominant period, in samples, to which data with a longer one is resampled."""

# The windows in which the noise is measured, and those in which the signal is.
_LINE_WINDOWS = (1, 25, 37), (1, 9, 15)
_CUBE_WINDOWS = (11, 11, 23), (5, 5, 13)
# The deviation, in traces, of the mean along the beds.
_LINE_SPREAD = 3.5
_CUBE_SPREAD = 2.0
# The noise is taken to have at least this share of the signal's power.
_MIN_NOISE = 1e-7
# The guess is compressed above this many times the noise's amplitude.
_KNEE = 4.0

STRIDE = 8
"""Each side of the input is a multiple of this, because it is halved three times."""

Layer = Callable[[Any, str], Any]
"""Applies the convolution of this name to some values."""

# The longest side of the tiles that the network is given, and their overlap.
_LINE_TILES = 768, 32
_CUBE_TILES = 112, 16


# A network's layer: a convolution of many channels, with zeros beyond the edges.


def apply_layer(values: Array, kernel: Array, bias: Array | None) -> Array:
    """`values` are ``(n_cubes, *shape, n_in)``, and `kernel` is ``(*taps, n_in, n_out)``.

    A layer with a bias is also rectified.
    """
    *taps, _, n_out = kernel.shape
    *shape, n_times, _ = values.shape
    n_blocks = -(-n_out // N_LANES)
    by_block = np.zeros((*kernel.shape[:-1], n_blocks * N_LANES), np.float32)
    by_block[..., :n_out] = kernel
    by_block = by_block.reshape(*taps[:2], -1, n_blocks, N_LANES).transpose(3, 0, 1, 2, 4).copy()
    starts = np.zeros((n_blocks, N_LANES), np.float32)
    starts.flat[:n_out] = 0 if bias is None else bias
    floor = np.float32(-np.inf if bias is None else 0)

    margins = [[count // 2, count // 2] for count in taps]
    margins[2][1] += max(_RUN - n_times, 0)
    result = np.empty((*shape, max(n_times, _RUN), n_blocks, N_LANES), np.float32)
    for cube, output in zip(values, result, strict=True):
        padded = np.pad(cube, [*margins, [0, 0]]) if np.any(margins) else cube
        _convolve(np.ascontiguousarray(padded), by_block, starts, floor, output)
    return result.reshape(*result.shape[:4], -1)[..., :n_times, :n_out]


@compiled
def _convolve(
    padded: Array, kernel: Array, starts: Array, floor: np.float32, output: Array
) -> None:
    """The taps along time and the channels lie in one stretch of memory, so they share a loop."""
    n_times = output.shape[2]
    for x, y in np.ndindex(output.shape[:2]):
        for block in range(len(kernel)):
            for run in range(0, n_times, _RUN):
                t = min(run, n_times - _RUN)
                a = b = c = d = e = f = load_real(starts, (block,))
                for i in range(kernel.shape[1]):
                    for j in range(kernel.shape[2]):
                        rows = padded[x + i, y + j, t:]
                        # k runs on past a row's end, into the rows of the later taps.
                        for k in range(np.uint64(kernel.shape[3])):
                            weights = load_real(kernel, (block, i, j, k))
                            a = multiply_add(rows[0, k], weights, a)
                            b = multiply_add(rows[1, k], weights, b)
                            c = multiply_add(rows[2, k], weights, c)
                            d = multiply_add(rows[3, k], weights, d)
                            e = multiply_add(rows[4, k], weights, e)
                            f = multiply_add(rows[5, k], weights, f)
                store(output, (x, y, t, block), maximum(a, floor))
                store(output, (x, y, t + 1, block), maximum(b, floor))
                store(output, (x, y, t + 2, block), maximum(c, floor))
                store(output, (x, y, t + 3, block), maximum(d, floor))
                store(output, (x, y, t + 4, block), maximum(e, floor))
                store(output, (x, y, t + 5, block), maximum(f, floor))


# What the networks see, in training as well as in use.
#
# Arrays are cubes, ``(n_inlines, n_crosslines, n_times)``. A line is a cube of one inline.


class Inputs(NamedTuple):
    """The denoised data is ``guess + unit * network(channels)``."""

    guess: Array
    unit: Array
    """The local rms of what the guess removed."""
    channels: Array
    """``(*shape, 3)``: what the guess removed, the guess, and how another guess differs from it."""

    @classmethod
    def of(cls, data: Array, denoised: Array, live: Array, noise: Noise) -> Self:
        """`denoised` is the `data` without the random noise that GoDec finds."""
        is_cube = len(data) > 1
        wide, narrow = _CUBE_WINDOWS if is_cube else _LINE_WINDOWS

        def local_power(values: Array, window: tuple[int, ...]) -> Array:
            return uniform_filter(np.square(values), window).clip(min=0)

        denoised = denoised * live
        smoothed = mean_along_beds(denoised, _CUBE_SPREAD if is_cube else _LINE_SPREAD, PERIOD)
        guess, other = (smoothed, denoised) if noise == "migrated" else (denoised, smoothed)
        removed, difference = (data - guess) * live, other - guess
        signal_power = local_power(guess, narrow)
        noise_power = local_power(removed, wide)
        if not live.all():
            noise_power /= local_power(live.astype(np.float32), wide).clip(min=1 / np.prod(wide))
        noise_power += _MIN_NOISE * signal_power + TINY
        unit = np.sqrt(noise_power)
        channels = [
            removed / unit,
            0.5 * guess / np.sqrt(noise_power + signal_power / _KNEE**2),
            2 * difference / np.sqrt(noise_power + local_power(difference, narrow)),
        ]
        return cls(guess, unit, np.stack(channels, axis=-1))


# A U-Net (Ronneberger, Fischer and Brox, 2015) with two streams of channels.
#
# The waves pass only through linear filters and through gains. The evidence is computed from the
# waves' magnitudes, and sets those gains. So the network is an adaptive filter, as Wiener's is: its
# output changes sign with its input, and silence stays silence.
#
# Values are ``(n_cubes, n_inlines, n_crosslines, n_times, n_channels)``, as numpy arrays or, in
# training, as torch tensors. A line is a cube of one inline.


@dataclass(frozen=True)
class Network:
    layer: Layer
    is_cube: bool

    def __call__(self, channels: Any) -> Any:
        """One value for each sample."""
        waves = self.layer(self._halved(channels), "first")
        waves, _ = self._level(0, waves, 0)
        return self._doubled(self.layer(waves, "last"))[..., 0]

    def _level(self, depth: int, waves: Any, evidence: Any) -> tuple[Any, Any]:
        waves, evidence = self._block(f"{depth}.early", waves, evidence)
        if 2 ** (depth + 1) < STRIDE:
            coarse_waves, coarse_evidence = self._level(
                depth + 1,
                self.layer(self._halved(waves), f"{depth}.waves_down"),
                self.layer(self._halved(evidence), f"{depth}.evidence_down"),
            )
            waves = waves + self._doubled(self.layer(coarse_waves, f"{depth}.waves_up"))
            evidence = evidence + self._doubled(self.layer(coarse_evidence, f"{depth}.evidence_up"))
        return self._block(f"{depth}.late", waves, evidence)

    def _block(self, name: str, waves: Any, evidence: Any) -> tuple[Any, Any]:
        """The layers "evidence" and "gains" have a bias, and are rectified."""
        filtered = self.layer(waves, f"{name}.filters")
        evidence = self.layer(abs(filtered) + evidence, f"{name}.evidence")
        gains = self.layer(evidence, f"{name}.gains")
        return waves + self.layer(gains * filtered, f"{name}.mixing"), evidence

    def _halved(self, values: Any) -> Any:
        """Each block of two samples along every axis becomes channels."""
        count, n_inlines, n_crosslines, n_times, _ = values.shape
        step = 2 if self.is_cube else 1
        x, y, t = n_inlines // step, n_crosslines // 2, n_times // 2
        blocks = values.reshape(count, x, step, y, 2, t, -1)
        return blocks.swapaxes(2, 3).swapaxes(3, 5).reshape(count, x, y, t, -1)

    def _doubled(self, values: Any) -> Any:
        """The inverse of `_halved`."""
        count, x, y, t, _ = values.shape
        step = 2 if self.is_cube else 1
        blocks = values.reshape(count, x, y, t, 2, step, -1)
        return blocks.swapaxes(3, 5).swapaxes(2, 3).reshape(count, step * x, 2 * y, 2 * t, -1)


# A trained network's correction to GoDec's result.


@dataclass(frozen=True)
class Correction:
    noise: Noise
    period: float
    """The dominant one, in samples."""

    def __call__(self, section: Array, signal: Array, sparse: Array, grid: Grid) -> Array:
        """What to add to GoDec's `signal`, for a section of about unit rms."""
        n_times = section.shape[1]
        n_resampled = min(n_times, max(round(n_times * PERIOD / self.period), STRIDE))
        nearest = ((np.arange(n_resampled) + 0.5) * n_times / n_resampled).astype(int)
        live = live_mask(section)[:, nearest].reshape(*grid, -1)
        data, denoised = (
            _resampled(x, n_resampled).reshape(live.shape) for x in (section - sparse, signal)
        )
        inputs = Inputs.of(data, denoised, live, self.noise)
        error = inputs.unit * _by_tiles(network_for(self.noise, grid.is_cube), inputs.channels)
        correction = live * (inputs.guess + error - denoised)
        return _resampled(correction.reshape(len(section), -1), n_times)


def weights_path(noise: Noise, is_cube: bool) -> Path:
    return Path(__file__).with_name("weights") / f"{noise}_{'cube' if is_cube else 'line'}.npz"


@cache
def network_for(noise: Noise, is_cube: bool) -> Network:
    with np.load(weights_path(noise, is_cube), allow_pickle=False) as stored:
        weights = {name: values.astype(np.float32) for name, values in stored.items()}

    def layer(values: Array, name: str) -> Array:
        return apply_layer(values, weights[name], weights.get(f"{name}.bias"))

    return Network(layer, is_cube)


def _resampled(section: Array, n_times: int) -> Array:
    """By the cosine transform, so that the ends of the traces do not ring."""
    section = section.astype(np.float32, copy=False)
    if n_times == section.shape[1]:
        return section
    return fft.idct(fft.dct(section, norm="forward"), n=n_times, norm="forward")


def _by_tiles(network: Network, channels: Array) -> Array:
    side, overlap = _CUBE_TILES if network.is_cube else _LINE_TILES
    cuts = (
        overlapping_parts(n, max(1, -(-(n - overlap) // (side - overlap))), overlap)
        for n in channels.shape[:3]
    )
    output = np.zeros(channels.shape[:3], np.float32)
    for (x, x_weights), (y, y_weights), (t, t_weights) in product(*cuts):
        weights = x_weights[:, None, None] * y_weights[:, None] * t_weights
        output[x, y, t] += weights * _on_tile(network, channels[x, y, t])
    return output


def _on_tile(network: Network, channels: Array) -> Array:
    """The padding looks like dead traces and mutes, which training has shown to the network."""
    shape = channels.shape[:3]
    padding = [(0, -n % STRIDE) for n in shape]
    if not network.is_cube:
        padding[0] = 0, 0
    return network(np.pad(channels, [*padding, (0, 0)])[None])[0][*map(slice, shape)]
