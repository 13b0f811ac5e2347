"""Deconvolution by spectral division."""

from collections.abc import Sequence
from typing import Literal, get_args

from seisest._utils.units import to_hertz
from seisest._utils.validation import Phase, check_option
from seisest.deconvolution._base import Whitener
from seisest.dsp import Array
from seisest.dsp.core.filtering import TraceFilter
from seisest.dsp.core.signal_noise import estimate_spectrum


class FrequencyDecon(Whitener):
    """Divide by the section's smoothed amplitude spectrum, with a water level.

    It takes the reflectivity to be white, and all of the spectrum to be signal: noise above the
    water level is lifted with it.

    Parameters
    ----------
    alpha : float or "auto"
        The water level, as a share of the peak power. "auto" follows the noise.
    phase : {"zero", "minimum"}
        The wavelet's phase. Minimum phase comes from Kolmogorov's factorisation.
    band : (low, high) or (low cut, low pass, high pass, high cut), optional
        Limit the output to this band, in hertz.
    scale : float, optional
        Shape the output to a Ricker wavelet at this many times the data's dominant frequency, as a
        rival to the scale filters.
    dt : float, optional
        Sample interval in seconds; needed only for `band`.

    Attributes
    ----------
    frequencies_, response_ : arrays
        The filter, against hertz, or cycles per sample without `dt`.

    See Also
    --------
    GaborDecon : The same, changing with time.
    ScaleFilter : Lifts only what stands above the noise.

    Notes
    -----
    With W the estimated wavelet, and a water level that `alpha` sets::

        output(f) = X(f) conj(W(f)) / (|W(f)|^2 + water level)

    References
    ----------
    This is the textbook spectral division; Margrave et al. give it as the stationary case.

    Margrave, G. F., Lamoureux, M. P., and Henley, D. C., 2011. Gabor deconvolution: Estimating
    reflectivity by nonstationary deconvolution of seismic data. Geophysics, 76, W15-W30.
    doi:10.1190/1.3560167

    Examples
    --------
    >>> from seisest import FrequencyDecon, datasets, metrics
    >>> model = datasets.make_spikes(random_state=0)
    >>> whiter = FrequencyDecon().fit_transform(model.data)
    >>> metrics.spectral_bandwidth(whiter) > 1.5 * metrics.spectral_bandwidth(model.data)
    True
    """

    def __init__(
        self,
        *,
        alpha: float | Literal["auto"] = "auto",
        phase: Phase = "zero",
        band: Sequence[float] | None = None,
        scale: float | None = None,
        dt: float | None = None,
    ) -> None:
        self.alpha = alpha
        self.phase = phase
        self.band = band
        self.scale = scale
        self.dt = dt

    def _fit(self, section: Array) -> None:
        check_option(self.phase, "phase", get_args(Phase))
        spectrum, n_times = estimate_spectrum(section), section.shape[1]
        gains = self._water_level(spectrum)
        self._filter = TraceFilter.design(spectrum, n_times, gains, ringing=n_times)
        frequencies = self._filter.frequencies
        shape = self._output_shape(frequencies, spectrum.period)
        self.frequencies_ = to_hertz(frequencies, self._sample_interval)
        self.response_ = self._inverse(spectrum, frequencies, shape, self.phase)

    def _transform(self, section: Array) -> Array:
        return self._filter.apply(section, self.response_)
