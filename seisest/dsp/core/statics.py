"""Each trace's own time shift, gain and polarity, measured against its neighbours."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter, uniform_filter1d

from seisest.dsp import TINY, Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import alive_traces, live_spans

_REACH_PERIODS = 1.5
_N_NEIGHBOURS = 2
_N_REFINEMENTS = 2
_N_CUBE_ROUNDS = 4
# The newest trace's share of the running reference.
_UPDATE = 0.4
# Keeps a faint trace's spectrum finite in single precision.
_MIN_NORM = 1e-18
# A gain may differ by this factor from the usual. A weaker trace is mostly noise.
_MAX_GAIN = 8.0
# Correlations are read this many times a sample, and refined from there by a Newton step.
_UPSAMPLING = 2
# The traces over which the usual step in level is taken.
_STEP_TRACES = 129

EVEN_STEP = 0.2
"""Levels are even if they usually step by less than this. Noise alone gives a quarter of it."""


@dataclass(frozen=True)
class Statics:
    lags: Array
    """How many samples each trace is late."""
    gains: Array
    """Negative on a reversed trace."""

    @classmethod
    def measure(cls, section: Array, period: float, grid: Grid | None = None) -> Self:
        """For a section of about unit rms. Dead traces get no shift and a gain of 1."""
        lags = np.zeros(len(section))
        gains = np.ones(len(section))
        alive = alive_traces(section)
        if alive.sum() <= 2 * _N_NEIGHBOURS:
            return cls(lags, gains)
        matcher = _Matcher(section[alive], period)
        if grid and grid.is_cube:
            lags[alive], gains[alive] = matcher.solve_cube(alive.reshape(grid))
        else:
            lags[alive], gains[alive] = matcher.solve()
        return cls(lags, gains)

    def remove(self, section: Array) -> Array:
        """The traces aligned and levelled, with room at both ends for the shifts."""
        padded = np.pad(section, ((0, 0), (self._margin, self._margin)))
        return _with_mutes_moved(padded, -self.lags) / self.gains[:, None].astype(section.dtype)

    def restore(self, aligned: Array) -> Array:
        moved = _delay(aligned, self.lags)[:, self._margin : -self._margin]
        return moved * self.gains[:, None].astype(aligned.dtype)

    def improvement(self, section: Array) -> float:
        """The share of the roughness from trace to trace that these statics explain."""
        alive = section.any(axis=1)
        if alive.sum() <= 2 * _N_NEIGHBOURS:
            return 0.0
        traces = section[alive]
        before = np.square(traces[1:-1] - (traces[:-2] + traces[2:]) / 2).sum()
        aligned = self.remove(section)[alive] * np.abs(self.gains[alive, None])
        middle, beside = aligned[1:-1], aligned[:-2] + aligned[2:]
        explained = (middle * beside).sum(axis=1) ** 2 / (np.square(beside).sum(axis=1) + TINY)
        return float(1 - (np.square(middle).sum() - explained.sum()) / (before + TINY))

    @cached_property
    def _margin(self) -> int:
        return int(np.abs(self.lags).max()) + 2


def has_uneven_gains(section: Array) -> bool:
    """Whether most traces differ in level from their neighbours. A few bursts do not count."""
    steps = _steps_in_level(section)[1]
    return bool(len(steps) and np.median(steps) > EVEN_STEP)


def usual_level_steps(section: Array) -> Array:
    """Around each trace, the median step in log amplitude from one live trace to the next."""
    rows, steps = _steps_in_level(section)
    if not len(steps):
        return np.zeros(len(section))
    usual = median_filter(steps, min(_STEP_TRACES, len(steps)))
    return np.interp(np.arange(len(section)), rows[1:], usual)


def _steps_in_level(section: Array) -> tuple[Array, Array]:
    """The live rows, and the steps between them."""
    energies = np.einsum("ij,ij->i", section, section)
    rows = np.flatnonzero(energies)
    return rows, np.abs(np.diff(np.log(energies[rows]))) / 2


def delayed(section: Array, lags: Array) -> Array:
    """Each trace later by its own number of samples. Mutes move too, and the length stays."""
    margin = int(np.abs(lags).max(initial=0)) + 2
    padded = np.pad(section, ((0, 0), (margin, margin)))
    return _with_mutes_moved(padded, lags)[:, margin:-margin]


def _with_mutes_moved(padded: Array, lags: Array) -> Array:
    starts, stops = (np.round(end + lags)[:, None] for end in live_spans(padded))
    times = np.arange(padded.shape[1])
    return ((times >= starts) & (times < stops)) * _delay(padded, lags)


def _delay(section: Array, lags: Array) -> Array:
    n_fft = fft.next_fast_len(section.shape[1], real=True)
    spectra = fft.rfft(section, n_fft)
    spectra *= _turns(-lags, 2 * np.pi * fft.rfftfreq(n_fft), section.dtype)
    return fft.irfft(spectra, n_fft)[:, : section.shape[1]]


def _turns(lags: Array, omega: Array, dtype: DTypeLike = np.float32) -> Array:
    """``exp(1j * lag * omega)``. Real sines and cosines are many times faster."""
    angles = np.outer(lags.astype(dtype), omega.astype(dtype))
    turns = np.empty(angles.shape, np.result_type(angles, np.complex64))
    turns.real = np.cos(angles)
    turns.imag = np.sin(angles)
    return turns


class _Matcher:
    def __init__(self, traces: Array, period: float) -> None:
        reach = min(int(_REACH_PERIODS * period) + 1, traces.shape[1])
        self._n_fft = 2 * fft.next_fast_len(traces.shape[1] // 2 + reach, real=True)
        self._steps = np.arange(-_UPSAMPLING * reach, _UPSAMPLING * reach + 1)
        self._omega = 2 * np.pi * fft.rfftfreq(self._n_fft)
        self._spectra = fft.rfft(traces.astype(np.float32), self._n_fft)
        # At one norm, so that a loud or noisy trace does not take over the reference.
        norms = np.linalg.norm(self._spectra, axis=1, keepdims=True)
        self._units = self._spectra / norms.clip(min=_MIN_NORM)

    def solve(self) -> tuple[Array, Array]:
        """Each trace's lag and signed gain."""
        units = self._units
        dips, _ = self._match(units[1:] * units[:-1].conj())
        ramp = self._steady(dips) * (np.arange(len(units)) - len(units) // 2)
        lags, signs = self._follow(self._advance(units, ramp))
        return self._refine(lags + ramp, signs, _N_REFINEMENTS, _neighbours)

    def solve_cube(self, alive: Array) -> tuple[Array, Array]:
        """The neighbours on a grid are so many that their sum is a reference from the start."""

        def around(spectra: Array) -> Array:
            cube = np.zeros((*alive.shape, spectra.shape[1]), spectra.dtype)
            cube[alive] = spectra
            width = 2 * _N_NEIGHBOURS + 1
            means = uniform_filter(cube, (width, width, 1), mode="constant")
            return width**2 * means[alive] - spectra

        count = len(self._units)
        return self._refine(np.zeros(count), np.ones(count, np.float32), _N_CUBE_ROUNDS, around)

    def _refine(
        self, lags: Array, signs: Array, n_rounds: int, neighbours: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        units = self._units
        for _ in range(n_rounds):
            aligned = signs[:, None] * self._advance(units, lags)
            more_lags, more_signs = self._match(aligned * neighbours(aligned).conj())
            lags += more_lags
            signs *= more_signs
        references = neighbours(signs[:, None] * self._advance(units, lags))
        references /= np.linalg.norm(references, axis=1, keepdims=True).clip(min=_MIN_NORM)
        gains = np.abs((self._advance(self._spectra, lags) * references.conj()).real.sum(axis=1))
        gains = (gains / max(np.median(gains), _MIN_NORM)).clip(1 / _MAX_GAIN, _MAX_GAIN)
        return lags, signs * gains

    @staticmethod
    def _steady(dips: Array) -> float:
        """The dip that most traces share, if there is one. It may be too steep to follow."""
        low, middle, high = np.quantile(dips, [0.25, 0.5, 0.75])
        return float(middle) if high - low < abs(middle) else 0.0

    def _follow(self, spectra: Array) -> tuple[Array, Array]:
        """Match each trace in turn to a running mean of those before it."""
        lags = np.zeros(len(spectra))
        signs = np.ones(len(spectra), np.float32)
        reference = spectra[:1]
        for index in range(1, len(spectra)):
            trace = spectra[index : index + 1]
            lag, sign = self._match(trace * reference.conj())
            lags[index], signs[index] = lag[0], sign[0]
            reference = (1 - _UPDATE) * reference + _UPDATE * sign * self._advance(trace, lag)
        return lags, signs

    def _match(self, cross: Array) -> tuple[Array, Array]:
        """The lag and the sign at which each of these cross-spectra correlates best."""
        correlations = fft.irfft(cross, _UPSAMPLING * self._n_fft)[:, self._steps]
        best = np.abs(correlations).argmax(axis=1)
        signs = np.where(correlations[np.arange(len(cross)), best] < 0, -1, 1).astype(np.float32)
        lags = self._steps[best] / _UPSAMPLING
        near = signs[:, None] * self._advance(cross, lags)
        newton = -(near.imag @ self._omega) / (np.abs(near.real @ self._omega**2) + TINY)
        return lags + newton.clip(-1 / _UPSAMPLING, 1 / _UPSAMPLING), signs

    def _advance(self, spectra: Array, lags: Array) -> Array:
        return spectra * _turns(lags, self._omega)


def _neighbours(spectra: Array) -> Array:
    """For each trace, the sum of those beside it."""
    width = 2 * _N_NEIGHBOURS + 1
    return width * uniform_filter1d(spectra, width, axis=0, mode="constant") - spectra
