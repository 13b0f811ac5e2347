"""A trained network's correction to GoDec's result. `training` in the repository makes the weights.

The network sees all data at one dominant period and in units of its local noise, so neither the
sample rate nor the amplitude matters.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from scipy import fft

from seisest.dsp import Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.denoising.convolution import apply_layer
from seisest.dsp.denoising.learned_inputs import PERIOD, Inputs, Noise
from seisest.dsp.denoising.network import STRIDE, Network
from seisest.dsp.denoising.slabs import overlapping_parts

# The longest side of the tiles that the network is given, and their overlap.
_LINE_TILES = 768, 32
_CUBE_TILES = 112, 16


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
