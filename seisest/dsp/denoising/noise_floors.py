"""The power of incoherent noise, from singular values or from the weakest wavenumbers."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import distance_transform_edt, median_filter, percentile_filter

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.interpolation import interpolate_along
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.core.order import order_statistics
from seisest.dsp.denoising.fx import panels
from seisest.dsp.denoising.hankel import hankel_energies
from seisest.dsp.transforms.plane_waves import Windows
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

_FK_LEVEL_NEIGHBOURS = 3
_LINE_NEIGHBOURS = 7
_CUBE_NEIGHBOURS = 5
_N_TINT_FRAMES = 96
# The traces of a window on a line, and along each side on a cube.
_LINE_WIDTH = 32
_CUBE_WIDTH = 16
# This share of the wavenumbers is taken to hold only noise.
_QUIET_SHARE = 0.25
# A noise level may be this many times that of the quiet windows around it.
_MAX_LEVEL = 2.0
# Faults cross most windows of a cube, so this percentile of them is quiet.
_QUIET_WINDOWS = 15
# The tint is fitted beyond this wavenumber, in radians per trace.
_MIN_TINT_WAVENUMBER = 1.2
# The largest cosine coefficient in the logarithm of the noise's wavenumber spectrum.
_MAX_TINT = 2.5
# The part of each cosine coefficient that is put down to signal, and subtracted.
_SIGNAL_TINT = 0.35


# The power of incoherent noise in every window of a section, at every frequency.
#
# A few events fill only the largest singular values of a window's Hankel matrix, so the smallest
# measure its noise. One window's measure is rough, and complex signal raises it. So the noise's
# colour and the bound on its level come from the windows around it, and never from distant ones: a
# water column or a decay says nothing about the noise elsewhere. Sections here have unit rms.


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

    def floors(self, section: Array, earlier: tuple[Array, Array] | None = None) -> Array:
        """Each window's own measure, ``(n_panels, n_frames, n_frequencies)``.

        With an `earlier` section and its floors, only the windows that differ are measured.
        """
        spectra = np.moveaxis(self._frames.forward(section), 0, -1)
        unit_floor = _unit_noise_floor(self.width, self.n_rows)
        cuts = list(panels(len(section), self.width))
        if earlier:
            floors = earlier[1].copy()
            is_new = self._frames.frames(section != earlier[0]).max(axis=-1)
        else:
            floors = np.empty((len(cuts), *spectra.shape[:2]), section.dtype)
            is_new = np.ones((len(section), len(spectra)), bool)
        for of_panel, cut in zip(floors, cuts, strict=True):
            if (frames := is_new[cut].any(axis=0)).any():
                of_panel[frames] = (
                    _eigenvalue_floor(spectra[frames, :, cut], self.n_rows) / unit_floor
                )
        return floors.clip(min=MIN_POWER)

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


# The power of incoherent noise in a line or cube, from its weakest wavenumbers.
#
# Reflections fill few of a window's wavenumbers, so the weak ones measure its noise. As above,
# the colour and the level come only from the windows nearby. In a migrated cube the
# noise is also correlated from trace to trace, which makes it fall with wavenumber: its tint.


@dataclass(frozen=True)
class Floors:
    """What each window measures by itself."""

    cells: Array
    """``(n_windows, n_frames, n_frequencies)``."""
    middles: tuple[Array, Array]
    """The middles of the windows along each axis."""
    unmuted: Array
    """``(n_windows, n_frames)``."""
    tint: Array
    """For each frequency, a, b and c of the log noise ``a + b cos kx + c cos ky``."""

    @classmethod
    def measure(cls, spectra: Array, live: Array) -> Self:
        """`spectra` is ``(*grid, n_frames, n_frequencies)``, and `live` is that of its frames."""
        width = _CUBE_WIDTH if len(spectra) > 1 else _LINE_WIDTH
        inlines, crosslines = (_tiling(n, width) for n in spectra.shape[:2])
        places = [(across, along) for across in inlines for along in crosslines]
        shares = np.array([live[place].mean(axis=(0, 1)) for place in places])
        unmuted = shares >= _MIN_LIVE_SHARE * shares.max()
        cells = np.array([_floor(_powers(spectra[place])) for place in places])
        cells = cells.clip(min=MIN_POWER)
        middles = (np.array([(s.start + s.stop - 1) / 2 for s in a]) for a in (inlines, crosslines))
        tint = np.zeros((3, spectra.shape[-1]), np.float32)
        if len(spectra) > 1:
            chosen = np.argwhere(unmuted)[:: -(-unmuted.sum() // _N_TINT_FRAMES)]
            samples = np.stack([spectra[places[n]][:, :, frame] for n, frame in chosen], axis=2)
            tint = _fit_tint(_powers(samples), samples.shape[:2])
        return cls(cells, (next(middles), next(middles)), unmuted, tint)

    def usual(self) -> Array:
        return np.median(self.cells[self.unmuted], axis=0)


@dataclass(frozen=True)
class FKNoise:
    floors: Floors
    cells: Array
    """The power in each window, ``(*windows, n_frames, n_frequencies)``."""
    frames: STFT

    @classmethod
    def of(cls, floors: Floors, usual: Array, frames: STFT) -> Self:
        colours = local_colours(floors.cells, floors.unmuted, usual)
        shape = *map(len, floors.middles), -1
        levels = levels_of(floors.cells, colours).reshape(shape)
        is_muted = ~floors.unmuted.reshape(shape)
        limits = _level_limits(np.where(is_muted, np.inf, levels))
        # Mutes and the survey's rim lower a window's own measure, so the nearest full one counts.
        nearest = distance_transform_edt(is_muted, return_distances=False, return_indices=True)
        levels = levels[*nearest]
        levels = np.minimum(median_filter(levels, _FK_LEVEL_NEIGHBOURS, mode="nearest"), limits)
        return cls(floors, levels[..., None] * colours.reshape(*levels.shape, -1), frames)

    def within(self, windows: Windows, stft: STFT, n_times: int) -> tuple[Array, Array]:
        """The noise and its tint, as `windows` takes them for the cells of `stft`."""
        n_frames = stft.n_frames(n_times)
        times = self.frames.centres(self.cells.shape[2])
        cells, tint = self.cells, self.floors.tint
        if stft != self.frames:
            cells = interpolate_along(cells, 2, times, stft.centres(n_frames))
            cells = interpolate_along(cells, 3, self.frames.frequencies, stft.frequencies)
            tint = interpolate_along(tint, 1, self.frames.frequencies, stft.frequencies)
        for axis, middles in enumerate(self.floors.middles):
            cells = interpolate_along(cells, axis, middles, windows.middles(axis))
        wavenumbers = windows.wavenumbers() if tint.any() else np.zeros((2, 1))
        by_wavenumber = np.exp(_harmonics(wavenumbers) @ tint, dtype=np.float32)
        return cells.reshape(*cells.shape[:2], -1), np.tile(by_wavenumber, n_frames)


def _level_limits(levels: Array) -> Array:
    """A fault spreads over all wavenumbers as noise does, but misses some of the windows around."""
    if len(levels) == 1:
        return _MAX_LEVEL * median_filter(levels, (1, _LINE_NEIGHBOURS, 1), mode="mirror")
    around = _CUBE_NEIGHBOURS, _CUBE_NEIGHBOURS, 1
    return _MAX_LEVEL * percentile_filter(levels, _QUIET_WINDOWS, around, mode="reflect")


def _tiling(n_traces: int, width: int) -> list[slice]:
    width = min(width, n_traces)
    starts = np.linspace(0, n_traces - width, -(-n_traces // width)).round().astype(int)
    return [slice(start, start + width) for start in starts]


def _powers(window: Array) -> Array:
    """With wavenumbers on the first axis. A Hann taper keeps the signal out of the weak ones."""
    taper = np.outer(*(np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2 for n in window.shape[:2]))
    taper = (taper / np.linalg.norm(taper)).astype(np.float32)
    axes = (0, 1) if len(window) > 1 else (1,)
    tapered = np.ascontiguousarray(window).view(np.float32) * taper[..., None, None]
    waves = fft.fftn(tapered.view(np.complex64), axes=axes, overwrite_x=True)
    return _squared_magnitudes(waves.ravel()).reshape(taper.size, *window.shape[2:])


@compiled
def _squared_magnitudes(waves: Array) -> Array:
    powers = np.empty(len(waves), np.float32)
    for k in range(len(waves)):
        powers[k] = waves[k].real * waves[k].real + waves[k].imag * waves[k].imag
    return powers


def _floor(powers: Array) -> Array:
    """The mean that the quiet values along the first axis imply, if all were noise."""
    count = len(powers)
    n_quiet = max(1, round(_QUIET_SHARE * count))
    # Where the n-th smallest of `count` unit exponential variables is expected.
    expected = float(np.sum(1 / np.arange(count, count - n_quiet, -1)))
    quiet = order_statistics(powers.reshape(count, -1), np.arange(count)[None], n_quiet - 1)
    return quiet.reshape(powers.shape[1:]) / expected


def _fit_tint(powers: Array, shape: tuple[int, ...]) -> Array:
    """`powers` are those of some windows, ``(n_wavenumbers, n, n_frequencies)``."""
    ratios = powers / _floor(powers).clip(min=MIN_POWER)
    axes = np.meshgrid(*(2 * np.pi * fft.fftfreq(n) for n in shape), indexing="ij")
    wavenumbers = np.reshape(axes, (2, -1))
    is_high = np.hypot(*wavenumbers) > _MIN_TINT_WAVENUMBER
    typical = _floor(ratios[is_high].swapaxes(0, 1))
    logs = np.log(typical.clip(min=MIN_POWER))
    harmonics = _harmonics(wavenumbers[:, is_high])
    slopes = np.linalg.lstsq(harmonics, logs)[0][1:]
    slopes = (slopes - _SIGNAL_TINT).clip(0, _MAX_TINT)
    # The floors already have the right level for the quiet wavenumbers.
    level = -np.log(_floor_of_tint(np.exp(_harmonics(wavenumbers)[:, 1:] @ slopes)))
    return np.vstack([level, slopes]).astype(np.float32)


def _floor_of_tint(powers: Array) -> Array:
    """What `_floor` reads, near enough, on noise of these mean powers: their harmonic mean."""
    return 1 / np.mean(1 / powers, axis=0)


def _harmonics(wavenumbers: Array) -> Array:
    return np.column_stack([np.ones(wavenumbers.shape[1]), *np.cos(wavenumbers)])
