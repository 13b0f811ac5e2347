"""What ``run --qc`` says beyond its figure: of small geology, and of migrated noise."""

from itertools import takewhile
from math import isqrt
from types import SimpleNamespace
from typing import Any

import numpy as np

from seisest._core import executor
from seisest._core.pipelines import Traits, is_frozen, leading_denoisers, steps_of, unfitted_copy
from seisest._core.traces import Traces
from seisest._core.volume import Volume
from seisest._utils.warnings import holding_warnings
from seisest.dsp import Array
from seisest.dsp.denoising.data_noise import can_be_measured
from seisest.dsp.denoising.risk import plausible_noise
from seisest.io._containers import as_traces
from seisest.metrics._planted import FAINTEST
from seisest.metrics._share_kept import shares_of, why_not_measurable

# Noise is worth naming from this share of the energy.
_MIN_NOISE = 0.002
# Neighbours have this correlation in migrated noise. In random noise the model finds up to 0.35.
_MIN_CORRELATION = 0.5
# The traces along each side of the part of a cube that is measured.
_SIDE = 32
# Geology is planted in a part of about this many samples, which holds some dozens of plots.
_PLANTED_SAMPLES = 2**17
_GOOD_SHARE = 0.8


def worst_share_kept(fitted: Any, preview: SimpleNamespace) -> str | None:
    """For the steps that the preview shows, as far as they turn a stack into a stack."""
    steps: list[Any] = []
    for step in steps_of(fitted):
        traits = Traits.of(step)
        steps = [] if traits.stacks_gathers or traits.reads_whole_survey else [*steps, step]
    steps = list(takewhile(lambda step: not why_not_measurable([step]), steps))
    traces = as_traces(preview.before)
    is_prestack = traces.geometry.groups and not traces.geometry.bins
    if not steps or is_prestack:
        return None
    part = _middle_part(traces)
    n_times = part.samples.shape[1]
    if any(getattr(step, "n_features_in_", n_times) != n_times for step in steps):
        # A window in time was fitted with its halo, which the preview lacks.
        if any(map(is_frozen, steps)):
            return None
        steps = list(map(unfitted_copy, steps))
        with holding_warnings():
            executor.fit(steps, [part])
    shares = shares_of(steps, part, FAINTEST, 1, np.random.default_rng(0))
    if shares.empty:
        return "The data is too small to show what happens to channels and faults."
    worst = shares.iloc[shares.share.argmin()]
    share = round(worst.share, 2)
    verdict = "" if share >= _GOOD_SHARE else " Look at what was removed."
    return (
        f"Of faint, small geology planted in the data, the worst share kept is {share:.2f}: "
        f"{worst.feature} (good from {_GOOD_SHARE:.2f}).{verdict}"
    )


def _middle_part(traces: Traces) -> Traces:
    n_traces = _PLANTED_SAMPLES // traces.samples.shape[1]
    if not traces.geometry.grid:
        line = max(traces.geometry.lines or traces.groups, key=len)
        spare = max(len(line) - max(n_traces, 96), 0) // 2
        return traces.select(line[spare : len(line) - spare])
    volume = Volume.of(traces)
    side = max(_SIDE, isqrt(4 * n_traces))
    return volume.traces(*volume.cut(volume.spread_squares(1, side)[0]))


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
