"""Wavelet shrinkage, on single traces or on several at once."""

from typing import Literal, get_args

import numpy as np
import pywt
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from sklearn.covariance import MinCovDet

from seisest._utils import limits
from seisest._utils.validation import check_count, check_number, check_option, find_wavelet, is_auto
from seisest._utils.warnings import holding_warnings
from seisest.base import SearchSpace, SectionTransformer
from seisest.denoising._signal_loss import check_fixed_method
from seisest.dsp import GAUSSIAN_MAD, Array
from seisest.dsp.core.bias import clear_bias, without_clear_bias
from seisest.dsp.core.levels import noise_trend
from seisest.dsp.core.mutes import live_rms, live_traces
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.fx import blend_weights, panels

Method = Literal["trace", "multivariate", "pca"]
Shrinkage = Literal["soft", "hard"]

# Rows of finest details, per trace of a panel, below which there is no usable covariance.
_MIN_ROWS = 3
# Rows per trace beyond which the robust covariance only gets slower.
_ENOUGH_ROWS = 30
# The noise's level is followed over this many dominant periods. A burst must be under half as long.
_TREND_PERIODS = 24
# The noise's level is followed over at least this many of the finest details.
_MIN_TREND = 64


class WaveletDenoiser(SectionTransformer):
    """Shrink the wavelet coefficients that white noise could have made.

    The noise is measured in the finest details, and the threshold is the largest value that it
    would reach: ``sigma sqrt(2 ln n_times)``. That suits a few strong reflections. Dense, weak ones
    fall below it, and noise in the signal's band is not seen at all.

    Parameters
    ----------
    method : {"trace", "multivariate", "pca"}
        "trace" treats each trace alone. "multivariate" first rotates neighbouring traces so that
        their noise is uncorrelated, by its minimum covariance determinant. "pca" also keeps only
        the approximation's principal components of more than average variance.
    shrinkage : {"soft", "hard"}
        "hard" only drops what is below the threshold; "soft" also shrinks what is kept.
    threshold : float
        Scales the threshold.
    wavelet : str
        An orthogonal wavelet of PyWavelets.
    level : int or "auto"
        "auto" leaves the dominant frequency in the approximation, which is not shrunk.
    window_traces : int
        Traces that are rotated together.
    dt : float, optional
        Sample interval in seconds; not needed.

    Attributes
    ----------
    level_ : int
    noise_covariance_ : array of shape (n, n)
        Between neighbouring traces. "trace" measures each trace's own noise instead.

    See Also
    --------
    GoDecDenoiser : Far stronger wherever neighbouring traces are alike.

    Notes
    -----
    With the wavelet transform W::

        output = W^-1 shrink(W x, sigma sqrt(2 ln n_times))

    A cube goes line by line.

    References
    ----------
    Donoho, D. L., and Johnstone, I. M., 1994. Ideal spatial adaptation by wavelet shrinkage.
    Biometrika, 81, 425-455. doi:10.1093/biomet/81.3.425

    Aminghafari, M., Cheze, N., and Poggi, J.-M., 2006. Multivariate denoising using wavelets and
    principal component analysis. Computational Statistics & Data Analysis, 50, 2381-2398.
    doi:10.1016/j.csda.2004.12.010

    Examples
    --------
    >>> from seisest import WaveletDenoiser, datasets
    >>> model = datasets.make_events(snr=0, random_state=0)
    >>> WaveletDenoiser().fit(model.data).score(model.data, model.target) > 4
    True
    """

    def __init__(
        self,
        method: Method = "trace",
        *,
        shrinkage: Shrinkage = "soft",
        threshold: float = 1.0,
        wavelet: str = "db5",
        level: int | Literal["auto"] = "auto",
        window_traces: int = 12,
        dt: float | None = None,
    ) -> None:
        self.method = method
        self.shrinkage = shrinkage
        self.threshold = threshold
        self.wavelet = wavelet
        self.level = level
        self.window_traces = window_traces
        self.dt = dt

    @property
    def overlap_traces(self) -> int:
        return 0 if self.method == "trace" else check_count(self.window_traces, "window_traces")

    def search_space(self) -> SearchSpace:
        return {
            "shrinkage": CategoricalDistribution(["soft", "hard"]),
            "threshold": FloatDistribution(0.15, 1.5, log=True),
            "level": IntDistribution(1, 6),
        }

    def _fit(self, section: Array) -> None:
        check_option(self.method, "method", get_args(Method))
        check_option(self.shrinkage, "shrinkage", get_args(Shrinkage))
        check_number(self.threshold, "threshold", at_least=0)
        find_wavelet(self.wavelet)
        section = without_clear_bias(section)
        self._period = dominant_period(section)
        if is_auto(self.level):
            self.level_ = max(1, round(np.log2(self._period / 4)))
        else:
            deepest = limits.wavelet_levels(section.shape[1])
            self.level_ = check_count(self.level, "level", at_most=deepest)
        width = check_count(self.window_traces, "window_traces")
        if self.method != "trace":
            self._rms = live_rms(section)
            finest = self._decompose(section / self._rms)[-1]
            self._trend = self._noise_trend(finest)
            self._covariance = _noise_covariance(finest / self._trend, width)
            self.noise_covariance_ = self._rms**2 * self._covariance

    def _transform(self, section: Array) -> Array:
        bias = clear_bias(section)
        section = section - bias
        if self.method == "trace":
            return self._denoise_alone(section) + bias
        alive, output = section.any(axis=1), np.zeros_like(section)
        if alive.any():
            output[alive] = self._rms * self._denoise_together(section[alive] / self._rms)
        # The rotation alone removes only what the finest details show to be noise, shared or not.
        if self.method == "pca":
            check_fixed_method(type(self).__name__, section, output, self._period)
        return output + bias

    def _denoise_alone(self, section: Array) -> Array:
        approximation, *details = self._decompose(section)
        trends = np.array([self._noise_trend(finest[None]) for finest in details[-1]])
        magnitudes = np.ma.masked_equal(np.abs(details[-1]) / trends, 0)
        sigma = np.ma.median(magnitudes, axis=1).filled(0)[:, None] / GAUSSIAN_MAD * trends
        shrunk = [self._shrink(values, sigma, section.shape[1]) for values in details]
        return self._rebuild([approximation, *shrunk], section.shape[1])

    def _noise_trend(self, finest: Array) -> Array:
        """How the noise of these traces changes with time. A finest detail spans two samples."""
        magnitudes = np.abs(finest).sum(axis=0) / np.count_nonzero(finest, axis=0).clip(min=1)
        return noise_trend(magnitudes, max(round(_TREND_PERIODS * self._period / 2), _MIN_TREND))

    def _denoise_together(self, traces: Array) -> Array:
        width = min(len(self._covariance), len(traces))
        variances, axes = np.linalg.eigh(self._covariance[:width, :width])
        sigma = np.outer(np.sqrt(variances.clip(min=0)), self._trend)
        blend = blend_weights(width)[:, None]
        output, coverage = np.zeros(traces.shape), np.zeros((len(traces), 1))
        for panel in panels(len(traces), width):
            approximation, *details = self._decompose(traces[panel])
            if self.method == "pca":
                # Levelled, so that the loud start of ungained traces does not choose for all times.
                level = approximation / _resampled(self._trend, approximation.shape[1])
                strengths, components = np.linalg.eigh(level @ level.T)
                kept = components[:, strengths >= min(strengths.mean(), strengths[-1])]
                approximation = kept @ (kept.T @ approximation)
            shrunk = [axes @ self._shrink(axes.T @ d, sigma, traces.shape[1]) for d in details]
            output[panel] += blend * self._rebuild([approximation, *shrunk], traces.shape[1])
            coverage[panel] += blend
        return output / coverage

    def _decompose(self, traces: Array) -> list[Array]:
        # On short traces every coefficient feels the ends. pywt warns of it, and it does no harm.
        with holding_warnings():
            return pywt.wavedec(np.array(traces), self.wavelet, level=self.level_)

    def _rebuild(self, coefficients: list[Array], n_times: int) -> Array:
        return pywt.waverec(coefficients, self.wavelet)[:, :n_times]

    def _shrink(self, details: Array, sigma: Array, n_times: int) -> Array:
        """`sigma` has a row for each trace, and a value for each of the finest details."""
        limit = self.threshold * np.sqrt(2 * np.log(n_times)) * _resampled(sigma, details.shape[1])
        limit = limit.astype(details.dtype)
        if self.shrinkage == "hard":
            return details * (np.abs(details) > limit)
        return details - details.clip(-limit, limit)


def _resampled(values: Array, length: int) -> Array:
    return values[..., np.linspace(0, values.shape[-1] - 1, length).round().astype(int)]


def _noise_covariance(finest: Array, width: int) -> Array:
    """One covariance for all panels, from the times at which a whole panel is live."""
    details = live_traces(finest).astype(np.float64)
    width = max(1, min(width, len(details)))
    if not details.size:
        return np.zeros((1, 1))
    rows = np.concatenate([details[panel].T for panel in panels(len(details), width)])
    rows = rows[rows.all(axis=1)]
    rows = rows[:: max(1, len(rows) // (_ENOUGH_ROWS * width))]
    variance = (np.median(np.abs(details[details != 0])) / GAUSSIAN_MAD) ** 2
    has_few_rows = len(rows) < _MIN_ROWS * width + 2
    if has_few_rows or np.linalg.matrix_rank(rows, 1e-3 * variance**0.5) < width:
        return variance * np.eye(width)
    with holding_warnings():
        # Its search is random, and a fixed seed makes it a plain function of the data.
        robust = MinCovDet(assume_centered=True, random_state=0).fit(rows / np.sqrt(variance))
    return variance * robust.covariance_
