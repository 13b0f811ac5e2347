"""A smooth path through a velocity spectrum whose rows are evenly spaced in log velocity.

The path p maximises ``sum(spectrum(p)) - penalty sum(p'^2)`` by dynamic programming, with a
further charge on jumps that no interval velocity explains. Multiples are slower than the primaries
of their time, so it is traced again with a bonus on distinct, faster peaks. Newton steps then
maximise ``sum(spectrum(p)) - stiffness sum(p''^2) / 2``. Times are in dominant periods, so the
constants hold at any scale.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, lanes_of, load_real, maximum, store

# A distinct peak rises this many noise levels over its higher valley.
_MIN_RELIEF = 1.5
# A distinct peak also rises this many noise levels over zero.
_MIN_HEIGHT = 6.0

# The frequencies that stand for a wavelet, over its dominant one.
_FREQUENCIES = np.linspace(0.6, 1.4, 5, dtype=np.float32)

# scipy would spend longer on making these than on using them.
_GAUSSIANS = [gaussian_filter1d(np.eye(9)[4], 1, order=n, mode="constant") for n in range(3)]

_BLOCK_PERIODS = 0.6
_SLOPE_PENALTY = 500.0
_ONSET_BLOCKS = 3
_FASTEST_QUANTILE = 0.9
_BEND_PERIODS = 2.2
_N_REFINEMENTS = 8
# The largest rise or fall of log velocity per period.
_MAX_SLOPE = 0.05
# The path is traced on steps of about this much log velocity.
_PATH_STEP = 0.0035
# Interval velocities are usual between these multiples of the stacking velocity.
_USUAL_INTERVALS = (0.7, 1.6)
# The penalty per unit of log velocity on a jump that implies a slower interval than usual.
_SLOW_LAYER_PENALTY = 250.0
# The penalty per unit of log velocity on a jump that implies a faster interval than usual.
_FAST_LAYER_PENALTY = 100.0
# The bonus on a faster peak's prominence (`Hills.relief`) in each pass.
_BONUSES = (1.5, 3.0, 6.0)
# A peak gets the whole bonus from this much log velocity above the path.
_FULL_BONUS = 0.04
# The bonus on the first reflection, which can be no multiple.
_ONSET_BONUS = 3.0
# A peak counts from this many times the side lobe that is due there.
_SIDE_LOBE_MARGIN = 2.3
# A gather has multiples if the first pass raises the path by this mean log velocity.
_FIRST_RISE = 0.012
# A clean gather also has multiples if the last pass raises the path by this mean log velocity.
_LAST_RISE = 0.018
# A gather is clean if its noise is below this share of a usual peak.
_CLEAN_NOISE = 0.04
# A block whose peak is this much slower than the path is left out of the refinement.
_SLOW_TOLERANCE = 0.06
# In a gather with multiples, the refinement leaves out blocks whose peak is this much slower.
_MULTIPLE_TOLERANCE = 0.03
# A peak counts as a reflection from this share of a usual one.
_MIN_REFLECTION = 0.05
# A peak is clear from this share of a usual one.
_CLEAR_PEAK = 0.5
# A path has passed over a reflection if it is faster by this much log velocity.
_PASSED_OVER = 0.14
# A confident pick beats those that are this far off, in log velocity.
_CONFIDENCE_ERROR = 0.04
# Blocks over which confidence is smoothed, so that it bridges the gaps between reflections.
_CONFIDENCE_BLOCKS = 2.0
# Where most peaks are flat, the stiffness rests on this share of their mean sharpness instead.
_MIN_STIFFNESS = 0.1
# The least curvature in a Newton step, as a share of the peaks' mean sharpness.
_MIN_CURVATURE = 1e-3
# A guide's shape is held this many times more stiffly than a free path.
_GUIDE_STIFFNESS = 56.0
# A guide whose shape finds less than this share of a free path's coherence only bounds the picks.
_MIN_GUIDED_SHARE = 0.8
# Peaks this far from the fitted guide, in log velocity, are taken for other events.
_GUIDE_TOLERANCE = 0.028


@dataclass(frozen=True)
class Hills:
    """Each block cut at its valleys. All arrays have the blocks' shape."""

    smooth: Array
    peaks: Array
    """The row of each cell's peak."""
    relief: Array
    """A cell's height over its hill's higher valley; zero unless the peak is distinct."""
    noise: float
    """The rms of chance coherence, which shows where the spectrum is negative."""

    @classmethod
    def of(cls, blocks: Array) -> Self:
        smooth = _smoothed(blocks)
        noise = chance_level(blocks)
        peaks, valleys = _cut_at_valleys(smooth)
        heights = np.take_along_axis(smooth, peaks, axis=1)
        is_distinct = (heights - valleys > _MIN_RELIEF * noise) & (heights > _MIN_HEIGHT * noise)
        return cls(smooth, peaks, is_distinct * (smooth - valleys).clip(min=0), noise)

    def peaks_of(self, path: Array) -> Array:
        """The peak that lies uphill from the path in each block."""
        rows = path.round().astype(int).clip(0, self.peaks.shape[1] - 1)
        return self.peaks[np.arange(len(path)), rows]

    def under(self, path: Array) -> Array:
        """Whether each cell belongs to the hill that the path is on."""
        return self.peaks == self.peaks_of(path)[:, None]


