"""Wiener-Levinson deconvolution."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from optuna.distributions import FloatDistribution
from scipy import fft
from scipy.linalg import solve_toeplitz

from seisest._utils.units import to_samples
from seisest._utils.validation import check_number, is_auto
from seisest.base import SearchSpace
from seisest.deconvolution._base import Whitener
from seisest.dsp import Array
from seisest.dsp.core.filtering import TraceFilter
from seisest.dsp.core.mutes import live_rms
from seisest.dsp.core.signal_noise import estimate_spectrum
from seisest.dsp.core.spectra import mean_power

# Levinson's recursion breaks down in rounding with less prewhitening than this.
_MIN_PREWHITENING = 1e-12


class SpikingDecon(Whitener):
    """Remove what earlier samples predict: spiking deconvolution, or predictive with a `gap`.

    One prediction-error filter is designed from the autocorrelation of all traces. It assumes a
    minimum-phase wavelet, and distorts the phase of data that is already zero phase.

    Parameters
    ----------
    length : float or "auto"
        Operator length in seconds. "auto" is `n_periods` dominant periods.
    n_periods : float
        The length of an automatic filter, in dominant periods.
    gap : float, optional
        Prediction distance in seconds. The wavelet is kept up to it, and later echoes are removed.
        By default one sample, which makes a spike.
    alpha : float
        Prewhitening, as a share of the mean power.
    band : (low, high) or (low cut, low pass, high pass, high cut), optional
        Limit the output to this band, in hertz.
    scale : float, optional
        Shape the output to a Ricker wavelet at this many times the data's dominant frequency, as a
        rival to the scale filters.
    dt : float, optional
        Sample interval in seconds; needed only for `band`, `gap` or a `length` in seconds.

    Attributes
    ----------
    filter_ : array
        The prediction-error filter, which starts with 1.

    See Also
    --------
    PhaseRetrievalDeconv : For a wavelet of any phase.
    RadonDemultiple : For multiples with a long period.

    Notes
    -----
    With a filter a that minimises the energy of the output::

        output(t) = x(t) - sum over k of a_k x(t - gap - k)

    References
    ----------
    Peacock, K. L., and Treitel, S., 1969. Predictive deconvolution: Theory and practice.
    Geophysics, 34, 155-169. doi:10.1190/1.1440003

    Examples
    --------
    >>> from seisest import SpikingDecon, datasets
    >>> model = datasets.make_spikes(wavelet=[0, 1, 0.5], random_state=0)
    >>> SpikingDecon().fit(model.data).filter_[:2].round(2)
    array([ 1. , -0.5])
    """

    def __init__(
        self,
        length: float | Literal["auto"] = "auto",
        *,
        n_periods: float = 4.0,
        gap: float | None = None,
        alpha: float = 1e-3,
        band: Sequence[float] | None = None,
        scale: float | None = None,
        dt: float | None = None,
    ) -> None:
        self.length = length
        self.n_periods = n_periods
        self.gap = gap
        self.alpha = alpha
        self.band = band
        self.scale = scale
        self.dt = dt

    def search_space(self) -> SearchSpace:
        space = super().search_space()
        if is_auto(self.length):
            space["n_periods"] = FloatDistribution(0.5, 10.0, log=True)
        return space

    def _fit(self, section: Array) -> None:
        alpha = max(check_number(self.alpha, "alpha", at_least=0), _MIN_PREWHITENING)
        spectrum, n_times = estimate_spectrum(section), section.shape[1]
        gap, length = self._lags(spectrum.period, n_times)
        self._filter = TraceFilter.design(spectrum, n_times, alpha, ringing=n_times + gap + length)
        frequencies, n_fft = self._filter.frequencies, self._filter.n_fft

        lags = fft.irfft(mean_power(section / np.float64(live_rms(section)), n_fft))
        lags[0] = (1 + alpha) * lags[0] or 1
        prediction = solve_toeplitz(lags[:length], lags[gap : gap + length])
        self.filter_ = np.r_[1, np.zeros(gap - 1), -prediction]

        shape = self._output_shape(frequencies, spectrum.period)
        if gap == 1:
            error_rms = np.sqrt(self.filter_ @ lags[: length + 1])
            power = np.interp(frequencies, spectrum.frequencies, spectrum.total)
            shape = self._at_peak_of(power, shape) / error_rms
        self._response = fft.rfft(self.filter_, n_fft) * shape

    def _transform(self, section: Array) -> Array:
        return self._filter.apply(section, self._response)

    def _lags(self, period: float, n_times: int) -> tuple[int, int]:
        gap = 1
        if self.gap is not None:
            gap = max(1, round(to_samples(self.gap, "gap", self._sample_interval)))
        if gap > n_times:
            raise ValueError(f"gap={self.gap} is longer than the traces. Give it in seconds.")
        length = check_number(self.n_periods, "n_periods", above=0) * period
        if not is_auto(self.length):
            length = to_samples(self.length, "length", self._sample_interval, n_times)
        return gap, max(1, min(round(length), n_times // 2))
