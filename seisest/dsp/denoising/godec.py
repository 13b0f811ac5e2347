"""GoDec on a section as it comes: any amplitudes, any number of traces."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from math import ceil, isqrt
from typing import Literal, NamedTuple, Self

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.blocks import keep_freed_memory, one_library_thread
from seisest.dsp.core.grid import Grid, fullest_square
from seisest.dsp.core.levels import without_steep_decay
from seisest.dsp.core.mutes import alive_traces, live_extent, live_mask, live_rms, sampled_rows
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.band_guard import band_guard
from seisest.dsp.denoising.corrections import Removed, combined, correct_leakage
from seisest.dsp.denoising.fx import slabs
from seisest.dsp.denoising.godec_fk import FKGoDec, window_width
from seisest.dsp.denoising.godec_fx import MIN_TRACES, FXGoDec
from seisest.dsp.denoising.godec_stft import STFTGoDec
from seisest.dsp.denoising.learned import Correction, Noise
from seisest.dsp.transforms.stft import frame_length

N_PASSES = 2
# A window's length in dominant periods, and its width.
WINDOW_PERIODS = 2.5
WINDOW_TRACES = 24
# The fewest neighbours in each run of the traces whose noise stands for the section's.
_MIN_SAMPLE_RUN = 32
# In a cube the sample is a square of this many values, with at least this many traces on a side.
_SAMPLE_VALUES = 2**17
_MIN_SAMPLE_SIDE = 16


Domain = Literal["fx", "fk", "stft"]
Task = Callable[[], list[Array]]


def _in_turn(tasks: list[Task]) -> Iterable[list[Array]]:
    return (task() for task in tasks)


class Decomposition(NamedTuple):
    signal: Array
    sparse: Array | None
    leakage: float
    """The share of the levelled energy that was signal, and is lost; 0 if that is negligible."""


@dataclass(frozen=True)
class GoDec:
    """`GoDecDenoiser`'s settings, with `window` in samples."""

    window: int
    domain: Domain = "fx"
    width: int = WINDOW_TRACES
    rank: int | None = None
    alpha: float = 1.0
    threshold: float = 1.0
    n_passes: int = N_PASSES
    grid: Grid | None = None
    """The grid of a cube; None for a line."""
    network: Correction | None = None
    """Corrects the result of "fk"."""
    run: Callable[[list[Task]], Iterable[list[Array]]] = _in_turn
    """Gives the results of the slabs' tasks, in order."""

    def suited_to(self, section: Array, grid: Grid | None) -> Self:
        """The one place where the solver is chosen: "fk" for a cube, and "stft" for few traces."""
        if self.domain == "stft" or alive_traces(section).sum() < MIN_TRACES:
            # Its frames overlap eight times.
            return replace(self, domain="stft", grid=None, window=self.window // 8 * 8)
        return replace(self, domain="fk" if grid else self.domain, grid=grid)

    def noise_spectrum(self, section: Array) -> Array:
        """From a sample of the traces: each window's own noise is measured when it is denoised."""
        traces, grid = self._sample(section)
        traces, _ = self._levelled(traces)
        traces = traces / live_rms(traces)
        return replace(self, grid=grid)._solver(traces).noise_spectrum(traces)

    def decompose(
        self, section: Array, noise_spectrum: Array, period: float, with_sparse: bool = True
    ) -> Decomposition:
        """`period` is the dominant one, in samples."""
        extent = slice(None) if self.grid else live_extent(section)
        traces, decay = self._levelled(section[extent])
        amplitude = live_rms(traces)
        traces = traces / amplitude
        removed, leakage = self._remove(traces, noise_spectrum), 0.0
        if self.domain != "stft":
            removed, leakage = correct_leakage(
                traces, removed, self._remove_anew, period, self.grid
            )
        guard = band_guard(traces, removed)

        def restored(part: Array) -> Array:
            whole = np.zeros_like(section)
            np.multiply(amplitude * decay, guard.apply(part, traces), whole[extent], where=live)
            return whole

        live = live_mask(section[extent])
        sparse = restored(removed.sparse) if with_sparse else None
        total = restored(removed.total)
        return Decomposition(np.subtract(section, total, out=total), sparse, leakage)

    @property
    def _reach(self) -> int:
        return 1 if self.domain == "stft" else self.width

    def _levelled(self, section: Array) -> tuple[Array, Array | float]:
        """Without a bias and, for the long windows of plane waves, without a steep decay."""
        if self.domain == "fk":
            traces, decay = without_steep_decay(section)
            if decay is not None:
                return traces, decay
        return without_clear_bias(section), 1.0

    def _sample(self, section: Array) -> tuple[Array, Grid | None]:
        if self.grid:
            cube = section.reshape(*self.grid, -1)
            side = max(_MIN_SAMPLE_SIDE, isqrt(_SAMPLE_VALUES // section.shape[1]))
            block = cube[fullest_square(alive_traces(section).reshape(self.grid), side)]
            return block.reshape(-1, section.shape[1]), Grid(*block.shape[:2])
        rows = sampled_rows(section, max(self._reach, _MIN_SAMPLE_RUN))
        is_whole = len(rows) == alive_traces(section).sum()
        return section[live_extent(section)] if is_whole else section[rows], None

    def _remove(self, traces: Array, noise_spectrum: Array) -> Removed:
        total, sparse = self._by_slabs(
            partial(GoDec._first_stage, noise_spectrum=noise_spectrum), traces
        )
        if not self.network:
            return Removed(total, sparse)
        later = cache(lambda: self._by_slabs(GoDec._later_stage, traces, total, sparse)[0])
        return Removed(total, sparse, later)

    def _by_slabs(self, stage: Callable[..., list[Array]], *sections: Array) -> list[Array]:
        """A stage's results for the whole of these sections, blended from those of slabs."""
        shape = sections[0].shape
        lines = [x.reshape(self.grid.n_inlines if self.grid else len(x), -1) for x in sections]
        overlap = window_width(self.width, bool(self.grid)) if self.domain == "fk" else self._reach
        cuts = list(slabs(*lines[0].shape, overlap))
        if len(cuts) == 1:
            return _on_one_thread(stage, self, *sections)
        tasks: list[Task] = []
        for place, _ in cuts:
            grid = self.grid and Grid(place.stop - place.start, self.grid.n_crosslines)
            parts = (x[place].reshape(-1, shape[1]) for x in lines)
            alone = replace(self, grid=grid, run=_in_turn)
            tasks.append(partial(_on_one_thread, stage, alone, *parts))
        blends: list[Array] = []
        for (place, weights), results in zip(cuts, self.run(tasks), strict=True):
            blends = blends or [np.zeros_like(lines[0]) for _ in results]
            for blend, result in zip(blends, results, strict=True):
                blend[place] += weights[:, None] * result.reshape(len(weights), -1)
        return [blend.reshape(shape) for blend in blends]

    def _first_stage(self, traces: Array, noise_spectrum: Array) -> list[Array]:
        signal, sparse = self._solver(traces).decompose(traces, noise_spectrum)
        return [traces - signal, sparse.astype(traces.dtype, copy=False)]

    def _later_stage(self, traces: Array, total: Array, sparse: Array) -> list[Array]:
        solver = self._solver(traces)
        if self.network and isinstance(solver, FKGoDec):
            return [-self.network(traces, traces - total, sparse, solver.grid)]
        return [np.zeros_like(traces)]

    def _remove_anew(self, traces: Array) -> Removed:
        """For traces whose noise is no longer what was fitted."""
        amplitude = live_rms(traces)
        traces = traces / amplitude
        removed = self._remove(traces, self.noise_spectrum(traces))
        return combined(lambda part: amplitude * part, removed)

    def _solver(self, traces: Array) -> FKGoDec | FXGoDec | STFTGoDec:
        settings = self.alpha, self.threshold, self.n_passes
        # A slab, or a window in time, can have too few live traces though the section has enough.
        suited = self.suited_to(traces, self.grid)
        if suited.domain == "stft":
            return STFTGoDec(suited.window, self.rank, *settings)
        if suited.domain == "fk":
            return FKGoDec(self.grid or Grid(1, len(traces)), self.window, self.width, *settings)
        return FXGoDec(self.window, min(self.width, len(traces)), self.rank, *settings)


def _on_one_thread(stage: Callable[..., list[Array]], *arguments: object) -> list[Array]:
    keep_freed_memory()
    with one_library_thread():
        return stage(*arguments)


def window_length(samples: float, n_times: int) -> int:
    """Short windows grow in steps of four, so that a like period gives a like result."""
    length = frame_length(samples, n_times)
    return length if length >= 32 else max(length, 4 * ceil(min(samples, n_times) / 4))


def overlap_for(width: int) -> int:
    """How many neighbours on each side the result depends on, to a good approximation."""
    return width * 3 // 2


def split_at_defaults(section: Array, grid: Grid | None = None) -> tuple[Array, Array]:
    """The signal and the sparse part, for methods that need a first idea of them."""
    period = dominant_period(section)
    window = window_length(WINDOW_PERIODS * period, section.shape[1])
    godec = GoDec(window).suited_to(section, grid)
    signal, sparse, _ = godec.decompose(section, godec.noise_spectrum(section), period)
    assert sparse is not None
    return signal, sparse


def learned_denoiser(section: Array, grid: Grid | None, noise: Noise) -> Callable[[Array], Array]:
    """`LearnedDenoiser`, fitted to this section."""
    period = dominant_period(section)
    window = window_length(WINDOW_PERIODS * period, section.shape[1])
    godec = GoDec(window, "fk", network=Correction(noise, period)).suited_to(section, grid)
    spectrum = godec.noise_spectrum(section)
    return lambda data: godec.decompose(data, spectrum, period, with_sparse=False).signal
