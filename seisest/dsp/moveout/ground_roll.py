"""Ground roll on any offsets, aliased or not. The method is our own.

It does not model the roll. It predicts the reflections under the roll from the traces and
frequencies that are quiet, and takes what is left for roll where that is loud or of low frequency.
Times are in samples, and velocities in the offsets' unit per sample.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import fft
from scipy.ndimage import convolve1d, gaussian_filter

from seisest.dsp import TINY, Array
from seisest.dsp.core import lanes
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, lanes_of, load, load_real, store
from seisest.dsp.core.mutes import live_mask

_FRAME_PERIODS = 3.2
# The band holds this share of the energy, and ends within this many times the median frequency.
_BAND_SHARE = 0.995
_MAX_BAND = 5

_N_ITERATIONS = 4
_MAX_SLOPES = 33
# The noise's variance is at least this share of the quiet power. In a mute it is the inverse.
_MIN_VARIANCE = 1e-3

MIN_TRACES = 8
MIN_CONTRAST = 11.0
"""In dB. Of the gathers that were tried, those without roll reach 7.4, and those with it 15."""

# In dB: roll stands out this much more at its low frequency than in the reflections' band,
# and than at the top of that band.
_MIN_TILT = 3.0
_WINDOW_TRACES = 28
_N_NEAR_TRACES = 16
_MIN_NEAR_TRACES = 5
# The largest slope that is left after moveout, over the slowest reflection's slowness.
_MAX_SLOPE = 0.55
# This quantile of the traces shows the level of the reflections.
_QUIET_QUANTILE = 0.25
# A frame is measured from this live share on, and counts as muted below the second.
_MIN_EXPOSURE = 0.3
_MUTED_EXPOSURE = 0.1
# Roll is sought at these shares of the slowest reflection's velocity, and removed below the last.
_ROLL_VELOCITIES = np.geomspace(0.08, 0.5, 12)
_FASTEST_ROLL = 0.6
# From this many times the quiet power on, a misfit is roll whatever its spectrum.
_LOUD = 20.0
# The output is a guess where less than this share of a window's signal is seen above the noise.
_MIN_SEEN = 0.1


# Spectra of short frames whose centres follow the hyperbolas: moveout without stretch.
#
# Times are in samples, and velocities in the offsets' unit per sample. Spectra are
# ``(n_frequencies, n_frames, n_traces)``.


@dataclass(frozen=True)
class MoveoutFrames:
    centres: Array
    """The sample in the middle of each frame, ``(n_frames, n_traces)``."""
    length: int
    n_times: int
    period: float
    """The period of the gather's median frequency."""
    top: float
    """The highest frequency that is kept."""

    @classmethod
    def of(cls, gather: Array, offsets: Array, velocities: Array, start: float) -> Self:
        """`start` is the time of the first sample. No trace may be dead."""
        n_times = gather.shape[1]
        power = np.square(np.abs(fft.rfft(gather)[:, 1:]))
        shares = np.cumsum((power / power.sum(axis=1, keepdims=True)).mean(axis=0))
        median, top = (1 + np.searchsorted(shares, [0.5, _BAND_SHARE])) / n_times
        hop = max(2, min(int(_FRAME_PERIODS / median), n_times) // 2)
        latest = max(start, 0) + n_times + hop
        earliest = np.sqrt(
            max(max(start, 0) ** 2 - (np.abs(offsets).max() / velocities[0]) ** 2, 0)
        )
        times = np.arange(earliest, latest, hop)
        speeds = np.interp(times, start + np.arange(n_times), velocities)
        centres = np.hypot(times[:, None], offsets / speeds[:, None]) - start
        centres = centres.clip(-hop, n_times + hop)
        return cls(centres, 2 * hop, n_times, 1 / median, min(top, _MAX_BAND * median))

    @cached_property
    def frequencies(self) -> Array:
        frequencies = fft.rfftfreq(self.length)
        return frequencies[: np.searchsorted(frequencies, self.top) + 1]

    def forward(self, gather: Array) -> Array:
        spectra = fft.rfft(self._frames(gather.astype(np.float32)) * self._taper)
        return np.moveaxis(spectra[..., : len(self.frequencies)] * self._advances, -1, 0)

    def inverse(self, spectra: Array) -> Array:
        frames = fft.irfft(np.moveaxis(spectra, 0, -1) * self._advances.conj(), self.length)
        return self._summed(frames * self._taper) / self._coverage

    def exposure(self, live: Array) -> Array:
        """The live share of each frame, ``(n_frames, n_traces)``."""
        return self._frames(live) @ self._taper**2 / (self.length / 2)

    def spread(self, by_frame: Array) -> Array:
        """From a value for each frame and trace, one for each sample."""
        return self._summed(by_frame[..., None] * self._taper**2) / self._coverage

    def _frames(self, gather: Array) -> Array:
        return np.pad(gather, ((0, 0), (self.length, self.length))).ravel()[self._indices]

    def _summed(self, frames: Array) -> Array:
        n_traces, width = self.centres.shape[1], self.n_times + 2 * self.length
        frames = np.broadcast_to(frames, self._indices.shape)
        sums = np.bincount(self._indices.ravel(), frames.ravel(), n_traces * width)
        return sums.reshape(n_traces, width)[:, self.length : -self.length]

    @cached_property
    def _coverage(self) -> Array:
        return self._summed(self._taper**2).clip(min=1e-2)

    @cached_property
    def _indices(self) -> Array:
        """Into the flattened gather, whose traces have a frame of zeros at each end."""
        rows = (self.n_times + 2 * self.length) * np.arange(self.centres.shape[1])
        firsts = rows + self.centres.round().astype(int) + self.length // 2
        return firsts[..., None] + np.arange(self.length)

    @cached_property
    def _advances(self) -> Array:
        """Phase factors that shift each frame by the part of a sample that rounding its centre
        left."""
        fractions = (self.centres - self.centres.round())[..., None]
        return np.exp(2j * np.pi * fractions * self.frequencies).astype(np.complex64)

    @cached_property
    def _taper(self) -> Array:
        return np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length).astype(np.float32)


