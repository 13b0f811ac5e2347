"""What deconvolvers share: a score that forgives a shift, and the shaping of a white output."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import FloatDistribution

from seisest._utils.units import to_band
from seisest._utils.validation import as_section, as_target, as_weights, check_number, is_auto
from seisest.base import SearchSpace, SectionTransformer
from seisest.dsp import TINY, Array
from seisest.dsp.core.filtering import band_corners, band_gain
from seisest.dsp.core.measures import aligned_correlation, cosine_to_db
from seisest.dsp.core.signal_noise import Spectrum
from seisest.dsp.core.spectra import kolmogorov_phase

# Samples of smoothing before scoring, as in `metrics.reflectivity_correlation`.
_SCORE_SMOOTHING = 1.0
# Half the width of the ramps of a band given by two frequencies, as a share of its width.
_TAPER = 0.2
# The "auto" water level is this many times the noise.
_NOISE_MARGIN = 10.0
# The least "auto" water level, as a share of the peak power.
_MIN_WATER_LEVEL = 1e-3


class Deconvolver(SectionTransformer):
    """Base of the estimators whose output has an unknown delay, polarity and gain."""

    @property
    def target_kind(self) -> str | None:
        return "reflectivity"

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """`metrics.reflectivity_correlation` c against `y`, as an SNR: ``-10 log10(1 - c^2)``."""
        output = as_section(self.transform(X))
        weights = np.sqrt(as_weights(sample_weight, len(output)))[:, None]
        target = as_target(y, output.shape)
        correlation = aligned_correlation(weights * target, weights * output, _SCORE_SMOOTHING)
        return cosine_to_db(correlation)


class Whitener(Deconvolver):
    """Base of the linear deconvolvers, which flatten the spectrum and can then shape it."""

    overlap_traces = 0
    scales_wavelet = True
    alpha: Any
    band: Sequence[float] | None
    scale: float | None

    @property
    def target_kind(self) -> str | None:
        return "reflectivity" if self.scale is None else "clean"

    def search_space(self) -> SearchSpace:
        space: SearchSpace = {"alpha": FloatDistribution(1e-8, 1.0, log=True)}
        if self.scale is not None:
            space["scale"] = FloatDistribution(1.0, max(3.0, 1.5 * self.scale), log=True)
        return space

    def _output_shape(self, frequencies: Array, period: float) -> Array:
        """The amplitude spectrum of the output's wavelet."""
        shape = np.ones(len(frequencies))
        if self.scale is not None:
            relative = frequencies * period / check_number(self.scale, "scale", above=0)
            shape *= relative**2 * np.exp(1 - relative**2)
        if self.band is not None:
            corners = band_corners(to_band(self.band, self._sample_interval, sizes=(2, 4)), _TAPER)
            shape *= band_gain(frequencies, corners)
        return shape

    def _water_level(self, spectrum: Spectrum) -> float:
        """The water level, as a share of the peak power."""
        if not is_auto(self.alpha):
            return check_number(self.alpha, "alpha", at_least=0)
        noise = _NOISE_MARGIN * spectrum.noise.mean() / spectrum.total.max()
        return float(np.clip(noise, _MIN_WATER_LEVEL, 1))

    def _inverse(self, spectrum: Spectrum, frequencies: Array, shape: Array, phase: str) -> Array:
        """The damped inverse of the section's wavelet, then `shape`."""
        power = np.interp(frequencies, spectrum.frequencies, spectrum.total)
        damped = power + max(self._water_level(spectrum) * power.max(), TINY)
        response = self._at_peak_of(power, shape) * np.sqrt(power) / damped
        if phase == "minimum":
            return response * np.exp(-1j * kolmogorov_phase(np.log(damped) / 2))
        return response

    @staticmethod
    def _at_peak_of(power: Array, shape: Array) -> Array:
        """`shape`, scaled so that its wavelet peaks as high as the zero-phase one of `power`."""
        return shape * np.sqrt(power).sum() / max(shape.sum(), TINY)
