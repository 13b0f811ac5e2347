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
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.denoising.along_beds import mean_along_beds
from seisest.dsp.denoising.convolution import Convolution
from seisest.dsp.denoising.fx import overlapping_parts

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
        layers = {
            name: Convolution.of(kernel, stored.get(f"{name}.bias"))
            for name, kernel in stored.items()
            if not name.endswith(".bias")
        }
    return Network(lambda values, name: layers[name](values), is_cube)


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