def _smoothed(blocks: Array, order: int = 0) -> Array:
    """By a Gaussian of one row, or by a derivative of it."""
    return convolve1d(blocks, _GAUSSIANS[order], mode="nearest")


def chance_level(blocks: Array) -> float:
    negative = blocks[blocks < 0]
    return float(np.sqrt(np.mean(negative**2))) if negative.size else 0.0


@compiled
def _cut_at_valleys(blocks: Array) -> tuple[Array, Array]:
    n_rows = blocks.shape[1]
    peaks = np.empty(blocks.shape, np.int64)
    valleys = np.empty(blocks.shape)
    for k, block in enumerate(blocks):
        first = peak = 0
        for row in range(1, n_rows):
            if block[row] > block[peak]:
                peak = row
            if row == n_rows - 1 or block[row - 1] > block[row] <= block[row + 1]:
                peaks[k, first : row + 1] = peak
                valleys[k, first : row + 1] = max(block[first], block[row], 0.0)
                first = peak = row
    return peaks, valleys


@compiled
def values_at(blocks: Array, rows: Array) -> Array:
    """Each block's values at its own fractional rows, or all blocks' at one set of rows."""
    last = blocks.shape[1] - 1
    values = np.empty((len(blocks), rows.shape[1]))
    for k in range(len(blocks)):
        own = min(k, len(rows) - 1)
        for n in range(rows.shape[1]):
            row = min(max(rows[own, n], 0.0), last)
            lower = min(int(row), last - 1)
            before, after = blocks[k, lower], blocks[k, lower + 1]
            values[k, n] = before + (row - lower) * (after - before)
    return values


def on_path(blocks: Array, path: Array) -> Array:
    return values_at(blocks, path.reshape(-1, 1))[:, 0]


@compiled
def best_path(blocks: Array, costs: Array, fall: int) -> Array:
    """The rows with the greatest sum, less ``costs[block, fall + jump]`` for each jump."""
    n_blocks, n_rows = blocks.shape
    n_jumps = costs.shape[1]
    # Rows beyond the ends are never reached. The last axis lets any row start a run of lanes.
    first = n_jumps - 1 - fall
    totals = np.full((n_blocks, n_rows + n_jumps + N_LANES, 1), -np.inf, np.float32)
    best = np.zeros((n_rows + N_LANES, 1), np.float32)
    for k in range(n_blocks):
        for row in range(n_rows):
            totals[k, first + row, 0] = best[row, 0] + blocks[k, row]
        if k + 1 == n_blocks:
            break
        for row in range(0, n_rows, N_LANES):
            most = lanes_of(-np.inf)
            for index in range(n_jumps):
                sources = load_real(totals, (k, first + row - index + fall))
                most = maximum(sources - costs[k + 1, index], most)
            store(best, (row,), most)
    path = np.empty(n_blocks, np.int64)
    path[-1] = totals[-1].argmax() - first
    for k in range(n_blocks - 1, 0, -1):
        sources = totals[k - 1, path[k] : path[k] + n_jumps, 0]
        path[k - 1] = path[k] + fall - (sources[::-1] - costs[k]).argmax()
    return path


