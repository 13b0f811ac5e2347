"""Bandwidth extension by compressing the wavelet."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from seisest._utils.files import PathLike
from seisest._utils.units import to_hertz
from seisest._utils.validation import Phase, as_centred_wavelet
from seisest.dsp import Array
from seisest.dsp.core.filtering import TraceFilter
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.levels import without_steep_decay
from seisest.dsp.core.signal_noise import estimate_spectrum
from seisest.dsp.core.source import (
    estimated_source,
    estimated_wavelet,
    matched_wavelet,
    without_shelf,
)
from seisest.dsp.core.spectra import wavelet_spectrum
from seisest.dsp.denoising.learned import Noise
from seisest.dsp.inversion.compression import Compressor
from seisest.resolution._scaling_base import KeepLows, Scale, WaveletScaler


class ScaleFilter(WaveletScaler):
    """Sharpen a section by swapping its wavelet ``w(t)`` for the shorter ``w(scale * t)``.

    One Wiener filter serves all traces::

        W(f / scale) conj(W(f)) / (scale (|W(f)|^2 + max(noise(f), alpha max|W|^2)))

    It lifts high frequencies only as far as they stand above the noise, so noisy data gains less
    than `scale`, and peaks come out lower. At 1 it only removes noise. Nothing restores a band
    that a filter has removed, and where the band ends early, the output rings. A scale that rings,
    or that is far from reached, gets a warning.

    Parameters
    ----------
    scale : float or "auto"
        How many times shorter the wavelet becomes. "auto" gives the shortest wavelet that the data
        supports without ringing, up to a scale of 3, and may change nothing. Use it on field
        data.
    keep_lows : bool or "auto"
        Stretch only the spectrum above its peak, and fade the lift out where it would ring. The
        lift then adds no noise. "auto" is true with an automatic scale.
    along_beds : bool
        Recover the weak frequencies from neighbours along the beds, and then lift them. Use it on
        a stacked line or cube, in place of a denoiser: it removes noise, and stops at faults. Where
        neighbours cannot help, the filter works trace by trace.
    noise : {"random", "migrated"}
        With `along_beds`, the noise to remove. "migrated" includes noise that a few neighbours
        share. It takes most clinoforms and crossing events for that, and fades narrow channels.
    alpha : float
        The least noise to assume, as a share of the wavelet's peak power. It matters after a
        denoiser, which hides the noise floor. Lower it for noise-free data.
    wavelet : array of shape (n,) or path, optional
        A path is that of a file from ``seisest tie``, and needs `dt`.
        The wavelet, if known, at the data's sample interval. Time zero is its middle sample, or
        its first if the energy lies at the start. By default its amplitude spectrum is taken from
        the data, assuming white reflectivity. With the lows kept, that estimate is also used where
        the given wavelet's lift would ring.
    phase : {"zero", "minimum"}
        The phase of an estimated wavelet.
    max_frequency : float, optional
        The output is zero above this frequency, in hertz.
    dt : float, optional
        Sample interval in seconds; needed only for `max_frequency`.

    Attributes
    ----------
    scale_ : float
        The scale that was used. With `keep_lows_` as `keep_lows`, it gives the same filter again.
    keep_lows_ : bool
    along_beds_ : bool
        Whether neighbours are used. Then `response_` acts on their mean along the beds.
    wavelet_ : array of shape (n,)
        The input's wavelet, with a peak of 1 and time zero on its middle sample.
    frequencies_ : array
        In hertz, or in cycles per sample without `dt`.
    response_ : array
        The filter's response at `frequencies_`.

    See Also
    --------
    GaborScaleFilter : For a wavelet that changes with time.
    seisest.metrics.ringing : Whether the result has side lobes.
    WellTie : Whether the lifted frequencies are real.

    Notes
    -----
    The published filter has a fixed water level. Damping by the measured noise, `keep_lows`,
    `along_beds`, the automatic scale and the checks on ringing are our own.

    References
    ----------
    Improving seismic vertical resolution using the time-scaling property of the Fourier transform
    (our translation from Persian). Shahrood University of Technology; Journal of Research on
    Applied Geophysics. Its authors and year were not found.

    Kallweit, R. S., and Wood, L. C., 1982. The limits of resolution of zero-phase wavelets.
    Geophysics, 47, 1035-1046. doi:10.1190/1.1441367

    Examples
    --------
    >>> from seisest import ScaleFilter, datasets, metrics
    >>> model = datasets.make_spikes(frequency=30, random_state=0)
    >>> sharper = ScaleFilter(scale=2, alpha=1e-12).fit_transform(model.data)
    >>> round(metrics.spectral_centroid(sharper) / metrics.spectral_centroid(model.data), 1)
    2.0
    """

    def __init__(
        self,
        scale: Scale = 2.0,
        *,
        keep_lows: KeepLows = "auto",
        along_beds: bool = False,
        noise: Noise = "random",
        alpha: float = 1e-4,
        wavelet: ArrayLike | PathLike | None = None,
        phase: Phase = "zero",
        max_frequency: float | None = None,
        dt: float | None = None,
    ) -> None:
        self.scale = scale
        self.keep_lows = keep_lows
        self.along_beds = along_beds
        self.noise = noise
        self.alpha = alpha
        self.wavelet = wavelet
        self.phase = phase
        self.max_frequency = max_frequency
        self.dt = dt

    def _fit(self, section: Array, grid: Grid | None = None) -> None:
        self._check_parameters()
        recovered = self._recover(section, grid)
        if self._weak_band:
            (spectrum,), self._filter = self._weak_band.spectra, self._weak_band.filter
        else:
            level, decay = without_steep_decay(section)
            (spectrum,) = without_shelf([estimate_spectrum(level)])
            self._filter = TraceFilter.design(spectrum, section.shape[1], self.alpha, decay=decay)
        frequencies = self._filter.frequencies
        source_at = partial(estimated_source, spectrum, phase=self.phase)
        compressor = Compressor(source_at, spectrum, frequencies, self.alpha, self.along_beds_)
        estimated = None
        if self.wavelet is None:
            wavelet = estimated_wavelet(spectrum, self.phase)
        else:
            wavelet = as_centred_wavelet(self._given_wavelet(self.wavelet), self.phase)
            source_at = partial(wavelet_spectrum, matched_wavelet(wavelet, spectrum))
            compressor, estimated = replace(compressor, source_at=source_at), [compressor]
        self.wavelet_ = wavelet / np.abs(wavelet).max()
        self.frequencies_ = to_hertz(frequencies, self._sample_interval)
        apply = self._filter.apply
        (self.response_,) = self._choose_responses(
            section, recovered, [compressor], apply, estimated
        )

    def _transform(self, section: Array) -> Array:
        return self._filter.apply(section, self.response_)
