"""A smooth path through a velocity spectrum whose rows are evenly spaced in log velocity.

The path p maximises ``sum(spectrum(p)) - penalty sum(p'^2)`` over whole rows, by dynamic
programming. Newton steps then maximise ``sum(spectrum(p)) - stiffness sum(p''^2) / 2`` between
rows. Times are in dominant periods, so the constants hold at any scale.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled

# The spectrum is averaged in blocks of this many periods.
_BLOCK_PERIODS = 0.6
# The fastest fall of log velocity per period. Faster lets the path drop to multiples.
_MAX_FALL = 0.035
# The fastest rise. Slower misses a hard sea floor.
_MAX_RISE = 0.07
# The penalty on that slope squared. Four times as much misses steep trends; a tenth follows noise.
_SLOPE_PENALTY = 700.0
# The refined path bends over this many periods. Longer is steadier, and biased.
_BEND_PERIODS = 2.2
_N_REFINEMENTS = 8
# Where most peaks are flat, the stiffness rests on this share of their mean sharpness instead.
_MIN_STIFFNESS = 0.1
# The least curvature in a Newton step, over that mean. Less lets the path run off in a gap.
_MIN_CURVATURE = 1e-3
# A guide's shape is held this many times more stiffly than a free path.
_GUIDE_STIFFNESS = 40.0
# A guide whose shape finds less than this share of a free path's coherence only bounds the picks.
_MIN_GUIDED_SHARE = 0.8
# Peaks this far from the fitted guide, in log velocity, are taken for other events.
_GUIDE_TOLERANCE = 0.028


@dataclass(frozen=True)
class Picker:
    period: float
    """In samples."""
    row_step: float
    """Log velocity per row."""

    def pick(self, spectrum: Array, guide: Array | None = None, corridor: float = 0) -> Array:
        """The row at every sample; a `guide` may be moved by up to `corridor` rows."""
        n_rows, n_times = spectrum.shape
        starts = np.arange(0, n_times, self._block)
        lengths = np.diff(starts, append=n_times)
        times = starts + (lengths - 1) / 2
        blocks = (np.add.reduceat(spectrum, starts, axis=1) / lengths).T
        contrast = np.mean(blocks.max(axis=1) - np.median(blocks, axis=1))
        if not contrast > 0:
            return np.full(n_times, (n_rows - 1) / 2) if guide is None else guide
        blocks = np.ascontiguousarray(blocks / contrast)
        if guide is None:
            path = self._best_path(blocks, _SLOPE_PENALTY)
        else:
            blocks, path = self._follow(
                blocks, np.interp(times, np.arange(n_times), guide), corridor
            )
        return np.interp(np.arange(n_times), times, self._refine(blocks, path))

    @property
    def _block(self) -> int:
        return max(1, round(_BLOCK_PERIODS * self.period))

    def _best_path(self, blocks: Array, slope_penalty: float) -> Array:
        slope_per_row = self.row_step * self.period / self._block
        fall, rise = (int(np.ceil(limit / slope_per_row)) for limit in (_MAX_FALL, _MAX_RISE))
        return _trace_path(blocks, fall, rise, slope_penalty * slope_per_row**2).astype(float)

    def _follow(self, blocks: Array, guide: Array, corridor: float) -> tuple[Array, Array]:
        """Move the guide, nearly rigidly, onto the spectrum, and mute the events that miss it."""
        shifts = np.arange(-int(corridor), int(corridor) + 1)
        along = _sample(blocks, guide[:, None] + shifts)
        rigid, free = (
            self._best_path(along, factor * _SLOPE_PENALTY).astype(int)
            for factor in (_GUIDE_STIFFNESS, 1)
        )
        which = np.arange(len(along))
        if along[which, rigid].sum() < _MIN_GUIDED_SHARE * along[which, free].sum():
            return blocks, guide + shifts[free]
        path = guide + shifts[rigid]
        # An event's flank would drag the picks even though its peak is far away.
        misses = (_climb(gaussian_filter1d(blocks, 1, mode="nearest"), path) - path) * self.row_step
        return blocks / (1 + (misses[:, None] / _GUIDE_TOLERANCE) ** 8), path

    def _refine(self, blocks: Array, path: Array) -> Array:
        """Newton steps towards the peaks, between rows, against a penalty on bending."""
        slopes, bends = (gaussian_filter1d(blocks, 1, order=n, mode="nearest") for n in (1, 2))
        sharpness = (-_sample(bends, path[:, None])).clip(min=0)
        if len(path) < 3 or not sharpness.any():
            return path
        stiffness = max(np.median(sharpness), _MIN_STIFFNESS * sharpness.mean())
        stiffness *= (_BEND_PERIODS * self.period / self._block) ** 4
        second = np.ones(len(path) - 2)
        bands = stiffness * np.array(
            [np.convolve(second, taps) for taps in ([1, 4, 1], [-2, -2, 0], [1, 0, 0])]
        )
        for _ in range(_N_REFINEMENTS):
            slope, bend = (_sample(values, path[:, None])[:, 0] for values in (slopes, bends))
            trust = np.maximum(-bend, np.abs(slope) / 2).clip(min=_MIN_CURVATURE * sharpness.mean())
            system = np.vstack([bands[0] + trust, bands[1:]])
            path = solveh_banded(system, trust * path + slope, lower=True)
            path = path.clip(0, blocks.shape[1] - 1)
        return path


def _sample(blocks: Array, rows: Array) -> Array:
    """Each block's values at its own fractional rows."""
    rows = rows.clip(0, blocks.shape[1] - 1)
    lower = rows.astype(int).clip(max=blocks.shape[1] - 2)
    which = np.arange(len(blocks))[:, None]
    before, after = blocks[which, lower], blocks[which, lower + 1]
    return before + (rows - lower) * (after - before)


def _climb(blocks: Array, path: Array) -> Array:
    """The peak that lies uphill from the path in each block."""
    rows = path.round().astype(int).clip(0, blocks.shape[1] - 1)[:, None]
    for _ in range(blocks.shape[1]):
        near = (rows + np.array([0, -1, 1])).clip(0, blocks.shape[1] - 1)
        best = np.take_along_axis(blocks, near, axis=1).argmax(axis=1, keepdims=True)
        if not best.any():
            break
        rows = np.take_along_axis(near, best, axis=1)
    return rows[:, 0]


@compiled
def _trace_path(blocks: Array, fall: int, rise: int, penalty: float) -> Array:
    """Dynamic programming for the greatest sum, less `penalty` times each jump squared."""
    n_blocks, n_rows = blocks.shape
    totals, sources = blocks.copy(), np.zeros(blocks.shape, np.int64)
    for k in range(1, n_blocks):
        for row in range(n_rows):
            best = -np.inf
            for source in range(max(0, row - rise), min(n_rows, row + fall + 1)):
                total = totals[k - 1, source] - penalty * (row - source) ** 2
                if total > best:
                    best, sources[k, row] = total, source
            totals[k, row] += best
    path = np.empty(n_blocks, np.int64)
    path[-1] = totals[-1].argmax()
    for k in range(n_blocks - 1, 0, -1):
        path[k - 1] = sources[k, path[k]]
    return path
