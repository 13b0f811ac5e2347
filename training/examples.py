"""Training examples: what a network sees, and what it should answer."""

import numpy as np
from recordings import draw

from seisest.dsp import Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import live_mask, live_rms
from seisest.dsp.denoising.godec import WINDOW_PERIODS, WINDOW_TRACES, window_length
from seisest.dsp.denoising.godec_fk import FKGoDec
from seisest.dsp.denoising.learned import PERIOD, Inputs, Noise


def example(seed: list[int], shape: tuple[int, int, int], noise: Noise) -> Array:
    """The network's channels, the wanted output and its emphasis, along the last axis."""
    grid = shape[:2] if shape[0] > 1 else shape[1:2]
    data, clean, emphasis = (x.reshape(-1, shape[2]) for x in draw(seed, grid, shape[2], noise))
    amplitude = live_rms(data)
    data, clean = data / amplitude, clean / amplitude
    window = window_length(WINDOW_PERIODS * PERIOD, shape[2])
    solver = FKGoDec(Grid(*shape[:2]), window, WINDOW_TRACES, alpha=1, threshold=1, n_passes=0)
    denoised, _ = solver.decompose(data, solver.noise_spectrum(data))
    data, denoised, clean, live = (
        x.reshape(shape) for x in (data, denoised, clean, live_mask(data))
    )
    inputs = Inputs.of(data, denoised, live, noise)
    wanted = (live * (clean - inputs.guess) / inputs.unit).clip(-100, 100)
    answers = np.stack([wanted, emphasis.reshape(shape)], axis=-1)
    return np.concatenate([inputs.channels, answers], axis=-1).astype(np.float16)
