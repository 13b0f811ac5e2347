"""What the networks see. Training and `learned` both take it from here.

Arrays are cubes, ``(n_inlines, n_crosslines, n_times)``. A line is a cube of one inline.
"""

from typing import Literal, NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter

from seisest.dsp import TINY, Array
from seisest.dsp.denoising.along_beds import mean_along_beds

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
