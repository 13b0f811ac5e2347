"""What ``run --qc`` says of noise that neighbouring traces share."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from seisest._core.pipelines import leading_denoisers, steps_of
from seisest.dsp import Array
from seisest.dsp.denoising.data_noise import can_be_measured
from seisest.dsp.denoising.risk import plausible_noise
from seisest.io._containers import as_traces

# Noise is worth naming from this share of the energy.
_MIN_NOISE = 0.002
# Neighbours have this correlation in migrated noise. In random noise the model finds up to 0.35.
_MIN_CORRELATION = 0.5
# The traces along each side of the part of a cube that is measured.
_SIDE = 32


def advice_on_migrated_noise(pipeline: Any, preview: SimpleNamespace) -> str | None:
    denoisers = leading_denoisers(steps_of(pipeline))
    if any(getattr(step, "noise", None) == "migrated" for step in denoisers):
        return "Neighbours share migrated noise, so leakage counts it too. Judge by the picture."
    if not denoisers or preview.denoised is None:
        return None
    before, left = as_traces(preview.before), as_traces(preview.denoised)
    if grid := before.geometry.grid:
        middle = tuple(slice(max(0, n - _SIDE) // 2, (n + _SIDE) // 2) for n in grid)
        cube, removed = before.array[middle], (before.array - left.array)[middle]
    elif before.geometry.groups or np.ptp(preview.before.offsets):
        return None
    else:
        cube, removed = before.samples[None], before.samples - left.samples
    if not can_be_measured(cube):
        return None
    noise = np.add(*plausible_noise(cube).draw(np.random.default_rng(0)))
    share = _energy(noise) / _energy(cube)
    if share < _MIN_NOISE or _energy(removed) > _energy(noise) / 3:
        return None
    if 1 - _energy(np.diff(noise, axis=1)) / (2 * _energy(noise)) < _MIN_CORRELATION:
        return None
    return (
        f"Most of the noise is left. It holds about {share:.1%} of the energy, and looks migrated: "
        "neighbouring traces share it, as they also share fine geology. Try --step "
        "LearnedDenoiser:noise=migrated, and look at what it removes."
    )


def _energy(samples: Array) -> float:
    return float(np.square(samples, dtype=np.float64).sum())