# The Wiener estimate of reflections under noise of any level.
#
# In a window of traces, at one frequency and time, the spectra z have the covariance::
#
#     C = spectrum * sum over slopes of share * a a^H  +  diag(variances)
#
# Each `a` is a plane wave. The shares hold for all frequencies, so clean frequencies teach the
# slopes to noisy ones. The noise has its own variance on every trace, so it may be aliased. All
# three are learned by maximum likelihood. Arrays are ``(n_frequencies, n_frames, n_traces or
# n_slopes)``.


def misfit_of(
    spectra: Array, quiet: Array, is_muted: Array, delays: Array, frequencies: Array
) -> Array:
    """The spectra less their reflections.

    `quiet` is the power of traces without noise, and `delays` are each trace's at the steepest
    slope that is allowed.
    """
    count = int(np.clip(2 * np.ptp(delays) * frequencies[-1], 5, _MAX_SLOPES)) | 1
    slopes = np.linspace(-1, 1, count, dtype=np.float32)
    phases = np.multiply.outer(frequencies, np.outer(delays - delays.mean(), slopes))
    waves = np.exp(-2j * np.pi * phases).astype(np.complex64)

    spectrum, shares = quiet, np.exp(-4.5 * slopes**2) + 0.02
    shares /= shares.sum()
    variances = np.maximum(smoothed(np.abs(spectra) ** 2, 0, 1) - quiet, 0.3 * quiet)
    floors = np.where(is_muted, 1 / _MIN_VARIANCE, _MIN_VARIANCE).astype(np.float32) * quiet
    for _ in range(_N_ITERATIONS + 1):
        variances, priors = variances + floors, spectrum * shares
        weighted, precisions, expected = _solve(spectra, variances, priors, waves)
        misfit = variances * weighted
        # Each power is scaled by what its wave explains over what it should explain.
        found = priors * np.abs(weighted @ waves.conj()) ** 2 + 1e-12
        expected = priors * expected.clip(min=0) + 1e-12
        shares = shares * found.sum(axis=0) / expected.sum(axis=0)
        shares = shares / shares.sum(axis=-1, keepdims=True) + 1e-3 / count
        found, expected = (
            smoothed(x.sum(axis=2, keepdims=True), 0, 0, 1) for x in (found, expected)
        )
        spectrum = spectrum * found / expected
        uncertainty = (variances * (1 - variances * precisions)).clip(min=0) * ~is_muted
        variances = smoothed(np.abs(misfit) ** 2 + uncertainty, 0)
    return misfit


