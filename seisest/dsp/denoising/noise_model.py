"""The power of incoherent noise in every window of a section, at every frequency.

A few events fill only the largest singular values of a window's Hankel matrix, so the smallest
measure its noise. One window's measure is rough, and complex signal raises it. So the noise's
colour and the bound on its level come from the windows around it, and never from distant ones: a
water column or a decay says nothing about the noise elsewhere. Sections here have unit rms.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from seisest.dsp import Array
from seisest.dsp.core.interpolation import interpolate_along
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.denoising.fx import panels
from seisest.dsp.denoising.hankel import hankel_energies
from seisest.dsp.transforms.stft import STFT

# A window's noise may be this many times the usual noise. Beyond that, complex signal is the
# likelier cause, unless the windows around it are as noisy.
MAX_NOISE_LEVEL = 5.0
# A window's noise may also be this many times the median of the windows around it.
_MAX_LOCAL_LEVEL = 2.0
# Noise is taken to have at least this power, about that of rounding in float32.
MIN_POWER = 1e-10

_COLOUR_PANELS = 8
_COLOUR_REACH = 6
# The panels and frames around a window that bound its level. A fault or a crossing must cover
# under half of them, and a noisy zone more.
_LEVEL_NEIGHBOURS = (9, 7)
# The usual colour is the steadier estimate, so it is kept within this factor of the local one.
_COLOUR_TOLERANCE = 1.5
# Frequencies with less than this share of the peak noise power say little about its level.
_NOISY_FREQUENCIES = 0.05
# Windows count towards a spectrum if they are nearly as free of mutes as the best one.
_MIN_LIVE_SHARE = 0.9
# Draws of unit noise from which the floor's calibration is read, to about 1 %.
_N_CALIBRATIONS = 2000


@dataclass(frozen=True)
class NoiseModel:
    cells: Array
    """The power in each window, ``(n_panels, n_frames, n_frequencies)``."""
    middles: Array
    """Each panel's middle trace."""
    frames: STFT

    def on_grid(self, stft: STFT, n_times: int) -> Array:
        """The power in the cells of ``stft.forward``, for each panel."""
        times = stft.centres(stft.n_frames(n_times))
        cells = interpolate_along(self.cells, 1, self.frames.centres(self.cells.shape[1]), times)
        return interpolate_along(cells, 2, self.frames.frequencies, stft.frequencies)

    def across(self, by_panel: Array, traces: ArrayLike) -> Array:
        """From values for each panel to values for these traces."""
        return interpolate_along(by_panel, 0, self.middles, traces)

    def variance(self, n_traces: int, n_times: int) -> Array:
        times = self.frames.centres(self.cells.shape[1])
        by_panel = interpolate_along(self.cells.mean(axis=-1), 1, times, np.arange(n_times))
        return self.across(by_panel, np.arange(n_traces))


@dataclass(frozen=True)
class NoiseMeter:
    """For windows of `window` samples and `width` traces, and Hankel matrices of `n_rows`."""

    window: int
    width: int
    n_rows: int

    def floors(self, section: Array) -> Array:
        """Each window's own measure, ``(n_panels, n_frames, n_frequencies)``."""
        spectra = np.moveaxis(self._frames.forward(section), 0, -1)
        unit_floor = _unit_noise_floor(self.width, self.n_rows)
        cuts = panels(len(section), self.width)
        floors = np.array([_eigenvalue_floor(spectra[..., cut], self.n_rows) for cut in cuts])
        return (floors / unit_floor).clip(min=MIN_POWER)

    def unmuted(self, section: Array) -> Array:
        """Which windows are clear of mutes, ``(n_panels, n_frames)``."""
        live = self._frames.frames(live_mask(section)).mean(axis=-1)
        shares = np.array([live[panel].mean(axis=0) for panel in panels(len(live), self.width)])
        return shares >= _MIN_LIVE_SHARE * shares.max()

    def model(self, floors: Array, colours: Array, n_traces: int) -> NoiseModel:
        """Give each window its colour, at the level that its floors show."""
        levels = levels_of(floors, colours)
        around = median_filter(levels, _LEVEL_NEIGHBOURS, mode="mirror")
        limits = np.maximum(MAX_NOISE_LEVEL, _MAX_LOCAL_LEVEL * around)
        levels = np.minimum(levels, limits)
        middles = [(panel.start + panel.stop - 1) / 2 for panel in panels(n_traces, self.width)]
        return NoiseModel(levels[..., None] * colours, np.array(middles), self._frames)

    @property
    def _frames(self) -> STFT:
        return STFT(self.window, overlap=1)


def local_colours(floors: Array, unmuted: Array, usual: Array) -> Array:
    """Each window's noise spectrum, at the level of the `usual` one."""
    shapes = floors / levels_of(floors, usual)[..., None]
    shapes[~unmuted] = np.nan
    groups = np.array_split(np.arange(len(floors)), -(-len(floors) // _COLOUR_PANELS))
    local = np.array([_running_median(shapes[group]) for group in groups])
    local = np.where(np.isnan(local), usual, local)
    colours = np.clip(usual, local / _COLOUR_TOLERANCE, local * _COLOUR_TOLERANCE)
    middles = np.array([group.mean() for group in groups])
    return interpolate_along(colours, 0, middles, np.arange(len(floors)))


def _running_median(shapes: Array) -> Array:
    """Over all panels and the nearby frames, leaving out NaN."""
    reach = ((0, 0), (_COLOUR_REACH, _COLOUR_REACH), (0, 0))
    padded = np.pad(shapes, reach, constant_values=np.nan)
    nearby = sliding_window_view(padded, 2 * _COLOUR_REACH + 1, axis=1)
    values = np.moveaxis(nearby, 0, -1).reshape(*shapes.shape[1:], -1)
    return _median_of_some(values, ~np.isnan(values))


def levels_of(floors: Array, colours: Array) -> Array:
    """How many times its colour each window's floors are."""
    noisy = colours >= _NOISY_FREQUENCIES * colours.max(axis=-1, keepdims=True)
    return _median_of_some(floors / colours, np.broadcast_to(noisy, floors.shape))


def _median_of_some(values: Array, chosen: Array) -> Array:
    """Along the last axis; NaN where none is chosen. `numpy.nanmedian` is far slower."""
    ranked = np.where(chosen, values, np.inf)
    ranked.sort(axis=-1)
    count = chosen.sum(axis=-1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    lower, upper = np.moveaxis(np.take_along_axis(ranked, middle, axis=-1), -1, 0)
    return np.where(count[..., 0] > 0, (lower + upper) / 2, np.nan)


def _eigenvalue_floor(slices: Array, n_rows: int) -> Array:
    """The mean of the smaller half of the eigenvalues, which a few events do not touch."""
    return hankel_energies(slices, n_rows)[..., : n_rows // 2].mean(axis=-1)


@cache
def _unit_noise_floor(width: int, n_rows: int) -> float:
    """What `_eigenvalue_floor` reads on noise of unit power. There is no closed form."""
    parts = np.random.default_rng(0).standard_normal((_N_CALIBRATIONS, 2 * width))
    return float(np.median(_eigenvalue_floor(parts.view(complex) / np.sqrt(2), n_rows)))
