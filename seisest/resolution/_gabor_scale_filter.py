"""Bandwidth extension for a wavelet that changes with time."""

from functools import partial
from typing import Literal

import numpy as np

from seisest._gabor_base import GaborEstimator
from seisest._validation import Phase
from seisest.dsp import Array
from seisest.dsp.core.source import estimated_source
from seisest.dsp.transforms.gabor_filter import GaborFilter
from seisest.resolution._scaling_base import WaveletScaler


class GaborScaleFilter(GaborEstimator, WaveletScaler):
    """A `ScaleFilter` for attenuated data: each time gets the filter for its own wavelet.

    The output has the attenuated wavelet of each time, `scale` times shorter. This is not Q
    compensation: amplitudes still decay, and dispersion is not corrected. Wavelet and noise are
    averaged over all traces, so the filter does not vary along the line.

    Parameters
    ----------
    scale : float
        How many times shorter the wavelet becomes.
    alpha : float
        The least noise to assume, as a share of each window's peak power. Lower it for noise-free
        data.
    window : float or "auto"
        Standard deviation of the Gaussian windows, in seconds. "auto" is `n_periods` dominant
        periods.
    n_periods : float
    smoothing : float
        Windows over which spectra are averaged. More is steadier, and follows changes later.
    phase : {"zero", "minimum"}
    max_frequency : float, optional
        The output is zero above this frequency, in hertz.
    dt : float, optional
        Sample interval in seconds; needed only for `max_frequency` or a `window` in seconds.

    Attributes
    ----------
    times_, frequencies_ : arrays
        In seconds from the first sample and hertz, or in samples without `dt`.
    response_ : array of shape (len(times_), len(frequencies_))

    Examples
    --------
    >>> from seisest import datasets
    >>> model = datasets.make_spikes(q=50, snr=20, target_scale=2, random_state=0)
    >>> GaborScaleFilter(scale=2).fit(model.data).score(model.data, model.target) > 6
    True
    """

    def __init__(
        self,
        scale: float = 2.0,
        *,
        alpha: float = 1e-6,
        window: float | Literal["auto"] = "auto",
        n_periods: float = 2.0,
        smoothing: float = 0.8,
        phase: Phase = "zero",
        max_frequency: float | None = None,
        dt: float | None = None,
    ) -> None:
        self.scale = scale
        self.alpha = alpha
        self.window = window
        self.n_periods = n_periods
        self.smoothing = smoothing
        self.phase = phase
        self.max_frequency = max_frequency
        self.dt = dt

    def _fit(self, section: Array) -> None:
        self._check_parameters()
        gabor, spectra = self._measure_windows(section)
        self._advise(section, gabor.frequencies, np.sum([s.signal for s in spectra], axis=0))
        self._filter = GaborFilter.design(spectra, gabor, self.alpha)
        responses = []
        for local in spectra:
            source_at = partial(estimated_source, local, phase=self.phase)
            responses.append(self._response(source_at, local, gabor.frequencies))
        self.response_ = np.array(responses)