def smoothed(values: Array, *axes: int) -> Array:
    for axis in axes:
        values = convolve1d(values, [0.25, 0.5, 0.25], axis, mode="nearest")
    return values


def _solve(spectra: Array, variances: Array, priors: Array, waves: Array) -> list[Array]:
    """``C^-1 z``, the diagonal of ``C^-1``, and ``a^H C^-1 a`` for each slope."""
    n_frames = spectra.shape[1]
    frames = np.arange(-(-n_frames // N_LANES) * N_LANES).reshape(-1, N_LANES) % n_frames

    def in_lanes(values: Array) -> Array:
        return np.ascontiguousarray(values[:, frames].swapaxes(2, 3), np.float32)

    parts = np.concatenate([in_lanes(spectra.real), in_lanes(spectra.imag)], axis=-1)
    weighted, *others = _solve_in_lanes(parts, in_lanes(variances), in_lanes(priors), waves)
    results = weighted[..., :N_LANES] + 1j * weighted[..., N_LANES:], *others
    return [x.swapaxes(2, 3).reshape(len(x), frames.size, -1)[:, :n_frames] for x in results]


@compiled
def _solve_in_lanes(
    spectra: Array, variances: Array, priors: Array, waves: Array
) -> tuple[Array, Array, Array]:
    _, n_traces, n_slopes = waves.shape
    weighted, precisions = np.empty_like(spectra), np.empty_like(variances)
    expected = np.empty_like(priors)
    matrix = np.empty((n_traces, n_traces, 2 * N_LANES), np.float32)
    for f, block in np.ndindex(spectra.shape[:2]):
        for i in range(n_traces):
            for j in range(i + 1):
                entry = lanes_of(0j)
                for p in range(n_slopes):
                    pair = waves[f, i, p] * waves[f, j, p].conjugate()
                    entry += pair * load_real(priors, (f, block, p))
                store(matrix, (j, i), lanes.conj(entry))
                store(matrix, (i, j), entry)
            store(matrix, (i, i), load(matrix, (i, i)) + load_real(variances, (f, block, i)))
        _invert(matrix)
        for i in range(n_traces):
            total = lanes_of(0j)
            for j in range(n_traces):
                total += load(matrix, (i, j)) * load(spectra, (f, block, j))
            store(weighted, (f, block, i), total)
            store(precisions, (f, block, i), lanes.real(load(matrix, (i, i))))
        for p in range(n_slopes):
            form = lanes_of(0.0)
            for i in range(n_traces):
                row = 0.5 * waves[f, i, p] * load(matrix, (i, i))
                for j in range(i):
                    row += load(matrix, (i, j)) * waves[f, j, p]
                form += lanes.real(row * waves[f, i, p].conjugate())
            store(expected, (f, block, p), 2 * form)
    return weighted, precisions, expected


@compiled
def _invert(matrix: Array) -> None:
    """In place, by Gauss-Jordan elimination. A positive definite matrix needs no pivoting."""
    size = len(matrix)
    for k in range(size):
        pivot = 1 / lanes.real(load(matrix, (k, k)))
        store(matrix, (k, k), lanes_of(1 + 0j))
        for j in range(size):
            store(matrix, (k, j), pivot * load(matrix, (k, j)))
        for i in range(size):
            if i != k:
                factor = load(matrix, (i, k))
                store(matrix, (i, k), lanes_of(0j))
                for j in range(size):
                    store(matrix, (i, j), load(matrix, (i, j)) - factor * load(matrix, (k, j)))


# Ground roll on any offsets, aliased or not.


class Roll(NamedTuple):
    samples: Array
    is_guessed: Array
    """Where the roll hides the reflections on all traces around."""


@dataclass(frozen=True)
class RollSearch:
    """For a gather of about unit rms, with no dead trace, in order of offset."""

    gather: Array
    frames: MoveoutFrames
    offsets: Array
    slowest: float
    start: float
    levels: Array
    """The amplitude of the quiet traces in each frame."""
    spectra: Array
    """In units of the levels."""
    exposure: Array
    quiet: Array
    """The power of the quiet traces, at each frequency and frame."""

    @classmethod
    def of(cls, gather: Array, offsets: Array, velocities: Array, start: float) -> Self:
        frames = MoveoutFrames.of(gather, offsets, velocities, start)
        spectra, exposure = frames.forward(gather), frames.exposure(live_mask(gather))
        is_measured = exposure > _MIN_EXPOSURE
        energies = np.mean(np.abs(spectra) ** 2, axis=0, keepdims=True)
        levels = np.sqrt(_quiet(energies, is_measured) + 1e-10 * energies.max(axis=2)[..., None])
        levels = levels.clip(min=1e-7 * levels.max())
        spectra = spectra / levels
        quiet = _quiet(smoothed(np.abs(spectra) ** 2, 0, 1), is_measured) + 1e-6
        slowest = float(np.quantile(velocities, 0.1))
        return cls(gather, frames, offsets, slowest, start, levels, spectra, exposure, quiet)

    def contrast(self) -> float:
        """The most, in dB, by which a low frequency stands out along a slow line from the source.

        It must do so on half of the near traces, against both other traces and other times. A sea
        floor that fades with offset does that too, but equally at all frequencies. Then only the
        little by which the low frequency leads is counted.
        """
        frames = self.frames
        is_low = frames.frequencies <= 1.3 / frames.period
        ratios = (smoothed(np.abs(self.spectra) ** 2, 0, 1) / self.quiet) + 1e-6
        is_measured = self.exposure > _MIN_EXPOSURE
        ratios /= _quiet(ratios.swapaxes(1, 2), is_measured.T).swapaxes(1, 2)
        direct, lines = np.abs(self.offsets) / self.slowest, [np.ones(len(ratios))]
        for times in direct / _ROLL_VELOCITIES[:, None]:
            nearest = np.abs(self.start + frames.centres - times).argmin(axis=0)
            is_apart = times - direct > frames.length / 2
            is_recorded = (times >= self.start) & (times < self.start + frames.n_times)
            is_live = is_measured[nearest, np.arange(len(times))]
            traces = np.flatnonzero(is_apart & is_recorded & is_live)
            traces = traces[direct[traces].argsort()][: max(_N_NEAR_TRACES, len(traces) // 4)]
            if len(traces) >= _MIN_NEAR_TRACES:
                lines.append(np.median(ratios[:, nearest[traces], traces], axis=1))
        loudest = 10 * np.log10(max(lines, key=lambda line: line[is_low].max()))
        contrast = float(loudest[is_low].max())
        middle = np.average(loudest, weights=self._usual.ravel())
        tilt = contrast - float(max(middle, loudest[2 * len(loudest) // 3 :].max()))
        return contrast if tilt > _MIN_TILT else max(tilt, 0.0)

    def roll(self) -> Roll:
        frames, n_traces = self.frames, len(self.offsets)
        width = min(_WINDOW_TRACES, n_traces)
        weights = np.hanning(width + 2)[1:-1].astype(np.float32)
        misfit, coverage = np.zeros_like(self.spectra), np.zeros(n_traces, np.float32)
        n_windows = 1 + -(-2 * (n_traces - width) // width)
        for first in np.linspace(0, n_traces - width, n_windows).round().astype(int):
            part = slice(first, first + width)
            is_muted = self.exposure[:, part] < _MUTED_EXPOSURE
            delays = self.offsets[part] * _MAX_SLOPE / self.slowest
            spectra = self.spectra[..., part]
            found = misfit_of(spectra, self.quiet, is_muted, delays, frames.frequencies)
            misfit[..., part] += weights * found
            coverage[part] += weights
        misfit /= coverage
        roll = misfit * self._share_of_roll(misfit)

        times = self.start + np.arange(frames.n_times)
        lateness = times - np.abs(self.offsets)[:, None] / (_FASTEST_ROLL * self.slowest)
        cone = (lateness / frames.period + 2).clip(0, 1)
        is_guessed = cone * frames.spread(self._is_hidden(roll)) > 0.5
        # Beyond the modelled band, loud roll is all that there is.
        beyond = self.gather - frames.inverse(self.levels * self.spectra)
        samples = (
            frames.inverse(self.levels * roll) + frames.spread(self._loudness(misfit)) * beyond
        )
        return Roll(cone * samples, is_guessed)

    def _loudness(self, misfit: Array) -> Array:
        """From 0 to 1, for each frame and trace."""
        power = gaussian_filter(np.sum(np.abs(misfit) ** 2, axis=0), (0.5, 1.5))
        return (power / (_LOUD * self._usual.sum()) - 1).clip(0, 1)

    @property
    def _usual(self) -> Array:
        """The spectrum of the quiet traces."""
        return np.median(self.quiet, axis=1, keepdims=True)

    def _share_of_roll(self, misfit: Array) -> Array:
        """Statics, multiples and diffractions do not fit either, but have the signal's spectrum."""
        frequencies = self.frames.frequencies
        power = gaussian_filter(np.abs(misfit) ** 2, (0.4, 0.5, 1.5)) + 1e-9
        usual = self._usual
        # The top of the signal's band is free of roll, and so shows the level of other misfits.
        shares = np.cumsum(usual) / usual.sum()
        is_high = (shares > 0.75) & (np.r_[0, shares[:-1]] < 0.97)
        level = np.exp(np.log(power[is_high] / usual[is_high]).mean(axis=0))
        others = usual * np.minimum(2 * level, 5)

        fitted = np.sum(np.abs(self.spectra - misfit) ** 2, axis=(1, 2)) + TINY
        pitch = np.tensordot(frequencies, power, 1) / power.sum(axis=0)
        is_low = (1.3 - pitch / (np.average(frequencies, weights=fitted) + TINY)) / 0.4
        return np.maximum(is_low.clip(0, 1), self._loudness(misfit)) / (1 + (others / power) ** 2)

    def _is_hidden(self, roll: Array) -> Array:
        """For each frame and trace."""
        usual = self._usual
        seen = (usual * usual / (usual + np.abs(roll) ** 2)).sum(axis=0) / usual.sum()
        return gaussian_filter(seen, (0.5, _WINDOW_TRACES / 6)) < _MIN_SEEN


def _quiet(power: Array, is_measured: Array) -> Array:
    """The quiet quantile along the last axis; the mean where nothing is measured."""
    ranked = np.sort(np.where(is_measured, power, np.inf))
    ranks = (_QUIET_QUANTILE * is_measured.sum(axis=-1)).astype(int)[None, :, None]
    quantiles = np.take_along_axis(ranked, ranks, axis=-1)
    return np.where(np.isfinite(quantiles), quantiles, power.mean(axis=-1, keepdims=True))
