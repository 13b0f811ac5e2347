"""Bandwidth extension by compressing the wavelet."""

import warnings
from functools import partial
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import FloatDistribution

from seisest._validation import as_wavelet, check_number, check_option, to_cycles
from seisest.base import SearchSpace, SectionTransformer
from seisest.dsp import NYQUIST, Array
from seisest.dsp.filtering import TraceExtender, TraceFilter, rising_edge
from seisest.dsp.scaling import estimated_source, matched_wavelet, scale_response
from seisest.dsp.spectra import estimate_spectrum
from seisest.dsp.wavelets import wavelet_from_spectrum, wavelet_spectrum

Phase = Literal["zero", "minimum"]

# The ramp to max_frequency starts at this share of it; a later start rings more.
_RAMP_START = 0.75
# A warning is due if this share of the compressed wavelet's energy lies beyond Nyquist.
_MAX_LOST_ENERGY = 0.05
# Dominant periods of the estimated wavelet that are kept on each side of time zero.
_WAVELET_PERIODS = 4
# Trace ends are predicted down to this fraction of `alpha`, so that their error stays below it.
_PREDICTION_MARGIN = 0.01


class ScaleFilter(SectionTransformer):
    """Sharpen a section by swapping its wavelet ``w(t)`` for the shorter ``w(scale * t)``.

    One Wiener filter serves all traces::

        W(f / scale) conj(W(f)) / (scale (|W(f)|^2 + max(noise(f), alpha max|W|^2)))

    It lifts high frequencies only as far as they stand above the noise, so noisy data gains less
    than `scale`, and peaks come out lower. Nothing restores a band that a filter has removed, and a
    sharp high cut in the input makes the output ring: raise `alpha` or set `max_frequency`.

    Parameters
    ----------
    scale : float
        How many times shorter the wavelet becomes. At 1 the filter only removes noise.
    alpha : float
        The least noise to assume, as a share of the wavelet's peak power. It matters after a
        denoiser, which hides the noise floor. Lower it for noise-free data.
    wavelet : array of shape (n,), optional
        The wavelet, if known, at the data's sample interval. Time zero is its middle sample, or
        its first if the energy lies at the start. By default its amplitude spectrum is taken from
        the data, assuming white reflectivity.
    phase : {"zero", "minimum"}
        The phase of an estimated wavelet.
    max_frequency : float, optional
        The output is zero above this frequency, in hertz.
    dt : float, optional
        Sample interval in seconds; needed only for `max_frequency`.

    Attributes
    ----------
    wavelet_ : array of shape (n,)
        The input's wavelet, with a peak of 1 and time zero on its middle sample.
    frequencies_ : array
        In hertz, or in cycles per sample without `dt`.
    response_ : array
        The filter's response at `frequencies_`.

    Examples
    --------
    >>> from seisest import datasets, metrics
    >>> model = datasets.make_spikes(frequency=30, random_state=0)
    >>> sharper = ScaleFilter(scale=2, alpha=1e-12).fit_transform(model.data)
    >>> round(metrics.spectral_centroid(sharper) / metrics.spectral_centroid(model.data), 1)
    2.0
    """

    def __init__(
        self,
        scale: float = 2.0,
        *,
        alpha: float = 1e-4,
        wavelet: ArrayLike | None = None,
        phase: Phase = "zero",
        max_frequency: float | None = None,
        dt: float | None = None,
    ) -> None:
        self.scale = scale
        self.alpha = alpha
        self.wavelet = wavelet
        self.phase = phase
        self.max_frequency = max_frequency
        self.dt = dt

    def search_space(self) -> SearchSpace:
        return {
            "scale": FloatDistribution(1.0, max(3.0, 1.5 * self.scale), log=True),
            "alpha": FloatDistribution(1e-8, 1e-1, log=True),
        }

    def _fit(self, section: Array) -> None:
        scale = check_number(self.scale, "scale", at_least=1)
        alpha = check_number(self.alpha, "alpha", at_least=0)
        check_option(self.phase, "phase", get_args(Phase))
        spectrum = estimate_spectrum(section)
        extender = TraceExtender.for_spectrum(spectrum, _PREDICTION_MARGIN * alpha)
        self._filter = TraceFilter(extender, section.shape[1])
        frequencies = self._filter.frequencies

        if self.wavelet is None:
            source_at = partial(estimated_source, spectrum, minimum_phase=self.phase == "minimum")
            half_length = min(round(_WAVELET_PERIODS * spectrum.period), section.shape[1] // 2)
            wavelet = wavelet_from_spectrum(source_at(frequencies), half_length)
        else:
            wavelet = self._known_wavelet()
            source_at = partial(wavelet_spectrum, matched_wavelet(wavelet, spectrum))
        source = source_at(frequencies)
        noise = np.interp(frequencies, spectrum.frequencies, spectrum.noise)
        response = scale_response(source, source_at(frequencies / scale), noise, scale, alpha)

        if self.max_frequency is None:
            self._warn_if_beyond_nyquist(frequencies, np.abs(source) ** 2)
        else:
            check_number(self.max_frequency, "max_frequency", above=0)
            cut = to_cycles(self.max_frequency, "max_frequency", self.dt)
            response *= 1 - rising_edge(frequencies, _RAMP_START * cut, cut)
        if section.any() and not source.any():
            warnings.warn(
                "No signal stands out from the noise, so ScaleFilter will return zeros. Fit it on "
                "more traces, or denoise first.",
                stacklevel=3,
            )
        self.wavelet_ = wavelet / (np.abs(wavelet).max() or 1)
        self.frequencies_ = frequencies / (self.dt or 1)
        self.response_ = response

    def _transform(self, section: Array) -> Array:
        return self._filter.apply(section, self.response_)

    def _known_wavelet(self) -> Array:
        wavelet = as_wavelet(self.wavelet)
        middle = len(wavelet) // 2
        centre = np.average(np.arange(len(wavelet)), weights=wavelet**2)
        starts_at_zero = centre < (middle if self.phase == "minimum" else middle / 2)
        return np.pad(wavelet, (len(wavelet) - 1, 0)) if starts_at_zero else wavelet

    def _warn_if_beyond_nyquist(self, frequencies: Array, power: Array) -> None:
        lost = power[frequencies * self.scale > NYQUIST].sum()
        if lost > _MAX_LOST_ENERGY * power.sum():
            warnings.warn(
                f"scale={self.scale:g} moves {lost / power.sum():.0%} of the wavelet's energy "
                "beyond Nyquist, where it is cut, so the output may ring. Lower scale, set "
                "max_frequency, or resample the data more finely.",
                stacklevel=4,
            )