@dataclass(frozen=True)
class Spread:
    delays: Array
    """Each live trace's offset over the spectrum's slowest velocity, in periods."""

    def side_lobes(self, times: Array, events: Array, trials: Array) -> Array:
        """The share of an event's semblance that is found at a trial velocity.

        Times are in periods, and velocities are logarithms of multiples of the slowest.
        """
        times = times[:, None]
        true, tried = (np.hypot(times, np.outer(np.exp(-v), self.delays)) for v in (events, trials))
        phases = np.multiply.outer(_FREQUENCIES, (2 * np.pi * (true - tried)).astype(np.float32))
        powers = sum(wave(phases).sum(axis=-1) ** 2 for wave in (np.cos, np.sin))
        return np.mean(powers, axis=0) / max(len(self.delays), 1) ** 2


@dataclass(frozen=True)
class Picker:
    period: float
    """In samples."""
    row_step: float
    """Log velocity per row."""
    start: float = 0.0
    """The time of the first sample, in samples."""
    has_background: bool = False
    """Whether noise alone reads above zero."""
    spread: Spread | None = None
    """If given, primaries are preferred, and are told from a stronger event's side lobes."""

    def pick(self, spectrum: Array, guide: Array | None = None, corridor: float = 0) -> Array:
        """The row at every sample; a `guide` may be moved by up to `corridor` rows."""
        n_rows, n_times = spectrum.shape
        times, blocks = self._blocks(spectrum)
        unmuted = blocks
        if not blocks.any():
            return np.full(n_times, (n_rows - 1) / 2) if guide is None else guide
        if guide is not None:
            rows = np.interp(times, np.arange(n_times), guide)
            blocks, path = self._follow(blocks, rows, corridor)
        elif self.spread:
            blocks, path = self._past_multiples(blocks, times)
        else:
            path = self._free_path(blocks, times)
        path = self._refine(blocks, path)
        if guide is None:
            # Above the first reflection, as in water, its velocity holds.
            first = np.argmax(on_path(blocks, path) > _MIN_REFLECTION)
            path[:first] = path[first]
            path = self._from_slow_start(unmuted, path)
        return np.interp(np.arange(n_times), times, path)

    def fastest_events(self, spectrum: Array) -> float:
        """The row that few blocks have a distinct peak beyond, wherever the path goes."""
        hills = Hills.of(self._blocks(spectrum)[1])
        rows = np.where(hills.relief > _MIN_REFLECTION, hills.peaks, 0).max(axis=1)
        return float(np.quantile(rows, _FASTEST_QUANTILE))

    def confidence(self, spectrum: Array, rows: Array) -> Array:
        """The picks' share of the best coherence, times their lead over picks a little off."""

        def smooth(values: Array) -> Array:
            return gaussian_filter1d(values.clip(min=0), _CONFIDENCE_BLOCKS, mode="nearest")

        samples = np.arange(spectrum.shape[1])
        times, blocks = self._blocks(spectrum)
        noise = chance_level(blocks) + TINY
        path = np.interp(times, samples, rows)
        here = on_path(blocks, path)
        beside = path[:, None] + np.array([-1, 1]) * _CONFIDENCE_ERROR / self.row_step
        lead = smooth(here - values_at(blocks, beside).mean(axis=1))
        share = smooth(here) / (smooth(blocks.max(axis=1)) + 2 * noise)
        return np.interp(samples, times, share * lead / (lead + noise))

    @property
    def _block(self) -> int:
        return max(1, round(_BLOCK_PERIODS * self.period))

    def _blocks(self, spectrum: Array) -> tuple[Array, Array]:
        """The blocks' middle samples and spectra, in which a usual peak is 1."""
        starts = np.arange(0, spectrum.shape[1], self._block)
        lengths = np.diff(starts, append=spectrum.shape[1])
        blocks = (np.add.reduceat(spectrum, starts, axis=1) / lengths).T
        # Sorting is several times faster than `numpy.median`.
        ranked = np.sort(np.ascontiguousarray(blocks, np.float32))
        medians = (ranked[:, [(len(spectrum) - 1) // 2]] + ranked[:, [len(spectrum) // 2]]) / 2
        contrast = np.mean(ranked[:, -1:] - medians, dtype=float)
        if self.has_background:
            blocks = blocks - medians
        scale = 1 / contrast if contrast > 0 else 0
        return starts + (lengths - 1) / 2, np.ascontiguousarray(scale * blocks)

    def _jumps(self, step: float) -> tuple[Array, Array]:
        """The changes of log velocity that a block allows, and their slopes per period."""
        periods = self._block / self.period
        reach = np.ceil(_MAX_SLOPE * periods / step)
        jumps = step * np.arange(-reach, reach + 1)
        return jumps, jumps / periods

    def _free_path(self, blocks: Array, times: Array) -> Array:
        division = max(1, round(self.row_step / _PATH_STEP))
        jumps, slopes = self._jumps(self.row_step / division)
        # By Dix's formula, from each block's share of the travel time.
        shares = self._block / (self.start + times[:, None]).clip(min=self._block)
        least, most = (np.log1p((ratio**2 - 1) * shares) / 2 for ratio in _USUAL_INTERVALS)
        costs = _SLOPE_PENALTY * slopes**2
        costs = costs + _SLOW_LAYER_PENALTY * (least - jumps).clip(min=0)
        costs = costs + _FAST_LAYER_PENALTY * (jumps - most).clip(min=0)
        rows = np.arange(division * (blocks.shape[1] - 1) + 1) / division
        return best_path(values_at(blocks, rows[None]), costs, len(jumps) // 2) / division

    def _past_multiples(self, blocks: Array, times: Array) -> tuple[Array, Array]:
        """The path on the fastest distinct trend, and the blocks with slower events muted."""
        hills = self._without_side_lobes(Hills.of(blocks), times)
        strongest = self._free_path(blocks, times)
        anchored = _with_first_reflection_favoured(blocks, hills, strongest)
        first, *_, last = self._raised_paths(anchored, times, hills, strongest)
        has_multiples = self._shows_multiples(hills, strongest, first, last)
        path = last if has_multiples else first
        misses = (path - hills.peaks_of(path)).clip(min=0) * self.row_step
        tolerance = _MULTIPLE_TOLERANCE if has_multiples else _SLOW_TOLERANCE
        return _muted(blocks, misses / tolerance), path

    def _raised_paths(
        self, blocks: Array, times: Array, hills: Hills, path: Array
    ) -> Iterator[Array]:
        """The path after each pass, which adds a bonus on the peaks that are faster than it."""
        tops = np.take_along_axis(hills.relief, hills.peaks, axis=1)
        # The root lets weak primaries count beside strong multiples.
        relief = hills.relief / np.sqrt(tops + TINY)
        for bonus in _BONUSES:
            leads = (hills.peaks - path[:, None]) * self.row_step
            # A weak, broad hill must not draw the path up its own flank.
            gains = np.where(hills.under(path), hills.relief * tops.clip(max=1), relief)
            blocks = blocks + bonus * gains * (leads / _FULL_BONUS).clip(0, 1)
            path = self._free_path(blocks, times)
            yield path

    def _shows_multiples(self, hills: Hills, strongest: Array, first: Array, last: Array) -> bool:
        """The last pass lifts a path onto noise too, so it needs better evidence than the first."""
        if np.mean(first - strongest) * self.row_step > _FIRST_RISE:
            return True
        rise = np.mean(last - strongest) * self.row_step
        return bool(hills.noise < _CLEAN_NOISE and rise > _LAST_RISE)

    def _without_side_lobes(self, hills: Hills, times: Array) -> Hills:
        assert self.spread is not None
        is_peak = (hills.peaks == np.arange(hills.peaks.shape[1])) & (hills.relief > 0)
        blocks, rows = np.nonzero(is_peak)
        highest = hills.smooth.argmax(axis=1)[blocks]
        periods = (self.start + times[blocks]) / self.period
        shares = self.spread.side_lobes(periods, self.row_step * highest, self.row_step * rows)
        lobes = _SIDE_LOBE_MARGIN * shares * hills.smooth[blocks, highest]
        is_peak[blocks, rows] = (rows == highest) | (hills.smooth[blocks, rows] > lobes)
        is_event = np.take_along_axis(is_peak, hills.peaks, axis=1)
        return replace(hills, relief=hills.relief * is_event)

    def _from_slow_start(self, blocks: Array, path: Array) -> Array:
        """Take in the first clear reflection, if the path has passed over it for faster ones.

        It can be no multiple. Below dry soil, velocity rises faster than a smooth path may.
        """
        heights, picked = blocks.max(axis=1), on_path(blocks, path)
        period = max(round(self.period / self._block), 1)
        onset = int(np.argmax(heights > _CLEAR_PEAK))
        first = onset + int(heights[onset : onset + 3 * period].argmax())
        row = float(_smoothed(blocks[first]).argmax())
        relief = heights[first] - max(blocks[first, 0], picked[first])
        is_clear = relief > max(_CLEAR_PEAK, 2 * _MIN_HEIGHT * chance_level(blocks))
        is_slower = (path[first] - row) * self.row_step > _PASSED_OVER
        if not (is_clear and is_slower):
            return path
        # The path is joined again within two periods.
        shares = np.clip((np.arange(len(path)) - first - period / 2) / (1.5 * period), 0, 1)
        return row + shares * (path - row)

    def _follow(self, blocks: Array, guide: Array, corridor: float) -> tuple[Array, Array]:
        """Move the guide, nearly rigidly, onto the spectrum, and mute the events that miss it."""
        shifts = np.arange(-int(corridor), int(corridor) + 1)
        along = values_at(blocks, guide[:, None] + shifts)
        jumps, slopes = self._jumps(self.row_step)
        costs = np.tile(_SLOPE_PENALTY * slopes**2, (len(blocks), 1))
        rigid = best_path(along, _GUIDE_STIFFNESS * costs, len(jumps) // 2)
        free = best_path(along, costs, len(jumps) // 2)
        which = np.arange(len(along))
        if along[which, rigid].sum() < _MIN_GUIDED_SHARE * along[which, free].sum():
            return blocks, guide + shifts[free]
        path = guide + shifts[rigid]
        misses = (Hills.of(blocks).peaks_of(path) - path) * self.row_step
        return _muted(blocks, misses / _GUIDE_TOLERANCE), path

    def _refine(self, blocks: Array, path: Array) -> Array:
        """Newton steps towards the peaks, between rows, against a penalty on bending."""
        slopes, bends = _smoothed(blocks, order=1), _smoothed(blocks, order=2)
        sharpness = (-on_path(bends, path)).clip(min=0)
        if len(path) < 3 or not sharpness.any():
            return path
        stiffness = max(np.median(sharpness), _MIN_STIFFNESS * sharpness.mean())
        stiffness *= (_BEND_PERIODS * self.period / self._block) ** 4
        second = np.ones(len(path) - 2)
        diagonals = [np.convolve(second, taps) for taps in ([1, 4, 1], [-2, -2, 0], [1, 0, 0])]
        bands = stiffness * np.array(diagonals)
        return _newton_steps(slopes, bends, path, bands, _MIN_CURVATURE * sharpness.mean())


@compiled
def _newton_steps(slopes: Array, bends: Array, path: Array, bands: Array, least: float) -> Array:
    """`bands` are the lower diagonals of the penalty on bending."""
    for _ in range(_N_REFINEMENTS):
        rows = path.reshape(-1, 1)
        slope, bend = values_at(slopes, rows), values_at(bends, rows)
        system, path = bands.copy(), path.copy()
        for k in range(len(path)):
            trust = max(-bend[k, 0], abs(slope[k, 0]) / 2, least)
            system[0, k] += trust
            path[k] = trust * path[k] + slope[k, 0]
        _solve_banded(system, path)
        for k in range(len(path)):
            path[k] = min(max(path[k], 0.0), slopes.shape[1] - 1)
    return path


@compiled
def _solve_banded(bands: Array, values: Array) -> None:
    """Gauss's elimination in place, for a positive definite matrix in LAPACK's lower form."""
    count, width = len(values), len(bands)
    for k in range(count):
        for below in range(1, min(width, count - k)):
            factor = bands[below, k] / bands[0, k]
            values[k + below] -= factor * values[k]
            for further in range(below, width):
                bands[further - below, k + below] -= factor * bands[further, k]
    for k in range(count - 1, -1, -1):
        for below in range(1, min(width, count - k)):
            values[k] -= bands[below, k] * values[k + below]
        values[k] /= bands[0, k]


def _with_first_reflection_favoured(blocks: Array, hills: Hills, path: Array) -> Array:
    """Add a bonus on the first reflection, so that a raised path keeps a weak sea floor."""
    onset = np.argmax(on_path(hills.relief, path) > _MIN_REFLECTION)
    window = slice(onset, onset + _ONSET_BLOCKS)
    favoured = blocks.copy()
    favoured[window] += _ONSET_BONUS * (hills.under(path) * hills.relief)[window]
    return favoured


def _muted(blocks: Array, misses: Array) -> Array:
    """Without the blocks that miss by over 1: a far event's flank would still drag the picks."""
    return blocks / (1 + misses[:, None] ** 8)
