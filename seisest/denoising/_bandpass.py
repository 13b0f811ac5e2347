"""Zero-phase band-pass filtering."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from optuna.distributions import FloatDistribution

from seisest._utils.units import to_band, to_hertz
from seisest._utils.validation import check_decibels, check_number, is_auto
from seisest.base import SearchSpace, SectionTransformer
from seisest.dsp import Array
from seisest.dsp.core.filtering import TraceFilter, band_corners, band_gain
from seisest.dsp.core.levels import without_steep_decay
from seisest.dsp.core.signal_noise import Spectrum, estimate_spectrum

# A band-pass has no gain, so trace ends need no more care than in a filter damped this much.
_DAMPING = 1e-4


class BandpassFilter(SectionTransformer):
    """A zero-phase band-pass with cosine ramps, which can find its own band.

    Parameters
    ----------
    band : "auto", (low, high) or (low cut, low pass, high pass, high cut)
        In hertz. Two frequencies are the points of half amplitude; a low of 0 or a high of Nyquist
        leaves that side open. "auto" takes those at which the signal falls to `min_snr`.
    min_snr : float
        Ratio of the signal's spectrum to the noise's, in dB.
    taper : float
        Half the width of each ramp, as a share of the band's width. Sharp ramps ring. It does not
        apply to four corners.
    dt : float, optional
        Sample interval in seconds; needed only for a `band` of your own.

    Attributes
    ----------
    corners_ : array of shape (4,)
        In hertz, or in cycles per sample without `dt`.

    See Also
    --------
    GoDecDenoiser : Also removes noise within the signal's band.

    Notes
    -----
    With a gain G that is 1 in the band, 0 outside it, and half a cosine on each ramp::

        output(f) = G(f) X(f)

    References
    ----------
    This is the textbook filter, and has no single source. Finding the band is our own.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest import BandpassFilter
    >>> times = np.arange(1000) * 0.002
    >>> signal, hum = np.sin(2 * np.pi * np.outer([20, 120], times) + 1)
    >>> bandpass = BandpassFilter((5, 10, 60, 80), dt=0.002).fit([signal + hum])
    >>> bandpass.score([signal + hum], signal) > 30
    True
    """

    overlap_traces = 0

    def __init__(
        self,
        band: Sequence[float] | Literal["auto"] = "auto",
        *,
        min_snr: float = 0.0,
        taper: float = 0.3,
        dt: float | None = None,
    ) -> None:
        self.band = band
        self.min_snr = min_snr
        self.taper = taper
        self.dt = dt

    def search_space(self) -> SearchSpace:
        space: SearchSpace = {}
        if is_auto(self.band):
            space["min_snr"] = FloatDistribution(-10.0, 10.0)
        if is_auto(self.band) or len(self.band) == 2:
            space["taper"] = FloatDistribution(0.05, 0.5)
        return space

    def _fit(self, section: Array) -> None:
        level, decay = without_steep_decay(section)
        spectrum = estimate_spectrum(level)
        n_times = section.shape[1]
        corners = self._corners(spectrum)
        self.corners_ = to_hertz(np.array(corners), self._sample_interval)
        self._filter = TraceFilter.design(spectrum, n_times, _DAMPING, ringing=n_times, decay=decay)
        self._response = band_gain(self._filter.frequencies, corners)

    def _transform(self, section: Array) -> Array:
        return self._filter.apply(section, self._response)

    def _corners(self, spectrum: Spectrum) -> tuple[float, ...]:
        if not 0 <= check_number(self.taper, "taper") <= 0.5:
            raise ValueError(f"taper must be from 0 to 0.5, not {self.taper}.")
        if is_auto(self.band):
            return band_corners(spectrum.band(check_decibels(self.min_snr, "min_snr")), self.taper)
        return band_corners(to_band(self.band, self._sample_interval, sizes=(2, 4)), self.taper)
