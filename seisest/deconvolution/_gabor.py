"""Deconvolution of a wavelet that changes with time."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from seisest._utils.validation import Phase, check_option
from seisest.deconvolution._base import Whitener
from seisest.dsp import Array
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.transforms.gabor import GaborFilter, estimate_local_spectra
from seisest.resolution._gabor_base import GaborEstimator


class GaborDecon(GaborEstimator, Whitener):
    """`FrequencyDecon` in Gaussian windows, which also undoes the spectrum's change with time.

    The decay of amplitudes is kept; follow it with `AutomaticGain` to level them.

    Parameters
    ----------
    alpha : float or "auto"
        The water level, as a share of each window's peak power. "auto" follows the noise.
    phase : {"zero", "minimum"}
        The wavelet's phase. Minimum phase also corrects dispersion.
    band : (low, high) or (low cut, low pass, high pass, high cut), optional
        Limit the output to this band, in hertz.
    scale : float, optional
        Shape the output to a Ricker wavelet at this many times the data's dominant frequency, as a
        rival to the scale filters.
    window : float or "auto"
        Standard deviation of the windows, in seconds. "auto" is `n_periods` dominant periods.
    n_periods : float
        The length of an automatic window, in dominant periods.
    smoothing : float
        Windows over which spectra are averaged.
    dt : float, optional
        Sample interval in seconds; needed only for `band` or a `window` in seconds.

    Attributes
    ----------
    times_ : array
    frequencies_ : array
        In seconds from the first sample and hertz, or in samples without `dt`.
    response_ : array of shape (n_windows, n_frequencies)

    See Also
    --------
    FrequencyDecon : One filter for all times.
    GaborScaleFilter : Lifts only what stands above the noise.

    Notes
    -----
    In the window at time t, with the local wavelet W::

        output(t, f) = X(t, f) conj(W(t, f)) / (|W(t, f)|^2 + water level)

    References
    ----------
    Margrave, G. F., Lamoureux, M. P., and Henley, D. C., 2011. Gabor deconvolution: Estimating
    reflectivity by nonstationary deconvolution of seismic data. Geophysics, 76, W15-W30.
    doi:10.1190/1.3560167

    Examples
    --------
    >>> from seisest import GaborDecon, datasets, metrics
    >>> model = datasets.make_spikes(q=30, random_state=0)
    >>> late = GaborDecon().fit_transform(model.data)[:, 700:]
    >>> metrics.spectral_bandwidth(late) > 1.5 * metrics.spectral_bandwidth(model.data[:, 700:])
    True
    """

    def __init__(
        self,
        *,
        alpha: float | Literal["auto"] = "auto",
        phase: Phase = "zero",
        band: Sequence[float] | None = None,
        scale: float | None = None,
        window: float | Literal["auto"] = "auto",
        n_periods: float = 2.0,
        smoothing: float = 0.8,
        dt: float | None = None,
    ) -> None:
        self.alpha = alpha
        self.phase = phase
        self.band = band
        self.scale = scale
        self.window = window
        self.n_periods = n_periods
        self.smoothing = smoothing
        self.dt = dt

    def _fit(self, section: Array) -> None:
        check_option(self.phase, "phase", get_args(Phase))
        gabor = self._windows(section)
        spectra = estimate_local_spectra(section, gabor, self.smoothing)
        shape = self._output_shape(gabor.frequencies, dominant_period(section))
        self._filter = GaborFilter.design(spectra, gabor, min(map(self._water_level, spectra)))
        responses = [
            self._inverse(local, gabor.frequencies, shape, self.phase) for local in spectra
        ]
        self.response_ = np.array(responses)
