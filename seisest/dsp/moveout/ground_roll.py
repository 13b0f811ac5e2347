"""Ground roll on any offsets, aliased or not. The method is our own.

It does not model the roll. It predicts the reflections under the roll from the traces and
frequencies that are quiet, and takes what is left for roll where that is loud or of low frequency.
Times are in samples, and velocities in the offsets' unit per sample.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter

from seisest.dsp import TINY, Array
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.moveout.frames import MoveoutFrames
from seisest.dsp.moveout.reflection_fit import misfit_of, smoothed

MIN_TRACES = 8
MIN_CONTRAST = 11.0
"""In dB. Of the gathers that were tried, those without roll reach 7.4, and those with it 15."""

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

        It must do so on half of the near traces, against both other traces and other times.
        """
        frames = self.frames
        is_low = frames.frequencies <= 1.3 / frames.period
        ratios = (smoothed(np.abs(self.spectra) ** 2, 0, 1) / self.quiet)[is_low] + 1e-6
        is_measured = self.exposure > _MIN_EXPOSURE
        ratios /= _quiet(ratios.swapaxes(1, 2), is_measured.T).swapaxes(1, 2)
        direct, contrast = np.abs(self.offsets) / self.slowest, 1.0
        for times in direct / _ROLL_VELOCITIES[:, None]:
            nearest = np.abs(self.start + frames.centres - times).argmin(axis=0)
            is_apart = times - direct > frames.length / 2
            is_recorded = (times >= self.start) & (times < self.start + frames.n_times)
            is_live = is_measured[nearest, np.arange(len(times))]
            traces = np.flatnonzero(is_apart & is_recorded & is_live)
            traces = traces[direct[traces].argsort()][: max(_N_NEAR_TRACES, len(traces) // 4)]
            if len(traces) >= _MIN_NEAR_TRACES:
                along = ratios[:, nearest[traces], traces]
                contrast = max(contrast, np.median(along, axis=1).max())
        return float(10 * np.log10(contrast))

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
