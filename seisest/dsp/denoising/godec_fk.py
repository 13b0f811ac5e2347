"""GoDec on local plane waves: one solver for lines and cubes. This domain is our own.

It seeks the same three parts as `godec_fx`. A window whose frequency slices have low rank holds few
plane waves, so a threshold on their power takes the place of the eigen-solves. The stages are:

1. Guess the sparse part S from the traces' energies alone, and bridge dead traces.
2. A pilot L, by that threshold. Each further pass finds S from what L leaves.
3. An empirical Wiener filter (Ghael, Sayeed and Baraniuk, 1997) with L as its pilot.

Dead traces are filled by projection onto convex sets (Abma and Kabir, 2006): the same threshold,
lowered step by step, with the live traces put back each time. Sections here have unit rms.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import alive_traces, live_mask
from seisest.dsp.denoising.bursts import find_bursts, guess_bursts
from seisest.dsp.denoising.noise_floors import FKNoise, Floors
from seisest.dsp.transforms.plane_waves import Windows
from seisest.dsp.transforms.stft import STFT

_BURST_STEPS = 8
_FILL_MARGIN = 8
# The pilot keeps plane waves from this many times the noise's power.
_CUT = 3.7
# The Wiener stage's noise over the measured one: below 1, since its pilot has lost power.
_WIENER_NOISE = 0.7
# The windows' widths over the one asked for, before they are rounded to a power of two. On a line
# the Wiener stage has other windows than its pilot, so that the two stages err differently.
_CUBE_WIDTH = 2 / 3
_PILOT_WIDTH = 4 / 3
_WIENER_WIDTH = 8 / 3
# The thresholds of the filling steps, over the noise's power.
_FILL_CUTS = np.geomspace(100, 1, 12)
# Each step goes on by this share of the last, which closes gaps sooner.
_MOMENTUM = 0.3
# The thresholds for wide gaps, over the signal's mean power.
_GAP_CUTS = np.geomspace(4, 0.05, 24)
_GAP_MOMENTUM = 0.6
# The noise is measured anew every so many steps, since the first guess adds to it.
_NOISE_STEPS = 4
# Filling needs windows that span the gaps: this many times the pilot's width.
_FILL_WIDENING = 2
# The last denoising takes this many times the noise, since filled traces hide some of it.
_FILL_THRESHOLD = 2.0


@dataclass(frozen=True)
class FKGoDec:
    """The settings of `GoDecDenoiser`, with `window` in samples and `width` in traces."""

    grid: Grid
    window: int
    width: int
    alpha: float
    threshold: float
    n_passes: int

    def noise_spectrum(self, section: Array) -> Array:
        """The usual power of incoherent noise at each frequency of a window."""
        section = section.astype(np.float32, copy=False)
        spectra = self._spectra(section - self._first_guess(section), self._stft)
        return self._floors(spectra, live_mask(section)).usual()

    def decompose(self, section: Array, noise_spectrum: Array) -> tuple[Array, Array]:
        """The signal and the sparse part. Neither means anything on dead samples."""
        section = section.astype(np.float32, copy=False)
        live = live_mask(section)
        is_dead = ~live
        windows = windows_on(self.grid, self.width)
        sparse = self._first_guess(section)
        for number in range(max(1, self.n_passes - 1)):
            spectra = self._spectra(section - sparse, self._stft)
            if number == 0:
                noise = FKNoise.of(self._floors(spectra, live), noise_spectrum, self._stft)
            pilot = self._thresholded(spectra, self._stft, windows, noise, _CUT, section.shape[1])
            del spectra
            if self.n_passes > 1:
                residual = np.subtract(section, pilot, out=sparse)
                residual[is_dead] = 0
                sparse = find_bursts(residual, pilot, *self._burst_settings)
            # A dead sample is an outlier too: this puts the signal in its place.
            sparse[is_dead] = -pilot[is_dead]
        return self._wiener(section - sparse, pilot, noise), sparse

    def fill(self, section: Array) -> Array:
        """An estimate of the signal that is meant for the dead traces."""
        # Traces beyond the edges count as dead too: as zeros, they would fade the outer ones.
        margins = [(_FILL_MARGIN * (n > 1),) * 2 for n in self.grid]
        padded = np.pad(section.astype(np.float32).reshape(*self.grid, -1), [*margins, (0, 0)])
        wider = replace(self, grid=Grid(*padded.shape[:2]))
        filled = wider._fill(padded.reshape(-1, section.shape[1])).reshape(padded.shape)
        inside = tuple(slice(m, m + n) for (m, _), n in zip(margins, self.grid, strict=True))
        filled = filled[inside].reshape(section.shape)
        firmer = replace(self, threshold=_FILL_THRESHOLD * self.threshold)
        return firmer.decompose(filled, self.noise_spectrum(filled))[0]

    def _fill(self, section: Array) -> Array:
        alive = alive_traces(section)[:, None]
        live = live_mask(self.grid.bridge(section))
        stft = STFT(2 * self.window, overlap=2)
        windows = windows_on(self.grid, _FILL_WIDENING * self.width)
        known = section - self._first_guess(section)
        estimate = previous = self._across_wide_gaps(known, alive[:, 0], stft, windows)
        for step, cut in enumerate(_FILL_CUTS):
            guess = estimate + _MOMENTUM * (step > 1) * (estimate - previous)
            spectra = self._spectra(np.where(alive, known, guess), stft)
            if step % _NOISE_STEPS == 0:
                floors = self._floors(spectra, live & alive, stft)
                noise = FKNoise.of(floors, floors.usual(), stft)
            previous = estimate
            estimate = self._thresholded(spectra, stft, windows, noise, cut, section.shape[1])
        return np.where(alive, section, estimate) * live

    def _across_wide_gaps(
        self, bridged: Array, alive: Array, stft: STFT, windows: Windows
    ) -> Array:
        """A bridge is flat, and stands too far above the noise for the later cuts to turn it.

        So wide gaps start empty, under cuts that fall from the level of the signal itself.
        """
        in_gap = self.grid.in_wide_gaps(alive)[:, None]
        if not in_gap.any():
            return bridged
        spectra = self._spectra(bridged, stft)
        floors = self._floors(spectra, live_mask(bridged) & alive[:, None], stft)
        noise = FKNoise.of(floors, floors.usual(), stft)
        power, tint = noise.within(windows, stft, bridged.shape[1])
        signal = np.square(np.abs(spectra.reshape(len(alive), -1)[alive])).mean(axis=0)
        estimate = previous = bridged * ~in_gap
        for cut in _GAP_CUTS:
            guess = estimate + _GAP_MOMENTUM * (estimate - previous)
            cells = self._spectra(guess, stft).reshape(*self.grid, -1)
            limits = np.maximum(_CUT * power, np.float32(cut) * signal)
            kept = windows.threshold(cells, limits, tint)
            found = stft.inverse(kept.reshape(-1, *spectra.shape[2:]), bridged.shape[1])
            previous, estimate = estimate, np.where(in_gap, found, bridged)
        return estimate

    @property
    def _stft(self) -> STFT:
        return STFT(self.window, overlap=2)

    @property
    def _burst_settings(self) -> tuple[int, float, Grid, int]:
        return self.window, self.alpha, self.grid, max(1, self.window // _BURST_STEPS)

    def _first_guess(self, section: Array) -> Array:
        filled = self.grid.bridge(section)
        if not self.n_passes:
            return section - filled
        bursts = guess_bursts(filled, *self._burst_settings)
        return bursts if filled is section else section - filled + bursts

    def _spectra(self, section: Array, stft: STFT) -> Array:
        spectra = stft.forward(section)
        return spectra.reshape(*self.grid, *spectra.shape[1:])

    def _floors(self, spectra: Array, live: Array, stft: STFT | None = None) -> Floors:
        centres = (stft or self._stft).centres(spectra.shape[2]).clip(0, live.shape[1] - 1)
        return Floors.measure(spectra, live[:, centres.astype(int)].reshape(spectra.shape[:3]))

    def _thresholded(
        self, spectra: Array, stft: STFT, windows: Windows, noise: FKNoise, cut: float, n_times: int
    ) -> Array:
        power, tint = noise.within(windows, stft, n_times)
        power *= cut * self.threshold
        kept = windows.threshold(spectra.reshape(*self.grid, -1), power, tint)
        return stft.inverse(kept.reshape(-1, *spectra.shape[2:]), n_times)

    def _wiener(self, section: Array, pilot: Array, noise: FKNoise) -> Array:
        stft = STFT(2 * self.window, overlap=2)
        windows = windows_on(self.grid, self.width, _WIENER_WIDTH)
        n_traces, n_times = section.shape
        power, tint = noise.within(windows, stft, n_times)
        power *= _WIENER_NOISE * self.threshold
        cells = (stft.forward(x).reshape(*self.grid, -1) for x in (section, pilot))
        kept = windows.wiener(next(cells), next(cells), power, tint)
        return stft.inverse(kept.reshape(n_traces, stft.n_frames(n_times), -1), n_times)


def window_width(width: int, is_cube: bool, share_on_line: float = _WIENER_WIDTH) -> int:
    """The traces along a window's side, for the `width` that was asked for."""
    return 2 ** round(np.log2(width * (_CUBE_WIDTH if is_cube else share_on_line)))


def windows_on(grid: Grid, width: int, share_on_line: float = _PILOT_WIDTH) -> Windows:
    side = window_width(width, grid.is_cube, share_on_line)
    # A window far wider than the data would hold mostly padding.
    inlines, crosslines = (min(side, 1 << (n - 1).bit_length()) for n in grid)
    return Windows((inlines, crosslines), grid)
