"""What ``run --qc`` says of noise that neighbouring traces share."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from seisest import LearnedDenoiser
from seisest._core.pipelines import leading_denoisers, steps_of
from seisest._utils.warnings import holding_warnings
from seisest.dsp import Array
from seisest.io._containers import as_traces

# Denoising removed next to nothing below this share of the energy.
_NEXT_TO_NOTHING = 0.02
# Shared noise is worth naming from this share of the energy, if that is more than was removed.
_MIN_SHARED = 0.002
# The traces along each side of the part of a cube that is tried.
_TRIAL_SIDE = 32


def advice_on_migrated_noise(pipeline: Any, preview: SimpleNamespace) -> str | None:
    """The evidence is direct: the option is tried on what the denoising left."""
    denoisers = leading_denoisers(steps_of(pipeline))
    if any(getattr(step, "noise", None) == "migrated" for step in denoisers):
        return "Neighbours share migrated noise, so leakage counts it too. Judge by the picture."
    if not denoisers or preview.denoised is None:
        return None
    before, left = as_traces(preview.before), as_traces(preview.denoised)
    has_gathers = before.geometry.groups or np.ptp(preview.before.offsets)
    removed = _share_removed(before.samples, left.samples)
    if (has_gathers and not before.geometry.grid) or removed >= _NEXT_TO_NOTHING:
        return None
    trial = left.array
    if before.geometry.grid:
        starts = (max(0, n - _TRIAL_SIDE) // 2 for n in before.geometry.grid)
        trial = trial[*(slice(start, start + _TRIAL_SIDE) for start in starts)]
    with holding_warnings():
        shared = _share_removed(trial, LearnedDenoiser("migrated").fit_transform(trial))
    if shared < max(_MIN_SHARED, removed):
        return None
    return (
        "Next to nothing was removed, and the noise looks migrated: neighbouring traces share it. "
        f"--step LearnedDenoiser:noise=migrated would remove {shared:.1%} more."
    )


def _share_removed(before: Array, after: Array) -> float:
    energy = np.square(before, dtype=np.float64).sum()
    return float(np.square(before - after, dtype=np.float64).sum() / energy) if energy else 0.0
